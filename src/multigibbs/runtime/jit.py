"""The one way that kernels are compiled."""

import gc
import inspect
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core import event
from numba.extending import register_jitable

from multigibbs.runtime.kernel_cache import KernelCache

# Enough freedom to vectorise sums, while NaN and infinity keep their meaning.
_REORDER = {"reassoc", "contract", "nsz", "arcp"}

_digests: dict[str, str] = {}  # by the name of each module that has kernels


def kernel(function: Any = None, *, reorder: bool = False, allocates: bool = True) -> Any:
    """Compile a serial kernel that releases the GIL, cached on disk where that is possible.

    ``reorder`` lets the compiler regroup arithmetic. Distances must not use it: a pair at
    exactly a range has to fall on the same side of it in every kernel. A kernel that never
    ``allocates`` or returns an array needs no reference counts, and compiles in half the time.
    """

    def compile_lazily(python_function: Callable[..., Any]) -> Any:
        options: dict[str, Any] = _options(reorder) | {"_nrt": allocates}
        compiled = numba.njit(**options)(python_function)
        with suppress(OSError, RuntimeError):  # no source, or nowhere writable to keep a cache
            # numba names its cache files by this, and checks only the kernel's own file.
            python_function.__qualname__ += f"_{_digest(python_function.__module__)}"
            compiled._cache = KernelCache(python_function)
        return compiled

    return compile_lazily if function is None else compile_lazily(function)


def helper(function: Any = None, *, reorder: bool = False) -> Any:
    """Mark a function that only kernels call, and that allocates nothing.

    It is compiled into them. Called from Python, it runs as Python.
    """

    def register(python_function: Callable[..., Any]) -> Any:
        with suppress(OSError):
            _digest(python_function.__module__)
        return register_jitable(_nrt=False, **_options(reorder))(python_function)

    return register if function is None else register(function)


def _options(reorder: bool) -> dict[str, Any]:
    return {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": _REORDER if reorder else False,
        "no_cfunc_wrapper": True,
        # Otherwise each caller optimises its own copy, which may round differently, and a
        # process uses whichever copy it happened to load first.
        "forceinline": True,
    }


class _PauseCollector(event.Listener):
    """Hold off the garbage collector, which takes a tenth of the compiler's time."""

    def __init__(self) -> None:
        self._paused: list[bool] = []  # numba compiles under one lock, callees within callers

    def on_start(self, started: Any) -> None:
        ours = started.data["dispatcher"].py_func.__module__ in _digests
        self._paused.append(ours and gc.isenabled())
        if self._paused[-1]:
            gc.disable()

    def on_end(self, ended: Any) -> None:
        if self._paused.pop():
            gc.enable()


event.register("numba:compile", _PauseCollector())


def _digest(name: str) -> str:
    """Digest a module, and the modules of kernels that it imports from.

    Code cached before one of those changed would be out of date, or name a class that has moved.
    """
    if name not in _digests:
        module = sys.modules[name]
        origins = [getattr(value, "__module__", None) for value in vars(module).values()]
        imported = [_digests[other] for other in sorted(_digests) if other in origins]
        text = "\n".join([name, inspect.getsource(module), *imported])
        _digests[name] = f"{zlib.crc32(text.encode()):08x}"
    return _digests[name]
