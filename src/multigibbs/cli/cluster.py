"""The cluster that a command runs on."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dask
import dask.system

from multigibbs.cli.scheduler_file import address_in, is_address
from multigibbs.errors import InputError, MultigibbsError
from multigibbs.runtime.caps import memory_caps
from multigibbs.runtime.resources import machine_memory


@contextmanager
def cluster(workers: int | None, scheduler: str | None) -> Iterator[None]:
    """Run on new local processes, on an existing scheduler, or with neither on local threads."""
    if workers and scheduler:
        raise InputError("Give --workers or --scheduler, not both.")
    if workers:
        with _local_cluster(workers) as local, local.get_client():
            yield
    elif scheduler:
        with _connect(scheduler) if is_address(scheduler) else _connect_by_file(scheduler):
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
        memory_limit=_worker_memory(),
        silence_logs=logging.CRITICAL,  # a task's error is raised here, and need not be logged too
    )


def _worker_memory() -> int | str:
    """Each worker inherits this process's caps, which Dask does not read."""
    from distributed.system import MEMORY_LIMIT

    if memory_caps():
        return min(machine_memory(), MEMORY_LIMIT // dask.system.CPU_COUNT)
    return "auto"


def _connect_by_file(path: str) -> Any:
    address = address_in(path)
    try:
        return _connect(address)
    except MultigibbsError as error:
        # A scheduler that is killed leaves its file, which the next may have replaced by now.
        if (newer := address_in(path)) != address:
            return _connect(newer)
        raise MultigibbsError(
            f"{error} The address is from {path}, which a stopped scheduler may have left."
        ) from error


def _connect(scheduler: str) -> Any:
    from distributed import Client

    try:
        return Client(scheduler, timeout=15)
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise MultigibbsError(
            f"Cannot connect to the scheduler {scheduler} ({error}). Check the address, that "
            "it is running, and for tls:// the certificates in Dask's configuration."
        ) from error
