"""A multitype point pattern."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from multigibbs.errors import InputError, announce
from multigibbs.geometry.arguments import Columns, WindowShape
from multigibbs.geometry.origin import Origin
from multigibbs.geometry.point_data import as_columns, as_coordinates, encode_types, one_per_point
from multigibbs.geometry.window import Window, as_window
from multigibbs.runtime.digests import fingerprint

MAX_POINTS = 20_000_000
LENGTH_UNIT = "length unit"  # in a pattern's source, if its file names one
METRES = "metres in that unit"

_window_matters: ContextVar[bool] = ContextVar("window_matters", default=True)


class Pattern:
    """Points with a type each, in a window.

    Parameters
    ----------
    x, y : array_like, shape (n,)
        Coordinates, in any one unit of length. Ranges and distances use the same unit.
    types : array_like, shape (n,)
        Each point's species or cell type. Labels are kept as text, in sorted order.
    window : (xmin, xmax, ymin, ymax) or shapely polygon, optional
        Where points were looked for. By default the points' bounding box, with a warning.
        `fit_mixing` needs none.
    z : array_like, shape (n,), optional
        A third coordinate, in the same unit. Only `fit_mixing` analyses such a pattern.
    columns : DataFrame or mapping of name to array_like of shape (n,), optional
        Further facts about each point, such as its region, for `fit_mixing`'s covariates.

    Attributes
    ----------
    x, y, types : ndarray, shape (n,)
    z : ndarray, shape (n,), or None
    columns : DataFrame
        A row per point. Each column holds floats or categories.
    type_names : tuple of str, length p
    counts : ndarray, shape (p,)
        Points per type, in the order of ``type_names``.
    window : Window
        Has ``bounds``, ``area`` and the shapely ``polygon``.
    dropped : dict of str to int
        Rows that `read_pattern` left out, by reason.
    notes : list of str
        The warnings given while the pattern was read and made.
    source : dict
        The file, its format, the columns that `read_pattern` used or passed over, and the first
        line dropped for each reason.
    trace : DataFrame or None
        For a simulated Gibbs pattern, the sampler's state after each sweep.

    Examples
    --------
    >>> import multigibbs as mg
    >>> mg.Pattern([1, 4, 7], [2, 2, 5], ["oak", "ash", "oak"], window=(0, 10, 0, 8))
    <Pattern: 3 points of 2 types; rectangle 0 to 10 by 0 to 8>
    """

    z: np.ndarray | None = None
    _origin: Origin | None = None
    _window_is_guessed = False
    _window_doubts: tuple[str, ...] = ()

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        types: ArrayLike,
        *,
        window: WindowShape | None = None,
        z: ArrayLike | None = None,
        columns: Columns | None = None,
    ) -> None:
        self.x, self.y = as_coordinates(x, "x"), as_coordinates(y, "y")
        labels = np.asarray(types, dtype=object)
        if not self.x.shape == self.y.shape == labels.shape:
            raise InputError(
                f"x, y and types have shapes {self.x.shape}, {self.y.shape} and {labels.shape}. "
                "Give one of each per point."
            )
        if not 0 < len(labels) <= MAX_POINTS:
            raise InputError(f"A pattern needs 1 to {MAX_POINTS:,} points, not {len(labels):,}.")
        if z is not None:
            self.z = one_per_point(as_coordinates(z, "z"), "z", len(labels))
        self.columns = as_columns(columns, len(labels))
        self.type_names, self.codes = encode_types(labels)
        self.counts = np.bincount(self.codes)
        self.dropped: dict[str, int] = {}
        self.notes: list[str] = []
        self.source: dict[str, Any] = {}
        self.trace: pd.DataFrame | None = None
        self.window = self._guess_window() if window is None else as_window(window)
        # Local coordinates, about the window's origin: what every kernel works in.
        self.xy = self.window.to_local(np.column_stack([self.x, self.y]))
        outside = int((~self.window.contains(self.xy)).sum())
        if outside:
            raise InputError(
                f"{outside:,} of {len(self):,} points lie outside the window ({self.window}). "
                "Check the window, or use read_pattern, which drops and counts such rows."
            )
        coincident = int(pd.Series(spots_of(self.x, self.y, self.z)).duplicated(keep=False).sum())
        if coincident:
            announce(
                f"{coincident:,} points are coincident: they share their coordinates with "
                "another. All are kept, and count as neighbours at distance 0.",
                self.notes,
            )

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        place = f"{self.window}{'' if self.z is None else ', with z'}"
        return f"<Pattern: {len(self):,} points of {len(self.type_names)} types; {place}>"

    @property
    def types(self) -> np.ndarray:
        """Each point's type name, shape (n,)."""
        return np.array(self.type_names, dtype=object)[self.codes]

    def to_frame(self) -> pd.DataFrame:
        """Return a row per point: ``x``, ``y``, any ``z``, ``type`` and any further columns."""
        own = {"x": self.x, "y": self.y, "z": self.z, "type": self.types}
        frame = pd.DataFrame({name: values for name, values in own.items() if values is not None})
        return frame.join(self.columns.drop(columns=frame.columns, errors="ignore"))

    def _guess_window(self) -> Window:
        low, high = np.array([(self.x.min(), self.y.min()), (self.x.max(), self.y.max())])
        if (low == high).any():
            if _window_matters.get() and self.z is None:
                raise InputError("The points lie on a line, so no window can be guessed. Give one.")
            room = (low == high) * ((high - low).max() / 20 or 1)
            low, high = low - room, high + room
        window = Window((low[0], high[0], low[1], high[1]))
        self._window_is_guessed = True
        doubt_window(
            self,
            f"No window was given, so it was guessed from the points: {window}. Unsurveyed ground "
            "inside it looks like clustering. Give the true one with window= (--window).",
        )
        return window


