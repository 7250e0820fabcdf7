"""Which run a store holds: a new run's header and its call, and the refusal of another's."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from multigibbs.errors import StoreError
from multigibbs.runtime.digests import fingerprint
from multigibbs.runtime.files import is_url
from multigibbs.runtime.layout import FORMAT_VERSION, Header
from multigibbs.runtime.release import RELEASE, VERSION

_listener: ContextVar[Callable[[], None]] = ContextVar("listener", default=lambda: None)
_script: ContextVar[str] = ContextVar("script", default="")


def new_header(address: str, identity: dict[str, Any], replaced: Header | None) -> Header:
    """Describe a new run. Its id is unlike those before it, yet nothing in it is random.

    So processes that start the same run at once write the same header, and need no lock.
    """
    place = address if is_url(address) else os.path.realpath(address)
    earlier_id = replaced["run_id"] if replaced else ""
    run_id = fingerprint([place, earlier_id]) + fingerprint([RELEASE, repr(identity)])
    return {
        "format_version": FORMAT_VERSION,
        "run_id": run_id,
        "release": RELEASE,
        "identity": identity,
    }


def would_repeat(header: Header, identity: dict[str, Any]) -> bool:
    """Tell whether starting afresh would only make the stored run's records again."""
    return header["identity"] == identity and header.get("release") == RELEASE


def refuse_other_run(address: str, found: dict[str, Any], wanted: dict[str, Any]) -> None:
    """Name what differs between two identities, if anything does."""
    keys = ["analysis"] if found["analysis"] != wanted["analysis"] else {**found, **wanted}
    differences = [
        f"{key} (stored {str(found.get(key))[:40]}, now {str(wanted.get(key))[:40]})"
        for key in keys
        if found.get(key) != wanted.get(key)
    ]
    if differences:
        raise StoreError(
            f"{address} holds another run, which differs in {'; '.join(differences)}. "
            "Choose another place, or replace it with overwrite=True (--overwrite)."
        )


@contextmanager
def on_start(listener: Callable[[], None]) -> Iterator[None]:
    """Call ``listener`` when an analysis in this block has passed its checks and has its store."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def tell_of_start() -> None:
    """Call the listener of `on_start`."""
    _listener.get()()


@contextmanager
def made_by(script: str) -> Iterator[None]:
    """Give the Python that repeats the analysis in this block."""
    token = _script.set(script)
    try:
        yield
    finally:
        _script.reset(token)


def is_analysing() -> bool:
    """Tell whether this code runs within `made_by`, and so was not called by the user."""
    return bool(_script.get())


def provenance() -> dict[str, str]:
    """Return the attributes that say how the result now being made can be made again."""
    return {"call": _script.get(), "version": VERSION}
