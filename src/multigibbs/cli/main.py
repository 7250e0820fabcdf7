"""The commands. Each passes its flags on to the Python function of the same job."""

import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from typer import Option

import multigibbs
from multigibbs.cli import options as flag
from multigibbs.cli.demo import FDR, RANGES, demo_forest, planted_and_found
from multigibbs.cli.output import ENVELOPE_TABLE, FIT_TABLE, Output
from multigibbs.errors import (
    InputError,
    MultigibbsError,
    MultigibbsWarning,
    number_between,
    some_of,
)
from multigibbs.gibbs.selection.registry import RULES

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
_LISTS = ("--ranges", "--intra-ranges", "--intervals")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(multigibbs.__version__)
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[bool, Option("--version", callback=_show_version, is_eager=True)] = False,
) -> None:
    """Which species attract or repel each other, and at what distance."""


@app.command()
def demo(
    out: Annotated[
        Path | None, Option(help="Also write the forest, table and report here.")
    ] = None,
    seed: flag.Seed = 0,
    workers: flag.Workers = None,
    scheduler: flag.Scheduler = None,
    overwrite: flag.Overwrite = False,
    quiet: flag.Quiet = False,
) -> None:
    """Simulate a small forest, fit it, and show what was planted beside what was found."""
    output = out and Output(out, FIT_TABLE, None, overwrite)
    print("Growing a forest. The first run also compiles, which takes about a minute.", flush=True)
    forest, where = demo_forest(seed), output.store if output else None
    with flag.cluster(workers, scheduler):
        running: dict[str, Any] = {"store": where, "overwrite": overwrite, "progress": not quiet}
        result = multigibbs.fit(forest, ranges=RANGES, saturation=2, fdr=FDR, seed=seed, **running)
    if output:
        output.write(result, {"forest.csv": forest.to_frame()})
    print(f"\n{forest}\n{planted_and_found(result)}")


@app.command()
def inspect(
    context: typer.Context,
    file: flag.File,
    window: flag.Bounds = None,
    window_file: flag.WindowFile = None,
    min_count: flag.MinCount = 1,
    pool_rare: flag.PoolRare = None,
    min_dbh: flag.MinDbh = None,
    min_dbh_column: flag.MinDbhColumn = None,
    where: flag.Where = None,
    x: flag.X = None,
    y: flag.Y = None,
    type: flag.Type = None,
    status: flag.Status = None,
    tree: flag.Tree = None,
    dbh: flag.Dbh = None,
    table: flag.Table = None,
    encoding: flag.Encoding = None,
    decimal: flag.Decimal = None,
) -> None:
    """Show what is read from a table, what is dropped and why."""
    pattern = flag.pattern_from(context.params)
    for key, value in pattern.source.items():
        print(f"{key + ':':<15}{value}")
    print(f"{'window:':<15}{pattern.window}")
    print(f"\nKept {len(pattern):,} points of {len(pattern.type_names):,} types.")
    for reason, count in pattern.dropped.items():
        print(f"Dropped {count:,}: {reason}.")
    for axis, values in (("x", pattern.x), ("y", pattern.y)):
        print(f"{axis}: {values.min():.10g} to {values.max():.10g}, mean {values.mean():.10g}")
    order = np.argsort(-pattern.counts, kind="stable")
    print(
        "Types:", some_of((f"{pattern.type_names[n]} ({pattern.counts[n]:,})" for n in order), 40)
    )


@app.command()
def fit(
    context: typer.Context,
    file: flag.File,
    ranges: Annotated[list[float], Option(help="Outer edges of the annuli.", metavar="R...")],
    out: flag.Out,
    intra_ranges: Annotated[
        list[float] | None, Option(help="Other ranges within a type.", metavar="R...")
    ] = None,
    saturation: Annotated[str, Option(help="auto, strauss or a whole number.")] = "auto",
    select: Annotated[str, Option(help=f"One of: {', '.join(RULES)}.")] = "fdr",
    fdr: Annotated[float, Option(help="The false discovery rate of the default rule.")] = 0.10,
    negative_control: Annotated[
        bool, Option("--negative-control", help="Select again with every type shifted at random.")
    ] = False,
    folds: Annotated[tuple[int, int] | None, Option(help="Quadrats along x and y.")] = None,
    full_path: Annotated[bool, Option("--full-path", help="Run all 100 penalties.")] = False,
    penalty: Annotated[
        str, Option(help="group-lasso, group-mcp, group-scad or sparse-group.")
    ] = "group-lasso",
    penalty_fraction: Annotated[
        float | None, Option(help="One fit at this share of the largest penalty.")
    ] = None,
    penalise_covariates: Annotated[
        bool, Option("--penalise-covariates", help="Penalise covariate effects too.")
    ] = False,
    refit: Annotated[bool | None, Option(help="Unpenalised estimates and intervals.")] = None,
    border: Annotated[float | None, Option(help="By default the largest range.")] = None,
    tol: Annotated[float, Option(help="The largest relative KKT violation.")] = 1e-3,
    seed: flag.Seed = 0,
    window: flag.Bounds = None,
    window_file: flag.WindowFile = None,
    min_count: flag.MinCount = 1,
    pool_rare: flag.PoolRare = None,
    min_dbh: flag.MinDbh = None,
    min_dbh_column: flag.MinDbhColumn = None,
    where: flag.Where = None,
    x: flag.X = None,
    y: flag.Y = None,
    type: flag.Type = None,
    status: flag.Status = None,
    tree: flag.Tree = None,
    dbh: flag.Dbh = None,
    table: flag.Table = None,
    encoding: flag.Encoding = None,
    decimal: flag.Decimal = None,
    covariates: flag.Covariates = None,
    pca: flag.Pca = None,
    slope: flag.Slope = True,
    fill_gaps: flag.FillGaps = False,
    keep: flag.Keep = None,
    categorical: flag.Categorical = None,
    cell_size: flag.CellSize = None,
    map_anchor: flag.MapAnchor = None,
    map_table: flag.MapTable = None,
    workers: flag.Workers = None,
    scheduler: flag.Scheduler = None,
    store: flag.StorePlace = None,
    overwrite: flag.Overwrite = False,
    quiet: flag.Quiet = False,
) -> None:
    """Fit the Gibbs model and choose the pairs that interact. The same command resumes."""
    output, flags = Output(out, FIT_TABLE, store, overwrite), context.params
    pattern = flag.pattern_from(flags)
    maps = flag.maps_from(flags, pattern)
    same = (
        "select fdr negative_control folds full_path penalty penalty_fraction penalise_covariates"
    )
    with flag.cluster(workers, scheduler):
        result = multigibbs.fit(
            pattern,
            ranges={"inter": ranges, "intra": intra_ranges or ranges},
            covariates=maps,
            saturation=float(saturation) if flag.is_number(saturation) else saturation,
            store=output.store,
            progress=not quiet,
            **{key: flags[key] for key in f"{same} refit border tol seed overwrite".split()},
        )
    output.write(result)


