"""The steps from one or many sources to a study's patterns.

Whatever must be decided alike for all samples, such as the types' names or the decimal mark, is
decided for a whole table. Each sample then takes the rest of `PatternBuilder`'s steps alone.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, NamedTuple

import pandas as pd

from multigibbs.errors import InputError, announce, merged_notes, only_noting, some_of
from multigibbs.geometry.pattern import Pattern, needing_no_window
from multigibbs.readers.formats.dispatch import name_of
from multigibbs.readers.points.builder import PatternBuilder
from multigibbs.readers.points.filters import handle_rare
from multigibbs.readers.points.further_columns import kept_columns
from multigibbs.readers.points.joining import refuse_shared_rows
from multigibbs.readers.points.layout.several_samples import KEEP_ALL
from multigibbs.readers.points.table_search import Points, Wanted, load_all_points
from multigibbs.readers.questions import Cure, Question, ask
from multigibbs.readers.source_names import named_sources
from multigibbs.readers.studies.facts import windows_for
from multigibbs.readers.studies.length_units import convert_to_one_unit
from multigibbs.readers.studies.samples import (
    Samples,
    dividing_settings,
    find_samples,
    sample_columns,
    typed_facts,
)
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.table import EmptyError
from multigibbs.readers.tables.values import Coded
from multigibbs.readers.windows.matching import check_shared, own_windows
from multigibbs.readers.windows.outlines import load_outlines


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
    project: str | None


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
    by_file: dict[str, str] = field(default_factory=dict)  # each source's name, by its file's
    _samples: dict[str, _Sample] = field(default_factory=dict)

    def cut(self, source: Any) -> pd.DataFrame:
        """Read every table and cut it into samples. Return their facts, a row for each by name."""
        tables = dict(self._tables(source))
        refuse_shared_rows([points.claimed for points in tables.values()])
        is_alone = len(tables) + len(self.left_out) == 1
        with only_noting():
            builders = {origin: self._started(points) for origin, points in tables.items()}
            divided = {origin: self._divided(each, is_alone) for origin, each in builders.items()}
        if not self.choices.project:
            convert_to_one_unit(builders, self.notes)
        # A column that varies within any sample, of any table, tells of single rows.
        varying = {
            n for each in divided.values() for n in set(each.table.frame) - set(each.constant)
        }
        samples: list[_Sample] = []
        facts: list[pd.DataFrame] = []
        for origin, builder in builders.items():
            with only_noting():
                own_samples, own_facts = self._cut_table(origin, builder, divided[origin], varying)
            samples += own_samples
            facts.append(own_facts)
        noted = {origin: builder.notes for origin, builder in builders.items()}
        for note in chain(*noted.values()) if is_alone else merged_notes(noted):
            announce(note, self.notes)
        self._samples = _by_name(samples)
        if len(tables) > 1:
            self.source |= {
                "file": some_of(tables),
                "rows": sum(len(p.table.frame) for p in tables.values()),
            }
        return pd.concat(facts or [pd.DataFrame()]).set_axis(pd.Index(list(self._samples), object))

    def place(self, window: Any, facts: pd.DataFrame) -> None:
        """Keep each sample's trees in its window, and refuse one that is itself several."""
        choices = self.choices
        builders = {name: sample.builder for name, sample in self._samples.items()}
        shared = None
        if window is None or isinstance(window, Mapping):
            windows = windows_for(window, facts, self.notes)
        else:
            outlines = load_outlines(window, self.notes)
            dividing = [*self.columns, *columns.spelled_as(list(facts), choices.unit or "")]
            own = own_windows(outlines, facts, dividing, self.notes)
            shared = None if own else outlines
            windows = dict(own or dict.fromkeys(builders, outlines.window()))
        with only_noting():
            for name, builder in builders.items():
                builder.place(windows[name], choices.quadrat_size, choices.project)
        if shared is not None:
            placed = [(each.window, each.xy) for each in builders.values() if each.window]
            check_shared(shared, placed, self.notes)
        with only_noting():
            for builder in builders.values():
                self._require_one_pattern(builder, facts)
                if builder.sieve.kept.any():
                    builder.keep_trees(choices.min_dbh)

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
        sources = named_sources(source)
        self.by_file = {name_of(each): origin for origin, each in sources.items()}
        if len(self.by_file) < len(sources):  # files of one name, in several folders
            self.by_file = {}
        wanted = self.choices.wanted
        for origin, each in sources.items():
            prefix = origin if len(sources) > 1 else ""
            try:
                found, others = load_all_points(each, replace(wanted, sample=prefix))
            except EmptyError:
                found = {"": None}
                others = []
            if others and len(found) > 1:
                announce(
                    f"Of what {name_of(each)} holds, {some_of(others)} is not used.", self.notes
                )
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
        builder.choose(choices.where)
        return builder

    def _divided(self, builder: PatternBuilder, is_alone: bool) -> Samples:
        choices = self.choices
        named = [n for n in choices.sample if n]
        self.columns = sample_columns(builder, named, choices.unit) if named or is_alone else []
        samples = find_samples(builder, self.columns)
        if not len(samples.places):
            builder.sieve.account(builder.table.name, [])
        for name in self._roles:
            samples.require_constant(name)
        return samples

    @property
    def _roles(self) -> list[str]:
        return [name for name in (self.choices.unit, self.choices.group) if name]

    def _cut_table(
        self, origin: str, builder: PatternBuilder, samples: Samples, varying: set[str]
    ) -> tuple[list[_Sample], pd.DataFrame]:
        choices = self.choices
        table = builder.table
        keep = kept_columns(table, choices.keep)
        builder.keep_living(choices.status, keep.values(), lambda name: name not in varying)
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
        self.source = builder.source([*self.columns, *self._roles, *keep.values()])
        self.source |= {"sample column": ", ".join(self.columns)} if self.columns else {}
        names = [*self.columns, *filter(None, [choices.unit])]
        first_rows = replace(table, frame=samples.first_rows())
        return found, typed_facts(first_rows, choices.decimal, names)

    def _require_one_pattern(self, builder: PatternBuilder, facts: pd.DataFrame) -> None:
        choices = self.choices
        axes_given = bool(choices.wanted.x or choices.wanted.y)
        builder.chosen = []  # several values may have been chosen, and then still be overlaid
        try:
            builder.require_one_sample("" if "" in choices.sample else None, axes_given)
        except Question as question:
            if KEEP_ALL not in question.cure.further:
                raise
            further = "If they are one pattern after all, add '' to sample (--sample '')."
            cure = replace(question.cure, further=further)
            if where := cure.settings.get("where"):
                settings = dividing_settings([*self.columns, *where], facts, choices.unit)
                cure = Cure("Make a pattern of each", settings, further=further)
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


def _by_name(samples: list[_Sample]) -> dict[str, _Sample]:
    """A sample goes by its own label, unless another table has used that too."""
    names = [each.label or each.origin for each in samples]
    if len(set(names)) < len(names):
        names = [f"{each.origin} {each.label}".strip() for each in samples]
    if len(set(names)) < len(names):
        raise InputError("Two samples have the same name, even with their tables'. Rename one.")
    return dict(zip(names, samples, strict=True))
