"""The cluster that a command runs on."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dask

from multigibbs.errors import InputError, MultigibbsError


@contextmanager
def cluster(workers: int | None, scheduler: str | None) -> Iterator[None]:
    """Run on new local processes, on an existing scheduler, or with neither on local threads."""
    if workers and scheduler:
        raise InputError("Give --workers or --scheduler, not both.")
    if workers:
        with _local_cluster(workers) as local, local.get_client():
            yield
    elif scheduler:
        with _connect(scheduler):
            yield
    else:
        yield


def _local_cluster(workers: int) -> Any:
    """Start processes here, even where Dask's configuration names a scheduler or demands TLS."""
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        protocol="tls" if dask.config.get("distributed.comm.require-encryption") else "tcp",
        dashboard_address="127.0.0.1:0",
        silence_logs=40,
    )


def _connect(scheduler: str) -> Any:
    from distributed import Client

    try:
        return Client(scheduler, timeout=15)
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise MultigibbsError(
            f"Cannot connect to the scheduler {scheduler} ({error}). Check the address, that "
            "it is running, and for tls:// the certificates in Dask's configuration."
        ) from error
