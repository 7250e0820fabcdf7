"""Record a release for the guard: `python tests/released/record.py COMMIT`, with it installed.

A record is never made again. A later release gets a file of its own.
"""

import json
import re
import sys
import warnings
from pathlib import Path

import program
import surface

import multigibbs as mg

if __name__ == "__main__":
    warnings.simplefilter("ignore", mg.MultigibbsWarning)
    answers = {step: program.answer(step) for step in program.STEPS}
    text = json.dumps({"surface": surface.describe(), "answers": answers}, indent=1)
    # The innermost lists and mappings take one line each.
    text = re.sub(r"[\[{]\n[^\[\]{}]*[\]}]", lambda part: " ".join(part[0].split()), text)
    with Path(__file__).with_name(f"{sys.argv[1]}.json").open("x") as file:
        file.write(text + "\n")
