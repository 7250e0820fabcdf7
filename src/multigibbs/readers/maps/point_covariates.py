"""Covariates with a value at each point: a pattern's own columns, and maps looked up there."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from multigibbs.errors import InputError, announce, some_of
from multigibbs.geometry.maps import sample_maps
from multigibbs.geometry.pattern import Pattern, columns_of
from multigibbs.readers.maps.covariates import INTERCEPT, check_terms, prepare_maps
from multigibbs.readers.maps.grids import MAX_LEVELS
from multigibbs.readers.maps.read_maps import listed

_MOST_CODES = 12  # whole numbers with no more values than this are taken for categories


def covariates_at_points(
    pattern: Pattern, covariates: Any, notes: list[str]
) -> tuple[tuple[str, ...], np.ndarray]:
    """Return the terms' names and values, (n, q) float32, the intercept first; NaN where unknown.

    Numbers are standardised. Categories give an indicator for each level but the commonest.
    """
    terms: dict[str, np.ndarray] = {}
    columns = columns_of(pattern)
    sources = []
    is_none = covariates is None or (isinstance(covariates, list | tuple) and not covariates)
    for each in [] if is_none else listed(covariates):
        if isinstance(each, str) and each in columns:
            terms |= _terms_of(each, columns[each], notes)
        elif isinstance(each, str) and not Path(each).expanduser().is_file():
            raise InputError(
                f"The covariate {each!r} is no file, and no column that the pattern kept "
                f"({some_of(columns) or 'it has none'}). To use a column of the table, "
                f"read it with read_pattern(keep=[{each!r}])."
            )
        else:
            sources.append(each)
    maps = prepare_maps(sources or None, pattern.window, notes)
    if maps is not None:
        if shared := [name for name in maps if name in terms]:
            raise InputError(f"{some_of(shared)} is both a column and a map. Rename one.")
        values = sample_maps(maps, pattern.xy + pattern.window.origin)
        terms |= dict(zip(map(str, maps), values, strict=True))
    check_terms(terms)
    stacked = np.array([np.ones(len(pattern), np.float32), *terms.values()], np.float32)
    return (INTERCEPT, *terms), np.ascontiguousarray(stacked.T)


def _terms_of(name: str, column: pd.Series, notes: list[str]) -> dict[str, np.ndarray]:
    counts = column.value_counts().loc[lambda found: found > 0].sort_index()
    if len(counts) == 0:
        raise InputError(f"The column {name!r} has no value. Fill it or leave it out.")
    if len(counts) == 1:
        cure = " Fill its empty cells to make them a category." if column.isna().any() else ""
        announce(f"The column {name!r} has only one value, and is left out.{cure}", notes)
        return {}
    if column.dtype == float and not _holds_codes(name, counts.index.to_numpy(), notes):
        return {name: ((column - column.mean()) / column.std(ddof=0)).to_numpy(np.float32)}
    if len(counts) > MAX_LEVELS:
        raise InputError(
            f"The column {name!r} has {len(counts):,} categories and the limit is {MAX_LEVELS}. "
            "Merge some, or leave it out."
        )
    known = column.notna()
    spelled = ".0f" if column.dtype == float else ""
    return {
        f"{name}={level:{spelled}}": np.where(known, column == level, np.nan).astype(np.float32)
        for level in counts.index.drop(counts.idxmax())
    }


def _holds_codes(name: str, values: np.ndarray, notes: list[str]) -> bool:
    """Tell whether a column's distinct numbers stand for categories, and say so if in doubt."""
    if len(values) > MAX_LEVELS or (values != values.round()).any():
        return False
    if len(values) > _MOST_CODES:
        announce(
            f"The column {name!r} is taken as a number. If its {len(values)} values are codes, "
            "make it a pandas category (--categorical).",
            notes,
        )
    elif len(values) > 2:
        announce(f"The {len(values)} whole numbers in {name!r} are taken as categories.", notes)
    return len(values) <= _MOST_CODES
