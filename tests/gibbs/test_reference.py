"""Agreement with other people's R packages on Lansing Woods."""

import numpy as np
import pytest
from oracles import entries

import multigibbs as mg

UNIT = (0, 1, 0, 1)


@pytest.fixture(scope="module")
def fit(reference):
    def run(species=None, ranges=(0.0255, 0.0505), **arguments):
        frames = (reference(name) for name in ("points.csv", "dummies.csv"))
        frames = (frame[frame["species"] == species] if species else frame for frame in frames)
        points, dummies = (mg.read_pattern(frame, window=UNIT) for frame in frames)
        return mg.fit(points, ranges=ranges, saturation=2, dummies=dummies, **arguments)

    return run


def in_reference_order(result, expected):
    data, pairs = result.dataset, result.to_frame().set_index(["type_a", "type_b"])
    return np.array(
        [
            data["effect"].sel(type=row.type_a).item()
            if row.term == "intercept"
            else pairs.loc[(row.type_a, row.type_b), f"beta_{row.step:.0f}"]
            for row in expected.itertuples()
        ]
    )


@pytest.mark.parametrize("border", [None, 0])
def test_design(fit, reference, border):
    result, expected = fit(pairs=[], border=border), reference("design_saturation2.csv.gz")
    expected = expected if border == 0 else expected[expected["in_fit"] == 1]
    assert border == 0 or len(expected) == 9226
    rows = result.design()
    order = np.lexsort([rows[key].values for key in ("is_data", "y", "x", "type")])
    expected = expected.sort_values(["species", "x", "y", "is_data"])
    np.testing.assert_array_equal(entries(result)[order], expected.iloc[:, 5:])


def test_unpenalised_fit(fit, reference):
    expected = reference("unpenalised_saturation2.csv")
    found = in_reference_order(fit(penalty_fraction=0), expected)
    np.testing.assert_allclose(found, expected["value"], atol=1e-4, rtol=0)


def test_path(fit, reference):
    for fraction, expected in reference("path_saturation2.csv").groupby("fraction"):
        result = fit(penalty_fraction=fraction, tol=1e-7)
        found = in_reference_order(result, expected)
        np.testing.assert_allclose(found, expected["value"], atol=1e-4, rtol=0)
        np.testing.assert_array_equal(found != 0, expected["value"] != 0)
        assert result.dataset.attrs["gamma_max"] == pytest.approx(0.0477372, abs=1e-7)


def test_spatstat_fit(fit, reference):
    data = fit("maple", 0.0505, penalty_fraction=0, tol=1e-7).dataset
    found = [data["effect"].item(), data["beta"].item()]
    np.testing.assert_allclose(found, reference("geyer_maple.csv")["value"], atol=1e-6, rtol=0)
