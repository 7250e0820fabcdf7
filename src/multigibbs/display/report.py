"""The report: one HTML file that needs no network."""

import base64
import gzip
import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.display.axes import about_the_traits, describe_axis, guild_members
from multigibbs.display.files import write_text
from multigibbs.display.findings import findings, headline, ranking
from multigibbs.display.report_figures import MOST_POINTS, axes_figure, pair_figures, pattern_figure
from multigibbs.display.verdicts import (
    COLOURS,
    FULL_SHADE_Z,
    PALETTE,
    SHADE,
    Verdicts,
    enrichment_verdicts,
    order_types,
    verdicts,
)
from multigibbs.geometry.window import Window
from multigibbs.schema.common import notes_of, pattern_from_dataset, settings_of
from multigibbs.schema.envelope import is_envelope
from multigibbs.schema.fit import axis_count
from multigibbs.schema.mixing import is_mixing

_LEFT_TO_THE_CSV = r"^(selected|se_\d+|low_\d+|high_\d+|p_rank_\w+|q_studentised|r_m..|p_enr.*)$"
_ABOUT_THE_AXES = ("z", "q_specific", "specific")


def write_report(data: xr.Dataset, path: Path, traits: pd.DataFrame | None = None) -> None:
    """Write the report of any result, with any tests of a fit's ``traits``."""
    pattern = pattern_from_dataset(data)
    intervals = range(data.sizes.get("interval", 1))
    views = _views(data)
    content = {
        "types": pattern.type_names,
        "counts": pattern.counts.tolist(),
        "views": [_view(data, each) for _, each in views],
        "colours": COLOURS,
        "palette": PALETTE,
        "shading": [FULL_SHADE_Z, SHADE],
        "pattern": pattern_figure(pattern),
        "axes": axes_figure(data) if axis_count(data) else None,
    }
    # Packed, the census's pairs take a few megabytes, and no name can be mistaken for markup.
    packed = gzip.compress(json.dumps(content).encode(), 6, mtime=0)
    loader = jinja2.PackageLoader("multigibbs.display")
    page = jinja2.Environment(loader=loader, autoescape=True).get_template("report.html")
    found = views[0][1]
    text = page.render(
        headline=headline(data),
        findings=[findings(data, n) for n in intervals],
        legend=zip(COLOURS, found.legend, strict=True),
        sides=found.axes,
        untested_types=int((~found.tested_types).sum()) * bool(found.tested_types.any()),
        axes=[describe_axis(data, n) for n in range(axis_count(data))],
        guilds=[[pattern.type_names[i] for i in members] for members in guild_members(data)],
        palette=PALETTE,
        traits=[] if traits is None else about_the_traits(traits, settings_of(data)["fdr"]),
        sampled=MOST_POINTS * (len(pattern) > MOST_POINTS),
        views=[name for name, _ in views],
        mixing=is_mixing(data),
        solid=pattern.z is not None,
        notes=notes_of(data),
        source={key: value for key, value in pattern.source.items() if not isinstance(value, dict)},
        dropped=pattern.dropped,
        not_fitted={k: n for k, n in json.loads(data.attrs.get("not_fitted", "{}")).items() if n},
        settings=_settings(data, pattern.window),
        payload=base64.b64encode(packed).decode(),
    )
    write_text(path, text)


def _views(data: xr.Dataset) -> list[tuple[str, Verdicts]]:
    """Return the matrices that a reader can choose among, by name."""
    if is_mixing(data):
        return [("mixing model", verdicts(data)), ("plain enrichment", enrichment_verdicts(data))]
    if not is_envelope(data):
        return [("", verdicts(data))]
    spans = enumerate(settings_of(data)["intervals"])
    return [(f"{low:g} to {high:g}", verdicts(data, n)) for n, (low, high) in spans]


