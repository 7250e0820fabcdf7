"""Signs, in the finished pattern, that its table has been misread."""

import numpy as np
import shapely

from multigibbs.errors import announce, some_of
from multigibbs.geometry.pattern import Pattern, doubt_window
from multigibbs.readers.points.layout.overlap import covered_area
from multigibbs.readers.points.layout.rows import Rows
from multigibbs.readers.points.layout.sample_signs import names_samples
from multigibbs.readers.projections import WIDEST_LANDSCAPE, crs_name, is_web_mercator, stretch
from multigibbs.readers.questions import Cure
from multigibbs.readers.tables.lengths import DEGREES, LengthUnit
from multigibbs.readers.tables.table import Table

_FEWEST_POINTS = 30
_LEAST_COVER = 0.55
_NO_NAMES = ("n/a", "#n/a", "null", "none", "?", "-", "--")
_WIDEST_PLOT = 0.5  # in degrees
_MOST_STRETCH = 0.02


def warn_of_unsized(diameter: np.ndarray, notes: list[str]) -> None:
    """With no status column, a tree without a diameter may well be dead."""
    if unsized := np.isnan(diameter).sum():
        announce(
            f"{unsized:,} trees have no diameter, and no status column says whether they are "
            "alive. They are kept; min_dbh=0 (--min-dbh 0) drops them.",
            notes,
        )


def warn_of_distortion(
    pattern: Pattern, table: Table, unit: LengthUnit | None, notes: list[str]
) -> None:
    """Warn of degrees, and of a projection that does not keep lengths."""
    cure = Cure("Project them to metres", {"project": "utm"})
    crs = pattern.window.crs
    if unit == DEGREES or (unit is None and _look_like_degrees(pattern, table)):
        announce(
            "The coordinates look like degrees of longitude and latitude, in which distances are "
            f"distorted. {cure}",
            notes,
        )
    elif crs is not None:
        factor = stretch(crs, pattern.x.mean(), pattern.y.mean())
        if abs(factor - 1) > _MOST_STRETCH or is_web_mercator(crs):
            announce(
                f"The coordinates are in {crs_name(crs)}, where lengths are {factor:.3g} times "
                f"those on the ground. {cure}",
                notes,
            )


def _look_like_degrees(pattern: Pattern, table: Table) -> bool:
    """A plot in degrees is tiny beside its distance from the origin. GeoJSON should be in them."""
    is_geojson = table.format == "GeoJSON"
    if table.holds_cells and not is_geojson:
        return False
    x, y = np.abs(pattern.x), np.abs(pattern.y)
    widest = WIDEST_LANDSCAPE if is_geojson else _WIDEST_PLOT
    return bool(max(np.ptp(x), np.ptp(y)) < widest and 2 < max(x.min(), y.min()) <= 360)


def warn_of_unnamed_types(pattern: Pattern, of_cells: bool, notes: list[str]) -> None:
    """Point out types such as "NULL". Only a species may well be called NA."""
    for name, count in zip(pattern.type_names, pattern.counts, strict=True):
        if name.lower() in _NO_NAMES or (of_cells and name == "NA"):
            announce(
                f"{count:,} points have the type {name!r}, which is kept as a type. If it means "
                "that theirs is unknown, empty those cells of the table.",
                notes,
            )


def warn_of_empty_ground(pattern: Pattern, rows: Rows) -> None:
    """Warn where the points keep to a corner of the window, or to plots that lie apart."""
    if len(pattern) < _FEWEST_POINTS:
        return
    window = pattern.window
    box = shapely.box(pattern.x.min(), pattern.y.min(), pattern.x.max(), pattern.y.max())
    if (cover := box.intersection(window.polygon).area / window.area) < _LEAST_COVER:
        doubt_window(
            pattern,
            f"The points fill only a corner or part of the window, {cover:.1%} of it: they span "
            "{:.10g} to {:.10g} by {:.10g} to {:.10g}. ".format(*np.take(box.bounds, [0, 2, 1, 3]))
            + "The empty ground will look like clustering. Check the window and its unit, and "
            "that the coordinates are not within quadrats.",
        )
        return
    for name in rows.glance.few_valued:
        present = rows.glance.coded(name).present()
        if not 1 < len(present) <= len(rows.glance) / _FEWEST_POINTS:
            continue
        if (
            names_samples(rows.glance, name)
            and (cover := covered_area(rows.glance, name) / window.area) < _LEAST_COVER
        ):
            doubt_window(
                pattern,
                f"The {len(present)} values of {name!r} ({some_of(present)}) lie apart, and cover "
                f"about {cover:.0%} of the window. The ground between them will look like "
                "clustering. Give their outlines as the window. "
                f"{Cure('Or choose one', {'where': {name: present[0]}})}",
            )
            return
