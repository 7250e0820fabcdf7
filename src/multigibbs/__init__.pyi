"""The public interface. Each name is imported when it is first used."""

from . import plot as plot
from .api.change import fit_change as fit_change
from .api.fitting import fit as fit
from .api.mixing import fit_mixing as fit_mixing
from .api.studies import fit_study as fit_study
from .api.testing import envelope_test as envelope_test
from .envelope.curves import k_function as k_function
from .envelope.curves import pair_correlation as pair_correlation
from .errors import InputError as InputError
from .errors import MultigibbsError as MultigibbsError
from .errors import MultigibbsWarning as MultigibbsWarning
from .errors import StoreError as StoreError
from .geometry.censuses import Censuses as Censuses
from .geometry.pattern import Pattern as Pattern
from .geometry.study import Study as Study
from .readers.censuses.read_censuses import read_censuses as read_censuses
from .readers.maps.read_maps import read_maps as read_maps
from .readers.points.read_pattern import read_pattern as read_pattern
from .readers.studies.read_study import read_study as read_study
from .results.change import ChangeResult as ChangeResult
from .results.envelope import EnvelopeResult as EnvelopeResult
from .results.fit import FitResult as FitResult
from .results.mixing import MixingResult as MixingResult
from .results.opening import open_result as open_result
from .results.study import StudyResult as StudyResult
from .simulation.cox import simulate_lgcp as simulate_lgcp
from .simulation.cox import simulate_poisson as simulate_poisson
from .simulation.cox import simulate_thomas as simulate_thomas
from .simulation.gibbs import simulate as simulate
from .simulation.mixing import simulate_mixing as simulate_mixing

__version__: str
