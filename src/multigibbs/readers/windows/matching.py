"""Each sample's own outline, from a source that holds many, by a column that names the samples."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from multigibbs.errors import InputError, announce, some_of
from multigibbs.geometry.facts import names_for
from multigibbs.geometry.names import respelled
from multigibbs.geometry.window import Window
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.name_words import plain, suggests
from multigibbs.readers.tables.values import is_numeral, labels
from multigibbs.readers.windows.outlines import Outlines

_SHAPEFILE_NAME = 10  # letters, beyond which a column's name is cut
_OVERLAPPING = 1.05  # the polygons' areas, added up, over that of their union
_LEAST_COVER = 0.55


class _Match(NamedTuple):
    field: str
    rows: np.ndarray  # (samples, rows of the outlines) whether they agree
    is_titled: bool
    is_of_time: bool


def own_windows(
    outlines: Outlines, facts: pd.DataFrame, dividing: Collection[str], notes: list[str]
) -> dict[str, Window] | None:
    """Return a window for each row of ``facts``, or None if no column of the outlines matches.

    The index names the samples, and the columns ``dividing`` tell them apart.
    """
    matches = _matches(outlines.fields, facts, dividing) if len(outlines.fields) > 1 else []
    if not matches or matches[0].is_of_time:
        return None
    best, *others = matches
    if len(lacking := facts.index[~best.rows.any(axis=1)]):
        raise InputError(
            f"{outlines.name} has no outline for {some_of(lacking)} in its column {best.field!r}. "
            "Add them, or leave those samples out with where= (--where)."
        )
    rows = best.rows
    for other in others:
        if other.is_titled and (rows & other.rows).any(axis=1).all():
            rows = rows & other.rows
    if rows.all():
        return None
    whose = "Each sample has" if len(facts) > 1 else "The points have"
    announce(f"{whose} the outline in {outlines.name} whose {best.field!r} matches.", notes)
    distinct, choice = np.unique(rows, axis=0, return_inverse=True)
    windows = [outlines.window(each) for each in distinct]
    return {name: windows[n] for name, n in zip(facts.index, choice.ravel(), strict=True)}


def _matches(fields: pd.DataFrame, facts: pd.DataFrame, dividing: Collection[str]) -> list[_Match]:
    """Return the fields that name samples, the surest and finest first."""
    keys = {"": pd.Index(facts.index, dtype=object)}
    for name in facts:
        if name in dividing or suggests(name, columns.SAMPLES):
            keys[name] = names_for(facts[name])
    found = []
    for field, cells in fields.rename(columns=str).items():
        given = labels(cells)
        for title, names in keys.items():
            is_titled = bool(title) and plain(field) in (
                plain(title),
                plain(title[:_SHAPEFILE_NAME]),
            )
            # Quadrats may be numbered just as the samples are.
            may_coincide = all(map(is_numeral, names)) and not suggests(field, columns.SAMPLES)
            if not is_titled and (may_coincide or suggests(field, columns.TILES)):
                continue
            rows = names.to_numpy()[:, None] == respelled(given, names).to_numpy()
            rows[names == ""] = False
            if rows.any():
                found.append(
                    _Match(field, rows, is_titled, suggests(title or field, columns.TIMES))
                )
    return sorted(found, key=_precedence)


def _precedence(match: _Match) -> tuple[bool, bool, int, bool]:
    is_complete = bool(match.rows.any(axis=1).all())
    kinds = len(np.unique(match.rows, axis=0))
    return match.is_of_time, not (match.is_titled or is_complete), -kinds, not match.is_titled


def check_shared(
    outlines: Outlines, samples: list[tuple[Window, np.ndarray]], notes: list[str]
) -> None:
    """Refuse several outlines as the one window of ``samples`` that plainly have one each.

    A sample is its window and its coordinates, shape (n, 2).
    """
    pieces = outlines.pieces()
    if len(pieces) < 2:
        return
    united = shapely.union_all(pieces).area
    areas = shapely.area(pieces)
    overlap = areas.sum() > _OVERLAPPING * united
    if len(samples) == 1 and overlap and areas.max() < 0.999 * united:
        announce(
            f"The {len(pieces)} outlines of {outlines.name} overlap, and are united. If each is "
            "another plot's, give this one's alone.",
            notes,
        )
    if not 1 < len(samples) <= len(pieces):
        return
    if overlap or np.median([_cover(*each) for each in samples]) < _LEAST_COVER:
        raise InputError(
            f"{outlines.name} has {len(pieces)} outlines, and nothing says which is which "
            "sample's. United, their empty ground would look like attraction. Give it a column "
            "that is named and filled as the samples' own, or save the one window alone."
        )


def _cover(window: Window, xy: np.ndarray) -> float:
    """Return the share of a window that lies in the points' bounding box."""
    placed = xy[np.isfinite(xy).all(axis=1)]
    if not len(placed):
        return 1.0
    box = shapely.box(*placed.min(axis=0), *placed.max(axis=0))
    return float(box.intersection(window.polygon).area / window.area)
