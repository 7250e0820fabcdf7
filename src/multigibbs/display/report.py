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
from multigibbs.display.findings import findings, headline
from multigibbs.display.report_figures import MOST_POINTS, axes_figure, pattern_figure
from multigibbs.display.report_views import View, common_ranges, view_content, views_of
from multigibbs.display.study_figures import study_figure
from multigibbs.display.study_findings import study_findings
from multigibbs.display.verdicts import (
    COLOURS,
    FULL_SHADE_Z,
    PALETTE,
    SHADE,
)
from multigibbs.errors import some_of
from multigibbs.schema.common import (
    names_of,
    notes_of,
    pattern_from_dataset,
    settings_of,
    window_of,
)
from multigibbs.schema.fit import axis_count
from multigibbs.schema.mixing import is_mixing
from multigibbs.schema.study import is_study


def write_report(data: xr.Dataset, path: Path, traits: pd.DataFrame | None = None) -> None:
    """Write the report of any result, with any tests of a fit's ``traits``."""
    views, names = views_of(data), names_of(data)
    template, figures, words = _of_a_study(data, views) if is_study(data) else _of_a_pattern(data)
    content = {
        "types": names,
        "counts": data["count"].values.tolist(),
        "views": list(map(view_content, views)),
        "colours": COLOURS,
        "palette": PALETTE,
        "shading": [FULL_SHADE_Z, SHADE],
        **figures,
    }
    # Packed, the census's pairs take a few megabytes, and no name can be mistaken for markup.
    packed = gzip.compress(json.dumps(content).encode(), 6, mtime=0)
    loader = jinja2.PackageLoader("multigibbs.display")
    page = jinja2.Environment(loader=loader, autoescape=True).get_template(template)
    found, source = views[0].found, json.loads(data.attrs["source"])
    text = page.render(
        headline=headline(data),
        legends=[list(zip(COLOURS, each.found.legend, strict=True)) for each in views],
        sides=found.axes,
        untested_types=int((~found.tested_types).sum()) * bool(found.tested_types.any()),
        axes=[describe_axis(data, n) for n in range(axis_count(data))],
        guilds=[[names[i] for i in members] for members in guild_members(data)],
        palette=PALETTE,
        traits=[] if traits is None else about_the_traits(traits, settings_of(data)["fdr"]),
        views=[each.name for each in views],
        solid="point_z" in data,
        notes=notes_of(data),
        source={key: value for key, value in source.items() if not isinstance(value, dict)},
        dropped=json.loads(data.attrs["dropped"]),
        not_fitted={k: n for k, n in json.loads(data.attrs.get("not_fitted", "{}")).items() if n},
        settings=_settings(data),
        payload=base64.b64encode(packed).decode(),
        **words,
    )
    write_text(path, text)


def _of_a_pattern(data: xr.Dataset) -> tuple[str, dict[str, Any], dict[str, Any]]:
    """Return the template, the figures' numbers, and the words that only this page has."""
    pattern = pattern_from_dataset(data)
    figures = {
        "pattern": pattern_figure(pattern),
        "axes": axes_figure(data) if axis_count(data) else None,
    }
    return (
        "report.html",
        figures,
        {
            "findings": [findings(data, n) for n in range(data.sizes.get("interval", 1))],
            "sampled": MOST_POINTS * (len(pattern) > MOST_POINTS),
            "mixing": is_mixing(data),
        },
    )


def _of_a_study(data: xr.Dataset, views: list[View]) -> tuple[str, dict[str, Any], dict[str, Any]]:
    figures = {"study": study_figure(data, [each.found for each in views])}
    return (
        "study.html",
        figures,
        {
            "findings": study_findings(data),
            "mixing": settings_of(data)["model"] == "mixing",
            "edges": [f"{edge:g}" for edge in (0, *settings_of(data)["ranges"])],
            "left_out": json.loads(data.attrs["left_out"]),
        },
    )


def _settings(data: xr.Dataset) -> dict[str, Any]:
    given = {key: value for key, value in settings_of(data).items() if value is not None}
    if is_study(data):
        given |= {k: some_of(v, 60) or "none" for k, v in given.items() if isinstance(v, list)}
    shown = {} if is_study(data) else _model_of_a_pattern(data)
    return {**shown, **given, "multigibbs version": version("multigibbs")}


def _model_of_a_pattern(data: xr.Dataset) -> dict[str, str]:
    shown = {"window": repr(window_of(data))}
    if is_mixing(data):
        shown = {"covariates": ", ".join(data["term"].values[1:]) or "none"}
    elif "range" in data:
        ranges, caps = common_ranges(data), np.unique(data["saturation"].values)
        shown["ranges"] = (
            "differ by pair" if ranges is None else ", ".join(f"{r:g}" for r in ranges)
        )
        shown["saturation"] = f"{caps[0]:g}" + (f" to {caps[-1]:g}, by pair" * (len(caps) > 1))
        shown["covariates"] = ", ".join(data["term"].values[1:]) or "none"
    else:
        shown["r"] = f"{data.sizes['r']} from {data['r'].values[0]:g} to {data['r'].values[-1]:g}"
    return shown
