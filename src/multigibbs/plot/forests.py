"""Plots of a Gibbs fit and of envelope tests."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from multigibbs.display import (
    axis_plots,
    curve_plots,
    map_plots,
    matrix_plots,
    reach_plots,
)
from multigibbs.plot.checks import checked
from multigibbs.results.envelope import EnvelopeResult
from multigibbs.results.fit import FitResult

if TYPE_CHECKING:  # Matplotlib is imported only when a plot is drawn
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def reaches(fit: FitResult, *, ax: Axes | None = None) -> Figure:
    """Set every chosen pair's reach, with its 95% interval, against its height.

    Parameters
    ----------
    fit : FitResult
        From a fit with no ranges. The surest pairs of different types are named.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return reach_plots.draw_reaches(checked(fit, FitResult), ax)


def ordination(
    fit: FitResult, *, along: Sequence[int] | None = None, ax: Axes | None = None
) -> Figure:
    """Place the types by their loadings on the shared axes, coloured by guild.

    Parameters
    ----------
    fit : FitResult
        From the default rule. If it found no axis, the figure says so.
    along : one or two ints, optional
        The axes, from 1. By default the first two. One alone is drawn against abundance.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return axis_plots.draw_ordination(checked(fit, FitResult).data, along, ax)


def axis_maps(fit: FitResult) -> Figure:
    """Map each shared axis, under the names of the types at its ends.

    Parameters
    ----------
    fit : FitResult
        From the default rule. If it found no axis, the figure says so.

    Returns
    -------
    matplotlib.figure.Figure
    """
    return axis_plots.draw_axis_maps(checked(fit, FitResult).data)


def path(fit: FitResult, *, axes: Sequence[Axes] | None = None) -> Figure:
    """Draw the pairs' coefficients and each rule's risk along the penalty path.

    Parameters
    ----------
    fit : FitResult
        From a cross-validation rule. Of many pairs, the 400 that enter first are drawn.
    axes : pair of matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return curve_plots.draw_path(checked(fit, FitResult).data, axes)


def intensity(
    fit: FitResult, type: str, *, interactions: bool = True, ax: Axes | None = None
) -> Figure:
    """Map a type's fitted conditional intensity, per unit area, under its points.

    Parameters
    ----------
    fit : FitResult
    type : str
    interactions : bool
        Include the pull and push of the observed neighbours. Otherwise, the covariates' trend.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return map_plots.draw_intensity(checked(fit, FitResult).data, type, interactions, ax)


def envelope(
    tests: EnvelopeResult, fixed: str, simulated: str, *, interval: int = 0, ax: Axes | None = None
) -> Figure:
    """Draw a pair's observed curve in its global envelope, marking where it leaves.

    Parameters
    ----------
    tests : EnvelopeResult
    fixed, simulated : str
    interval : int
        Which of the tested intervals, from 0.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return curve_plots.draw_envelope(
        checked(tests, EnvelopeResult).data, fixed, simulated, interval, ax
    )


def compare(
    fit: FitResult,
    tests: EnvelopeResult,
    *,
    order: str = "abundance",
    types: Sequence[str] | None = None,
    interval: int = 0,
    axes: Sequence[Axes] | None = None,
) -> Figure:
    """Draw the Gibbs and Monte Carlo matrices side by side, in the fit's order of types.

    Parameters
    ----------
    fit : FitResult
    tests : EnvelopeResult
    order, types, interval
        As in `matrix`.
    axes : pair of matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return matrix_plots.draw_compare(checked(fit), checked(tests), order, types, interval, axes)
