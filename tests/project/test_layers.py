"""The check of imports in `make lint` fails where it should."""

import shutil

import pytest
from processes import ROOT, run

# By kind: the file, what is added to it, and what the check must say.
HARMS = {
    "upward": (
        "geometry/window.py",
        "import multigibbs.readers.maps.read_maps",
        "geometry is not allowed",
    ),
    "sideways": ("envelope/ranks.py", "import multigibbs.gibbs.problem", "envelope is not allowed"),
    "in a function": (
        "display/files.py",
        "def later():\n    import multigibbs.results.base",
        "display is not allowed",
    ),
    "through the root": ("runtime/seeds.py", "import multigibbs", "public names BROKEN"),
    "circle": (
        "runtime/context.py",
        "import multigibbs.runtime.tasks",
        "circles within a folder BROKEN",
    ),
    "in no layer": ("stray.py", "", "multigibbs.stray"),
}


def check_a_copy(folder, file, addition, passes):
    shutil.copytree(ROOT / "src", folder / "src", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", folder)
    with (folder / "src/multigibbs" / file).open("a") as source:
        source.write(f"\n{addition}\n")
    return run("lint-imports", check=passes, cwd=folder, PYTHONPATH="src", COLUMNS="200")


def test_a_downward_import_passes(tmp_path):
    assert "0 broken" in check_a_copy(tmp_path, "cli/fit.py", "import multigibbs.runtime.jit", True)


@pytest.mark.parametrize("harm", HARMS)
def test_any_other_import_fails(tmp_path, harm):
    file, addition, complaint = HARMS[harm]
    assert complaint in check_a_copy(tmp_path, file, addition, passes=False)
