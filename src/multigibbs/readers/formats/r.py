"""R's data files."""

import warnings
from pathlib import Path

import pandas as pd

from multigibbs.readers.table import IsHeader, Table, from_frame


def read(path: Path, is_header: IsHeader) -> dict[str, Table]:
    """Return the file's data frames by name."""
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about R classes, such as tibbles, that need no converter
        content = rdata.read_rda(path, default_encoding="utf-8")
    objects = content if isinstance(content, dict) else {path.stem: content}
    return {
        str(key): from_frame(value, path.name, f"R data frame {str(key)!r}")
        for key, value in objects.items()
        if isinstance(value, pd.DataFrame)
    }
