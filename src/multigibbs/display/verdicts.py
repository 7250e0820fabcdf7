"""Any result as a matrix of verdicts, and orders to show its types in."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.display.axes import guild_members
from multigibbs.display.study_tables import DIFFERENCE_SIGNS, difference_table
from multigibbs.display.tables import enrichment_table, envelope_table, pair_table, require_axes
from multigibbs.errors import InputError
from multigibbs.schema.common import OK, names_of
from multigibbs.schema.envelope import is_envelope
from multigibbs.schema.study import comparison_of

# Okabe and Ito's colours, which colour-blind readers can tell apart.
ORANGE, BLUE, YELLOW, GREEN, PURPLE, SKY = (
    "#D55E00", "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9",
)  # fmt: skip
NONE, POSITIVE, NEGATIVE, MIXED, UNTESTED = range(5)
COLOURS = ("#FFFFFF", ORANGE, BLUE, "#222222", "#DDDDDD")
# For types and guilds. Past the first seven, Paul Tol's muted colours.
PALETTE = (
    BLUE, ORANGE, GREEN, "#000000", YELLOW, PURPLE, SKY,
    "#882255", "#999933", "#332288", "#44AA99", "#AA4499",
)  # fmt: skip
FULL_SHADE_Z, SHADE = 4.0, 0.55  # an unchosen pair's z at which its cell has this opacity
_SIGNS = ("none", "attraction", "repulsion", "mixed")
_OF_SIGNS = ("not selected", *_SIGNS[1:], "not testable")


@dataclass(frozen=True)
class Verdicts:
    """A result's table of pairs with a verdict for each row."""

    frame: pd.DataFrame
    first: np.ndarray  # each row's two type codes
    second: np.ndarray
    verdict: np.ndarray
    legend: tuple[str, ...]
    matrix: np.ndarray  # (p, p)
    axes: tuple[str, str]  # what the matrix's rows and columns are

    @property
    def found(self) -> np.ndarray:
        """Which rows show an association."""
        return (self.verdict != NONE) & (self.verdict != UNTESTED)

    @property
    def tested_types(self) -> np.ndarray:
        """Which types are in any pair that was tested."""
        tested = self.matrix != UNTESTED
        return np.asarray(tested.any(axis=0) | tested.any(axis=1))


def verdicts(data: xr.Dataset, interval: int = 0) -> Verdicts:
    """Return a fit's signs, or the directions in which pairs leave their global envelopes."""
    if not is_envelope(data):
        return _judged(data, pair_table(data), "sign", _SIGNS, _OF_SIGNS)
    frame, words = envelope_table(data, interval), ("none", "above", "below", "both")
    legend = ("within envelope", "more neighbours", "fewer neighbours", "both", "not tested")
    return _judged(data, frame, "direction", words, legend, ("fixed type", "simulated type"))


def enrichment_verdicts(data: xr.Dataset) -> Verdicts:
    """Return the signs that a mixing fit's plain enrichment would give."""
    return _judged(data, enrichment_table(data), "sign", _SIGNS, _OF_SIGNS)


def difference_verdicts(data: xr.Dataset) -> Verdicts:
    """Return the signs of a study's differences."""
    frame = difference_table(data)
    name, groups = comparison_of(data).values()
    signs = [f"higher in {group}" for group in groups[::-1]]
    if len(groups) < 2:
        signs = [f"rises with {name}", f"falls with {name}"]
    elif len(groups) > 2:  # each pair has its own contrast, so a colour cannot name a group
        signs = ["differs", ""]
    legend = ("no difference found", *signs, "differs both ways, by distance", "not testable")
    found = _judged(data, frame, "sign", tuple(DIFFERENCE_SIGNS.values()), legend)
    if len(groups) > 2:
        for verdict in (found.verdict, found.matrix):
            verdict[verdict == NEGATIVE] = POSITIVE
    return found


def _judged(
    data: xr.Dataset,
    frame: pd.DataFrame,
    column: str,
    words: tuple[str, ...],
    legend: tuple[str, ...],
    axes: tuple[str, str] = ("", ""),
) -> Verdicts:
    verdict = pd.Index(words).get_indexer(frame[column])
    verdict[(verdict == NONE) & ~frame["status"].str.startswith(OK).to_numpy(bool)] = UNTESTED
    names = pd.Index(names_of(data))
    first, second = (names.get_indexer(frame.iloc[:, n]) for n in (0, 1))
    matrix = np.full((len(names), len(names)), UNTESTED)
    if not any(axes):
        matrix[second, first] = verdict
    matrix[first, second] = verdict
    return Verdicts(frame, first, second, verdict, legend, matrix, axes)


def order_types(data: xr.Dataset, found: Verdicts, order: str) -> np.ndarray:
    """Return a result's types in any order that `plot.matrix` takes."""
    if order != "guild":
        return type_order(found.matrix, data["count"].values, order)
    require_axes(data)
    grouped = np.concatenate([np.zeros(0, int), *guild_members(data)])
    by_abundance = type_order(found.matrix, data["count"].values, "abundance")
    return np.concatenate([grouped, by_abundance[~np.isin(by_abundance, grouped)]])


def type_order(matrix: np.ndarray, counts: np.ndarray, order: str) -> np.ndarray:
    """Return the types from the most abundant down, by name, or with similar ones together."""
    by_abundance = np.argsort(-counts, kind="stable")
    if order == "abundance":
        return by_abundance
    if order == "name":
        return np.arange(len(counts))
    if order != "cluster":
        raise InputError(
            f"order={order!r} is unknown. Choose 'abundance', 'cluster', 'guild' or 'name'."
        )
    from scipy.cluster import hierarchy

    signed = (matrix == POSITIVE) + 0.3 * (matrix == MIXED) - 1.0 * (matrix == NEGATIVE)
    signed = (signed + signed.T) / 2
    np.fill_diagonal(signed, 0)
    linked = np.flatnonzero(signed.any(axis=1))
    np.fill_diagonal(signed, 1)
    if len(linked) > 2:
        tree = hierarchy.linkage(signed[linked], "average", "cosine", optimal_ordering=True)
        linked = linked[hierarchy.leaves_list(tree)]
    return np.concatenate([linked, by_abundance[~np.isin(by_abundance, linked)]])
