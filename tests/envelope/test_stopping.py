"""Stopping early changes no rejection's p-value, and makes none of its own."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from oracles import paired_forest, random_pattern
from scipy.stats import binom

import multigibbs as mg
from multigibbs.cli.main import main
from multigibbs.envelope.stopping import will_not_reject

COMMON = {"r": np.arange(1, 7), "bandwidth": 15, "intervals": [(1, 3), (1, 6)]}


@pytest.mark.parametrize("null", ["inhomogeneous", "local", "csr", "toroidal", "labelling"])
def test_each_pair_has_the_plain_test_of_as_many_simulations_as_it_got(null):
    early = mg.envelope_test(paired_forest(), null=null, n_sim=199, stop_early=True, **COMMON)
    got = early.dataset["n_sim"].values
    assert {39, 199} <= set(got) <= {0, 39, 79, 159, 199}
    assert ((got == 0) == (early.dataset["status"] != "ok")).all()
    for count in set(got) - {0}:
        plain = mg.envelope_test(paired_forest(), null=null, n_sim=int(count), **COMMON)
        names = ["p_rank", "p_rank_low", "p_studentised", "observed", "expected", "lower", "upper"]
        xr.testing.assert_allclose(
            *(each.dataset[names].isel(pair=got == count) for each in (early, plain))
        )
    stopped = early.dataset.isel(pair=(got > 0) & (got < 199))
    assert min(stopped["p_rank"].min(), stopped["p_studentised"].min()) > 0.05


def test_the_level_is_kept_and_the_decisions_agree():
    common = {"r": np.arange(1, 11), "null": "csr", "n_sim": 199, "seed": 1000}
    pattern = random_pattern(1000, [60] * 30)
    early, full = (
        mg.envelope_test(pattern, stop_early=s, **common).to_frame() for s in (True, False)
    )
    assert early["n_sim"].mean() < 100
    assert "n_sim" not in full
    for test in ("p_rank", "p_studentised"):
        assert ((early[test] <= 0.05) == (full[test] <= 0.05)).mean() >= 0.99
        assert (early[test] >= full[test])[early[test] <= 0.05].all()
        for level in (0.05, 0.2, 0.5):  # a pair's two orders are nearly one test
            assert (early[test] <= level).mean() < level + 3 * np.sqrt(level * (1 - level) / 465)


@pytest.mark.parametrize("alpha", [0.01, 0.05, 0.5])
def test_a_pair_stops_only_when_so_many_extreme_curves_would_be_a_fluke(alpha):
    extreme = np.arange(80)
    p_values = np.broadcast_to(((extreme + 1) / 80)[:, None, None], (80, 1, 4)).copy()
    expected = binom.sf(extreme - 1, 79, alpha) < 0.001
    np.testing.assert_array_equal(will_not_reject(p_values, 79, alpha), expected)
    p_values[:, :, 1] = 0  # the data's curve is the outermost somewhere
    assert not will_not_reject(p_values, 79, alpha).any()


def test_the_flag_is_recorded_and_a_store_keeps_the_two_kinds_apart(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    paired_forest().to_frame().to_csv("forest.csv")
    command = "envelope forest.csv --window 0 100 0 100 --rmax 4 --null csr --n-sim 99 --out out"
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--stop-early"])
    assert "stopped early" in capsys.readouterr().out
    assert pd.read_csv("out/envelope_tests.csv")["n_sim"].max() == 99
    with pytest.raises(SystemExit, match="1"):
        main(command.split())
    assert "differs in stop_early" in capsys.readouterr().err


def test_a_fitted_null_cannot_stop_early():
    fit = mg.fit(paired_forest(), ranges=3)
    with pytest.raises(mg.InputError, match="Leave out stop_early"):
        mg.envelope_test(paired_forest(), r=[2], null=fit, stop_early=True)
