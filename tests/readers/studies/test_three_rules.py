"""Evidence to drop a row, one sample in a pattern, and evidence to propose."""

import numpy as np
import pandas as pd
import pytest
from layouts import R, data_frame, factor, stand, write_r
from oracles import SQUARE

import multigibbs as mg
from multigibbs.cli.main import main

KINDS = ["B cell", "T cell", "tumour", "stroma"]


def section(seed, count=150):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, 120, (2, count)).round(2)
    return pd.DataFrame({"x": x, "y": y, "phenotype": rng.choice(KINDS, count)})


def packed(seed, side=20):
    """Cells on a jittered lattice, which keep each other off."""
    rng = np.random.default_rng(seed)
    nodes = np.indices((side, side)).reshape(2, -1) * 10.0 + rng.uniform(0, 10, (2, 1))
    x, y = nodes + rng.uniform(-2, 2, nodes.shape)
    return pd.DataFrame({"x": x, "y": y, "phenotype": rng.choice(KINDS, side**2)})


def cohort(count=6, **by_case):
    parts = [
        section(n).assign(case=f"c{n}", **{k: v[n % len(v)] for k, v in by_case.items()})
        for n in range(count)
    ]
    return pd.concat(parts, ignore_index=True)


def question(read, source, message, **arguments):
    with pytest.raises(mg.InputError, match=message) as caught:
        read(source, **arguments)
    return dict(caught.value.cure.settings)


def noted(result, text):
    return any(text in note for note in result.notes)


@pytest.mark.parametrize(
    ("column", "values"),
    [("outcome", ["Alive", "Dead"]), ("Status", ["PR", "PD"]), ("survived", [0, 1])],
)
@pytest.mark.parametrize("is_group", [False, True])
def test_a_fact_about_the_patient_drops_nobody(column, values, is_group):
    table = cohort(**{column: values})
    study = mg.read_study(table, sample="case", group=column if is_group else None)
    assert len(study.patterns) == 6 and study.counts.sum() == len(table)
    assert study.facts[column].nunique() == 2


def test_a_fact_about_the_plot_drops_no_plot_though_dead_trees_still_go():
    plots = [stand(n).assign(stand_no=n, fate=["alive", "dead"][n % 2]) for n in range(4)]
    table = pd.concat(plots, ignore_index=True)
    assert mg.read_study(table, sample="stand_no", window=SQUARE).counts.sum() == 960
    table["fate"] = np.where(table.index % 10, "alive", "dead")
    assert mg.read_study(table, sample="stand_no", window=SQUARE).dropped == {"not alive": 96}


def test_cells_are_thinned_only_by_a_status_that_is_named():
    table = section(0).assign(viability=["live", "live", "dead"] * 50)
    cells = mg.read_pattern(table)
    assert len(cells) == 150 and noted(cells, "--status viability")
    assert len(mg.read_pattern(table, status="viability")) == 100


@pytest.mark.parametrize(
    ("column", "values"),
    [("draw", ["d0", "wk6"]), ("Zeitpunkt", [1, 2]), ("taken", ["2020-01-05", "2020-03-09"])],
)
def test_biopsies_of_one_patient_are_told_apart_and_stay_one_unit(column, values):
    parts = [
        section(2 * n + k).assign(patient=n, **{column: value})
        for n in range(4)
        for k, value in enumerate(values)
    ]
    table = pd.concat(parts, ignore_index=True)
    settings = question(mg.read_study, table, column, sample="patient")
    assert settings == {"sample": ["patient", column], "unit": "patient"}
    assert len(mg.read_study(table, **settings).patterns) == 8
    assert len(mg.read_study(table, sample=["patient", ""]).patterns) == 4


def test_two_packed_tissues_show_in_their_spacing_even_if_shuffled():
    both = pd.concat([packed(0).assign(k="u"), packed(1).assign(k="v")])
    settings = question(mg.read_pattern, both.sample(frac=1, random_state=0), "'k'")
    assert len(mg.read_pattern(both, **settings)) == 400


def test_one_packed_tissue_sorted_by_a_column_is_one_pattern():
    table = packed(0).assign(k=np.random.default_rng(0).choice(["u", "v"], 400)).sort_values("k")
    cells = mg.read_pattern(table)
    assert len(cells) == 400 and not cells.notes


def test_a_sorted_measurement_is_never_taken_for_samples():
    table = stand().assign(SiteWeight=np.repeat([0.5, 1.25, 2.75], 80))
    assert not mg.read_pattern(table, window=SQUARE).notes


def test_an_identifier_of_points_is_refused_as_the_sample():
    with pytest.raises(mg.InputError, match="tells points apart"):
        mg.read_study(cohort().assign(barcode=range(900)), sample="barcode")


def test_a_type_is_proposed_only_on_evidence():
    rng = np.random.default_rng(0)
    table = section(0).drop(columns="phenotype")
    table = table.assign(stain=rng.choice(["boundary", "interior"], 150), reads=rng.poisson(9, 150))
    assert question(mg.read_pattern, table, "seem to have no types") == {"type": None}
    latin = rng.choice(["Abies alba", "Picea abies", "Fagus sylvatica"], 150)
    assert question(mg.read_pattern, table.assign(v7=latin), "v7") == {"type": "v7"}
    calls = {name: rng.integers(0, 2, 150) for name in ("CD4", "FOXP3", "PanCK")}
    assert question(mg.read_pattern, table.assign(**calls), "join") == {"type": list(calls)}


