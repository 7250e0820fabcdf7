"""Reading repeated censuses: their layouts, their oddities and their mistakes."""

import numpy as np
import pandas as pd
import pytest
from stands import WINDOW, read, two_tables

import multigibbs as mg


@pytest.fixture(scope="module")
def tables():
    return two_tables(trees=3000)


def facts(censuses):
    frame = censuses.to_frame().sort_values(["interval", "x", "y"], ignore_index=True)
    return frame.drop(columns=["tree", "interval"])


def assert_alike(found, expected):
    pd.testing.assert_frame_equal(facts(found), facts(expected), rtol=2e-3)


def wide(first, second):
    own = ["dbh", "status", "date"]
    return first.join(second[own], lsuffix="_1", rsuffix="_2")


def test_fates_and_growth_are_those_of_the_tables(tables):
    first, second = tables
    frame = read(first, second).to_frame()
    assert ((frame["fate"] == "died") == (second["status"] == "dead")).all()
    np.testing.assert_allclose(frame["growth"], (second["dbh"] - first["dbh"]) / 5, rtol=1e-3)


LAYOUTS = {
    "stacked": lambda a, b: read(pd.concat([b.assign(census=10), a.assign(census=9)])),
    "stacked by date": lambda a, b: read(pd.concat([a, b])),
    "stacked, named": lambda a, b: read(pd.concat([a.assign(k="z"), b.assign(k="a")]), census="k"),
    "wide": lambda a, b: read(wide(a, b)),
    "wide, years in names": lambda a, b: read(
        a[["sp", "x", "y"]].assign(dbh2010=a["dbh"], dbh2015=b["dbh"], status=b["status"])
    ),
    "wide, with lengths": lambda a, b: read(
        wide(a, b).drop(columns=["date_1", "date_2", "status_1"]).assign(years=5)
    ),
    "by place": lambda a, b: read(a.drop(columns="treeID"), b.drop(columns="treeID")[::-1]),
    "places measured anew": lambda a, b: read(a, b.assign(x=b["x"] + 0.03), tree=""),
    "identifiers as text": lambda a, b: read(a, b.astype({"treeID": str})),
    "identifiers reused": lambda a, b: read(*(t.assign(treeID=t["treeID"] % 100) for t in (a, b))),
    "out of order": lambda a, b: read(b, a),
    "day first": lambda a, b: read(a.assign(date="21.06.2010"), b.assign(date="21.06.2015")),
    "day counts": lambda a, b: read(a.assign(date=18000), b.assign(date=19826)),
    "datetimes": lambda a, b: read(*(t.assign(date=pd.to_datetime(t["date"])) for t in (a, b))),
    "years given": lambda a, b: read(a.drop(columns="date"), b, dates=(2010, 2015)),
    "girths in cm": lambda a, b: read(
        *(t.assign(girth_cm=t["dbh"] * np.pi / 10).drop(columns="dbh") for t in (a, b)),
        dbh_unit=None,
    ),
    "units that differ": lambda a, b: read(a, b.assign(dbh=b["dbh"] / 10), dbh_unit=None),
    "the dead in codes": lambda a, b: read(
        a, b.assign(codes=b["status"].map({"alive": "M", "dead": "S;D"})).drop(columns="status")
    ),
    "the dead without places": lambda a, b: read(a, b.assign(x=b["x"].mask(b["dbh"].isna()))),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_reads_alike(tables, layout):
    assert_alike(LAYOUTS[layout](*tables), read(*tables))


def test_a_missing_tree_is_dead_only_if_no_dead_are_listed(tables):
    first, second = tables
    first = first.assign(dbh=first["dbh"].mask(second["dbh"].isna(), 100))
    died = second["status"] == "dead"
    with pytest.warns(mg.MultigibbsWarning, match=f"lists no dead trees, so {died.sum()} trees"):
        assert_alike(read(first, second[~died]), read(first, second))
    one_listed = second[~died | (died.cumsum() == 1)]
    tally = read(first, one_listed).tally.iloc[:, 0]
    assert (tally["died"], tally["fate unknown"]) == (1, died.sum() - 1)


def test_a_missing_diameter_is_no_death(tables):
    for source in (
        [t.drop(columns="status") for t in tables],
        [wide(*tables).drop(columns=["status_1", "status_2"])],
    ):
        with pytest.warns(mg.MultigibbsWarning, match="A missing diameter is no death"):
            assert read(*source).tally.loc["died"].item() == 0


def test_no_filter_makes_a_death(tables):
    first, second = tables
    living = second[second["status"] == "alive"]
    strayed = living.assign(x=living["x"].mask(living["x"] > 199, 201), dbh=living["dbh"] - 11)
    fates = read(first, strayed, min_dbh=50).to_frame()["fate"]
    assert (fates == "died").sum() == ((first["dbh"] >= 50) & second["dbh"].isna()).sum()


def test_trees_too_thin_for_the_later_census_have_not_died(tables):
    first, second = tables
    frame = read(first, second[second["dbh"] >= 60]).to_frame()
    assert (frame["fate"] != "died")[frame["dbh"] < 60].all()


def test_every_oddity_is_counted():
    columns = ["treeID", "stemID", "sp", "x", "dbh", "hom", "status"]
    gap = np.nan
    story = [  # a stem's rows in three censuses
        [
            (1, 1, "ash", 1, 50, 1.3, "A"),
            (1, 1, "ash", 1, 60, 1.3, "A"),
            (1, 1, "ash", 1, 70, 1.3, "D"),
        ],
        [
            (1, 2, "ash", 1, 45, 1.3, "A"),
            (1, 2, "ash", 1, 90, 1.3, "A"),
            (1, 2, "ash", 1, gap, 0, "G"),
        ],
        [
            (2, 1, "ash", 2, 50, 1.3, "A"),
            (2, 1, "ash", 2, gap, 0, "D"),
            (2, 1, "ash", 2, 55, 1.3, "A"),
        ],
        [
            (3, 1, "ash", 3, 50, 1.3, "A"),
            (3, 1, "ash", 3, gap, 0, "M"),
            (3, 1, "ash", 3, gap, 0, "M"),
        ],
        [
            (4, 1, "ash", 4, 50, 1.3, "A"),
            (4, 1, "elm", 6, 55, 1.3, "A"),
            (4, 1, "elm", 6, 50, 2, "A"),
        ],
        [
            (5, 1, "ash", 5, 50, 1.3, "A"),
            (5, 2, "ash", 5, 12, 1.3, "A"),
            (5, 2, "ash", 5, 900, 1.3, "A"),
        ],
        [
            (6, 1, "ash", 7, gap, 0, "P"),
            (6, 1, "ash", 7, gap, 0, "A"),
            (6, 1, "ash", 7, 15, 1.3, "A"),
        ],
    ]
    tables = [pd.DataFrame(rows, columns=columns).assign(y=1) for rows in zip(*story, strict=True)]
    censuses = read(*tables, dates=(2000, 2005, 2010))
    assert censuses.tally.T.to_dict("list") == {
        "alive at the start": [5, 4],
        "lived": [4, 3],
        "died": [0, 1],
        "new": [1, 0],
        "fate unknown": [1, 0],
        "back from the dead": [0, 1],
        "changed species": [1, 0],
        "changed place": [1, 0],
        "no usable date": [0, 0],
        "no diameter at the start": [0, 1],
        "no diameter at the end": [1, 0],
        "another stem": [1, 0],
        "another height of measurement": [0, 1],
        "impossible growth": [0, 1],
    }
    assert censuses.to_frame()["growth"].dropna().tolist() == [2, 1]  # the first is of stem 1
    assert set(censuses.pattern.types) == {"ash"}


def test_each_tree_has_its_own_interval(tables):
    first, second = tables
    dates = np.where(second["x"] < 50, "2016-06-01", "2015-06-01").astype(object)
    dates[0] = ""
    censuses = read(first, second.assign(date=dates))
    expected = np.where(dates == "2016-06-01", 6, 5)
    np.testing.assert_allclose(censuses.to_frame()["years"], expected, atol=0.01)
    assert censuses.tally.loc["no usable date"].item() == 1


def test_stems_with_identifiers_of_their_own_get_a_warning(tables):
    doubled = [pd.concat([t, t[:500].assign(treeID=t["treeID"] + 5000)]) for t in tables]
    with pytest.warns(mg.MultigibbsWarning, match="500 trees stand in the very place"):
        read(*doubled)
    assert len(read(*doubled, tree="").pattern) == 3000


MISTAKES = {
    "wrong order": lambda a, b: read(b, a, dates=(2010, 2015)),
    "seem to be in the wrong order": lambda a, b: read(b, a, dates=(2010, 2015), dbh=""),
    "have the same dates": lambda a, b: read(a, a),
    "no tree dies, grows or is new": lambda a, b: read(a, a, dates=(2010, 2015)),
    "Their identifiers do not match": lambda a, b: read(a, b.assign(treeID=b["treeID"] + 5000)),
    "name a tree in another place": lambda a, b: read(a, b.assign(treeID=b["treeID"][::-1].values)),
    "same place under another": lambda a, b: read(
        a, b.assign(treeID=np.where(b["x"] < 60, 5000, 0) + b["treeID"])
    ),
    "Check that they are of one plot": lambda a, b: read(
        a, b.assign(sp=b["sp"].str.upper()), tree=""
    ),
    "differ too much": lambda a, b: read(a, b.assign(x=b["x"] + 0.7), tree=""),
    "no row at all in parts": lambda a, b: read(a, b.query("x < 120 and status == 'alive'")),
    "unit is not clear": lambda a, b: read(a[:100], b[:100], dbh_unit=None),
    "in one unit": lambda a, b: read(a, b.assign(dbh=b["dbh"] / 10)),
    "dbh_unit must be": lambda a, b: read(a, b, dbh_unit="feet"),
    "No row of table 2 is alive": lambda a, b: read(a, b.assign(status="dead")),
    "have no dates": lambda a, b: read(a.drop(columns="date"), b),
    "does not hold dates": lambda a, b: read(a, b, dates="sp"),
    "gives 3 year": lambda a, b: read(a, b, dates=(1, 2, 3)),
    "seems to hold one census": lambda a, b: read(a),
    "not known as alive or dead": lambda a, b: read(
        a, b.assign(status=b["status"].replace("dead", "x"))
    ),
    "mixes 2 values of 'image'": lambda a, b: read(a.assign(image=a["treeID"] % 2), b),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_refused(tables, message):
    with pytest.raises(mg.InputError, match=message):
        MISTAKES[message](*tables)


def test_the_same_file_twice_is_refused(tables, tmp_path):
    tables[0].to_csv(tmp_path / "a.csv")
    with pytest.raises(mg.InputError, match=r"a\.csv is given twice"):
        read(tmp_path / "a.csv", tmp_path / "a.csv")


def test_the_error_for_stacked_censuses_offers_change(tables):
    stacked = pd.concat([table.assign(visit=n) for n, table in enumerate(tables)])
    with pytest.raises(mg.InputError, match="multigibbs change --census visit"):
        mg.read_pattern(stacked, window=WINDOW)


@pytest.mark.parametrize(
    ("files", "alive", "died"),
    [
        (["scbi/scbi.stem2.rdata", "scbi/scbi.stem3.rdata"], 34_636, 5_681),
        (["bigwoods/census_2008_bw.rda", "bigwoods/census_2014_bw.rda"], 25_418, 2_807),
        (["bci/east_1982_1985.csv.gz"], 118_597, 10_255),
        (["bci/fates_1982_2000.csv.gz"], 235_338 - 34, 93_984 - 34),  # less those with no place
    ],
)
def test_published_censuses_are_read_as_they_are(shared, files, alive, died):
    tally = mg.read_censuses([shared / "data" / file for file in files]).tally.iloc[:, 0]
    assert (tally["alive at the start"], tally["died"]) == (alive, died)
