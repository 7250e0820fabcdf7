"""Plots of a change between censuses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from multigibbs.display import change_plots, matrix_plots
from multigibbs.plot.checks import checked
from multigibbs.results.change import ChangeResult

if TYPE_CHECKING:  # Matplotlib is imported only when a plot is drawn
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def own_kind(change: ChangeResult) -> Figure:
    """Draw each type's effect on its own kind against its abundance, for death and for growth.

    No trend is drawn or tested, since such a test often finds one where there is none.

    Parameters
    ----------
    change : ChangeResult

    Returns
    -------
    matplotlib.figure.Figure
    """
    return change_plots.draw_own_kind(checked(change, ChangeResult).data)


def neighbours(
    change: ChangeResult, *, order: str = "abundance", types: Sequence[str] | None = None
) -> Figure:
    """Draw which neighbours harm or help which focal types, for death and for growth.

    Parameters
    ----------
    change : ChangeResult
    order : {"abundance", "cluster", "name"}
    types : list of str, optional
        Show only these. By default those tested as focal types, or chosen as neighbours.

    Returns
    -------
    matplotlib.figure.Figure
    """
    return matrix_plots.draw_views(checked(change, ChangeResult), order, types, None)


def deaths(change: ChangeResult, *, ax: Axes | None = None) -> Figure:
    """Map where more trees died than over the whole plot, and where fewer.

    Parameters
    ----------
    change : ChangeResult
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    return change_plots.draw_deaths(checked(change, ChangeResult).data, ax)
