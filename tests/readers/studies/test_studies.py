"""Every way to hand over a study gives the same one."""

import anndata
import numpy as np
import pandas as pd
import pytest
from cohorts import FACTS, cell_table

import multigibbs as mg

NAMES = ["p00a", "p00b", "p01a", "p06a", "p07b"]
ROLES = {"unit": "patient", "group": "arm"}


@pytest.fixture(scope="module")
def cells():
    return cell_table(NAMES).groupby("image").head(150).round(3).reset_index(drop=True)


def assert_holds(study, cells):
    points = study.to_frame().assign(image=lambda table: table["sample"])[list(cells)]
    texts = dict.fromkeys(["type", "image", "patient", "arm"], object)
    found, wanted = (
        each.astype(texts).sort_values(["image", "x", "y"], ignore_index=True)
        for each in (points, cells)
    )
    pd.testing.assert_frame_equal(found, wanted)
    assert (study.unit, study.group) == ("patient", "arm")


def test_one_table_in_any_order(cells, tmp_path):
    cells.sample(frac=1, random_state=0).to_csv(
        tmp_path / "a.csv", sep=";", decimal=",", index=False
    )
    assert_holds(mg.read_study(tmp_path / "a.csv", **ROLES), cells)


@pytest.mark.parametrize("by", ["image", "patient"])
def test_a_file_each_with_a_second_table(cells, tmp_path, by):
    columns = ["x", "y", "type", "patient"] if by == "patient" else ["x", "y", "type"]
    for name, rows in cells.groupby("image"):
        rows[columns].to_csv(tmp_path / f"{name}.csv.gz", index=False)
    facts = FACTS.rename_axis("file").reset_index() if by == "image" else FACTS.drop_duplicates()
    facts[::-1].to_excel(tmp_path / "facts.xlsx", index=False)
    study = mg.read_study(sorted(tmp_path.glob("*.gz")), facts=tmp_path / "facts.xlsx", **ROLES)
    assert_holds(study, cells)


def test_sheets_a_mapping_and_anndata(cells, tmp_path):
    tables = {name: rows.drop(columns="image") for name, rows in cells.groupby("image")}
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name, rows in tables.items():
            rows.to_excel(book, sheet_name=name, index=False)
    obs = cells.drop(columns=["x", "y"]).astype("category").rename(index=str)
    slide = anndata.AnnData(obs=obs, obsm={"spatial": cells[["x", "y"]].to_numpy()})
    with anndata.settings.override(allow_write_nullable_strings=True):
        slide.write_h5ad(tmp_path / "cells.h5ad")
    for source in (tables, tmp_path / "book.xlsx", slide, tmp_path / "cells.h5ad"):
        assert_holds(mg.read_study(source, **ROLES), cells)


def test_a_published_list_of_tables(shared):
    study = mg.read_study(shared / "data/published/example_spatial.rda", type="Classifier.Label")
    assert len(study) == 5 and len(next(iter(study.patterns.values()))) == 3803


def test_images_numbered_within_patients_need_both_columns(cells):
    numbered = cells.assign(image=cells["image"].str[-1])
    with pytest.raises(
        mg.InputError, match=r"'patient' changes within.*sample=\['patient', 'image'\]"
    ):
        mg.read_study(numbered, sample="image", **ROLES)
    with pytest.raises(mg.InputError, match="Make a pattern of each"):
        mg.read_study(numbered.drop(columns="arm"), sample="image")
    assert len(mg.read_study(numbered, sample=["patient", "image"], **ROLES)) == 5


def test_each_pattern_has_its_own_window_and_types(cells):
    cells = cells[(cells["image"] != "p01a") | (cells["type"] != "NK")]
    boxes = {name: (-9, 300 + n, -9, 300) for n, name in enumerate(NAMES)}
    facts = pd.DataFrame(boxes, ["xmin", "xmax", "ymin", "ymax"]).T
    for given in ({"window": boxes}, {"facts": facts}):
        study = mg.read_study(cells, **given)
        assert [each.window.area for each in study.patterns.values()] == [
            309 * (309 + n) for n in range(5)
        ]
    assert "NK" in set(study.type_names) - set(study.patterns["p01a"].type_names)
    with pytest.raises(mg.InputError, match="no entry for p00b"):
        mg.read_study(cells, window={"p00a": boxes["p00a"]})


def test_every_row_and_sample_is_accounted_for(cells):
    cells = cells.copy()
    cells.loc[:2, "image"], cells.loc[cells["image"] == "p01a", "x"] = None, np.nan
    cells.loc[[10, 160, 460], "type"], cells.loc[11, "type"] = "scattered", "single"
    with pytest.warns(mg.MultigibbsWarning, match="Kept 596 of 750 rows"):
        study = mg.read_study(cells, sample="image", min_count=3)
    assert sorted(study.dropped.values()) == [1, 3, 150] and list(study.left_out) == ["p01a"]
    assert "scattered" in study.type_names and "single" not in study.type_names


def test_an_empty_file_does_not_stop_the_rest(cells, tmp_path):
    cells[:150].to_csv(tmp_path / "full.csv", index=False)
    cells[:0].to_csv(tmp_path / "header.csv", index=False)
    (tmp_path / "blank.csv").touch()
    study = mg.read_study(sorted(tmp_path.iterdir()))
    assert list(study.patterns) == ["full"] and set(study.left_out) == {"blank", "header"}


@pytest.mark.parametrize(
    "facts, message",
    [
        ({"patient": ["p00", "p00"], "age": [1, 2]}, "several rows for 'p00'"),
        ({"patient": ["A", "B"], "age": [1, 2]}, "Nothing in .* names the study's"),
    ],
)
def test_a_second_table_that_does_not_fit_is_refused(cells, facts, message):
    with pytest.raises(mg.InputError, match=message):
        mg.read_study(cells, unit="patient", facts=pd.DataFrame(facts))


def test_units_and_groups_as_mappings_go_by_name(cells):
    patterns = mg.read_study(cells).patterns
    units, groups = FACTS["patient"][::-1].to_dict(), dict(FACTS[::-1].to_numpy())
    study = mg.Study(patterns, unit=units, group=groups)
    assert (
        study.facts[["unit", "group"]].to_numpy().tolist() == FACTS.loc[NAMES].to_numpy().tolist()
    )
    with pytest.raises(mg.InputError, match="one value for each of the 5 patterns"):
        mg.Study(patterns, unit=[1, 2])


def test_images_on_one_lattice_are_not_taken_for_censuses():
    (x, y), rng = np.indices((30, 30)).reshape(2, -1), np.random.default_rng(0)
    spots = {n: mg.Pattern(x, y, rng.choice(["a", "b"], 900, p=[0.8, 0.2])) for n in range(4)}
    assert not [note for note in mg.Study(spots).notes if "same points" in note]


def test_the_error_for_overlaid_samples_offers_a_study(cells):
    with pytest.raises(mg.InputError, match="read_study"):
        mg.read_pattern(cells)
