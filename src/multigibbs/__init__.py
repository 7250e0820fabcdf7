"""Multitype Gibbs point process models and envelope tests for many species.

The names in ``__all__`` are the public interface. Sub-packages are internal.
"""

from importlib.metadata import version

from multigibbs import plot
from multigibbs.api.change import fit_change
from multigibbs.api.fitting import fit
from multigibbs.api.mixing import fit_mixing
from multigibbs.api.studies import fit_study
from multigibbs.api.testing import envelope_test
from multigibbs.envelope.curves import k_function, pair_correlation
from multigibbs.errors import InputError, MultigibbsError, MultigibbsWarning, StoreError
from multigibbs.geometry.censuses import Censuses
from multigibbs.geometry.pattern import Pattern
from multigibbs.geometry.study import Study
from multigibbs.readers.censuses.read_censuses import read_censuses
from multigibbs.readers.maps.read_maps import read_maps
from multigibbs.readers.points.read_pattern import read_pattern
from multigibbs.readers.studies.read_study import read_study
from multigibbs.results.change import ChangeResult
from multigibbs.results.envelope import EnvelopeResult
from multigibbs.results.fit import FitResult
from multigibbs.results.mixing import MixingResult
from multigibbs.results.opening import open_result
from multigibbs.results.study import StudyResult
from multigibbs.simulation.cox import simulate_lgcp, simulate_poisson, simulate_thomas
from multigibbs.simulation.gibbs import simulate
from multigibbs.simulation.mixing import simulate_mixing

__version__ = version("multigibbs")

__all__ = [
    "Censuses",
    "ChangeResult",
    "EnvelopeResult",
    "FitResult",
    "InputError",
    "MixingResult",
    "MultigibbsError",
    "MultigibbsWarning",
    "Pattern",
    "StoreError",
    "Study",
    "StudyResult",
    "envelope_test",
    "fit",
    "fit_change",
    "fit_mixing",
    "fit_study",
    "k_function",
    "open_result",
    "pair_correlation",
    "plot",
    "read_censuses",
    "read_maps",
    "read_pattern",
    "read_study",
    "simulate",
    "simulate_lgcp",
    "simulate_mixing",
    "simulate_poisson",
    "simulate_thomas",
]
