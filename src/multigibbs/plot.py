"""Plots. Each returns its Matplotlib figure, to adjust or save."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from multigibbs.display import (
    axis_plots,
    curve_plots,
    map_plots,
    matrix_plots,
    reach_plots,
    unit_plots,
)
from multigibbs.display.analysis import Analysis
from multigibbs.display.study_tables import require_comparison
from multigibbs.errors import InputError
from multigibbs.geometry.pattern import Pattern, require_pattern
from multigibbs.results.base import Result, analysis_of
from multigibbs.results.envelope import EnvelopeResult
from multigibbs.results.fit import FitResult
from multigibbs.results.mixing import MixingResult
from multigibbs.results.registry import ANALYSES, AnyResult
from multigibbs.results.study import StudyResult

if TYPE_CHECKING:  # Matplotlib is imported only when a plot is drawn
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = [
    "axis_maps",
    "compare",
    "differences",
    "effects",
    "enrichment",
    "envelope",
    "intensity",
    "matrix",
    "ordination",
    "pair",
    "path",
    "pattern",
    "reaches",
    "units",
]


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

    Parameters
    ----------
    result : FitResult, MixingResult, StudyResult or EnvelopeResult
    order : {"abundance", "cluster", "guild", "name"}
        "cluster" puts types with the same partners together. "guild" is for a fit by the default
        rule: it also leaves out untested types, rings specific pairs and shades the rest by ``z``.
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
    return matrix_plots.draw_matrix(_checked(result), order, types, interval, ax)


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
        _checked(fit, FitResult, MixingResult, StudyResult), type_a, type_b, ax
    )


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
    return reach_plots.draw_reaches(_checked(fit, FitResult), ax)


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
    return axis_plots.draw_ordination(_checked(fit, FitResult).data, along, ax)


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
    return axis_plots.draw_axis_maps(_checked(fit, FitResult).data)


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
    return curve_plots.draw_path(_checked(fit, FitResult).data, axes)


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
    return matrix_plots.draw_effects(_checked(fit, FitResult, MixingResult), types)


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
    return map_plots.draw_intensity(_checked(fit, FitResult).data, type, interactions, ax)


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
        _checked(tests, EnvelopeResult).data, fixed, simulated, interval, ax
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
    return matrix_plots.draw_compare(_checked(fit), _checked(tests), order, types, interval, axes)


def enrichment(
    fit: MixingResult,
    *,
    order: str = "abundance",
    types: Sequence[str] | None = None,
    axes: Sequence[Axes] | None = None,
) -> Figure:
    """Draw the mixing model's matrix beside what the plain enrichment would report.

    Parameters
    ----------
    fit : MixingResult
    order, types
        As in `matrix`.
    axes : pair of matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return matrix_plots.draw_views(_checked(fit, MixingResult), order, types, axes)


def differences(
    study: StudyResult,
    *,
    order: str = "abundance",
    types: Sequence[str] | None = None,
    axes: Sequence[Axes] | None = None,
) -> Figure:
    """Draw a study's matrix beside that of the differences between its groups.

    Parameters
    ----------
    study : StudyResult
    order, types
        As in `matrix`.
    axes : pair of matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    analysis = _checked(study, StudyResult)
    require_comparison(analysis.data)
    return matrix_plots.draw_views(analysis, order, types, axes)


def units(
    study: StudyResult, type_a: str, type_b: str, *, step: int = 1, ax: Axes | None = None
) -> Figure:
    """Draw a pair's interaction in each unit, by group. Lines join a paired unit's dots.

    Parameters
    ----------
    study : StudyResult
    type_a, type_b : str
    step : int
        The ring, from 1 for the innermost.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return unit_plots.draw_units(_checked(study, StudyResult).data, type_a, type_b, step, ax)


def _checked(result: object, *kinds: type[Result]) -> Analysis:
    wanted = kinds or tuple(ANALYSES)
    if not isinstance(result, wanted):
        makers = " or ".join(ANALYSES[kind].function for kind in wanted)
        raise InputError(f"Expected the result of {makers}, not a {type(result).__name__}.")
    return analysis_of(result)
