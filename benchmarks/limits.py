"""On one core: the gradient beside memory bandwidth, and the Hessian beside BLAS's peak."""

import tempfile

import measure
import numpy as np

import multigibbs as mg
from multigibbs.gibbs.design.stored import Design
from multigibbs.gibbs.solver.loss import Loss
from multigibbs.runtime.store import Store
from multigibbs.runtime.tasks import run, task


def best(function, *arguments):
    return min(measure.timed(function, *arguments)[0] for _ in range(3))


def report(design):
    stream = np.ones(100_000_000)
    square = np.ones((2000, 2000), np.float32)
    bandwidth = stream.nbytes / best(np.dot, stream, stream)
    peak = 2 * 2000**3 / best(np.dot, square, square + 1)
    print(f"  this core reads {bandwidth / 1e9:.1f} GB/s, and sgemm does {peak / 1e9:.0f} GFLOP/s")
    loss = Loss(design)
    summary = design.summary
    size, entries = summary.block_bytes.sum(), summary.totals[3].sum()
    print(f"  {loss.rows:,} rows, {entries:,.0f} non-zeros, {size / entries:.2f} bytes each")
    for label, beta in (("no pair active", 0), ("every pair active", 1e-4)):
        seconds = best(loss.evaluate, loss.intercepts_only() + beta)
        print(
            f"  gradient, {label}: {1000 * seconds:.1f} ms, {size / seconds / bandwidth:.0%} of "
            "bandwidth"
        )
    columns = dict.fromkeys(range(loss.shape[0]), np.arange(loss.shape[1]))
    seconds = best(loss.hessians, loss.intercepts_only(), columns)
    dense = loss.rows * loss.shape[1] ** 2 / peak
    done = 0
    for block in map(design.blocks.load, range(design.blocks.count)):
        widths = (block.dense_start >= 0).sum(axis=1) + loss.covariates
        rows = np.diff(block.segment_start)
        listed = block.sparse_start[:, -1] - block.sparse_start[:, 0]
        done += (rows * (widths + listed / rows) ** 2).sum()
    print(
        f"  whole Hessian: {seconds:.2f} s, {done / seconds / peak:.0%} of peak on the products it "
        f"forms; dense products at peak would take {dense:.2f} s"
    )


if __name__ == "__main__":
    bci = measure.flags(__doc__).parse_args().bci
    for name in measure.FILES:
        with tempfile.TemporaryDirectory() as store:
            model = {"ranges": measure.RANGES, "covariates": measure.components(bci), "pairs": []}
            mg.fit(measure.forest(bci, name), store=store, progress=False, **model)
            print(name)
            run([task(report, Design.open(Store.open(store)))])
