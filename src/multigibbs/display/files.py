"""Writing output files whole or not at all."""

from pathlib import Path
from uuid import uuid4

import numpy as np
import pandas as pd

from multigibbs.errors import StoreError
from multigibbs.runtime.files import url_in_path

_FORMULA = r"^([=+\-@\t\r'])"


def csv_text(frame: pd.DataFrame) -> str:
    """Return CSV in which no cell is a formula to a spreadsheet. Drop one leading ' to undo it."""
    text = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]
    safe = {name: _as_plain_text(frame[name]) for name in text}
    # A cell is quoted for a line break only if the rows end in it, so they first end in both.
    pieces = frame.assign(**safe).to_csv(index=False, lineterminator="\r\n").split('"')
    pieces[::2] = [unquoted.replace("\r\n", "\n") for unquoted in pieces[::2]]
    return '"'.join(pieces)


def _as_plain_text(cells: pd.Series) -> np.ndarray:
    """Each distinct value is looked at once, since a table of points repeats a few."""
    codes, distinct = pd.factorize(cells)
    safe = pd.Series(np.asarray(distinct, object), dtype=object)
    safe = safe.str.replace(_FORMULA, r"'\1", regex=True)
    # A spreadsheet set to split on semicolons or tabs would start a new cell there.
    safe = safe.str.replace(r"([;\t]\s*)([=+\-@])", r"\1'\2", regex=True)
    return np.append(safe.to_numpy(object), "")[codes]


def write_text(path: Path, text: str) -> None:
    """Write a file in UTF-8, whole or not at all."""
    write_bytes(path, text.encode())


def write_bytes(path: Path, content: bytes) -> None:
    """Replace a file in one step, so that a failure leaves the old one."""
    if url := url_in_path(path):
        raise StoreError(f"{url} is a URL. Write to a local file, and upload that.")
    partial = path.with_name(f".{path.name}.{uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise StoreError(
            f"Cannot write {path}: {error.strerror}. Free some space or choose another place."
        ) from error
