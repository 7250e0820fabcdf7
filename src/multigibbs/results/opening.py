"""Opening a finished run."""

from pathlib import Path

from multigibbs.errors import StoreError
from multigibbs.gibbs.pipeline import with_axes
from multigibbs.results.envelope import EnvelopeResult
from multigibbs.results.fit import FitResult
from multigibbs.results.mixing import MixingResult
from multigibbs.results.study import StudyResult
from multigibbs.runtime.store import Location, Store
from multigibbs.schema.common import PATTERN
from multigibbs.schema.envelope import ENVELOPE
from multigibbs.schema.fit import FIT
from multigibbs.schema.mixing import MIXING
from multigibbs.schema.study import STUDY
from multigibbs.schema.variables import Schema

STORE_NAME = "run.zarr"  # within a command's output folder
AnyResult = FitResult | EnvelopeResult | MixingResult | StudyResult
_KINDS: dict[str, tuple[type[AnyResult], Schema]] = {
    "fit": (FitResult, FIT),
    "envelope": (EnvelopeResult, ENVELOPE),
    "mixing": (MixingResult, MIXING),
    "study": (StudyResult, STUDY),
}


def open_result(store: Location) -> AnyResult:
    """Open the result of any analysis.

    Parameters
    ----------
    store : path or URL
        The run's Zarr store, or the ``--out`` folder of a command.

    Returns
    -------
    FitResult, EnvelopeResult, MixingResult or StudyResult

    Examples
    --------
    >>> import multigibbs as mg
    >>> forest = mg.simulate_poisson(window=(0, 100, 0, 100), counts={"ash": 90, "elm": 90})
    >>> fit = mg.fit(forest, ranges=4, store="run.zarr", progress=False)
    >>> mg.open_result("run.zarr").to_frame().equals(fit.to_frame())
    True
    """
    within = Path(store, STORE_NAME)
    opened = Store.open(within if within.is_dir() else store)
    dataset = opened.read_dataset()
    if dataset is None:
        raise StoreError(
            f"The run in {opened.location} has not finished. Repeat its command or call, which "
            "resumes it."
        )
    kind, schema = _KINDS[dataset.attrs["analysis"]]
    if kind is FitResult:
        dataset.attrs["converged"] = int(dataset.attrs["converged"])  # netCDF has no booleans
        dataset = with_axes(dataset, opened)
    for declared in (PATTERN, schema):
        declared.describe(dataset)
    return kind(dataset, opened)
