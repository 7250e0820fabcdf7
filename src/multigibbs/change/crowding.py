"""How crowded each focal tree is, by each type and by all together."""

import math
from typing import NamedTuple

import numpy as np

from multigibbs.geometry.neighbours import NeighbourGrid, run_near, sort_into_grid, strips_near
from multigibbs.runtime.jit import kernel

REACH = 6  # scales, at which a neighbour has fallen to under 1% of its weight at one
_SMOOTHINGS = (6, 12)  # scales, over which a type's abundance is taken
_PIXEL = 2  # scales
UNIT_DBH = 100.0  # mm
# Of the sums over all types: (.4, 1 and 2.5 scales) by (diameter to the powers 0, 1 and 2).
SUMS = 9
LIKE_A_TYPE = 5  # the one of them that has the form of a single type's crowding


class Neighbours(NamedTuple):
    """The trees that are alive at the start of an interval, sorted into a grid."""

    x: np.ndarray
    y: np.ndarray
    size: np.ndarray  # the diameter, in units of `UNIT_DBH`
    types: np.ndarray
    tree: np.ndarray
    grid: NeighbourGrid

    @classmethod
    def sorted(
        cls, xy: np.ndarray, size: np.ndarray, types: np.ndarray, tree: np.ndarray, scale: float
    ) -> "Neighbours":
        """Sort trees for crowding at a ``scale``."""
        order, grid = sort_into_grid(xy, REACH * scale)
        return cls(xy[order, 0], xy[order, 1], size[order], types[order], tree[order], grid)

    def as_record(self) -> dict[str, np.ndarray]:
        """Return arrays for a store."""
        arrays = self._asdict()
        del arrays["grid"]
        return arrays | self.grid._asdict()

    @classmethod
    def from_record(cls, record: dict[str, np.ndarray]) -> "Neighbours":
        """Undo `as_record`."""
        numbers = [record[name].item() for name in NeighbourGrid._fields[1:]]
        grid = NeighbourGrid(record["starts"], *numbers)
        return cls(record["x"], record["y"], record["size"], record["types"], record["tree"], grid)


class Crowding(NamedTuple):
    """A row for each focal tree in each interval."""

    by_type: np.ndarray  # (n, p) float32
    by_all: np.ndarray  # (n, SUMS), before any root is taken
    abundance: np.ndarray  # (n, 2): the log density of its own kind, nearer and wider


def crowding_of(
    xy: np.ndarray,
    tree: np.ndarray,
    interval: np.ndarray,
    kind: int,
    neighbours: list[Neighbours],
    scale: float,
    type_count: int,
) -> Crowding:
    """Return the crowding of trees of one ``kind``, whose rows are in order of interval."""
    found = Crowding(
        np.empty((len(xy), type_count), np.float32),
        np.empty((len(xy), SUMS)),
        np.empty((len(xy), len(_SMOOTHINGS))),
    )
    starts = np.searchsorted(interval, np.arange(len(neighbours) + 1))
    for number, around in enumerate(neighbours):
        rows = slice(starts[number], starts[number + 1])
        totals = np.empty(type_count)
        _crowd(xy[rows], tree[rows], around, scale, totals, found.by_type[rows], found.by_all[rows])
        found.abundance[rows] = _abundance(xy[rows], around, kind, scale)
    return found


def _abundance(xy: np.ndarray, around: Neighbours, kind: int, scale: float) -> np.ndarray:
    from scipy.ndimage import gaussian_filter, map_coordinates

    own = around.types == kind
    pixel = _PIXEL * scale
    places = (np.column_stack([around.x[own], around.y[own]]) / pixel).astype(int)
    furthest = np.fmax(xy.max(axis=0, initial=0), [around.x.max(), around.y.max()])
    counts = np.zeros((furthest / pixel).astype(int) + 1)
    np.add.at(counts, tuple(places.T), 1)
    logs = []
    for width in np.divide(_SMOOTHINGS, _PIXEL):
        density = map_coordinates(
            gaussian_filter(counts, width), xy.T / pixel - 0.5, order=1, mode="nearest"
        )
        trees = np.maximum(2 * np.pi * width**2 * density, 1)  # at least the tree itself
        logs.append(np.log(trees))
    return np.transpose(logs)


@kernel(allocates=False)
def _crowd(
    xy: np.ndarray,
    tree: np.ndarray,
    around: Neighbours,
    scale: float,
    totals: np.ndarray,
    by_type: np.ndarray,
    by_all: np.ndarray,
) -> None:
    radius = REACH * scale
    for row in range(len(xy)):
        x = xy[row, 0]
        y = xy[row, 1]
        sums = by_all[row]
        for k in range(SUMS):
            sums[k] = 0.0
        for kind in range(len(totals)):
            totals[kind] = 0.0
        first_strip, last_strip = strips_near(around.grid, y, radius)
        for strip in range(first_strip, last_strip):
            first, last = run_near(around.grid, strip, x, y, radius)
            for other in range(first, last):
                squared = (around.x[other] - x) ** 2 + (around.y[other] - y) ** 2
                if squared > radius * radius or around.tree[other] == tree[row]:
                    continue
                # One exponential serves all three scales, as its 25th, 10th and 4th powers.
                base = math.exp(0.1 - 0.1 * math.sqrt(squared) / scale)
                wide = (base * base) * (base * base)
                middle = wide * wide * base * base
                narrow = middle * middle * wide * base
                size = around.size[other]
                for k, weight in enumerate((narrow, middle, wide)):
                    sums[3 * k] += weight
                    sums[3 * k + 1] += weight * size
                    sums[3 * k + 2] += weight * size * size
                totals[around.types[other]] += middle * size * size
        for kind in range(len(totals)):
            by_type[row, kind] = math.sqrt(totals[kind])
