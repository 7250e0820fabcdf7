"""``multigibbs envelope``."""

from typing import Annotated

from typer import Option

import multigibbs
from multigibbs.cli.flags import File, Out, Reading, Running, Seed
from multigibbs.errors import InputError, number_between, some_of


def envelope(
    file: File,
    rmax: Annotated[float, Option(help="The largest distance.")],
    out: Out,
    bandwidth: Annotated[
        float | None, Option(help="Wider structure is habitat. For --null local or inhomogeneous.")
    ] = None,
    null: Annotated[
        str, Option(help="How to simulate: inhomogeneous, local, csr, toroidal, labelling.")
    ] = "inhomogeneous",
    resolution: Annotated[
        float | None,
        Option(help="For --null local: round distances to this, and count all shifts at once."),
    ] = None,
    n_sim: Annotated[int, Option(help="Simulations per type.")] = 999,
    steps: Annotated[
        int, Option(help="Even steps of distance up to --rmax.", min=1, max=1000)
    ] = 60,
    intervals: Annotated[
        list[float] | None, Option(help="Test up to each of these distances.", metavar="R...")
    ] = None,
    statistic: Annotated[str, Option(help="L, or pcf for the pair correlation.")] = "L",
    pair: Annotated[
        list[str] | None, Option(help="Only this pair; repeatable.", metavar="FIXED:SIMULATED")
    ] = None,
    alpha: Annotated[float, Option(help="The level of each global envelope.")] = 0.05,
    fdr: Annotated[float, Option(help="The false discovery rate in the summary.")] = 0.10,
    stop_early: Annotated[
        bool,
        Option("--stop-early", help="End a pair's simulations once it plainly will not reject."),
    ] = False,
    seed: Seed = 0,
    *,
    reading: Reading,
    running: Running,
) -> None:
    """Test every ordered pair against simulations of a null model. The same command resumes."""
    import numpy as np

    from multigibbs.results.base import analysis_of

    output = running.output(out)
    r = number_between(rmax, "--rmax", 0, np.inf) * np.arange(1, steps + 1) / steps
    pattern = reading.pattern(file)
    with running.started(output) as arguments:
        result = multigibbs.envelope_test(
            pattern,
            r=r,
            null=null,
            bandwidth=bandwidth,
            resolution=resolution,
            n_sim=n_sim,
            statistic=statistic,
            intervals=[(0, end) for end in intervals] if intervals else None,
            pairs=[_split_pair(text, pattern.type_names) for text in pair] if pair else None,
            alpha=alpha,
            fdr=fdr,
            stop_early=stop_early,
            seed=seed,
            **arguments,
        )
    output.write(analysis_of(result))


def _split_pair(text: str, names: tuple[str, ...]) -> tuple[str, str]:
    """Names may hold colons themselves, so the split is the one that gives two known types."""
    for name in names:
        if text.startswith(f"{name}:") and text[len(name) + 1 :] in names:
            return name, text[len(name) + 1 :]
    raise InputError(f"--pair {text!r} is not FIXED:SIMULATED, two of: {some_of(names)}.")
