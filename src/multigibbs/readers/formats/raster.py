"""GeoTIFF, ESRI grid and NetCDF files of maps."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from multigibbs.geometry.maps import check_cells
from multigibbs.readers.formats.content_kinds import Content, Request, missing_extra

ESRI_GRID = re.compile(r"\s*n(cols|rows)\s+\d+\s+n(rows|cols)\s", re.IGNORECASE)


def read_netcdf(path: Path, request: Request) -> dict[str, Content]:
    """Return a file's layers, with its own names for the dimensions."""
    with xr.open_dataset(path, decode_times=False) as opened:
        check_cells(max((layer.size for layer in opened.values()), default=0), path.name)
        return {"": opened.load()}


def read_geotiff(path: Path, request: Request) -> dict[str, Content]:
    """Return a file's bands."""
    return {"": _bands(path)}


def read_esri_grid(path: Path, request: Request) -> dict[str, Content]:
    """Return an ESRI ASCII grid, with all the digits that it was written with."""
    return {"": _bands(path, driver="AAIGrid", DATATYPE="Float64")}


def _bands(path: Path, **options: Any) -> xr.Dataset:
    try:
        import rioxarray
    except ImportError as error:
        raise missing_extra(path.name, "raster", error) from None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PendingDeprecationWarning)
        raster: Any = rioxarray.open_rasterio(path, mask_and_scale=True, **options)
        with raster:
            check_cells(raster[0].size, path.name)
            bands = raster.load()
    names = np.atleast_1d(bands.attrs.get("long_name", path.stem)).tolist()
    if len(set(names)) != len(bands) or not all(names):
        names = [f"{path.stem}_{band + 1}" for band in range(len(bands))]
    layers = {name: band.drop_vars("band") for name, band in zip(names, bands, strict=True)}
    return xr.Dataset(layers, attrs={"anchor": "centre"})
