"""A run's Zarr store: what it was made from, its checksummed records, and its result.

docs/stores.md describes the format. Changing it needs a new version and a migration.
"""

import errno
import json
import os
import shutil
import tempfile
import weakref
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np
import xarray as xr
import zarr
from zarr.core.sync import sync
from zarr.storage import FsspecStore, LocalStore, StorePath

from multigibbs.errors import MultigibbsError, StoreError
from multigibbs.runtime.context import current_client, current_worker
from multigibbs.runtime.digests import fingerprint
from multigibbs.runtime.progress import say

FORMAT_VERSION = 1
_CHUNK_BYTES = 1 << 20
_CODECS = [
    {"name": "bytes"},
    {
        "name": "blosc",
        "configuration": {
            "cname": "lz4", "clevel": 3, "shuffle": "noshuffle", "typesize": 1, "blocksize": 0
        },
    },
    {"name": "crc32c"},
]  # fmt: skip

Location = str | os.PathLike[str]


class DamagedRecordError(StoreError):
    """A record that is absent, unfinished or fails its checksum."""


class Store:
    """A handle on a store. It pickles to its address, so that tasks can take it."""

    def __init__(self, location: Location, run_id: str = "", temporary: bool = False) -> None:
        text = os.fspath(location).removeprefix("file://")
        self.is_url = "://" in text
        self.location = text.rstrip("/") if self.is_url else str(Path(text).expanduser().absolute())
        self.run_id = run_id
        self.temporary = temporary

    @classmethod
    def create(
        cls,
        location: Location | None,
        kind: str,
        identity: Mapping[str, Any],
        overwrite: bool = False,
    ) -> "Store":
        """Start a store, or resume one with the same ``identity`` (JSON values by setting name).

        With no location the store is a temporary folder that lasts as long as this handle.
        """
        if location is None:
            store = cls(tempfile.mkdtemp(prefix="multigibbs-"), temporary=True)
            weakref.finalize(store, shutil.rmtree, store.location, ignore_errors=True)
        else:
            store = cls(location)
        wanted = {"analysis": kind, **json.loads(json.dumps(identity))}
        header = store._header()
        if header is None:
            store._refuse_foreign_files()
        elif overwrite:
            store.remove_folder("")
            header = None
        else:
            store._refuse_other_run(header["identity"], wanted)
        if header is None:
            header = {"format_version": FORMAT_VERSION, "run_id": uuid4().hex, "identity": wanted}
            with store._writing():
                root = zarr.create_group(store._backend(), attributes={"multigibbs": header})
                root.create_group("records")
        store.run_id = header["run_id"]
        store._check_workers()
        return store

    @classmethod
    def open(cls, location: Location) -> "Store":
        """Open a store that exists."""
        store = cls(location)
        header = store._header()
        if header is None:
            raise StoreError(
                f"{store.location} is not a multigibbs store. Give the .zarr path of a run."
            )
        store.run_id = header["run_id"]
        return store

    def identity(self) -> dict[str, Any]:
        """Return the settings that the store was created with, and its kind as "analysis"."""
        return dict((self._header() or {})["identity"])

    def write(self, name: str, arrays: Mapping[str, Any]) -> None:
        """Save named numeric arrays as one record. It exists only once all of it is written."""
        layout: dict[str, Any] = {}
        parts, offset = [], 0
        for key, value in arrays.items():
            array = np.asarray(value, order="C")
            raw = array.reshape(-1).view(np.uint8)
            layout[key] = [array.dtype.str, list(array.shape), offset, zlib.crc32(raw.data)]
            parts += [raw, np.zeros(-raw.size % 8, np.uint8)]
            offset += raw.size + parts[-1].size
        packed = np.concatenate([*parts, np.zeros(8, np.uint8)])
        chunk_grid = {"chunk_shape": [min(packed.size, _CHUNK_BYTES)]}
        metadata: dict[str, Any] = {
            "zarr_format": 3,
            "node_type": "array",
            "shape": [packed.size],
            "data_type": "uint8",
            "chunk_grid": {"name": "regular", "configuration": chunk_grid},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "fill_value": 0,
            "codecs": _CODECS,
        }
        with self._writing():
            # Chunks first and metadata last, so that a killed writer leaves no record.
            record = zarr.Array.from_dict(StorePath(self._backend(), f"records/{name}"), metadata)
            record[:] = packed
            record.update_attributes({"arrays": layout})

    def read(self, name: str, keys: Iterable[str] | None = None) -> dict[str, np.ndarray]:
        """Load a record, or only some neighbouring arrays of it, and verify the checksums."""
        try:
            record = zarr.open_array(
                self._backend(), path=f"records/{name}", mode="r", zarr_format=3
            )
            layout: Any = record.attrs["arrays"]
            spans = {}
            for key in layout if keys is None else keys:
                dtype, shape, start, _ = layout[key]
                spans[key] = (start, start + int(np.prod(shape)) * np.dtype(dtype).itemsize)
            first = min((start for start, _ in spans.values()), default=0)
            packed = np.asarray(record[first : max((end for _, end in spans.values()), default=0)])
        except (FileNotFoundError, KeyError, ValueError, RuntimeError, TypeError) as error:
            raise self._damaged(name) from error
        arrays = {}
        for key, (start, end) in spans.items():
            dtype, shape, _, checksum = layout[key]
            raw = packed[start - first : end - first]
            if zlib.crc32(raw.data) != checksum:
                raise self._damaged(name)
            arrays[key] = raw.view(dtype).reshape(shape)
        return arrays

    def read_if_whole(self, name: str) -> dict[str, np.ndarray] | None:
        """Load a record, or return None where it must be computed (again)."""
        try:
            return self.read(name) if self.has(name) else None
        except DamagedRecordError:
            return None

    def has(self, name: str) -> bool:
        """Tell whether a record was finished, without verifying it."""
        return bool(sync(self._backend().exists(f"records/{name}/zarr.json")))

    def names(self, prefix: str | tuple[str, ...]) -> list[str]:
        """List the records, finished or not, whose names start with ``prefix``."""

        async def collect() -> list[str]:
            return [name async for name in self._backend().list_dir("records")]

        return [name for name in sync(collect()) if name.startswith(prefix)]

    def delete(self, name: str) -> None:
        """Remove a record, its completion mark first."""
        with self._writing():
            sync(self._backend().delete(f"records/{name}/zarr.json"))
        self.remove_folder(f"records/{name}")

    def clear_scratch(self) -> None:
        """Remove the records that only carried data from one set of tasks to the next."""
        for name in self.names("scratch-"):
            self.delete(name)

    def write_dataset(self, dataset: xr.Dataset, name: str = "result") -> None:
        """Save a labelled dataset as a group that xarray can open, then mark it complete."""
        saved = dataset.drop_encoding()
        for key, variable in list(saved.variables.items()):
            if variable.dtype.kind in "OUT":
                # xarray would save an empty array of objects as numbers.
                text = np.asarray(variable.values, object if variable.size else "T")
                saved[key] = (variable.dims, text, variable.attrs)
        self.delete(f"{name}-complete")
        with self._writing():
            saved.to_zarr(self._backend(), group=name, mode="w", consolidated=False, zarr_format=3)
        self.write(f"{name}-complete", {"checksum": _dataset_checksum(saved)})

    def read_dataset(self, name: str = "result") -> xr.Dataset | None:
        """Load a dataset, or return None if it was never completed."""
        mark = self.read_if_whole(f"{name}-complete")
        if mark is None:
            return None
        try:
            dataset = xr.load_dataset(
                self._backend(), engine="zarr", group=name, consolidated=False, zarr_format=3
            )
        except (FileNotFoundError, KeyError, ValueError, RuntimeError) as error:
            raise self._damaged(name) from error
        for key, variable in list(dataset.variables.items()):
            if variable.dtype.kind in "OUT":
                dataset[key] = (variable.dims, np.asarray(variable.values, object), variable.attrs)
        if _dataset_checksum(dataset) != mark["checksum"]:
            raise self._damaged(name)
        return dataset.drop_encoding()

    def free_bytes(self) -> int | None:
        """Return the room left on the store's disk, where that can be known."""
        return None if self.is_url else shutil.disk_usage(self.location).free

    def _backend(self) -> Any:
        if not self.is_url:
            return LocalStore(self.location)
        try:
            # Other processes write here too, so a cached listing would be stale.
            return FsspecStore.from_url(self.location, {"use_listings_cache": False})
        except (ImportError, ValueError) as error:
            raise StoreError(
                f"Cannot use {self.location}: {error}. For s3:// install the package's s3 extra."
            ) from error

    def _header(self) -> dict[str, Any] | None:
        if not self.is_url and not Path(self.location, "zarr.json").is_file():
            return None
        try:
            root = zarr.open_group(self._backend(), mode="r", zarr_format=3, use_consolidated=False)
        except FileNotFoundError:
            return None
        except StoreError:
            raise
        except Exception as error:  # each remote file system has its own exceptions
            raise StoreError(
                f"Cannot read the store {self.location}: {error}. Check its address and access."
            ) from error
        header: Any = root.attrs.get("multigibbs")
        if header is not None and header["format_version"] > FORMAT_VERSION:
            raise StoreError(
                f"{self.location} has format version {header['format_version']}, and this release "
                f"reads up to {FORMAT_VERSION}. Upgrade multigibbs."
            )
        return header

    def _refuse_foreign_files(self) -> None:
        path = Path(self.location)
        if self.is_url:
            with self._writing():
                occupied = not sync(self._backend().is_empty(""))
        else:
            occupied = path.is_file() or (path.is_dir() and any(path.iterdir()))
        if occupied:
            raise StoreError(
                f"{self.location} holds files that are not a multigibbs store, and they are never "
                "overwritten. Choose a new or empty folder."
            )

    def _refuse_other_run(self, found: dict[str, Any], wanted: dict[str, Any]) -> None:
        keys = ["analysis"] if found["analysis"] != wanted["analysis"] else {**found, **wanted}
        differences = [
            f"{key} (stored {str(found.get(key))[:40]}, now {str(wanted.get(key))[:40]})"
            for key in keys
            if found.get(key) != wanted.get(key)
        ]
        if differences:
            raise StoreError(
                f"{self.location} holds another run, which differs in {'; '.join(differences)}. "
                "Choose another place, or replace it with overwrite=True (--overwrite)."
            )

    def _check_workers(self) -> None:
        client = current_client()
        if client is None:
            return
        answers = client.run(_sees, self, on_error="return")
        if not answers:
            say("The cluster has no workers yet. Waiting for some.")
        for worker, answer in answers.items():
            if answer is False:
                raise self._out_of_reach(f"The worker {worker}")
            if isinstance(answer, ImportError):
                raise MultigibbsError(
                    f"The worker {worker} fails: {answer}. Install multigibbs there."
                )

    def _out_of_reach(self, who: str) -> StoreError:
        return StoreError(
            f"{who} cannot see the store {self.location}. Set store= (--out or --store) to a "
            "folder that every worker mounts at the same path, or to a URL such as "
            "s3://bucket/run.zarr that they have credentials for."
        )

    def remove_folder(self, path: str) -> None:
        """Remove everything under a path within the store."""
        with self._writing():
            sync(self._backend().delete_dir(path))

    def _damaged(self, name: str) -> StoreError:
        if current_worker() is not None and not _sees(self):  # it joined after the first check
            return self._out_of_reach("A worker")
        return DamagedRecordError(
            f"'{name}' in {self.location} is missing or damaged. Run the same analysis on this "
            "store again: it recomputes what is damaged and keeps the rest."
        )

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except StoreError:
            raise
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise StoreError(
                    f"The disk that holds {self.location} is full. Free some space and run again: "
                    "finished work is kept."
                ) from error
            raise StoreError(
                f"Cannot write to {self.location}: {error}. Choose a place that you can write to."
            ) from error


def _sees(store: Store) -> bool:
    try:
        return Store.open(store.location).run_id == store.run_id
    except StoreError:
        return False


def _dataset_checksum(dataset: xr.Dataset) -> np.ndarray:
    """Zarr reads a lost chunk as zeros, so the content itself is checked."""
    names = sorted(map(str, dataset.variables))
    digest = fingerprint(names, *(dataset[name].values for name in names))
    return np.array(int(digest, 16), np.uint64)
