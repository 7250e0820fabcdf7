"""What all plots share. Matplotlib is imported only when one is drawn."""

from collections.abc import Iterable, Sequence
from textwrap import fill
from typing import Any

import numpy as np

from multigibbs.errors import InputError, some_of
from multigibbs.geometry.window import Window, rings_of

MARKERS = "os^Dv<>P"
_LONGEST_LABEL = 26
_MOST_LABELS = 45
_POINT_FONT = 8
_SMALLEST_FONT, _LARGEST_FONT = 5.0, 10.0


def axes_or_new(ax: Any, size: tuple[float, float], columns: int = 1) -> Any:
    """Return the user's axes, or those of a new figure of ``size`` inches."""
    if ax is not None:
        return ax
    import matplotlib.pyplot

    return matplotlib.pyplot.subplots(1, columns, figsize=size, layout="compressed")[1]


def draw_message(message: str, ax: Any) -> Any:
    """Return a figure that only says why there is nothing to draw."""
    ax = axes_or_new(ax, (5, 1.2))
    ax.text(0.5, 0.5, fill(message, 50), ha="center", va="center", transform=ax.transAxes)
    ax.set_axis_off()
    return ax.figure


def literal(name: str, longest: int = _LONGEST_LABEL) -> str:
    """Make a user's name safe from math typesetting, and short enough for a label."""
    short = name if len(name) <= longest else name[: longest - 1] + "…"
    return short.replace("$", r"\$").replace("\n", " ")


def label_room(names: Sequence[str]) -> float:
    """Return the inches that the longest of some tick labels needs."""
    return 0.2 + 0.085 * min(max(map(len, names)), _LONGEST_LABEL)


def type_codes(chosen: Iterable[str] | str, names: Sequence[str]) -> np.ndarray:
    """Look up type names."""
    chosen = [chosen] if isinstance(chosen, str) else [str(name) for name in chosen]
    if unknown := [name for name in chosen if name not in names] or (not chosen and ["none given"]):
        raise InputError(f"Unknown types: {some_of(unknown)}. The types are {some_of(names)}.")
    return np.array([names.index(name) for name in chosen])


def name_ticks(axis: Any, names: Sequence[str], inches: float) -> None:
    """Label every type if there is room, and otherwise as many as stay readable."""
    room = 72 * inches / len(names)
    every = int(np.ceil(_SMALLEST_FONT * 1.05 / room))
    places = range(0, len(names), every)
    size = min(room * every / 1.05, _LARGEST_FONT)
    turned = 90 if axis.axis_name == "x" else 0
    axis.set_ticks(places, [literal(names[n]) for n in places], fontsize=size, rotation=turned)
    axis.set_tick_params(length=2 if every > 1 else 0, pad=2)


def label_points(ax: Any, points: list[tuple[str, float, float]]) -> None:
    """Name the points in turn, leaving out any whose name would cover an earlier one."""
    ax.figure.draw_without_rendering()
    taken: list[Any] = []
    for name, x, y in points[:_MOST_LABELS]:
        place = {"xytext": (0, 4), "textcoords": "offset points", "ha": "center"}
        text = ax.annotate(
            literal(name), (x, y), fontsize=_POINT_FONT, in_layout=False, zorder=4, **place
        )
        box = text.get_window_extent()
        if box.count_overlaps(taken):
            text.remove()
        else:
            taken.append(box)


def map_size(window: Window) -> tuple[float, float]:
    """Return a figure size for a map with a key beside it."""
    scale = min(8 / window.width, 6 / window.height)
    return max(window.width * scale, 2) + 2.4, max(window.height * scale, 2) + 0.9


def draw_window(ax: Any, window: Window) -> None:
    """Outline the window, with equal axes."""
    for ring in rings_of(window.polygon):
        ax.plot(*ring.T, color="#444444", linewidth=0.8)
    ax.set(aspect="equal", xlabel="x", ylabel="y")
    ax.margins(0.01)
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(nbins=6)
    ax.spines[:].set_visible(False)
