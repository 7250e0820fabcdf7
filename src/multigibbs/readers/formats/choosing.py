"""The choice among a source's sheets, layers or objects."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from multigibbs.errors import InputError, some_of
from multigibbs.readers.formats.content_kinds import Content, Foreign, Request
from multigibbs.readers.formats.dispatch import load_contents, name_of
from multigibbs.readers.questions import Cure, ask
from multigibbs.readers.tables.table import Outline, Table, check_rows, empty_error

Fitness = Callable[[Content], int]  # for a purpose: 0 cannot serve, 1 is a last resort
POINTS = "table of points"  # the purpose for which a study can take several
_ALL_OF_THEM = "To analyse them all, use read_study (multigibbs study)."
_KINDS = {
    Table: ("a table", ""),
    Outline: (
        "polygons or lines",
        "An outline is given as the window. For the outlines of cells or crowns, export their "
        "centroids (in GeoPandas, .centroid).",
    ),
    xr.Dataset: ("an image or a map", "A map is given as a covariate."),
    np.ndarray: ("a bare matrix", "A map is given as a covariate."),
}


def best_suited(
    contents: dict[str, Content], file: str, purpose: str, fitness: Fitness, wanted: str | None
) -> tuple[list[str], list[str]]:
    """Name the content that is ``wanted``, or else all that best suit a purpose; then rivals."""
    if wanted is not None and "" not in contents:
        contents = _named(contents, file, wanted)
    elif wanted and isinstance(only := contents[""], Table):
        only.remarks.append(f"table= (--table) has no effect, since {file} holds only one.")
    scores = {key: 0 if isinstance(c, Foreign) else fitness(c) for key, c in contents.items()}
    best = [key for key, score in scores.items() if score == max(scores.values()) > 0]
    has_foreign = any(isinstance(each, Foreign) and each.is_spatial for each in contents.values())
    if not best or (has_foreign and scores[best[0]] == 1):
        raise _nothing_suits(contents, file, purpose)
    depths = {key: getattr(contents[key], "depth", np.inf) for key in best}
    best = [key for key in best if depths[key] == min(depths.values())]
    return best, [key for key in scores if scores[key] > 1 and key not in best]


def choose(
    contents: dict[str, Content], file: str, purpose: str, fitness: Fitness, wanted: str | None
) -> Any:
    """Return the content that is ``wanted``, or else the only one that best suits a purpose."""
    best, rivals = best_suited(contents, file, purpose, fitness, wanted)
    if len(best) > 1:
        further = _ALL_OF_THEM if purpose == POINTS else ""
        raise ask(
            f"{file} holds several tables or objects: {some_of(best, 12)}.",
            Cure(
                "Choose one, for instance",
                {"table": best[0]},
                "Save the right one on its own.",
                further,
            ),
        )
    chosen = contents[best[0]]
    if isinstance(chosen, Table):
        check_rows(chosen.name, len(chosen.frame))
        if chosen.frame.empty:
            raise empty_error(chosen.name)
        if rivals:
            chosen.remarks.append(
                f"Of what {file} holds, {best[0]!r} is used, and not {some_of(rivals)}."
            )
    return chosen


def _named(contents: dict[str, Content], file: str, wanted: str) -> dict[str, Content]:
    for key in (wanted, wanted.rpartition("$")[2]):
        if key in contents:
            return {key: contents[key]}
    raise InputError(f"{file} has no table {wanted!r}. It has: {some_of(contents, 12)}.")


def _nothing_suits(contents: dict[str, Content], file: str, purpose: str) -> InputError:
    for content in contents.values():
        if isinstance(content, Foreign):
            return InputError(f"{file} cannot be read: it is {content.what}. {content.cure}")
    if not contents:
        return InputError(f"{file} holds no {purpose}. Save a data frame or a filled sheet in it.")
    what, cure = _KINDS[type(next(iter(contents.values())))]
    return InputError(f"{file} holds no {purpose}, but {what}. {cure}".strip())


def load_table(source: Any, request: Request) -> Table:
    """Read a source's one table. The request's test of a header also finds the right sheet."""

    def fitness(content: Content) -> int:
        return 1 + request.is_header(list(content.frame)) if isinstance(content, Table) else 0

    table: Table = choose(load_contents(source, request), name_of(source), "table", fitness, None)
    return table


def load_tables(source: Any, request: Request) -> list[Table]:
    """Read every sheet or object of a source that has rows, for the caller to choose among."""
    found = load_contents(source, request).values()
    tables = [each for each in found if isinstance(each, Table) and len(each.frame)]
    return tables or [load_table(source, request)]
