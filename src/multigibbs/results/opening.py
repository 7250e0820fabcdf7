"""Opening a finished run."""

from pathlib import Path

from multigibbs.results.envelope import EnvelopeResult
from multigibbs.errors import StoreError
from multigibbs.results.fit import FitResult
from multigibbs.runtime.store import Location, Store

STORE_NAME = "run.zarr"  # within a command's output folder


def open_result(store: Location) -> FitResult | EnvelopeResult:
    """Open the result of a fit or of envelope tests.

    Parameters
    ----------
    store : path or URL
        The run's Zarr store, or the ``--out`` folder of a command.

    Returns
    -------
    FitResult or EnvelopeResult
    """
    within = Path(store, STORE_NAME)
    opened = Store.open(within if within.is_dir() else store)
    dataset = opened.read_dataset()
    if dataset is None:
        raise StoreError(
            f"The run in {opened.location} has not finished. Repeat its command or call, which "
            "resumes it."
        )
    return (FitResult if dataset.attrs["analysis"] == "fit" else EnvelopeResult)(dataset, opened)
