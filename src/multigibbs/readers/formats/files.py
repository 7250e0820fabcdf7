"""A user's file: whether it can be read, and its bytes, decompressed."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from multigibbs.errors import InputError
from multigibbs.readers.tables.table import empty_error

MAX_BYTES = 1_000_000_000
_PIECE_BYTES = 1 << 20
_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def existing_file(source: Any) -> Path:
    """Return the path of a file that is there and has something in it."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a file's path or a data frame, not a {type(source).__name__}.")
    path = Path(source).expanduser()
    if not path.is_file():
        if path.is_dir() and path.suffix == ".zarr":
            raise InputError(
                f"{path} is a Zarr store. Open it in Python, with anndata.read_zarr, spatialdata "
                "or xarray, and pass the table or the map."
            )
        if path.is_dir():
            raise InputError(
                f"{path} is a folder. Give the path of a file. To analyse all its tables together, "
                "use read_study (multigibbs study)."
            )
        raise InputError(f"{path} does not exist. Give the path of a file.")
    if not os.access(path, os.R_OK):
        raise InputError(f"{path} cannot be read. Check its permissions.")
    if path.stat().st_size == 0:
        raise empty_error(path.name)
    return path


def read_bytes(path: Path, most: int | None = None) -> bytes:
    """Return a file's content, decompressed; only its first whole lines if ``most`` is given."""
    with path.open("rb") as file:
        magic = file.read(6)
    opener = next((call for start, call in _OPENERS.items() if magic.startswith(start)), open)
    if magic.startswith(b"PK\x03\x04"):
        opener = _only_member
    try:
        with opener(path, "rb") as file:
            content = _read_up_to(file, most or MAX_BYTES + 1)
    except (EOFError, OSError, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path.name} is damaged or cut short ({error}). Fetch it again."
        ) from None
    check_size(path, len(content))
    return content


def _read_up_to(file: Any, size: int) -> bytes:
    """Read in pieces, since a call sets aside all that it is asked for, however short the file."""
    content = io.BytesIO()
    while piece := file.read(min(_PIECE_BYTES, size - content.tell())):
        content.write(piece)
    return content.getvalue()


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
