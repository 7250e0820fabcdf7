"""Delimited text as people save it, with any usual separator and titles above the header."""

import csv
import io
import re
from pathlib import Path

import pandas as pd

from multigibbs.errors import InputError
from multigibbs.readers.formats.encodings import decode
from multigibbs.readers.formats.files import check_size, read_bytes
from multigibbs.readers.formats.headers import HEADER_LINES, find_header
from multigibbs.readers.tables.table import IsHeader, Table, check_rows, empty_error, from_cells

WHITESPACE = " "
_SEPARATORS = (",", ";", "\t", "|", WHITESPACE)
_SEPARATOR_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", WHITESPACE: "spaces"}


def read(path: Path, is_header: IsHeader, encoding: str | None, most_bytes: int | None) -> Table:
    """Return the file's table, or the rows in its first ``most_bytes``."""
    check_size(path, path.stat().st_size)
    content = read_bytes(path, most_bytes)
    name = path.name
    partial = len(content) == most_bytes
    decoded, used, guess = decode(content, name, encoding, partial)
    if not decoded.strip():
        raise empty_error(name)
    check_rows(name, decoded.count("\n") - HEADER_LINES)
    header, cells, separator = _split(decoded, name, is_header)
    described = f"text in {used}, separated by {_SEPARATOR_NAMES.get(separator, repr(separator))}"
    found = from_cells(header, cells, name, described)
    found.separator = separator
    found.partial = partial
    found.guess = guess
    return found


def _fields(line: str, separator: str) -> list[str]:
    try:
        line = line.strip().replace("\t", " ") if separator == WHITESPACE else line
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _split(text: str, name: str, is_header: IsHeader) -> tuple[list[str], pd.DataFrame, str]:
    """Return the header, the cells as text indexed by line number, and the separator."""
    lines = text[:200_000].split("\n")[:HEADER_LINES]
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)
    separators = (declared[1],) if declared else _SEPARATORS
    layouts = [[_fields(line, separator) for line in lines] for separator in separators]
    way, line = find_header(layouts, is_header)
    separator = separators[way]
    header = layouts[way][line]
    below = layouts[way][line + 1 :]
    filled = [(row, raw) for row, raw in zip(below, lines[line + 1 :], strict=True) if any(row)]
    # R's write.table puts quoted row names under no heading.
    if filled and all(len(row) == len(header) + 1 and row[-1] for row, _ in filled):
        header = ["", *header] if all(raw[0] == '"' for _, raw in filled) else header
    body = [*text.split("\n", line + 1), ""][line + 1]
    width = max([len(header), *map(len, below)]) + 1
    try:
        cells = pd.read_csv(
            io.StringIO(separator.join(['""'] * width) + "\n" + body),
            sep=r"\s+" if separator == WHITESPACE else separator,
            header=None,
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        ).iloc[1:]
    except pd.errors.ParserError as error:
        where = re.search(r"(?:line|row) (\d+)", str(error))
        raise InputError(
            f"{name} cannot be split into columns near line {line + int(where[1]) if where else 1}:"
            " a row has too many separators, or a quotation mark is never closed. Mend that row."
        ) from None
    cells.index += line + 1
    cells = cells.fillna("")
    extra = (cells.iloc[:, len(header) :] != "").any(axis=1)
    if extra.any():
        raise InputError(
            f"Line {extra.idxmax()} of {name} has more fields than its header's {len(header)}. "
            f"Put quotation marks round values that contain {separator!r}, or mend the header."
        )
    return header, cells.iloc[:, : len(header)], separator