@app.command()
def envelope(
    context: typer.Context,
    file: flag.File,
    rmax: Annotated[float, Option(help="The largest distance.")],
    out: flag.Out,
    bandwidth: Annotated[float | None, Option(help="Of the inhomogeneous null's kernel.")] = None,
    null: Annotated[
        str, Option(help="inhomogeneous, csr, toroidal or labelling.")
    ] = "inhomogeneous",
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
    seed: flag.Seed = 0,
    window: flag.Bounds = None,
    window_file: flag.WindowFile = None,
    min_count: flag.MinCount = 1,
    pool_rare: flag.PoolRare = None,
    min_dbh: flag.MinDbh = None,
    min_dbh_column: flag.MinDbhColumn = None,
    where: flag.Where = None,
    x: flag.X = None,
    y: flag.Y = None,
    type: flag.Type = None,
    status: flag.Status = None,
    tree: flag.Tree = None,
    dbh: flag.Dbh = None,
    table: flag.Table = None,
    encoding: flag.Encoding = None,
    decimal: flag.Decimal = None,
    workers: flag.Workers = None,
    scheduler: flag.Scheduler = None,
    store: flag.StorePlace = None,
    overwrite: flag.Overwrite = False,
    quiet: flag.Quiet = False,
) -> None:
    """Test every ordered pair against simulations of a null model. The same command resumes."""
    output, flags = Output(out, ENVELOPE_TABLE, store, overwrite), context.params
    r = number_between(rmax, "--rmax", 0, np.inf) * np.arange(1, steps + 1) / steps
    pattern = flag.pattern_from(flags)
    same = ("bandwidth", "null", "n_sim", "statistic", "alpha", "fdr", "seed", "overwrite")
    with flag.cluster(workers, scheduler):
        result = multigibbs.envelope_test(
            pattern,
            r=r,
            intervals=[(0, end) for end in intervals] if intervals else None,
            pairs=[_split_pair(text, pattern.type_names) for text in pair] if pair else None,
            store=output.store,
            progress=not quiet,
            **{key: flags[key] for key in same},
        )
    output.write(result)


def _split_pair(text: str, names: tuple[str, ...]) -> tuple[str, str]:
    """Names may hold colons themselves, so the split is the one that gives two known types."""
    for name in names:
        if text.startswith(f"{name}:") and text[len(name) + 1 :] in names:
            return name, text[len(name) + 1 :]
    raise InputError(f"--pair {text!r} is not FIXED:SIMULATED, two of: {some_of(names)}.")


def spelled_out(words: list[str]) -> list[str]:
    """Repeat a list's flag before each of its numbers, and let --window take a file."""
    spelled: list[str] = []
    listing = ""
    for word in words:
        numbers = word.split(",")
        if listing and all(map(flag.is_number, numbers)):
            spelled = spelled[:-1] if spelled[-1] == listing else spelled
            spelled += [f"{listing}={number}" for number in numbers]
            continue
        if spelled[-1:] == ["--window"] and not flag.is_number(word):
            spelled[-1] = "--window-file"
        listing = word if word in _LISTS else ""
        spelled.append(word)
    return spelled


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, reporting the package's errors and warnings without tracebacks."""
    ordinary = warnings.showwarning

    def show(message: Any, category: Any, *rest: Any, **more: Any) -> None:
        if issubclass(category, MultigibbsWarning):
            print(f"Warning: {message}", file=sys.stderr)
        else:
            ordinary(message, category, *rest, **more)

    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")  # a name that the terminal cannot show is no error
    with warnings.catch_warnings():
        warnings.simplefilter("always", MultigibbsWarning)
        warnings.showwarning = show
        try:
            app(
                spelled_out(sys.argv[1:] if arguments is None else arguments),
                prog_name="multigibbs",
            )
        except MultigibbsError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(1)
