"""Agreement with other people's R packages on K and its tests."""

import numpy as np

import multigibbs as mg
from multigibbs.envelope.ranks import global_tests


def test_k(reference):
    expected = reference("k_translation.csv").set_index(["type_a", "type_b", "r"])["K"].to_xarray()
    pattern = mg.read_pattern(reference("points.csv"), window=(0, 1, 0, 1))
    np.testing.assert_allclose(mg.k_function(pattern, r=expected["r"])["K"], expected, rtol=1e-10)


def test_p_values(reference):
    expected = reference("curve_tests.csv").set_index("case")
    for case, rows in reference("curves.csv.gz").groupby("case"):
        curves = rows.iloc[:, 2:].to_numpy().T
        found = global_tests(curves, np.array([[0, len(curves)]]), 0.05)[0][0]
        np.testing.assert_allclose(found, expected.loc[case], atol=1e-12)
