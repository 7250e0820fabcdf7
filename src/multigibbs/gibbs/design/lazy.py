"""A stored design as a lazy Dask array of `sparse.COO` chunks, with its rows' labels."""

from functools import partial

import numpy as np
import xarray as xr

from multigibbs.gibbs.design.block import expand
from multigibbs.gibbs.design.rows import DATA, PROBE
from multigibbs.gibbs.design.stored import Blocks, Design

_ATTRIBUTES = ("segment_type", "segment_start", "xy", "role")


def lazy_design(design: Design, names: tuple[str, ...], origin: np.ndarray) -> xr.DataArray:
    """Return the entries, (rows, p * K), labelled by row and by neighbour type and step."""
    import dask.array
    import sparse

    width = design.summary.totals.shape[2]
    store = design.blocks.store
    empty = sparse.COO.from_numpy(np.zeros((0, 0), np.float64))
    chunk = dask.delayed(partial(_chunk, design.blocks), name="design")
    chunks = [
        dask.array.from_delayed(chunk(n), (int(rows), width), meta=empty)
        for n, rows in enumerate(design.summary.block_rows)
    ]
    parts = []
    for block in store.read_each((f"block-{n}", _ATTRIBUTES) for n in range(design.blocks.count)):
        types, starts, xy, role = block.values()
        parts.append(
            [each[role != PROBE] for each in (np.repeat(types, np.diff(starts)), xy, role)]
        )
    types, xy, role = map(np.concatenate, zip(*parts, strict=True))
    labels = np.array(names, dtype=object)
    steps = width // len(names)
    coordinates = {
        "type": ("row", labels[types]),
        "x": ("row", xy[:, 0] + origin[0]),
        "y": ("row", xy[:, 1] + origin[1]),
        "is_data": ("row", role == DATA),
        "neighbour": ("column", np.repeat(labels, steps)),
        "step": ("column", np.tile(np.arange(1, steps + 1), len(names))),
    }
    return xr.DataArray(dask.array.concatenate(chunks), coordinates, ("row", "column"), "design")


def _chunk(blocks: Blocks, number: int) -> object:
    import sparse

    block = blocks.read(number)
    columns = np.arange(block.dense_start.shape[1])
    parts = [expand(block, s, columns).T.astype(np.uint16) for s in range(len(block.segment_type))]
    # Sums and products of whole numbers would wrap round in silence.
    return sparse.COO.from_numpy(np.concatenate(parts)[block.role != PROBE]).astype(np.float64)
