"""Each pair's debiased score at the pilot fit, with its information and spatial variance.

Tasks work a band of row types at a time and leave cell sums in the store. Other tasks then add
the two sides of each pair, a pair of bands at a time, so no pairs x cells array is ever whole.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from multigibbs.geometry.interaction import Interaction
from multigibbs.geometry.pattern import Pattern
from multigibbs.gibbs.design.block import Block, expand
from multigibbs.gibbs.design.rows import DATA
from multigibbs.gibbs.design.stored import Blocks, Design, blocks_holding, segments
from multigibbs.gibbs.selection.crowding import unsaturated_share
from multigibbs.gibbs.solver.gradient import segment_state
from multigibbs.gibbs.solver.loss import SLOPE_RIDGE, Loss
from multigibbs.runtime.jit import kernel
from multigibbs.runtime.store import Store
from multigibbs.runtime.tasks import run, task
from multigibbs.statistics.spatial import WINDOW_CELLS, Lattice, add_cell_sums, window_variances

_BAND_TYPES, _BAND_ROWS = 16, 40_000
_PANEL_TYPES = 48  # neighbour types expanded at once, to stay in the processor's cache
_HAT_RIDGE, _INTRA_RIDGE = 1.0, 1e-6


@dataclass(frozen=True)
class _Job:
    blocks: Blocks
    block_types: np.ndarray
    lattice: Lattice
    bands: list[np.ndarray]  # the tested types
    densities: np.ndarray


def pair_scores(
    design: Design,
    pattern: Pattern,
    interaction: Interaction,
    pilot: np.ndarray,
    tested: np.ndarray,
) -> dict[str, np.ndarray]:
    """Return ``score`` (p, p, K), ``information`` and ``variance`` (p, p, K, K), for i <= j."""
    store, loss = design.blocks.store, Loss(design)
    if (found := store.read_if_whole("scores")) is not None:
        return found
    bands = _bands(np.flatnonzero(tested), loss.row_counts.sum(axis=1))
    lattice = Lattice.over(pattern.window, interaction.reach)
    densities = pattern.counts / pattern.window.area
    job = _Job(design.blocks, design.summary.block_types, lattice, bands, densities)
    for number, band in enumerate(bands):
        inputs = {
            "pilot": pilot[band],
            "offsets": loss.offsets[band],
            "ranges": interaction.ranges[band],
            "caps": interaction.caps.transpose(1, 0, 2)[band],
            **{f"points-{i}": pattern.xy[pattern.codes == i] for i in band},
        }
        store.write(f"scratch-band-{number}", inputs)
    run([task(_score_band, job, number) for number in range(len(bands))], "Scoring types")
    p, _, steps = interaction.caps.shape
    found = {"score": np.zeros((p, p, steps))}
    found |= {key: np.zeros((p, p, steps, steps)) for key in ("information", "variance")}
    tasks = [task(_join_band, store, lattice, number, len(bands)) for number in range(len(bands))]
    for number, parts in enumerate(run(tasks, "Testing pairs")):
        for other, part in zip(bands[number:], parts, strict=True):
            for array, values in zip(found.values(), part, strict=True):
                array[np.ix_(bands[number], other)] = values
    store.write("scores", found)
    store.clear_scratch()
    return found


def _bands(types: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
    bands: list[list[int]] = []
    for i in types.tolist():
        if not bands or len(bands[-1]) == _BAND_TYPES or rows[[*bands[-1], i]].sum() > _BAND_ROWS:
            bands.append([])
        bands[-1].append(i)
    return [np.array(band) for band in bands]


def _score_band(job: _Job, number: int) -> None:
    store = job.blocks.store
    inputs = store.read(f"scratch-band-{number}")
    neighbours, results = np.concatenate(job.bands), []
    for n, i in enumerate(job.bands[number].tolist()):
        holding = np.flatnonzero(blocks_holding(job.block_types, [i]))
        own = {key: inputs[key][n] for key in ("pilot", "offsets", "ranges", "caps")}
        blocks = map(job.blocks.load, holding.tolist())
        results.append(_score_type(job, blocks, i, neighbours, inputs[f"points-{i}"], **own))
    pieces, start = {}, 0
    for other, band in enumerate(job.bands):
        for side, key in enumerate(("cells", "information")):
            pieces[f"{other}-{key}"] = np.array(
                [r[side][start : start + len(band)] for r in results]
            )
        start += len(band)
    store.write(f"scratch-scores-{number}", pieces)


def _score_type(
    job: _Job,
    blocks: Iterator[Block],
    i: int,
    neighbours: np.ndarray,
    points: np.ndarray,
    pilot: np.ndarray,
    offsets: float,
    ranges: np.ndarray,
    caps: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the cell sums (m, K, cells) and information (m, K, K) from one type's rows."""
    lattice, steps, count = job.lattice, ranges.shape[1], len(neighbours)
    columns = (neighbours[:, None] * steps + np.arange(steps)).ravel()
    outer, inner = ranges[neighbours], np.pad(ranges[neighbours, :-1], ((0, 0), (1, 0)))
    expected = (
        np.pi
        * (outer**2 - inner**2)
        * (job.densities * (np.arange(len(ranges)) != i))[neighbours, None]
    )
    shapes = np.column_stack([inner.ravel(), outer.ravel(), caps[neighbours].ravel()])
    annuli, annulus_of = np.unique(
        shapes * (expected.reshape(-1, 1) > 0), axis=0, return_inverse=True
    )
    q = len(pilot) - ranges.size
    width = q + steps + len(lattice.hats(np.zeros((1, 2))))
    gram, mixed = np.zeros((width, width)), np.zeros((len(columns), width))
    cells, nuisance_cells = np.zeros((len(columns), lattice.size)), np.zeros((width, lattice.size))
    squares = np.zeros((count, steps, steps))
    for block, segment, row_type in segments(blocks):
        if row_type != i:
            continue
        rows = block.rows_of(segment)
        xy, is_data = block.xy[rows], block.role[rows] == DATA
        _, _, residual, weight = segment_state(block, segment, pilot, offsets, -1)
        intra = expand(block, segment, i * steps + np.arange(steps))
        nuisance = np.vstack([block.covariates[:, rows], intra, lattice.hats(xy)])
        weighted, cell = nuisance * weight, lattice.locate(xy)
        gram += weighted @ nuisance.T
        add_cell_sums(nuisance, -residual, cell, nuisance_cells)
        shares = np.array(
            [
                unsaturated_share(points, xy, is_data, low, high, int(cap)) if high else weight * 0
                for low, high, cap in annuli.tolist()
            ]
        )
        for first in range(0, count, _PANEL_TYPES):
            some = slice(first * steps, (first + _PANEL_TYPES) * steps)
            entries = expand(block, segment, columns[some])
            panel = _centred(entries, expected.ravel()[some], annulus_of[some], shares)
            mixed[some] += panel @ weighted.T
            add_cell_sums(panel, -residual, cell, cells[some])
            _add_group_squares(panel, weight, squares[first : first + _PANEL_TYPES])

    ridge = np.repeat(
        [0, SLOPE_RIDGE, _INTRA_RIDGE, _HAT_RIDGE], [1, q - 1, steps, width - q - steps]
    )
    regression = np.linalg.solve(gram + np.diag(ridge), mixed.T).T
    own = np.repeat(neighbours == i, steps)
    regression[own] = 0
    regression[own, :q] = np.linalg.solve(gram[:q, :q] + np.diag(ridge[:q]), mixed[own, :q].T).T
    cells -= regression @ nuisance_cells
    regression, mixed = (each.reshape(count, steps, width) for each in (regression, mixed))
    shared = (mixed - 0.5 * regression @ gram) @ regression.transpose(0, 2, 1)
    information = squares - shared - shared.transpose(0, 2, 1)
    return cells.reshape(count, steps, -1).astype(np.float32), information


