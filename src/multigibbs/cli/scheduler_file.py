"""The file in which a Dask scheduler leaves its address. Dask itself would wait for it for ever."""

import json
import re
import time
from pathlib import Path

from multigibbs.errors import InputError

_STARTING_SECONDS = 10.0  # for a scheduler that was started on the line before
_POLL_SECONDS = 0.25


def is_address(scheduler: str) -> bool:
    """Tell ``tcp://host:8786`` or ``host:8786`` from the path of a file."""
    return "://" in scheduler or bool(re.fullmatch(r"[^/]*:\d+", scheduler))


def address_in(path: str) -> str:
    """Return the address in a scheduler file, waiting a little for it to be written."""
    deadline = time.monotonic() + _STARTING_SECONDS
    earlier = None
    while True:
        content = _content(path)
        if address := _address(content):
            return address
        if content and content == earlier:  # so it is not just half-written
            raise InputError(
                f'{path} is not a Dask scheduler file, which is JSON with an "address". Give the '
                "file that `dask scheduler --scheduler-file FILE` writes."
            )
        if time.monotonic() > deadline:
            raise InputError(
                f"The scheduler file {path} is still missing or empty after {_STARTING_SECONDS:g} "
                "s. Start `dask scheduler --scheduler-file` with that path, on a disk that this "
                "machine sees, or give an address such as tcp://host:8786."
            )
        earlier = content
        time.sleep(_POLL_SECONDS)


def _content(path: str) -> bytes:
    try:
        return Path(path).expanduser().read_bytes()
    except FileNotFoundError:
        return b""


def _address(content: bytes) -> str | None:
    try:
        address = json.loads(content)["address"]
    except (KeyError, TypeError, ValueError):
        return None
    return address if isinstance(address, str) else None
