"""The reasons for which rows are dropped, each of them counted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from multigibbs.errors import InputError, announce, some_of
from multigibbs.geometry.window import Window
from multigibbs.readers import columns
from multigibbs.readers.table import Table
from multigibbs.readers.values import is_missing, labels

_ALIVE = {"a", "alive", "live", "living", "l", "ab", "ad", "ar", "as", "true", "yes", "y"}
_NOT_ALIVE = {
    *("d", "dead", "stem dead", "p", "prior", "g", "gone", "m", "missing", "lost_stem"),
    *("broken below", "false", "no", "n"),
}
_SUMMARIES = ("total", "totals", "grand total", "mean", "average")


@dataclass
class Sieve:
    """The rows still kept. A row is counted under the first reason that drops it."""

    kept: np.ndarray
    dropped: dict[str, int]

    def drop(self, unwanted: np.ndarray, reason: str) -> None:
        """Drop the rows that a mask marks."""
        if count := int((self.kept & unwanted).sum()):
            self.dropped[reason] = count
            self.kept = self.kept & ~unwanted

    def account(self, source: str, notes: list[str]) -> None:
        """Announce what was dropped, and refuse a table of which nothing is left."""
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in self.dropped.items())
        if not self.kept.any():
            raise InputError(
                f"No row of {source} is left: {reasons}. Check the window, its unit and the "
                "filters."
            )
        if self.dropped:
            kept = f"{self.kept.sum():,} of {len(self.kept):,}"
            announce(f"Kept {kept} rows. Dropped: {reasons}.", notes)


def keep_one_sample(table: Table, where: Mapping[str, Any], rows: Sieve) -> None:
    """Keep the rows that match ``where``, and refuse a mixture of images or censuses."""
    chosen = []
    for given, value in where.items():
        chosen.append(name := columns.named_column(table, given, "where= (--where)"))
        wanted = labels(
            pd.Series(list(value) if isinstance(value, list | tuple | set) else [value])
        )
        matches = labels(table.frame[name]).isin(wanted).to_numpy()
        rows.drop(~matches, f"with another {name}")
    for name in columns.candidates(list(table.frame), "sample"):
        samples = labels(table.frame[name])[rows.kept]
        samples = samples[~is_missing(samples)].unique()
        if len(samples) > 1 and name not in chosen:
            raise InputError(
                f"{table.name} mixes {len(samples)} values of {name!r} ({some_of(samples)}), whose "
                f"points would be laid over each other. Choose with where={{{name!r}: "
                f"{samples[0]!r}}} (--where '{name}={samples[0]}')."
            )


def keep_living(table: Table, column: str, rows: Sieve) -> None:
    """Keep the living, and refuse a status that is not known."""
    status = labels(table.frame[column]).str.lower()
    alive, unknown = status.isin(_ALIVE).to_numpy(), is_missing(status).to_numpy()
    strange = status[rows.kept & ~alive & ~unknown & ~status.isin(_NOT_ALIVE).to_numpy()]
    if len(strange):
        raise InputError(
            f"Column {column!r} of {table.name} has values that are not known as alive or dead: "
            f"{some_of(strange.unique())} (first on line {strange.index[0]}). Name the living with "
            f"where= (--where '{column}=VALUE'), or ignore the column with status='' (--status '')."
        )
    rows.drop(unknown, "without a status")
    rows.drop(~alive, "not alive")


def keep_placed(
    x: np.ndarray, y: np.ndarray, types: pd.Series, window: Window | None, rows: Sieve
) -> None:
    """Keep the rows that are points of some type in the window."""
    if types.iloc[-1].lower().rstrip(":") in _SUMMARIES and (types == types.iloc[-1]).sum() == 1:
        rows.drop(np.arange(len(types)) == len(types) - 1, "of totals")
    rows.drop(np.isnan(x) | np.isnan(y), "without coordinates")
    rows.drop((types == "").to_numpy(), "without a type")
    if window is not None:
        inside = window.contains(window.to_local(np.nan_to_num(np.column_stack([x, y]))))
        rows.drop(~inside, "outside the window")


def keep_main_stems(tree: pd.Series, diameter: list[np.ndarray], rows: Sieve) -> None:
    """Keep each tree's thickest stem, or without diameters its first."""
    candidates = np.flatnonzero(rows.kept & ~is_missing(tree).to_numpy())
    if diameter:
        thickness = np.nan_to_num(diameter[0][candidates], nan=-np.inf)
        candidates = candidates[np.argsort(-thickness, kind="stable")]
    extra = np.zeros(len(tree), bool)
    extra[candidates] = tree.iloc[candidates].duplicated().to_numpy()
    rows.drop(extra, "further stems of a tree")


def keep_large(types: pd.Series, diameter: np.ndarray, min_dbh: Any, rows: Sieve) -> None:
    """Keep the trees that reach one least diameter, or that of their type."""
    try:
        if hasattr(min_dbh, "items"):
            by_type = {str(name): float(limit) for name, limit in min_dbh.items()}
            limits = types.map(by_type).to_numpy(np.float64)
        else:
            limits = np.full(len(types), float(min_dbh))
    except (TypeError, ValueError):
        raise InputError("min_dbh must be a number, or a mapping of type to number.") from None
    rows.drop(np.isnan(limits), "of a type with no minimum diameter")
    rows.drop(np.isnan(diameter), "without a diameter")
    rows.drop(diameter < limits, "below the minimum diameter")


def handle_rare(
    types: pd.Series, min_count: int, pool: str | None, rows: Sieve, notes: list[str]
) -> pd.Series:
    """Drop or pool the types with too few points, and return the types as they now are."""
    counts = types[rows.kept].value_counts()
    rare = counts[counts < min_count]
    is_rare = types.isin(rare.index).to_numpy()
    if pool is None:
        rows.drop(is_rare, f"of a type with fewer than {min_count} points")
    elif pool in counts.index.difference(rare.index):
        raise InputError(f"{pool!r} is already a type. Give pool_rare (--pool-rare) a new name.")
    elif len(rare):
        announce(f"{rare.sum():,} points of {len(rare)} rare types are pooled as {pool!r}.", notes)
        return types.mask(is_rare, pool)
    return types
