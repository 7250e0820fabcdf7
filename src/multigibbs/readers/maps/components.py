"""Principal components of covariate maps."""

import warnings

import numpy as np
import xarray as xr

from multigibbs.errors import InputError
from multigibbs.geometry.maps import cells_in_window, is_categorical
from multigibbs.geometry.window import Window
from multigibbs.runtime.process import single_blas_thread


def principal_components(maps: xr.Dataset, count: int, window: Window | None) -> xr.Dataset:
    """Replace the numeric maps by ``count`` components of their values in the window."""
    import dask
    import dask.array
    from dask_ml.decomposition import PCA
    from dask_ml.preprocessing import StandardScaler

    names = [name for name in maps if not is_categorical(maps[name])]
    cells = (
        np.array([maps[name].values.ravel() for name in names])
        .reshape(-1, maps["x"].size * maps["y"].size)
        .T
    )
    usable = cells[np.isfinite(cells).all(axis=1) & cells_in_window(maps, window).ravel()]
    rank = (
        np.linalg.matrix_rank((usable - usable[0]) / (np.ptp(usable, axis=0) + 1e-300))
        if usable.size
        else 0
    )
    if count > rank or len(usable) < len(names):
        raise InputError(
            f"pca={count} asks for more than the maps hold: {len(names)} numeric maps with "
            f"{rank} independent directions in {len(usable):,} complete cells. Ask for fewer."
        )
    # Maps are small, and doing this here keeps the rounding the same with or without a cluster.
    with dask.config.set(scheduler="synchronous"), single_blas_thread(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Running on a single-machine scheduler")
        scaler = StandardScaler()
        standardised = scaler.fit_transform(dask.array.from_array(usable, chunks=(1 << 20, -1)))
        model = PCA(n_components=count, svd_solver="full").fit(standardised)
    loadings = np.asarray(model.components_)
    loadings = loadings * np.sign([row[np.abs(row).argmax()] for row in loadings])[:, None]
    scores = (((cells - scaler.mean_) / scaler.scale_)[:, None, :] * loadings).sum(axis=2)
    reduced = maps.drop_vars(names)
    for n, share in enumerate(model.explained_variance_ratio_):
        attrs = {"variance_share": float(share), "maps": names, "loadings": loadings[n].tolist()}
        reduced[f"PC{n + 1}"] = (("y", "x"), scores[:, n].reshape(-1, maps.sizes["x"]), attrs)
    return reduced
