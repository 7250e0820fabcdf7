"""GeoTIFF and NetCDF files of maps."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from multigibbs.errors import InputError
from multigibbs.geometry.maps import check_cells

SUFFIXES = (".tif", ".tiff", ".nc", ".nc4", ".cdf")


def open_raster(path: Path) -> xr.Dataset:
    """Return a file's layers, with its own names for the dimensions."""
    try:
        if not path.suffix.lower().startswith(".tif"):
            with xr.open_dataset(path, decode_times=False) as opened:
                check_cells(max((layer.size for layer in opened.values()), default=0), path.name)
                return opened.load()
        import rioxarray

        raster: Any = rioxarray.open_rasterio(path, mask_and_scale=True)
        with raster:
            check_cells(raster[0].size, path.name)
            bands = raster.load()
    except InputError:
        raise
    except (ImportError, OSError, ValueError) as error:
        raise InputError(
            f"{path.name} cannot be read ({error!s:.200}). Check that it is whole, and that the "
            "package's raster extra is installed."
        ) from error
    names = np.atleast_1d(bands.attrs.get("long_name", path.stem)).tolist()
    if len(set(names)) != len(bands) or not all(names):
        names = [f"{path.stem}_{band + 1}" for band in range(len(bands))]
    layers = {name: band.drop_vars("band") for name, band in zip(names, bands, strict=True)}
    return xr.Dataset(layers, attrs={"anchor": "centre"})
