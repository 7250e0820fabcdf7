"""A rule needs nothing but its own declaration and a place in the registry."""

import numpy as np
import pytest
from oracles import chosen, paired_forest

import multigibbs as mg
from multigibbs.gibbs.selection.registry import RULES
from multigibbs.gibbs.selection.rule import Outcome, Rule


def own_kind(problem, design, groups):
    return Outcome(np.zeros(groups.shape), groups.types[: groups.pairs, 1] < 0, {})


def test_a_new_rule_is_checked_run_refitted_controlled_and_described(monkeypatch, tmp_path):
    words = {"method": "We kept own kind, at {fdr}.", "claim": "Own kind only, seed {seed}."}
    rule = Rule("own-kind", own_kind, refits_by_default=True, **words)
    monkeypatch.setitem(RULES, rule.name, rule)
    common = {"ranges": 3, "select": "own-kind"}
    result = mg.fit(paired_forest(), negative_control=True, store=tmp_path, **common)
    assert chosen(result) == {(name, name) for name in "abcd"}
    given = mg.fit(paired_forest(), ranges=3, pairs=chosen(result))
    np.testing.assert_array_equal(result.dataset["beta_se"], given.dataset["beta_se"])
    assert result.negative_control().to_numpy().tolist() == [[0, 4], [0, 4]]
    assert "Own kind only, seed 0." in repr(mg.open_result(tmp_path))
    result.to_html(tmp_path / "report.html")
    assert "We kept own kind, at 0.1." in (tmp_path / "report.html").read_text()
    with pytest.raises(mg.InputError, match="along the path"):
        mg.fit(paired_forest(), penalty="group-mcp", **common)
