"""The cluster that a command runs on."""

from collections.abc import Iterator
from contextlib import contextmanager

from multigibbs.errors import InputError, MultigibbsError


@contextmanager
def cluster(workers: int | None, scheduler: str | None) -> Iterator[None]:
    """Run on new local processes, on an existing scheduler, or with neither on local threads."""
    if workers and scheduler:
        raise InputError("Give --workers or --scheduler, not both.")
    if not workers and not scheduler:
        yield
        return
    from distributed import Client

    if workers:
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 40}
        client = Client(n_workers=workers, threads_per_worker=1, **local)
    else:
        try:
            client = Client(scheduler, timeout=15)
        except (OSError, RuntimeError, TypeError, ValueError) as error:
            raise MultigibbsError(
                f"Cannot connect to the scheduler {scheduler} ({error}). Check the address, that "
                "it is running, and for tls:// the certificates in Dask's configuration."
            ) from error
    with client:
        yield
