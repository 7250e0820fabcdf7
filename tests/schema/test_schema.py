"""Results hold what is declared."""

from functools import partial

import numpy as np
import pytest
import xarray as xr
from cohorts import cell_table, fit, forest_plot
from released import program
from stands import two_censuses
from tissues import packed_cells

import multigibbs as mg
from multigibbs.schema.change import CHANGE
from multigibbs.schema.common import PATTERN
from multigibbs.schema.envelope import ENVELOPE
from multigibbs.schema.fit import FIT
from multigibbs.schema.mixing import MIXING
from multigibbs.schema.study import STUDY
from multigibbs.schema.variables import ALWAYS

SCHEMAS = {
    "pattern": PATTERN,
    "fit": FIT,
    "mixing": MIXING,
    "study": STUDY,
    "envelope": ENVELOPE,
    "change": CHANGE,
}
STEPS = {
    "change": [lambda: mg.fit_change(two_censuses(trees=1500), negative_control=1)],
    "fit": [
        *(
            partial(program.result, s)
            for s in ("fdr", "cv-deviance, refitted", "with_rule", "spike-slab")
        ),
        lambda: mg.fit(program.forest()),
    ],
    "mixing": [
        lambda: mg.fit_mixing(solid_cells(), covariates=["region"], niches=2, negative_control=1)
    ],
    "study": [
        lambda: fit(named_cells(), niches=2, negative_control=1),
        lambda: fit(mg.Study({"plot": forest_plot(0)}), model="gibbs", ranges=3),
    ],
    "envelope": [
        partial(program.result, "pcf"),
        lambda: mg.envelope_test(program.forest(), r=[2], null="csr", n_sim=9, stop_early=True),
    ],
}


def solid_cells():
    table = packed_cells(side=15).to_frame().rename_axis("cell_id")
    return mg.read_pattern(table.assign(depth=table["x"] % 3), z="depth", keep=["region"])


def named_cells():
    table = cell_table().rename_axis("cell_id")
    return mg.read_study(table, sample="image", unit="patient", group="arm")


@pytest.mark.parametrize("analysis", STEPS)
def test_results_hold_every_declared_variable_and_no_other(analysis):
    declared, seen = {each.name: each for each in (*PATTERN, *SCHEMAS[analysis])}, set()
    always = {name for name, each in declared.items() if each.present == ALWAYS}
    for step in STEPS[analysis]:
        variables = step().dataset.variables
        assert always <= set(variables)
        for name, variable in variables.items():
            assert variable.attrs == {"description": declared[name].meaning}
        seen |= set(variables)
    only_of_cells = {each.name for each in PATTERN if analysis != "mixing"} - always
    assert seen == set(declared) - only_of_cells


def test_an_undeclared_variable_cannot_be_added():
    with pytest.raises(KeyError, match="surprise"):
        FIT.add(xr.Dataset(), {"surprise": np.zeros(3)})
