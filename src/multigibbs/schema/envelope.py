"""The dataset of envelope tests."""

import xarray as xr

from multigibbs.errors import InputError, whole_number
from multigibbs.schema.variables import Schema, Variable

# A store's identity digests the statuses, so a reworded one would stop old runs from resuming.
FEW_POINTS = "not tested: a type has fewer than {} points"
UNCHANGED = "not tested: a shift keeps a type's own structure"

ENVELOPE = Schema(
    Variable("fixed", "pair", "The type that stays where it is.", coordinate=True),
    Variable("simulated", "pair", "The type that is drawn from the null.", coordinate=True),
    Variable("r", "r", "The distances.", coordinate=True),
    Variable("r_min", "interval", "The first distance tested.", coordinate=True),
    Variable("r_max", "interval", "The last distance tested.", coordinate=True),
    Variable("status", "pair", "`ok`, or why the pair was not tested."),
    Variable("p_rank", "interval pair", "The rank test's p-value, with ties broken."),
    Variable("p_rank_low", "interval pair", "`p_rank`, counting no tied curve."),
    Variable("p_rank_high", "interval pair", "`p_rank`, counting every tied curve."),
    Variable("p_studentised", "interval pair", "The Studentised deviation test's p-value."),
    Variable("q_rank", "interval pair", "`p_rank`, adjusted within and between types apart."),
    Variable("q_studentised", "interval pair", "`p_studentised`, adjusted in the same way."),
    Variable("observed", "pair r", "The data's curve: L, or the pair correlation."),
    Variable("expected", "pair r", "The mean of the simulated curves."),
    Variable("lower", "interval pair r", "The global envelope's floor; NaN outside the interval."),
    Variable("upper", "interval pair r", "The global envelope's top; NaN outside the interval."),
    Variable("n_sim", "pair", "The simulations that the pair got.", "with `stop_early`"),
)


def one_interval(dataset: xr.Dataset, interval: int) -> xr.Dataset:
    """Return the dataset of one tested interval."""
    count = dataset.sizes["interval"]
    if whole_number(interval, "interval") >= count:
        raise InputError(f"interval counts from 0, and this run tested {count}.")
    return dataset.isel(interval=interval)
