"""The map of the niches and the picture of their mixtures, as plots and for the report."""

from typing import Any

import numpy as np
import xarray as xr

from multigibbs.display.canvas import (
    axes_or_new,
    draw_message,
    draw_window,
    label_room,
    literal,
    map_size,
    name_ticks,
)
from multigibbs.display.niches import niche_names, niche_table, require_search, why_no_niches
from multigibbs.display.report_figures import MOST_POINTS, pattern_figure
from multigibbs.display.verdicts import PALETTE
from multigibbs.errors import InputError, some_of
from multigibbs.geometry.facts import name_for
from multigibbs.geometry.pattern import Pattern
from multigibbs.schema.common import names_of
from multigibbs.schema.niches import has_niches, niche_pattern

# Past the palette, Paul Tol's light colours.
NICHE_COLOURS = (
    *PALETTE,
    "#77AADD", "#EE8866", "#EEDD88", "#FFAABB", "#99DDFF", "#BBCC33", "#777777", "#663333",
)  # fmt: skip
_LONGEST_NAME = 48
_ENOUGH_TO_SEE = 50  # points of a niche, in choosing the pattern that shows the most
_LISTED_SHARE = 0.03  # of a niche, from which the report lists a type
_WRITTEN_SHARE = 0.1  # and the plot writes its number


def draw_niches(data: xr.Dataset, sample: Any, ax: Any) -> Any:
    """Map each point's niche."""
    require_search(data)
    number = _sample_number(data, sample)
    if not has_niches(data):
        return draw_message(why_no_niches(data), ax)
    pattern = niche_pattern(data, number)
    width, height = map_size(pattern.window)
    longest = max(len(literal(name, _LONGEST_NAME)) for name in pattern.type_names)
    ax = axes_or_new(ax, (width - 1 + 0.085 * longest, height))
    size = float(np.clip(45_000 / len(pattern), 0.2, 30))
    colours = np.take(NICHE_COLOURS, pattern.codes)
    ax.scatter(pattern.x, pattern.y, size, colours, linewidths=0, rasterized=len(pattern) > 5000)
    draw_window(ax, pattern.window)
    _add_key(ax, pattern)
    if number is not None:
        ax.set_title(literal(data["sample"].values[number], 60))
    return ax.figure


def _add_key(ax: Any, pattern: Pattern) -> None:
    from matplotlib.patches import Patch

    present = np.flatnonzero(pattern.counts)
    shares = pattern.counts / len(pattern)
    labels = [f"{literal(pattern.type_names[n], _LONGEST_NAME)} ({shares[n]:.0%})" for n in present]
    keys = [Patch(color=NICHE_COLOURS[n]) for n in present]
    ax.legend(keys, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _sample_number(data: xr.Dataset, sample: Any) -> int | None:
    if "sample" not in data.dims:
        if sample is not None:
            raise InputError("This is the result of one pattern, so leave out sample=.")
        return None
    names = data["sample"].values.tolist()
    if sample is None:
        return int(_niches_by_sample(data).clip(max=_ENOUGH_TO_SEE).sum(axis=1).argmax())
    if name_for(sample) not in names:
        raise InputError(f"No fitted pattern is called {sample!r}. They are {some_of(names)}.")
    return int(names.index(name_for(sample)))


def _niches_by_sample(data: xr.Dataset) -> np.ndarray:
    """Count each of a study's patterns' points in each niche, shape (N, m)."""
    counts = np.zeros((data.sizes["sample"], data.sizes.get("niche", 0)))
    if has_niches(data):
        samples = np.repeat(np.arange(len(counts)), data["sample_points"].values)
        np.add.at(counts, (samples, data["point_niche"].values), 1)
    return counts


def draw_mixtures(data: xr.Dataset, ax: Any) -> Any:
    """Draw each niche's shares of the types."""
    table = niche_table(data)
    if not has_niches(data):
        return draw_message(why_no_niches(data), ax)
    mixtures = table.to_numpy()[:, 1:]
    order = np.lexsort((-mixtures.max(axis=0), mixtures.argmax(axis=0)))
    names = [names_of(data)[n] for n in order]
    rows = [
        f"{literal(name, _LONGEST_NAME)} ({share:.0%})" for name, share in table["share"].items()
    ]
    width = min(0.36 * len(names), 14)
    size = (width + 0.085 * max(map(len, rows)) + 1.6, 0.36 * len(rows) + label_room(names) + 0.8)
    ax = axes_or_new(ax, size)
    percents = 100 * mixtures[:, order]
    image = ax.imshow(percents, "Blues", vmin=0, aspect="auto")
    for row, column in np.argwhere(percents >= 100 * _WRITTEN_SHARE):
        value = percents[row, column]
        colour = "white" if value > percents.max() / 2 else "black"
        ax.text(column, row, f"{value:.0f}", color=colour, ha="center", va="center", fontsize=8)
    name_ticks(ax.xaxis, names, width)
    ax.set_yticks(range(len(rows)), rows)
    ax.figure.colorbar(image, ax=ax, label="% of the niche")
    return ax.figure


def niches_figure(data: xr.Dataset) -> dict[str, Any]:
    """Return the report's maps. A study has that of the pattern with most of each niche."""
    if not has_niches(data):
        return {}
    numbers: list[int | None] = [None]
    if "sample" in data.dims:
        numbers = list(dict.fromkeys(_niches_by_sample(data).argmax(axis=0).tolist()))
    maps = []
    for number in numbers:
        pattern = niche_pattern(data, number)
        name = "" if number is None else data["sample"].values[number]
        figure = pattern_figure(pattern, most=MOST_POINTS // len(numbers))
        maps.append(figure | {"name": name, "counts": pattern.counts.tolist()})
    return {"niches": {"names": niche_names(data).tolist(), "colours": NICHE_COLOURS, "maps": maps}}


def niche_rows(data: xr.Dataset) -> list[dict[str, str]]:
    """Return the report's table of niches: each one's colour, name, share and mixture."""
    if not has_niches(data):
        return []
    rows = []
    for colour, (name, row) in zip(NICHE_COLOURS, niche_table(data).iterrows(), strict=False):
        types = row.iloc[1:].set_axis(names_of(data)).sort_values(ascending=False)
        listed = [f"{n} {share:.0%}" for n, share in types[types >= _LISTED_SHARE].items()]
        share = f"{row['share']:.1%}"
        rows.append({"colour": colour, "name": name, "share": share, "types": ", ".join(listed)})
    return rows
