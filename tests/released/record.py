"""Record a commit as a release, and raise main's version: `make release COMMIT=...`.

A record is never made again. A later release gets files of its own.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
import warnings
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
FILES_WITH_THE_VERSION = ("pyproject.toml", "deploy/kubernetes.yaml", "deploy/Dockerfile")


def version_in(checkout):
    return tomllib.loads((checkout / "pyproject.toml").read_text())["project"]["version"]


def raise_version(checkout):
    """Go on to the next minor version, so that no two releases share one."""
    old = version_in(checkout)
    major, minor, _ = old.split(".")
    new = f"{major}.{int(minor) + 1}.0"
    mention = rf'(^version = "|multigibbs:){re.escape(old)}\b'
    for name in FILES_WITH_THE_VERSION:
        path = checkout / name
        path.write_text(re.sub(mention, rf"\g<1>{new}", path.read_text(), flags=re.MULTILINE))
    return new


def observe(checkout, stores):
    """Run the program with the package of another checkout, and describe that package."""
    sys.path.insert(0, str(checkout / "src"))
    import program
    import surface

    import multigibbs as mg

    assert Path(mg.__file__).is_relative_to(checkout)
    warnings.simplefilter("ignore", mg.MultigibbsWarning)
    for step, run in program.STORED_STEPS.items():
        run(store=stores / step)
    return {
        "version": version_in(checkout),
        "surface": surface.describe(),
        "answers": {step: program.answer(run()) for step, run in program.STEPS.items()},
    }


def as_text(observed):
    """Return JSON in which the innermost lists and mappings take one line each."""
    text = json.dumps(observed, indent=1)
    return re.sub(r"[\[{]\n[^\[\]{}]*[\]}]", lambda part: " ".join(part[0].split()), text) + "\n"


def git(*words):
    return subprocess.check_output(["git", *words], cwd=ROOT)


def main(commit):
    name = git("rev-parse", "--short=7", "--verify", f"{commit}^{{commit}}").decode().strip()
    record = HERE / f"{name}.json"
    if record.exists():
        sys.exit(f"{name} is already recorded, in {record.name}.")
    with tempfile.TemporaryDirectory() as scratch:
        checkout = Path(scratch)
        archive = git("archive", name, "src", "pyproject.toml")
        subprocess.run(["tar", "-x", "-C", checkout], input=archive, check=True)
        text = as_text(observe(checkout, checkout / "stores"))
        shutil.make_archive(str(HERE / name), "zip", checkout / "stores")
    record.write_text(text)
    print(f"Recorded {name}. Main is now version {raise_version(ROOT)}.")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Name the commit: make release COMMIT=...")
    main(sys.argv[1])
