"""Whether the window is wide enough, beside the clusters in it, for the default rule."""

from collections.abc import Iterator

import numpy as np
import scipy.fft

from multigibbs.data.window import Window
from multigibbs.design.block import Block
from multigibbs.design.rows import DATA
from multigibbs.design.stored import Design, segments
from multigibbs.errors import announce
from multigibbs.selection.fdr import FEWEST_POINTS
from multigibbs.selection.single import null_fit
from multigibbs.selection.spatial import Lattice
from multigibbs.solver.gradient import segment_state
from multigibbs.solver.groups import Groups
from multigibbs.solver.loss import Loss

_FEWEST_RANGES = 8.0
_STRONG_EXCESS = 0.3  # of the pair correlation over 1, in neighbouring cells
_FADED = 0.1


def correlation_range(design: Design, groups: Groups, lattice: Lattice) -> float:
    """Return how far the typical type's clustering reaches, once covariates are allowed for.

    That is where the median type's excess pair correlation falls to a tenth of its value in
    neighbouring cells; or 0 if it is weak even there.
    """
    loss, coefficients = Loss(design), null_fit(design, groups)["coefficients"]
    cells = np.zeros((len(loss.fitted), 2, lattice.size))
    for lane in design.blocks.map_lanes(_cell_sums, coefficients, loss.offsets, lattice):
        for i, sums in lane.items():
            cells[i] += sums
    cells = cells[loss.row_counts[:, 1] >= FEWEST_POINTS].reshape(-1, 2, *lattice.shape)
    padded = [2 * n for n in lattice.shape]
    lags = [np.minimum(np.arange(n), n - np.arange(n)) for n in padded]
    ring = np.rint(np.hypot(lags[0][:, None], lags[1])).astype(int).ravel()
    rings = max(lattice.shape) // 2 + 1
    excess = []
    for pair in cells:
        products = scipy.fft.irfft2(np.abs(scipy.fft.rfft2(pair, padded)) ** 2, padded)
        residual, expected = (np.bincount(ring, each.ravel())[1:rings] for each in products)
        excess.append(residual / np.maximum(expected, 1e-9))
    if not excess or rings < 2 or (typical := np.median(excess, axis=0))[0] < _STRONG_EXCESS:
        return 0.0
    faded = np.append(typical, 0) < _FADED * typical[0]
    return float((faded.argmax() + 1) * lattice.side)


def warn_of_wide_clusters(
    design: Design, groups: Groups, window: Window, lattice: Lattice, notes: list[str]
) -> None:
    """Announce a window that holds too few independent patches to estimate a variance from."""
    reach = correlation_range(design, groups, lattice)
    if reach * _FEWEST_RANGES > np.sqrt(window.area):
        announce(
            f"The types cluster over about {reach:.3g}, so the window is only "
            f"{np.sqrt(window.area) / reach:.0f} correlation ranges wide. select='fdr' has little "
            "power there: few pairs does not mean few associations. Use select='cv-inverse' with "
            "negative_control (--select cv-inverse --negative-control), and treat it as screening.",
            notes,
        )


def _cell_sums(
    blocks: Iterator[Block], coefficients: np.ndarray, offsets: np.ndarray, lattice: Lattice
) -> dict[int, np.ndarray]:
    """Return each type's residuals and their scale, summed by cell."""
    found: dict[int, np.ndarray] = {}
    for block, segment, i in segments(blocks):
        if not np.isnan(offsets[i]):
            rows = block.rows_of(segment)
            residual = segment_state(block, segment, coefficients[i].copy(), offsets[i], -1)[2]
            cell, expected = lattice.locate(block.xy[rows]), residual * (block.role[rows] != DATA)
            sums = np.array(
                [np.bincount(cell, each, lattice.size) for each in (residual, expected)]
            )
            found[i] = found.get(i, 0) + sums
    return found
