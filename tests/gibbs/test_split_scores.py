import dask
import numpy as np
import xarray as xr
from oracles import paired_forest

import multigibbs as mg
from multigibbs.gibbs.design import build
from multigibbs.gibbs.selection import scores


def test_a_type_scored_in_parts_has_the_same_tests_on_any_threads(monkeypatch):
    monkeypatch.setattr(build, "SEGMENT_ROWS", 100)
    monkeypatch.setattr(build, "_MOST_BLOCK_ROWS", 150)
    whole = mg.fit(paired_forest(), ranges=(2, 4)).dataset
    monkeypatch.setattr(scores, "_BAND_ROWS", 200)
    parts = []
    sum_part = scores._sum_part
    monkeypatch.setattr(scores, "_sum_part", lambda *given: parts.append(1) or sum_part(*given))
    found = []
    for threads in (1, 3):
        with dask.config.set(num_workers=threads):
            found.append(mg.fit(paired_forest(), ranges=(2, 4)).dataset["p_value"])
    assert len(parts) >= 2 * 2 * whole.sizes["type"]
    xr.testing.assert_equal(*found)
    np.testing.assert_allclose(np.log(found[0]), np.log(whole["p_value"]), rtol=1e-5)
