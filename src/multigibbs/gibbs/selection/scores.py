"""Each pair's debiased score at the pilot fit, with its information and spatial variance.

Tasks work a band of row types, or a part of an abundant type, and leave cell sums in the store.
Others then add the two sides of each pair, two bands at a time, so no pairs x cells array is whole.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from multigibbs.gibbs.design.inputs import inputs_of
from multigibbs.gibbs.design.stored import Blocks, Design, bands_of, blocks_holding
from multigibbs.gibbs.problem import Problem
from multigibbs.gibbs.selection.products import Products
from multigibbs.gibbs.selection.projection import RowType, score_type, sum_products
from multigibbs.gibbs.solver.groups import make_groups
from multigibbs.gibbs.solver.loss import Loss
from multigibbs.runtime.store import Store
from multigibbs.runtime.tasks import Task, run, task
from multigibbs.statistics.spatial import WINDOW_CELLS, Lattice, window_variances

_BAND_TYPES = 16
_BAND_ROWS = 40_000
_MOST_PARTS = 32  # of one type, whose sums all come to one task
_MOST_OWN_SHARE = 0.1  # with larger windows, too little would be left to show a variance


@dataclass(frozen=True)
class _Job:
    blocks: Blocks
    block_types: np.ndarray
    lattice: Lattice
    bands: list[np.ndarray]  # the tested types
    densities: np.ndarray

    @property
    def neighbours(self) -> np.ndarray:
        return np.concatenate(self.bands)

    def blocks_of(self, i: int) -> np.ndarray:
        return np.flatnonzero(blocks_holding(self.block_types, [i]))


class Scores(NamedTuple):
    """The scores of G pairs, with the pilot's shrinkage added back."""

    score: np.ndarray  # (G, K)
    information: np.ndarray  # (G, K, K)
    variance: np.ndarray  # (G, K, K)
    varies: np.ndarray  # (G, K) the steps that a pair has


def unshrunk_scores(design: Design, pairs: np.ndarray) -> Scores:
    """Return what `score_pairs` stored for some of the unordered ``pairs``, by mask or number."""
    groups = make_groups(design.summary)
    found = design.blocks.store.read("scores")
    pilot = design.blocks.store.read("pilot")["coefficients"]
    i, j = (each[pairs] for each in np.triu_indices(len(pilot)))
    score, information, variance = (found[key][i, j] for key in Scores._fields[:3])
    beta, scales = (each[pairs] for each in (groups.take(pilot), groups.scales))
    unshrunk = score + (information @ beta[:, :, None])[:, :, 0]
    return Scores(unshrunk, information, variance, scales > 0)


def score_pairs(design: Design, problem: Problem, pilot: np.ndarray, tested: np.ndarray) -> None:
    """Store ``score`` (p, p, K), ``information`` and ``variance`` (p, p, K, K), for i <= j."""
    store = design.blocks.store
    pattern = problem.pattern
    interaction = problem.interaction
    loss = Loss(design)
    if store.read_if_whole("scores") is not None:
        return
    rows = loss.row_counts.sum(axis=1)
    bands = bands_of(np.flatnonzero(tested), rows, _BAND_ROWS, _BAND_TYPES)
    lattice = Lattice.over(pattern.window, interaction.reach)
    densities = pattern.counts / pattern.window.area
    job = _Job(design.blocks, design.summary.block_types, lattice, bands, densities)
    store.write("scratch-pilot", {"pilot": pilot, "offsets": loss.offsets})
    longest_first = sorted(range(len(bands)), key=lambda number: -rows[bands[number]].sum())
    run([_scoring(job, number, rows) for number in longest_first], "Scoring types")
    # Each window holds a share of the score itself, which is signal and not noise.
    own_share = 0.0
    if problem.ladder is not None:
        own_share = min((WINDOW_CELLS * lattice.side) ** 2 / pattern.window.area, _MOST_OWN_SHARE)
    joins = [task(_join_band, store, lattice, own_share, n, len(bands)) for n in range(len(bands))]
    run([task(_assemble, store, bands, interaction.caps.shape, needs=joins)], "Joining pairs")


