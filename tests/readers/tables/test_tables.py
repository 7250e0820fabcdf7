import gzip
import zipfile

import geopandas
import numpy as np
import pandas as pd
import pytest
import rdata
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import SQUARE

import multigibbs as mg
from multigibbs.readers.least_diameters import read_min_dbh

TREES = pd.DataFrame(
    {
        "sp": ["NA", "érable", "a, b; c", "NA", "007"],
        "gx": [1.5, 20.25, 3, 99.9, 0],
        "gy": [7, 8.5, 9.75, 100, 0.5],
    }
)


def assert_is_the_sample(pattern):
    assert pattern.to_frame().to_numpy().tolist() == TREES[["gx", "gy", "sp"]].to_numpy().tolist()


def read(tmp_path, content, **arguments):
    (tmp_path / "table.csv").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return mg.read_pattern(tmp_path / "table.csv", **{"window": SQUARE, **arguments})


@settings(max_examples=80)
@given(
    encoding=st.sampled_from(
        ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
    ),
    separator=st.sampled_from(",;\t| "),
    decimal=st.sampled_from(".,"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    header=st.sampled_from(
        [("sp", "gx", "gy"), ("SPECIES", "X (m)", "Y (m)"), ("Type", "PX", "py")]
    ),
    title=st.sampled_from(["", "Plot 3, census 2; x and y in m\n\n", "\n"]),
    pack=st.sampled_from([bytes, gzip.compress]),
)
def test_the_same_table_however_it_is_saved(
    tmp_path_factory, encoding, separator, decimal, ending, header, title, pack
):
    body = TREES.to_csv(sep=separator, decimal=decimal, header=list(header), index=False)
    content = (title + body + separator * 2 + "\n\n").replace("\n", ending).encode(encoding)
    assert_is_the_sample(read(tmp_path_factory.mktemp("saved"), pack(content)))


def to_workbook(path):
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["Surveyed in May"]}).to_excel(book, sheet_name="notes", index=False)
        TREES.to_excel(book, sheet_name="trees", index=False, startrow=2)


def to_zip(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("trees.csv", TREES.to_csv(index=False))


WRITERS = {
    "t.xlsx": to_workbook,
    "t.zip": to_zip,
    "t.parquet": TREES.to_parquet,
    "t.rds": lambda path: rdata.write_rds(path, TREES.astype({"sp": object})),
    "t.RData": lambda path: rdata.write_rda(path, {"trees": TREES.astype({"sp": object}), "n": 3}),
}


@pytest.mark.parametrize("name", WRITERS)
def test_binary_formats(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert_is_the_sample(mg.read_pattern(tmp_path / name, window=SQUARE))
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:60])
    with pytest.raises(mg.InputError, match=name):
        mg.read_pattern(tmp_path / name)


def test_frames_and_degrees():
    located = geopandas.GeoDataFrame(
        TREES[["sp"]], geometry=geopandas.points_from_xy(TREES.gx, TREES.gy)
    )
    assert_is_the_sample(
        mg.read_pattern(located, window=geopandas.GeoSeries([shapely.box(0, 0, 100, 100)]))
    )
    in_degrees = TREES.assign(gx=TREES.gx / 1e5 - 79.85, gy=TREES.gy / 1e5 + 9.15)
    for source in (
        located.set_crs(4326),
        TREES.rename(columns={"gx": "lon", "gy": "lat"}),
        in_degrees,
    ):
        assert any("degrees" in note for note in mg.read_pattern(source).notes)


