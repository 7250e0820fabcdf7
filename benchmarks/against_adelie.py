"""The adults' path beside adelie's: one core each, the same design, grid and KKT violation.

adelie 1.1.52 needs NumPy 1.26, so give the Python of an environment of its own.
"""

import os
import subprocess
import tempfile
from pathlib import Path

import measure
import numpy as np
import scipy.sparse

import multigibbs as mg
from multigibbs.gibbs.design.stored import Design
from multigibbs.gibbs.solver.groups import make_groups
from multigibbs.gibbs.solver.loss import Loss
from multigibbs.gibbs.solver.newton import Solver
from multigibbs.gibbs.solver.null import null_fit
from multigibbs.gibbs.solver.path import FRACTIONS, follow_path, largest_level
from multigibbs.gibbs.solver.penalty import Penalty
from multigibbs.runtime.store import Store
from multigibbs.runtime.tasks import run, task


def export(fit, design, groups, gammas, folder):
    """Save scaled sparse columns: each type's covariates, unpenalised, then each pair's steps."""
    labelled = fit.design()
    p, _ = groups.shape
    q = groups.free
    entries = labelled.data.compute()
    codes = np.searchsorted(np.array(fit.pattern.type_names), labelled["type"].values.astype(str))
    column = groups.spread(np.arange(groups.scales.size).reshape(groups.scales.shape)).astype(int)
    pair_column = column[codes[entries.coords[0]], q + entries.coords[1]]
    values = entries.data / groups.scales.ravel()[pair_column]
    pairs = scipy.sparse.csc_matrix(
        (values, (entries.coords[0], pair_column)), (len(codes), groups.scales.size)
    )
    z = np.hstack([design.blocks.read(n).covariates for n in range(design.blocks.count)]).T
    places = (np.repeat(np.arange(len(codes)), q), (q * codes[:, None] + np.arange(q)).ravel())
    free = scipy.sparse.csc_matrix((z.ravel().astype(float), places))
    scipy.sparse.save_npz(folder / "matrix.npz", scipy.sparse.hstack([free, pairs], "csc"), False)
    sizes = np.append(np.full(p, q), groups.sizes)
    weights = np.append(np.zeros(p), np.sqrt(groups.sizes))
    y = labelled["is_data"].values.astype(float)
    np.savez(
        folder / "problem.npz", y=y, starts=np.cumsum(sizes) - sizes, weights=weights, gammas=gammas
    )


def violations(design, groups, path, gammas):
    """Check the peer's solutions by our conditions. Its intercepts have absorbed the offsets."""
    loss = Loss(design)
    p = groups.shape[0]
    solver = Solver(loss, groups)
    found = []
    for row, gamma in zip(path, gammas, strict=False):
        beta = row[p * groups.free :].reshape(groups.scales.shape) / groups.scales
        local = groups.spread(beta, row[: p * groups.free].reshape(p, -1))
        local[:, 0] -= loss.offsets
        found.append(solver.assess(loss.evaluate(local), Penalty(gamma * loss.rows)).by_group.max())
    return np.array(found)


def our_path(design, groups, steps, tol):
    loss = Loss(design)
    null = null_fit(design, groups)
    levels = largest_level(null["gradient"], groups, Penalty(1.0)) * FRACTIONS[:steps]
    path = follow_path(Solver(loss, groups), Penalty(1.0), levels, [null["coefficients"]], tol)
    return max(solution.violation for solution in path), levels / loss.rows


def on_one_core(*arguments):
    return run([task(our_path, *arguments)])[0]


def main():
    parser = measure.flags(__doc__)
    parser.add_argument("--python", required=True, help="the Python that has adelie")
    parser.add_argument(
        "--peer-tol", type=float, nargs="+", default=[1e-7], help="adelie's own tol"
    )
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        maps = measure.components(flags.bci)
        fit = mg.fit(
            measure.forest(flags.bci),
            ranges=measure.RANGES,
            covariates=maps,
            pairs=[],
            store=folder / "run",
        )
        design = Design.open(Store.open(folder / "run"))
        groups = make_groups(design.summary)
        gammas = on_one_core(design, groups, 2, 1e-3)[1][0] * FRACTIONS
        export(fit, design, groups, gammas, folder)
        peer = Path(__file__).with_name("adelie_peer.py")
        single = {"OMP_NUM_THREADS": "1"}
        for steps, target in ((50, 2), (100, 4)):
            for tolerance in flags.peer_tol:
                command = [flags.python, peer, folder, str(steps), str(tolerance)]
                subprocess.run(command, check=True, env={**os.environ, **single})
                answer = np.load(folder / "answer.npz")
                reached = violations(design, groups, answer["path"], gammas).max()
                seconds, (ours, _) = measure.timed(
                    on_one_core, design, groups, steps, min(reached, 1e-2)
                )
                print(
                    f"{len(answer['path'])} steps: adelie (tol {tolerance:g}) "
                    f"{answer['seconds']:.2f} s at violation {reached:.1e}; ours {seconds:.2f} s "
                    f"at {ours:.1e}; {answer['seconds'] / seconds:.1f} times as fast "
                    f"(target {target})",
                    flush=True,
                )


if __name__ == "__main__":
    main()
