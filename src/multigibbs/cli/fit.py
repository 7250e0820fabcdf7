"""``multigibbs fit``."""

from pathlib import Path
from typing import Annotated

from typer import Option

import multigibbs
from multigibbs.cli.flags import File, Maps, Out, Reading, Running, Seed, is_number
from multigibbs.errors import InputError

_RULES = "fdr, cv-raw, cv-inverse, cv-pearson, cv-deviance, aic0.5, spike-slab, spike-slab-mcmc"


def fit(
    file: File,
    out: Out,
    ranges: Annotated[
        list[float] | None,
        Option(help="Outer edges of the rings. By default every scale is tested.", metavar="R..."),
    ] = None,
    rmax: Annotated[
        float | None, Option(help="With no ranges: how far to look. By default from the data.")
    ] = None,
    intra_ranges: Annotated[
        list[float] | None, Option(help="Other ranges, for each type with itself.", metavar="R...")
    ] = None,
    saturation: Annotated[
        str, Option(help="How many neighbours count in a ring: auto, strauss for all, or a number.")
    ] = "auto",
    select: Annotated[str, Option(help=f"The rule that chooses the pairs: {_RULES}.")] = "fdr",
    fdr: Annotated[float, Option(help="The false discovery rate of the default rule.")] = 0.10,
    negative_control: Annotated[
        bool, Option("--negative-control", help="Select again with every type shifted at random.")
    ] = False,
    folds: Annotated[
        tuple[int, int] | None,
        Option(help="For cross-validation: the number of quadrats along x and y."),
    ] = None,
    full_path: Annotated[
        bool, Option("--full-path", help="For cross-validation: try all 100 penalties.")
    ] = False,
    penalty: Annotated[
        str, Option(help="The penalty: group-lasso, group-mcp, group-scad or sparse-group.")
    ] = "group-lasso",
    penalty_fraction: Annotated[
        float | None, Option(help="One fit at this share of the largest penalty.")
    ] = None,
    penalise_covariates: Annotated[
        bool, Option("--penalise-covariates", help="Penalise covariate effects too.")
    ] = False,
    refit: Annotated[
        bool | None, Option(help="Fit the chosen pairs again without the penalty, for intervals.")
    ] = None,
    border: Annotated[
        float | None,
        Option(help="Points this near the edge are only neighbours. By default from the rings."),
    ] = None,
    tol: Annotated[
        float, Option(help="The solver's tolerance, as a relative KKT violation.")
    ] = 1e-3,
    traits: Annotated[
        Path | None, Option(help="A table with a row per type, to test the shared axes against.")
    ] = None,
    seed: Seed = 0,
    *,
    reading: Reading,
    maps: Maps,
    running: Running,
) -> None:
    """Fit the Gibbs model and choose the pairs that interact. The same command resumes."""
    from multigibbs.display.analyses.fit import FitAnalysis
    from multigibbs.gibbs.selection.registry import RULES, rule_for
    from multigibbs.readers.traits import read_traits

    if intra_ranges and not ranges:
        raise InputError(
            "--intra-ranges needs --ranges for the pairs of different types. Give both, or neither."
        )
    output = running.output(out)
    pattern = reading.pattern(file)
    covariates = maps.read(pattern.window, reading)
    finds_axes = select in RULES and rule_for(select, penalty_fraction).leaves_scores
    if traits and not finds_axes:
        raise InputError(
            "--traits needs shared axes, which only the default rule finds. Leave out --select "
            "and --penalty-fraction."
        )
    by_type = traits and read_traits(traits, pattern.type_names, reading.encoding, reading.decimal)
    with running.started(output) as arguments:
        result = multigibbs.fit(
            pattern,
            ranges={"inter": ranges, "intra": intra_ranges or ranges} if ranges else None,
            rmax=rmax,
            covariates=covariates,
            saturation=float(saturation) if is_number(saturation) else saturation,
            select=select,
            fdr=fdr,
            negative_control=negative_control,
            folds=folds,
            full_path=full_path,
            penalty=penalty,
            penalty_fraction=penalty_fraction,
            penalise_covariates=penalise_covariates,
            refit=refit,
            border=border,
            tol=tol,
            seed=seed,
            **arguments,
        )
    tested = None if by_type is None else result.traits(by_type)
    output.write(FitAnalysis(result.dataset, tested))
