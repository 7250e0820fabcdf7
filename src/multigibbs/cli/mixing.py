"""``multigibbs mixing``."""

from typing import Annotated

from typer import Option

import multigibbs
from multigibbs.cli.flags import File, Maps, Niches, Out, Reading, Running, Seed


def mixing(
    file: File,
    out: Out,
    ranges: Annotated[
        list[float] | None,
        Option(help="Outer edges of the rings. By default two, from the spacing.", metavar="R..."),
    ] = None,
    niches: Niches = None,
    fdr: Annotated[float, Option(help="The false discovery rate.")] = 0.10,
    negative_control: Annotated[
        bool, Option("--negative-control", help="Fit again with the types shuffled.")
    ] = False,
    seed: Seed = 0,
    *,
    reading: Reading,
    maps: Maps,
    running: Running,
) -> None:
    """Find which cell types mix, given where the cells are. It needs no window, and resumes."""
    from multigibbs.geometry.pattern import needing_no_window
    from multigibbs.results.base import analysis_of

    output = running.output(out)
    columns = maps.columns()
    with needing_no_window():
        pattern = reading.pattern(file, columns)
    maps.mark_codes(pattern)
    grid = maps.without_columns().read(pattern.window, reading)
    with running.started(output) as arguments:
        result = multigibbs.fit_mixing(
            pattern,
            ranges=ranges or None,
            covariates=columns if grid is None else [*columns, grid],
            niches=niches,
            fdr=fdr,
            negative_control=negative_control,
            seed=seed,
            **arguments,
        )
    output.write(analysis_of(result))
