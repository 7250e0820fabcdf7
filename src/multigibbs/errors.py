"""The package's exceptions and its one warning class."""

import math
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real
from pathlib import Path
from types import FrameType
from typing import Any

_PACKAGE = str(Path(__file__).parent)
_only_noting: ContextVar[bool] = ContextVar("only_noting", default=False)


class MultigibbsError(Exception):
    """Base of every error that the package raises on purpose."""


class InputError(MultigibbsError, ValueError):
    """Data or settings that cannot be used. The message names the cause and the cure."""


class StoreError(MultigibbsError, OSError):
    """A store that is missing, damaged, full, out of reach or holds another run."""


class MultigibbsWarning(UserWarning):
    """Something that may change how a result should be read."""


def announce(message: str, notes: list[str] | None = None) -> None:
    """Warn at the user's line of code, and keep the message in ``notes`` for the report."""
    if notes is not None:
        notes.append(message)
    if _only_noting.get():
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1
    warnings.warn(message, MultigibbsWarning, stacklevel=level)


@contextmanager
def only_noting() -> Iterator[None]:
    """Keep announcements in their notes without warning, so that many can be given as one."""
    token = _only_noting.set(True)
    try:
        yield
    finally:
        _only_noting.reset(token)


def merged_notes(by_pattern: Mapping[str, Iterable[str]]) -> list[str]:
    """Say once what was noted of many patterns, if only its numbers and names differ."""
    alike: dict[str, dict[str, str]] = {}
    for name, notes in by_pattern.items():
        for note in notes:
            gist = re.sub(r"\(.*?\)|[-+]?\d[\d.,e+-]*", "", note)
            alike.setdefault(gist, {}).setdefault(name, note)
    merged = []
    for notes_by_name in alike.values():
        (first, note), *others = notes_by_name.items()
        likewise = f" Likewise in {some_of(dict(others), 3)}." if others else ""
        is_of_all = len(notes_by_name) == len(by_pattern) and len({*notes_by_name.values()}) == 1
        merged.append(note if others and is_of_all else f"In {first}: {note}{likewise}")
    return merged


def whole_number(value: object, name: str, minimum: int = 0) -> int:
    """Return ``value`` as an int, or refuse it by ``name``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def number_between(
    value: object, name: str, low: float, high: float, closed: bool = False
) -> float:
    """Return a finite number in a range, or refuse it by ``name``."""
    number = float(value) if isinstance(value, Real) else math.nan
    if math.isfinite(number) and (low < number < high or (closed and number in (low, high))):
        return number
    upper = "" if high == math.inf else f" and {'at most' if closed else 'below'} {high:g}"
    lower = "of at least" if closed else "above"
    raise InputError(f"{name} must be a number {lower} {low:g}{upper}, not {value!r}.")


def some_of(names: Iterable[object], most: int = 6) -> str:
    """List the first few of many names, for a message."""
    listed = [str(name) for name in names]
    more = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + more


def announce_shortfalls(shortfalls: dict[str, float], notes: list[str]) -> bool:
    """Warn of every fit that stopped short of its tolerance, and tell whether none did."""
    short = {name: factor for name, factor in shortfalls.items() if not factor <= 1}
    for name, factor in short.items():
        announce(
            f"Not converged: {name} missed the tolerance by a factor of {factor:.3g}, so treat "
            "the result as approximate. Dropping the rarest types (min_count) or using fewer "
            "ranges may help.",
            notes,
        )
    return not short


def control_count(negative_control: Any) -> int:
    """Return how many negative controls a yes, a no or a number asks for."""
    return (
        1 if negative_control is True else whole_number(negative_control or 0, "negative_control")
    )
