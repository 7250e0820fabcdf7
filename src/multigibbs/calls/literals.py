"""Arguments' values, written as the Python that makes them."""

import math
import os
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from multigibbs.geometry.window import Window

ARRAY = "np.array"
_MOST_ITEMS = 1000  # as many as a curve has distances, or a pattern has types


class NotWritableError(Exception):
    """The value is too large to write out, or of a kind that has no literal."""


def literal(value: Any, call_that_read: Callable[[Any], str]) -> str:
    """Write a value. Any part of it that has no literal is left to ``call_that_read``."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, float) and not math.isfinite(value):
        return f"float('{value}')"
    if value is None or type(value) in (bool, int, float, str, range):
        return repr(value)
    if isinstance(value, Window) and value.crs is None:
        return repr(value.bounds) if value.is_rectangle else literal(value.polygon, call_that_read)
    if isinstance(value, shapely.Polygon | shapely.MultiPolygon):
        _refuse_large(shapely.count_coordinates(value))
        return repr(str(shapely.to_wkt(value, rounding_precision=-1)))
    if isinstance(value, np.ndarray):
        _refuse_large(value.size)
        return f"{ARRAY}({literal(value.tolist(), call_that_read)})"
    if type(value) in (dict, list, tuple):
        return _container(value, call_that_read)
    return call_that_read(value)


def _container(value: Any, call_that_read: Callable[[Any], str]) -> str:
    _refuse_large(len(value))
    items = [literal(each, call_that_read) for each in value]
    if isinstance(value, dict):
        entries = [literal(each, call_that_read) for each in value.values()]
        listed = ", ".join(f"{key}: {entry}" for key, entry in zip(items, entries, strict=True))
        return f"{{{listed}}}"
    listed = ", ".join(items)
    if isinstance(value, list):
        return f"[{listed}]"
    return f"({listed},)" if len(items) == 1 else f"({listed})"


def _refuse_large(size: int) -> None:
    if size > _MOST_ITEMS:
        raise NotWritableError
