"""Names for what the public functions accept. Their docstrings give the shapes and units."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Protocol, TypeAlias

import pandas as pd
import shapely
import xarray as xr
from numpy.typing import ArrayLike

from multigibbs.geometry.window import Window


class AnnDataLike(Protocol):
    """An AnnData, whose package is optional."""

    obs: Any
    obsm: Any
    uns: Any


# A mapping's keys are left open: they may be names, numbers or pairs, and a type checker would
# refuse a user's dict of only one of these.
TableSource: TypeAlias = str | PathLike[str] | pd.DataFrame
PointSource: TypeAlias = TableSource | AnnDataLike
StudySource: TypeAlias = PointSource | Sequence[PointSource] | Mapping[Any, PointSource]
Columns: TypeAlias = pd.DataFrame | Mapping[str, ArrayLike]
Conditions: TypeAlias = Mapping[str, object]  # by column, a value or a list of them
Fact: TypeAlias = str | Mapping[Any, object] | Sequence[object] | ArrayLike  # a column, or values

WindowShape: TypeAlias = ArrayLike | shapely.Polygon | shapely.MultiPolygon | Window
WindowSource: TypeAlias = WindowShape | TableSource | pd.Series  # a str may be WKT
StudyWindows: TypeAlias = WindowSource | Mapping[Any, WindowSource]

MapSource: TypeAlias = TableSource | xr.Dataset | xr.DataArray | ArrayLike
MapSources: TypeAlias = MapSource | Sequence[MapSource] | Mapping[str, xr.DataArray]
Covariates: TypeAlias = MapSources  # in which a str may also name a column of the pattern
StudyCovariates: TypeAlias = Covariates | Mapping[Any, Covariates]

Ranges: TypeAlias = ArrayLike  # the rings' outer edges
RangesByPair: TypeAlias = Ranges | Mapping[Any, Ranges]
Saturation: TypeAlias = str | ArrayLike
Interactions: TypeAlias = Mapping[Any, ArrayLike] | ArrayLike
