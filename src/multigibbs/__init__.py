"""Multitype Gibbs point process models and envelope tests for many species.

The names in ``__all__`` are the public interface. Sub-packages are internal.
"""

from importlib.metadata import version

from multigibbs.data.pattern import Pattern
from multigibbs.errors import InputError, MultigibbsError, MultigibbsWarning, StoreError

__version__ = version("multigibbs")

__all__ = [
    "InputError",
    "MultigibbsError",
    "MultigibbsWarning",
    "Pattern",
    "StoreError",
]
