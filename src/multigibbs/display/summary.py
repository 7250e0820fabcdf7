"""A result's summary, for a terminal or a notebook."""

from html import escape

from multigibbs.display.analysis import Analysis
from multigibbs.schema.common import notes_of

_NUMBERS = "{:.3g}".format


def headline(analysis: Analysis) -> str:
    """Name the analysis and its data."""
    return f"{analysis.title} of {analysis.subject()}"


def as_text(analysis: Analysis) -> str:
    """Summarise a result for a terminal."""
    lines = [headline(analysis), *analysis.findings()]
    for title, table in analysis.highlights().items():
        if len(table):
            lines += ["", title] if title else [""]
            lines.append(table.to_string(index=False, float_format=_NUMBERS, na_rep=""))
    if notes := notes_of(analysis.data):
        lines += ["", f"{len(notes)} warning(s): see .notes or the report."]
    return "\n".join(lines)


def as_html(analysis: Analysis) -> str:
    """Summarise a result for a notebook."""
    parts = [f"<p><strong>{escape(headline(analysis))}</strong></p>"]
    parts.append(f"<p>{'<br>'.join(map(escape, analysis.findings()))}</p>")
    for title, table in analysis.highlights().items():
        if len(table):
            parts.append(f"<p>{title}</p>" if title else "")
            parts.append(table.to_html(index=False, float_format=_NUMBERS, na_rep="", border=0))
    if notes := notes_of(analysis.data):
        items = "".join(f"<li>{escape(note)}</li>" for note in notes)
        parts.append(f"<details><summary>{len(notes)} warning(s)</summary>{items}</details>")
    # These classes stop Jupyter from typesetting a name with dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
