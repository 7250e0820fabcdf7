"""Checks on what is given for each point: its coordinates, its type and further columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from multigibbs.errors import InputError

MAX_TYPES = 1_000


def as_coordinates(values: ArrayLike, name: str) -> np.ndarray:
    """Return finite numbers, shape (n,)."""
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}.") from None
    if array.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, not of shape {array.shape}.")
    if not np.isfinite(array).all():
        raise InputError(
            f"{int((~np.isfinite(array)).sum()):,} values of {name} are missing or infinite. "
            "Remove those points, or use read_pattern, which drops and counts them."
        )
    return array


def one_per_point(values: Any, name: str, count: int) -> Any:
    """Return ``values`` if they have shape (count,)."""
    if np.shape(values) != (count,):
        raise InputError(
            f"{name} has shape {np.shape(values)}, and there are {count:,} points. Give one value "
            "per point."
        )
    return values


def as_columns(given: Any, count: int) -> pd.DataFrame:
    """Return a frame in which each column holds floats, or categories of text."""
    if given is not None and not isinstance(given, pd.DataFrame | Mapping):
        raise InputError("columns must be a DataFrame, or map names to one value per point.")
    columns = {}
    for name, values in () if given is None else given.items():
        cells = pd.Series(one_per_point(values, f"The column {name!r}", count)).infer_objects()
        if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
            numbers = cells.to_numpy(np.float64, na_value=np.nan)
            columns[str(name)] = np.where(np.isfinite(numbers), numbers, np.nan)
        else:
            codes, distinct = pd.factorize(cells)
            columns[str(name)] = pd.Categorical(np.array([*map(str, distinct), None])[codes])
    return pd.DataFrame(columns, pd.RangeIndex(count))


def encode_types(labels: np.ndarray) -> tuple[tuple[str, ...], np.ndarray]:
    """Return the sorted names, and each point's place among them."""
    codes, distinct = pd.factorize(labels)
    if (codes < 0).any():
        raise InputError(
            f"{int((codes < 0).sum()):,} points have no type. Give them one, or use read_pattern, "
            "which drops and counts them, and keeps a species called NA."
        )
    if len(distinct) > MAX_TYPES:
        raise InputError(
            f"There are {len(distinct):,} types and the limit is {MAX_TYPES:,}. Check that the "
            "labels are species and not tags, or drop or pool the rare ones."
        )
    names, order = np.unique(
        np.array([str(label) for label in distinct], object), return_inverse=True
    )
    return tuple(names), order[codes].astype(np.int32)
