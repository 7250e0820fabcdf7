"""Multitype Gibbs point process models and envelope tests for many species.

The names in ``__all__`` are the public interface. Sub-packages are internal.
"""

from importlib.metadata import version

import lazy_loader

# The names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = version("multigibbs")
