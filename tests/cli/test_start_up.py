import subprocess
import sys

import pytest
import typer.main

from multigibbs.cli.main import app
from multigibbs.envelope.nulls import NULLS
from multigibbs.gibbs.selection.registry import DEFAULT_RULE, RULES
from multigibbs.readers.maps.matrices import ROW_ORDERS

LISTING = """
import sys
from multigibbs.cli.main import main
try:
    main(sys.argv[1:])
except SystemExit as ended:
    assert not ended.code
print(*sys.modules)
"""
OF_ANALYSES = {"numba", "dask", "distributed", "matplotlib", "zarr"}


def loaded_by(*words):
    command = [sys.executable, "-c", LISTING, *map(str, words)]
    return set(subprocess.check_output(command, text=True).splitlines()[-1].split())


@pytest.mark.parametrize("words", [["--help"], ["--version"], ["fit", "--help"]])
def test_help_loads_no_numerical_library(words):
    assert loaded_by(*words) & {"typer", "numpy", *OF_ANALYSES} == {"typer"}


def test_inspect_loads_only_the_readers(tmp_path):
    (tmp_path / "trees.csv").write_text("x,y,species\n1,2,ash\n3,5,elm\n4,1,ash\n")
    loaded = loaded_by("inspect", tmp_path / "trees.csv")
    assert loaded & {"pandas", "scipy.sparse", *OF_ANALYSES} == {"pandas"}


def test_the_help_lists_what_is_registered():
    commands = typer.main.get_command(app).commands
    flags = {each.name: each for name in ("fit", "envelope") for each in commands[name].params}
    for name, choices in (("select", RULES), ("null", NULLS), ("map_rows", ROW_ORDERS)):
        assert flags[name].help.endswith(f": {', '.join(choices)}.")
    assert flags["select"].default == DEFAULT_RULE
