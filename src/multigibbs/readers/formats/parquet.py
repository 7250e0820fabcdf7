"""Parquet files."""

from pathlib import Path

import pandas as pd

from multigibbs.readers.table import IsHeader, Table, check_rows, from_frame


def read(path: Path, is_header: IsHeader) -> dict[str, Table]:
    """Return the file's one table."""
    import pyarrow.parquet

    check_rows(path.name, pyarrow.parquet.read_metadata(path).num_rows)
    return {path.stem: from_frame(pd.read_parquet(path), path.name, "Parquet")}
