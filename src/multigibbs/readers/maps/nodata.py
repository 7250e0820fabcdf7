"""Cells of a map that hold no value: those that its source declares, and those that look it."""

from typing import Any

import numpy as np
import xarray as xr

from multigibbs.errors import announce, some_of
from multigibbs.geometry.maps import is_categorical
from multigibbs.readers.tables.values import is_numeral

_MARKERS = ("_FillValue", "missing_value", "nodata", "nodatavals", "NODATA_value")
# What NetCDF leaves in cells that were never written. Bytes have no such value.
_DEFAULT_FILL = {
    **{"float32": 9.969209968386869e36, "float64": 9.969209968386869e36},
    **{"int16": -32767, "int32": -2147483647, "int64": -9223372036854775806},
    **{"uint16": 65535, "uint32": 4294967295, "uint64": 18446744073709551614},
}
_USUAL_MARKERS = (-99999, -32768, -32767, -9999, -999, 9999, 32767, 65535, 99999)
_ABSURD = 20  # a gap of this many times the range of all the other values
_MOST_ODD_VALUES = 3


def with_gaps(layer: xr.DataArray) -> xr.DataArray:
    """Return a map in its own units, with NaN wherever its source declares a cell missing."""
    if layer.dtype.kind not in "fiu":
        return layer
    stored = _as_stored(layer)
    attrs = layer.attrs
    kind = np.dtype(layer.encoding.get("dtype", layer.dtype))
    missing = np.zeros(layer.shape, bool)
    for marker in _markers(layer, kind):
        missing |= np.isclose(stored, marker, rtol=1e-7 if kind.kind == "f" else 0, atol=0)
    scale = attrs.get("scale_factor", 1)
    offset = attrs.get("add_offset", 0)
    values = layer.values.astype(np.float64) * scale + offset
    for limit, is_beyond in zip(_valid_range(attrs), (np.less, np.greater), strict=True):
        if limit is not None:  # of a packed map in its stored numbers, unless written as decimals
            unpacked = kind.kind != "f" and np.asarray(limit).dtype.kind == "f"
            compared = values if unpacked else stored
            missing |= is_beyond(compared, limit) & ~np.isclose(compared, limit, rtol=1e-7, atol=0)
    return xr.DataArray(np.where(missing, np.nan, values), layer.coords, layer.dims, layer.name)


def _as_stored(layer: xr.DataArray) -> np.ndarray:
    """Undo the scaling that xarray applied on opening: markers refer to the file's numbers."""
    values = layer.values.astype(np.float64)
    packing = layer.encoding
    if packing.get("scale_factor", 1) == 1 and packing.get("add_offset", 0) == 0:
        return values
    stored = (values - packing.get("add_offset", 0)) / packing.get("scale_factor", 1)
    return np.asarray(stored if np.dtype(packing.get("dtype", "f")).kind == "f" else stored.round())


def _markers(layer: xr.DataArray, kind: np.dtype) -> list[float]:
    declared = [
        float(value)
        for key in _MARKERS
        for value in np.ravel(layer.attrs.get(key, []))
        if value is not None and is_numeral(str(value))
    ]
    has_fill = "_FillValue" in layer.attrs or layer.encoding.get("_FillValue") is not None
    from_netcdf = "dtype" in layer.encoding and "rasterio_dtype" not in layer.encoding
    if kind.name in _DEFAULT_FILL and (kind.kind == "f" or (from_netcdf and not has_fill)):
        declared.append(_DEFAULT_FILL[kind.name])
    return declared


def _valid_range(attrs: dict[Any, Any]) -> tuple[Any, Any]:
    both = np.ravel(attrs.get("valid_range", []))
    if len(both) == 2 and both.dtype.kind in "fiu":
        return both[0], both[1]
    low, high = (attrs.get(key) for key in ("valid_min", "valid_max"))
    return (None if isinstance(low, str) else low), (None if isinstance(high, str) else high)


def warn_of_absurd_values(grid: xr.Dataset, notes: list[str]) -> None:
    """Warn, once for each map, of values far from all the rest, such as an undeclared -9999."""
    for name, layer in grid.items():
        opening = f"The map {name!r} has values far from the rest:"
        if is_categorical(layer) or any(note.startswith(opening) for note in notes):
            continue
        values = layer.values[~np.isnan(layer.values)]
        distinct = np.unique(values)
        rest = _without_absurd(distinct)
        if len(odd := np.setdiff1d(distinct, rest, assume_unique=True)):
            announce(
                f"{opening} {some_of(f'{value:g}' for value in odd)} in "
                f"{np.isin(values, odd).sum():,} cell(s), beside {rest[0]:g} to {rest[-1]:g}. "
                "They would swamp its effect. If they stand for missing cells, make them empty "
                "or NaN, or declare them in the file.",
                notes,
            )


def _without_absurd(distinct: np.ndarray) -> np.ndarray:
    """Return sorted values less the few at either end that a wide gap cuts off."""
    most = max(_MOST_ODD_VALUES, len(distinct) // 50)
    steps = np.diff(distinct)
    # Each end is cut at its widest gap, or not at all.
    low = 1 + int(steps[:most].argmax()) if len(steps) else 0
    high = len(steps) - int(steps[::-1][:most].argmax()) if len(steps) else 1
    for start, stop in ((low, high), (low, len(distinct)), (0, high)):
        rest = distinct[start:stop]
        ends = (distinct[:start][-1:], distinct[stop:][:1])
        if 2 * len(rest) >= len(distinct) > 1 and all(
            _is_absurd(v, rest) for v in np.concatenate(ends)
        ):
            return rest
    return distinct


def _is_absurd(value: float, rest: np.ndarray) -> bool:
    gap = max(rest[0] - value, value - rest[-1])
    spread = rest[-1] - rest[0]
    if value in _USUAL_MARKERS or abs(value) > 1e30:
        return bool(gap > spread)
    return bool(spread > 0 and gap > _ABSURD * spread)
