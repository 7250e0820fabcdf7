"""The points that stand for the window: dummies, and probes that top them up in a fold's core."""

import numpy as np
import shapely

from multigibbs.errors import InputError, some_of
from multigibbs.geometry.pattern import Pattern
from multigibbs.geometry.window import Window
from multigibbs.gibbs.design.folds import Folds
from multigibbs.runtime.seeds import stream

_DUMMIES_PER_POINT = 4
_FEWEST_DUMMIES = 500
_FEWEST_IN_CORE = 5


def dummy_counts(counts: np.ndarray) -> np.ndarray:
    """Return the least number of dummies for types of ``counts`` points."""
    return np.maximum(_DUMMIES_PER_POINT * counts, _FEWEST_DUMMIES)


def stratified(window: Window, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw one uniform local point in each cell of a grid, at least ``count`` in the window."""
    size = np.array([window.width, window.height])
    cells = count * size.prod() / window.area
    while True:
        across = int(np.clip(round(np.sqrt(cells * size[0] / size[1])), 1, np.ceil(cells)))
        shape = (across, int(np.ceil(cells / across - 1e-9)))
        corners = np.indices(shape).reshape(2, -1).T
        xy = (corners + rng.random(corners.shape)) * (size / shape)
        xy = xy[window.contains(xy)]
        if len(xy) >= count:
            return xy
        cells *= 1.03


def check_dummies(pattern: Pattern, given: Pattern) -> None:
    """Refuse a user's dummies that do not go with the pattern."""
    if given.type_names != pattern.type_names:
        odd = sorted(set(given.type_names) ^ set(pattern.type_names))
        raise InputError(f"dummies and the pattern must have the same types; see {some_of(odd)}.")
    if not given.window.polygon.equals(pattern.window.polygon):
        raise InputError("dummies must have the pattern's window: give both the same window=.")


def dummies_of(
    code: int, points: int, window: Window, given: Pattern | None, seed: int
) -> np.ndarray:
    """Return the places of a type's dummies: among those ``given``, or stratified."""
    if given is not None:
        return given.xy[given.codes == code]
    return stratified(window, int(dummy_counts(np.array(points))), stream(seed, "dummies", code))


def draw_probes(folds: Folds, present: np.ndarray, seed: int) -> list[np.ndarray]:
    """Return each type's added points, where a core holds too few dummies to integrate by.

    ``present``, (p, folds), counts the dummies in each core.
    """
    types = np.arange(len(present))
    places = [np.empty((0, 2))]
    codes = [np.empty(0, np.int64)]
    for number, core in enumerate(folds.cores()):
        lacking = np.repeat(types, np.maximum(_FEWEST_IN_CORE - present[:, number], 0))
        if len(lacking) and core.area > 0:
            parts = [part for part in shapely.get_parts(core) if part.area > 0]
            region = Window(shapely.MultiPolygon(parts))
            drawn = region.uniform(len(lacking), stream(seed, "probes", number))
            places.append(drawn + region.origin)
            codes.append(lacking)
    xy = np.concatenate(places)
    owner = np.concatenate(codes)
    return [xy[owner == code] for code in types]
