"""The methods of a change between censuses."""

import numpy as np
import xarray as xr

from multigibbs.change.crowding import REACH
from multigibbs.display.change_tables import outcomes_of
from multigibbs.display.methods import phrases
from multigibbs.geometry.censuses import ABSENT, MAIN_COUNTS
from multigibbs.schema.change import FEWEST_OF_EACH_FATE, FEWEST_TREES, GROWTH
from multigibbs.schema.common import OK, settings_of


def change_methods(data: xr.Dataset) -> list[str]:
    """Describe the crowding, the regressions and their tests."""
    settings = settings_of(data)
    scale = float(f"{settings['scale']:.3g}")
    has_diameters = GROWTH in outcomes_of(data)
    weight = f"exp(1 - distance / {scale:g})"
    regressions = "death was regressed on crowding with a complementary log-log link"
    allowed = ["the crowding by all neighbours", "the type's local density", "spatial patches"]
    if has_diameters:
        weight = f"(diameter / 10 cm)² {weight}"
        regressions += ", and the signed root of the survivors' yearly growth by least squares"
        allowed.insert(0, "diameter")
    return [
        *_fates(data),
        f"A tree's crowding by a type was the square root of the sum of {weight} over the living "
        f"trees of that type within {REACH * scale:g}, at the start of an interval.",
        phrases.about_border(REACH * scale),
        f"For each type, {regressions}.",
        _types_tested(data),
        "The effects of its own kind and of each other type were estimated allowing for "
        f"{phrases.in_a_row(allowed)}.",
        phrases.about_covariates(settings.get("covariates", ())),
        "Effects were tested by score tests with a spatial variance.",
        "The p-values were adjusted by the Benjamini-Hochberg procedure at a false discovery rate "
        f"of {settings['fdr']:g}, separately for own kind, any neighbour and other types, with the "
        "last weighted by abundance.",
        "Mean effects over the types are random-effects means, with DerSimonian-Laird weights.",
        *phrases.about_controls(data, "the true fates and every type of neighbour shifted"),
    ]


def _fates(data: xr.Dataset) -> list[str]:
    """Say what became of the trees, and count the irregular records."""
    tally = data["tally"].sum("interval").to_series()
    years = np.nanmedian(data["point_years"].values[data["point_fate"].values != ABSENT])
    sentences = [
        f"Over intervals with a median of {years:.2g} years, we recorded {tally['lived']:,} "
        f"survivals and {tally['died']:,} deaths."
    ]
    odd = tally[tally > 0].drop(list(MAIN_COUNTS), errors="ignore")
    if len(odd):
        listed = "; ".join(f"{name}: {count:,}" for name, count in odd.items())
        sentences.append(f"Some trees' records were irregular ({listed}).")
    if GROWTH in outcomes_of(data):
        sentences.append(
            "Growth was used only where one stem was measured alike at both ends of an interval, "
            "and had changed by a possible amount."
        )
    return sentences


def _types_tested(data: xr.Dataset) -> str:
    is_tested = (data["status"] == OK).any("neighbour") | (data["any_status"] == OK)
    counts = (
        f"{count:,} for {outcome}" for outcome, count in is_tested.sum("type").to_series().items()
    )
    return (
        f"A type needed {FEWEST_TREES} usable trees, and for death {FEWEST_OF_EACH_FATE} that died "
        f"and as many that lived. The number of types tested was {phrases.in_a_row(counts)}."
    )
