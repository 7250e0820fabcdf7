"""Finding a result's points among an AnnData's cells."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.readers.tables.values import labels
from multigibbs.schema.common import names_of, source_of


def places_among(obs: pd.DataFrame, data: xr.Dataset) -> np.ndarray | None:
    """Return each row's point, or -1 if it was not analysed; None if the two cannot be matched.

    Names and row numbers recur from slide to slide, so the cells' types must bear a match out.
    """
    types = np.array(names_of(data), object)[data["point_type"].values]
    source = source_of(data)
    column = source.get("type column")
    columns = [column] if column in obs else obs.select_dtypes(exclude="floating").columns
    # If its types came from a second table, only its cells' names can vouch for it.
    has_no_types = source.get("format") == "AnnData" and column not in obs
    for places, is_by_name in _possible_matches(obs, data):
        matched = places >= 0
        if not matched.any():
            continue
        if is_by_name and has_no_types:
            return places
        if any(_agrees(obs[name][matched], types[places[matched]]) for name in columns):
            return places
    return None


def _possible_matches(obs: pd.DataFrame, data: xr.Dataset) -> Iterator[tuple[np.ndarray, bool]]:
    count = data.sizes["point"]
    rows = pd.Index(data["point_row"].values - 1 if "point_row" in data else np.arange(count))
    if "point_label" in data:
        names = pd.Index(data["point_label"].values)
        given = pd.Index(obs.get(data.attrs["label_column"], obs.index)).astype(str)
        if names.is_unique and given.is_unique:
            yield names.get_indexer(given), True
    if len(obs) == source_of(data).get("rows", count):
        yield rows.get_indexer(np.arange(len(obs))), False
    # An AnnData that was given no names numbers its cells, and a subset keeps those numbers.
    yield rows.astype(str).get_indexer(obs.index), False


def _agrees(given: pd.Series, types: np.ndarray) -> bool:
    """Rare types may have been pooled, so only the names that the result has are compared."""
    names = labels(given)
    known = names.isin(set(types)).to_numpy()
    return bool(known.mean() > 0.5 and (names.to_numpy()[known] == types[known]).all())
