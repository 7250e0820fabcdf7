"""Coordinate systems: whether two agree, and moving points and outlines between them."""

from functools import lru_cache
from typing import Any

import numpy as np
import shapely
import xarray as xr

from multigibbs.errors import InputError, announce
from multigibbs.geometry.window import Window

_SAME_PLACE = 1e-9  # of the coordinates' size: under a centimetre in UTM
_PIECES_AN_EDGE = 64  # a straight edge bends when it is projected
_DEGREES = "EPSG:4326"
_STEP = 10.0  # in a system's unit, over which its scale is measured
WIDEST_LANDSCAPE = 5.0  # in degrees


@lru_cache(maxsize=64)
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


def axis_unit(crs: str) -> tuple[str, float] | None:
    """Return the name of a system's unit and its length in metres, or None for degrees."""
    axis = _parsed(crs).axis_info[0]
    return None if is_geographic(crs) else (axis.unit_name, axis.unit_conversion_factor)


def in_unit(crs: str, name: str, metres: float) -> str:
    """Return the same projection, counted in another unit of length."""
    system = _parsed(crs).to_2d()
    described = (system.source_crs if system.is_bound else system).to_json_dict()
    described.pop("id", None)
    described["name"] += f" in {name}"
    for axis in described["coordinate_system"]["axis"]:
        axis["unit"] = {"type": "LinearUnit", "name": name, "conversion_factor": metres}
    return str(system.from_json_dict(described).to_wkt())


def is_web_mercator(crs: str) -> bool:
    """Tell whether a system is that of web maps."""
    method = getattr(_parsed(crs).coordinate_operation, "method_name", "")
    return "Pseudo" in method or "Auxiliary" in method


def stretch(crs: str, x: float, y: float) -> float:
    """Return lengths at a place over those on the ground, along the axis where they differ most."""
    if (unit := axis_unit(crs)) is None:
        return 1.0
    lon, lat = moved(np.array([[x, y], [x + _STEP, y], [x, y + _STEP]]), crs, _DEGREES).T
    on_the_ground = _parsed(_DEGREES).get_geod().inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])[2]
    if not (on_the_ground > 0).all():
        return 1.0
    return float(max(_STEP * unit[1] / on_the_ground, key=lambda factor: abs(factor - 1)))


def moved(xy: np.ndarray, source: str, target: str) -> np.ndarray:
    """Return points, shape (n, 2), in another system. Those that it cannot hold are NaN."""
    transformer = _transformer(source, target)
    there = np.column_stack(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist()))
    return np.where(np.isfinite(there), there, np.nan)


@lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> Any:
    from pyproj import Transformer

    return Transformer.from_crs(_parsed(source), _parsed(target), always_xy=True)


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


def as_degrees(xy: np.ndarray, named_so: bool) -> str:
    """Return the system of points that declare none, if they can be in degrees."""
    if not (named_so or _could_be_degrees(xy, WIDEST_LANDSCAPE)):
        raise InputError(
            "project (--project) needs longitude and latitude, or a file that declares its "
            "coordinate system, and these points have neither. Leave it out."
        )
    return _DEGREES


def projected(
    xy: np.ndarray, source: str, window: Window | None, wanted: str, notes: list[str]
) -> tuple[np.ndarray, Window | None, str]:
    """Return points and their window in the system that is ``wanted``, or in their UTM zone."""
    known = xy[np.isfinite(xy).all(axis=1)]
    middle = np.median(known, axis=0, keepdims=True) if len(known) else np.zeros((1, 2))
    target = _utm_zone(*moved(middle, source, _DEGREES)[0]) if wanted.lower() == "utm" else wanted
    if on_the_earth(target) is None or is_geographic(target):
        raise InputError(
            f"project={wanted!r} is no projection. Give 'utm', or one such as EPSG:3067."
        )
    announce(f"The points were projected from {crs_name(source)} to {crs_name(target)}.", notes)
    if window is not None:
        # Bounds declare no system, and are in the one in which they hold the points.
        holds_them = window.polygon.envelope.intersects(shapely.Point(middle[0]))
        corners = shapely.get_coordinates(window.polygon)
        if of_window := window.crs or (source if holds_them else _unstated(corners, known)):
            window = Window(moved_outline(window.polygon, of_window, target))
    return moved(xy, source, target), window, target


def _utm_zone(longitude: float, latitude: float) -> str:
    zone = int(np.nan_to_num(longitude + 180) // 6 % 60) + 1
    return f"EPSG:{(32700 if latitude < 0 else 32600) + zone}"


def _could_be_degrees(xy: np.ndarray, widest: float = 1) -> bool:
    """A plot spans a degree at most."""
    known = xy[np.isfinite(xy).all(axis=1)]
    return bool(
        len(known) and (np.abs(known) <= (180, 90)).all() and np.ptp(known, axis=0).max() < widest
    )


def _unstated(xy: np.ndarray, beside: np.ndarray) -> str | None:
    """Degrees, in which GeoJSON is written, need no label beside coordinates that are not."""
    return _DEGREES if _could_be_degrees(xy) and not _could_be_degrees(beside) else None


def crs_of_map(grid: xr.Dataset | xr.DataArray) -> str | None:
    """Return the system that a map declares, as rioxarray, CF or `read_maps` record it."""
    holders = [*grid.coords.values(), *(grid.values() if isinstance(grid, xr.Dataset) else ())]
    spellings = (each.attrs.get(key) for each in holders for key in ("crs_wkt", "spatial_ref"))
    return on_the_earth(next(filter(None, spellings), grid.attrs.get("crs_wkt")))
