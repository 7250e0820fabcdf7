"""The methods of the mixing model, for one pattern or as part of a study's."""

import xarray as xr

from multigibbs.display.methods import phrases
from multigibbs.schema.common import settings_of
from multigibbs.schema.niches import has_niches

MIXING_MODEL = (
    f"a multitype Gibbs model (after {phrases.PAPER}) of each point's type given its neighbours' "
    "types, which takes the points' positions as given and is fitted by pseudo-likelihood"
)


def mixing_methods(data: xr.Dataset) -> list[str]:
    """Describe the model, its tests and any niches."""
    settings = settings_of(data)
    return [
        f"Interactions were estimated with {MIXING_MODEL}.",
        f"Neighbours were counted {phrases.rings(settings['ranges'])}.",
        phrases.about_covariates(data["term"].values[1:]),
        "Pairs were tested against the typical pair, with all other pairs allowed for.",
        *phrases.about_the_untested(data),
        phrases.about_adjustment(settings["fdr"]),
        *about_niches(data),
        *phrases.about_controls(data, "the types shuffled over the points"),
    ]


def about_niches(data: xr.Dataset) -> list[str]:
    """Say how niches were looked for, and what was done with any that were found."""
    asked = settings_of(data).get("niches", 0)  # a release before niches has no such setting
    if asked == 0:
        return ["Niches were not looked for."]
    search = (
        "Niches, which are mixtures of types that recur in patches, were looked for with a hidden "
        "Markov random field on the graph of nearest neighbours."
    )
    if not has_niches(data):
        return [search, "None was found."]
    found = data.sizes["niche"]
    number = f"We asked for {asked}, and obtained {found}."
    if asked is None:
        number = f"Their number, {found}, was chosen by predicting the types of held-out points."
    return [
        search,
        number,
        "Pairs of different types were tested again within the niches, and those that passed were "
        "called specific.",
    ]
