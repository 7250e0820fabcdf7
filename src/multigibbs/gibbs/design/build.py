"""The Dask graph of the design: a task per tile, then a task per block of rows."""

from itertools import pairwise

import numpy as np

from multigibbs.geometry.interaction import Interaction
from multigibbs.geometry.pattern import Pattern
from multigibbs.gibbs.design.block import SEGMENT_ROWS, Block, column_totals, expand, pack_entries
from multigibbs.gibbs.design.budget import expected_entries
from multigibbs.gibbs.design.rows import DATA, PROBE, Rows
from multigibbs.gibbs.design.stored import Blocks, Design, Summary
from multigibbs.gibbs.design.tiles import split_into_tiles, tile_entries, tile_inputs
from multigibbs.runtime.digests import fingerprint
from multigibbs.runtime.store import Store
from multigibbs.runtime.tasks import run, task

_ENTRIES_PER_BLOCK, _MOST_BLOCK_ROWS = 6_000_000, 20_000
_ENTRIES_PER_TILE, _MOST_TILE_ROWS = 8_000_000, 40_000
_PIECE = ("row", "length", "column", "value")
_TOTALS = ("segment_type", "totals", "covariate_totals", "bytes")


def build_design(
    store: Store, pattern: Pattern, rows: Rows, interaction: Interaction, tile_size: float | None
) -> Design:
    """Write whichever blocks the store lacks, and return the design."""
    per_row = max(expected_entries(pattern, interaction)[0], 1.0)
    layout = _layout(rows.type, int(np.clip(_ENTRIES_PER_BLOCK / per_row, 1, _MOST_BLOCK_ROWS)))
    begun = sorted(int(name.removeprefix("block-")) for name in store.names("block-"))
    checked = run([task(_check_block, store, n) for n in begun], "Checking blocks")
    totals = {n: found for n, found in zip(begun, checked, strict=True) if found is not None}
    missing = [n for n in range(len(layout)) if n not in totals]
    if missing:
        if tile_size is None:
            tile_rows = min(_ENTRIES_PER_TILE / per_row, _MOST_TILE_ROWS)
            side = np.sqrt(tile_rows * pattern.window.area / len(rows.type))
            tile_size = max(side, 2 * interaction.reach)
        sources = _write_tiles(store, pattern, rows, interaction, tile_size, layout, missing)
        for n in missing:
            store.write(f"scratch-rows-{n}", _row_attributes(rows, layout[n]))
        width = interaction.caps[0].size
        tasks = [task(_write_block, store, n, sources[n], width) for n in missing]
        totals.update(zip(missing, run(tasks, "Design blocks"), strict=True))
    summary = _summarise(rows, interaction, layout, [totals[n] for n in range(len(layout))])
    store.write("design", summary.arrays())
    store.clear_scratch()
    return Design(Blocks(store, len(layout)), summary)


def _layout(row_type: np.ndarray, block_rows: int) -> list[np.ndarray]:
    """Return, for each block, the first row of each of its segments and the end of the last."""
    counts = np.bincount(row_type)
    ends = [
        end - count + np.linspace(0, count, -(-count // SEGMENT_ROWS) + 1).astype(np.int64)
        for count, end in zip(counts, np.cumsum(counts), strict=True)
    ]
    edges = np.unique(np.concatenate(ends))
    blocks = max(1, round(len(row_type) / block_rows))
    cuts = np.unique(np.searchsorted(edges, np.linspace(0, len(row_type), blocks + 1)))
    return [edges[first : last + 1] for first, last in pairwise(cuts)]


def _write_tiles(
    store: Store,
    pattern: Pattern,
    rows: Rows,
    interaction: Interaction,
    tile_size: float,
    layout: list[np.ndarray],
    missing: list[int],
) -> dict[int, list[str]]:
    """Compute the tiles that the missing blocks draw on, and return each block's tiles."""
    edges = np.array([segments[0] for segments in layout] + [len(rows.type)])
    sources: dict[int, list[str]] = {n: [] for n in missing}
    needed = {}
    for number, tile in enumerate(split_into_tiles(rows, tile_size)):
        name = f"scratch-tile-{fingerprint(float(tile_size))[:6]}-{number}"
        for block in np.flatnonzero(np.diff(np.searchsorted(tile, edges))).tolist():
            if block in sources:
                sources[block].append(name)
                needed[name] = tile
    store.write("scratch-model", {**vars(interaction), "edges": edges})
    inputs = tile_inputs(pattern, rows, list(needed.values()), interaction.reach)
    for name, arrays in zip(needed, inputs, strict=True):
        store.write(f"{name}-input", arrays)
    run([task(_write_tile, store, name) for name in needed], "Design tiles")
    return sources


def _write_tile(store: Store, name: str) -> None:
    if store.read_if_whole(name) is not None:
        return
    tile, model = store.read(f"{name}-input"), store.read("scratch-model")
    lengths, columns, values = tile_entries(tile, Interaction(model["ranges"], model["caps"]))
    first_row = np.searchsorted(tile["row"], model["edges"])
    first_entry = np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])[first_row]
    pieces = {}
    for block in np.flatnonzero(np.diff(first_row)):
        some, entries = slice(*first_row[block : block + 2]), slice(*first_entry[block : block + 2])
        local = tile["row"][some] - model["edges"][block]
        arrays = (local, lengths[some], columns[entries], values[entries])
        pieces.update({f"{block}-{key}": array for key, array in zip(_PIECE, arrays, strict=True)})
    store.write(name, pieces)


