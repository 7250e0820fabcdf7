"""Every null model. Most redraw one type while the others stay where they are."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from multigibbs.envelope.intensity import Sampler, smoothed_sampler
from multigibbs.geometry.window import Window
from multigibbs.simulation.gibbs import GibbsModel
from multigibbs.simulation.shifts import wrap


@dataclass(frozen=True)
class Null:
    """A null model. The checks, the summary and the command ask these fields."""

    name: str
    description: str  # it completes "The null is ..."
    method: str  # what the methods paragraph says of it, formatted with the settings
    # From a type's local points, the window and the type's bandwidth. None if it does more.
    make_sampler: Callable[[np.ndarray, Window, float], Sampler] | None = None
    estimates_intensity: bool = False  # with a kernel, so it needs a bandwidth
    wraps_whole_type: bool = False  # so it needs a rectangle, and tests no type with itself
    moves_locally: bool = False  # by up to a bandwidth, in a `LocalComparison`
    caveat: str = ""  # what the summary says of its p-values


@dataclass(frozen=True)
class FittedNull:
    """A Gibbs model to simulate whole patterns from."""

    model: GibbsModel
    sweeps: int
    digest: str  # of the coefficients, for the store


def _uniform(xy: np.ndarray, window: Window, bandwidth: float) -> Sampler:
    return lambda rng: window.uniform(len(xy), rng)


def _toroidal(xy: np.ndarray, window: Window, bandwidth: float) -> Sampler:
    return lambda rng: wrap(xy, rng.random(2), window)


_REGISTERED = (
    Null(
        "inhomogeneous",
        "each type redrawn from its own smoothed density",
        "One type stayed in place, and the other was redrawn from its own density, smoothed by an "
        "Epanechnikov kernel of radius {bandwidth}.",
        smoothed_sampler,
        estimates_intensity=True,
        caveat="The density comes from the same points, so this null's level is not exact. That "
        "of null='local' (--null local) is nearly so.",
    ),
    Null(
        "local",
        "small random moves, which keep any habitat wider than the bandwidth",
        "One type stayed in place, and the other was shifted whole within a square of side "
        "{bandwidth}. For a type with itself, each point was redrawn within its cell of a grid of "
        "that side.",
        moves_locally=True,
        caveat="Nearby shifts resemble each other, so p-values between types are seldom very "
        "small. For a list of pairs at a false discovery rate, use fit.",
    ),
    Null(
        "csr",
        "complete spatial randomness",
        "One type stayed in place, and the other was redrawn uniformly over the window.",
        _uniform,
    ),
    Null(
        "toroidal",
        "random shifts",
        "One type stayed in place, and the other was shifted at random round a torus.",
        _toroidal,
        wraps_whole_type=True,
    ),
    Null("labelling", "random relabelling", "The types were shuffled over all the points."),
)
NULLS = {null.name: null for null in _REGISTERED}
FITTED = Null(
    "fitted model",
    "the fitted Gibbs model",
    "Whole patterns were simulated from a Gibbs model that had been fitted to the same points, "
    "each by {sweeps} sweeps of a Metropolis-Hastings sampler.",
)


def null_for(name: str) -> Null:
    """Return the null that a run's settings name."""
    return FITTED if name == FITTED.name else NULLS[name]
