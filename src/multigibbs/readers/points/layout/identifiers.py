"""Identifiers that recur: of one tree met again, or of different ones numbered alike."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from multigibbs.readers.points.layout.rows import Rows, first_of_each
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.name_words import plain, suggests, vocabulary, words
from multigibbs.readers.tables.values import MISSING, factorised

_IDENTIFIERS = vocabulary(
    "id tag no nr num number tree stem individual ind indiv label cell object plant arbre baum",
    "árbol arvore placa key serial",
)
_INDEXES = ("obs_names", "index", "unnamed")  # what the readers call a table's unnamed index
_FIRST_LOOK = 2_000  # rows


def names_an_identifier(name: str) -> bool:
    """Tell ``cell_id`` and ``tree`` from ``cell_area`` and ``species_id``."""
    said = words(name)
    numbers = bool(said) and (said[-1] in _IDENTIFIERS | {"barcode"} or said[0] == "id")
    is_type = bool(columns.candidates([name], "type")) and plain(name) != "label"
    return (numbers or plain(name).endswith(("id", "tag"))) and not is_type


def has_a_tag_each(rows: Rows) -> bool:
    """Tell whether some column of identifiers gives nearly every position its own."""
    positions = rows.spots.max() + 1
    tags = (rows.column(name) for name in rows.table.frame if names_an_identifier(name))
    return any(len(factorised(cells)[1]) > 0.95 * positions for cells in tags)


def cell_identifiers(rows: Rows, taken: set[str]) -> pd.Series | None:
    """Return the column that names each cell, if there is one. A forest's would only take room."""
    if not rows.table.holds_cells:
        return None
    for name in rows.table.frame:
        if name not in taken and (name in _INDEXES or names_an_identifier(name)):
            cells = rows.column(name)
            if cells.head(_FIRST_LOOK).is_unique:
                return cells.reset_index(drop=True)
    return None


def identifier_codes(cells: pd.Series, unnamed_apart: bool = True) -> np.ndarray:
    """Return a code from 0 for each identifier. A row without one has a code of its own, or -1."""
    codes, distinct = factorised(cells)
    if not pd.api.types.is_numeric_dtype(distinct):
        distinct = pd.Series(distinct).astype(str).str.strip(" \t\u00a0\u200b")
        tidied = pd.factorize(distinct.mask(distinct.str.lower().isin(MISSING)))[0]
        codes = np.append(tidied, -1)[codes]
    if unnamed_apart:
        unnamed = codes < 0
        codes[unnamed] = len(distinct) + np.arange(unnamed.sum())
    return np.asarray(codes)


def recurring_identifiers(rows: Rows) -> Iterator[tuple[str, np.ndarray, bool]]:
    """Yield the columns of identifiers of which many recur, their codes, and if as one tree."""
    for name in rows.table.frame:
        if not (suggests(name, _IDENTIFIERS) or plain(name).endswith(("id", "tag"))):
            continue
        codes = identifier_codes(rows.column(name))
        first = first_of_each(codes)
        again = first != np.arange(len(rows))
        if again.mean() >= 0.15 and (~again).sum() >= 10:
            apart = np.hypot(*(rows.xy - rows.xy[first])[again].T)
            alike = (rows.types == rows.types[first])[again].mean()
            spacing = np.sqrt(rows.extent.prod() / (~again).sum())
            yield name, codes, bool(alike > 0.8 and np.median(apart) < spacing)
