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

from multigibbs.display.files import write_text
from multigibbs.display.findings import findings, headline, ranking
from multigibbs.display.verdicts import COLOURS, Verdicts, type_order, verdicts
from multigibbs.geometry.window import Window
from multigibbs.schema.common import notes_of, pattern_from_dataset, settings_of

_LEFT_TO_THE_CSV = r"^(selected|se_\d+|low_\d+|high_\d+|p_rank_\w+|q_studentised|r_m..)$"


def write_report(data: xr.Dataset, path: Path) -> None:
    """Write the report of a fit or of envelope tests."""
    pattern = pattern_from_dataset(data)
    intervals = range(data.sizes.get("interval", 1))
    by_interval = [verdicts(data, n) for n in intervals]
    views = [_view(data, each) for each in by_interval]
    content = {"types": pattern.type_names, "counts": pattern.counts.tolist(), "views": views}
    # Packed, the census's pairs take a few megabytes, and no name can be mistaken for markup.
    packed = gzip.compress(json.dumps({**content, "colours": COLOURS}).encode(), 6, mtime=0)
    loader = jinja2.PackageLoader("multigibbs.display")
    page = jinja2.Environment(loader=loader, autoescape=True).get_template("report.html")
    found = by_interval[0]
    text = page.render(
        headline=headline(data),
        findings=[findings(data, n) for n in intervals],
        legend=zip(COLOURS, found.legend, strict=True),
        axes=found.axes,
        intervals=settings_of(data).get("intervals", []),
        notes=notes_of(data),
        source=pattern.source,
        dropped=pattern.dropped,
        not_fitted={k: n for k, n in json.loads(data.attrs.get("not_fitted", "{}")).items() if n},
        settings=_settings(data, pattern.window),
        payload=base64.b64encode(packed).decode(),
    )
    write_text(path, text)


def _view(data: xr.Dataset, found: Verdicts) -> dict[str, Any]:
    rows, counts = ranking(found), data["count"].values
    frame = found.frame.iloc[rows]
    columns = {}
    for name in frame.columns[2:].difference(
        frame.filter(regex=_LEFT_TO_THE_CSV).columns, sort=False
    ):
        columns[_title(data, name)] = cells = _cells(frame[name])
        if name.startswith("beta_") and (low := name.replace("beta", "low")) in frame:
            ends = zip(_cells(frame[low]), _cells(frame[name.replace("beta", "high")]), strict=True)
            cells[:] = [
                f"{c}\n({a}, {b})" if a else c for c, (a, b) in zip(cells, ends, strict=True)
            ]
    return {
        "ends": [name.replace("_", " ") for name in frame.columns[:2]],
        "symmetric": not any(found.axes),
        **{key: getattr(found, key)[rows].tolist() for key in ("first", "second", "verdict")},
        "legend": found.legend,
        "columns": list(columns.items()),
        "orders": {
            order: type_order(found.matrix, counts, order).tolist()
            for order in ("abundance", "cluster", "name")
        },
    }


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
    if "range" in data:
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
