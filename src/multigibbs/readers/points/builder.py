"""The steps from a table to a pattern, and what each hands on to the next."""

import copy
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely

from multigibbs.errors import announce
from multigibbs.geometry.names import warn_of_similar_names
from multigibbs.geometry.origin import Origin
from multigibbs.geometry.pattern import LENGTH_UNIT, Pattern, needing_no_window, note_origin
from multigibbs.geometry.window import Window
from multigibbs.readers.points.filters import (
    Sieve,
    handle_rare,
    keep_large,
    keep_matching,
    keep_placed,
)
from multigibbs.readers.points.further_columns import kept_values
from multigibbs.readers.points.layout.depth import (
    depth_columns,
    stacked_sections,
    warn_of_unused_z,
    z_column,
)
from multigibbs.readers.points.layout.identifiers import cell_identifiers
from multigibbs.readers.points.layout.plausible import (
    warn_of_distortion,
    warn_of_empty_ground,
    warn_of_unnamed_types,
    warn_of_unsized,
)
from multigibbs.readers.points.layout.positions import check_stakes, side_by_side
from multigibbs.readers.points.layout.quadrats import check_quadrats, in_plot_coordinates
from multigibbs.readers.points.layout.rows import Rows
from multigibbs.readers.points.layout.sample_signs import is_fact_of_samples
from multigibbs.readers.points.layout.several_samples import Mixture, find_mixtures, question_about
from multigibbs.readers.points.layout.status import find_status, keep_living
from multigibbs.readers.points.layout.stems import further_stems
from multigibbs.readers.points.layout.taxa import read_types
from multigibbs.readers.points.source_record import describe_source
from multigibbs.readers.projections import as_degrees, in_one_system, in_unit, projected
from multigibbs.readers.questions import Cure, ask
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.coordinates import Axes
from multigibbs.readers.tables.lengths import LengthUnit, unit_of, unit_of_system
from multigibbs.readers.tables.subjects import holds_cells
from multigibbs.readers.tables.table import Outline, Table
from multigibbs.readers.tables.values import Coded, numbers


