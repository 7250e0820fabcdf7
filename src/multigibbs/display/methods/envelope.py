"""The methods of envelope tests."""

import numpy as np
import xarray as xr

from multigibbs.display.axes import counted
from multigibbs.display.methods import phrases
from multigibbs.envelope.nulls import null_for
from multigibbs.schema.common import OK, settings_of

_CURVES = {"L": "the L function", "pcf": "the pair correlation function"}


def envelope_methods(data: xr.Dataset) -> list[str]:
    """Describe the curves, the null model and the tests."""
    settings = settings_of(data)
    tested = counted(int((data["status"] == OK).sum()), "ordered pair")
    spans = phrases.in_a_row(f"{low:.4g} to {high:.4g}" for low, high in settings["intervals"])
    sentences = [
        f"For {tested} of types we compared {_CURVES[settings['statistic']]}, with the translation "
        f"correction, to {settings['n_sim']:,} simulations of a null model.",
        null_for(settings["null"]).method.format(**settings | {"bandwidth": _bandwidth(data)}),
    ]
    if width := settings["ring_width"]:
        sentences.append(f"The pair correlation was estimated over rings {width:g} wide.")
    if "resolution" in settings:
        sentences.append(
            "Displacements between types were rounded to a lattice of step "
            f"{settings['resolution']:g}."
        )
    sentences.append(
        f"Distances of {spans} were tested by the global rank envelope test, at a level of "
        f"{settings['alpha']:g}, and by the Studentised deviation test."
    )
    if "n_sim" in data:
        sentences.append("A pair's simulations were stopped once it plainly would not reject.")
    return [*sentences, phrases.about_adjustment(settings["fdr"])]


def _bandwidth(data: xr.Dataset) -> str:
    widths = np.unique(settings_of(data)["bandwidth"] or 0)
    if len(widths) == 1:
        return f"{widths[0]:g}"
    return f"{widths[0]:g} to {widths[-1]:g}, by type"