def _view(data: xr.Dataset, found: Verdicts) -> dict[str, Any]:
    rows = ranking(found)
    frame = found.frame.iloc[rows]
    orders = ["guild"] * bool(axis_count(data)) + ["abundance", "cluster", "name"]
    view = {
        "ends": [name.replace("_", " ") for name in frame.columns[:2]],
        "symmetric": not any(found.axes),
        **{key: getattr(found, key)[rows].tolist() for key in ("first", "second", "verdict")},
        "legend": found.legend,
        "columns": list(_columns(data, frame).items()),
        "orders": {order: order_types(data, found, order).tolist() for order in orders},
        "tested": found.tested_types.tolist(),
        "steps": pair_figures(data, rows) if "beta_1" in frame else None,
        "captions": _captions(data),
    }
    if axis_count(data):
        view["z"] = frame["z"].fillna(0).round(1).tolist()
        view["specific"] = np.flatnonzero(_kinds(frame) == "specific").tolist()
    return view


def _captions(data: xr.Dataset) -> tuple[str, str]:
    """Return what to say under a pair's steps, and what to say of a pair that has none."""
    if is_mixing(data):
        return (
            "Estimates with 95% intervals. One more neighbour multiplies a type's odds by exp(2β).",
            "The pair was not tested; its status says why.",
        )
    return (
        "Estimates with 95% intervals, which take the choice of pairs as fixed."
        if "beta_low" in data
        else "Estimates, with no intervals.",
        "The pair was not chosen, so the model holds its interaction at 0 at every distance.",
    )


def _columns(data: xr.Dataset, frame: pd.DataFrame) -> dict[str, list[str]]:
    """Return the table's cells by title, but for the two names."""
    hidden, columns = [*frame.filter(regex=_LEFT_TO_THE_CSV), *_ABOUT_THE_AXES], {}
    hidden += ["p_value"] * ("q_enrichment" in frame)  # to make room
    for name in frame.columns[2:].difference(hidden, sort=False):
        if name == "status" and axis_count(data):
            columns["q given axes"] = _cells(frame["q_specific"].where(frame["z"].notna()))
            columns["kind"] = _kinds(frame).tolist()
        columns[_title(data, name)] = cells = _cells(frame[name])
        if name.startswith("beta_") and (low := name.replace("beta", "low")) in frame:
            ends = zip(_cells(frame[low]), _cells(frame[name.replace("beta", "high")]), strict=True)
            cells[:] = [
                f"{c}\n({a},\u00a0{b})" if a else c for c, (a, b) in zip(cells, ends, strict=True)
            ]
    return columns


def _kinds(frame: pd.DataFrame) -> np.ndarray:
    chosen = frame["selected"] & (frame["type_a"] != frame["type_b"])
    return np.where(chosen, np.where(frame["specific"], "specific", "may follow from axes"), "")


def _cells(column: pd.Series) -> list[str]:
    if not pd.api.types.is_float_dtype(column):
        return column.tolist()
    return ["" if value != value else f"{value:.3g}" for value in column.tolist()]


def _common_ranges(data: xr.Dataset) -> np.ndarray | None:
    ranges = data["range"].values
    return ranges[0] if (ranges == ranges[0]).all() else None


def _title(data: xr.Dataset, column: str) -> str:
    if not column.startswith("beta_"):
        return column.replace("_", " ")
    k, ranges = int(column[5:]), _common_ranges(data)
    return (
        f"β, step {k}"
        if ranges is None
        else f"β, {np.append(0, ranges)[k - 1]:g} to {ranges[k - 1]:g}"
    )


def _settings(data: xr.Dataset, window: Window) -> dict[str, Any]:
    shown = {"window": repr(window)}
    if is_mixing(data):
        shown = {"covariates": ", ".join(data["term"].values[1:]) or "none"}
    elif "range" in data:
        ranges, caps = _common_ranges(data), np.unique(data["saturation"].values)
        shown["ranges"] = (
            "differ by pair" if ranges is None else ", ".join(f"{r:g}" for r in ranges)
        )
        shown["saturation"] = f"{caps[0]:g}" + (f" to {caps[-1]:g}, by pair" * (len(caps) > 1))
        shown["covariates"] = ", ".join(data["term"].values[1:]) or "none"
    else:
        shown["r"] = f"{data.sizes['r']} from {data['r'].values[0]:g} to {data['r'].values[-1]:g}"
    given = {key: value for key, value in settings_of(data).items() if value is not None}
    return {**shown, **given, "multigibbs version": version("multigibbs")}
