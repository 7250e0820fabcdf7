"""Checks on a table as a whole, each under other names than any published example's."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from layouts import assert_same_points, stand
from oracles import SQUARE

import multigibbs as mg


def read(table, **arguments):
    return mg.read_pattern(table, **{"window": SQUARE, **arguments})


def answered(table, message, **arguments):
    """Expect a question, and read the table again with the settings that it proposes."""
    with pytest.raises(mg.InputError, match=message) as caught:
        read(table, **arguments)
    return read(table, **arguments | dict(caught.value.cure.settings))


def noted(pattern, text):
    return any(text in note for note in pattern.notes)


def stacked(column, parts):
    return pd.concat([part.assign(**{column: label}) for label, part in parts.items()])


@pytest.mark.parametrize(
    ("column", "labels"),
    [
        ("StandNo", [4, 7, 9]),
        ("tma_core", ["A1", "B2"]),
        ("Parcelle", ["nord", "sud"]),
        ("where from", ["ROI 1", "ROI 2", "ROI 3"]),
        ("SurveyPlot", [1.0, 2.0]),
        ("library_batch", ["p", "q"]),
    ],
)
def test_overlaid_samples_are_asked_about_in_any_order_of_rows(column, labels):
    table = stacked(column, {label: stand(n) for n, label in enumerate(labels)})
    assert_same_points(answered(table, f"{column}.*laid over each other"), stand(0))
    with pytest.raises(mg.InputError, match=column):
        read(table.sample(frac=1, random_state=0))
    assert len(read(table, sample="")) == len(table)


def test_clumped_samples_are_asked_about_too():
    def clumps(seed):
        scatter = np.random.default_rng(seed).normal(0, 2, (2, 400))
        parents = stand(seed, 20).loc[np.arange(400) // 20]
        return parents.assign(x=(parents.x + scatter[0]) % 100, y=(parents.y + scatter[1]) % 100)

    assert len(answered(stacked("transect", {n: clumps(n) for n in range(4)}), "transect")) == 400


def test_blocks_over_the_same_ground_are_asked_about_whatever_their_name():
    table = stacked("lieu", {"u": stand(0), "v": stand(1)})
    assert len(answered(table, "lieu")) == 240
    assert len(answered(table.assign(TreeNo=table.index), "lieu")) == 240
    assert len(answered(table, "lieu", sample="lieu")) == 240


def test_plots_side_by_side_are_one_pattern_and_plots_apart_are_pointed_out():
    tiles = stacked("site", {n: stand(n, side=50) for n in range(4)})
    tiles = tiles.assign(x=tiles.x + 50 * (tiles.site % 2), y=tiles.y + 50 * (tiles.site // 2))
    assert not noted(read(tiles), "site")
    apart = tiles.assign(x=tiles.x + 200 * (tiles.site % 2))
    assert noted(read(apart, window=None), "lie apart")


@pytest.mark.parametrize(
    ("column", "labels"),
    [("Jahr", [1998, 2004]), ("k", [1, 2, 3]), ("seen", ["3 May 2001", "9 May 2006"])],
)
def test_censuses_are_seen_from_positions_that_recur(column, labels):
    parts = {label: stand().sample(frac=0.9, random_state=n) for n, label in enumerate(labels)}
    table = stacked(column, parts)
    assert_same_points(answered(table, f"{column}.*censuses"), parts[labels[-1]])
    with pytest.raises(mg.InputError, match="censuses"):  # and not taken for stems of one tree
        read(table.assign(treeID=table.index))


def test_censuses_are_seen_from_identifiers_and_from_many_dates():
    first = stand().assign(plantTag=np.arange(240))
    again = first.assign(x=np.abs(first.x - 0.07))
    assert_same_points(answered(stacked("pass", {1: first, 2: again}), "'plantTag' recur"), again)
    days = pd.to_timedelta(first.x.round(), "D")
    visits = [
        first.assign(when=(pd.Timestamp(f"{y}-02-01") + days).astype(str)) for y in (2003, 2009)
    ]
    assert_same_points(answered(pd.concat(visits), r"'when' \(2003, 2009\)"), first)


def test_one_answer_settles_both_the_census_and_the_plot():
    plots = stacked("plot", {"a": stand(0), "b": stand(1)})
    assert_same_points(
        answered(stacked("year", {1990: plots, 1995: plots}), "year.*plot"), stand(0)
    )


@pytest.mark.parametrize(
    ("column", "living", "dead"),
    [
        ("q7", ["Living", "living, leaning"], ["Dead standing", "snag"]),
        ("Zustand", ["lebend"], ["tot"]),
        ("obs", ["Live, dead top", "broken below"], ["not alive", "stem dead"]),
        ("is_dead", [0], [1]),
        ("Dead", [None], ["yes"]),
        ("survived_2019", [True], [False]),
        ("condition", [""], ["dead"]),
        ("tree_state", ["L"], ["D"]),
        ("DFstatus", ["alive", "broken below"], ["dead", "prior"]),
    ],
)
def test_the_dead_are_dropped_whatever_the_column_is_called(column, living, dead):
    values = [*np.resize(np.array(dead, object), 40), *np.resize(np.array(living, object), 200)]
    pattern = read(table := stand().assign(**{column: values}))
    assert_same_points(pattern, table[40:])
    assert (pattern.dropped, pattern.source["status column"]) == ({"not alive": 40}, column)
    assert len(read(table, status="")) == 240


def test_a_doubtful_status_is_asked_about_or_pointed_out():
    gone = np.arange(240) < 40
    graded = stand().assign(vigour=np.where(gone, "dead", np.resize(["good", "poor"], 240)))
    assert len(answered(graded, "good, poor")) == 200
    twice = stand().assign(s1=np.where(gone, "dead", "alive"), s2=np.where(~gone, "dead", "alive"))
    assert len(answered(twice, "'s1', 's2'")) == 40
    letters = read(stand().assign(code=np.where(gone, "D", "A")))
    assert len(letters) == 240
    assert noted(letters, "'D' in 40 rows, which may be dead")
    assert noted(read(stand().assign(tree_status=1 + gone)), "'2' in 40 rows, which may be dead")
    assert len(read(stand().assign(patient_fate="Dead", death=1))) == 240


def test_an_epithet_gets_its_genus():
    names = np.resize(["Quercus rubra", "Ulmus rubra", "Quercus alba", "Abies alba"], 240)
    genus, epithet = np.array([name.split() for name in names]).T
    table, right = stand().drop(columns="sp"), stand().assign(sp=names)
    assert_same_points(read(table.assign(Genre=genus, Espèce=epithet)), right)
    assert_same_points(read(table.assign(species=epithet, nom=names)), right)
    assert_same_points(read(table.assign(g=genus, e=epithet), type=["g", "e"]), right)
    assert noted(read(table.assign(genus=genus, e=epithet), type="e"), "those species are pooled")
    assert_same_points(read(stand().assign(gen=np.resize(["F1", "F2"], 240))), stand())
    codes = np.resize(["quru", "unk", "qual", "unk"], 240)
    assert read(table.assign(genus=genus, sp=codes)).type_names == ("qual", "quru", "unk")


def test_joined_markers_keep_their_names():
    table = stand().drop(columns="sp").assign(CD3=np.arange(240) % 2, CD20=np.arange(240) // 120)
    expected = tuple(f"CD3={a} CD20={b}" for a in (0, 1) for b in (0, 1))
    assert read(table, type=["CD3", "CD20"]).type_names == expected


@pytest.mark.parametrize(
    "names",
    [("Location_X", "Location_Y"), ("xloc", "yloc"), ("UTM 33N East", "UTM 33N North")],
)
def test_coordinates_are_found_as_a_pair_and_a_row_number_is_not_one(names):
    table = stand().rename(columns=dict(zip("xy", names, strict=True)))
    assert_same_points(read(table.assign(crown_x=1.5, crown_y=2.5, lon=9.1, lat=48.0)), stand())
    assert_same_points(read(table.assign(X=np.arange(240) * 2 + 1)), stand())


def test_a_row_number_is_no_coordinate_in_any_order():
    shuffled = np.random.default_rng(0).permutation(240) + 1
    assert_same_points(read(stand().rename(columns={"x": "X.1"}).assign(X=shuffled)), stand())
    for axis in "xy":
        with pytest.raises(mg.InputError, match="row number"):
            read(stand().assign(**{axis: shuffled}))


def test_an_unfamiliar_pair_needs_the_users_word():
    assert_same_points(answered(stand().rename(columns={"x": "ZFX", "y": "ZFY"}), "No x"), stand())


def test_boxes_give_their_centres():
    cells, half = stand(), np.arange(240) % 5
    sides = {
        f"bbox_{end}_{a}": cells[a] + s * half for a in "xy" for end, s in (("min", -1), ("max", 1))
    }
    assert_same_points(read(cells[["sp"]].assign(**sides)), cells)


def test_survey_stakes_are_not_positions():
    trees = stand()
    staked = trees.assign(x=trees.x // 25 * 25, y=trees.y // 25 * 25)
    assert_same_points(answered(staked.assign(adjX=trees.x, adjY=trees.y), "stakes"), trees)
    assert noted(answered(staked, "only 16 positions"), "stakes")


@pytest.mark.parametrize(
    "spelled",
    ["{0:02}{1:02}".format, lambda c, r: f"{c + 1}-{r + 1}", lambda c, r: f"{'ABCD'[c]}{r + 1}"],
)
def test_plot_coordinates_are_built_from_quadrats(spelled):
    trees = stand()
    names = list(map(spelled, (trees.x // 25).astype(int), (trees.y // 25).astype(int)))
    local = trees.assign(x=trees.x % 25, y=trees.y % 25, QuadName=names)
    assert_same_points(answered(local, "quadrats of 'QuadName' overlap"), trees)
    both = local.drop(columns="QuadName").assign(X_full=trees.x, Y_full=trees.y)
    assert_same_points(answered(both, "quadrats overlap"), trees)
    with pytest.raises(mg.InputError, match="not within quadrats of side 10"):
        read(local, quadrat_size=10)
    with pytest.raises(mg.InputError, match="named by column and row"):
        read(local.assign(QuadName=pd.factorize(local["QuadName"])[0]), quadrat_size=25)


@pytest.mark.parametrize(("names", "unit"), [(("quad_col", "quad_row"), 1), (("QX", "QY"), 25)])
def test_quadrats_may_be_given_by_two_columns(names, unit):
    trees = stand()
    places = {name: trees[axis] // 25 * unit for name, axis in zip(names, "xy", strict=True)}
    local = trees.assign(x=trees.x % 25, y=trees.y % 25, **places)
    assert_same_points(answered(local, "overlap", window=None), trees)


def test_points_in_a_corner_are_pointed_out():
    assert noted(read(stand(side=20)), "only a corner")
    assert read(stand()).notes == []


@pytest.mark.parametrize("scope", [["subplot"], []])
def test_reused_identifiers_are_different_trees_and_stems_are_not(scope):
    trees = stand().assign(subplot=lambda t: t.x // 50 * 2 + t.y // 50, dbh=20)
    trees["TreeTag"] = trees.groupby("subplot").cumcount()
    table = pd.concat([trees, trees[:50].assign(dbh=5, x=lambda t: np.abs(t.x - 0.3))])
    pattern = read(table[["x", "y", "sp", "dbh", "TreeTag", *scope]])
    assert_same_points(pattern, trees)
    assert pattern.dropped == {"further stems of a tree": 50}


def test_names_that_differ_slightly_are_pointed_out():
    def doubted(*names):
        return noted(read(stand(count=2).assign(sp=names)), "differ only in")

    assert doubted("Inga sp", "Inga sp.")
    assert doubted("T cell", "T  cell")
    assert doubted("CD8", "\uff23\uff24\uff18")
    assert not doubted("CD8+", "CD8-")
    assert not doubted("1.1", "11")


def harmless_columns(table, rng):
    count, start = len(table), pd.Timestamp("2011-10-01")
    side, days = rng.choice([10, 20, 50]), rng.choice([2, 30, 500])
    return {
        "size class": pd.cut(table["dbh"], [0, 8, 20, np.inf], labels=["S", "M", "L"]),
        "DBH_class": (table["dbh"] > 12) + 1,
        "Crown class": rng.choice(["D", "C", "I", "S"], count),
        "canopy": rng.choice(["dominant", "suppressed"], count),
        "subplot": (table.x // side * 100 + table.y // side).astype(int),
        "date measured": (start + pd.to_timedelta(rng.integers(0, days, count), "D")).astype(str),
        "sample date": (start + pd.to_timedelta(table.x // 4 * 9, "D")).dt.strftime("%d/%m/%Y"),
        "field crew": rng.choice(["A", "B"], count),
    }


@settings(max_examples=60)
@given(
    seed=st.integers(1000, 10**6),
    count=st.sampled_from([12, 60, 400]),
    stems=st.sampled_from([(1,), (1, 1, 2), (2,), (1, 3, 6)]),
    window=st.sampled_from([SQUARE, None]),
)
def test_harmless_columns_change_nothing(seed, count, stems, window):
    rng, trees = np.random.default_rng(seed), stand(seed, count)
    table = trees.loc[trees.index.repeat(rng.choice(stems, count))].reset_index(names="treeID")
    table["dbh"] = rng.lognormal(2.5, 0.7, len(table))
    extras = harmless_columns(table, rng)
    chosen = list(rng.choice(list(extras), rng.integers(1, 5), replace=False))
    table = table.assign(stem=table.groupby("treeID").cumcount(), **{n: extras[n] for n in chosen})
    pattern = read(table.sort_values(rng.choice([chosen[0], "treeID"])), window=window)
    assert sorted(zip(pattern.x, pattern.y, pattern.types, strict=True)) == sorted(
        trees.itertuples(False, None)
    )


@pytest.mark.parametrize("name", ["neighbour_id", "plot", "quadrat", "state", "date", "genus"])
def test_columns_of_lists_change_nothing(name):
    for cell in (lambda n: [n, n + 1], lambda n: np.arange(n), lambda n: {"n": n}):
        assert_same_points(read(stand().assign(**{name: list(map(cell, range(240)))})), stand())


def test_a_large_table_is_judged_from_samples_of_it(monkeypatch):
    monkeypatch.setattr("multigibbs.readers.points.layout.rows._MOST_EXAMINED", 300)
    plots = stacked("fov", {n: stand(n, 1000) for n in range(2)})
    table = stacked("visit", {1: plots, 2: plots}).assign(
        note=np.where(np.arange(4000) == 2001, "dead", "alive")
    )
    assert answered(table, "visit.*fov").dropped["not alive"] == 1
