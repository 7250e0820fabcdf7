"""The sentences that several analyses' methods share."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from multigibbs.display.axes import counted

PAPER = "Rajala, Murrell and Olhede 2018"
GIBBS_MODEL = (
    f"a multitype Gibbs point process model, fitted by logistic pseudo-likelihood ({PAPER})"
)


def in_a_row(items: Iterable[object]) -> str:
    """Join words as in "a, b and c"."""
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def rings(ranges: Iterable[float]) -> str:
    """Name the rings in which neighbours were counted."""
    edges = [f"{edge:g}" for edge in ranges]
    if len(edges) == 1:
        return f"within a distance of {edges[0]}"
    return f"in rings with outer edges at {in_a_row(edges)}"


def about_covariates(names: Iterable[str]) -> str:
    """Say which covariates a model had."""
    listed = list(names)
    if not listed:
        return "No covariates were used."
    return f"Each type had its own effects of {in_a_row(listed)}."


def about_saturation(caps: np.ndarray) -> str:
    """Say how many neighbours counted, given every cap that applied."""
    least, most = np.min(caps), np.max(caps)
    if np.isinf(least):
        return "Every neighbour counted, as in a Strauss model."
    if least == most:
        return f"The count of each type in each ring was capped at {least:g}."
    span = f"{least:g} or more" if np.isinf(most) else f"between {least:g} and {most:g}"
    return f"The count of each type in each ring was capped at {span}, by pair and ring."


def about_border(border: float) -> str:
    """Say how the window's edge was allowed for."""
    if not border:
        return "No correction was made for the window's edge."
    return f"Points within {border:g} of the window's edge served only as neighbours."


def about_the_untested(data: xr.Dataset) -> list[str]:
    """Count any pairs that have no p-value."""
    untested = int(data["p_value"].isnull().sum())
    if not untested:
        return []
    return [f"The data did not allow a test of {untested:,} of the {data.sizes['pair']:,} pairs."]


def about_adjustment(fdr: float) -> str:
    """Say how the pairs' p-values were adjusted."""
    return (
        "The p-values were adjusted by the Benjamini-Hochberg procedure, separately for pairs of "
        f"different types and for each type with itself, at a false discovery rate of {fdr:g}."
    )


def about_controls(data: xr.Dataset, change: str) -> list[str]:
    """Describe any negative controls, in each of which that ``change`` was made."""
    if "control_selected" not in data:
        return []
    repeats = counted(data.sizes["control"], "negative control")
    return [f"We also ran {repeats}, with {change}."]
