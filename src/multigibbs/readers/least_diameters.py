"""A table of each type's least diameter."""

from typing import Any

import numpy as np

from multigibbs.errors import InputError, some_of
from multigibbs.readers.formats.choosing import load_table
from multigibbs.readers.formats.content_kinds import Request
from multigibbs.readers.questions import advising_only
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.values import labels, looks_numeric, numbers


@advising_only()
def read_min_dbh(source: Any, column: str | None) -> dict[str, float]:
    """Read a table of types and their least diameters."""
    table = load_table(source, Request(lambda names: bool(columns.candidates(names, "type"))))
    names = (columns.candidates(list(table.frame), "type") or list(table.frame))[0]
    if "species_id" in table.frame:  # beside it, "species" is only the epithet
        names = "species_id"
    if column is None:
        sizes = [name for name in table.frame if name != names and looks_numeric(table.frame[name])]
        if len(sizes) != 1:
            raise InputError(
                f"In {table.name}, the diameters could be any of: {some_of(sizes, 20)}. Choose "
                "with --min-dbh-column."
            )
        column = sizes[0]
    limits = numbers(table, [columns.named_column(table, column, "--min-dbh-column")], None)[0]
    pairs = zip(labels(table.frame[names]), limits.tolist(), strict=True)
    return {name: limit for name, limit in pairs if not np.isnan(limit)}
