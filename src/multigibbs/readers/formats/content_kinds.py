"""What a file can hold: tables, outlines, maps, bare matrices, and things that we cannot read."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import xarray as xr

from multigibbs.errors import InputError
from multigibbs.readers.tables.table import IsHeader, Outline, Table


@dataclass(frozen=True)
class Foreign:
    """Something that is not read, and how to export it."""

    what: str
    cure: str
    is_spatial: bool = True  # and so likelier to be meant than a table without coordinates


Content: TypeAlias = Table | Outline | xr.Dataset | np.ndarray | Foreign


@dataclass(frozen=True)
class Request:
    """What is wanted of a file."""

    is_header: IsHeader  # recognises the header row
    encoding: str | None = None
    maps: bool = False  # otherwise a raster, which may be a whole slide, is not opened


def missing_extra(name: str, extra: str, error: ImportError) -> InputError:
    """Return the error for a format whose library is not installed."""
    return InputError(
        f"Reading {name} needs {error.name or 'a library'}, from the package's {extra} extra. "
        f"Install it with: pip install 'multigibbs[{extra}]'."
    )
