"""Translation-corrected K, L and pair correlation curves of ordered pairs of types."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from multigibbs.envelope.counting import Ruler, Targets, add_pairs, running_totals
from multigibbs.envelope.distances import Distances, make_distances, make_ruler, overlap_table
from multigibbs.geometry.neighbours import PADDING, sort_into_grid
from multigibbs.geometry.pattern import Pattern, require_plane


def k_function(pattern: Pattern, *, r: ArrayLike) -> xr.Dataset:
    """Estimate Ripley's K, with the translation correction, for every ordered pair of types.

    Parameters
    ----------
    pattern : Pattern
    r : array_like, shape (R,)
        Increasing distances, in the coordinates' unit, up to half the window's shorter side.

    Returns
    -------
    xarray.Dataset
        ``K`` (an area) and ``L = sqrt(K / pi)``, of shape (type_a, type_b, r). Independent types
        have K = pi r^2. A type of one point has NaN with itself.

    Examples
    --------
    >>> import multigibbs as mg
    >>> forest = mg.simulate_poisson(window=(0, 100, 0, 100), counts={"ash": 900, "elm": 900})
    >>> mg.k_function(forest, r=[5, 10])["L"].sel(type_a="ash", type_b="elm").round().values
    array([ 5., 10.])
    """
    distances = make_distances(r, "L", None, require_plane(pattern).window)
    k = _labelled(pattern, distances)
    return xr.Dataset({"K": k, "L": np.sqrt(k / np.pi)}).assign_coords(r=distances.r)


def pair_correlation(
    pattern: Pattern, *, r: ArrayLike, ring_width: float | None = None
) -> xr.DataArray:
    """Estimate the pair correlation function for every ordered pair of types.

    Parameters
    ----------
    pattern, r
        As in `k_function`.
    ring_width : float, optional
        The estimate is K's rise over a ring this wide round each r, divided by the ring's area.
        By default four steps of ``r``.

    Returns
    -------
    xarray.DataArray, shape (type_a, type_b, r)
        1 for independent types.

    Examples
    --------
    >>> import multigibbs as mg
    >>> forest = mg.simulate_poisson(window=(0, 100, 0, 100), counts={"ash": 900, "elm": 900})
    >>> curves = mg.pair_correlation(forest, r=[5, 10], ring_width=2)
    >>> curves.sel(type_a="ash", type_b="elm").round(1).values
    array([1., 1.])
    """
    distances = make_distances(r, "pcf", ring_width, require_plane(pattern).window)
    k = _labelled(pattern, distances)
    coordinates = {**k.coords, "r": distances.r}
    return xr.DataArray(distances.curves(k.values), coordinates, k.dims, "pair_correlation")


def _labelled(pattern: Pattern, distances: Distances) -> xr.DataArray:
    window = pattern.window
    names = np.array(pattern.type_names, dtype=object)
    ruler = make_ruler(distances.edges, window, overlap_table(window, distances.edges[-1]))
    coordinates = {"type_a": names, "type_b": names}
    return xr.DataArray(all_pairs_k(pattern, ruler), coordinates, ("type_a", "type_b", "r"))


def as_targets(xy: np.ndarray, rows: np.ndarray, ruler: Ruler) -> tuple[np.ndarray, Targets]:
    """Sort points into cells, each to be counted in its row of the sums; return the order too."""
    order, targets = _sorted(xy, float(np.sqrt(ruler.squared_edges[-1])))
    return order, targets._replace(slot=slots(rows[order], ruler))


def of_one_type(xy: np.ndarray, reach: float) -> Targets:
    """Sort points into cells, all to be counted together."""
    return _sorted(xy, reach)[1]


def _sorted(xy: np.ndarray, reach: float) -> tuple[np.ndarray, Targets]:
    order, cells = sort_into_grid(xy, reach)
    x, y = (np.pad(xy[order, axis], (0, PADDING)) for axis in (0, 1))
    return order, Targets(x, y, np.zeros(len(x), np.int32), cells)


def slots(rows: np.ndarray, ruler: Ruler) -> np.ndarray:
    """Return where each point's row starts in the flat sums, padded."""
    return np.pad(rows * (len(ruler.squared_edges) + 1), (0, PADDING)).astype(np.int32)


def count_members(members: np.ndarray, targets: Targets, rows: int, ruler: Ruler) -> np.ndarray:
    """Return the sums, (rows, B + 1), of some of the targets against all the others."""
    sums = np.zeros((rows, len(ruler.squared_edges) + 1))
    xy = np.column_stack([targets.x[members], targets.y[members]])
    add_pairs(xy, members, targets, ruler, sums.reshape(-1))
    return sums


def k_from_sums(sums: np.ndarray, pattern: Pattern, fixed: np.ndarray, j: int) -> np.ndarray:
    """Turn sums of shape (..., fixed types, B + 1) round type j into K."""
    pairs = pattern.counts[j] * (pattern.counts[fixed] - (fixed == j)).astype(np.float64)
    factor = pattern.window.area**2 / np.where(pairs > 0, pairs, np.nan)
    rows, bins = sums.shape[-2:]
    each = sums.reshape(-1, rows, bins)
    k = running_totals(each, np.ones((rows, bins - 1)), factor, np.ones(len(each)))
    return k.reshape(*sums.shape[:-1], -1)


def all_pairs_k(pattern: Pattern, ruler: Ruler) -> np.ndarray:
    """Return K at the ruler's edges, shape (p, p, B)."""
    order, targets = as_targets(pattern.xy, pattern.codes, ruler)
    codes = pattern.codes[order]
    types = np.arange(len(pattern.counts))
    sums = (count_members(np.flatnonzero(codes == j), targets, len(types), ruler) for j in types)
    return np.stack([k_from_sums(each, pattern, types, j) for j, each in enumerate(sums)], axis=1)
