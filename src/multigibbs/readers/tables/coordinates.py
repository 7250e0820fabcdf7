"""Which columns hold the coordinates. Names suggest pairs, and their values decide."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from multigibbs.errors import InputError, some_of
from multigibbs.readers.projections import on_the_earth
from multigibbs.readers.questions import Cure, ask
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.geometries import GEOMETRY_X
from multigibbs.readers.tables.name_words import plain, suggests, vocabulary, words
from multigibbs.readers.tables.table import IsHeader, Table
from multigibbs.readers.tables.values import MISSING, numbers, roughly

# What the names of two columns differ in, if they are a pair.
_AXES = (
    *(("x", "y"), ("easting", "northing"), ("east", "north"), ("utme", "utmn"), ("utm_e", "utm_n")),
    *(("este", "norte"), ("rechtswert", "hochwert"), ("longitude", "latitude"), ("lon", "lat")),
)
_GLOBAL = vocabulary("global abs absolute standardised standardized slide plot stand utm")
_PLACE = _GLOBAL | vocabulary(
    "pos position posn loc location coord coords coordinate coordinates koord coordenada centre",
    "center centroid field map mapped stem tree cell nucleus spatial point itc adj proj projected",
    "grid world site um m ft feet px pix pixel pixels microns wgs gps",
)
_LOCAL = vocabulary("l q local quadrat quad subplot rel relative fov tile")
_NO_PLACE = vocabulary(
    "size dim err error sd var offset shift res scale width crown canopy radius velocity dist",
    "umap tsne pca pc min max",
)
_ANGLES = vocabulary("azimuth azimut azi azm az bearing angle theta winkel")
_RADII = vocabulary("distance dist distanz entfernung radius hd hdist r rho")
_FEWEST_TO_COUNT = 50  # fewer rows may have x = 1, 2, 3 … by design
_MOST_HEADER_ROWS = 3


@dataclass(frozen=True)
class Axes:
    """The columns for x and for y: one each, or the two sides of a box."""

    x: tuple[str, ...]
    y: tuple[str, ...]

    def __str__(self) -> str:
        return f"{', '.join(map(repr, self.x))} and {', '.join(map(repr, self.y))}"

    @property
    def names(self) -> list[str]:
        """All the columns."""
        return [*self.x, *self.y]

    def settings(self) -> dict[str, str]:
        """Return the arguments that name this pair."""
        return {"x": self.x[0], "y": self.y[0]}

    def positions(self, table: Table, decimal: str | None) -> np.ndarray:
        """Return the rows' coordinates, shape (rows, 2)."""
        return self.from_columns(numbers(table, self.names, decimal))

    def from_columns(self, values: list[np.ndarray]) -> np.ndarray:
        """Return the coordinates, shape (rows, 2), given the values of `names`."""
        sides = len(self.x)
        return np.column_stack([sum(values[:sides]) / sides, sum(values[sides:]) / sides])

    def crs(self, table: Table) -> str | None:
        """Return the system that the table declares, which holds only for its geometry."""
        return on_the_earth(table.crs) if self.x == (GEOMETRY_X,) else None

    def is_in_degrees(self) -> bool:
        """Tell whether the names are those of longitude and latitude."""
        return suggests(self.x[0], columns.DEGREES)

    def is_local(self) -> bool:
        """Tell whether the names say that they start again in each quadrat or field."""
        return _says(self.x[0], _LOCAL)


def _says(name: str, known: frozenset[str]) -> bool:
    """Look for a word in a name, also one run together with the axis, as in ``Xfield``."""
    return any(
        {word, word.removeprefix("x"), word.removesuffix("x")} & known for word in words(name)
    )


def partner(name: str, names: list[str], swaps: tuple[tuple[str, str], ...]) -> str | None:
    """Return the column whose name differs from this one by one swap, in the same case if any."""
    for old, new in swaps:
        for found in re.finditer(old, name, re.IGNORECASE):
            cased = (
                new.upper() if found[0].isupper() else new.title() if found[0].istitle() else new
            )
            if partners := columns.spelled_as(
                names, name[: found.start()] + cased + name[found.end() :]
            ):
                return partners[0]
    return None


