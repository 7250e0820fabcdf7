"""GeoTIFF, ESRI grid and NetCDF files of maps."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from multigibbs.geometry.maps import check_cells
from multigibbs.readers.formats import esri_grid
from multigibbs.readers.formats.content_kinds import Content, Request, missing_extra
from multigibbs.readers.formats.files import read_bytes
from multigibbs.readers.formats.gdal_paths import plain_path, stand_in


def read_netcdf(path: Path, request: Request) -> dict[str, Content]:
    """Return a file's layers, with its own names for the dimensions."""
    with xr.open_dataset(path, decode_times=False) as opened:
        check_cells(max((layer.size for layer in opened.values()), default=0), path.name)
        return {"": opened.load()}


def read_geotiff(path: Path, request: Request) -> dict[str, Content]:
    """Return a file's bands."""
    with plain_path(path) as opened, _raster(opened, path.name) as raster:
        check_cells(raster[0].size, path.name)
        return {"": _as_layers(raster.load(), path)}


def read_esri_grid(path: Path, request: Request) -> dict[str, Content]:
    """Return an ESRI ASCII grid. GDAL sees only its header and sidecars, and places the cells."""
    grid = esri_grid.parse(read_bytes(path).decode("utf-8-sig", "replace"), path.name)
    without_values = f"{grid.header}{'0 ' * 20}\n".encode()
    with (
        stand_in(path, without_values) as opened,
        _raster(opened, path.name, driver="AAIGrid") as raster,
    ):
        return {"": _as_layers(raster.copy(data=grid.values[None]), path)}


@contextmanager
def _raster(path: Path, name: str, **options: Any) -> Iterator[xr.DataArray]:
    try:
        import rioxarray
    except ImportError as error:
        raise missing_extra(name, "raster", error) from None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PendingDeprecationWarning)
        raster: Any = rioxarray.open_rasterio(path, mask_and_scale=True, **options)
        with raster:
            yield raster


def _as_layers(bands: xr.DataArray, path: Path) -> xr.Dataset:
    names = np.atleast_1d(bands.attrs.get("long_name", path.stem)).tolist()
    if len(set(names)) != len(bands) or not all(names):
        names = [f"{path.stem}_{band + 1}" for band in range(len(bands))]
    layers = {name: band.drop_vars("band") for name, band in zip(names, bands, strict=True)}
    return xr.Dataset(layers, attrs={"anchor": "centre"})
