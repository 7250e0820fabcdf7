"""`fit`: from a pattern to the pairs that interact."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from multigibbs.errors import InputError, number_between, whole_number
from multigibbs.geometry.interaction import make_interaction, pair_indices
from multigibbs.geometry.pattern import Pattern, require_pattern
from multigibbs.gibbs import pipeline
from multigibbs.gibbs.checks import SPIKE_SLAB, check_settings
from multigibbs.gibbs.design import budget
from multigibbs.gibbs.design.build import build_design
from multigibbs.gibbs.design.folds import make_folds
from multigibbs.gibbs.design.rows import check_border
from multigibbs.gibbs.labels import announce_shortfalls, label
from multigibbs.gibbs.selection import mcmc
from multigibbs.gibbs.selection.clustering import warn_of_wide_clusters
from multigibbs.gibbs.selection.refit import refit as refit_unpenalised
from multigibbs.gibbs.solver.groups import make_groups
from multigibbs.readers.covariates import prepare_maps
from multigibbs.results.fit import FitResult
from multigibbs.runtime.process import single_blas_thread
from multigibbs.runtime.progress import say, showing_progress
from multigibbs.runtime.store import Location, Store
from multigibbs.statistics.spatial import Lattice


def fit(
    pattern: Pattern,
    *,
    ranges: Any,
    covariates: Any = None,
    saturation: Any = "auto",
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
    ranges : sequence of K increasing distances, mapping, or array of shape (p, p, K)
        The outer edges of the annuli, in the coordinates' unit. A mapping gives them for
        ``"intra"``, ``"inter"`` and any pair ``("a", "b")``.
    covariates : optional
        Maps from `read_maps`, or anything that it reads. Each type gets its own effects.
    saturation : "auto", "strauss", number, or array of shape (K,), (p, p) or (p, p, K)
        The most neighbours that count. ``[i, j, k]`` caps type j in annulus k round type i.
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
        Refit the chosen pairs unpenalised, with intervals. By default only under ``"fdr"``.
    negative_control : bool or int
        Repeat the selection this many times with every type shifted at random.
    border : float, optional
        Points nearer the window's edge only count as neighbours. By default the largest range.
    dummies : Pattern, optional
        By default stratified at random: four per point, and at least 500 per type.
    tol : float
        The largest optimality (KKT) violation allowed, relative to the penalty's threshold.
    seed : int
    tile_size : float, optional
        The side of a design task's tile. It never changes the result.
    store : path or URL, optional
        A Zarr store that every worker can see. The same call resumes from it. By default a
        temporary folder.
    overwrite : bool
        Replace a run that the store already holds.
    progress : bool, optional
        By default shown in a terminal or a notebook.

    Returns
    -------
    FitResult
    """
    window, names = require_pattern(pattern).window, pattern.type_names
    interaction = make_interaction(ranges, saturation, names, pattern.counts / window.area)
    settings = check_settings(
        has_pairs=pairs is not None,
        reach=interaction.reach,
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
    controls = (
        1 if negative_control is True else whole_number(negative_control or 0, "negative_control")
    )
    if controls and (pairs is not None or penalty_fraction == 0):
        raise InputError("An unpenalised fit selects nothing, so it has no negative control.")
    if tile_size is not None:
        number_between(tile_size, "tile_size", 0, np.inf)
    check_border(pattern, settings.border)
    notes: list[str] = []
    needs_grid = settings.uses_folds or folds is not None  # a bad grid is refused under any rule
    grid = make_folds(window, folds, settings.border, notes) if needs_grid else None
    problem = pipeline.Problem(
        pattern,
        interaction,
        prepare_maps(covariates, window, notes),
        None if dummies is None else require_pattern(dummies, "dummies"),
        grid if settings.uses_folds else None,
        None if pairs is None else _pair_mask(pairs, names),
        settings,
    )
    with showing_progress(progress), single_blas_thread():
        return _run(problem, controls, tile_size, store, overwrite, notes)


def _pair_mask(pairs: Iterable[tuple[str, str]], names: tuple[str, ...]) -> np.ndarray:
    mask = np.zeros((len(names), len(names)), bool)
    for pair in pairs:
        mask[pair_indices(pair, names, "pairs")] = True
    return (mask | mask.T)[np.triu_indices(len(names))]


def _size_up(problem: pipeline.Problem) -> budget.Budget:
    settings, terms = problem.settings, 1 + len(problem.maps or ())
    dense = settings.select in SPIKE_SLAB or settings.full_path or settings.penalty_fraction == 0
    share = 1.0 if dense else 0.6 if settings.uses_folds else 0.3
    needs = budget.estimate(problem.pattern, problem.interaction, settings.border, terms, share)
    if settings.select == "spike-slab-mcmc":
        mcmc.check_size(needs.rows, terms + problem.interaction.caps[0].size)
    budget.check_memory(needs, fits_in_tasks=settings.uses_folds)
    return needs


def _run(
    problem: pipeline.Problem,
    controls: int,
    tile_size: float | None,
    location: Location | None,
    overwrite: bool,
    notes: list[str],
) -> FitResult:
    needs, pattern, settings = _size_up(problem), problem.pattern, problem.settings
    rows = problem.rows(notes)
    store = Store.create(location, "fit", problem.identity(), overwrite)
    budget.check_disk(needs, store)
    design = build_design(store, pattern, rows, problem.interaction, tile_size)
    left_out = {
        "points in the border": rows.data_in_border,
        "points in gaps of the maps": rows.data_in_gaps,
        "dummies in gaps of the maps": rows.dummies_in_gaps,
    }
    del rows
    try:
        groups = make_groups(design.summary, settings.penalise_covariates)
        outcome, refitted = pipeline.select(problem, design, groups), None
        lattice = Lattice.over(pattern.window, problem.interaction.reach)
        if settings.select == "fdr":
            warn_of_wide_clusters(design, groups, pattern.window, lattice, notes)
        if settings.refit:
            kept = groups.active(outcome.coefficients)
            kept[: groups.pairs] = outcome.selected
            refitted = refit_unpenalised(design, groups, kept, lattice, settings.tol)
    finally:
        design.blocks.forget()
    dataset = label(problem, design, groups, outcome, refitted, notes)
    if controls:
        _add_controls(dataset, problem, store, controls, tile_size, notes)
    dataset.attrs |= {"not_fitted": json.dumps(left_out), "notes": json.dumps(notes)}
    if not store.temporary:
        store.write_dataset(dataset)
    return FitResult(dataset, store)


def _add_controls(
    dataset: xr.Dataset,
    problem: pipeline.Problem,
    store: Store,
    count: int,
    tile_size: float | None,
    notes: list[str],
) -> None:
    found = []
    for repeat in range(count):
        say(f"Negative control {repeat + 1} of {count}")
        found.append(pipeline.negative_control(problem, store, repeat, tile_size))
    selected = np.array([each["selected"] for each in found])
    if problem.settings.uses_folds:
        dataset["control_selected"] = (("control", "rule", "pair"), selected)
    else:
        dataset["control_selected"] = (("control", "pair"), selected[:, 0])
    shortfall = max(float(each["shortfall"]) for each in found)
    dataset.attrs["converged"] &= announce_shortfalls({"a negative control": shortfall}, notes)
