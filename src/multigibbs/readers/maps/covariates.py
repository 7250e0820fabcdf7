"""Covariate maps as the model uses them: numeric, standardised, and looked up at points."""

import json
from collections.abc import Collection
from typing import Any

import numpy as np
import xarray as xr

from multigibbs.errors import InputError, announce
from multigibbs.geometry.maps import cells_in_window, has_value, is_categorical
from multigibbs.geometry.window import Window
from multigibbs.readers.maps.grids import MAX_LEVELS
from multigibbs.readers.maps.read_maps import listed, read_maps

MAX_COVARIATES = 60
INTERCEPT = "intercept"


def prepare_maps(covariates: Any, window: Window, notes: list[str]) -> xr.Dataset | None:
    """Return float32 maps: numbers standardised over the window, categories as indicators.

    A categorical map gives an indicator ``name=level`` for each level but its commonest.
    """
    if covariates is None:
        return None
    from_files = not all(isinstance(each, xr.Dataset | xr.DataArray) for each in listed(covariates))
    maps = read_maps(covariates, window=window, slope=from_files)
    notes += json.loads(maps.attrs["notes"])
    inside = cells_in_window(maps, window)
    layers = {}
    for name, layer in maps.items():
        values = layer.values
        known = has_value(layer)
        levels, counts = np.unique(values[known & inside], return_counts=True)
        if len(levels) == 0:
            raise InputError(
                f"The map {name!r} has no value in the window. Fill it or leave it out."
            )
        if len(levels) == 1:
            announce(f"The map {name!r} is constant over the window, and is left out.", notes)
        elif not is_categorical(layer):
            layers[name] = (values - values[known & inside].mean()) / values[known & inside].std()
        elif len(levels) > MAX_LEVELS:
            raise InputError(
                f"The map {name!r} has {len(levels):,} categories and the limit is {MAX_LEVELS}. "
                "Merge some, or leave it out with read_maps(keep=) (--map)."
            )
        else:
            for level in np.delete(levels, counts.argmax()):
                layers[f"{name}={level}"] = np.where(known, values == level, np.nan)
    check_terms(layers)
    variables = {name: (("y", "x"), values.astype(np.float32)) for name, values in layers.items()}
    return xr.Dataset(variables, maps.coords) if layers else None


def check_terms(names: Collection[Any]) -> None:
    """Refuse too many covariates, or one that takes the intercept's name."""
    if len(names) > MAX_COVARIATES or INTERCEPT in names:
        raise InputError(
            f"There are {len(names)} covariates; the limit is {MAX_COVARIATES}, none of them "
            f"named {INTERCEPT!r}. Use fewer, or principal components: read_maps(pca=) (--pca)."
        )