@kernel(reorder=True)
def _centred(
    entries: np.ndarray, expected: np.ndarray, annulus_of: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    panel = np.empty(entries.shape)
    for column in range(len(entries)):
        share, mean = shares[annulus_of[column]], expected[column]
        for row in range(entries.shape[1]):
            panel[column, row] = entries[column, row] - mean * share[row]
    return panel


@kernel(reorder=True)
def _add_group_squares(panel: np.ndarray, weight: np.ndarray, squares: np.ndarray) -> None:
    steps = squares.shape[1]
    for g in range(len(squares)):
        for a in range(steps):
            for b in range(a + 1):
                one, two, total = panel[g * steps + a], panel[g * steps + b], 0.0
                for row in range(len(weight)):
                    total += weight[row] * one[row] * two[row]
                squares[g, a, b] += total
                squares[g, b, a] = squares[g, a, b]


def _join_band(
    store: Store, lattice: Lattice, number: int, bands: int
) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Return the score, information and variance of one band's pairs with each later band."""
    parts = []
    for other in range(number, bands):
        sides = [
            store.read(f"scratch-scores-{rows}", [f"{columns}-cells", f"{columns}-information"])
            for rows, columns in ((number, other), (other, number))
        ]
        cells, information = (
            one + two.swapaxes(0, 1)
            for one, two in zip(sides[0].values(), sides[1].values(), strict=True)
        )
        if other == number:  # a type with itself has one side, not two
            for array in (cells, information):
                array[np.diag_indices(len(array))] /= 2
        flat = np.ascontiguousarray(cells.reshape(-1, *cells.shape[2:]), np.float64)
        variance = window_variances(flat, *lattice.shape, WINDOW_CELLS).reshape(information.shape)
        parts.append((cells.sum(axis=3, dtype=np.float64), information, variance))
    return parts
