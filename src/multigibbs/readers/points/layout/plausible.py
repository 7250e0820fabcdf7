"""Signs, in the finished pattern, that its table has been misread."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from multigibbs.errors import announce, some_of
from multigibbs.geometry.pattern import Pattern, doubt_window
from multigibbs.readers.points.layout.rows import Rows
from multigibbs.readers.points.layout.several_samples import names_samples
from multigibbs.readers.questions import Cure

_FEWEST_POINTS = 30
_LEAST_COVER = 0.55
# Stops and spaces, unless between digits, and hyphens within a word: CD8- is not CD8.
_SLIGHT = re.compile(r"(?<!\d)[\s._。]+|[\s._。]+(?!\d)|(?<=[^\W\d])-(?=[^\W\d])")


def warn_of_unsized(diameter: np.ndarray, notes: list[str]) -> None:
    """With no status column, a tree without a diameter may well be dead."""
    if unsized := np.isnan(diameter).sum():
        announce(
            f"{unsized:,} trees have no diameter, and no status column says whether they are "
            "alive. They are kept; min_dbh=0 (--min-dbh 0) drops them.",
            notes,
        )


def warn_of_degrees(pattern: Pattern, declared: bool, notes: list[str]) -> None:
    """Warn of coordinates that are ``declared`` to be in degrees, or look it."""
    x, y = np.abs(pattern.x), np.abs(pattern.y)
    # A plot in degrees is tiny beside its distance from the origin.
    speck = max(np.ptp(x), np.ptp(y)) < 0.5 and 2 < max(x.min(), y.min()) <= 360
    if declared or speck:
        announce(
            "The coordinates look like degrees of longitude and latitude, in which distances are "
            "distorted. Project them to metres first, for instance to UTM.",
            notes,
        )


def warn_of_similar_names(labels: Sequence[str], notes: list[str], what: str = "Types") -> None:
    """Point out types or categories that are probably one, typed in two ways."""
    names = pd.Series(labels, dtype=object)
    bare = names.map(lambda name: _SLIGHT.sub("", unicodedata.normalize("NFKC", name).casefold()))
    groups = names[bare.duplicated(keep=False)].groupby(bare)
    if alike := [" and ".join(map(repr, group)) for _, group in groups]:
        announce(
            f"{what} that differ only in case, stops, spacing or character width are kept apart: "
            f"{some_of(alike)}. If they are one, spell them alike.",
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
            and (cover := _covered_area(rows.glance, name) / window.area) < _LEAST_COVER
        ):
            doubt_window(
                pattern,
                f"The {len(present)} values of {name!r} ({some_of(present)}) lie apart, and cover "
                f"about {cover:.0%} of the window. The ground between them will look like "
                "clustering. Give their outlines as the window. "
                f"{Cure('Or choose one', {'where': {name: present[0]}})}",
            )
            return


def _covered_area(rows: Rows, name: str) -> float:
    """Add up the groups' boxes, measured between quantiles so that stray points do not count."""
    groups = pd.DataFrame(rows.xy).groupby(rows.coded(name).codes)
    return float(((groups.quantile(0.95) - groups.quantile(0.05)) / 0.9).prod(axis=1).sum())
