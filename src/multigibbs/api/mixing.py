"""`fit_mixing`: which types mix, given where the points are."""

from multigibbs.calls.recording import recorded_analysis
from multigibbs.errors import control_count
from multigibbs.geometry.arguments import Covariates, Ranges
from multigibbs.geometry.pattern import Pattern
from multigibbs.mixing.checks import make_problem
from multigibbs.mixing.pipeline import run_mixing
from multigibbs.results.mixing import MixingResult
from multigibbs.runtime.process import single_blas_thread
from multigibbs.runtime.progress import showing_progress
from multigibbs.runtime.store import Location


@recorded_analysis
def fit_mixing(
    pattern: Pattern,
    *,
    ranges: Ranges | None = None,
    covariates: Covariates | None = None,
    niches: int | None = None,
    fdr: float = 0.10,
    negative_control: int = 0,
    seed: int = 0,
    store: Location | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> MixingResult:
    """Find the types that lie together or apart, taking the points' positions as given.

    Whatever all types share, such as the packing of cells or holes in a tissue, cancels, so no
    window is needed. Each pair is judged with all other pairs allowed for, and against them.
    Types that share a compartment seem to attract, so the tissue's niches are found, and each pair
    is tested again within them. The pairs that pass then are ``specific``.

    Parameters
    ----------
    pattern : Pattern
        Of 2 to 64 types, in two dimensions or three.
    ranges : sequence of K increasing distances, optional
        The outer edges of the rings, in the coordinates' unit. By default two, which hold about 4
        and 14 neighbours.
    covariates : optional
        A list of the pattern's own columns by name (see ``keep`` in `read_pattern`), such as a
        tissue region, and of maps as in `fit`. Each type gets its own effects.
    niches : int, optional
        How many to find, from 2 to 20, or 0 to skip them. By default the points decide: none, or
        up to 12. With a ``store``, a repeat with another number keeps the first fit.
    fdr : float
        The false discovery rate.
    negative_control : bool or int
        Repeat the fit this many times with the types shuffled over the points.
    seed : int
        For those shuffles. Neither the fit nor the niches depend on it.
    store, overwrite, progress
        As in `fit`.

    Returns
    -------
    MixingResult

    Examples
    --------
    >>> import multigibbs as mg
    >>> counts = dict.fromkeys(["B", "NK", "T", "stroma", "tumour"], 400)
    >>> cells = mg.simulate_poisson(window=(0, 400, 0, 400), counts=counts)
    >>> cells = mg.simulate_mixing(cells, ranges=10, beta={("B", "T"): 0.3})
    >>> pairs = mg.fit_mixing(cells, ranges=10, fdr=0.01, progress=False).to_frame()
    >>> pairs.loc[pairs["specific"], ["type_a", "type_b", "sign_specific"]]
      type_a type_b sign_specific
    2      B      T    attraction
    """
    notes: list[str] = []
    controls = control_count(negative_control)
    problem = make_problem(pattern, ranges, covariates, niches, fdr, seed, notes)
    with showing_progress(progress), single_blas_thread():
        return MixingResult(*run_mixing(problem, controls, store, overwrite, notes))