@pytest.mark.parametrize("given", [{}, {"x": "bearing", "y": "dist_m"}])
def test_polar_coordinates_are_not_taken_for_x_and_y(given):
    table = stand().assign(x=lambda t: t.x * 3.6).rename(columns={"x": "bearing", "y": "dist_m"})
    with pytest.raises(mg.InputError, match="polar"):
        mg.read_pattern(table, **given)


def test_cells_without_a_place_or_a_type_are_counted():
    table = section(0, 400)
    table.loc[:99, ["x", "y"]] = 0.0
    table.loc[100:119, "phenotype"] = "nan"
    dropped = mg.read_pattern(table).dropped
    assert dropped == {"unplaced, all at (0, 0)": 100, "without a type": 20}


@pytest.mark.parametrize("role", ["sample", "unit", "group"])
def test_names_that_differ_only_slightly_are_pointed_out(role):
    names = ["Arm A", "arm a", "Arm\xa0B", "Arm B", "C", "D"]
    table = cohort(label2=names)
    study = mg.read_study(table, **{"sample": "case", role: "label2"})
    assert noted(study, "'Arm A' and 'arm a'") and noted(study, r"'Arm\xa0B'")


def test_files_of_one_name_go_by_the_folders_that_differ(tmp_path):
    paths = [tmp_path / "all" / name / "export" / "table.csv" for name in ("left", "right")]
    for seed, path in enumerate(paths):
        path.parent.mkdir(parents=True)
        section(seed).to_csv(path, index=False)
    assert list(mg.read_study(paths).patterns) == ["left", "right"]


def ppp(table, **marks):
    window = R({"type": "rectangle", "xrange": [0.0, 100.0], "yrange": [0.0, 100.0]}, "owin")
    columns = {"sp": factor(table["sp"].to_numpy()), **marks}
    frame = data_frame(table[[]], columns=columns)
    places = {"x": table["x"].to_numpy(), "y": table["y"].to_numpy()}
    return R({"window": window, **places, "marks": frame}, "ppp")


def test_a_year_chooses_among_the_dates_of_a_marked_pattern(tmp_path):
    days = R(np.tile([10_300.0, 10_700.0, 10_701.0], 80), "Date")  # 1998, then 1999
    path = write_r(tmp_path / "fires.rds", ppp(stand(), seen=days))
    assert len(mg.read_pattern(path, where={"seen": 1998})) == 80


def test_a_hyperframes_columns_are_facts_and_never_a_status(tmp_path):
    facts = data_frame(pd.DataFrame({"status": ["alive", "dead", "dead"]}))
    plots = [ppp(stand(n)) for n in range(3)]
    parts = {"df": facts, "hyperatoms": {"n": 1.0}, "hypercolumns": {"trees": plots}}
    study = mg.read_study(write_r(tmp_path / "h.rds", R(parts, "hyperframe")), group="status")
    assert study.counts.sum() == 720
    assert study.facts["status"].tolist() == ["alive", "dead", "dead"]


def test_text_among_numbers_is_named_and_one_unit_a_group_is_too_few():
    table = cohort(8, arm=["a", "b"], years=[50, 61, 47, "90+", 72, 66, 58, 39])
    study = mg.read_study(table, sample="case", group="arm")
    with pytest.raises(mg.InputError, match=r"'years' holds numbers but for '90\+'"):
        mg.fit_study(study, ranges=15, adjust=["years"])
    pair = mg.read_study(cohort(2, arm=["a", "b"]), sample="case", group="arm")
    with pytest.warns(mg.MultigibbsWarning, match="only one unit, which is too few"):
        mg.fit_study(pair, ranges=15)


def test_ranges_chosen_for_small_images_get_no_warning():
    study = mg.read_study({str(n): section(n, 60) for n in range(5)})
    with pytest.warns(mg.MultigibbsWarning) as caught:
        mg.fit_study(study)
    assert not [each for each in caught if "shorter ranges" in str(each.message)]


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ("--min-count 2 --min-count=3", 1, "--min-count is given twice, as '2' and '3'"),
        ("--min-count 2 --min-count 2", 0, ""),
        ("--pool-rare other", 0, "--pool-rare has no effect"),
        ("--fill-gaps", 0, "--fill-gaps has no effect"),
    ],
)
def test_no_flag_is_passed_over_in_silence(tmp_path, capsys, flags, status, words):
    section(0).to_csv(tmp_path / "cells.csv", index=False)
    with pytest.raises(SystemExit) as end:
        main(["inspect", str(tmp_path / "cells.csv"), *flags.split()])
    errors = capsys.readouterr().err
    assert end.value.code == status and words in errors and bool(errors) == bool(words)


def test_a_pair_whose_signs_differ_does_not_remain():
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 500, (2, 2500))
    layer = np.clip((x + rng.normal(0, 12, 2500)) // (500 / 7), 0, 6).astype(int)
    result = mg.fit_mixing(mg.Pattern(x, y, np.array(list("abcdefg"))[layer]), ranges=(12, 22))
    table = result.to_frame().query("type_a != type_b and selected")
    opposite = table.query("sign == 'attraction' and enrichment < 1 and q_enrichment < 0.1")
    assert len(opposite) and opposite["remark"].str.startswith("signs differ").all()
    agreeing = table.query("(sign == 'attraction') == (enrichment > 1) and q_enrichment < 0.1")
    assert f"Of these, {len(agreeing)} remain" in repr(result)
