"""`fit`: from a pattern to the pairs that interact."""

from collections.abc import Iterable

import numpy as np

from multigibbs.calls.recording import recorded_analysis
from multigibbs.errors import number_between
from multigibbs.geometry.arguments import MapSources, RangesByPair, Saturation
from multigibbs.geometry.pattern import Pattern
from multigibbs.gibbs.checks import count_controls, make_problem
from multigibbs.gibbs.pipeline import run_fit
from multigibbs.results.fit import FitResult
from multigibbs.runtime.process import single_blas_thread
from multigibbs.runtime.progress import showing_progress
from multigibbs.runtime.store import Location


@recorded_analysis
def fit(
    pattern: Pattern,
    *,
    ranges: RangesByPair | None = None,
    rmax: float | None = None,
    covariates: MapSources | None = None,
    saturation: Saturation = "auto",
    select: str = "fdr",
    fdr: float = 0.10,
    folds: tuple[int, int] | None = None,
    full_path: bool = False,
    penalty: str = "group-lasso",
    penalty_shape: float | None = None,
    penalty_fraction: float | None = None,
    penalise_covariates: bool = False,
    prior: tuple[float, float] = (1.0, 1.0),
    grouped: bool = True,
    pairs: Iterable[tuple[str, str]] | None = None,
    refit: bool | None = None,
    negative_control: int = 0,
    border: float | None = None,
    dummies: Pattern | None = None,
    tol: float = 1e-3,
    seed: int = 0,
    tile_size: float | None = None,
    store: Location | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> FitResult:
    """Fit a multitype, multi-range Gibbs model and choose the pairs that interact.

    The work runs on the current ``distributed.Client``, or on local threads without one.

    Parameters
    ----------
    pattern : Pattern
    ranges : sequence of K increasing distances, mapping, or array of shape (p, p, K), optional
        The outer edges of the rings, in the coordinates' unit. A mapping gives them for
        ``"intra"``, ``"inter"`` and any pair ``("a", "b")``. By default a ladder of up to five
        rings is chosen from the data, every scale is tested, and each chosen pair gets a smooth
        curve with a height and a reach.
    rmax : float, optional
        Where the ladder ends, in the coordinates' unit. Its first ring ends at a sixteenth of this.
    covariates : optional
        Maps from `read_maps`, or anything that it reads. Each type gets its own effects.
    saturation : "auto", "strauss", number, or array of shape (K,), (p, p) or (p, p, K)
        The most neighbours that count. ``[i, j, k]`` caps type j in ring k round type i.
    select : str
        ``"fdr"``; ``"cv-inverse"``, ``"cv-raw"``, ``"cv-pearson"``, ``"cv-deviance"`` or
        ``"aic0.5"``, any of which records all five; ``"spike-slab"`` or ``"spike-slab-mcmc"``.
    fdr : float
        The false discovery rate of ``select="fdr"``.
    folds : (int, int), optional
        Cross-validation quadrats along x and y. By default the finest grid, of 4 to 25, that
        keeps 40% of the area beyond the border.
    full_path : bool
        Run all 100 penalties, rather than stop ten after the held-out deviance's minimum.
    penalty : {"group-lasso", "group-mcp", "group-scad", "sparse-group"}
        For cross-validation and ``penalty_fraction``.
    penalty_shape : float, optional
        The concavity of MCP or SCAD (30), or the sparse-group lasso's share on single
        coefficients (0.5).
    penalty_fraction : float, optional
        Instead of a selection, one fit at this fraction of the largest penalty; 0 is unpenalised.
    penalise_covariates : bool
        Put a lasso penalty on each covariate effect too.
    prior, grouped : (float, float), bool
        For spike and slab: the Beta prior of the inclusion probability, and whether a pair's
        coefficients enter together.
    pairs : list of (type, type), optional
        Instead of a selection, fit just these pairs, unpenalised.
    refit : bool, optional
        Refit the chosen pairs unpenalised, with intervals. By default under ``"fdr"``, and with
        no ranges, since the curves need it.
    negative_control : bool or int
        Repeat the selection this many times with every type shifted at random.
    border : float, optional
        Points nearer the window's edge only count as neighbours. By default the largest range,
        but under ``"fdr"`` with no ranges, as little as a quarter of it.
    dummies : Pattern, optional
        By default stratified at random: four per point, and at least 500 per type.
    tol : float
        The largest optimality (KKT) violation allowed, relative to the penalty's threshold.
    seed : int
    tile_size : float, optional
        Accepted, and has no effect: the design's tasks size themselves.
    store : path or URL, optional
        A Zarr store that every worker can see. The same call resumes from it. By default a
        temporary folder.
    overwrite : bool
        Replace a run that the store already holds. This same run, if unfinished, is resumed.
    progress : bool, optional
        By default shown in a terminal or a notebook.

    Returns
    -------
    FitResult

    Examples
    --------
    >>> import multigibbs as mg
    >>> forest = mg.simulate(
    ...     window=(0, 200, 0, 200),
    ...     counts={"ash": 200, "elm": 200, "oak": 200},
    ...     ranges=4,
    ...     beta={("ash", "elm"): 1.0},
    ... )
    >>> pairs = mg.fit(forest, ranges=4, fdr=0.01, progress=False).to_frame()
    >>> pairs.loc[pairs["selected"], ["type_a", "type_b", "sign"]]
      type_a type_b        sign
    1    ash    elm  attraction
    """
    notes: list[str] = []
    problem = make_problem(
        pattern,
        ranges=ranges,
        rmax=rmax,
        saturation=saturation,
        covariates=covariates,
        dummies=dummies,
        folds=folds,
        pairs=pairs,
        notes=notes,
        select=select,
        fdr=fdr,
        penalty_fraction=penalty_fraction,
        penalty=penalty,
        penalty_shape=penalty_shape,
        penalise_covariates=penalise_covariates,
        full_path=full_path,
        prior=prior,
        grouped=grouped,
        refit=refit,
        border=border,
        tol=tol,
        seed=seed,
    )
    controls = count_controls(negative_control, problem.settings)
    if tile_size is not None:
        number_between(tile_size, "tile_size", 0, np.inf)
    with showing_progress(progress), single_blas_thread():
        return FitResult(*run_fit(problem, controls, store, overwrite, notes))
