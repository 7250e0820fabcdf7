"""The observation window: a rectangle or polygons with holes, at any origin."""

from typing import Any

import numpy as np
import shapely

from multigibbs.errors import InputError


class Window:
    """Where points were looked for.

    Geometry is done in *local* coordinates, about the lower-left corner of the bounding box, so
    that large offsets such as UTM's cost no precision.

    Attributes
    ----------
    polygon : shapely.Polygon or shapely.MultiPolygon
        The window in the user's coordinates.
    bounds : tuple of float
        ``(xmin, xmax, ymin, ymax)`` in the user's coordinates.
    area : float
        In the square of the coordinates' unit.
    """

    def __init__(self, shape: Any, crs: str | None = None) -> None:
        self.crs = crs  # where a file declared one, so that maps can be checked against it
        self.polygon = _as_polygon(shape)
        xmin, ymin, xmax, ymax = self.polygon.bounds
        self.bounds = (xmin, xmax, ymin, ymax)
        self.origin = np.array([xmin, ymin])
        self.local = shapely.transform(self.polygon, self.to_local)
        self.width, self.height = self.local.bounds[2:]
        self.area = float(self.local.area)
        self.is_rectangle = bool(self.local.equals(self.local.envelope))
        shapely.prepare(self.local)

    def __reduce__(self) -> tuple[Any, ...]:
        return Window, (self.polygon, self.crs)

    def __repr__(self) -> str:
        kind = "rectangle" if self.is_rectangle else "polygon within"
        return "{} {:.10g} to {:.10g} by {:.10g} to {:.10g}".format(kind, *self.bounds)

    @property
    def wkt(self) -> str:
        """The window as well-known text, at full precision."""
        return str(shapely.to_wkt(self.polygon, rounding_precision=-1))

    def to_local(self, xy: np.ndarray) -> np.ndarray:
        """Subtract the origin, and with it the rounding noise that an offset brings.

        Coordinates written with a few decimals then tie in the same way at any origin.
        """
        if not self.origin.any():
            return xy
        decimals = int(-np.log10(np.spacing(np.abs(self.bounds).max()))) - 1
        return np.round(xy - self.origin, decimals)

    def contains(self, xy: np.ndarray) -> np.ndarray:
        """Tell which local points, shape (n, 2), lie in the window or on its edge."""
        x, y = xy[:, 0], xy[:, 1]
        if self.is_rectangle:
            return (x >= 0) & (x <= self.width) & (y >= 0) & (y <= self.height)
        return shapely.intersects_xy(self.local, x, y)

    def beyond_border(self, xy: np.ndarray, border: float) -> np.ndarray:
        """Tell which local points lie inside, further than ``border`` from every edge."""
        if border == 0:
            return self.contains(xy)
        if self.is_rectangle:
            x, y = xy[:, 0], xy[:, 1]
            nearest = np.minimum(np.minimum(x, self.width - x), np.minimum(y, self.height - y))
            return nearest > border
        edge = self.local.boundary
        shapely.prepare(edge)
        return self.contains(xy) & ~shapely.dwithin(edge, shapely.points(xy), border)

    def uniform(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw ``count`` independent uniform local points, shape (count, 2)."""
        size = np.array([self.width, self.height])
        if self.is_rectangle:
            return rng.random((count, 2)) * size
        kept = np.empty((0, 2))
        while len(kept) < count:
            draws = int(1.1 * (count - len(kept)) * size.prod() / self.area) + 16
            xy = rng.random((min(draws, 1 << 22), 2)) * size
            kept = np.concatenate([kept, xy[self.contains(xy)]])
        return kept[:count]


def as_window(shape: Any) -> Window:
    """Accept a Window, ``(xmin, xmax, ymin, ymax)`` or a shapely polygon."""
    return shape if isinstance(shape, Window) else Window(shape)


def _as_polygon(shape: Any) -> Any:
    if isinstance(shape, shapely.Polygon | shapely.MultiPolygon):
        # Not is_valid, which swaps the warning filters: in a thread, that can lose warnings.
        verdict = shapely.is_valid_reason(shape)
        if verdict != "Valid Geometry" or not shape.area > 0:
            reason = "it has no area" if verdict == "Valid Geometry" else verdict
            raise InputError(
                f"The window polygon cannot be used: {reason}. List its vertices in order round "
                "the edge, or repair it with shapely.make_valid."
            )
        return shapely.force_2d(shape)
    try:
        xmin, xmax, ymin, ymax = (float(value) for value in shape)
    except (TypeError, ValueError):
        raise InputError(
            f"A window is (xmin, xmax, ymin, ymax) or a shapely polygon, not {shape!r:.80}."
        ) from None
    if not (np.isfinite([xmin, xmax, ymin, ymax]).all() and xmin < xmax and ymin < ymax):
        raise InputError(
            f"The window {xmin:g} {xmax:g} {ymin:g} {ymax:g} has no finite area. Give it in the "
            "order xmin, xmax, ymin, ymax."
        )
    return shapely.box(xmin, ymin, xmax, ymax)


def rings_of(shape: Any) -> list[np.ndarray]:
    """Return the closed outlines of a polygon's parts and holes, each of shape (vertices, 2)."""
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(shape))]


def edges_of(shape: Any) -> np.ndarray:
    """Return both ends of every edge of a polygon, shape (edges, 2, 2)."""
    return np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings_of(shape)])
