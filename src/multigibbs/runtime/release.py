"""Which release of the package this process runs, and the door by which tasks enter a worker."""

import pickle
import threading
import zlib
from importlib.metadata import version
from pathlib import Path
from typing import Any

from multigibbs.errors import MultigibbsError
from multigibbs.runtime.context import current_worker


def _source_digest() -> str:
    """Tell apart two checkouts that have the same version number."""
    digest = 0
    for path in sorted(Path(__file__).parents[1].rglob("[!.]*.py"), key=Path.as_posix):
        if not any(part.startswith(".") for part in path.parts[-2:]):  # an editor's copies
            digest = zlib.crc32(path.read_bytes().replace(b"\r\n", b"\n"), digest)
    return f"{digest:08x}"


# Taken on import, since an upgrade changes the files under a process that is still running.
VERSION = version("multigibbs")
RELEASE = f"{VERSION} (source {_source_digest()})"
# Unpickling imports, and two threads that import one library can each see it half made.
_importing = threading.Lock()


def enter(request: list[Any]) -> Any:
    """Run a pickled call on the results of its dependencies, if it came from this same release.

    Clients of every later release call this by name, so its name and first check must stay.
    """
    if request[0] != RELEASE:
        raise MultigibbsError(
            f"The worker {current_worker().address} runs multigibbs {RELEASE}, and this process "
            f"runs {request[0]}. Install the same version on both and restart them, then run "
            "again: finished work is in the store."
        )
    _, call, *results = request
    with _importing:
        function = pickle.loads(call)
    return function(*results)
