"""What niches cost: a slide and the colorectal study, beside a release that had none."""

import os
import statistics
import sys
import tempfile
from pathlib import Path

import measure
import mixing_speed
import tissue

# The analysis alone, once the table is read and the kernels are loaded.
FIT_ALONE = """
import sys, time, warnings
import multigibbs as mg
warnings.simplefilter("ignore")
file, answer, *niches = sys.argv[1:]
study = mg.read_study(file, sample="image", unit="patient", group="group")
choices = {"ranges": (30, 60), "progress": False} | ({"niches": 0} if niches else {})
mg.fit_study(mg.Study(dict(list(study.patterns.items())[:4])), **choices)
start = time.perf_counter()
mg.fit_study(study, **choices)
open(answer, "w").write(str(time.perf_counter() - start))
"""


def command(*words):
    return lambda flags: measure.run_command([sys.executable, "-m", "multigibbs", *words, *flags])[
        0
    ]


def fit_alone(file, answer):
    def seconds(flags):
        measure.run_command([sys.executable, "-c", FIT_ALONE, file, answer, *flags])
        return float(answer.read_text())

    return seconds


def compare(name, timer, versions, repeats):
    seconds = {version: [] for version in versions}
    for _ in range(repeats):  # in turn, since a shared machine's speed drifts
        for version, (sources, flags) in versions.items():
            os.environ["PYTHONPATH"] = str(sources)
            seconds[version].append(timer(flags))
    medians = {version: statistics.median(each) for version, each in seconds.items()}
    first = next(iter(medians.values()))
    figures = (f"{version} {each:.1f} s ({each / first:.2f})" for version, each in medians.items())
    print(f"{name}: {', '.join(figures)}", flush=True)


def main():
    parser = tissue.flags(__doc__)
    parser.add_argument("--commit", default="5efa23f")
    parser.add_argument("--no-slides", action="store_true", help="time only the study")
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    cells = given.tissue / tissue.STUDIES["colorectal"][0]
    roles = ["--sample", "image", "--unit", "patient", "--group", "group", "--ranges", 30, 60]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "slide.csv")
        out = ["--out", Path(folder, "out"), "--overwrite"]
        versions = {
            given.commit: (measure.sources_of(given.commit, folder), []),
            "niches=0": (measure.ROOT / "src", ["--niches", 0]),
            "with niches": (measure.ROOT / "src", []),
        }
        mixing = command("mixing", file, "--ranges", *mixing_speed.RANGES, *out)
        mixing_speed.write(mixing_speed.slide(40_000, 30, compartments=3), file)
        compare("to compile", mixing, versions, 1)
        compare(
            "colorectal, command", command("study", cells, *roles, *out), versions, given.repeats
        )
        alone = fit_alone(cells, Path(folder, "seconds"))
        compare("colorectal, fit_study", alone, versions, given.repeats)
        if given.no_slides:
            return
        for compartments in (mixing_speed.COMPARTMENTS, 0):
            mixing_speed.write(mixing_speed.slide(1_000_000, 30, compartments=compartments), file)
            compare(
                f"a million cells, {compartments} compartments", mixing, versions, given.repeats
            )


if __name__ == "__main__":
    main()
