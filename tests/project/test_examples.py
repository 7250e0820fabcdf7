"""The paper's scripts and the notebooks run."""

import shutil

import pytest
from processes import ROOT, run

pytestmark = pytest.mark.example
SCRIPTS = [*(f"experiment_{n}.py" for n in range(1, 6)), "bci.py"]


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_quick_run_prints_its_table(script):
    workers = 1 if script == "experiment_4.py" else 0
    printed = run("python", ROOT / "examples/paper" / script, "--quick", "--workers", workers)
    assert "| cv-inverse | 0." in printed.replace("**", "")


@pytest.mark.parametrize(
    "notebook", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem
)
def test_a_notebook_runs(notebook, tmp_path):
    shutil.copy(notebook, tmp_path)
    assert "1 passed" in run("pytest", "--nbmake", "--overwrite", notebook.name, cwd=tmp_path)
    executed = (tmp_path / notebook.name).read_text()
    assert "image/png" in executed
    assert "100%|" in executed