def _row_attributes(rows: Rows, edges: np.ndarray) -> dict[str, np.ndarray]:
    some = slice(edges[0], edges[-1])
    return {
        "segment_type": rows.type[edges[:-1]],
        "segment_start": edges - edges[0],
        "covariates": rows.covariates[:, some],
        **{name: getattr(rows, name)[some] for name in ("xy", "role", "fold", "core")},
    }


def _write_block(store: Store, number: int, tiles: list[str], width: int) -> dict[str, np.ndarray]:
    keys = [f"{number}-{key}" for key in _PIECE]
    pieces = [store.read(name, keys) for name in tiles]
    row, length, column, value = (np.concatenate([piece[key] for piece in pieces]) for key in keys)
    del pieces
    arrays = store.read(f"scratch-rows-{number}")
    start, order = np.cumsum(length, dtype=np.int64) - length, np.argsort(row)
    edges = arrays["segment_start"]
    packed = pack_entries(edges, start[order], length[order], column, value, width)
    del column, value
    block = Block(arrays.pop("segment_type"), arrays.pop("segment_start"), *packed, **arrays)
    totals, covariate_totals = [], []
    for segment in range(len(block.segment_type)):
        role = block.role[block.rows_of(segment)]
        fitted, is_data = (role != PROBE).astype(float), (role == DATA).astype(float)
        totals.append(column_totals(expand(block, segment, np.arange(width)), fitted, is_data))
        z = block.covariates[:, block.rows_of(segment)] * fitted
        covariate_totals.append([z.sum(axis=1), (z * z).sum(axis=1)])
    size = sum(array.nbytes for array in block)
    found = (block.segment_type, totals, covariate_totals, size)
    summary = {key: np.array(value) for key, value in zip(_TOTALS, found, strict=True)}
    store.write(f"block-{number}", {**block._asdict(), **summary})
    return summary


def _check_block(store: Store, number: int) -> dict[str, np.ndarray] | None:
    arrays = store.read_if_whole(f"block-{number}")
    return None if arrays is None else {key: arrays[key].copy() for key in _TOTALS}


def _summarise(
    rows: Rows,
    interaction: Interaction,
    layout: list[np.ndarray],
    blocks: list[dict[str, np.ndarray]],
) -> Summary:
    p, folds = len(interaction.caps), max(len(rows.core_areas), 1)
    totals = np.zeros((p, 4, interaction.caps[0].size))
    covariate_totals = np.zeros((p, 2, len(rows.covariates)))
    for block in blocks:
        np.add.at(totals, block["segment_type"], block["totals"])
        np.add.at(covariate_totals, block["segment_type"], block["covariate_totals"])
    slot = (rows.fold.astype(np.int64) * p + rows.type) * 3 + rows.role
    return Summary(
        steps=interaction.steps,
        dummy_intensity=rows.dummy_intensity,
        row_counts=np.bincount(slot, minlength=folds * p * 3).reshape(folds, p, 3)[:, :, :2],
        core_areas=rows.core_areas,
        totals=totals.transpose(1, 0, 2),
        covariate_totals=covariate_totals.transpose(1, 0, 2),
        block_types=np.array([block["segment_type"][[0, -1]] for block in blocks]),
        block_rows=np.array([(rows.role[e[0] : e[-1]] != PROBE).sum() for e in layout]),
        block_bytes=np.array([block["bytes"] for block in blocks]),
    )
