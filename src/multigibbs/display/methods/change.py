"""The methods of a change between censuses."""

import xarray as xr

from multigibbs.change.crowding import REACH
from multigibbs.display.change_tables import outcomes_of
from multigibbs.display.methods import phrases
from multigibbs.schema.change import FEWEST_TREES, GROWTH
from multigibbs.schema.common import settings_of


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
        f"Each tree was followed between the censuses ({'; '.join(data['interval'].values)}).",
        f"A tree's crowding by a type was the square root of the sum of {weight} over the living "
        f"trees of that type within {REACH * scale:g}, at the start of an interval.",
        phrases.about_border(REACH * scale),
        f"For each type with at least {FEWEST_TREES} usable trees, {regressions}.",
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
