"""Any result as a matrix of verdicts."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.display.tables import SIGNS
from multigibbs.schema.common import OK, names_of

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
SHADE = 0.55  # the greatest opacity of an unchosen pair's cell
FULL_SHADE_Z = 4.0  # the z at which it is reached
_PALEST = 0.18  # the opacity of a chosen pair whose size may be 0
FULL_SIZE = 0.3  # the sure size of a pair in full colour: a neighbour then nearly doubles the odds


@dataclass(frozen=True)
class Verdicts:
    """A result's table of pairs with a verdict for each row."""

    frame: pd.DataFrame
    first: np.ndarray  # each row's two type codes
    second: np.ndarray
    verdict: np.ndarray
    legend: tuple[str, ...]
    matrix: np.ndarray  # (p, p)
    sides: tuple[str, str]  # what the matrix's rows and columns are
    evidence: str  # the column of p-values, which some rules do not give
    sizes: np.ndarray | None = None  # each row's sure size, if rows are ranked and shaded by it
    unfolded: np.ndarray | None = None  # the types to show, if the rest are always folded away

    @property
    def found(self) -> np.ndarray:
        """Which rows show an association."""
        return (self.verdict != NONE) & (self.verdict != UNTESTED)

    @property
    def tested_types(self) -> np.ndarray:
        """Which types are in any pair that was tested, unless others are `unfolded`."""
        if self.unfolded is not None:
            return self.unfolded
        tested = self.matrix != UNTESTED
        return np.asarray(tested.any(axis=0) | tested.any(axis=1))

    @property
    def opacities(self) -> np.ndarray:
        """How strongly each row's colour is drawn."""
        if self.sizes is None:
            return np.ones(len(self.verdict))
        by_size = _PALEST + (1 - _PALEST) * np.fmin(self.sizes / FULL_SIZE, 1)
        return np.where(self.found, by_size, 1)


def sized(found: Verdicts) -> Verdicts:
    """Add each row's sure size: the furthest from 0 that any ring's interval keeps."""
    beta, low, high = (
        found.frame.filter(regex=rf"^{name}_\d+$").to_numpy() for name in ("beta", "low", "high")
    )
    sizes = np.nan_to_num(np.fmax(low, -high)).max(axis=1).clip(0)
    is_unbounded = (np.isfinite(beta) & np.isnan(low)).any(axis=1)  # as in a hard core
    return replace(found, sizes=np.where(is_unbounded, np.nan, sizes))


def sign_verdicts(data: xr.Dataset, frame: pd.DataFrame) -> Verdicts:
    """Judge unordered pairs by their column ``sign``."""
    return judged(data, frame, "sign", SIGNS, ("not selected", *SIGNS[1:], "not testable"))


def judged(
    data: xr.Dataset,
    frame: pd.DataFrame,
    column: str,
    words: tuple[str, ...],
    legend: tuple[str, ...],
    sides: tuple[str, str] = ("", ""),
    evidence: str = "p_value",
) -> Verdicts:
    """Give each row the verdict of its word in ``column``. Only ordered pairs have ``sides``."""
    verdict = pd.Index(words).get_indexer(frame[column])
    verdict[(verdict == NONE) & ~frame["status"].str.startswith(OK).to_numpy(bool)] = UNTESTED
    names = pd.Index(names_of(data))
    first, second = (names.get_indexer(frame.iloc[:, n]) for n in (0, 1))
    matrix = np.full((len(names), len(names)), UNTESTED)
    if not any(sides):
        matrix[second, first] = verdict
    matrix[first, second] = verdict
    return Verdicts(frame, first, second, verdict, legend, matrix, sides, evidence)
