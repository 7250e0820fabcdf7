"""The tasks of the design: one for the rows of each band of types, then one for each block.

A block's task finds its rows' neighbours among all the points, so entries are never shuffled.
"""

from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import shapely

from multigibbs.gibbs.design.block import SEGMENT_ROWS, Block, Entries
from multigibbs.gibbs.design.budget import expected_entries
from multigibbs.gibbs.design.counting import EntryCounter
from multigibbs.gibbs.design.coverage import account_for_rows
from multigibbs.gibbs.design.dummies import draw_probes, dummy_counts
from multigibbs.gibbs.design.inputs import (
    Inputs,
    Plan,
    covariates_at,
    inputs_of,
    write_inputs,
)
from multigibbs.gibbs.design.packing import join, pack
from multigibbs.gibbs.design.rows import (
    PROBE,
    Rows,
    Tally,
    dummies_in_cores,
    make_rows,
    place_in_folds,
)
from multigibbs.gibbs.design.stored import Blocks, Design, Summary, bands_of
from multigibbs.runtime.store import Arrays, Store
from multigibbs.runtime.tasks import run, task

_ENTRIES_PER_BLOCK = 6_000_000
_MOST_BLOCK_ROWS = 20_000
_BAND_ROWS = 150_000
_TOTALS = ("totals", "covariate_totals")


class _Segment(NamedTuple):
    """Where a segment's rows are kept until its block is made."""

    band: int
    type: int
    number: int  # within the type

    @property
    def arrays(self) -> list[str]:
        return [f"{self.type}-{self.number}-{field}" for field in Rows._fields]


def build_design(store: Store, plan: Plan, notes: list[str]) -> tuple[Design, dict[str, int]]:
    """Write whichever blocks the store lacks. Return the design, and what has no row, by reason."""
    write_inputs(store, plan)
    counts = plan.pattern.counts
    bands = bands_of(np.arange(len(counts)), counts + dummy_counts(counts), _BAND_ROWS)
    tally = _lay_out_rows(store, plan, bands)
    left_out = account_for_rows(plan.pattern, tally, notes)
    layout = _layout(plan, bands, tally.rows.sum(axis=(1, 2)))
    blocks = Blocks(store, len(layout))
    homes = blocks.homes().items()
    totals = run([task(_ensure_block, blocks, n, layout[n], home=h) for n, h in homes], "Design")
    summary = _summarise(plan, tally, totals)
    store.write("design", summary.arrays())
    return Design(blocks, summary), left_out


def _lay_out_rows(store: Store, plan: Plan, bands: list[np.ndarray]) -> Tally:
    probes = [np.empty((0, 2))] * len(plan.pattern.counts)
    if plan.folds is not None:
        present = np.concatenate(run([task(_count_in_cores, store, band) for band in bands]))
        probes = draw_probes(plan.folds, present, plan.seed)
    tasks = [
        task(_write_rows, store, n, {i: probes[i] for i in band.tolist()})
        for n, band in enumerate(bands)
    ]
    tallies = [tally for band in run(tasks, "Rows") for tally in band]
    return Tally(*map(np.array, zip(*tallies, strict=True)))


def _count_in_cores(store: Store, types: np.ndarray) -> np.ndarray:
    return np.array([dummies_in_cores(inputs_of(store), code) for code in types.tolist()])


def _write_rows(store: Store, band: int, probes: dict[int, np.ndarray]) -> list[Tally]:
    inputs = inputs_of(store)
    arrays = {}
    tallies = []
    for code, own_probes in probes.items():
        rows, tally = make_rows(inputs, code, own_probes)
        tallies.append(tally)
        for number, ends in enumerate(pairwise(_segment_edges(len(rows.xy)))):
            keys = _Segment(band, code, number).arrays
            arrays.update(dict(zip(keys, rows.take(slice(*ends)), strict=True)))
    store.write(f"scratch-rows-{band}", arrays)
    return tallies


