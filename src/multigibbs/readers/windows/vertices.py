"""An outline from a table of its vertices."""

import numpy as np
import pandas as pd
import shapely

from multigibbs.errors import InputError
from multigibbs.readers.tables.coordinates import choose_axes
from multigibbs.readers.tables.geometries import nested_rings
from multigibbs.readers.tables.name_words import plain, suggests, vocabulary
from multigibbs.readers.tables.table import Outline, Table
from multigibbs.readers.tables.values import coded, labels

_RING_COLUMNS = ("ring", "part", "polygon")
_PERHAPS_RINGS = vocabulary("id fid group piece hole loop feature shape outline poly l plot")
_CENTRE = r"(?i)\bcent(?:er|re)\b"


def from_vertices(table: Table) -> Outline:
    """Vertices go round each ring in order. A ring inside another is a hole.

    What is decided on the way is left in the table's remarks.
    """
    axes = choose_axes(table)
    xy = axes.positions(table, None)
    if np.isnan(xy).any():
        line = table.frame.index[np.isnan(xy).any(axis=1)][0]
        raise InputError(f"Line {line} of {table.name} lacks a coordinate. Complete or remove it.")
    others = table.frame.drop(columns=axes.names)
    if (post := _centre_post(others, xy)) is not None:
        table.remarks.append(
            f"Line {others.index[post]} of {table.name} is the plot's centre, and no vertex."
        )
        xy, others = np.delete(xy, post, axis=0), others.drop(index=others.index[post])
    rings = _rings(others, xy)
    if min(map(len, rings)) < 3:
        raise InputError(f"An outline in {table.name} has fewer than three vertices. Add the rest.")
    return Outline(nested_rings(rings), axes.crs(table))


def _centre_post(others: pd.DataFrame, xy: np.ndarray) -> int | None:
    """Surveyors list a centre with the corners. As a vertex it would cut a wedge from the plot."""
    middle = xy.mean(axis=0)
    extent = np.ptp(xy, axis=0)
    for name in others:
        said = labels(others[name]).str.contains(_CENTRE).to_numpy(bool)
        if len(posts := np.flatnonzero(said & (np.abs(xy - middle) < extent / 4).all(axis=1))) == 1:
            return int(posts[0])
    return None


def _rings(others: pd.DataFrame, xy: np.ndarray) -> list[np.ndarray]:
    """Split the vertices by the column that numbers the rings, or where each ring closes."""
    for name in others:
        if plain(name) in _RING_COLUMNS:
            ring = coded(others[name]).codes
            return [xy[ring == number] for number in pd.unique(ring)]
    by_values = {
        name: np.split(xy, np.flatnonzero(np.diff(coded(others[name]).codes)) + 1)
        for name in others
    }
    for name, rings in sorted(by_values.items(), key=lambda each: -len(each[1])):
        if _are_rings(rings, xy, suggests(name, _PERHAPS_RINGS)):
            return rings
    closed = _closed_rings(xy)
    return closed if _are_rings(closed, xy, True) else [xy]


def _closed_rings(xy: np.ndarray) -> list[np.ndarray]:
    rings = []
    rest = xy
    while len(rest):
        back = np.flatnonzero((rest[3:] == rest[0]).all(axis=1))
        end = back[0] + 4 if len(back) else len(rest)
        rings.append(rest[:end])
        rest = rest[end:]
    return rings


def _are_rings(rings: list[np.ndarray], xy: np.ndarray, named: bool) -> bool:
    """Tell rings from the sides of one ring, which a column may number just as well."""
    if len(rings) < 2 or min(map(len, rings)) < 3:
        return False
    shapes = np.array([shapely.Polygon(ring) for ring in rings])
    if not (shapely.is_valid(shapes).all() and (shapely.area(shapes) > 0).all()):
        return False
    has_hole = shapely.contains_properly(shapes[:, None].copy(), shapes).any()
    are_slivers = shapely.area(shapes).sum() < 0.01 * shapely.length(shapes).max() ** 2
    return bool(has_hole or (named and not are_slivers) or not shapely.Polygon(xy).is_valid)
