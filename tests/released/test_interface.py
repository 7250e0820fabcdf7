"""Programs written against a release keep working, and keep their answers."""

import copy
import json
from pathlib import Path

import pandas as pd
import pytest
from released import program, surface

RELEASES = {
    path.stem: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*.json")
}
STEPS = [(commit, step) for commit in sorted(RELEASES) for step in RELEASES[commit]["answers"]]


@pytest.mark.parametrize("commit", sorted(RELEASES))
def test_every_released_name_argument_default_and_flag_remains(commit):
    assert surface.breaks(RELEASES[commit]["surface"], surface.describe()) == []


@pytest.mark.parametrize(("commit", "step"), STEPS)
def test_a_released_program_gets_the_same_answer(commit, step):
    released, now = RELEASES[commit]["answers"][step], program.answer(step)
    assert surface.breaks(released["layout"], now["layout"]) == []
    expected = pd.DataFrame(released["table"])
    found = pd.DataFrame(now["table"])[expected.columns]
    # Processors round differently. Choices, signs and statuses must be equal.
    pd.testing.assert_frame_equal(found, expected, rtol=1e-4, atol=1e-12)


HARMS = {
    "names/fit is gone": lambda now: now["names"].remove("fit"),
    "FitResult/design is gone": lambda now: now["members"]["FitResult"].remove("design"),
    "InputError/ValueError is gone": lambda now: now["bases"]["InputError"].remove("ValueError"),
    "fit/tol is gone": lambda now: now["calls"]["fit"].pop("tol"),
    "fit/fdr/default was": lambda now: now["calls"]["fit"]["fdr"].update(default="0.05"),
    "Pattern/y/place was": lambda now: now["calls"]["Pattern"]["y"].update(place=2),
    "fit/z is new and required": lambda now: now["calls"]["fit"].update(z={"default": "required"}),
    "fit/--no-slope is gone": lambda now: now["commands"]["fit"].pop("--no-slope"),
}


@pytest.mark.parametrize("complaint", HARMS)
def test_the_guard_notices_each_kind_of_break(complaint):
    released = RELEASES["91b160f"]["surface"]
    now = copy.deepcopy(released)
    now["calls"]["fit"]["an_addition"] = {"default": "None"}
    HARMS[complaint](now)
    (found,) = surface.breaks(released, now)
    assert complaint in found
