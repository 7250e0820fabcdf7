"""The command as it was typed, for the end of its report."""

import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_command: ContextVar[str] = ContextVar("command", default="")
_CREDENTIALS = re.compile(r"(?<=://)[^/]*@")


@contextmanager
def typed_as(words: list[str]) -> Iterator[None]:
    """Keep the words of the command that runs in this block."""
    # Reports are passed around, so a name and password in a store's address are left out.
    line = shlex.join(["multigibbs", *(_CREDENTIALS.sub("", word) for word in words)])
    token = _command.set(line.encode(errors="backslashreplace").decode())
    try:
        yield
    finally:
        _command.reset(token)


def typed_command() -> str:
    """Return the running command, quoted for a POSIX shell."""
    return _command.get()
