"""Cutting a table into its samples, and what each sample's rows have in common."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import pandas as pd

from multigibbs.errors import InputError, some_of
from multigibbs.readers.points.builder import PatternBuilder
from multigibbs.readers.points.further_columns import kept_values
from multigibbs.readers.points.layout.rows import first_of_each
from multigibbs.readers.questions import Cure, ask
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.name_words import suggests
from multigibbs.readers.tables.table import Table
from multigibbs.readers.tables.values import Coded, categories, coded, factorised

_FIRST_LOOK = 2_000  # rows, in which most columns are already seen to vary


@dataclass(frozen=True)
class Samples:
    """The samples in the kept rows of one table."""

    table: Table
    columns: list[str]  # that tell them apart; none if the table is one sample
    places: np.ndarray  # of those rows
    labels: Coded  # each of those rows' sample, in order of first appearance

    @cached_property
    def constant(self) -> list[str]:
        """The columns that have one value in each sample."""
        return [name for name in self.table.frame if self._first_odd_row(name) is None]

    def rows(self) -> dict[str, np.ndarray]:
        """Return each sample's places in the table."""
        in_order = self.places[np.argsort(self.labels.codes, kind="stable")]
        return dict(
            zip(
                self.labels.names,
                np.split(in_order, self.labels.counts().cumsum()[:-1]),
                strict=True,
            )
        )

    def first_rows(self) -> pd.DataFrame:
        """Return the constant columns' cells, a row per sample."""
        return self.table.frame[self.constant].iloc[self.places[np.unique(self._firsts)]]

    def require_constant(self, given: str) -> None:
        """Refuse a unit or a group that changes within a sample."""
        for name in columns.spelled_as(list(self.table.frame), given)[:1]:
            if (odd := self._first_odd_row(name)) is not None:
                sample = self.labels.names[self.labels.codes[odd]] or self.table.name
                both = [name, *self.columns]
                raise ask(
                    f"{name!r} changes within the sample {sample!r}, on line "
                    f"{self.table.frame.index[self.places[odd]]} of {self.table.name}. If that is "
                    "a slip, correct it.",
                    Cure("If each value has samples of its own, tell them apart", {"sample": both}),
                )

    @cached_property
    def _firsts(self) -> np.ndarray:
        return first_of_each(self.labels.codes)

    def _first_odd_row(self, name: str) -> int | None:
        for some in (slice(_FIRST_LOOK), slice(None)):
            cells = self.table.frame[name].iloc[self.places[some]]
            codes = factorised(cells)[0]
            if (codes != codes[self._firsts[some]]).any():
                codes = coded(cells).codes if codes.max() < len(self.labels.names) * 2 else codes
                if (odd := codes != codes[self._firsts[some]]).any():
                    return int(odd.argmax())
        return None


def sample_columns(table: Table, given: Sequence[str], unit: str | None) -> list[str]:
    """Return the columns that were named, or else those that a table of all samples suggests."""
    names = list(table.frame)
    if given:
        return [columns.named_column(table, name, "sample= (--sample)") for name in given]
    usual = columns.candidates(names, "sample") + columns.spelled_as(names, "sample")
    usual = [name for name in usual if table.frame[name].nunique() > 1]
    if len(usual) == 1 or (not usual and unit and (usual := columns.spelled_as(names, unit))):
        return usual[:1]
    alike = usual + [name for name in names if suggests(name, columns.SAMPLES)]
    raise ask(
        f"No column of {table.name} plainly tells its plots or images apart. Its columns are: "
        f"{some_of(names, 30)}.",
        Cure("Name it", {"sample": alike[0] if alike else None}),
    )


def find_samples(builder: PatternBuilder, names: list[str]) -> Samples:
    """Group the kept rows by some columns. A row that lacks a value in one is dropped."""
    parts = [coded(builder.table.frame[name]) for name in names]
    for name, part in zip(names, parts, strict=True):
        builder.sieve.drop(part.missing()[part.codes], f"with no value of {name!r}")
    whole = Coded(np.zeros(len(builder.xy), np.int64), np.array([""], object))
    labels = reduce(Coded.joined, parts or [whole])
    places = np.flatnonzero(builder.sieve.kept)
    codes, present = pd.factorize(labels.codes[places])
    return Samples(builder.table, names, places, Coded(codes, labels.names[present]))


def typed_facts(table: Table, decimal: str | None, names: Sequence[str] = ()) -> pd.DataFrame:
    """Return columns as numbers or text, with NaN for gaps. Columns of ``names`` stay text."""

    def typed(title: str) -> pd.Series:
        cells = table.frame[title]
        if isinstance(cells.dtype, pd.CategoricalDtype):  # whose order gives the reference group
            return cells
        if not any(columns.spelled_as([title], name) for name in names):
            with suppress(InputError):  # as with stages 1, 2, 3 and 3b
                values = kept_values(table, title, np.ones(len(cells), bool), decimal)
                if isinstance(values, np.ndarray):
                    return pd.Series(values, cells.index)
        text = categories(cells)
        return text.mask(text == "")

    return pd.DataFrame({title: typed(title) for title in table.frame}, table.frame.index)
