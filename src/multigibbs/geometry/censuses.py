"""One plot's trees, followed from each census to the next."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from multigibbs.errors import InputError
from multigibbs.geometry.pattern import Pattern

ABSENT, LIVED, DIED, UNKNOWN = range(4)  # a tree's fate; ABSENT if it was not there at the start
FATES = ("absent", "lived", "died", "unknown")
MAIN_COUNTS = ("alive at the start", "lived", "died", "new")  # the tally's other rows are oddities


@dataclass(eq=False, repr=False)
class Censuses:
    """A plot's trees and what became of them. Made by `read_censuses`.

    Attributes
    ----------
    pattern : Pattern
        Every tree that was alive at the start of some interval, as it was first recorded. Its
        ``notes``, ``dropped`` and ``source`` tell how the tables were read.
    tally : DataFrame
        A column per interval. Its rows count the trees that lived, died and were new, and then
        each kind of oddity.
    """

    pattern: Pattern
    tally: pd.DataFrame
    _histories: "Histories"

    def __repr__(self) -> str:
        trees = f"{len(self.pattern):,} trees of {len(self.pattern.type_names)} types"
        return f"<Censuses: {trees}; {self.pattern.window}>\n{self.tally.to_string()}"

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each tree in each interval that it began alive.

        Returns
        -------
        DataFrame
            ``tree``, which is its row of ``pattern``; ``x``, ``y``, ``type``, ``interval``;
            ``dbh`` at the start, in mm; the interval's length in ``years``; ``fate``, which is
            lived, died or unknown; and ``growth``, in mm a year.
        """
        histories = self._histories
        interval, tree = np.nonzero(histories.fate != ABSENT)
        return pd.DataFrame(
            {
                "tree": tree,
                "x": self.pattern.x[tree],
                "y": self.pattern.y[tree],
                "type": self.pattern.types[tree],
                "interval": self.tally.columns[interval],
                "dbh": histories.dbh[interval, tree],
                "years": histories.years[interval, tree],
                "fate": np.array(FATES, object)[histories.fate[interval, tree]],
                "growth": histories.growth[interval, tree],
            }
        )


@dataclass(frozen=True)
class Histories:
    """Each tree in each interval. Every array has shape (intervals, trees)."""

    fate: np.ndarray
    dbh: np.ndarray  # mm at the start; NaN if it is not known
    years: np.ndarray
    growth: np.ndarray  # mm a year; NaN unless one stem was measured alike at both ends

    @property
    def has_diameters(self) -> bool:
        """Whether any tree has one."""
        return not np.isnan(self.dbh).all()


def histories_of(censuses: object) -> Histories:
    """Return the trees' histories, and refuse anything that is not a Censuses."""
    if not isinstance(censuses, Censuses):
        raise InputError(
            f"censuses must be a Censuses, not a {type(censuses).__name__}. Change needs two "
            "censuses or more: read them with multigibbs.read_censuses."
        )
    return censuses._histories
