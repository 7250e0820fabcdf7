"""How many pairs of each kind a result has, as numbers and as phrases."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from multigibbs.display.tables import SIZE_AND_DISTANCE
from multigibbs.display.verdicts import MIXED, NEGATIVE, POSITIVE, UNTESTED, Verdicts

_SHOWN = 10


class Tally(NamedTuple):
    """How many pairs there are of each kind."""

    tested: int
    found: int
    positive: int
    negative: int
    mixed: int


def between_and_within(found: Verdicts) -> list[Tally]:
    """Count the pairs of different types, and those of a type with itself."""
    within = found.first == found.second
    tallies = []
    for verdict in (found.verdict[~within], found.verdict[within]):
        signs = [int((verdict == sign).sum()) for sign in (POSITIVE, NEGATIVE, MIXED)]
        tallies.append(Tally(int((verdict != UNTESTED).sum()), sum(signs), *signs))
    return tallies


def in_words(between: Tally, within: Tally) -> tuple[str, str, str]:
    """Return phrases for the pairs of different types, for their signs, and for the others."""
    return (
        f"{between.found:,} of {between.tested:,} pairs of different types",
        f"{between.positive:,} attract, {between.negative:,} repel, and {between.mixed:,} do "
        "both, at different distances.",
        f"{within.found:,} of {within.tested:,} types interact with their own kind",
    )


def about_the_untested(found: Verdicts) -> list[str]:
    """Return a sentence if any pair was not tested."""
    untested = (found.verdict == UNTESTED).sum()
    return [f"{untested:,} pairs could not be tested; their status says why."] if untested else []


def ranking(found: Verdicts) -> np.ndarray:
    """Order the rows: associations first, between types before within, then the strongest.

    Those have the largest sure sizes or, where rows have none, are specific and have the least p.
    """
    frame = found.frame
    if found.evidence in frame:
        weakness = frame[found.evidence].fillna(2)
    else:
        weakness = -frame.filter(regex=r"^beta_").abs().max(axis=1)
    follows = ~frame.get("specific", pd.Series(True, frame.index))
    lesser = follows if found.sizes is None else np.where(found.found, -found.sizes, 0)
    return np.lexsort((weakness, lesser, found.first == found.second, ~found.found))


def strongest(found: Verdicts, *columns: str) -> pd.DataFrame:
    """Return the first few associations: their types, sizes, and any of these ``columns``."""
    frame = found.frame
    sizes = SIZE_AND_DISTANCE if "reach" in frame else list(frame.filter(regex=r"^beta_\d+$"))
    wanted = [*frame.columns[:2], *sizes, *columns]
    rows = ranking(found)[: min(_SHOWN, found.found.sum())]
    table = frame.iloc[rows, frame.columns.isin(wanted)]
    return table if found.sizes is None else table.assign(size_at_least=found.sizes[rows])
