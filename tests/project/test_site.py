"""The site that `make docs` builds."""

import html
import re
import shutil

import pytest
import typer.main
from processes import ROOT, run

import multigibbs as mg
from multigibbs.cli.main import app
from multigibbs.results.registry import ANALYSES

pytestmark = pytest.mark.example


def build(pages, site, passes=True):
    return run("sphinx-build", "--quiet", "--fail-on-warning", pages, site, check=passes)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    build(ROOT / "docs", folder)
    return folder


def test_the_reference_has_every_public_name(site):
    members = [
        f"{kind.__name__}.{name}" for kind in ANALYSES for name in dir(kind) if name[0] != "_"
    ]
    names = {*mg.__all__, *members, *(f"plot.{name}" for name in mg.plot.__all__)} - {"plot"}
    documented = re.findall(r'id="multigibbs\.([\w.]+)"', (site / "api.html").read_text())
    assert names - set(documented) == set()


def test_the_reference_has_every_flag_and_variable(site):
    text = html.unescape(re.sub(r"<[^>]+>", "", (site / "reference/commands.html").read_text()))
    for name, command in typer.main.get_command(app).commands.items():
        assert f"multigibbs {name}" in text
        for each in command.params:
            assert each.hidden or each.help in text, each.name
    page = (site / "reference/datasets.html").read_text()
    for analysis in ANALYSES.values():
        assert all(f">{variable.name}<" in page for variable in analysis.schema)


def test_the_site_needs_no_network(site):
    for page in site.rglob("*.html"):
        fetched = re.findall(
            r'<(?:script|img|link)\b[^>]*\b(?:src|href)="([^"?#]+)', page.read_text()
        )
        assert fetched
        assert [file for file in fetched if not (page.parent / file).exists()] == []
    assert "<msqrt>" in (site / "method.html").read_text()
    assert "guild" in (site / "searchindex.js").read_text()


def test_a_broken_link_picture_or_formula_fails_the_build(tmp_path):
    for folder in ("docs", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    with (tmp_path / "docs/glossary.md").open("a") as page:
        page.write("\n[a](lost.md) [b](method.md#nowhere) ![c](pictures/none.png) $\\unheard x$\n")
    complaints = build(tmp_path / "docs", tmp_path / "site", passes=False)
    assert all(word in complaints for word in ("lost.md", "nowhere", "none.png", "unheard"))
