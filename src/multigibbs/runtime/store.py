"""A run's store: what it was made from, its checksummed records, and its result.

docs/reference/stores.md describes the format. Changing it needs a new version and a migration.
"""

import json
import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from multigibbs.errors import StoreError
from multigibbs.runtime import layout, records, runs, zarrs
from multigibbs.runtime.context import current_worker
from multigibbs.runtime.files import Files, files_at, is_url, url_in_path
from multigibbs.runtime.layout import FORMAT_VERSION, RECORDS, RESULT, SUFFIX
from multigibbs.runtime.records import NotWholeError

Location = str | os.PathLike[str]
Arrays = dict[str, np.ndarray]

_CONTENTS = "result-contents"
_COMPLETE = "result-complete"


class DamagedRecordError(StoreError):
    """A record that is absent, unfinished or fails its checksum."""


@dataclass(frozen=True)
class Store:
    """A handle on one run's records. It pickles to their address, so that tasks can take it.

    Each run has a folder of its own, so a task that outlives its run cannot touch the next.
    """

    location: str
    run_id: str = ""
    prefix: str = ""  # of the names of a part's records
    first_format: bool = False  # it was begun in format version 1, whose records still count
    temporary: bool = field(default=False, compare=False)

    @classmethod
    def create(
        cls,
        location: Location | None,
        kind: str,
        identity: Mapping[str, Any],
        overwrite: bool = False,
    ) -> "Store":
        """Start a store, or resume one with the same ``identity`` (JSON values by setting name).

        To ``overwrite`` is to start afresh, unless this very run is there and unfinished. With no
        location the store is a temporary folder that lasts as long as this handle.
        """
        address = tempfile.mkdtemp(prefix="multigibbs-") if location is None else _address(location)
        files = files_at(address)
        wanted = {"analysis": kind, **json.loads(json.dumps(identity))}
        header = layout.read_header(files)
        is_foreign = header is None and layout.holds_anything(files)
        is_spent = header is not None and overwrite and not _is_under_way(address, header, wanted)
        if layout.read_header(files) != header:  # another process has just started a run here
            return cls.create(location, kind, identity, overwrite)
        if is_foreign:
            raise StoreError(
                f"{address} holds files that are not a multigibbs store, and they are never "
                "overwritten. Choose a new or empty folder."
            )
        if header is None or is_spent:
            store = _begin(address, wanted, header)
        else:
            store = _resume(address, wanted, header)
        if location is None:
            store = replace(store, temporary=True)
            weakref.finalize(store, shutil.rmtree, address, ignore_errors=True)
        return store

    @classmethod
    def open(cls, location: Location) -> "Store":
        """Open a store that exists."""
        address = _address(location)
        header = layout.read_header(files_at(address))
        if header is None:
            raise StoreError(f"{address} is not a multigibbs store. Give the .zarr path of a run.")
        return cls._of(address, header)

    @staticmethod
    def exists(location: Location) -> bool:
        """Tell whether there is a store. One that cannot be read is an error."""
        return layout.read_header(files_at(_address(location))) is not None

    @classmethod
    def _of(cls, address: str, header: layout.Header) -> "Store":
        begun = header.get("begun_in_version", header["format_version"])
        return cls(address, header["run_id"], first_format=begun == 1)

    @property
    def files(self) -> Files:
        """The files under the store's address."""
        return files_at(self.location)

    def copy(self) -> "Store":
        """Return an equal handle that does not keep a temporary folder alive."""
        return replace(self)

    def part(self, name: str) -> "Store":
        """Return a store for a piece of this run, such as a negative control."""
        return replace(self, prefix=f"{self.prefix}{name}.", first_format=False)

    def of_pattern(self, number: int) -> "Store":
        """Return a store for one pattern of a study: a folder, which is listed without the rest."""
        return replace(self, prefix=f"pattern-{number}/")

    def write(self, name: str, arrays: Mapping[str, Any]) -> None:
        """Save named numeric arrays as one record. It exists only once all of it is written."""
        if not is_url(self.location):
            self.confirm()  # or a worker with no such mount would make the folder for itself
        self.files.put(self._path(name), records.encode(arrays))

    def read(self, name: str, keys: Iterable[str] | None = None) -> Arrays:
        """Load a record, or only some neighbouring arrays of it, and verify the checksums."""
        try:
            return self._read(name, None if keys is None else list(keys))
        except NotWholeError as error:
            raise self._damaged(name) from error

    def read_each(self, requests: Iterable[tuple[str, Iterable[str] | None]]) -> list[Arrays]:
        """Make several calls of `read`, at once if the store is remote."""
        return self.files.each(lambda request: self.read(*request), requests)

    def read_if_whole(self, name: str) -> Arrays | None:
        """Load a record, or return None where it must be computed (again)."""
        try:
            return self._read(name, None)
        except NotWholeError:
            return None

    def remembered(self, name: str, work: Callable[[], Arrays]) -> Arrays:
        """Load a record, or else do the ``work`` that makes it and save that."""
        found = self.read_if_whole(name)
        if found is None:
            self.write(name, found := work())
        return found

    def names(self, prefix: str | tuple[str, ...]) -> list[str]:
        """List the records, whole or not, whose names start with ``prefix``."""
        start = self._path("").removesuffix(SUFFIX)
        paths = self.files.under(RECORDS if self.first_format else f"{RECORDS}/{self.run_id}")
        own = [path for path in paths if path.startswith(start) and path.endswith(SUFFIX)]
        found = {path[len(start) : -len(SUFFIX)] for path in own}
        found |= {path.split("/")[1] for path in paths if self.first_format}
        return sorted(name for name in found if name.startswith(prefix))

    def delete(self, prefix: str) -> None:
        """Remove the records whose names start with ``prefix``, half-written ones too."""
        files = self.files
        start = self._path(prefix).removesuffix(SUFFIX)
        files.remove(p for p in files.under(start.rpartition("/")[0]) if p.startswith(start))
        if self.first_format:
            starts = (f"{RECORDS}/{prefix}", f"{prefix.rstrip('.')}/")
            files.remove(p for p in layout.first_format_files(files) if p.startswith(starts))

    def finish(self, dataset: xr.Dataset) -> None:
        """Save the result, unless the store is temporary, and remove what only led up to it."""
        if not self.temporary:
            self._write_dataset(dataset)
            self._remove_other_runs()
        self.delete("scratch-")

    def read_dataset(self) -> xr.Dataset | None:
        """Load the result, or return None if it was never completed."""
        mark = self.read_if_whole(_COMPLETE)
        if mark is None:
            return None
        content = self._fetch(RESULT, layout.result_files(self.files, self._result_variables()))
        try:
            return zarrs.dataset_from_files(content, mark["checksum"])
        except NotWholeError as error:
            raise self._damaged(RESULT) from error

    def confirm(self) -> None:
        """Refuse to go on if the store is out of this process's reach, or is now another run's."""
        worker = current_worker()
        try:
            header = layout.read_header(self.files)
        except StoreError as error:
            if worker is None:
                raise
            raise self._out_of_reach(worker.address, f" ({error.__cause__ or error})") from error
        if header is None and worker is not None:
            raise self._out_of_reach(worker.address)
        if header is None or header["run_id"] != self.run_id:
            raise StoreError(
                f"{self.location} no longer holds this run: it was removed, or another run has "
                "overwritten it. Give each run a store of its own."
            )

    def _path(self, name: str) -> str:
        return f"{RECORDS}/{self.run_id}/{self.prefix}{name}{SUFFIX}"

    def _read(self, name: str, keys: list[str] | None) -> Arrays:
        try:
            return records.read(self.files, self._path(name), keys)
        except NotWholeError:
            if not self.first_format:
                raise
        folder = f"{RECORDS}/{name}"
        return zarrs.first_format_record(self._fetch(folder, self.files.under(folder)), keys)

    def _fetch(self, folder: str, paths: list[str]) -> dict[str, bytes]:
        found = zip(paths, self.files.each(self.files.get, paths), strict=True)
        return {path.removeprefix(f"{folder}/"): data for path, data in found if data is not None}

    def _write_dataset(self, dataset: xr.Dataset) -> None:
        content, checksum = zarrs.dataset_to_files(dataset)
        self.confirm()
        self._remove_result(spared={f"{RESULT}/{path}" for path in content})
        self.write(_CONTENTS, dict.fromkeys(map(str, dataset.variables), ()))
        files = self.files
        files.each(lambda path: files.put(f"{RESULT}/{path}", [content[path]]), content)
        self.write(_COMPLETE, {"checksum": checksum})
        self.confirm()

    def _result_variables(self) -> list[str] | None:
        """Name the variables that the run wrote, as a user may have added others; None for all."""
        listed = self.read_if_whole(_CONTENTS)
        return None if listed is None and self.first_format else list(listed or ())

    def _remove_result(self, spared: Iterable[str]) -> None:
        if present := set(layout.result_files(self.files, self._result_variables())):
            self.delete(_COMPLETE)
            self.files.remove(present.difference(spared))

    def _remove_other_runs(self) -> None:
        stale = layout.records_of_other_runs(self.files, self.run_id)
        if stale:
            self.confirm()  # they might be those of a run that has just taken the store over
            self.files.remove(stale)

    def _damaged(self, name: str) -> StoreError:
        self.confirm()
        return DamagedRecordError(
            f"'{name}' in {self.location} is missing or damaged. Run the same analysis on this "
            "store again: it recomputes what is damaged and keeps the rest."
        )

    def _out_of_reach(self, worker: str, reason: str = "") -> StoreError:
        return StoreError(
            f"The worker {worker} cannot see the store {self.location}{reason}. Set store= (--out "
            "or --store) to a folder that every worker mounts at the same path, or to a URL such "
            "as s3://bucket/run.zarr that they have credentials for."
        )