def _assemble(
    store: Store,
    bands: list[np.ndarray],
    shape: tuple[int, ...],
    joined: list[list[tuple[np.ndarray, ...]]],
) -> None:
    """Put each pair of bands in its place among all pairs."""
    found = {"score": np.zeros(shape)}
    found |= {key: np.zeros((*shape, shape[-1])) for key in ("information", "variance")}
    for number, parts in enumerate(joined):
        for other, part in zip(bands[number:], parts, strict=True):
            for array, values in zip(found.values(), part, strict=True):
                array[np.ix_(bands[number], other)] = values
    store.write("scores", found)
    store.delete("scratch-scores-")


def _scoring(job: _Job, number: int, rows: np.ndarray) -> Task:
    """Cut an abundant type, which has a band to itself, by its rows alone and not by workers."""
    i = int(job.bands[number][0])
    blocks = job.blocks_of(i)
    count = min(-(-rows[i] // _BAND_ROWS), len(blocks), _MOST_PARTS)
    if count <= 1:
        return task(_score_band, job, number)
    parts = [task(_sum_part, job, i, some) for some in np.array_split(blocks, int(count))]
    return task(_score_parts, job, number, needs=parts)


def _row_types(job: _Job, codes: list[int]) -> Iterator[RowType]:
    inputs = inputs_of(job.blocks.store)
    fitted = job.blocks.store.read("scratch-pilot")
    ranges = inputs.interaction.ranges
    caps = inputs.interaction.caps
    for i in codes:
        members = inputs.members(i)
        members = members[np.argsort(inputs.x[members])]
        points = np.column_stack([inputs.x[members], inputs.y[members]])
        yield RowType(i, points, fitted["pilot"][i], fitted["offsets"][i], ranges[i], caps[:, i])


def _sums(job: _Job, own: RowType, numbers: np.ndarray) -> Products:
    blocks = map(job.blocks.load, numbers.tolist())
    return sum_products(blocks, own, job.neighbours, job.densities, job.lattice)


def _sum_part(job: _Job, i: int, blocks: np.ndarray) -> Products:
    (own,) = _row_types(job, [i])
    return _sums(job, own, blocks)


def _score_parts(job: _Job, number: int, parts: list[Products]) -> None:
    (own,) = _row_types(job, job.bands[number].tolist())
    sums = Products(*(reduce(np.add, each) for each in zip(*parts, strict=True)))
    _write_band(job, number, [score_type(sums, own, job.neighbours, job.lattice)])


def _score_band(job: _Job, number: int) -> None:
    results = []
    for own in _row_types(job, job.bands[number].tolist()):
        sums = _sums(job, own, job.blocks_of(own.code))
        results.append(score_type(sums, own, job.neighbours, job.lattice))
    _write_band(job, number, results)


def _write_band(job: _Job, number: int, results: list[tuple[np.ndarray, np.ndarray]]) -> None:
    pieces = {}
    start = 0
    for other, band in enumerate(job.bands):
        for side, key in enumerate(_keys(other)):
            pieces[key] = np.array([each[side][start : start + len(band)] for each in results])
        start += len(band)
    job.blocks.store.write(f"scratch-scores-{number}", pieces)


def _keys(band: int) -> list[str]:
    return [f"{band}-cells", f"{band}-information"]


def _join_band(
    store: Store, lattice: Lattice, own_share: float, number: int, bands: int
) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Return the score, information and variance of one band's pairs with each later band."""
    later = range(number, bands)
    parts = []
    own = store.read(f"scratch-scores-{number}", [key for other in later for key in _keys(other)])
    mirrored = store.read_each((f"scratch-scores-{other}", _keys(number)) for other in later)
    for other, mirror in zip(later, mirrored, strict=True):
        cells, information = (
            own[key] + side.swapaxes(0, 1)
            for key, side in zip(_keys(other), mirror.values(), strict=True)
        )
        if other == number:  # a type with itself has one side, not two
            for array in (cells, information):
                array[np.diag_indices(len(array))] /= 2
        flat = np.ascontiguousarray(cells.reshape(-1, *cells.shape[2:]), np.float64)
        variance = window_variances(flat, *lattice.shape, WINDOW_CELLS).reshape(information.shape)
        score = cells.sum(axis=3, dtype=np.float64)
        signal = own_share * score[..., :, None] * score[..., None, :]
        parts.append((score, information, (variance - signal) / (1 - own_share)))
    return parts