@pytest.mark.parametrize(
    "header",
    [
        "Image\tName\tClassification\tCentroid X µm\tCentroid Y µm",
        "Sample Name\tTissue Category\tPhenotype\tCell X Position\tCell Y Position",
    ],
)
def test_cell_tables_need_one_image(tmp_path, header):
    content = f"{header}\none\tc\tCD8\t1\t2\none\tc\t\t2\t2\ntwo\tc\tTumor\t3\t4\n"
    with pytest.raises(mg.InputError, match="--where"):
        read(tmp_path, content)
    pattern = read(tmp_path, content, where={header.split("\t")[0]: "one"})
    assert pattern.type_names == ("CD8",)
    assert sum(pattern.dropped.values()) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("\n\n", "is empty"),
        ("sp,x,y", "is empty"),
        ("sp,x,gx,y\na,1,2,3\n", r"'x' and 'gx' could each.*--x"),
        ("sp,x,y,x\na,1,2,3\n", "could each"),
        ("tree,along,across\na,1,2\n", "tree, along, across.*--x"),
        ("sp,x,y\na,1,2\nb,1O,3\n", "Line 3.*'1O'"),
        ("sp,x,y\na,1,2\nb,1,5,3,5\n", "Line 3.*more fields"),
        ('sp,x,y\n"a,1,2\nb,1,3\n', "quotation mark"),
        ("sp;x;y\na;1,234;2\n", "--decimal"),
        ("sp;x;y\na;1.5;2,5\n", "'2,5'"),
        ("sp,x,y,status\na,1,2,7\na,2,3,8\n", "not known as alive"),
        ("sp,x,y\néééééé,1,2\n".encode() + b"\xe9,1,2\n", "stray byte on line 3"),
        ("sp,x,y\na,500,2\n", "1 outside the window"),
        ("sp,x,y\n" + "".join(f"{n},1,2\n" for n in range(99)), "like a tag"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x81", "not text"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_doubtful_tables_are_refused_with_the_cure(tmp_path, content, message):
    with pytest.raises(mg.InputError, match=message):
        read(tmp_path, content)


def test_marks_that_the_user_names_and_thousands(tmp_path):
    assert read(tmp_path, "sp;x;y\na;1,234;2\n", decimal=",").x.item() == 1.234
    pattern = read(tmp_path, "sp;x;y\na;1.234,5;2 000\n", window=(0, 9000, 0, 9000))
    assert (pattern.x.item(), pattern.y.item()) == (1234.5, 2000)
    assert read(tmp_path, '"sp" "x" "y"\n"1" "a" 3 4\n').x.item() == 3
    assert read(tmp_path, "sp,x,y\nčerný,1,2\n".encode("cp1250"), encoding="cp1250").type_names == (
        "černý",
    )


def test_a_row_of_totals_is_no_species(tmp_path):
    assert read(tmp_path, "sp,x,y\na,1,2\nb,3,4\nTotal,4,6\n").dropped == {"of totals": 1}


def test_a_guessed_encoding_is_announced_when_it_shows(tmp_path):
    with pytest.warns(mg.MultigibbsWarning, match=r"Windows-1252.*érable"):
        read(tmp_path, "sp,x,y\nérable,1,1\nb,1,2\nb,2,1\nb,2,2\n".encode("cp1252"))
    with pytest.warns(mg.MultigibbsWarning, match=r"Windows-1252.*érable"):
        mg.read_maps(tmp_path / "table.csv")


def test_limits_on_size(tmp_path, monkeypatch):
    content = "sp,x,y\n" + "a,1,2\n" * 500
    monkeypatch.setattr("multigibbs.readers.points.table_search._SAMPLE_BYTES", 100)
    assert len(read(tmp_path, content)) == 500
    monkeypatch.setattr("multigibbs.readers.tables.table.MAX_POINTS", 100)
    with pytest.raises(mg.InputError, match="limit is 100"):
        read(tmp_path, content)
    monkeypatch.setattr("multigibbs.readers.formats.files.MAX_BYTES", 1000)
    with pytest.raises(mg.InputError, match="more than the limit"):
        read(tmp_path, gzip.compress(content.encode()))
    with pytest.raises(mg.InputError, match="1,001 types"):
        mg.Pattern(np.arange(1001), np.arange(1001), np.arange(1001))


def test_stems_diameters_and_rare_types(tmp_path):
    content = (
        "sp,x,y,treeID,dbh\na,1,1,1,5\na,2,2,1,30\na,3,3,2,15\nb,4,4,3,15\nc,5,5,,NULL\nd,6,6,,50\n"
    )
    assert read(tmp_path, content).x.tolist() == [2, 3, 4, 5, 6]
    assert len(read(tmp_path, content, tree="")) == 6
    assert read(tmp_path, content, min_dbh=15).x.tolist() == [2, 3, 4, 6]
    pattern = read(tmp_path, content, min_dbh={"a": 20, "b": 10, "c": 1})
    assert pattern.x.tolist() == [2, 4]
    assert list(pattern.dropped.values()) == [1, 1, 1, 1]
    assert read(tmp_path, content, min_count=2).dropped["of a type with fewer than 2 points"] == 3
    assert read(tmp_path, content, min_count=2, pool_rare="rest").counts.tolist() == [2, 3]


def test_a_guessed_window_is_announced():
    with pytest.warns(mg.MultigibbsWarning, match="guessed"):
        assert mg.read_pattern(TREES).window.bounds == (0, 99.9, 0.5, 100)


def test_awkward_files_give_the_clean_result(shared):
    def result(name, window=SQUARE):
        pattern = mg.read_pattern(shared / "inputs" / name, window=window)
        return pattern, mg.fit(pattern, ranges=(5.05, 10.05)).to_frame()

    clean, expected = result("clean.csv")
    assert len(clean) == 220
    assert "NA" in clean.type_names
    pd.testing.assert_frame_equal(result("spreadsheet.csv")[1], expected)
    pd.testing.assert_frame_equal(
        result("utm.csv", (625000, 625100, 9579000, 9579100))[1], expected
    )
    field, found = result("field_census.csv")
    pd.testing.assert_frame_equal(found, expected)
    assert field.dropped == {
        "not alive": 2,
        "without coordinates": 1,
        "outside the window": 1,
        "further stems of a tree": 1,
    }


def test_adults_by_each_species_reproductive_size(shared):
    sizes = read_min_dbh(shared / "data/bci/BCI_all_functional_data.csv", "robin")
    assert sizes["hirttr"] == 80
    adults = mg.read_pattern(
        shared / "data/bci/census_1982.csv.gz", window=(0, 1000, 0, 500), min_dbh=sizes
    )
    census = pd.read_csv(shared / "data/bci/census_1982.csv.gz").dropna(subset="gx")
    assert (adults.types == "hirttr").sum() == len(census.query("sp == 'hirttr' and dbh >= 80"))
