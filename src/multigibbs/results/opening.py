"""Opening a finished run."""

from pathlib import Path

from multigibbs.errors import StoreError
from multigibbs.results.registry import ANALYSES, AnyResult
from multigibbs.runtime.store import Location, Store

STORE_NAME = "run.zarr"  # within a command's output folder


def open_result(store: Location) -> AnyResult:
    """Open the result of any analysis.

    Parameters
    ----------
    store : path or URL
        The run's Zarr store, or the ``--out`` folder of a command.

    Returns
    -------
    FitResult, EnvelopeResult, MixingResult, StudyResult or ChangeResult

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
    kinds = {analysis.name: kind for kind, analysis in ANALYSES.items()}
    return kinds[dataset.attrs["analysis"]]._reopened(dataset, opened)
