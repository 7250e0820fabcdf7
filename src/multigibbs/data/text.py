"""Delimited text as people save it: any compression, usual encoding, separator and line ending."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from multigibbs.errors import InputError

MAX_BYTES = 1_000_000_000
HEADER_LINES = 60  # how far down the header is looked for
WHITESPACE = " "
_SEPARATORS = (",", ";", "\t", "|", WHITESPACE)
_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
GUESSED_ENCODING = "windows-1252"


def read_bytes(path: Path, most: int | None = None) -> bytes:
    """Return a file's content, decompressed; only its first whole lines if ``most`` is given."""
    with path.open("rb") as file:
        magic = file.read(6)
    opener = next((call for start, call in _OPENERS.items() if magic.startswith(start)), open)
    if magic.startswith(b"PK\x03\x04"):
        opener = _only_member
    try:
        with opener(path, "rb") as file:
            content: bytes = file.read(most or MAX_BYTES + 1)
    except (EOFError, OSError, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path.name} is damaged or cut short ({error}). Fetch it again."
        ) from None
    check_size(path, len(content))
    return content


def check_size(path: Path, size: int) -> None:
    """Refuse a file past the limit."""
    if size > MAX_BYTES:
        raise InputError(
            f"{path.name} holds more than the limit of {MAX_BYTES / 1e9:g} GB. Save only the "
            "columns that are needed, or save it as Parquet."
        )


def _only_member(path: Path, mode: str) -> Any:
    archive = zipfile.ZipFile(path)
    names = [name for name in archive.namelist() if not name.startswith("__") and name[-1] != "/"]
    if len(names) != 1:
        raise InputError(f"{path.name} holds {len(names)} files. Unpack it and give one of them.")
    return archive.open(names[0])


def decode(content: bytes, name: str, encoding: str | None, partial: bool) -> tuple[str, str]:
    """Return the text, with line feeds for line endings, and the encoding that gave it."""
    marked = next((codec for mark, codec in _MARKS.items() if content.startswith(mark)), None)
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if encoding or marked:
        candidates = [marked or encoding or ""]
    elif max(even, odd) > min(len(content), 400) / 4:
        candidates = ["utf-16-be" if even > odd else "utf-16-le"]
    else:
        candidates = ["utf-8", GUESSED_ENCODING]
    for candidate in candidates:
        try:
            text = codecs.getincrementaldecoder(candidate)().decode(content, final=not partial)
        except LookupError:
            raise InputError(f"There is no encoding {encoding!r}. Try utf-8 or cp1252.") from None
        except UnicodeError as error:
            if candidate == "utf-8" and len(candidates) > 1:
                _refuse_mixed(content, name, getattr(error, "start", 0))
            continue
        if "\0" in text.rstrip("\0"):
            break
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        text = text[: text.rfind("\n")] if partial else text
        return text.lstrip("\ufeff").rstrip("\0\x1a"), candidate
    raise InputError(
        f"{name} is not text in {' or '.join(candidates)}. If it is a table, name its encoding "
        "with encoding= (--encoding), or save it as UTF-8."
    )


def _refuse_mixed(content: bytes, name: str, stray: int) -> None:
    """A file that is mostly valid UTF-8 would be garbled throughout by another encoding."""
    lenient = content[:1_000_000].decode("utf-8", "replace")
    if len(re.findall("[^\x00-\x7f]", lenient)) > 5 * lenient.count("\ufffd") > 0:
        line = content.count(b"\n", 0, stray) + 1
        raise InputError(
            f"{name} is UTF-8 but for a stray byte on line {line}. Retype that line, or name the "
            "file's encoding with encoding= (--encoding)."
        )


def _fields(line: str, separator: str) -> list[str]:
    try:
        line = line.strip().replace("\t", " ") if separator == WHITESPACE else line
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def find_header(
    layouts: Sequence[list[list[str]]], is_header: Callable[[list[str]], bool]
) -> tuple[int, int]:
    """Return which way of splitting the first lines shows the header, and on which line.

    Where no line has the wanted columns, it is the first line as wide as most others.
    """
    named = [
        (line, way)
        for way, rows in enumerate(layouts)
        for line, row in enumerate(rows)
        if is_header(row)
    ]

    def misfit(line: int, way: int) -> bool:
        """A title may mention x and y, but the rows under it do not split as it does."""
        widths = [len(row) for row in layouts[way][line + 1 :] if any(row)]
        return 2 * sum(abs(n - len(layouts[way][line])) > 1 or n < 2 for n in widths) > len(widths)

    if named:
        line, way = min(named, key=lambda place: (misfit(*place), place))
        return way, line
    widths = [[sum(map(bool, row)) for row in rows] for rows in layouts]
    usual = [(Counter(w for w in each if w > 1).most_common(1) or [(1, 0)])[0] for each in widths]
    way = max(range(len(usual)), key=lambda n: (usual[n][1], -n))
    return way, next((n for n, width in enumerate(widths[way]) if width >= usual[way][0]), 0)


def split_text(
    text: str, name: str, is_header: Callable[[list[str]], bool]
) -> tuple[list[str], pd.DataFrame, str]:
    """Return the header, the cells as text indexed by line number, and the separator."""
    lines = text[:200_000].split("\n")[:HEADER_LINES]
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)
    separators = (declared[1],) if declared else _SEPARATORS
    layouts = [[_fields(line, separator) for line in lines] for separator in separators]
    way, line = find_header(layouts, is_header)
    separator, header, below = separators[way], layouts[way][line], layouts[way][line + 1 :]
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
