"""`fit_study`: pairs over many plots or images, and differences between groups."""

from collections.abc import Sequence

from multigibbs.calls.recording import recorded_analysis
from multigibbs.geometry.arguments import Ranges, Saturation, StudyCovariates
from multigibbs.geometry.study import Study
from multigibbs.results.study import StudyResult
from multigibbs.runtime.process import single_blas_thread
from multigibbs.runtime.progress import showing_progress
from multigibbs.runtime.store import Location
from multigibbs.studies.checks import make_problem
from multigibbs.studies.pipeline import run_study


@recorded_analysis
def fit_study(
    study: Study,
    *,
    ranges: Ranges | None = None,
    rmax: float | None = None,
    model: str = "mixing",
    covariates: StudyCovariates | None = None,
    niches: int | None = None,
    pooled: bool | None = None,
    along: str | None = None,
    adjust: Sequence[str] | None = None,
    paired: bool = False,
    fdr: float = 0.10,
    negative_control: int = 0,
    saturation: Saturation = "auto",
    border: float | None = None,
    seed: int = 0,
    store: Location | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> StudyResult:
    """Find the pairs that interact over a study, and those that differ between its groups.

    Each pattern is fitted alone. With a ``store``, a repeat under other units, groups or questions
    uses the same fits.

    Parameters
    ----------
    study : Study
    ranges : sequence of K increasing distances, optional
        The outer edges of the rings, in the coordinates' unit, for every pattern and pair. By
        default the mixing model chooses two from the spacing, and the Gibbs model one ladder.
    rmax : float, optional
        For the Gibbs model with no ranges, where the ladder ends.
    model : {"mixing", "gibbs"}
        That of `fit_mixing`, for cells, or that of `fit`, for plots whose outlines are known.
    covariates : optional
        Within patterns, as that function takes them: for all, or as a dict by pattern name. Each
        pattern gets its own effects.
    niches : int, optional
        For the mixing model, as in `fit_mixing`. All patterns share the niches' mixtures.
    pooled : bool, optional
        True asks which pairs interact in these patterns, taken together. False asks which do in
        the population of units. By default, True for the Gibbs model with nothing to compare, or
        with fewer than three units. Differences are always judged across units.
    along : str, optional
        A fact that is a number, such as a dose. Its slope is tested in place of the study's group.
    adjust : list of str, optional
        Facts about the units, such as sex or batch, to allow for in the differences.
    paired : bool
        Units were seen in more than one group, and each is compared with itself.
    fdr : float
        The false discovery rate, in each of the study's tables apart.
    negative_control : bool or int
        Test the differences this many more times, with the groups shuffled over the units.
    saturation, border
        For the Gibbs model, as in `fit`, but the same for every pair.
    seed : int
        For the shuffles, and the Gibbs model's dummies.
    store, overwrite, progress
        As in `fit`.

    Returns
    -------
    StudyResult

    Examples
    --------
    >>> import multigibbs as mg
    >>> counts, images = dict.fromkeys(["B", "NK", "T", "stroma", "tumour"], 200), {}
    >>> for n in range(10):
    ...     cells = mg.simulate_poisson(window=(0, 300, 0, 300), counts=counts, seed=n)
    ...     images[n] = mg.simulate_mixing(cells, ranges=10, beta={("B", "T"): 0.3 * (n > 4)})
    >>> study = mg.Study(images, unit=range(10), group=["control"] * 5 + ["treated"] * 5)
    >>> pairs = mg.fit_study(study, ranges=10, fdr=0.01, progress=False).differences()
    >>> pairs.loc[pairs["selected"], ["type_a", "type_b", "higher_in"]]
      type_a type_b higher_in
    2      B      T   treated
    """
    notes: list[str] = []
    problem = make_problem(
        study,
        notes,
        ranges=ranges,
        rmax=rmax,
        model=model,
        covariates=covariates,
        niches=niches,
        pooled=pooled,
        along=along,
        adjust=adjust,
        paired=paired,
        fdr=fdr,
        negative_control=negative_control,
        saturation=saturation,
        border=border,
        seed=seed,
    )
    with showing_progress(progress), single_blas_thread():
        return StudyResult(*run_study(problem, store, overwrite, notes))
