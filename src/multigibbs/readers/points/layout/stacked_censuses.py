"""Several censuses in one table, seen from positions or identifiers that recur."""

import re

import numpy as np
import pandas as pd

from multigibbs.readers.points.layout.identifiers import recurring_identifiers
from multigibbs.readers.points.layout.rows import Rows, combined, first_of_each
from multigibbs.readers.tables.columns import TIMES
from multigibbs.readers.tables.name_words import suggests, vocabulary
from multigibbs.readers.tables.values import Coded, years_of

# What differs between the stems of a tree, which stand at one position too.
_OF_STEMS = vocabulary(
    "stem stems trunk shoot sprout branch ramet bole tige tallo fuste stamm main primary multi",
    "class size crown canopy dbh diameter height hom pom codes status condition",
)
_SHUFFLES = 12


def find_census(rows: Rows, passed_over: set[str]) -> tuple[str, Coded, str] | None:
    """Return the column that tells censuses apart, its labels, and what recurs between them."""
    some = rows.strip
    keys = {"positions": some.spots}
    keys |= {f"values of {n!r}": codes for n, codes, same in recurring_identifiers(some) if same}
    for what, key in keys.items():
        if (np.bincount(key)[key] > 1).mean() < 0.3:
            continue
        dated = [name for name in rows.table.frame if suggests(name, TIMES)]
        names = [name for name in dict.fromkeys(some.few_valued + dated) if name not in passed_over]
        found = [name for name in names if _repeats_the_trees(some, name, key)]
        if found:
            name = min(found, key=lambda name: _preference(some, name))
            return name, occasions(rows, name), what
    return None


def occasions(rows: Rows, name: str) -> Coded:
    """A census takes many days, so dates count by their year, where there are several."""
    values = rows.coded(name)
    years = years_of(rows.table, name, values.names)
    if years is None or len(values.present()) <= 12 or len(set(years) - {""}) < 2:
        return values
    merged, names = pd.factorize(years)
    return Coded(merged[values.codes], names)


def is_of_time(rows: Rows, name: str) -> bool:
    """Tell whether a column's name or its values are those of times."""
    return suggests(name, TIMES) or _are_years(rows.coded(name)) or rows.has_dates(name)


def _are_years(values: Coded) -> bool:
    return all(re.fullmatch(r"(19|20)\d\d", label) for label in values.present())


def _preference(rows: Rows, name: str) -> tuple[bool, bool, int]:
    return not is_of_time(rows, name), rows.has_dates(name), len(rows.coded(name).present())


def _repeats_the_trees(rows: Rows, name: str, key: np.ndarray) -> bool:
    """Tell whether a column's values take turns at each key, more than they would by chance."""
    values = occasions(rows, name)
    of_time = is_of_time(rows, name)
    if len(values.present()) < 2 or (not of_time and suggests(name, _OF_STEMS)):
        return False
    known = ~values.missing()[values.codes]
    key = key[known]
    labels = values.codes[known]
    if not of_time and (len(values.present()) > 100 or _shared_by_largest_two(key, labels) < 0.6):
        return False
    observed = _keys_taken_in_turns(key, labels)
    keys = len(np.unique(key))
    if observed < 0.15 * keys:
        return False
    if _are_years(values) and observed == keys >= 5:  # too plain to need many rows
        return True
    rng = np.random.default_rng(0)
    chance = np.mean([_keys_taken_in_turns(key, rng.permutation(labels)) for _ in range(_SHUFFLES)])
    spread = np.sqrt(max(chance * (1 - chance / keys), 1))
    return bool(observed - chance > max(0.2 * observed, 3.3 * spread))


def _keys_taken_in_turns(key: np.ndarray, labels: np.ndarray) -> int:
    """Count the keys that come under several labels, equally often under each."""
    both = combined(key, labels)
    times = np.bincount(both)[both]
    uneven = np.bincount(key, times != times[first_of_each(key)]) > 0
    return int(np.count_nonzero(~uneven & (np.bincount(key, times < np.bincount(key)[key]) > 0)))


def _shared_by_largest_two(key: np.ndarray, labels: np.ndarray) -> float:
    """Censuses share most of their trees, whereas few trees have a second stem."""
    second, first = np.argsort(np.bincount(labels), kind="stable")[-2:]
    return float(np.isin(key[labels == first], key[labels == second]).mean())
