"""AnnData, as a file or an object. The expression matrix is never read."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from multigibbs.errors import InputError
from multigibbs.readers.formats.beside_columns import with_columns, with_index
from multigibbs.readers.formats.content_kinds import Content, Foreign, Request, missing_extra
from multigibbs.readers.tables.coordinates import Axes, all_pairs, choose_axes, partner
from multigibbs.readers.tables.name_words import plain, suggests, vocabulary
from multigibbs.readers.tables.table import Table, check_rows, from_frame
from multigibbs.readers.tables.values import numbers

_USUAL_KEYS = ("spatial", "X_spatial")
_PLACES = vocabulary("spatial xy xyz coords coordinates centroid centroids position positions")
_WIDTHS = ((2,), (3,))


def read(path: Path, request: Request) -> dict[str, Content]:
    """Return the file's cells."""
    try:
        import anndata
        import h5py
    except ImportError as error:
        raise missing_extra(path.name, "anndata", error) from None
    with h5py.File(path, "r") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about older layouts, which are read all the same
        if not isinstance(file.get("obs"), h5py.Group):
            cure = "Open it with anndata.read_h5ad, and give the object to read_pattern."
            return {"": Foreign("no AnnData of version 0.7 or later", cure)}
        check_rows(path.name, _stored_rows(file["obs"]))
        places = {
            key: anndata.io.read_elem(stored)
            for key, stored in file.get("obsm", {}).items()
            if _may_be_positions(key, stored, "column-order" in stored.attrs)
        }
        obs = anndata.io.read_elem(file["obs"])
    return {"": _from_annotations(obs, places, path.name, request)}


def from_object(cells: Any, name: str, request: Request) -> Table:
    """Return the cells of an AnnData that is in memory, backed by a file, or lazy."""
    check_rows(name, cells.obs.shape[0])
    places = {
        key: _in_memory(stored)
        for key, stored in cells.obsm.items()
        if _may_be_positions(key, stored, hasattr(stored, "columns"))
    }
    return _from_annotations(_in_memory(cells.obs), places, name, request)


def _stored_rows(obs: Any) -> int:
    """Count the cells' names, which are one array, or a group of values and their mask."""
    names = obs[obs.attrs["_index"]]
    if hasattr(names, "shape"):
        return len(names)
    return len(names["codes"] if "codes" in names else names["values"])


def _may_be_positions(key: str, stored: Any, is_frame: bool) -> bool:
    """Embeddings are no positions."""
    return suggests(key, _PLACES) and (is_frame or getattr(stored, "shape", ())[1:] in _WIDTHS)


def _in_memory(stored: Any) -> Any:
    return stored.to_memory() if hasattr(stored, "to_memory") else stored


def _from_annotations(
    obs: pd.DataFrame, obsm: Mapping[str, Any], name: str, request: Request
) -> Table:
    """Return ``obs`` with columns for the positions in ``obsm``, and for the cells' names."""
    main = next((key for key in _USUAL_KEYS if key in obsm), None)
    added = {}
    further: list[tuple[str, Any]] = []
    remarks: list[str] = []
    for key, places in obsm.items():
        if isinstance(places, pd.DataFrame):
            part = from_frame(places, f"obsm[{key!r}] of {name}", "AnnData")
            axes, unused = _axes_of_frame(part)
            if key == main:
                further = [(title, part.frame[title].array) for title in unused]
                remarks = part.remarks
        else:
            axes = list(np.asarray(places).T)
        for axis, values in zip("xyz", axes, strict=False):
            added[f"{'obsm' if key == main else key} {axis}"] = values
    frame = with_columns(obs.assign(**added), further, str(main))
    table = from_frame(with_index(frame, request, "obs_names"), name, "AnnData")
    table.remarks = remarks
    return table


def _axes_of_frame(part: Table) -> tuple[list[np.ndarray], list[str]]:
    """Return x, y and perhaps z, and the other columns. Order counts only where names do not."""
    names = list(part.frame)
    pair = _named_pair(part)
    if pair is None:
        in_order = part.frame.shape[1:] in _WIDTHS
        return (list(part.frame.to_numpy().T), []) if in_order else ([], names)
    depths = [partner(pair.x[0], names, (("x", "z"),)), *(n for n in names if plain(n) == "z")]
    z = [name for name in depths if name is not None][:1]
    axes = [*pair.positions(part, None).T, *numbers(part, z, None)]
    return axes, [name for name in names if name not in pair.names + z]


def _named_pair(part: Table) -> Axes | None:
    """Choose as in any table. Here a lone pair is the positions, however unusual its names."""
    try:
        return choose_axes(replace(part))  # a copy, so that no row is taken for headings
    except InputError:
        pairs = all_pairs(list(part.frame))
        return pairs[0] if len(pairs) == 1 else None
