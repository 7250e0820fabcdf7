"""The text of an ESRI ASCII grid. GDAL would read any word as 0, and count no values."""

import math
import re
from typing import NamedTuple

import numpy as np

from multigibbs.errors import InputError
from multigibbs.geometry.maps import check_cells
from multigibbs.readers.tables.values import MISSING

START = re.compile(r"\s*n(cols|rows)\s+\d+\s+n(rows|cols)\s", re.IGNORECASE)
_SETTING = re.compile(r"\s*([A-Za-z_]{2,})[ \t]+(\S+)")
_KEYS = re.compile(r"ncols|nrows|[xy]llc\w+|cellsize|d[xy]|nodata\w*|byteorder", re.IGNORECASE)
_NOT_A_NUMBER = re.compile(r"[-+]?1\.#\w+")  # as old Windows programs write it


class Grid(NamedTuple):
    """A grid's values, with the top row first and NaN in gaps, and the header that places it."""

    header: str
    values: np.ndarray


def parse(text: str, name: str) -> Grid:
    """Check a grid's values against its header, and return them."""
    text = text.rstrip("\x1a\0")
    settings = {}
    start = 0
    while (setting := _SETTING.match(text, start)) and _KEYS.fullmatch(setting[1]):
        settings[setting[1].lower()] = setting[2]
        start = setting.end()
    rows = int(settings["nrows"])
    columns = int(settings["ncols"])
    check_cells(rows * columns, name)
    marks = [settings.pop(key) for key in list(settings) if key.startswith("nodata")]
    lines = {
        number: _numbers(line.replace(",", ".").split(), marks, number, name)
        for number, line in enumerate(text[start:].splitlines(), text.count("\n", 0, start) + 1)
        if line.strip()
    }
    _check_counts(lines, rows, columns, name)
    values = np.concatenate(list(lines.values())).reshape(rows, columns)
    for mark in marks:
        values[values == _number(mark.replace(",", "."))] = np.nan
    return Grid("".join(f"{key} {value}\n" for key, value in settings.items()), values)


def _number(word: str) -> float | None:
    try:
        return float(word)
    except ValueError:
        return math.nan if word.lower() in MISSING or _NOT_A_NUMBER.fullmatch(word) else None


def _numbers(words: list[str], marks: list[str], line: int, name: str) -> np.ndarray:
    try:
        return np.array(words, np.float64)
    except ValueError:
        values = [math.nan if word in marks else _number(word) for word in words]
    if None in values:
        raise InputError(
            f"Line {line} of {name} has {words[values.index(None)]!r:.40}, which is not a number. "
            "Correct it, or write NA for a gap."
        )
    return np.array(values)


def _check_counts(lines: dict[int, np.ndarray], rows: int, columns: int, name: str) -> None:
    """Rows may run over several lines. Where there is a line for each, it must be whole."""
    cure = "Mend the values, or ncols and nrows in its header."
    uneven = [number for number, values in lines.items() if len(values) != columns]
    if uneven and len(lines) == rows:
        raise InputError(
            f"Line {uneven[0]} of {name} has {len(lines[uneven[0]]):,} values, but the grid has "
            f"{columns:,} columns. {cure}"
        )
    if (count := sum(map(len, lines.values()))) != rows * columns:
        raise InputError(
            f"{name} has {count:,} values, but {rows:,} rows of {columns:,} need "
            f"{rows * columns:,}. {cure}"
        )
