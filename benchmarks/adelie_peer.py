"""The peer's side of against_adelie.py. It runs in adelie's own environment."""

import sys
import time

import adelie
import numpy as np
import scipy.sparse

folder = sys.argv[1]
steps = int(sys.argv[2])
tolerance = float(sys.argv[3])
matrix = scipy.sparse.load_npz(f"{folder}/matrix.npz")
problem = np.load(f"{folder}/problem.npz")
wrapped = adelie.matrix.sparse(matrix, method="naive", n_threads=1)
start = time.perf_counter()
state = adelie.grpnet(
    X=wrapped,
    glm=adelie.glm.binomial(problem["y"]),
    groups=problem["starts"],
    penalty=problem["weights"],
    lmda_path=problem["gammas"][:steps],
    intercept=False,
    early_exit=False,
    tol=tolerance,
    irls_tol=tolerance,
    n_threads=1,
    progress_bar=False,
)
np.savez(f"{folder}/answer.npz", seconds=time.perf_counter() - start, path=state.betas.toarray())
