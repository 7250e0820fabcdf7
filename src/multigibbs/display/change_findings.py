"""A change between censuses, in plain words."""

from typing import Any

import numpy as np
import xarray as xr

from multigibbs.display.change_tables import controls, harms, outcomes_of, overall
from multigibbs.display.verdicts import NEGATIVE, POSITIVE, Verdicts
from multigibbs.geometry.pattern import LENGTH_UNIT
from multigibbs.schema.change import DEATH, FEWEST_OF_EACH_FATE, FEWEST_TREES, GROWTH
from multigibbs.schema.common import OK, settings_of, source_of

_LEVEL = 0.05
_SUBJECTS = {DEATH: "the yearly risk of death", GROWTH: "growth"}
_VERBS = {DEATH: ("raises", "lowers"), GROWTH: ("slows", "quickens")}  # harm, and help


def about_outcome(data: xr.Dataset, outcome: str, found: Verdicts) -> list[str]:
    """Say what neighbours do to one outcome, beginning with those of a tree's own kind."""
    means = overall(data).set_index(["outcome", "neighbour"]).loc[outcome]
    own, anyone = (row for _, row in means.iterrows())
    if not anyone["types"] and not own["types"]:
        needed = f"{FEWEST_TREES} survivors that were measured twice"
        if outcome == DEATH:
            needed = (
                f"{FEWEST_TREES} trees, of which {FEWEST_OF_EACH_FATE} died and as many lived. In "
                f"all, {data['deaths'].values.sum():,} focal trees died"
            )
        return [
            f"{outcome.capitalize()} could not be tested.",
            f"A type needs neighbours and {needed}.",
        ]
    return [*_own_kind(data, outcome, own), _any(data, outcome, anyone), _chosen(data, found)]


def _own_kind(data: xr.Dataset, outcome: str, mean: Any) -> list[str]:
    subject = _SUBJECTS[outcome]
    if not mean["types"]:
        return [
            f"Whether a tree's own kind affects {subject} could not be tested.",
            "That takes both neighbours of its own kind and others to compare them with.",
        ]
    lead = f"There is no clear sign that a tree's own kind affects {subject} more than others do."
    if mean["p_value"] <= _LEVEL:
        lead = f"On average, a neighbour of a tree's own kind {_verb(outcome, mean)} {subject}."
    unit = source_of(data).get(LENGTH_UNIT, "metres")
    thick = "10 cm thick and " if GROWTH in outcomes_of(data) else ""
    return [
        lead,
        f"Take a tree with none of its kind nearby. One neighbour of its own kind, {thick}"
        f"{settings_of(data)['scale']:.3g} {unit} away, in place of one of another type, "
        f"{_size(outcome, mean)}.",
    ]


def _any(data: xr.Dataset, outcome: str, mean: Any) -> str:
    usual = np.nanmedian(data["usual_crowding"].values)
    return (
        f"One more unit of crowding by any neighbours, where a usual tree has {usual:.2g}, "
        f"{_size(outcome, mean)}."
    )


def _verb(outcome: str, mean: Any) -> str:
    harm, benefit = _VERBS[outcome]
    return harm if harms(outcome, mean["beta"]) else benefit


def _size(outcome: str, mean: Any) -> str:
    """Give an effect and its interval, with a direction only if that is clear."""
    values = mean[["beta", "low", "high"]].to_numpy(float)
    if outcome == DEATH:
        values = 100 * np.expm1(values.clip(max=20))
    is_clear = mean["p_value"] <= _LEVEL
    if is_clear and values[0] < 0:
        values = -values[[0, 2, 1]]
    sign = "" if is_clear else "+"
    form = "{:" + sign + (",.1f}%" if outcome == DEATH else ".3f}")
    size, low, high = map(form.format, values)
    unit = "" if outcome == DEATH else " standard deviations"
    verb = _verb(outcome, mean) if is_clear else "changes"
    return (
        f"{verb} {_SUBJECTS[outcome]} by {size}{unit} (95% interval {low} to {high}; p = "
        f"{mean['p_value']:.2g}; mean of {mean['types']:.0f} type(s))"
    )


def _chosen(data: xr.Dataset, found: Verdicts) -> str:
    is_own = found.first == found.second
    is_tested = (found.frame["status"] == OK).to_numpy()
    own, others = (
        [(rows & (found.verdict == sign)).sum() for sign in (POSITIVE, NEGATIVE)]
        for rows in (is_own, ~is_own)
    )
    return (
        f"Taken singly, at a false discovery rate of {settings_of(data)['fdr']:g}, {own[0]:,} of "
        f"{(is_tested & is_own).sum():,} types are harmed by their own kind and {own[1]:,} helped. "
        f"Of {(is_tested & ~is_own).sum():,} directed pairs of different types, {others[0]:,} show "
        f"harm and {others[1]:,} help."
    )


def about_the_trees(data: xr.Dataset) -> list[str]:
    """Count the trees' fates, and say what any negative controls found."""
    tally = data["tally"].to_pandas()
    lines = [
        f"From census {interval}, {counts['lived']:,} trees lived, {counts['died']:,} died and "
        f"{counts['new']:,} were new."
        for interval, counts in tally.items()
    ]
    if "control_selected" in data:
        shifted = controls(data).drop(index="data")
        runs = shifted.groupby(level=0)
        lines.append(
            f"Negative control: with the neighbours shifted, {(runs['inter'].sum() > 0).sum()} of "
            f"{len(runs)} run(s) found a pair of different types, and "
            f"{(shifted['p_value'] <= _LEVEL).sum()} of {shifted['p_value'].count()} mean own-kind "
            f"effects had p below {_LEVEL:g}."
        )
    return lines
