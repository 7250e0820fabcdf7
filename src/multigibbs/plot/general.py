"""Plots of a pattern, and of most kinds of result."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from multigibbs.display import (
    curve_plots,
    map_plots,
    matrix_plots,
)
from multigibbs.geometry.pattern import Pattern, require_pattern
from multigibbs.plot.checks import checked
from multigibbs.results.fit import FitResult
from multigibbs.results.mixing import MixingResult
from multigibbs.results.registry import AnyResult
from multigibbs.results.study import StudyResult

if TYPE_CHECKING:  # Matplotlib is imported only when a plot is drawn
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def pattern(
    pattern: Pattern, *, types: Sequence[str] | None = None, ax: Axes | None = None
) -> Figure:
    """Map the points: a few types in colour, and the rest in grey.

    Parameters
    ----------
    pattern : Pattern
        One in three dimensions is seen from above.
    types : list of str, optional
        The types to colour. By default the seven most abundant.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return map_plots.draw_pattern(require_pattern(pattern), types, ax)


def matrix(
    result: AnyResult,
    *,
    order: str = "abundance",
    types: Sequence[str] | None = None,
    interval: int = 0,
    ax: Axes | None = None,
) -> Figure:
    """Draw the signed matrix of interactions, or of departures from the envelopes.

    For the mixing model and studies, paler cells are smaller, and dots mark the specific pairs.

    Parameters
    ----------
    result : FitResult, MixingResult, StudyResult, EnvelopeResult or ChangeResult
        Of a change it draws death; `neighbours` draws growth too.
    order : {"abundance", "cluster", "guild", "name"}
        "cluster" puts types with the same partners together. "guild" is for a fit by the default
        rule: it also leaves out untested types, circles specific pairs, and shades by ``z``.
    types : list of str, optional
        Show only these. Beyond about 170 types, not every one is labelled.
    interval : int
        Which of an envelope test's intervals, from 0.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import multigibbs as mg
    >>> forest = mg.simulate_poisson(window=(0, 100, 0, 100), counts={"ash": 90, "elm": 90})
    >>> fit = mg.fit(forest, ranges=4, progress=False)
    >>> mg.plot.matrix(fit, order="name").savefig("matrix.png")
    """
    return matrix_plots.draw_matrix(checked(result), order, types, interval, ax)


def pair(
    fit: FitResult | MixingResult | StudyResult, type_a: str, type_b: str, *, ax: Axes | None = None
) -> Figure:
    """Draw a pair's interaction against distance, with 95% intervals where the fit has them.

    A pair that a fit with no ranges chose has its smooth curve drawn over the rings' estimates.

    Parameters
    ----------
    fit : FitResult, MixingResult or StudyResult
    type_a, type_b : str
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return curve_plots.draw_pair(
        checked(fit, FitResult, MixingResult, StudyResult), type_a, type_b, ax
    )


def effects(fit: FitResult | MixingResult, *, types: Sequence[str] | None = None) -> Figure:
    """Draw each type's covariate effects, on the log intensity per standard deviation of a map.

    A dot marks an effect whose 95% interval excludes zero, where the fit has intervals.

    Parameters
    ----------
    fit : FitResult or MixingResult
        The mixing model's effects are on a type's log odds, against the average point.
    types : list of str, optional
        By default all, from the most abundant down.

    Returns
    -------
    matplotlib.figure.Figure
    """
    return matrix_plots.draw_effects(checked(fit, FitResult, MixingResult), types)
