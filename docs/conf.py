"""How Sphinx makes the site from these pages: `make docs`."""

import sys
from pathlib import Path

import multigibbs

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "multigibbs"
release = multigibbs.__version__
copyright = "the multigibbs developers, under the BSD-3-Clause licence"

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "contents",
    "generated",
    "mathml",
]

myst_enable_extensions = ["deflist", "dollarmath"]
myst_heading_anchors = 3  # as on GitHub, so that a link works there too
smartquotes_action = "D"  # dashes only, since quoted values must stay fit to paste
highlight_language = "none"

default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"  # the docstrings give shapes and units, which the types cannot
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "multigibbs"
html_math_renderer = "mathml"
html_css_files = ["site.css"]
html_static_path = ["_site/site.css"]
html_copy_source = False
html_use_index = False
html_domain_indices = False
