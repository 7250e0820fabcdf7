"""`fit_change`: how neighbours affect death and growth."""

from multigibbs.calls.recording import recorded_analysis
from multigibbs.change.checks import make_problem
from multigibbs.change.pipeline import run_change
from multigibbs.errors import control_count
from multigibbs.geometry.arguments import MapSources
from multigibbs.geometry.censuses import Censuses
from multigibbs.results.change import ChangeResult
from multigibbs.runtime.process import single_blas_thread
from multigibbs.runtime.progress import showing_progress
from multigibbs.runtime.store import Location


@recorded_analysis
def fit_change(
    censuses: Censuses,
    *,
    scale: float | None = None,
    covariates: MapSources | None = None,
    fdr: float = 0.10,
    negative_control: int = 0,
    seed: int = 0,
    store: Location | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> ChangeResult:
    """Find how a tree's neighbours affect its death and its growth between censuses.

    For each type it estimates the effect of any neighbour, that of its own kind beyond this, and
    that of each other type. All intervals go into one fit. With no diameters, neighbours are
    counted and only death is fitted.

    Parameters
    ----------
    censuses : Censuses
        From `read_censuses`.
    scale : float, optional
        How far a neighbour's influence reaches, in the coordinates' unit; by default 3 m. One
        neighbour 10 cm thick at this distance is a crowding of 1. Trees within six scales of the
        window's edge are only neighbours.
    covariates : optional
        Maps, as in `fit`. Each type's death and growth get their own slopes on them.
    fdr : float
        The false discovery rate.
    negative_control : bool or int
        Repeat the fit this many times with the true fates, and every type of neighbour shifted.
    seed : int
        For those shifts. The fit does not depend on it.
    store, overwrite, progress
        As in `fit`.

    Returns
    -------
    ChangeResult

    Examples
    --------
    >>> import multigibbs as mg
    >>> import numpy as np
    >>> counts = dict.fromkeys(["ash", "elm", "oak"], 1500)
    >>> trees = mg.simulate_poisson(window=(0, 200, 0, 200), counts=counts).to_frame()
    >>> survivors = trees[np.random.default_rng(0).random(len(trees)) > 0.2]
    >>> both = mg.read_censuses({2010: trees, 2015: survivors}, window=(0, 200, 0, 200))
    >>> mg.fit_change(both, progress=False).overall()[["outcome", "neighbour", "types"]]
      outcome neighbour  types
    0   death  own kind      3
    1   death       any      3
    """
    notes: list[str] = []
    controls = control_count(negative_control)
    problem = make_problem(censuses, scale, covariates, fdr, seed, notes)
    with showing_progress(progress), single_blas_thread():
        return ChangeResult(*run_change(problem, controls, store, overwrite, notes))
