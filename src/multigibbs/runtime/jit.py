"""The one way that kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba

# Enough freedom to vectorise sums, while NaN and infinity keep their meaning.
_REORDER = {"reassoc", "contract", "nsz", "arcp"}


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
        }
        try:
            return numba.njit(cache=True, **options)(python_function)
        except RuntimeError:  # nowhere writable to keep a cache
            return numba.njit(**options)(python_function)

    return compile_lazily if function is None else compile_lazily(function)
