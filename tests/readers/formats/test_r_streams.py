"""What R writes besides plain vectors: recipes for vectors, code, and names that repeat."""

import struct

import numpy as np
import pandas as pd
import pytest
import rdata
from layouts import R, _Writer, assert_same_points, data_frame, factor, stand, write_r
from oracles import SQUARE

import multigibbs as mg
from multigibbs.readers.formats.content_kinds import Request
from multigibbs.readers.formats.dispatch import load_contents
from multigibbs.readers.tables.coordinates import header_test

TREES = stand(count=60)
NA_INTEGER = -(2**31)
NA_REAL = np.frombuffer(bytes.fromhex("7ff00000000007a2"), ">f8")[0]


def integers(*values):
    return struct.pack(f">{len(values)}i", *values)


NULL = integers(254)


class Written(R):
    """An object as the bytes that R writes for it."""


@pytest.fixture(autouse=True)
def _written_objects_pass_through(monkeypatch):
    plain = _Writer.any

    def any_object(writer, thing):
        return thing.value if isinstance(thing, Written) else plain(writer, thing)

    monkeypatch.setattr(_Writer, "any", any_object)


def written(thing):
    return _Writer("UTF-8").any(thing)


def string(text):
    return _Writer("UTF-8").text(text)


def symbol(name):
    return integers(1) + string(name)


def recipe(name, state, **attributes):
    about = b"".join(integers(2) + each for each in (symbol(name), symbol("base"), written([13])))
    return Written(integers(238) + about + NULL + state + _Writer("UTF-8").pairs(attributes))


def pair(first, second):
    return integers(2) + written(first) + written(second)


def sequence(kind, length, first, step):
    return recipe(f"compact_{kind}seq", written(np.array([length, first, step], float)))


def contents(path):
    return load_contents(path, Request(header_test()))


def column_of(tmp_path, vector, rows):
    table = data_frame(TREES[:rows], columns={"made": vector})
    cells = contents(write_r(tmp_path / "t.rds", table))["t"].frame["made"]
    return [None if pd.isna(cell) else cell for cell in cells]


def ppp(trees, marks=None, **window):
    box = R({"type": "rectangle", "xrange": [0.0, 100], "yrange": [0.0, 100], **window}, "owin")
    parts = {"window": box, "x": trees.x.values, "y": trees.y.values}
    return R(parts | {"marks": marks or factor(trees.sp)}, "ppp")


@pytest.mark.parametrize(
    ("numbers", "scipen", "right"),
    [
        ([7, NA_INTEGER, 100_000], 0, ["7", None, "100000"]),
        ([2.0, NA_REAL, np.nan, -np.inf, -0.0], 0, ["2", None, "NaN", "-Inf", "0"]),
        ([1e5, 123456, 1e-4, 0.001, -1.5e10], 0, ["1e+05", "123456", "1e-04", "0.001", "-1.5e+10"]),
        ([0.1 + 0.2, 1 / 3], 0, ["0.3", "0.333333333333333"]),
        ([1e5, 1e-4], 9, ["100000", "0.0001"]),
    ],
)
def test_numbers_made_text_are_written_as_in_r(tmp_path, numbers, scipen, right):
    text = recipe("deferred_string", pair(np.array(numbers), [scipen]))
    assert column_of(tmp_path, text, len(right)) == right


def test_sequences_wrappers_and_other_codings(tmp_path):
    falling = sequence("int", 3, 2, -1)
    codes = np.array([2, NA_INTEGER, 1])
    large = np.array([2**53 + 1, -(2**63), -5]).view(np.float64)
    for vector, right in (
        (falling, [2, 1, 0]),
        (sequence("real", 3, 3e9, -1), [3e9, 3e9 - 1, 3e9 - 2]),
        (recipe("deferred_string", pair(falling, [0])), ["2", "1", "0"]),
        (recipe("wrap_integer", pair(falling, [0, 0])), [2, 1, 0]),
        (recipe("wrap_integer", pair(codes, [0, 0]), levels=["u", "v"]), ["v", None, "u"]),
        (R(np.array([1, 2, 1]), "factor", levels=np.array(["u", None])), ["u", None, "u"]),
        (R(large, "integer64"), [2**53 + 1, None, -5]),
    ):
        assert column_of(tmp_path, vector, 3) == right


