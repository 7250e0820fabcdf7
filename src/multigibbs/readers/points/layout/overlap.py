"""Whether the groups that a column makes lie over each other or side by side."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from multigibbs.readers.points.layout.rows import Rows, first_of_each

_FEWEST_POINTS = 20
_FEWEST_IN_A_GROUP = 3


@dataclass(frozen=True)
class Overlap:
    """Measures that are near 1 for groups laid over each other, and near 0 for tiles."""

    spread: float  # the share of the variance within groups, in the direction where it is least
    mixing: float  # how often a point's neighbour is of another group, relative to chance
    close_mixing: float  # likewise for the closest neighbours, which seldom straddle a tile's edge
    covered: float  # the share of points inside another group's convex hull

    @property
    def is_mingled(self) -> bool:
        """Every group covers the same ground, down to the closest neighbours."""
        return self.spread > 0.5 and self.close_mixing > 0.5

    @property
    def is_clear(self) -> bool:
        """Many groups are mingled, though others may lie elsewhere."""
        return self.is_mingled or (self.covered > 0.3 and self.mixing > 0.35)

    @property
    def is_likely(self) -> bool:
        """The groups share their ground, as clumped samples do, but also stands that interlock."""
        return self.is_clear or (self.covered > 0.4 and self.spread > 0.5)


def overlap_of(rows: Rows, name: str | tuple[str, ...]) -> Overlap:
    """Measure a column's groups. Too few points to tell count as side by side."""
    from scipy.spatial import KDTree

    values = rows.coded(name)
    used = (first_of_each(rows.spots) == np.arange(len(rows))) & ~values.missing()[values.codes]
    xy = rows.xy[used]
    group = np.unique(values.codes[used], return_inverse=True)[1]
    sizes = np.bincount(group)
    if len(sizes) < 2 or len(xy) < max(_FEWEST_POINTS, _FEWEST_IN_A_GROUP * len(sizes)):
        return Overlap(0, 0, 0, 0)
    distance, neighbour = (each[:, 1] for each in KDTree(xy).query(xy, 2))
    differs = group != group[neighbour]
    closest = np.argsort(distance, kind="stable")[: max(len(xy) // 4, _FEWEST_POINTS)]
    by_chance = 1 - np.sum((sizes / len(xy)) ** 2)
    return Overlap(
        _share_within(xy, group, sizes),
        differs.mean() / by_chance,
        differs[closest].mean() / by_chance,
        _share_covered(xy, group),
    )


def _share_within(xy: np.ndarray, group: np.ndarray, sizes: np.ndarray) -> float:
    """Return the least eigenvalue of the within-group covariance relative to the whole one."""
    centred = xy - xy.mean(axis=0)
    means = np.column_stack([np.bincount(group, axis) for axis in centred.T]) / sizes[:, None]
    within = centred - means[group]
    shares = np.linalg.eigvals(np.linalg.pinv(centred.T @ centred) @ within.T @ within)
    return float(shares.real.min())


def _share_covered(xy: np.ndarray, group: np.ndarray) -> float:
    order = np.argsort(group, kind="stable")
    tried = slice(None, None, len(xy) // 500 + 1)
    hulls = shapely.convex_hull(shapely.multipoints(xy[order], indices=group[order]))
    point, hull = shapely.STRtree(hulls).query(shapely.points(xy[tried]), "within")
    return len(np.unique(point[hull != group[tried][point]])) / len(xy[tried])


def covered_area(rows: Rows, name: str) -> float:
    """Add up the groups' boxes, measured between quantiles so that stray points do not count."""
    groups = pd.DataFrame(rows.xy).groupby(rows.coded(name).codes)
    return float(((groups.quantile(0.95) - groups.quantile(0.05)) / 0.9).prod(axis=1).sum())


def comes_in_blocks(rows: Rows, name: str | tuple[str, ...]) -> bool:
    """Tell whether each value has one run of rows, or two, as when files were pasted together."""
    codes = rows.coded(name).codes
    groups = len(np.unique(codes))
    runs = 1 + np.count_nonzero(np.diff(codes))
    return bool(groups > 1 and runs <= 2 * groups and len(codes) >= 5 * runs)
