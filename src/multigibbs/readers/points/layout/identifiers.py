"""Identifiers that recur: of one tree met again, or of different ones numbered alike."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from multigibbs.readers.points.layout.rows import Rows, first_of_each
from multigibbs.readers.tables.name_words import plain, suggests, vocabulary
from multigibbs.readers.tables.values import MISSING, factorised

_IDENTIFIERS = vocabulary(
    "id tag no nr num number tree stem individual ind indiv label cell object plant arbre baum",
    "árbol arvore placa key serial",
)


def identifier_codes(cells: pd.Series) -> np.ndarray:
    """Return a code from 0 for each identifier. A row without one has a code of its own."""
    codes, distinct = factorised(cells)
    if not pd.api.types.is_numeric_dtype(distinct):
        distinct = pd.Series(distinct).astype(str).str.strip(" \t\u00a0\u200b")
        tidied = pd.factorize(distinct.mask(distinct.str.lower().isin(MISSING)))[0]
        codes = np.append(tidied, -1)[codes]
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