def test_code_does_not_spoil_a_workspace(tmp_path):
    call = integers(6) + symbol("f") + NULL
    repeated = integers(244, 0, 240) + _Writer("UTF-8").pairs({"line": [1]}) + NULL
    repeated += integers(0) + symbol("g") + integers(0) + NULL
    inner = integers(21) + written([12]) + integers(1, 243, 0)
    bytecode = integers(21, 1) + written([12, 1]) + integers(3) + repeated + inner
    bytecode += integers(14) + written([0.5])
    objects = {
        "shared": Written(integers(4, 0, 253) + NULL + written([R([1.0])]) + NULL),
        "again": Written(integers(2 << 8 | 255)),
        "compiled": Written(integers(0x403, 250) + NULL + bytecode),
        "package": Written(integers(248, 0, 1) + string("package:stats")),
        "promise": Written(integers(0x405, 253, 252) + call),
        "formula": Written((integers(6) + symbol("+") + integers(2)) * 2000 + call + NULL * 2000),
        "primitive": Written(integers(8, 3) + b"sum"),
        "pointer": Written(integers(22) + NULL + NULL),
        "weak": Written(integers(23)),
        "complex": Written(integers(15, 1) + bytes(16)),
        "vast": sequence("int", 2e9, 1, 1),
        "unknown": recipe("of_some_package", NULL),
        **{f"number{n}": [n] for n in range(1500)},
        "stems": data_frame(TREES),
    }
    assert_same_points(mg.read_pattern(path := write_r(tmp_path / "w.rda", objects)), TREES)
    path.write_bytes(path.read_bytes()[:-300])
    with pytest.raises(mg.InputError, match=r"ends too soon.*whole"):
        mg.read_pattern(path)


def test_a_file_written_as_text(tmp_path):
    named = TREES.assign(sp=np.resize(["érable ?", "a\\b"], 60).astype(object))
    rdata.write_rda(tmp_path / "t.rda", {"stems": named}, file_format="ascii")
    assert_same_points(mg.read_pattern(tmp_path / "t.rda"), named)


def test_no_pattern_is_lost_to_its_name(tmp_path):
    given = np.array(["u", "u", "u (2)", None, "", "4", "u "])
    patterns = R([ppp(TREES[: 10 + n]) for n in range(7)], names=given)
    with pytest.warns(mg.MultigibbsWarning, match=r"repeated or missing.*'u \(3\)'"):
        study = mg.read_study(write_r(tmp_path / "l.rds", patterns))
    assert list(study.patterns) == ["u", "u (3)", "u (2)", "4", "5", "4 (2)", "u (4)"]
    nested = R([patterns, patterns], names=["arm", "arm"])
    study = mg.read_study(write_r(tmp_path / "n.rds", nested))
    assert [len(each) for each in study.patterns.values()] == [*range(10, 17)] * 2
    parts = R([ppp(TREES[:20]), ppp(TREES[20:])], ["splitppp", "list"], names=["v", "v"])
    with pytest.warns(mg.MultigibbsWarning, match=r"'v \(2\)'"):
        assert_same_points(mg.read_pattern(write_r(tmp_path / "s.rds", parts), sample=""), TREES)


def test_a_hyperframe_is_a_study_with_facts(tmp_path):
    plain = {"diet": factor(["rich", "poor", "rich"]), "class": np.array([1, 2, 3])}
    facts = R(plain, "data.frame", **{"row.names": ["k", "m", "n"]})
    cells = [ppp(TREES[:rows]) for rows in (20, 30, 40)]
    whole = R({"df": facts, "hypercolumns": {"cells": cells}}, ["hyperframe", "list"])
    study = mg.read_study(write_r(tmp_path / "h.rds", whole), group="diet")
    assert study.facts["diet"].to_dict() == {"k": "rich", "m": "poor", "n": "rich"}
    assert study.facts["hyperframe class"].tolist() == [1, 2, 3]
    assert_same_points(study.patterns["m"], TREES[:30])


def test_row_names_of_text_are_a_column(tmp_path):
    for names, added in ((list("uvw"), ["row.names"]), (list("123"), []), ([4, 9, 2], [])):
        table = data_frame(TREES[:3])
        table.attributes["row.names"] = names
        assert list(contents(write_r(tmp_path / "t.rds", table))["t"].frame) == [*TREES, *added]
    table.attributes["row.names"] = list("uvw")
    pattern = mg.read_pattern(write_r(tmp_path / "t.rds", table), window=SQUARE, keep="row.names")
    assert pattern.columns["row.names"].tolist() == list("uvw")


@pytest.mark.parametrize(
    ("plural", "multiplier", "unit"),
    [("units", 1.0, None), ("yards", 1.0, "yards"), ("metres", 0.1, "0.1 metres")],
)
def test_a_ppp_brings_its_unit(tmp_path, plural, multiplier, unit):
    pattern = ppp(TREES, units={"plural": plural, "multiplier": [multiplier]})
    table = contents(write_r(tmp_path / "p.rds", pattern))["p"]
    assert table.unit == unit
    assert bool(table.remarks) == (multiplier != 1)
