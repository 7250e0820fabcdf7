"""Progress bars and status lines."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tqdm import tqdm

from multigibbs.errors import announce
from multigibbs.runtime.context import inside_task

_show_progress: ContextVar[bool] = ContextVar("show_progress", default=False)


def _in_notebook() -> bool:
    return "ipykernel" in sys.modules


@contextmanager
def showing_progress(wanted: bool | None) -> Iterator[None]:
    """Turn bars and status lines on or off. None means on in a terminal or a notebook."""
    if wanted is None:
        wanted = not inside_task() and (_in_notebook() or sys.stderr.isatty())
    token = _show_progress.set(wanted)
    try:
        yield
    finally:
        _show_progress.reset(token)


def say(message: str) -> None:
    """Print a status line, when progress is shown."""
    if _show_progress.get():
        print(message, file=sys.stdout if _in_notebook() else sys.stderr, flush=True)


def insist(message: str) -> None:
    """Print a status line, or give it as a warning when progress is not shown."""
    if _show_progress.get():
        say(message)
    else:
        announce(message)


def progress_bar(label: str | None, total: int) -> tqdm:
    """Return a bar that draws only when progress is shown and there is a label."""
    interactive = _in_notebook() or sys.stderr.isatty()
    return tqdm(
        total=total,
        desc=label,
        disable=label is None or not _show_progress.get(),
        file=sys.stdout if _in_notebook() else sys.stderr,
        mininterval=0.2 if interactive else 30,
        bar_format="{desc:<18}{percentage:3.0f}%|{bar:24}| {n}/{total} [{elapsed}<{remaining}]",
    )
