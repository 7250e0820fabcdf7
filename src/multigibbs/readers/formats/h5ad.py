"""AnnData, as a file or an object. The expression matrix is never read."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from multigibbs.readers.formats.content_kinds import Content, Foreign, Request, missing_extra
from multigibbs.readers.tables.name_words import suggests, vocabulary
from multigibbs.readers.tables.table import Table, from_frame

_USUAL_KEYS = ("spatial", "X_spatial")
_PLACES = vocabulary("spatial xy xyz coords coordinates centroid centroids position positions")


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
        stored = file.get("obsm", {})
        places = {
            key: anndata.io.read_elem(stored[key]) for key in stored if suggests(key, _PLACES)
        }
        return {"": from_annotations(anndata.io.read_elem(file["obs"]), places, path.name)}


def from_annotations(obs: Any, obsm: Mapping[str, Any], name: str) -> Table:
    """Return ``obs`` with columns for the positions in ``obsm``. Embeddings are no positions."""
    keys = [
        key for key in obsm if suggests(key, _PLACES) and np.shape(obsm[key])[1:] in ((2,), (3,))
    ]
    main = next((key for key in _USUAL_KEYS if key in keys), None)
    added = {}
    for key in keys:
        places = obsm[key]
        if isinstance(places, pd.DataFrame) and {"x", "y"} <= set(places):
            places = places[[axis for axis in "xyz" if axis in places]]
        for axis, values in zip("xyz", np.asarray(places).T, strict=False):
            added[f"{'obsm' if key == main else key} {axis}"] = values
    return from_frame(obs.assign(**added), name, "AnnData")
