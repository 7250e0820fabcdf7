"""`simulate_mixing`: new types for a pattern's points."""

from collections.abc import Mapping

import numpy as np

from multigibbs.geometry.arguments import Covariates, Interactions, Ranges
from multigibbs.geometry.interaction import expand_beta, increasing_ranges, make_interaction
from multigibbs.geometry.pattern import Pattern, points_of, require_pattern
from multigibbs.geometry.spacing import Spacing, check_reach
from multigibbs.readers.maps.point_covariates import covariates_at_points
from multigibbs.runtime.seeds import stream
from multigibbs.simulation.swaps import MixingModel
from multigibbs.simulation.traces import SWEEPS, warn_of_drift
from multigibbs.simulation.trend import expand_effects


def simulate_mixing(
    pattern: Pattern,
    *,
    ranges: Ranges,
    beta: Interactions,
    covariates: Covariates | None = None,
    effects: Mapping[str, Mapping[str, float]] | None = None,
    sweeps: int = SWEEPS,
    seed: int = 0,
) -> Pattern:
    """Deal a pattern's types out again over its points, under the mixing model.

    The points stay where they are, and each type keeps its number of them.

    Parameters
    ----------
    pattern : Pattern
        In two or three dimensions.
    ranges, covariates
        As in `fit_mixing`.
    beta : mapping of (type, type) to K numbers, or array of shape (p, p, K)
        The interaction in each ring, as in `simulate`. ``{}`` only shuffles the types.
    effects : mapping of type to mapping of term to float, optional
        Slopes of the log odds: per standard deviation of a number, or for a level such as
        ``"region=stroma"`` against the commonest. An unknown value counts as 0.
    sweeps : int
        In a sweep, each point is offered a swap of types with another.
    seed : int

    Returns
    -------
    Pattern
        Its ``trace`` has the energy and the share of points that swapped in every sweep.

    Examples
    --------
    >>> import multigibbs as mg
    >>> cells = mg.simulate_poisson(window=(0, 100, 0, 100), counts={"B": 30, "T": 300})
    >>> apart = mg.simulate_mixing(cells, ranges=4, beta={("B", "B"): -30})
    >>> mg.k_function(apart, r=4)["K"].values[0, 0].item()  # no two B cells are within 4
    0.0
    """
    names = require_pattern(pattern).type_names
    edges = increasing_ranges(ranges)
    check_reach(Spacing(points_of(pattern)), edges)
    interaction = make_interaction(edges, "strauss", names, pattern.counts)
    terms, values = covariates_at_points(pattern, covariates, [])
    model = MixingModel(
        edges,
        expand_beta(beta, names, interaction),
        np.zeros((len(names), len(edges))),
        np.nan_to_num(values[:, 1:]),
        expand_effects(effects, names, terms[1:]),
    )
    return warn_of_drift(model.draw(pattern, sweeps, stream(seed, "swaps")))
