"""The steps from one or many sources to a study's patterns.

Whatever must be decided alike for all samples, such as the types' names or the decimal mark, is
decided for a whole table. Each sample then takes the rest of `PatternBuilder`'s steps alone.
"""

import os
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from multigibbs.errors import InputError, announce, merged_notes, only_noting, some_of
from multigibbs.geometry.facts import names_for
from multigibbs.geometry.pattern import Pattern, needing_no_window
from multigibbs.geometry.window import Window
from multigibbs.readers.formats.dispatch import name_of
from multigibbs.readers.points.builder import PatternBuilder
from multigibbs.readers.points.filters import handle_rare, keep_matching
from multigibbs.readers.points.further_columns import kept_columns
from multigibbs.readers.points.layout.several_samples import KEEP_ALL
from multigibbs.readers.points.table_search import Points, Wanted, load_all_points
from multigibbs.readers.questions import Cure, Question, ask
from multigibbs.readers.studies.samples import find_samples, sample_columns, typed_facts
from multigibbs.readers.tables.table import EmptyError
from multigibbs.readers.tables.values import Coded

_PACKED = (".gz", ".bz2", ".xz", ".zip")


@dataclass(frozen=True)
class Choices:
    """The arguments of `read_study` that these steps need."""

    wanted: Wanted
    sample: list[str]
    unit: str | None
    group: str | None
    where: Mapping[str, Any]
    min_dbh: Any
    status: str | None
    tree: str | None
    dbh: str | None
    decimal: str | None
    quadrat_size: float | None
    z: str | None
    keep: Any


class _Sample(NamedTuple):
    origin: str  # the file or table
    label: str  # within it; "" if it is the only one
    builder: PatternBuilder
    keep: dict[str, str]


