"""A multitype point pattern."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from multigibbs.errors import InputError, announce
from multigibbs.geometry.window import Window, as_window
from multigibbs.runtime.digests import fingerprint

MAX_TYPES = 1_000
MAX_POINTS = 20_000_000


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

    Attributes
    ----------
    x, y, types : ndarray, shape (n,)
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

    def __init__(self, x: ArrayLike, y: ArrayLike, types: ArrayLike, *, window: Any = None) -> None:
        self.x, self.y = _coordinates(x, "x"), _coordinates(y, "y")
        labels = np.asarray(types, dtype=object)
        if not self.x.shape == self.y.shape == labels.shape:
            raise InputError(
                f"x, y and types have shapes {self.x.shape}, {self.y.shape} and {labels.shape}. "
                "Give one of each per point."
            )
        if not 0 < len(labels) <= MAX_POINTS:
            raise InputError(f"A pattern needs 1 to {MAX_POINTS:,} points, not {len(labels):,}.")
        self.type_names, self.codes = _encode(labels)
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
        coincident = int(pd.Series(self.x + 1j * self.y).duplicated(keep=False).sum())
        if coincident:
            announce(
                f"{coincident:,} points are coincident: they share their coordinates with "
                "another. All are kept, and count as neighbours at distance 0.",
                self.notes,
            )

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        return f"<Pattern: {len(self):,} points of {len(self.type_names)} types; {self.window}>"

    @property
    def types(self) -> np.ndarray:
        """Each point's type name, shape (n,)."""
        return np.array(self.type_names, dtype=object)[self.codes]

    def to_frame(self) -> pd.DataFrame:
        """Return a row per point, with columns ``x``, ``y`` and ``type``."""
        return pd.DataFrame({"x": self.x, "y": self.y, "type": self.types})

    def _guess_window(self) -> Window:
        if np.ptp(self.x) == 0 or np.ptp(self.y) == 0:
            raise InputError("The points lie on a line, so no window can be guessed. Give one.")
        window = Window((self.x.min(), self.x.max(), self.y.min(), self.y.max()))
        announce(
            f"No window was given, so it was guessed from the points: {window}. Unsurveyed ground "
            "inside it looks like clustering. Give the true one with window= (--window).",
            self.notes,
        )
        return window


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
    pattern.codes, pattern.type_names = codes.astype(np.int32), tuple(type_names)
    pattern.counts = np.bincount(pattern.codes, minlength=len(type_names))
    pattern.window, pattern.dropped, pattern.notes = window, {}, []
    pattern.source, pattern.trace = {}, None
    return pattern


def pattern_identity(pattern: Pattern) -> dict[str, str]:
    """Describe a pattern, for `Store.create`."""
    digest = fingerprint(pattern.xy, pattern.codes, pattern.type_names)
    return {"points": f"{len(pattern)} with digest {digest}", "window": pattern.window.wkt}


def _coordinates(values: ArrayLike, name: str) -> np.ndarray:
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}.") from None
    if array.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, not of shape {array.shape}.")
    if not np.isfinite(array).all():
        raise InputError(
            f"{int((~np.isfinite(array)).sum()):,} values of {name} are missing or infinite. "
            "Remove those points, or use read_pattern, which drops and counts them."
        )
    return array


def _encode(labels: np.ndarray) -> tuple[tuple[str, ...], np.ndarray]:
    codes, distinct = pd.factorize(labels)
    if (codes < 0).any():
        raise InputError(
            f"{int((codes < 0).sum()):,} points have no type. Give them one, or use read_pattern, "
            "which drops and counts them, and keeps a species called NA."
        )
    if len(distinct) > MAX_TYPES:
        raise InputError(
            f"There are {len(distinct):,} types and the limit is {MAX_TYPES:,}. Check that the "
            "labels are species and not tags, or drop or pool the rare ones."
        )
    names, order = np.unique(
        np.array([str(label) for label in distinct], object), return_inverse=True
    )
    return tuple(names), order[codes].astype(np.int32)
