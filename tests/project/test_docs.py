"""The manual's pages, as Markdown. Their examples are run by `examples/manual.py`."""

import re

import manual
import pytest
import typer.main
from processes import ROOT, run

from multigibbs.cli.main import app

PAGES = [*manual.pages_on_simulated_data(), manual.ON_REAL_DATA]
GUIDES = sorted(set((manual.DOCS / "guides").glob("*.md")) - set(manual.FIRST_PAGES))


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.example
def test_every_example_runs_and_draws_its_picture(tmp_path):
    assert "Ran docs/guides/links.md" in run("python", manual.__file__, tmp_path)
    assert (tmp_path / "example-fit/report.html").exists()


@pytest.mark.example
def test_the_examples_on_real_data_run(shared, tmp_path):
    for file in (shared / "data/bci").iterdir():
        (tmp_path / file.name).symlink_to(file)
    manual.run_page(manual.ON_REAL_DATA, tmp_path)
    assert (tmp_path / "bci/axis_traits.csv").exists()


@pytest.mark.parametrize(
    ("code", "complaint"), [("false", "This example failed"), ("echo 3 pairs", "quotes")]
)
def test_an_example_that_fails_or_is_misquoted_is_noticed(code, complaint, tmp_path):
    (tmp_path / "page.md").write_text(f"```sh\n{code}\n```\n\n```text\n2 pairs\n```\n")
    with pytest.raises(SystemExit, match=complaint):
        manual.run_page(tmp_path / "page.md", tmp_path)


def anchors_in(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere_in_the_repository(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors_in(target), f"{file}#{anchor}"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_scripts_and_flags_exist(page):
    text = page.read_text()
    scripts = re.findall(r"\b(?:benchmarks|deploy|examples)/[\w/]+\.\w+", text)
    if scripts:
        scripts += ["examples/paper/harness.py", "benchmarks/cases.py"]  # their shared flags
    sources = "".join((ROOT / script).read_text() for script in scripts)
    root = typer.main.get_command(app)
    flags = {
        flag
        for command in (root, *root.commands.values())
        for each in command.params
        for flag in each.opts + each.secondary_opts
    }
    ours = re.sub(r"\bdask (scheduler|worker) .*", "", text)
    for flag in set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", ours)) - flags - {"--help"}:
        assert f'"{flag}"' in sources, flag


@pytest.mark.parametrize("guide", GUIDES, ids=name_of)
def test_a_guide_has_its_parts(guide):
    text = guide.read_text()
    parts = ("](../pictures/", "## How to read it", "## What it cannot", "](../evidence/")
    assert [part for part in parts if part not in text] == []
    assert re.search(r"```(sh|python)", text)
    assert f"]({guide.name})" in (guide.parent / "index.md").read_text()


def test_the_guides_are_short_and_no_picture_is_left_over():
    guides = (manual.DOCS / "guides").glob("*.md")
    assert sum(len(guide.read_text().split()) for guide in guides) < 9000
    assert {path.name for path in (manual.DOCS / "pictures").iterdir()} == manual.pictures_shown()