def _is_under_way(address: str, header: layout.Header, identity: dict[str, Any]) -> bool:
    if not runs.would_repeat(header, identity):
        return False
    return Store._of(address, header).read_if_whole(_COMPLETE) is None


def _begin(address: str, identity: dict[str, Any], replaced: layout.Header | None) -> Store:
    files = files_at(address)
    earlier = None if replaced is None else Store._of(address, replaced)
    if earlier is not None:
        # Its mark of completion stays until the header changes, or a twin would join it.
        files.remove(layout.result_files(files, earlier._result_variables()))
    header = runs.new_header(address, identity, replaced)
    layout.write_header(files, header)
    runs.tell_of_start()
    store = Store._of(address, header)
    if earlier is not None:
        if earlier.first_format:
            files.remove(layout.first_format_files(files))
        store._remove_other_runs()
    return store


def _resume(address: str, identity: dict[str, Any], header: layout.Header) -> Store:
    runs.refuse_other_run(address, header["identity"], identity)
    if header["format_version"] < FORMAT_VERSION:
        header = header | {"format_version": FORMAT_VERSION, "begun_in_version": 1}
        layout.write_header(files_at(address), header)
    runs.tell_of_start()
    return Store._of(address, header)


def _address(location: Location) -> str:
    text = os.fspath(location).removeprefix("file://")
    if is_url(text):
        return text.rstrip("/")
    if url := url_in_path(text):
        raise StoreError(f"{text} is a URL that was made into a path. Give it as text: {url}.")
    return str(Path(text).expanduser().absolute())
