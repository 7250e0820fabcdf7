"""Cutting a table into its samples, and what each sample's rows have in common."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd

from multigibbs.errors import InputError, some_of
from multigibbs.readers.points.builder import PatternBuilder
from multigibbs.readers.points.further_columns import kept_values
from multigibbs.readers.points.layout.rows import first_of_each
from multigibbs.readers.points.layout.sample_signs import names_samples
from multigibbs.readers.questions import Cure, ask
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.name_words import suggests
from multigibbs.readers.tables.table import Table
from multigibbs.readers.tables.values import Coded, categories, coded, factorised

_FIRST_LOOK = 2_000  # rows, in which most columns are already seen to vary
_FEWEST_ROWS = 2  # in the average sample
_FEW_SAMPLES = 50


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


def sample_columns(builder: PatternBuilder, given: Sequence[str], unit: str | None) -> list[str]:
    """Return the columns that were named, or else those that a table of all samples suggests."""
    table = builder.table
    names = list(table.frame)
    if given:
        found = [columns.named_column(table, name, "sample= (--sample)") for name in given]
        for name in found:
            _refuse_single_rows(table, name)
        return found
    usual = columns.candidates(names, "sample") + columns.spelled_as(names, "sample")
    usual = [name for name in usual if table.frame[name].nunique() > 1]
    if len(usual) == 1 or (not usual and unit and (usual := columns.spelled_as(names, unit))):
        return usual[:1]
    likely = _likely_columns(builder, usual)
    problem = (
        f"No column of {table.name} plainly tells its plots or images apart. Its columns are: "
        f"{some_of(names, 30)}."
    )
    if not likely:
        further = "If it holds only one, it needs no study: use mixing or fit."
        raise ask(problem, Cure("Name it", {"sample": None}, further=further))
    raise ask(problem, Cure("Name it, for instance", dividing_settings(likely, names, unit)))


def _refuse_single_rows(table: Table, name: str) -> None:
    distinct = len(factorised(table.frame[name])[1])
    rows = len(table.frame)
    if distinct > max(rows / _FEWEST_ROWS, _FEW_SAMPLES):
        raise InputError(
            f"Column {name!r} has {distinct:,} different values in {rows:,} rows, so it tells "
            "points apart and not samples. Name the column of plots or images with sample= "
            "(--sample)."
        )


def _likely_columns(builder: PatternBuilder, usual: list[str]) -> list[str]:
    """Return the columns whose groups are overlaid, or else the first that is named as samples."""
    rows = builder.rows()
    if not len(rows):
        return []
    some = rows.glance
    named = [n for n in some.few_valued if names_samples(some, n) or columns.names_subjects(n)]
    named = [name for name in usual + named if len(some.coded(name).present()) > 1]
    return [each.column for each in builder.mixtures(rows, None, [])] or named[:1]


def dividing_settings(
    samples: list[str], others: Iterable[str], unit: str | None
) -> dict[str, Any]:
    """Return settings that make a pattern of each sample, and keep a patient's in one unit."""
    settings: dict[str, Any] = {"sample": samples[0] if len(samples) == 1 else samples}
    subjects = [name for name in (*samples, *others) if columns.names_subjects(name)]
    timeless = [name for name in samples if not suggests(name, columns.TIMES)]
    likely = subjects or (timeless if len(timeless) == 1 else [])
    if unit is None and likely and samples != likely[:1]:
        settings["unit"] = likely[0]
    return settings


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
