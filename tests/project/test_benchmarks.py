import sys

from processes import ROOT, run


def test_every_benchmark_still_imports():
    folder = ROOT / "benchmarks"
    # A peer's script runs in that package's own environment.
    names = [path.stem for path in folder.glob("*.py") if not path.stem.endswith("_peer")]
    code = f"import sys; sys.path.insert(0, sys.argv[1]); import {', '.join(names)}; print('all')"
    assert "all" in run(sys.executable, "-c", code, folder)
