"""A folder of tables, and facts that name its files."""

import pandas as pd
import pytest
from layouts import stand
from oracles import SQUARE
from stands import read, two_tables

import multigibbs as mg

NAMES = ["plot 1.5", "plot 10", "plot 2"]


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "plots"
    folder.mkdir()
    for seed, name in enumerate(NAMES):
        stand(seed).to_csv(folder / f"{name}.tsv", sep="\t", index=False)
    return folder


def test_a_folder_is_its_files_less_what_a_file_manager_leaves(folder):
    listed = mg.read_study(sorted(folder.iterdir()), window=SQUARE)
    (folder / ".DS_Store").write_bytes(b"\0")
    (folder / "old").mkdir()
    with pytest.warns(mg.MultigibbsWarning, match="not its folders: old"):
        whole = mg.read_study(folder, window=SQUARE)
    assert list(whole.patterns) == NAMES
    pd.testing.assert_frame_equal(whole.to_frame(), listed.to_frame())


def test_a_folder_of_censuses(tmp_path):
    tables = two_tables(trees=300)
    for name, table in zip(("early", "late"), tables, strict=True):
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    assert read(tmp_path).tally.to_numpy().tolist() == read(*tables).tally.to_numpy().tolist()


def test_no_file_of_a_folder_is_passed_over(folder):
    (folder / "notes.txt").write_text("Measured in May.")
    with pytest.raises(mg.InputError, match=r"3 \.tsv, 1 \.txt.*plots.\*\.tsv"):
        mg.read_study(folder)
    with pytest.raises(mg.InputError, match="holds no file"):
        mg.read_study(folder.parent)
    with pytest.raises(mg.InputError, match=r"is a folder.*multigibbs study"):
        mg.read_pattern(folder)


def test_facts_may_name_the_files_with_their_suffixes(folder):
    files = [f"{name}.tsv" for name in reversed(NAMES)]
    facts = pd.DataFrame({"File": files, "site": ["c", "b", "a"]})
    study = mg.read_study(folder, facts=facts, unit="site", window=SQUARE)
    assert study.facts["site"].to_dict() == dict(zip(NAMES, "abc", strict=True))
    with pytest.raises(mg.InputError, match="Nothing in"):
        mg.read_study(folder, facts=facts.assign(File=["x.tsv", "y.tsv", "z.tsv"]), window=SQUARE)