def _segment_edges(rows: int) -> np.ndarray:
    return np.linspace(0, rows, -(-rows // SEGMENT_ROWS) + 1).astype(np.int64)


def _layout(plan: Plan, bands: list[np.ndarray], rows: np.ndarray) -> list[list[_Segment]]:
    """Cut the segments of types with so many ``rows`` into blocks of about one size."""
    segments = []
    sizes = []
    for band, types in enumerate(bands):
        for code in types.tolist():
            own = np.diff(_segment_edges(rows[code])).tolist()
            segments += [_Segment(band, code, number) for number in range(len(own))]
            sizes += own
    per_row = max(expected_entries(plan.pattern, plan.interaction)[0], 1.0)
    block_rows = int(np.clip(_ENTRIES_PER_BLOCK / per_row, 1, _MOST_BLOCK_ROWS))
    targets = np.linspace(0, rows.sum(), max(1, round(rows.sum() / block_rows)) + 1)
    cuts = np.unique(np.searchsorted(np.cumsum([0, *sizes]), targets))
    return [segments[first:last] for first, last in pairwise(cuts)]


def _ensure_block(blocks: Blocks, number: int, segments: list[_Segment]) -> Arrays:
    """Make a block unless it is whole in the store, keep it for the passes, and summarise it."""
    store = blocks.store
    arrays = store.remembered(
        f"block-{number}",
        lambda: _make_block(inputs_of(store), segments, _read_rows(store, segments)),
    )
    blocks.keep(number, Block(*(arrays[key] for key in Block._fields)))
    types, firsts = np.unique(arrays["segment_type"], return_index=True)
    by_type = {key: np.add.reduceat(arrays[key], firsts) for key in _TOTALS}
    rows = (arrays["role"] != PROBE).sum()
    return {"types": types, **by_type, "bytes": arrays["bytes"], "rows": rows}


def _read_rows(store: Store, segments: list[_Segment]) -> list[Rows]:
    found = store.read_each(
        (f"scratch-rows-{band}", [key for segment in some for key in segment.arrays])
        for band, some in groupby(segments, lambda segment: segment.band)
    )
    arrays = {key: array for record in found for key, array in record.items()}
    return [Rows(*map(arrays.__getitem__, segment.arrays)) for segment in segments]


def _make_block(inputs: Inputs, segments: list[_Segment], rows: list[Rows]) -> Arrays:
    types = np.array([segment.type for segment in segments], np.int32)
    packed = []
    for code in np.unique(types).tolist():
        own = [rows[n] for n in np.flatnonzero(types == code)]
        counter = EntryCounter(inputs, code, np.concatenate([each.xy for each in own]))
        packed += [pack(counter.entries(each), each.role) for each in own]
    entries, totals = zip(*packed, strict=True)
    xy, role, _ = map(np.concatenate, zip(*rows, strict=True))
    starts = np.cumsum([0, *(len(each.xy) for each in rows)])
    covariates = covariates_at(xy, inputs.window, inputs.maps)
    block = Block(
        types, starts, *join(list(entries)), xy, role, *place_in_folds(inputs, xy), covariates
    )
    fitted = np.split(covariates * (role != PROBE).astype(float), starts[1:-1], axis=1)
    # The entries go last, so that the rest can be read without them.
    return dict(sorted(block._asdict().items(), key=lambda item: item[0] in Entries._fields)) | {
        "totals": np.array(totals, float),
        "covariate_totals": np.array([[z.sum(axis=1), (z * z).sum(axis=1)] for z in fitted]),
        "bytes": np.array(sum(array.nbytes for array in block)),
    }


def _summarise(plan: Plan, tally: Tally, blocks: list[Arrays]) -> Summary:
    totals, covariate_totals = (_by_type(blocks, key, len(tally.rows)) for key in _TOTALS)
    core_areas = np.zeros(0)
    if plan.folds is not None:
        drawn, mapped = tally.in_cores.sum(axis=0)
        core_areas = shapely.area(plan.folds.cores()) * mapped / np.maximum(drawn, 1)
    return Summary(
        steps=plan.interaction.steps,
        dummy_intensity=tally.dummies / plan.pattern.window.area,
        row_counts=tally.rows.transpose(1, 0, 2)[:, :, :2],
        core_areas=core_areas,
        totals=totals,
        covariate_totals=covariate_totals,
        block_types=np.array([block["types"][[0, -1]] for block in blocks]),
        block_rows=np.array([block["rows"] for block in blocks]),
        block_bytes=np.array([block["bytes"] for block in blocks]),
    )


def _by_type(blocks: list[Arrays], key: str, p: int) -> np.ndarray:
    """Add up totals of shape (types, kinds, columns), into (kinds, p, columns)."""
    sums = np.zeros((p, *blocks[0][key].shape[1:]))
    for block in blocks:
        sums[block["types"]] += block[key]
    return sums.transpose(1, 0, 2)