def all_pairs(names: list[str]) -> list[Axes]:
    """Return the pairs of columns, and the boxes, whose names could be coordinates."""
    found = []
    for x in names:
        if (y := partner(x, names, _AXES)) is None:
            continue
        far_x, far_y = (partner(side, names, (("min", "max"),)) for side in (x, y))
        if far_x and far_y:
            found.append(Axes((x, far_x), (y, far_y)))
        elif not _says(x, _NO_PLACE):
            found.append(Axes((x,), (y,)))
    return found


def _rank(pair: Axes) -> int:
    """Return how surely a pair's names are those of positions; 0 if it takes the user to say."""
    name = pair.x[0]
    if pair.is_in_degrees() or pair.is_local():
        return 1
    if len(pair.x) == 2:
        return 2
    if _says(name, _GLOBAL):
        return 4
    return 3 if _says(name, _PLACE) or re.search("east|este|rechts", name.lower()) else 0


def header_test(x: str | None = None, y: str | None = None) -> IsHeader:
    """Return a test for a row that names both coordinates."""

    def is_header(names: list[str]) -> bool:
        if all(
            columns.spelled_as(names, n) if n else columns.candidates(names, role)
            for role, n in (("x", x), ("y", y))
        ):
            return True
        named = all(columns.spelled_as(names, given) for given in (x, y) if given)
        return named and any(map(_rank, all_pairs([name for name in names if len(name) < 80])))

    return is_header


def choose_axes(table: Table, x: str | None = None, y: str | None = None) -> Axes:
    """Return the coordinates' columns, and take any further rows of headings off the table."""
    axes = _given_axes(table, x, y) if x or y else _recognised_axes(table)
    _skip_further_headings(table, axes)
    return axes


def _given_axes(table: Table, x: str | None, y: str | None) -> Axes:
    x, y = (n and columns.named_column(table, n, f"{a}= (--{a})") for a, n in (("x", x), ("y", y)))
    if not (x and y):
        pair = next((p for p in all_pairs(list(table.frame)) if (x,) == p.x or (y,) == p.y), None)
        x = x or (pair.x[0] if pair else columns.find_column(table, "x", None))
        y = y or (pair.y[0] if pair else columns.find_column(table, "y", None))
    if not (x and y):
        raise _unrecognised(table, "y" if x else "x", [])
    _refuse_polar(table, [x, y])
    return Axes((x,), (y,))


def _refuse_polar(table: Table, names: list[str]) -> None:
    angles = [name for name in names if suggests(name, _ANGLES)]
    radii = [name for name in names if suggests(name, _RADII) and name not in angles]
    if angles and radii and not any(partner(name, names, _AXES) for name in angles):
        raise InputError(
            f"In {table.name}, {angles[0]!r} and {radii[0]!r} are polar coordinates, and not x and "
            "y. For a bearing from north, add the columns x = distance * sin(bearing) and "
            "y = distance * cos(bearing), minding whether it is in degrees or gon."
        )


def _recognised_axes(table: Table) -> Axes:
    names = list(table.frame)
    xs, ys = columns.candidates(names, "x"), columns.candidates(names, "y")
    counters = [name for name in xs + ys if _counts_rows(table.frame[name])]
    pairs = [p for p in all_pairs(names) if not {*p.names} & {*counters} and _is_numeric(table, p)]
    ranked = [pair for pair in pairs if _rank(pair) == max(map(_rank, pairs)) > 0]
    if counters:
        xs, ys = _without_counters(table, xs, ys, counters, bool(ranked))
    if xs and ys:
        usual = _one_usual_pair(table, xs, ys, pairs)
        if not (usual.is_in_degrees() and ranked and _rank(ranked[0]) > 1):
            return usual
    return _one_other_pair(table, ranked, pairs, "y" if xs else "x")


def _without_counters(
    table: Table, xs: list[str], ys: list[str], counters: list[str], has_other_pair: bool
) -> tuple[list[str], list[str]]:
    """Pass over row numbers where something can take their place. R renames the true X to X.1."""
    renamed = [name for name in table.frame if plain(name) == "x1" and set(xs) <= set(counters)]
    left = [[name for name in each if name not in counters] for each in (xs + renamed, ys)]
    if has_other_pair or all(left):
        table.remarks.append(
            f"Column {counters[0]!r} of {table.name} only numbers the rows, and is no coordinate."
        )
        return left[0], left[1]
    if xs and ys and len(counters) == 1 and _is_every_number(table.frame[counters[0]]):
        raise ask(
            f"Column {counters[0]!r} of {table.name} has each whole number once, like a row "
            f"number. The columns are: {some_of(table.frame, 30)}.",
            Cure("Name the coordinates", dict.fromkeys("xy"), "Remove it."),
        )
    return xs, ys


