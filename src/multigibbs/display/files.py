"""Writing output files whole or not at all."""

import os
from pathlib import Path

import pandas as pd

from multigibbs.errors import StoreError
from multigibbs.runtime.files import url_in_path

_FORMULA = r"^([=+\-@\t\r'])"


def csv_text(frame: pd.DataFrame) -> str:
    """Return CSV in which no cell is a formula to a spreadsheet. Drop one leading ' to undo it."""
    text = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]
    safe = {name: frame[name].str.replace(_FORMULA, r"'\1", regex=True) for name in text}
    # A spreadsheet set to split on semicolons or tabs would start a new cell there.
    safe = {
        name: cells.str.replace(r"([;\t]\s*)([=+\-@])", r"\1'\2", regex=True)
        for name, cells in safe.items()
    }
    return frame.assign(**safe).to_csv(index=False, lineterminator="\n")


def write_text(path: Path, text: str) -> None:
    """Write a file in UTF-8, whole or not at all."""
    write_bytes(path, text.encode())


def write_bytes(path: Path, content: bytes) -> None:
    """Replace a file in one step, so that a failure leaves the old one."""
    if url := url_in_path(path):
        raise StoreError(f"{url} is a URL. Write to a local file, and upload that.")
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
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
