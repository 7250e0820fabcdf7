"""`envelope_test`: Monte Carlo tests of every ordered pair of types."""

from collections.abc import Iterable, Mapping, Sequence

from numpy.typing import ArrayLike

from multigibbs.calls.recording import recorded_analysis
from multigibbs.envelope.checks import make_problem
from multigibbs.envelope.nulls import FittedNull
from multigibbs.envelope.pipeline import run_envelopes
from multigibbs.errors import InputError, whole_number
from multigibbs.geometry.pattern import Pattern, pattern_identity, require_plane
from multigibbs.gibbs.fitted import fitted_model
from multigibbs.results.envelope import EnvelopeResult
from multigibbs.results.fit import FitResult
from multigibbs.runtime.digests import fingerprint
from multigibbs.runtime.progress import showing_progress
from multigibbs.runtime.store import Location
from multigibbs.simulation.traces import SWEEPS


@recorded_analysis
def envelope_test(
    pattern: Pattern,
    *,
    r: ArrayLike,
    null: str | FitResult = "inhomogeneous",
    bandwidth: float | Mapping[str, float] | None = None,
    resolution: float | None = None,
    n_sim: int = 999,
    statistic: str = "L",
    ring_width: float | None = None,
    intervals: Sequence[tuple[float, float]] | None = None,
    pairs: Iterable[tuple[str, str]] | None = None,
    alpha: float = 0.05,
    fdr: float = 0.10,
    stop_early: bool = False,
    sweeps: int = SWEEPS,
    seed: int = 0,
    batch_size: int | None = None,
    store: Location | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> EnvelopeResult:
    """Test every ordered pair of types against simulations of a null model.

    The work runs on the current ``distributed.Client``, or on local threads without one.

    Parameters
    ----------
    pattern : Pattern
    r : array_like, shape (R,)
        Increasing distances, in the coordinates' unit. Even steps are several times faster.
    null : {"inhomogeneous", "local", "csr", "toroidal", "labelling"} or FitResult
        How the simulated type is drawn: from its own smoothed intensity, by small random moves,
        uniformly, by a shift round a rectangle, or by shuffling all labels. A fit tests that
        model's goodness of fit. To allow for habitat prefer "local", which keeps its level.
    bandwidth : float or mapping of type to float
        For "inhomogeneous", the radius of the Epanechnikov kernel. For "local", the side of the
        square of moves, which should be well under the habitat's width.
    resolution : float, optional
        For "local": round displacements to a lattice of this step, such as half a step of ``r``,
        and count all of a pair's shifts at once. That is much faster for abundant types.
    n_sim : int
        Simulations per type. No p-value is below ``1 / (n_sim + 1)``.
    statistic : {"L", "pcf"}
    ring_width : float, optional
        As in `pair_correlation`.
    intervals : list of (float, float), optional
        Stretches of ``r`` to test separately, from the same simulations. By default all of it.
    pairs : list of (fixed, simulated), optional
        Test only these ordered pairs.
    alpha : float
        The level of each pair's global envelope.
    fdr : float
        The false discovery rate that q-values are held to in the summary.
    stop_early : bool
        End a pair's simulations once its p-values are plainly above ``alpha``. The table's column
        ``n_sim`` says how many each pair got. A pair that rejects always gets them all.
    sweeps : int
        The length of each chain, when ``null`` is a fit.
    batch_size : int, optional
        Replicates per task. It never changes the result.
    seed, store, overwrite, progress
        As in `fit`.

    Returns
    -------
    EnvelopeResult

    Examples
    --------
    >>> import multigibbs as mg
    >>> forest = mg.simulate(
    ...     window=(0, 200, 0, 200),
    ...     counts={"ash": 200, "elm": 200, "oak": 200},
    ...     ranges=4,
    ...     beta={("ash", "elm"): 1.0},
    ... )
    >>> tests = mg.envelope_test(
    ...     forest, r=[1, 2, 3, 4], null="toroidal", pairs=[("ash", "elm")], progress=False
    ... )
    >>> tests.to_frame()[["fixed", "simulated", "p_rank", "direction"]]
      fixed simulated  p_rank direction
    0   ash       elm   0.001     above
    """
    problem = make_problem(
        require_plane(pattern),
        r=r,
        null=_as_null(null, pattern, sweeps) if isinstance(null, FitResult) else null,
        bandwidth=bandwidth,
        resolution=resolution,
        n_sim=n_sim,
        statistic=statistic,
        ring_width=ring_width,
        intervals=intervals,
        pairs=pairs,
        alpha=alpha,
        fdr=fdr,
        seed=seed,
        stop_early=stop_early,
    )
    if batch_size is not None:
        whole_number(batch_size, "batch_size", 1)
    with showing_progress(progress):
        return EnvelopeResult(*run_envelopes(problem, batch_size, store, overwrite))


def _as_null(fit: FitResult, pattern: Pattern, sweeps: int) -> FittedNull:
    if pattern_identity(fit.pattern) != pattern_identity(pattern):
        raise InputError("The fit given as null was made on another pattern. Use fit.pattern.")
    digest = fingerprint(*(fit.dataset[key] for key in ("beta", "effect", "range", "saturation")))
    return FittedNull(fitted_model(fit.dataset), whole_number(sweeps, "sweeps", 1), digest)
