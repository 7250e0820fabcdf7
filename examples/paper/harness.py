"""What the experiments share: flags, replicates spread by Dask, and the table of results."""

import argparse
import os
import warnings
from contextlib import ExitStack
from pathlib import Path

import dask
import pandas as pd
from distributed import Client

import multigibbs as mg

PATH_RULES = ("cv-raw", "cv-inverse", "cv-pearson", "aic0.5")
MARGIN = 0.10  # beyond two standard errors, a difference this large is marked as a miss


def flags(description, replicates=None, maps=False):
    parser = argparse.ArgumentParser(description=description)
    if replicates:
        parser.add_argument("--replicates", type=int, default=replicates)
    parser.add_argument("--quick", action="store_true", help="a tiny run, to check that it works")
    parser.add_argument("--workers", type=int, default=os.cpu_count(), help="0: no new processes")
    parser.add_argument("--scheduler", help="the address of a running Dask scheduler")
    parser.add_argument("--out", type=Path, help="a CSV file for every replicate's rates")
    if maps:
        parser.add_argument("--soil", help="BCI's soil maps; without them, smooth stand-ins")
        parser.add_argument("--elevation", help="BCI's elevation grid")
    return parser


def cluster(arguments):
    """Return a context in which Dask runs where the flags say."""
    stack = ExitStack()
    if arguments.scheduler:
        client = stack.enter_context(Client(arguments.scheduler))
        for module in ("harness.py", "scenarios.py"):
            client.upload_file(str(Path(__file__).with_name(module)))
    elif arguments.workers:
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        stack.enter_context(Client(n_workers=arguments.workers, threads_per_worker=1, **local))
    return stack


def _one(replicate, case, seed, shared):
    warnings.simplefilter("ignore", mg.MultigibbsWarning)  # convergence is checked by `fit`, below
    rows = replicate(case, seed, *shared)
    return pd.DataFrame(rows, columns=["method", "measure", "value"]).assign(case=case, seed=seed)


def run_replicates(replicate, seeds_by_case, arguments, *shared):
    """Return a long table of ``replicate(case, seed, *shared)``'s (method, measure, value) rows."""
    inputs = dask.delayed(shared, traverse=False)
    tasks = [
        dask.delayed(_one)(replicate, case, seed, inputs)
        for case, seeds in seeds_by_case.items()
        for seed in seeds
    ]
    with cluster(arguments):
        table = pd.concat(dask.compute(*tasks), ignore_index=True)
    if arguments.out:
        table.to_csv(arguments.out, index=False)
    return table


def fit(scenario, seed, **choices):
    """Fit a scenario, and say so if the fit did not converge."""
    result = mg.fit(scenario.pattern, seed=seed, progress=False, **scenario.model, **choices)
    if not result.dataset.attrs["converged"]:
        print(f"Seed {seed}, {choices}:", *(note for note in result.notes if "converged" in note))
    return result


def path_fits(scenario, seed, quick):
    """Return each of the paper's rules' fit, from one cross-validation of the whole path."""
    folds = (2, 2) if quick else scenario.folds
    result = fit(scenario, seed, select="cv-inverse", folds=folds, full_path=not quick)
    return {rule: result.with_rule(rule) for rule in PATH_RULES}


def rates(method, first, second, chosen, truth):
    """Return true and false positive rates over all pairs, and within and between types."""
    true = pd.Series(
        [(a, b) in truth or (b, a) in truth for a, b in zip(first, second, strict=True)]
    )
    rows = []
    for prefix, kind in (("", True), ("intra ", first == second), ("inter ", first != second)):
        for name, members in (("TP", true & kind), ("FP", ~true & kind)):
            if members.any():
                rows.append((method, prefix + name, chosen[members].mean()))
    return rows


def fit_rates(fits, truth):
    rows = []
    for method, result in fits.items():
        pairs = result.to_frame()
        rows += rates(method, pairs["type_a"], pairs["type_b"], pairs["selected"], truth)
    return rows


def envelope_rates(tests, truth):
    rows = []
    for (low, high), pairs in tests.to_frame().groupby(["r_min", "r_max"]):
        pairs = pairs.reset_index()
        for test in ("studentised", "rank"):
            method = f"{test}, {low:g}-{high:g} m"
            chosen = pairs[f"p_{test}"] < 0.05
            rows += rates(method, pairs["fixed"], pairs["simulated"], chosen, truth)
    return rows


def print_means(table):
    """Print every measure's mean, its standard error and the number of values."""
    summary = table.groupby(["case", "method", "measure"], sort=False)["value"].agg(
        ["mean", "sem", "size"]
    )
    cells = summary.apply(
        lambda row: f"{row['mean']:.3f} ± {row['sem']:.3f} ({row['size']:.0f})", axis=1
    )
    print(cells.unstack(sort=False).fillna("").to_string())


def print_table(table, measures, paper):
    """Print "paper / ours ± standard error"; ``paper`` maps case, then method, to its values."""
    summary = table.groupby(["case", "method", "measure"])["value"].agg(["mean", "sem"])
    print(f"| case | method | {' | '.join(measures)} |\n{'|---' * (len(measures) + 2)}|")
    for case in [case for case in paper if case in set(table["case"])]:
        for method, published in paper[case].items():
            cells = [""] * len(measures)
            for n, value in enumerate(published):
                mean, error = summary.loc[case, method, measures[n]]
                cells[n] = f"{value:.2f} / {mean:.2f}" + (
                    "" if pd.isna(error) else f" ± {error:.2f}"
                )
                if abs(mean - value) > MARGIN + 2 * (0 if pd.isna(error) else error):
                    cells[n] = f"**{cells[n]}**"
            print(f"| {case} | {method} | {' | '.join(cells)} |")


def reproduce(replicate, measures, paper, arguments, *shared):
    """Run every case (if quick, one replicate of the first) and print the table."""
    cases = list(paper)[:1] if arguments.quick else paper
    seeds = dict.fromkeys(cases, range(1 if arguments.quick else arguments.replicates))
    print_table(
        run_replicates(replicate, seeds, arguments, arguments.quick, *shared), measures, paper
    )
