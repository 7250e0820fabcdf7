"""The parts of a store that are Zarr's: a result's dataset, and the records of format version 1.

Zarr works here on files held in memory. Left to find them itself, it makes ten requests for each.
"""

import zlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from multigibbs.runtime.digests import fingerprint
from multigibbs.runtime.records import NotWholeError

_UNREADABLE = (FileNotFoundError, KeyError, ValueError, RuntimeError, TypeError)


def dataset_to_files(dataset: xr.Dataset) -> tuple[dict[str, Any], np.ndarray]:
    """Return the files of a group that xarray can open, by path, and the content's checksum."""
    from zarr.storage import MemoryStore

    saved = dataset.drop_encoding()
    for key, variable in list(saved.variables.items()):
        if variable.dtype.kind in "OUT":
            # xarray would save an empty array of objects as numbers.
            text = np.asarray(variable.values, object if variable.size else "T")
            saved[key] = (variable.dims, text, variable.attrs)
    held: dict[str, Any] = {}
    backend: Any = MemoryStore(held)
    saved.to_zarr(backend, mode="w", consolidated=False, zarr_format=3)
    return {path: content.as_numpy_array().data for path, content in held.items()}, _checksum(saved)


def dataset_from_files(files: Mapping[str, bytes], checksum: np.ndarray) -> xr.Dataset:
    """Undo `dataset_to_files`."""
    try:
        dataset = xr.load_dataset(_held(files), engine="zarr", consolidated=False, zarr_format=3)
    except _UNREADABLE as error:
        raise NotWholeError from error
    for key, variable in list(dataset.variables.items()):
        if variable.dtype.kind in "OUT":
            dataset[key] = (variable.dims, np.asarray(variable.values, object), variable.attrs)
    if _checksum(dataset) != checksum:
        raise NotWholeError
    return dataset.drop_encoding()


def first_format_record(
    files: Mapping[str, bytes], keys: Iterable[str] | None
) -> dict[str, np.ndarray]:
    """Unpack a record of format version 1: a Zarr array of bytes, with an index in an attribute."""
    import zarr

    try:
        record = zarr.open_array(_held(files), mode="r", zarr_format=3)
        index: Any = record.attrs["arrays"]
        packed = np.asarray(record[:])
    except _UNREADABLE as error:
        raise NotWholeError from error
    arrays = {}
    for key in index if keys is None else keys:
        dtype, shape, start, checksum = index[key]
        raw = packed[start : start + int(np.prod(shape)) * np.dtype(dtype).itemsize]
        if zlib.crc32(raw.data) != checksum:
            raise NotWholeError
        arrays[key] = raw.view(dtype).reshape(shape)
    return arrays


def _held(files: Mapping[str, bytes]) -> Any:
    from zarr.buffer import default_buffer_prototype
    from zarr.storage import MemoryStore

    wrap = default_buffer_prototype().buffer.from_bytes
    return MemoryStore({path: wrap(content) for path, content in files.items()}, read_only=True)


def _checksum(dataset: xr.Dataset) -> np.ndarray:
    """Zarr reads a lost chunk as zeros, so the content itself is checked."""
    names = sorted(map(str, dataset.variables))
    digest = fingerprint(names, *(dataset[name].values for name in names))
    return np.array(int(digest, 16), np.uint64)
