"""Coordinate systems: whether two agree, and moving points and outlines between them."""

from typing import Any

import numpy as np
import shapely
import xarray as xr

from multigibbs.errors import InputError, announce
from multigibbs.geometry.window import Window

_SAME_PLACE = 1e-9  # of the coordinates' size: under a centimetre in UTM
_PIECES_AN_EDGE = 64  # a straight edge bends when it is projected
_DEGREES = "EPSG:4326"


def _parsed(crs: str) -> Any:
    import pyproj

    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"The coordinate system {crs!r:.80} is not known. Export the file again with an EPSG "
            "code, or with none."
        ) from None


def on_the_earth(crs: str | None) -> str | None:
    """Return a system, or None for the placeholders that files of plot coordinates carry."""
    if crs is None:
        return None
    system = _parsed(crs)
    real = (system.is_projected or system.is_geographic) and "ndefined" not in system.name
    return crs if real else None


def is_geographic(crs: str | None) -> bool:
    """Tell whether a system is in degrees."""
    return crs is not None and bool(_parsed(crs).is_geographic)


def crs_name(crs: str) -> str:
    """Return a system's name, for a message."""
    return str(_parsed(crs).name)


def moved(xy: np.ndarray, source: str, target: str) -> np.ndarray:
    """Return points, shape (n, 2), in another system. Those that it cannot hold are NaN."""
    from pyproj import Transformer

    transformer = Transformer.from_crs(_parsed(source), _parsed(target), always_xy=True)
    there = np.column_stack(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist()))
    return np.where(np.isfinite(there), there, np.nan)


def agree(one: str | None, other: str | None, shape: Any) -> bool:
    """Tell whether two systems, however spelled, put a shape in one place. Unknown ones do."""
    if one is None or other is None or one == other:
        return True
    corners = shapely.get_coordinates(shape.envelope)
    return np.allclose(moved(corners, one, other), corners, 0, _SAME_PLACE * np.abs(corners).max())


def moved_outline(shape: Any, source: str, target: str) -> Any:
    """Return a polygon in another system."""
    pieces = shapely.segmentize(shape, shape.envelope.length / 4 / _PIECES_AN_EDGE)
    if np.isnan(moved(shapely.get_coordinates(pieces), source, target)).any():
        raise InputError(
            f"The window cannot be moved from {crs_name(source)} to {crs_name(target)}. Check that "
            "each file declares the coordinate system that it is really in."
        )
    return shapely.transform(pieces, lambda xy: moved(xy, source, target))


def in_one_system(
    xy: np.ndarray, crs: str | None, window: Window | None, notes: list[str]
) -> tuple[np.ndarray, Window | None, str | None]:
    """Return points and their window in one system: the points' own, unless that is in degrees."""
    if window is None or not (crs or window.crs):
        return xy, window, crs
    corners = shapely.get_coordinates(window.polygon)
    of_points, of_window = crs or _unstated(xy, corners), window.crs or _unstated(corners, xy)
    if not of_points or not of_window or agree(of_window, of_points, window.polygon):
        return xy, window, crs or window.crs
    names = crs_name(of_points), crs_name(of_window)
    if is_geographic(of_points) and not is_geographic(of_window):
        announce(
            "The points are in {}, and were projected to the window's {}.".format(*names), notes
        )
        return moved(xy, of_points, of_window), window, of_window
    announce("The window is in {1}, and was moved to the points' {0}.".format(*names), notes)
    return xy, Window(moved_outline(window.polygon, of_window, of_points)), of_points


def _could_be_degrees(xy: np.ndarray) -> bool:
    """A plot or a landscape spans a degree at most."""
    known = xy[np.isfinite(xy).all(axis=1)]
    return bool(
        len(known) and (np.abs(known) <= (180, 90)).all() and np.ptp(known, axis=0).max() < 1
    )


def _unstated(xy: np.ndarray, beside: np.ndarray) -> str | None:
    """Degrees, in which GeoJSON is written, need no label beside coordinates that are not."""
    return _DEGREES if _could_be_degrees(xy) and not _could_be_degrees(beside) else None


def crs_of_map(grid: xr.Dataset | xr.DataArray) -> str | None:
    """Return the system that a map declares, as rioxarray, CF or `read_maps` record it."""
    holders = [*grid.coords.values(), *(grid.values() if isinstance(grid, xr.Dataset) else ())]
    spellings = (each.attrs.get(key) for each in holders for key in ("crs_wkt", "spatial_ref"))
    return on_the_earth(next(filter(None, spellings), grid.attrs.get("crs_wkt")))
