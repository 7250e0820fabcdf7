"""The manual's four parts. They are listed here so that no page needs markup of Sphinx's own."""

from sphinx.application import Sphinx

PARTS = {
    "Start here": ["self", "install", "glossary"],
    "Guides": [
        "guides/index",
        "guides/reading",
        "guides/links",
        "guides/habitat",
        "guides/change",
        "guides/tissue",
        "guides/niches",
        "guides/studies",
        "guides/envelopes",
        "guides/rules",
        "guides/simulation",
        "guides/clusters",
    ],
    "Evidence": [
        "evidence/index",
        "evidence/links",
        "evidence/habitat",
        "evidence/change",
        "evidence/tissue",
        "evidence/studies",
        "evidence/envelopes",
        "evidence/reproduction",
        "evidence/performance",
    ],
    "Method and reference": [
        "method",
        "reference/input",
        "reference/tables",
        "reference/commands",
        "api",
        "reference/datasets",
        "reference/running",
        "reference/bci",
        "reference/spatstat",
        "reference/stores",
        "architecture",
    ],
}


def add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    """Give the first page the tables of contents from which the side bar is made."""
    if page != app.config.root_doc:
        return
    for title, pages in PARTS.items():
        lines = ["", "```{toctree}", ":hidden:", f":caption: {title}", *pages, "```", ""]
        source[0] += "\n".join(lines)


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_contents)
