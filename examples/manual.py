"""Run the examples on the manual's pages, which also draw its pictures.

    python examples/manual.py FOLDER [--keep-pictures]

Every block marked `sh` or `python` is run in FOLDER. A block marked `text` quotes what the one
before it prints, and a picture is a file that its page's examples save. Both are checked.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
# These make the files that the other pages read.
FIRST_PAGES = [DOCS / "index.md", DOCS / "guides/index.md"]
ON_REAL_DATA = DOCS / "reference/bci.md"
MOST_SECONDS = 480  # for one example
INTERPRETERS = {"sh": ["bash", "-e"], "python": [sys.executable]}


def pages_on_simulated_data():
    others = {*ROOT.glob("*.md"), *DOCS.rglob("*.md")} - {*FIRST_PAGES, ON_REAL_DATA}
    return [*FIRST_PAGES, *sorted(others)]


def run_block(language, code, folder):
    """Run one example as a user would, and return what it printed."""
    (folder / "block").write_text(code)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [*INTERPRETERS[language], "block"],
        cwd=folder,
        env={**os.environ, "PATH": path, "MPLBACKEND": "Agg"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=MOST_SECONDS,
    )
    if done.returncode:
        sys.exit(f"This example failed:\n\n{code}\n{done.stdout}")
    return done.stdout


def run_page(page, folder):
    """Run a page's examples, and check what it quotes of their output."""
    printed = ""
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.S | re.M):
        if language in INTERPRETERS:
            printed = run_block(language, code, folder)
        elif language == "text":
            for line in code.splitlines():
                if " ".join(line.split()) not in " ".join(printed.split()):
                    sys.exit(f"{page.name} quotes:\n\n{line}\n\nIts example printed:\n\n{printed}")


def pictures_shown():
    texts = (page.read_text() for page in pages_on_simulated_data())
    return {name for text in texts for name in re.findall(r"pictures/([\w-]+\.png)", text)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new or empty folder to work in")
    parser.add_argument("--keep-pictures", action="store_true", help="copy them to docs/pictures")
    arguments = parser.parse_args()
    folder = arguments.folder
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(ROOT / "examples/practice_data.py", folder)
    (folder / "matplotlibrc").write_text("savefig.dpi: 120\n")
    for page in pages_on_simulated_data():
        run_page(page, folder)
        print(f"Ran {page.relative_to(ROOT)}", flush=True)
    for name in sorted(pictures_shown()):
        if not (folder / name).exists():
            sys.exit(f"No example draws {name}.")
        if arguments.keep_pictures:
            shutil.copy(folder / name, DOCS / "pictures")


if __name__ == "__main__":
    main()
