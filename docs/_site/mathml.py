"""Typeset formulas as MathML, which browsers draw with no script and no network."""

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator


def typeset(formula: nodes.Element, display: str) -> str:
    """Return a formula's markup. The converter leaves a command that it does not know as text."""
    markup = convert(formula.astext(), display=display)
    if "\\" in markup:
        logging.getLogger(__name__).warning(
            "Unknown command in %s", formula.astext(), location=formula
        )
    return markup


def write_inline(writer: HTML5Translator, formula: nodes.math) -> None:
    writer.body.append(typeset(formula, "inline"))
    raise nodes.SkipNode


def write_block(writer: HTML5Translator, formula: nodes.math_block) -> None:
    writer.body.append(f'<div class="formula">{typeset(formula, "block")}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_inline, None), (write_block, None))
