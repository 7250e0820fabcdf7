"""Every public function has an example, and every example runs."""

import doctest
import inspect

import matplotlib.pyplot
import pytest

import multigibbs as mg

matplotlib.use("Agg")
PUBLIC = {name: getattr(mg, name) for name in mg.__all__}
SHOWN = {name: value for name, value in PUBLIC.items() if inspect.isfunction(value)}
SHOWN |= {"Pattern": mg.Pattern, "plot.matrix": mg.plot.matrix}


@pytest.mark.parametrize("name", SHOWN)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(SHOWN[name]), {}, name, None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(example)
    matplotlib.pyplot.close("all")
    assert outcome.attempted
    assert not outcome.failed
