"""The parts of the reference that are made from the package itself.

A page asks for one with a line such as `<!-- generated: commands -->`.
"""

import inspect
import re
from collections.abc import Iterator
from typing import Any

import typer.main
from sphinx.application import Sphinx

import multigibbs
from multigibbs.cli.main import app as command_line
from multigibbs.results.registry import ANALYSES
from multigibbs.schema.common import PATTERN

# The heading of each public name, by the layer that defines it.
_HEADINGS = {
    "readers": "Reading data",
    "geometry": "Patterns, studies and censuses",
    "api": "Analyses",
    "envelope": "Summary curves",
    "results": "Results",
    "plot": "Plots",
    "simulation": "Simulation",
    "errors": "Errors",
}
_SHARED_PANELS = ("Reading the table", "Covariate maps", "Running")


def python_names() -> Iterator[str]:
    """Document every public function and class, from its docstring."""
    named = {name: getattr(multigibbs, name) for name in multigibbs.__all__ if name != "plot"}
    named |= {f"plot.{name}": getattr(multigibbs.plot, name) for name in multigibbs.plot.__all__}
    by_layer: dict[str, list[str]] = {layer: [] for layer in _HEADINGS}
    for name, value in named.items():
        by_layer[value.__module__.split(".")[1]].append(name)
    for layer, names in by_layer.items():
        yield f"## {_HEADINGS[layer]}\n\n```{{eval-rst}}\n.. currentmodule:: multigibbs\n"
        for name in names:
            yield _directive(name, named[name])
        yield "```\n"


def _directive(name: str, value: Any) -> str:
    if not inspect.isclass(value):
        return f".. autofunction:: multigibbs::{name}\n"
    if issubclass(value, Exception):
        return f".. autoexception:: {name}\n   :show-inheritance:\n"
    # Only a class that documents its parameters is for users to call.
    signature = "" if "Parameters\n" in value.__doc__ else "()"
    return f".. autoclass:: {name}{signature}\n   :members:\n   :inherited-members:\n"


def commands() -> Iterator[str]:
    """Document every command from its help. The flags that commands share are given once."""
    shared: dict[str, dict[str, Any]] = {panel: {} for panel in _SHARED_PANELS}
    for name, command in typer.main.get_command(command_line).commands.items():
        yield f"## multigibbs {name}\n\n{_as_text(command.help)}\n"
        shown = [flag for flag in command.params if not getattr(flag, "hidden", False)]
        for flag in shown:
            if flag.rich_help_panel in shared:
                shared[flag.rich_help_panel].setdefault(flag.name, flag)
            else:
                yield _definition(flag)
        taken = {flag.rich_help_panel for flag in shown}
        if titles := [panel.lower() for panel in _SHARED_PANELS if panel in taken]:
            links = (f"[{title}](#{title.replace(' ', '-')})" for title in titles)
            yield f"It also takes the shared flags for {', '.join(links)}.\n"
    for panel, flags in shared.items():
        yield f"## {panel}\n"
        yield from map(_definition, flags.values())


def _definition(flag: Any) -> str:
    if flag.param_type_name == "argument":
        term = f"`{flag.metavar or flag.name.upper()}`"
    else:
        metavar = flag.metavar or " ".join(["VALUE"] * flag.nargs)
        value = "" if flag.is_flag else f" {metavar}"
        term = ", ".join(f"`{spelling}{value}`" for spelling in flag.opts + flag.secondary_opts)
    meaning = _as_text(flag.help)
    if flag.required:
        meaning += " It is required."
    elif flag.default is not None and flag.default is not False:
        meaning += f" The default is `{flag.opts[0] if flag.default is True else flag.default}`."
    return f"{term}\n: {meaning}\n"


def _as_text(help: str) -> str:
    """Set the flags in a piece of help as code."""
    return re.sub(r"--[a-z-]+|''", r"`\g<0>`", help)


def datasets() -> Iterator[str]:
    """List the declared variables of every kind of result."""
    schemas = {"Every result": PATTERN}
    schemas |= {f"The result of {each.function}": each.schema for each in ANALYSES.values()}
    for title, schema in schemas.items():
        yield f"## {title}\n\n| variable | dimensions | present | meaning |\n|---|---|---|---|"
        for each in schema:
            dimensions = each.dims.replace(" ", ", ")
            yield f"| `{each.name}` | {dimensions} | {each.present} | {each.meaning} |"
        yield ""


_MAKERS = {"python names": python_names, "commands": commands, "datasets": datasets}


def fill_in(app: Sphinx, page: str, source: list[str]) -> None:
    """Replace each request in a page by what it asks for."""
    request = re.compile(r"^<!-- generated: (.+) -->$", re.MULTILINE)
    source[0] = request.sub(lambda asked: "\n".join(_MAKERS[asked[1]]()), source[0])


def setup(app: Sphinx) -> None:
    app.connect("source-read", fill_in)