def _one_usual_pair(table: Table, xs: list[str], ys: list[str], pairs: list[Axes]) -> Axes:
    for role, found in (("x", xs), ("y", ys)):
        if any(not columns.same_values(table.frame[found[0]], table.frame[n]) for n in found[1:]):
            usual = [pair for pair in pairs if pair.x[0] in xs] or [Axes((xs[0],), (ys[0],))]
            widest = max(usual, key=lambda pair: _spread(table, pair))
            raise ask(
                f"In {table.name}, {' and '.join(map(repr, found))} could each be the {role} "
                "column.",
                Cure("Choose, for instance", widest.settings(), "Remove the others."),
            )
    return Axes((xs[0],), (ys[0],))


def _one_other_pair(table: Table, ranked: list[Axes], pairs: list[Axes], lacking: str) -> Axes:
    has_tiles = any(suggests(name, columns.TILES | columns.SAMPLES) for name in table.frame)
    if len(ranked) != 1 or (ranked[0].is_local() and not has_tiles):
        raise _unrecognised(table, lacking, ranked or pairs)
    if others := [pair for pair in pairs if pair != ranked[0]]:
        table.remarks.append(
            f"The coordinates in {table.name} are taken from {ranked[0]}, not from {others[0]}."
        )
    elif len(ranked[0].x) == 2:
        table.remarks.append(
            f"The points of {table.name} are the centres of the boxes {ranked[0]}."
        )
    return ranked[0]


def _unrecognised(table: Table, role: str, pairs: list[Axes]) -> InputError:
    if table.matrix is not None:
        return InputError(
            f"{table.name} is a bare matrix of numbers, with no headings. Add a first row that "
            "names the columns, or if it is a map give it as a covariate."
        )
    table.check_guess(table.frame, [])
    pairs = [pair for pair in pairs if len(pair.x) == 1]
    if not pairs:
        _refuse_polar(table, list(table.frame))
    settings = (
        max(pairs, key=lambda pair: _spread(table, pair)).settings()
        if pairs
        else dict.fromkeys("xy")
    )
    advice = "Name the coordinates, for instance" if pairs else "Name the coordinates"
    return ask(
        columns.none_recognised(table, role),
        Cure(advice, settings, "Call the coordinates' columns x and y."),
    )


def _spread(table: Table, pair: Axes) -> float:
    return float(np.nan_to_num(sum(roughly(table.frame[name]).std() for name in pair.names)))


def _is_numeric(table: Table, pair: Axes) -> bool:
    return all(roughly(table.frame[name]).count() > 0 for name in pair.names)


def _counts_rows(column: pd.Series) -> bool:
    """Recognise row numbers, also where a subset has lost some, or sorting has shuffled them."""
    start = roughly(column.head(200))
    if len(column) < 3 or not ((start % 1 == 0).all() and start.is_unique):
        return False
    steps = pd.to_numeric(column, errors="coerce").astype(float).diff().iloc[1:]
    return bool((steps >= 1).all()) or _is_every_number(column)


def _is_every_number(column: pd.Series) -> bool:
    values = np.sort(pd.to_numeric(column, errors="coerce").astype(float))
    return (
        len(values) >= _FEWEST_TO_COUNT
        and values[0] in (0, 1)
        and bool((np.diff(values) == 1).all())
    )


def _skip_further_headings(table: Table, axes: Axes) -> None:
    """Units or data types under the header have words, and no digits, for every coordinate."""
    top = table.frame[axes.names].head(_MOST_HEADER_ROWS + 1).map(str)
    wordy = top.map(lambda cell: cell.strip().lower() not in MISSING and not re.search(r"\d", cell))
    skipped = int(wordy.all(axis=1).cummin().sum())
    if 0 < skipped < len(top):
        table.remarks.append(
            f"Line {table.frame.index[0]} of {table.name} ({some_of(top.iloc[0])}) is a further "
            f"row of headings{'' if skipped == 1 else f', the first of {skipped}'}, and is "
            "skipped."
        )
        table.frame = table.frame.iloc[skipped:]
