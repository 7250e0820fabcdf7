"""What follows from a finished fit's dataset, with no refit."""

import json

import numpy as np
import xarray as xr

from multigibbs.errors import InputError
from multigibbs.geometry.interaction import UNCAPPED, Interaction
from multigibbs.geometry.pattern import Pattern
from multigibbs.gibbs.design.block import SEGMENT_ROWS
from multigibbs.gibbs.design.counting import EntryCounter
from multigibbs.gibbs.design.inputs import Plan, sorted_inputs
from multigibbs.gibbs.design.rows import Rows
from multigibbs.gibbs.selection import crossval
from multigibbs.schema.common import OK, as_matrix, names_of, settings_of, window_of
from multigibbs.schema.fit import FIT, REFITTED, SEPARATED, SMOOTHED
from multigibbs.simulation.gibbs import GibbsModel
from multigibbs.simulation.trend import Trend


def fitted_model(data: xr.Dataset, fixed_counts: bool = True) -> GibbsModel:
    """Return the model that a dataset describes. A type with no rows gets its mean intensity."""
    window = window_of(data)
    counts = data["count"].values
    beta = np.nan_to_num(as_matrix(data, "beta"))
    ranges = np.fmax.accumulate(as_matrix(data, "range"), axis=2)
    caps = np.minimum(data["saturation"].values, UNCAPPED).astype(np.int32)
    effect = data["effect"].values
    maps = None
    if "maps" in data:
        maps = data["maps"].rename(map_x="x", map_y="y").to_dataset("map")
    plain = np.log(np.maximum(counts, 1) / window.area)
    return GibbsModel(
        names_of(data),
        Interaction(ranges, caps),
        beta,
        Trend(window, maps, np.nan_to_num(effect[:, 1:])),
        np.where(np.isnan(effect[:, 0]), plain, effect[:, 0]),
        counts if fixed_counts else None,
    )


def log_intensity(
    model: GibbsModel, points: Pattern, code: int, xy: np.ndarray, interactions: bool
) -> np.ndarray:
    """Return a type's fitted log conditional intensity at local ``xy``, given ``points``."""
    values = model.intercepts[code] + model.trend.at(xy, code)
    if interactions and model.beta[code].any():
        inputs = sorted_inputs(Plan(points, model.interaction, None, None, None, 0.0, 0))
        counter = EntryCounter(inputs, code, xy)
        beta = model.beta[code].ravel()
        places = Rows(xy, np.zeros(len(xy)), np.full(len(xy), -1, np.int32))
        used = beta != 0
        for first in range(0, len(xy), SEGMENT_ROWS):
            some = slice(first, first + SEGMENT_ROWS)
            values[some] += beta[used] @ counter.entries(places.take(some))[used]
    return values


def switch_rule(data: xr.Dataset, rule: str) -> xr.Dataset:
    """Return the dataset that another rule of the same cross-validation gives, unrefitted."""
    if "path" not in data or rule not in crossval.NAMES:
        raise InputError(
            f"Only a cross-validated fit can switch rules, among {', '.join(crossval.NAMES)}. "
            f"For {rule!r} here, call fit again with select={rule!r}."
        )
    step = int(data["chosen_step"].sel(rule=rule))
    status = data["status"].values
    beta = data["path"].values[step]
    effect = data["path_effect"].values[step]
    arrays = {
        "selected": beta.any(axis=1),
        "beta": np.where(data["range"].notnull(), beta, np.nan),
        "effect": np.where(data["data_rows"].values[:, None] > 0, effect, np.nan),
        "status": np.where(status == SEPARATED, OK, status),
    }
    from_refit = [each.name for each in FIT if each.present in (REFITTED, SMOOTHED)]
    attributes = {"settings": json.dumps({**settings_of(data), "select": rule, "refit": False})}
    if "call" in data.attrs:
        attributes["call"] = f"{data.attrs['call']}\nresult = result.with_rule({str(rule)!r})"
    return FIT.add(data.drop_vars(from_refit, errors="ignore"), arrays).assign_attrs(attributes)
