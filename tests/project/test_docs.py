"""The manual's commands run. Blocks marked "console" need real data or other machines."""

import re

import pytest
import typer.main
from processes import ROOT, run

import multigibbs as mg
from multigibbs.cli.main import app

FIRST = ROOT / "docs/getting-started.md"  # it makes the files that the other pages use
PAGES = [FIRST, *sorted({*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")} - {FIRST})]


@pytest.mark.example
def test_every_example_runs(tmp_path):
    blocks = [
        b for page in PAGES for b in re.findall(r"```(sh|python)\n(.*?)```", page.read_text(), re.S)
    ]
    assert len(blocks) >= 6
    for language, code in blocks:
        (tmp_path / "block").write_text(code)
        run(
            *(["bash", "-e"] if language == "sh" else ["python"]),
            "block",
            cwd=tmp_path,
            MPLBACKEND="Agg",
        )
    assert (tmp_path / "fit/report.html").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_scripts_and_flags_exist(page):
    text = page.read_text()
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    scripts = re.findall(r"\b(?:benchmarks|deploy|examples)/[\w/]+\.\w+", text)
    if scripts:
        scripts += ["examples/paper/harness.py", "benchmarks/cases.py"]  # their shared flags
    sources = "".join((ROOT / script).read_text() for script in scripts)
    commands = typer.main.get_command(app).commands.values()
    flags = {
        flag
        for command in commands
        for each in command.params
        for flag in each.opts + each.secondary_opts
    }
    ours = re.sub(r"\bdask (scheduler|worker) .*", "", text)
    for flag in set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", ours)) - flags - {"--help"}:
        assert f'"{flag}"' in sources, flag


def test_the_api_page_has_every_public_name():
    text = (ROOT / "docs/api.md").read_text()
    members = [
        name
        for kind in (
            mg.FitResult,
            mg.MixingResult,
            mg.StudyResult,
            mg.EnvelopeResult,
            mg.ChangeResult,
        )
        for name in dir(kind)
        if name[0] != "_"
    ]
    for name in [*mg.__all__, *members, *(f"plot.{name}" for name in mg.plot.__all__)]:
        assert f"`{name}" in text, name