class PatternBuilder:
    """A table on its way to a pattern. The methods are called in the order in which they stand."""

    types: Coded
    xy: np.ndarray
    z: np.ndarray | None
    diameter: np.ndarray | None
    window: Window | None
    chosen: list[str]  # the columns that the user chose rows by

    def __init__(self, table: Table, axes: Axes, decimal: str | None, notes: list[str]) -> None:
        self.table = table
        self.axes = axes
        self.decimal = decimal
        self.notes = notes
        self.used = {"x": axes.x, "y": axes.y}  # the columns in each role
        self.sieve = Sieve(np.ones(len(table.frame), bool))
        self.row_numbers = np.arange(1, len(table.frame) + 1, dtype=np.int32)
        self.crs = axes.crs(table)
        self.unit = unit_of(table, axes)
        table.announce_remarks(notes)

    def name_types(self, type_columns: list[str], given: bool) -> None:
        """Give each row its type."""
        self.types, used = read_types(self.table, type_columns, given, self.notes)
        self.used["type"] = tuple(used)
        named = [*used, *self.axes.names]
        self.table.holds_cells = holds_cells(self.table, named, self.types.present())

    def measure(self, z: str | None, tree: str | None, dbh: str | None, needs_dbh: bool) -> None:
        """Read the coordinates and, if they have a use, the diameters, under one decimal mark."""
        table = self.table
        sides = len(self.axes.names)
        if found := columns.find_column(table, "tree", tree):
            self.used["tree"] = (found,)
        if (dbh or needs_dbh or found) and (found := columns.find_column(table, "dbh", dbh)):
            self.used["dbh"] = (found,)
        elif needs_dbh:
            alike = next(iter(columns.alike_names(list(table.frame), "dbh")), None)
            raise ask(columns.none_recognised(table, "dbh"), Cure("Name it", {"dbh": alike}))
        if dbh and not needs_dbh and "tree" not in self.used:
            announce(
                "dbh= (--dbh) has no effect, since there is no least diameter (--min-dbh) and no "
                "column of trees (--tree).",
                self.notes,
            )
        if z:
            self.used["z"] = (z_column(table, z),)
        roles = [role for role in ("dbh", "z") if role in self.used]
        names = [*self.axes.names, *(self.used[role][0] for role in roles)]
        values = numbers(table, names, self.decimal)
        self.xy = self.axes.from_columns(values[:sides])
        others = values[sides:]
        self.diameter, self.z = map(dict(zip(roles, others, strict=True)).get, ("dbh", "z"))
        if self.z is not None:
            self.xy[np.isnan(self.z)] = np.nan

    def choose(self, where: Mapping[str, Any]) -> None:
        """Keep the rows that match ``where``."""
        self.chosen = keep_matching(self.table, where, self.sieve)

    def convert(self, unit: LengthUnit, factor: float) -> None:
        """Multiply all lengths by a ``factor``, which puts them in this ``unit``."""
        self.xy = self.xy * factor
        self.z = None if self.z is None else self.z * factor
        if (outline := self.table.outline) is not None:
            self.table.outline = Outline(shapely.transform(outline.shape, lambda xy: xy * factor))
        if self.crs and unit.metres:
            self.crs = in_unit(self.crs, unit.name, unit.metres)
        self.unit = unit

    def facts(self) -> pd.DataFrame:
        """Return one row, of the columns that have one value in the kept rows."""
        some = self.rows().glance
        constant = [name for name in some.few_valued if len(some.coded(name).present()) == 1]
        return pd.DataFrame({name: some.coded(name).present() for name in constant}, range(1))

    def place(self, window: Window | None, quadrat_size: float | None, project: str | None) -> None:
        """Put the points and their window in one system of coordinates."""
        table = self.table
        if quadrat_size is not None:
            rows = Rows(table, np.arange(len(self.xy)), self.xy, self.types.codes)
            self.xy, quadrats = in_plot_coordinates(rows, self.axes, quadrat_size, self.notes)
            self.used["quadrat"] = quadrats
        if window is None and table.outline is not None:
            window = Window(table.outline.shape)
        if project:
            xy = np.where(self.sieve.kept[:, None], self.xy, np.nan)  # only these choose the zone
            crs = self.crs or as_degrees(xy, self.axes.is_in_degrees())
            self.xy, self.window, self.crs = projected(xy, crs, window, project, self.notes)
        else:
            self.xy, self.window, self.crs = in_one_system(self.xy, self.crs, window, self.notes)
        self.unit = unit_of_system(self.crs) if self.crs else self.unit

    def mixtures(self, rows: Rows, sample: str | None, notes: list[str]) -> list[Mixture]:
        """Return the columns that divide some rows into samples or censuses."""
        depths = set(depth_columns(self.table)) - {sample}  # they have a warning of their own
        passed_over = self._taken() | set(self.chosen) | depths
        if self.z is not None and not sample:
            passed_over |= stacked_sections(rows, passed_over, notes)
        return find_mixtures(rows, sample, passed_over, notes)

    def require_one_sample(self, sample: str | None, axes_given: bool) -> None:
        """Refuse the kept rows unless they make one pattern."""
        rows = self.rows()
        if sample:
            sample = columns.named_column(self.table, sample, "sample= (--sample)")
        if len(rows) and sample != "":
            if found := self.mixtures(rows, sample, self.notes):
                are_tiles = len(found) == 1 and not found[0].is_of_time and not sample
                whole = are_tiles and side_by_side(rows, found[0].column, self.axes, self.decimal)
                raise question_about(rows, found, whole.settings() if whole else None)
            if "quadrat" not in self.used:
                check_quadrats(rows, self.axes, self.window, self.chosen, self.decimal, self.notes)
        check_stakes(rows, self.axes, axes_given, self.decimal, self.notes)

    def status_column(
        self, status: str | None, kept: Iterable[str], is_fact: Callable[[str], bool] | None = None
    ) -> str | None:
        """Find the column that says which rows are alive.

        Columns may be ``kept`` for another use. A study says which are facts about its samples.
        """
        if status is None:
            rows = self.rows()
            is_fact = is_fact or partial(is_fact_of_samples, rows)
            column = find_status(rows, self._taken(), self.chosen, is_fact, set(kept), self.notes)
        else:
            column = columns.find_column(self.table, "status", status)
        if column:
            self.used["status"] = (column,)
        return column

    def keep_living(
        self, status: str | None, kept: Iterable[str], is_fact: Callable[[str], bool] | None = None
    ) -> None:
        """Drop the dead, unless the user has chosen rows by their status."""
        column = self.status_column(status, kept, is_fact)
        if column and column not in self.chosen:
            keep_living(self.table, column, self.sieve)

    def keep_trees(self, min_dbh: Any) -> None:
        """Keep one stem of each tree in the window that is large enough."""
        keep_placed(self.xy, self.types, self.window, self.sieve)
        if "tree" in self.used:
            further = further_stems(self.rows(), self.used["tree"][0], self.diameter, self.notes)
            self.sieve.drop(further, "further stems of a tree")
        if self.diameter is not None and min_dbh is not None:
            keep_large(self.types, self.diameter, min_dbh, self.sieve)
        elif self.diameter is not None and "status" not in self.used:
            warn_of_unsized(self.diameter[self.sieve.kept], self.notes)

    def pattern(self, min_count: int, pool_rare: str | None, keep: dict[str, str]) -> Pattern:
        """Make the pattern, and point out what looks wrong with it."""
        notes = self.notes
        names = handle_rare(self.types, min_count, pool_rare, self.sieve, notes)
        self.sieve.account(self.table.name, notes)
        pattern = self.assemble(names, keep)
        self.table.check_guess((name for name in pattern.type_names if name != pool_rare), notes)
        warn_of_similar_names(pattern.type_names, notes)
        for name, column in pattern.columns.select_dtypes("category").items():
            warn_of_similar_names(list(column.cat.categories), notes, f"Values of {name!r}")
        pattern.notes = notes + pattern.notes
        pattern.source = self.source(keep.values()) | pattern.source
        return pattern

    def assemble(self, names: np.ndarray, keep: dict[str, str]) -> Pattern:
        """Make a pattern of the kept rows, whose types have these ``names``."""
        kept = self.sieve.kept
        rows = self.rows()
        x, y = self.xy[kept].T
        further = {n: kept_values(self.table, c, kept, self.decimal) for n, c in keep.items()}
        # Cells are most often for the mixing model, to which a window means nothing.
        with needing_no_window(self.table.holds_cells or bool(keep)):
            pattern = Pattern(x, y, names, window=self.window, z=rows.z, columns=further)
            warn_of_empty_ground(pattern, rows)
        if self.table.holds_cells and self.z is None:
            warn_of_unused_z(rows, self.notes)
        pattern.window = Window(pattern.window.polygon, self.crs)
        pattern.dropped = self.sieve.dropped
        pattern.source = {LENGTH_UNIT: self.unit.name} if self.unit else {}
        identifiers = cell_identifiers(rows, self._taken())
        note_origin(pattern, Origin(self.row_numbers[kept], identifiers))
        warn_of_distortion(pattern, self.table, self.unit, self.notes)
        warn_of_unnamed_types(pattern, self.table.holds_cells, self.notes)
        return pattern

    def source(self, others: Iterable[str]) -> dict[str, Any]:
        """Describe what was read, given any ``others`` of the columns that have a use."""
        return describe_source(self.table, self.used, [*self.chosen, *others], self.sieve)

    def part(self, places: np.ndarray, name: str, idle: Iterable[str]) -> "PatternBuilder":
        """Return one sample's rows, ready for `place`. Unused ``idle`` columns are left out."""
        part = copy.copy(self)
        needless = set(idle) - self._taken()
        frame = self.table.frame
        frame = frame.iloc[places, [n for n, each in enumerate(frame) if each not in needless]]
        part.table = replace(self.table, frame=frame, name=name)
        part.types = Coded(self.types.codes[places], self.types.names)
        part.xy = self.xy[places]
        part.row_numbers = self.row_numbers[places]
        part.z, part.diameter = (None if a is None else a[places] for a in (self.z, self.diameter))
        part.sieve = Sieve(self.sieve.kept[places])
        part.used = dict(self.used)
        part.notes = []
        return part

    def rows(self) -> Rows:
        """Return the rows still kept that have coordinates."""
        places = np.flatnonzero(self.sieve.kept & ~np.isnan(self.xy[:, 0] + self.xy[:, 1]))
        everything = self.every_row()
        return everything if len(places) == len(self.xy) else everything.where(places)

    def every_row(self) -> Rows:
        """Return the rows, kept or not."""
        return Rows(self.table, np.arange(len(self.xy)), self.xy, self.types.codes, self.z)

    def _taken(self) -> set[str]:
        return {name for names in self.used.values() for name in names}