@contextmanager
def needing_no_window(so: bool = True) -> Iterator[None]:
    """Make patterns that keep any doubts of their window until an analysis needs it."""
    token = _window_matters.set(_window_matters.get() and not so)
    try:
        yield
    finally:
        _window_matters.reset(token)


def doubt_window(pattern: Pattern, message: str) -> None:
    """Warn of a pattern's window, now or in `require_plane`."""
    pattern._window_doubts += (message,)
    if _window_matters.get() and pattern.z is None:
        announce(message, pattern.notes)


def notes_without_window(pattern: Pattern) -> list[str]:
    """Return the pattern's notes that concern an analysis which needs no window."""
    return [note for note in pattern.notes if note not in pattern._window_doubts]


def window_doubts(pattern: Pattern) -> tuple[str, ...]:
    """Return what `doubt_window` has been told."""
    return pattern._window_doubts


def has_guessed_window(pattern: Pattern) -> bool:
    """Tell whether the window is only the points' bounding box."""
    return pattern._window_is_guessed


def origin_of(pattern: Pattern) -> Origin | None:
    """Return where its points stood in their table, if it was read from one."""
    return pattern._origin


def note_origin(pattern: Pattern, origin: Origin) -> None:
    """Record what `origin_of` returns."""
    pattern._origin = origin


def points_of(pattern: Pattern) -> np.ndarray:
    """Return the local coordinates, shape (n, 2), or (n, 3) with z."""
    return pattern.xy if pattern.z is None else np.column_stack([pattern.xy, pattern.z])


def columns_of(pattern: Pattern) -> pd.DataFrame:
    """Return the further columns as floats and categories of text, however they were edited."""
    return as_columns(pattern.columns, len(pattern))


def spots_of(x: np.ndarray, y: np.ndarray, z: np.ndarray | None) -> np.ndarray:
    """Return a number for each point, the same only for points in the same place."""
    return np.asarray(x + 1j * y if z is None else pd.factorize(x + 1j * y)[0] + 1j * z)


def with_types(pattern: Pattern, codes: np.ndarray) -> Pattern:
    """Return the same points, window and columns under other codes of the same types."""
    other = copy.copy(pattern)
    other.codes = codes.astype(np.int32)
    other.columns = pattern.columns.copy()
    other.counts = np.bincount(other.codes, minlength=len(other.type_names))
    other.dropped = {}
    other.notes = []
    other.source = {}
    other.trace = None
    return other


def require_plane(value: Any, name: str = "pattern") -> Pattern:
    """Refuse anything but a flat Pattern, and give any warnings that its window has kept."""
    pattern = require_pattern(value, name)
    if pattern.z is not None:
        raise InputError(
            f"This analysis needs points in a plane, and the {name} has a z coordinate. Use "
            "fit_mixing (multigibbs mixing), which works in three dimensions, or read one section "
            "without z= (--z)."
        )
    for doubt in pattern._window_doubts:
        if doubt not in pattern.notes:
            announce(doubt, pattern.notes)
    return pattern


def require_pattern(value: Any, name: str = "pattern") -> Pattern:
    """Refuse anything that is not a Pattern."""
    if not isinstance(value, Pattern):
        raise InputError(
            f"{name} must be a Pattern, not a {type(value).__name__}. Make one with "
            "multigibbs.read_pattern or multigibbs.Pattern."
        )
    return value


def assemble(
    xy: np.ndarray, codes: np.ndarray, type_names: tuple[str, ...], window: Window
) -> Pattern:
    """Make a pattern from trusted local coordinates, keeping every name and its order."""
    pattern = Pattern.__new__(Pattern)
    pattern.xy = np.ascontiguousarray(window.to_local(xy + window.origin))
    pattern.x, pattern.y = np.ascontiguousarray((xy + window.origin).T)
    pattern.codes = codes.astype(np.int32)
    pattern.type_names = tuple(type_names)
    pattern.counts = np.bincount(pattern.codes, minlength=len(type_names))
    pattern.window = window
    pattern.dropped = {}
    pattern.notes = []
    pattern.source = {}
    pattern.trace = None
    pattern.columns = as_columns(None, len(codes))
    return pattern


def pattern_identity(pattern: Pattern) -> dict[str, str]:
    """Describe a pattern, for `Store.create`."""
    digest = fingerprint(points_of(pattern), pattern.codes, pattern.type_names)
    return {"points": f"{len(pattern)} with digest {digest}", "window": pattern.window.wkt}
