"""Vectors that R saves as a recipe (ALTREP), such as ``1:n`` and ``as.character(numbers)``."""

import math
from typing import Any

import numpy as np

from multigibbs.geometry.pattern import MAX_POINTS
from multigibbs.readers.formats.r_objects import Node
from multigibbs.readers.formats.r_values import NA_REAL_BITS

_SEQUENCES = {"compact_intseq": np.int32, "compact_realseq": np.float64}
_LOW_BITS = 0xFFFFFFFF  # which tell NA from NaN, whatever arithmetic has done to the others
_DIGITS = 15


def expanded(recipe: str, state: Node) -> Any:
    """Return the values that a recipe makes of its state, or None if it is not known."""
    if recipe in _SEQUENCES:
        length, first, step = state.value
        if length > MAX_POINTS:  # it is no table's column, and may be larger than the memory
            return None
        return (first + step * np.arange(length)).astype(_SEQUENCES[recipe])
    if recipe == "deferred_string":
        numbers, penalty = state.value
        return None if numbers.value is None else _as_character(numbers.value, penalty.value[0])
    if recipe.startswith("wrap_"):
        return state.value[0].value
    return state.value if recipe.startswith("arrow::") else None


def _as_character(numbers: np.ndarray, penalty: int) -> np.ndarray:
    values = np.ma.getdata(numbers)
    distinct, codes = np.unique(values, return_inverse=True)
    if values.dtype.kind == "f":
        texts = [_real_as_text(number, penalty) for number in distinct.tolist()]
        is_na = np.isnan(values) & (values.view(np.int64) & _LOW_BITS == NA_REAL_BITS & _LOW_BITS)
    else:
        texts = [str(number) for number in distinct.tolist()]
        is_na = np.ma.getmaskarray(numbers)
    written = np.array(texts, object)[codes]
    written[is_na] = None
    return written


def _real_as_text(number: float, penalty: int) -> str:
    """R writes the shorter notation, after adding its option scipen to the scientific one."""
    if math.isnan(number):
        return "NaN"
    if math.isinf(number):
        return "Inf" if number > 0 else "-Inf"
    if number == 0:
        return "0"
    mantissa, exponent = f"{number:.{_DIGITS - 1}e}".split("e")
    whole, fraction = mantissa.rstrip("0").split(".")
    scientific = f"{whole}.{fraction}".rstrip(".") + f"e{exponent}"
    fixed = f"{number:.{max(len(fraction) - int(exponent), 0)}f}"
    return fixed if len(fixed) <= len(scientific) + penalty else scientific
