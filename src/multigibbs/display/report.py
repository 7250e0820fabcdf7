"""The report: one HTML file that needs no network."""

import base64
import gzip
import json
from pathlib import Path

import jinja2

from multigibbs.display.analysis import Analysis, View
from multigibbs.display.files import write_text
from multigibbs.display.methods.paragraph import methods_paragraph
from multigibbs.display.report_views import view_content
from multigibbs.display.summary import headline
from multigibbs.display.verdicts import COLOURS, FULL_SHADE_Z, PALETTE, SHADE
from multigibbs.schema.common import names_of, notes_of, source_of


def write_report(analysis: Analysis, path: Path, command: str = "") -> None:
    """Write the report of any result, which ends with the ``command`` that made it, or its call."""
    data = analysis.data
    views = analysis.views()
    tested = views[0].found.tested_types
    source = source_of(data)
    loader = jinja2.PackageLoader("multigibbs.display")
    page = jinja2.Environment(loader=loader, autoescape=True).get_template(analysis.template)
    text = page.render(
        headline=headline(analysis),
        findings=analysis.sections(),
        legends=[list(zip(COLOURS, each.found.legend, strict=True)) for each in views],
        sized=any(each.found.sizes is not None for each in views),
        sides=views[0].found.sides,
        untested_types=int((~tested).sum()) if tested.any() else 0,
        palette=PALETTE,
        views=[each.name for each in views],
        solid="point_z" in data,
        notes=notes_of(data),
        source={key: value for key, value in source.items() if not isinstance(value, dict)},
        dropped=json.loads(data.attrs["dropped"]),
        not_fitted={k: n for k, n in json.loads(data.attrs.get("not_fitted", "{}")).items() if n},
        settings=analysis.settings()
        | {"multigibbs version": data.attrs.get("version", "not recorded")},
        methods=methods_paragraph(analysis),
        command=command,
        call=data.attrs.get("call"),
        payload=_payload(analysis, views),
        **analysis.page_words(),
    )
    write_text(path, text)


def _payload(analysis: Analysis, views: list[View]) -> str:
    """Packed, the census's pairs take a few megabytes, and no name can be mistaken for markup."""
    content = {
        "types": names_of(analysis.data),
        "counts": analysis.data["count"].values.tolist(),
        "views": [view_content(analysis, each) for each in views],
        "colours": COLOURS,
        "palette": PALETTE,
        "shading": [FULL_SHADE_Z, SHADE],
        **analysis.figures(views),
    }
    return base64.b64encode(gzip.compress(json.dumps(content).encode(), 6, mtime=0)).decode()
