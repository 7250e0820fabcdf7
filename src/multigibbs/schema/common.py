"""What every result's dataset holds: the pattern, the settings and the warnings."""

import json
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from multigibbs.geometry.pattern import (
    Pattern,
    assemble,
    columns_of,
    doubt_window,
    needing_no_window,
)
from multigibbs.geometry.window import Window
from multigibbs.schema.variables import Schema, Variable

OK = "ok"  # the status of a pair that was tested or estimated

PATTERN = Schema(
    Variable("type", "type", "The types' names, sorted.", coordinate=True),
    Variable("count", "type", "Each type's number of points."),
    Variable("point_x", "point", "Each point's x."),
    Variable("point_y", "point", "Each point's y."),
    Variable("point_type", "point", "Each point's type, as its place in `type`, from 0."),
    Variable("point_z", "point", "Each point's z.", "in three dimensions"),
    Variable("column", "column", "The columns' names.", "with `keep`", coordinate=True),
    Variable(
        "point_value",
        "column point",
        "A number, or a place in the column's entry of the attribute `categories`.",
        "with `keep`",
    ),
)
MODEL_COORDINATES = (
    Variable("type_a", "pair", "The first type of an unordered pair.", coordinate=True),
    Variable("type_b", "pair", "The second type, which may be the same.", coordinate=True),
    Variable("step", "step", "The ring's number, from 1 for the innermost.", coordinate=True),
    Variable("term", "term", "`intercept`, then the covariates.", coordinate=True),
)


def pattern_to_dataset(pattern: Pattern) -> xr.Dataset:
    """Put a pattern in the variables and attributes that results carry it in."""
    attributes = {
        "window": pattern.window.wkt,
        "dropped": json.dumps(pattern.dropped),
        "source": json.dumps(pattern.source),
        "pattern_notes": json.dumps(pattern.notes),
    }
    arrays = {
        "type": np.array(pattern.type_names, dtype=object),
        "point_x": pattern.x,
        "point_y": pattern.y,
        "point_type": pattern.codes,
        "count": pattern.counts,
    }
    if pattern.z is not None:
        arrays["point_z"] = pattern.z
    if len(pattern.columns.columns):
        columns = columns_of(pattern)
        coded = {n: each.cat for n, each in columns.items() if each.dtype == "category"}
        numbers = columns.assign(**{n: c.codes.mask(c.codes < 0) for n, c in coded.items()})
        arrays |= {
            "column": numbers.columns.to_numpy(object),
            "point_value": numbers.to_numpy(float).T,
        }
        attributes["categories"] = json.dumps({n: c.categories.tolist() for n, c in coded.items()})
    return PATTERN.add(xr.Dataset(attrs=attributes), arrays)


def pattern_from_dataset(dataset: xr.Dataset) -> Pattern:
    """Undo `pattern_to_dataset`."""
    window = window_of(dataset)
    x, y = dataset["point_x"].values, dataset["point_y"].values
    xy = window.to_local(np.column_stack([x, y]))
    pattern = assemble(xy, dataset["point_type"].values, names_of(dataset), window)
    pattern.x, pattern.y = x, y
    if "point_z" in dataset:
        pattern.z = dataset["point_z"].values
    if "column" in dataset.dims:
        pattern.columns = pd.DataFrame(
            dataset["point_value"].values.T, None, dataset["column"].values
        )
        for name, levels in json.loads(dataset.attrs["categories"]).items():
            codes = pattern.columns[name].fillna(-1).astype(int)
            pattern.columns[name] = pd.Categorical.from_codes(codes, levels)
    pattern.dropped = json.loads(dataset.attrs["dropped"])
    pattern.source = source_of(dataset)
    pattern.notes = json.loads(dataset.attrs["pattern_notes"])
    with needing_no_window():
        for doubt in json.loads(dataset.attrs.get("window_doubts", "[]")):
            doubt_window(pattern, doubt)
    return pattern


def relabelled(dataset: xr.Dataset, sample: int | None, codes: str, names: str) -> Pattern:
    """Return the points, or one ``sample`` of a study, typed by the variables of these names."""
    if sample is None:
        own = slice(None)
        window = window_of(dataset)
    else:
        sizes = dataset["sample_points"].values
        own = slice(sizes[:sample].sum(), sizes[: sample + 1].sum())
        window = Window(shapely.from_wkt(dataset["sample_window"].values[sample]))
    xy = np.column_stack([dataset[name].values[own] for name in ("point_x", "point_y")])
    type_names = tuple(map(str, dataset[names].values))
    return assemble(xy - window.origin, dataset[codes].values[own], type_names, window)


def window_of(dataset: xr.Dataset) -> Window:
    """Return the pattern's window."""
    return Window(shapely.from_wkt(dataset.attrs["window"]))


def names_of(dataset: xr.Dataset) -> tuple[str, ...]:
    """Return the types' names."""
    return tuple(map(str, dataset["type"].values))


def settings_of(dataset: xr.Dataset) -> dict[str, Any]:
    """Return the run's settings, with defaults filled in."""
    return dict(json.loads(dataset.attrs["settings"]))


def source_of(dataset: xr.Dataset) -> dict[str, Any]:
    """Return the record of what was read."""
    return dict(json.loads(dataset.attrs["source"]))


def notes_of(dataset: xr.Dataset) -> list[str]:
    """Return every warning given while the data were read and analysed."""
    return [*json.loads(dataset.attrs["pattern_notes"]), *json.loads(dataset.attrs["notes"])]


def as_matrix(data: xr.Dataset, name: str) -> np.ndarray:
    """Return a variable of unordered pairs with shape (p, p, ...)."""
    types = data.sizes["type"]
    values = data[name].values
    matrix = np.empty((types, types, *values.shape[1:]))
    i, j = np.triu_indices(types)
    matrix[i, j] = matrix[j, i] = values
    return matrix
