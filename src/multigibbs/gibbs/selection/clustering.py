"""Whether the window is wide enough, beside the clusters in it, for the default rule."""

from collections.abc import Iterator

import numpy as np
import scipy.fft

from multigibbs.errors import announce
from multigibbs.gibbs.design.block import Block
from multigibbs.gibbs.design.rows import DATA
from multigibbs.gibbs.design.stored import Design, segments
from multigibbs.gibbs.problem import Problem
from multigibbs.gibbs.solver.gradient import segment_state
from multigibbs.gibbs.solver.groups import Groups
from multigibbs.gibbs.solver.loss import Loss
from multigibbs.gibbs.solver.null import null_fit
from multigibbs.statistics.spatial import Lattice

_FEWEST_PATCHES = 20
_FADED = 0.1


def warn_of_wide_clusters(
    problem: Problem, design: Design, groups: Groups, notes: list[str], *, fewest_points: int
) -> None:
    """Announce a window that holds too few independent patches to estimate a variance from."""
    window = problem.pattern.window
    lattice = Lattice.over(window, problem.interaction.reach)
    residuals = _residuals_by_cell(design, groups, lattice, fewest_points)
    reach, patch = _extent(_excess_correlation(residuals), lattice.side)
    if patch * _FEWEST_PATCHES > window.area:
        announce(
            f"The types cluster strongly over about {reach:.3g}, so the window is only a few "
            f"correlation ranges wide (about {window.area / patch:.0f} independent patches). "
            "select='fdr' has little power there: "
            "few pairs does not mean few associations, and the shared axes may show more. For a "
            "list of pairs, use select='cv-inverse' with "
            "negative_control (--select cv-inverse --negative-control), and treat it as screening.",
            notes,
        )


def _residuals_by_cell(
    design: Design, groups: Groups, lattice: Lattice, fewest_points: int
) -> np.ndarray:
    """Return the tested types' residuals from their covariates and its scale, (types, 2, x, y)."""
    loss = Loss(design)
    coefficients = null_fit(design, groups)["coefficients"]
    cells = np.zeros((len(loss.fitted), 2, lattice.size))
    for lane in design.blocks.map_lanes(_cell_sums, coefficients, loss.offsets, lattice):
        for i, sums in lane.items():
            cells[i] += sums
    return cells[loss.row_counts[:, 1] >= fewest_points].reshape(-1, 2, *lattice.shape)


def _excess_correlation(residuals: np.ndarray) -> np.ndarray:
    """Return each type's pair correlation less 1, at lags of 1, 2, ... cells."""
    padded = [2 * n for n in residuals.shape[2:]]
    lags = [np.minimum(np.arange(n), n - np.arange(n)) for n in padded]
    ring = np.rint(np.hypot(lags[0][:, None], lags[1])).astype(int).ravel()
    rings = max(residuals.shape[2:]) // 2 + 1
    excess = []
    for pair in residuals:
        products = scipy.fft.irfft2(np.abs(scipy.fft.rfft2(pair, padded)) ** 2, padded)
        residual, expected = (np.bincount(ring, each.ravel())[1:rings] for each in products)
        excess.append(residual / np.maximum(expected, 1e-9))
    return np.array(excess)


def _extent(excess: np.ndarray, cell_side: float) -> tuple[float, float]:
    """Return the range and area of the median type's clustering.

    The range is where its excess falls to a tenth of that in neighbouring cells. The area is the
    integral out to there: that of one independent patch.
    """
    if not excess.size or (typical := np.median(excess, axis=0))[0] <= 0:
        return 0.0, 0.0
    lag = np.arange(1, (np.append(typical, 0) < _FADED * typical[0]).argmax() + 1)
    area = 2 * np.pi * cell_side**2 * (typical[lag - 1] @ lag)
    return float((lag[-1] + 1) * cell_side), float(area)


def _cell_sums(
    blocks: Iterator[Block], coefficients: np.ndarray, offsets: np.ndarray, lattice: Lattice
) -> dict[int, np.ndarray]:
    """Return each type's residuals and their scale, summed by cell."""
    found: dict[int, np.ndarray] = {}
    for block, segment, i in segments(blocks):
        if not np.isnan(offsets[i]):
            rows = block.rows_of(segment)
            residual = segment_state(block, segment, coefficients[i], offsets[i], -1)[1]
            cell = lattice.locate(block.xy[rows])
            expected = residual * (block.role[rows] != DATA)
            sums = np.array(
                [np.bincount(cell, each, lattice.size) for each in (residual, expected)]
            )
            found[i] = found.get(i, 0) + sums
    return found
