"""Some of a table's rows with their positions, and samples of them small enough to examine."""

from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np
import pandas as pd

from multigibbs.geometry.pattern import spots_of
from multigibbs.readers.tables.table import Table
from multigibbs.readers.tables.values import Coded, coded, years_of

_MOST_EXAMINED = 30_000


@dataclass(eq=False)
class Rows:
    """Rows with their coordinates and types, in the table's order."""

    table: Table
    places: np.ndarray  # in the table, from 0
    xy: np.ndarray
    types: np.ndarray  # codes
    z: np.ndarray | None = None
    _coded: dict[str | tuple[str, ...], Coded] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.places)

    def where(self, chosen: np.ndarray) -> "Rows":
        """Return the rows that a mask or increasing indices pick."""
        z = None if self.z is None else self.z[chosen]
        return Rows(self.table, self.places[chosen], self.xy[chosen], self.types[chosen], z)

    def placed(self) -> "Rows":
        """Return the rows whose coordinates are known."""
        return self.where(np.isfinite(self.xy).all(axis=1))

    def column(self, name: str) -> pd.Series:
        """Return a column's cells."""
        cells = self.table.frame[name]
        return cells if len(self) == len(cells) else cells.iloc[self.places]

    def coded(self, name: str | tuple[str, ...]) -> Coded:
        """Return a column's labels, or those of several joined by spaces."""
        if name not in self._coded:
            parts = [
                coded(self.column(each)) for each in ([name] if isinstance(name, str) else name)
            ]
            self._coded[name] = reduce(Coded.joined, parts)
        return self._coded[name]

    def has_dates(self, name: str) -> bool:
        """Tell whether a column holds dates."""
        return years_of(self.table, name, self.coded(name).names) is not None

    @cached_property
    def glance(self) -> "Rows":
        """These rows, or a fixed random sample of many."""
        if len(self) <= _MOST_EXAMINED:
            return self
        return self.where(
            np.sort(np.random.default_rng(0).choice(len(self), _MOST_EXAMINED, False))
        )

    @cached_property
    def strip(self) -> "Rows":
        """These rows, or of many those in a central strip, which keeps a tree's rows together."""
        if len(self) <= _MOST_EXAMINED:
            return self
        half = _MOST_EXAMINED / len(self) / 2
        low, high = np.quantile(self.glance.xy[:, 0], [0.5 - half, 0.5 + half])
        return self.where((self.xy[:, 0] >= low) & (self.xy[:, 0] <= high))

    @cached_property
    def few_valued(self) -> list[str]:
        """The columns whose values recur, so that they may divide the rows into groups."""
        return [name for name in self.table.frame if _recurs(self.column(name))]

    @cached_property
    def spots(self) -> np.ndarray:
        """A code for each distinct position."""
        return np.asarray(pd.factorize(spots_of(self.xy[:, 0], self.xy[:, 1], self.z))[0])

    @cached_property
    def neighbours(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each row's nearest other row, the distance to it, and that to the sixth nearest."""
        from scipy.spatial import KDTree

        distance, row = KDTree(self.xy).query(self.xy, [1, 2, 7])
        is_itself = row[:, 1] == np.arange(len(self))  # where two rows coincide
        return np.where(is_itself, row[:, 0], row[:, 1]), distance[:, 1], distance[:, 2]

    @cached_property
    def extent(self) -> np.ndarray:
        """The width and height that the rows span, strays apart."""
        return np.asarray(np.ptp(np.quantile(self.glance.xy, [0.005, 0.995], axis=0), axis=0))

    @property
    def spacing(self) -> float:
        """The side of the square that each row would have to itself."""
        return float(np.sqrt(self.extent.prod() / len(self)))


def _recurs(cells: pd.Series) -> bool:
    try:
        distinct = cells.nunique()
    except (TypeError, NotImplementedError):  # cells that hold lists
        return False
    return bool(0 < distinct <= min(max(len(cells) / 2, 4), 5000))


def first_of_each(codes: np.ndarray) -> np.ndarray:
    """Return for each row the first row that has its code, for codes from 0."""
    first = np.empty(codes.max(initial=0) + 1, np.int64)
    first[codes[::-1]] = np.arange(len(codes))[::-1]
    return first[codes]


def combined(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Return a code from 0 for each distinct pair of two codes."""
    return np.asarray(pd.factorize(one.astype(np.int64) * (other.max(initial=0) + 1) + other)[0])
