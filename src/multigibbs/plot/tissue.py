"""Plots of the mixing model and of studies."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from multigibbs.display import (
    matrix_plots,
    niche_plots,
    unit_plots,
)
from multigibbs.display.study_tables import require_comparison
from multigibbs.plot.checks import checked
from multigibbs.results.mixing import MixingResult
from multigibbs.results.study import StudyResult

if TYPE_CHECKING:  # Matplotlib is imported only when a plot is drawn
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def niches(
    result: MixingResult | StudyResult, *, sample: str | None = None, ax: Axes | None = None
) -> Figure:
    """Map each point's niche.

    Parameters
    ----------
    result : MixingResult or StudyResult
        If it has no niche, the figure says so. Points in three dimensions are seen from above.
    sample : str, optional
        Which of a study's patterns. By default one that shows the most niches.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return niche_plots.draw_niches(checked(result, MixingResult, StudyResult).data, sample, ax)


def mixtures(result: MixingResult | StudyResult, *, ax: Axes | None = None) -> Figure:
    """Draw each niche's mixture of types, in per cent of its points.

    Parameters
    ----------
    result : MixingResult or StudyResult
        If it has no niche, the figure says so.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return niche_plots.draw_mixtures(checked(result, MixingResult, StudyResult).data, ax)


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
    return matrix_plots.draw_views(checked(fit, MixingResult), order, types, axes)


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
    analysis = checked(study, StudyResult)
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
    return unit_plots.draw_units(checked(study, StudyResult).data, type_a, type_b, step, ax)
