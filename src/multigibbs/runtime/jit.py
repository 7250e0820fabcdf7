"""The one way that kernels are compiled."""

import inspect
import sys
import zlib
from collections.abc import Callable
from typing import Any

import numba

# Enough freedom to vectorise sums, while NaN and infinity keep their meaning.
_REORDER = {"reassoc", "contract", "nsz", "arcp"}

_digests: dict[str, str] = {}  # by the name of each module that has kernels


def kernel(function: Any = None, *, reorder: bool = False, inline: bool = False) -> Any:
    """Compile a serial kernel that releases the GIL, cached on disk where that is possible.

    ``reorder`` lets the compiler regroup arithmetic. Distances must not use it: a pair at
    exactly a range has to fall on the same side of it in every kernel.
    """

    def compile_lazily(python_function: Callable[..., Any]) -> Any:
        options: dict[str, Any] = {
            "nogil": True,
            "error_model": "numpy",
            "fastmath": _REORDER if reorder else False,
            "inline": "always" if inline else "never",
            # Otherwise each caller optimises its own copy, which may round differently, and a
            # process uses whichever copy it happened to load first.
            "forceinline": True,
        }
        try:
            # numba names its cache files by this, and checks only the kernel's own file.
            python_function.__qualname__ += f"_{_digest(python_function.__module__)}"
            return numba.njit(cache=True, **options)(python_function)
        except (OSError, RuntimeError):  # no source, or nowhere writable to keep a cache
            return numba.njit(**options)(python_function)

    return compile_lazily if function is None else compile_lazily(function)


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