@dataclass
class Collection:
    """Samples on their way to a study. The methods are called in the order in which they stand."""

    choices: Choices
    notes: list[str] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)
    dropped: Counter[str] = field(default_factory=Counter)
    source: dict[str, Any] = field(default_factory=dict)
    columns: list[str] = field(default_factory=list)  # that tell the samples apart
    _samples: dict[str, _Sample] = field(default_factory=dict)

    def cut(self, source: Any) -> pd.DataFrame:
        """Read every table and cut it into samples. Return their facts, a row for each by name."""
        tables = dict(self._tables(source))
        noted = {}
        samples: list[_Sample] = []
        facts: list[pd.DataFrame] = []
        is_alone = len(tables) + len(self.left_out) == 1
        for origin, points in tables.items():
            with only_noting():
                builder = self._started(points)
                own_samples, own_facts = self._cut_table(origin, builder, is_alone)
            samples += own_samples
            facts.append(own_facts)
            noted[origin] = builder.notes
        for note in chain(*noted.values()) if is_alone else merged_notes(noted):
            announce(note, self.notes)
        self._samples = _by_name(samples)
        if len(tables) > 1:
            self.source |= {
                "file": some_of(tables),
                "rows": sum(len(p.table.frame) for p in tables.values()),
            }
        return pd.concat(facts or [pd.DataFrame()]).set_axis(pd.Index(list(self._samples), object))

    def place(self, windows: Mapping[str, Window | None]) -> None:
        """Keep each sample's trees in its window, and refuse one that is itself several."""
        choices = self.choices
        for name, sample in self._samples.items():
            with only_noting():
                sample.builder.place(windows[name], choices.quadrat_size)
                self._require_one_pattern(sample.builder)
                if sample.builder.sieve.kept.any():
                    sample.builder.keep_trees(choices.min_dbh)

    def patterns(self, min_count: int, pool_rare: str | None) -> dict[str, Pattern]:
        """Make the patterns. A type is rare or not over the whole study."""
        totals = self._type_totals()
        patterns = {}
        for name, (_, _, builder, keep) in self._samples.items():
            with only_noting(), needing_no_window():
                types = handle_rare(builder.types, min_count, pool_rare, builder.sieve, [], totals)
                if len(types):
                    patterns[name] = builder.assemble(types, keep)
                    patterns[name].notes[:0] = builder.notes
                else:
                    self.left_out[name] = (
                        f"has no row left ({', '.join(builder.sieve.dropped) or 'none is alive'})"
                    )
            self.dropped.update(builder.sieve.dropped)
        rare = [count for count in totals.values() if 0 < count < min_count]
        if rare and pool_rare is not None:
            announce(
                f"{sum(rare):,} points of {len(rare)} rare types are pooled as {pool_rare!r}.",
                self.notes,
            )
        return patterns

    def _tables(self, source: Any) -> Iterator[tuple[str, Points]]:
        sources = _named_sources(source)
        for origin, each in sources.items():
            try:
                found, others = load_all_points(each, self.choices.wanted)
            except EmptyError:
                found = {"": None}
                others = []
            if others and len(found) > 1:
                announce(
                    f"Of what {name_of(each)} holds, {some_of(others)} is not used.", self.notes
                )
            prefix = origin if len(sources) > 1 else ""
            for key, points in found.items():
                name = origin if len(found) == 1 else f"{prefix} {key}".strip()
                if points is None:
                    self.left_out[name] = "is empty"
                else:
                    yield name, points

    def _started(self, points: Points) -> PatternBuilder:
        choices = self.choices
        builder = PatternBuilder(points.table, points.axes, choices.decimal, [])
        builder.name_types(points.types, given=bool(choices.wanted.type))
        builder.measure(choices.z, choices.tree, choices.dbh, choices.min_dbh is not None)
        builder.chosen = keep_matching(points.table, choices.where, builder.sieve)
        return builder

    def _cut_table(
        self, origin: str, builder: PatternBuilder, is_alone: bool
    ) -> tuple[list[_Sample], pd.DataFrame]:
        choices = self.choices
        table = builder.table
        named = [n for n in choices.sample if n]
        self.columns = sample_columns(table, named, choices.unit) if named or is_alone else []
        samples = find_samples(builder, self.columns)
        keep = kept_columns(table, choices.keep)
        if not len(samples.places):
            builder.sieve.account(table.name, [])
        roles = [name for name in (choices.unit, choices.group) if name]
        for name in roles:
            samples.require_constant(name)
        builder.keep_living(choices.status)
        table.check_guess([*builder.types.names, *samples.labels.names], builder.notes)
        idle = set(samples.constant) - set(keep.values())
        found = []
        for label, places in samples.rows().items():
            name = (
                f"{label or origin!r} of {table.name}"
                if label or origin not in table.name
                else table.name
            )
            found.append(_Sample(origin, label, builder.part(places, name, idle), keep))
        self.dropped.update(builder.sieve.dropped)
        self.source = builder.source([*self.columns, *roles, *keep.values()])
        self.source |= {"sample column": ", ".join(self.columns)} if self.columns else {}
        names = [*self.columns, *filter(None, [choices.unit])]
        first_rows = replace(table, frame=samples.first_rows())
        return found, typed_facts(first_rows, choices.decimal, names)

    def _require_one_pattern(self, builder: PatternBuilder) -> None:
        wanted = self.choices.wanted
        try:
            builder.keep_one_sample(
                {}, "" if "" in self.choices.sample else None, bool(wanted.x or wanted.y)
            )
        except Question as question:
            if KEEP_ALL not in question.cure.further:
                raise
            more = [*self.columns, *question.cure.settings["where"]]
            further = "If they are one pattern after all, add '' to sample (--sample '')."
            cure = Cure("Make a pattern of each", {"sample": more}, further=further)
            raise ask(question.problem, cure) from None

    def _type_totals(self) -> Counter[str]:
        totals: Counter[str] = Counter()
        for sample in self._samples.values():
            codes, names = sample.builder.types
            kept = sample.builder.sieve.kept
            totals.update(
                dict(zip(names, Coded(codes[kept], names).counts().tolist(), strict=True))
            )
        return totals


def _named_sources(source: Any) -> dict[str, Any]:
    """Name files by their stems, or by their paths where two share one."""
    if isinstance(source, Mapping):
        names = list(names_for(source))
        sources = list(source.values())
    else:
        sources = list(source) if isinstance(source, list | tuple | Iterator) else [source]
        paths = [Path(each) if isinstance(each, str | os.PathLike) else None for each in sources]
        names = [_stem(path) if path else f"table {n}" for n, path in enumerate(paths, 1)]
        if len(set(names)) < len(names):
            names = ["/".join(p.parts[-2:]) if p else n for p, n in zip(paths, names, strict=True)]
    if not sources or len(set(names)) < len(names):
        raise InputError(
            "Give each source once, and at least one. Where files' names do not tell them apart, "
            "name them yourself: read_study({'north': ..., 'south': ...})."
        )
    return dict(zip(names, sources, strict=True))


def _stem(path: Path) -> str:
    return Path(path.stem).stem if path.suffix.lower() in _PACKED else path.stem


def _by_name(samples: list[_Sample]) -> dict[str, _Sample]:
    """A sample goes by its own label, unless another table has used that too."""
    names = [each.label or each.origin for each in samples]
    if len(set(names)) < len(names):
        names = [f"{each.origin} {each.label}".strip() for each in samples]
    if len(set(names)) < len(names):
        raise InputError("Two samples have the same name, even with their tables'. Rename one.")
    return dict(zip(names, samples, strict=True))
