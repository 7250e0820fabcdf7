import numpy as np
import pytest
from scipy import sparse

from multigibbs.gibbs.selection.inverse import SHARED, Inverse


@pytest.mark.parametrize("shared", [0, 0.5, 1])
def test_eliminating_each_type_s_own_coefficients_gives_the_inverse(shared):
    rng = np.random.default_rng(0)
    owners = np.where(rng.random(600) < shared, SHARED, rng.integers(20, size=600))
    information = np.eye(600)
    for owner in range(20):
        places = np.flatnonzero((owners == owner) | (owners == SHARED) & (rng.random(600) < 0.2))
        rows = rng.normal(size=(50, len(places)))
        information[np.ix_(places, places)] += rows.T @ rows
    expected = np.linalg.inv(information)
    inverse = Inverse(sparse.csr_array(information), owners)
    columns = rng.normal(size=(600, 4))
    np.testing.assert_allclose(inverse.times(columns), expected @ columns, atol=1e-11)
    sets = rng.integers(600, size=(700, 3))
    blocks = expected[sets[:, :, None], sets[:, None]]
    np.testing.assert_allclose(inverse.blocks(sets), blocks, atol=1e-11)
