"""``multigibbs demo``: a small forest with known interactions, to show that a fit finds them."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import multigibbs
from multigibbs.cli.flags import Running, Seed

if TYPE_CHECKING:
    from multigibbs.geometry.pattern import Pattern
    from multigibbs.results.fit import FitResult

RANGES = (3, 8)  # of what is planted. The fit is not told them
FDR = 0.01  # at the default of 0.1, about every other forest would show a chance pair too
PLANTED = {
    ("ash", "birch"): (0.9, 0.2),
    ("cedar", "cedar"): (0.8, 0.3),
    ("elm", "fir"): (-1.2, -0.3),
    ("fir", "fir"): (-1.0, 0.0),
}


def demo(
    out: Annotated[
        Path | None, Option(help="Also write the forest, table and report here.")
    ] = None,
    seed: Seed = 0,
    *,
    running: Running,
) -> None:
    """Simulate a small forest, fit it, and show what was planted beside what was found."""
    from multigibbs.results.base import analysis_of

    output = running.output(out) if out else None
    print(
        "Growing a forest. The first run also compiles, which takes about half a minute.",
        flush=True,
    )
    forest = demo_forest(seed)
    with running.started(output) as arguments:
        result = multigibbs.fit(forest, saturation=2, fdr=FDR, seed=seed, **arguments)
    if output:
        output.write(analysis_of(result), {"forest.csv": forest.to_frame()})
    print(f"\n{forest}\n{planted_and_found(result)}")


def demo_forest(seed: int) -> "Pattern":
    """Simulate six species on six hectares."""
    counts = {"ash": 300, "birch": 250, "cedar": 200, "elm": 450, "fir": 600, "oak": 250}
    window = (0, 300, 0, 200)
    return multigibbs.simulate(
        window=window, counts=counts, ranges=RANGES, beta=PLANTED, saturation=2, seed=seed
    )


def planted_and_found(result: "FitResult") -> str:
    """Set what was planted in each pair beside the height and reach that were found."""
    import pandas as pd

    frame = result.to_frame()
    rows = []
    for row in frame.to_dict("records"):
        pair = (row["type_a"], row["type_b"])
        if pair in PLANTED or row["selected"]:
            truth = "{:+.1f}, {:+.1f}".format(*PLANTED[pair]) if pair in PLANTED else "nothing"
            found = ["missed", "", ""]
            if row["selected"]:
                reach = "{reach:.1f} ({reach_low:.1f} to {reach_high:.1f})".format_map(row)
                found = [row["sign"], f"{row['height']:+.2f}", reach]
            rows.append((" - ".join(pair), truth, *found, f"{row['q_value']:.1e}"))
    columns = ["pair", "planted", "found", "height", "reach, m", "q-value"]
    table = pd.DataFrame(rows, columns=columns)
    return (
        f"Interactions were planted at 0-{RANGES[0]} m and {RANGES[0]}-{RANGES[1]} m (above 0 is "
        "attraction). The fit was given no distances.\nIt finds a curve's height, and its reach: "
        "the distance by which it has fallen to half.\n\n"
        f"{table.to_string(index=False, col_space=11)}\n\n"
        f"In the other {len(frame) - len(table)} pairs nothing was planted, and nothing was "
        f"found at a false discovery rate of {FDR:g}."
    )
