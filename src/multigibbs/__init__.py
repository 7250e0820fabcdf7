"""Multitype Gibbs point process models and envelope tests for many species.

The names in ``__all__`` are the public interface. Sub-packages are internal.
"""

from importlib.metadata import version

from multigibbs import plot
from multigibbs.envelope.curves import k_function, pair_correlation
from multigibbs.envelope.result import EnvelopeResult
from multigibbs.envelope.testing import envelope_test
from multigibbs.errors import InputError, MultigibbsError, MultigibbsWarning, StoreError
from multigibbs.geometry.pattern import Pattern
from multigibbs.model.fitting import fit
from multigibbs.model.result import FitResult
from multigibbs.opening import open_result
from multigibbs.readers.census import read_pattern
from multigibbs.readers.maps import read_maps
from multigibbs.simulation.cox import simulate_lgcp, simulate_poisson, simulate_thomas
from multigibbs.simulation.gibbs import simulate

__version__ = version("multigibbs")

__all__ = [
    "EnvelopeResult",
    "FitResult",
    "InputError",
    "MultigibbsError",
    "MultigibbsWarning",
    "Pattern",
    "StoreError",
    "envelope_test",
    "fit",
    "k_function",
    "open_result",
    "pair_correlation",
    "plot",
    "read_maps",
    "read_pattern",
    "simulate",
    "simulate_lgcp",
    "simulate_poisson",
    "simulate_thomas",
]
