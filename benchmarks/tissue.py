"""What the benchmarks on tissue share: the three studies' images, and squidpy's answers."""

import argparse
import pickle
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import multigibbs as mg

STUDIES = {
    "breast": ("keren2018_tnbc.csv.gz", (30, 60)),
    "colorectal": ("schurch2020_crc.csv.gz", (30, 60)),
    "pancreas": ("damond2019_diabetes.csv.gz", (12, 25)),
}
SECTIONS = "moffitt2018_merfish_3d.csv.gz"


def flags(description):
    warnings.simplefilter("ignore", mg.MultigibbsWarning)
    parser = argparse.ArgumentParser(description=description)
    files = ", ".join([*(file for file, _ in STUDIES.values()), SECTIONS])
    parser.add_argument("tissue", type=Path, help=f"a folder with {files}")
    return parser


def study(folder, name):
    """Return one of the three studies, and its ranges."""
    file, ranges = STUDIES[name]
    return mg.read_study(folder / file, sample="image", unit="patient", group="group"), ranges


def some_images(folder, count, seed):
    """Yield a study's name, an image and its ranges, as evenly over the studies as may be."""
    rng = np.random.default_rng(seed)
    left = count
    for number, (study, (file, ranges)) in enumerate(STUDIES.items()):
        images = [rows for _, rows in pd.read_csv(folder / file).groupby("image")]
        for n in rng.permutation(len(images))[: left // (len(STUDIES) - number)]:
            left -= 1
            yield study, mg.Pattern(images[n]["x"], images[n]["y"], images[n]["cell_type"]), ranges


def squidpy_scores(python, patterns, radii):
    """Return each pattern's matrix of z-scores from squidpy, and its CPU seconds for them all."""
    with tempfile.TemporaryDirectory() as folder:
        cases = [
            (np.column_stack([each.x, each.y]).tolist(), each.codes.tolist(), radius)
            for each, radius in zip(patterns, radii, strict=True)
        ]
        Path(folder, "cases").write_bytes(pickle.dumps(cases))
        peer = Path(__file__).with_name("squidpy_peer.py")
        done = subprocess.run([python, peer, folder], capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(done.stderr)
        scores, seconds = pickle.loads(Path(folder, "answer").read_bytes())
    return [np.array(each) for each in scores], seconds
