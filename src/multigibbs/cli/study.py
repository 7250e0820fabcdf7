"""``multigibbs study``."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import multigibbs
from multigibbs.cli.flags import Maps, Niches, Out, Reading, Running, Seed, is_number, panel

if TYPE_CHECKING:
    from multigibbs.geometry.study import Study
    from multigibbs.geometry.window import Window

_SHUFFLES = 20  # they need no refit, and one would say little


_design = panel("Samples, units and groups")
_Samples = Annotated[list[str] | None, _design("The column of plots or images; repeatable.")]


@dataclass(frozen=True)
class StudyReading(Reading):
    """How to read a study. Each flag is the `read_study` argument of its name."""

    sample: _Samples = None  # type: ignore[assignment]
    unit: Annotated[str | None, _design("The column of replicates, such as patients.")] = None
    group: Annotated[str | None, _design("The column to compare: groups, or a number.")] = None
    facts: Annotated[Path | None, _design("A second table, with a row per sample or unit.")] = None


def study(
    files: Annotated[
        list[Path],
        Argument(
            help="One table of all samples, a file for each, or their folder.", metavar="FILE..."
        ),
    ],
    out: Out,
    model: Annotated[str, Option(help="mixing, for cells; or gibbs, for mapped plots.")] = "mixing",
    ranges: Annotated[
        list[float] | None,
        Option(help="Outer edges of the rings. By default from the data.", metavar="R..."),
    ] = None,
    rmax: Annotated[float | None, Option(help="For gibbs with no ranges: the last edge.")] = None,
    niches: Niches = None,
    pooled: Annotated[
        bool | None,
        Option(
            "--pooled/--across-units",
            help="Ask about these samples, or about the population. By default pooled only for "
            "gibbs with no groups.",
        ),
    ] = None,
    along: Annotated[
        str | None, _design("Follow this column's number, in place of groups.")
    ] = None,
    adjust: Annotated[list[str] | None, _design("Allow for this column; repeatable.")] = None,
    paired: Annotated[bool, _design("Units were seen in several groups.", "--paired")] = False,
    fdr: Annotated[float, Option(help="The false discovery rate.")] = 0.10,
    negative_control: Annotated[
        bool, Option("--negative-control", help="Compare again, 20 times, with groups shuffled.")
    ] = False,
    saturation: Annotated[str, Option(help="For gibbs: as in the command fit.")] = "auto",
    border: Annotated[
        float | None, Option(help="For gibbs: as in fit; by default the largest range.")
    ] = None,
    seed: Seed = 0,
    *,
    reading: StudyReading,
    maps: Maps,
    running: Running,
) -> None:
    """Find the pairs that interact over many plots or images, and those that differ by group."""
    from multigibbs.results.base import analysis_of

    output = running.output(out)
    columns = maps.columns()
    found = multigibbs.read_study(files, keep=columns, **reading.arguments())
    for pattern in found.patterns.values():
        maps.mark_codes(pattern)
    grid = maps.without_columns().read(_ground_of(found), reading)
    with running.started(output) as arguments:
        result = multigibbs.fit_study(
            found,
            ranges=ranges or None,
            rmax=rmax,
            model=model,
            covariates=[*columns, *([] if grid is None else [grid])] or None,
            niches=niches,
            pooled=pooled,
            along=along,
            adjust=adjust,
            paired=paired,
            fdr=fdr,
            negative_control=_SHUFFLES if negative_control else 0,
            saturation=float(saturation) if is_number(saturation) else saturation,
            border=border,
            seed=seed,
            **arguments,
        )
    output.write(analysis_of(result))


def _ground_of(study: "Study") -> "Window":
    """Return all the patterns' windows as one."""
    import shapely

    from multigibbs.geometry.window import Window

    windows = [each.window for each in study.patterns.values()]
    return Window(shapely.union_all([each.polygon for each in windows]), windows[0].crs)
