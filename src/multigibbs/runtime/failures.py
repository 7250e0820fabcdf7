"""Failures of the machine, which any line of any library may meet, put into one sentence each."""

import errno
import re
from collections.abc import Iterator

from multigibbs.errors import MultigibbsError
from multigibbs.runtime.caps import memory_caps

# How Python, the loader of libraries and C++ code say it, where they raise no MemoryError.
_NO_MEMORY = re.compile(
    r"can't start new thread|can't allocate lock|failed to launch worker thread|bad_alloc"
    r"|failed to map segment|cannot map zero-fill pages|cannot allocate memory"
    r"|memory allocation failed",
    re.IGNORECASE,
)
_CURES = {
    errno.ENOSPC: "Free some space, or choose another place.",
    errno.EDQUOT: "Free some space, or choose another place.",
}


def explanation(error: BaseException) -> str | None:
    """Return an error's cause and cure, or None if it is a fault of the program."""
    # A shortage comes first, as whatever caught it may have blamed a file or a worker.
    if shortage := next(filter(_is_lack_of_memory, _with_causes(error)), None):
        return _out_of_memory(shortage)
    if isinstance(error, MultigibbsError):
        return str(error)
    for cause in _with_causes(error):
        if isinstance(cause, OSError) and (cause.filename or isinstance(cause, PermissionError)):
            return _unusable_path(cause)
    return None


def _with_causes(error: BaseException | None) -> Iterator[BaseException]:
    seen = []
    while error is not None and error not in seen:
        yield error
        seen.append(error)
        error = error.__cause__ if error.__suppress_context__ else error.__context__


def _is_lack_of_memory(error: BaseException) -> bool:
    if isinstance(error, MultigibbsError):  # its words may be a user's
        return False
    return isinstance(error, MemoryError) or bool(_NO_MEMORY.search(str(error)))


def _out_of_memory(error: BaseException) -> str:
    detail = str(error).strip().partition("\n")[0][:160]
    cause = f"Out of memory ({detail})." if detail else "Out of memory."
    caps = [f"{size / 2**30:.2f} GiB (ulimit {flag})" for flag, size in memory_caps().items()]
    if caps:
        cure = f"This process is limited to {' and '.join(caps)}. Raise that limit"
    else:
        cure = "Use a machine or workers with more memory"
    return f"{cause} {cure}, or use fewer points, types or ranges. Finished work is kept."


def _unusable_path(error: OSError) -> str:
    usual = "Check the path, and your permissions for it and for the folders above it."
    cure = _CURES.get(error.errno or 0, usual)
    return f"Cannot use {error.filename or 'a file'}: {error.strerror or error}. {cure}"
