"""squidpy's side of the benchmarks on tissue. It runs in squidpy's own environment."""

import pickle
import sys
import time
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import squidpy


def scores(xy, codes, radius):
    cells = anndata.AnnData(
        obs=pd.DataFrame({"type": pd.Categorical(codes)}, map(str, range(len(codes)))),
        obsm={"spatial": np.array(xy)},
    )
    squidpy.gr.spatial_neighbors(cells, coord_type="generic", radius=float(radius))
    squidpy.gr.nhood_enrichment(cells, "type", seed=0, n_jobs=1, show_progress_bar=False)
    return cells.uns["type_nhood_enrichment"]["zscore"].tolist()


cases = pickle.loads(Path(sys.argv[1], "cases").read_bytes())
scores(*cases[0])  # its start-up is not timed
start = time.process_time()
found = [scores(*case) for case in cases]
Path(sys.argv[1], "answer").write_bytes(pickle.dumps((found, time.process_time() - start)))
