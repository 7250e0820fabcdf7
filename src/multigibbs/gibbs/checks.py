"""A fit's choices, checked in one place before any work starts."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from multigibbs.errors import InputError, control_count, number_between, whole_number
from multigibbs.geometry.interaction import make_interaction, pair_mask
from multigibbs.geometry.ladder import choose_ladder, refuse_rmax_beside_ranges, widest_border
from multigibbs.geometry.pattern import Pattern, require_plane
from multigibbs.geometry.window import Window
from multigibbs.gibbs.design.coverage import check_border
from multigibbs.gibbs.design.folds import make_folds
from multigibbs.gibbs.problem import PENALTIES, Problem, Settings
from multigibbs.gibbs.selection.registry import DEFAULT_RULE, RULES, rule_for
from multigibbs.gibbs.selection.rule import Rule
from multigibbs.gibbs.selection.single import AT_FRACTION, UNPENALISED
from multigibbs.gibbs.suitability import warn_of_tissue
from multigibbs.readers.maps.covariates import prepare_maps


def make_problem(
    pattern: Pattern,
    *,
    ranges: Any,
    rmax: Any,
    saturation: Any,
    covariates: Any,
    dummies: Pattern | None,
    folds: Any,
    pairs: Iterable[tuple[str, str]] | None,
    notes: list[str],
    **choices: Any,
) -> Problem:
    """Check the arguments of `multigibbs.fit`. ``choices`` are the fields of `Settings`."""
    window = require_plane(pattern).window
    names = pattern.type_names
    refuse_rmax_beside_ranges(ranges, rmax)
    ladder = None
    if ranges is None:
        ranges = ladder = choose_ladder([pattern], rmax, notes)
    interaction = make_interaction(ranges, saturation, names, pattern.counts / window.area)
    settings = _check_settings(choices, pairs is not None, interaction.reach, ladder, window)
    check_border(pattern, settings.border)
    if rmax is not None and not window.beyond_border(pattern.xy, interaction.reach).any():
        raise InputError(
            f"rmax={rmax:g} reaches past the edge of the window ({window}) from every point. "
            "Give a lower one, in the coordinates' unit, or leave it out."
        )
    uses_folds = rule_for(settings.select, settings.penalty_fraction).uses_folds
    needs_grid = uses_folds or folds is not None  # a bad grid is refused under any rule
    grid = make_folds(window, folds, settings.border, notes) if needs_grid else None
    warn_of_tissue(pattern, notes)
    return Problem(
        pattern,
        interaction,
        prepare_maps(covariates, window, notes),
        None if dummies is None else require_plane(dummies, "dummies"),
        grid if uses_folds else None,
        None if pairs is None else _unordered_pairs(pairs, names),
        settings,
        ladder,
    )


def count_controls(negative_control: Any, settings: Settings) -> int:
    """Return how many negative controls to run."""
    count = control_count(negative_control)
    if count and rule_for(settings.select, settings.penalty_fraction) is UNPENALISED:
        raise InputError("An unpenalised fit selects nothing, so it has no negative control.")
    return count


def _check_settings(
    given: dict[str, Any], has_pairs: bool, reach: float, ladder: np.ndarray | None, window: Window
) -> Settings:
    for name, known in (("select", RULES), ("penalty", PENALTIES)):
        if not isinstance(value := given[name], str) or value not in known:
            raise InputError(f"{name}={value!r} is unknown. Choose from: {', '.join(known)}.")
    select, fraction = _check_selection(given["select"], given["penalty_fraction"], has_pairs)
    rule = rule_for(select, fraction)
    penalty = given["penalty"]
    _check_suits_rule(rule, penalty, given["penalise_covariates"])
    shape = _check_shape(penalty, given["penalty_shape"])
    if np.shape(given["prior"]) != (2,):
        raise InputError("prior is the two parameters of a Beta distribution, such as (1, 1).")
    inside, outside = (number_between(each, "Each of prior", 0, np.inf) for each in given["prior"])
    refit = given["refit"]
    if refit is None:
        refit = rule.refits_by_default or ladder is not None  # the curves come from the refit
    border = given["border"]
    if border is None:
        border = reach
        if ladder is not None:
            border -= rule.border_saving * min(reach, widest_border(window))
    return Settings(
        select=select,
        fdr=number_between(given["fdr"], "fdr", 0, 1),
        penalty_fraction=fraction,
        penalty=penalty,
        penalty_shape=shape,
        penalise_covariates=bool(given["penalise_covariates"]),
        full_path=bool(given["full_path"]),
        prior=(inside, outside),
        grouped=bool(given["grouped"]),
        refit=bool(refit) or rule is UNPENALISED,
        border=number_between(border, "border", 0, np.inf, True),
        tol=number_between(given["tol"], "tol", 0, 1),
        seed=whole_number(given["seed"], "seed"),
    )


def _check_selection(select: str, fraction: Any, has_pairs: bool) -> tuple[str, float | None]:
    """Return the name of what chooses the pairs, and the penalty's fraction."""
    if fraction is not None:
        fraction = number_between(fraction, "penalty_fraction", 0, 1, closed=True)
    if not has_pairs:
        return (select if fraction is None else AT_FRACTION.name), fraction
    if fraction or select != DEFAULT_RULE:
        raise InputError("pairs= fits those pairs unpenalised. Leave out select and the penalty.")
    return UNPENALISED.name, fraction


def _check_suits_rule(rule: Rule, penalty: str, penalise_covariates: bool) -> None:
    if not rule.on_a_path and (penalty != "group-lasso" or penalise_covariates):
        choice = "penalise_covariates" if penalty == "group-lasso" else f"penalty={penalty!r}"
        raise InputError(
            f"{choice} needs a rule that chooses along the path, such as select='cv-deviance', "
            "or a positive penalty_fraction."
        )


def _check_shape(penalty: str, shape: Any) -> float:
    _, default, limits = PENALTIES[penalty]
    if shape is None:
        return default
    if penalty == "group-lasso":
        raise InputError("The group lasso has no penalty_shape. Choose another penalty.")
    return number_between(shape, f"penalty_shape for {penalty}", *limits)


def _unordered_pairs(pairs: Iterable[tuple[str, str]], names: tuple[str, ...]) -> np.ndarray:
    mask = pair_mask(pairs, names)
    return (mask | mask.T)[np.triu_indices(len(names))]
