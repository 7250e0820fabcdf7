import dask
import numpy as np
import pytest

from multigibbs.runtime.process import single_blas_thread
from multigibbs.statistics.cholesky import factorise


@pytest.mark.parametrize("size", [2, 192, 193, 700])
def test_solutions_and_blocks_are_those_of_the_inverse_on_any_threads(size):
    rng = np.random.default_rng(size)
    root = rng.normal(size=(size, size // 2))
    ridge, vector = rng.uniform(0.1, 1, (2, size))
    places = np.sort(rng.integers(size, size=(size // 2, 3)), axis=0)
    inverse = np.linalg.inv(root @ root.T + np.diag(ridge))
    found = []
    for threads in (1, 3):
        with dask.config.set(num_workers=threads), single_blas_thread():
            factor = factorise(np.tril(root @ root.T), ridge)
            found.append((factor.solve(vector), factor.inverse_blocks(places)))
    np.testing.assert_equal(*found)
    np.testing.assert_allclose(found[0][0], inverse @ vector, atol=1e-9)
    np.testing.assert_allclose(found[0][1], inverse[places[:, :, None], places[:, None]], atol=1e-9)


def test_a_matrix_that_is_not_positive_is_refused():
    with pytest.raises(np.linalg.LinAlgError):
        factorise(np.eye(300), np.append(np.zeros(299), -2))
