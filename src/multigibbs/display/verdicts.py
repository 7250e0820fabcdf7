"""Any result as a matrix of verdicts."""

from dataclasses import dataclass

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

    @property
    def found(self) -> np.ndarray:
        """Which rows show an association."""
        return (self.verdict != NONE) & (self.verdict != UNTESTED)

    @property
    def tested_types(self) -> np.ndarray:
        """Which types are in any pair that was tested."""
        tested = self.matrix != UNTESTED
        return np.asarray(tested.any(axis=0) | tested.any(axis=1))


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
