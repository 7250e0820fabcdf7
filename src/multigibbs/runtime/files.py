"""Whole files under a folder or a URL. Names are literal: nothing here expands a pattern."""

import errno
import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar
from uuid import uuid4

from multigibbs.errors import StoreError

PARTIAL = r"(\.[0-9a-f]{32}\.partial)?"  # what a killed writer leaves after a file's name
_REQUESTS_AT_ONCE = 12

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")


def is_url(location: str) -> bool:
    """Tell a remote address from a path."""
    return "://" in location.removeprefix("file://")


def url_in_path(path: str | Path) -> str | None:
    """Recover a URL that `pathlib` has mangled, and that would make a folder called ``s3:``."""
    found = re.match(r"([A-Za-z][A-Za-z0-9+.-]+):/+(.*)", Path(path).as_posix())
    return found and f"{found[1]}://{found[2]}"


def files_at(location: str) -> "Files":
    """Return the files under a path or a URL."""
    return _RemoteFiles(location) if is_url(location) else Files(location)


class Files:
    """A folder on a disk. Paths are relative to it, with forward slashes."""

    def __init__(self, location: str) -> None:
        self.location = location

    def get(self, path: str, span: tuple[int, int] | None = None) -> bytes | None:
        """Return a file's content, or a ``span`` of it, or None if there is no such file."""
        with self._explaining("read"), suppress(FileNotFoundError, NotADirectoryError):
            return self._get(path, span)
        return None

    def put(self, path: str, parts: Sequence[Any]) -> None:
        """Write the bytes of ``parts`` as one file, which appears whole or not at all."""
        with self._explaining("write to"):
            self._put(path, parts)

    def under(self, path: str) -> list[str]:
        """List the files in a folder and in the folders below it."""
        with self._explaining("read"):
            return sorted(self._under(path))

    def top_level(self) -> list[str]:
        """List the names of the files and folders that lie directly here."""
        with self._explaining("read"), suppress(FileNotFoundError):
            return self._top_level()
        return []

    def remove(self, paths: Iterable[str]) -> None:
        """Delete files, and the folders that this leaves empty."""
        with self._explaining("write to"):
            self.each(self._remove, paths)

    def each(self, call: Callable[[_Item], _Answer], items: Iterable[_Item]) -> list[_Answer]:
        """Make a call for each item, several at once where each waits on a network."""
        return list(map(call, items))

    def free_bytes(self) -> int | None:
        """Return the room that is left, where that can be known."""
        nearest = next(filter(Path.exists, [Path(self.location), *Path(self.location).parents]))
        return shutil.disk_usage(nearest).free

    def _get(self, path: str, span: tuple[int, int] | None) -> bytes:
        with open(Path(self.location, path), "rb") as file:
            if span is None:
                return file.read()
            file.seek(span[0])
            return file.read(span[1] - span[0])

    def _put(self, path: str, parts: Sequence[Any]) -> None:
        target = Path(self.location, path)
        partial = target.with_name(f"{target.name}.{uuid4().hex}.partial")
        try:
            for last_try in (False, False, True):
                try:
                    target.parent.mkdir(parents=True, exist_ok=True)
                    with open(partial, "wb") as file:
                        file.writelines(parts)
                    partial.replace(target)
                    return
                except (FileNotFoundError, FileExistsError):  # another process just tidied up
                    if last_try:
                        raise
        finally:
            partial.unlink(missing_ok=True)

    def _under(self, path: str) -> Iterable[str]:
        for folder, _, names in os.walk(Path(self.location, path)):
            yield from (Path(folder, n).relative_to(self.location).as_posix() for n in names)

    def _top_level(self) -> list[str]:
        root = Path(self.location)
        return [root.name] if root.is_file() else os.listdir(root)

    def _remove(self, path: str) -> None:
        Path(self.location, path).unlink(missing_ok=True)
        with suppress(OSError):  # a folder that still holds something stays
            for folder in Path(path).parents[:-1]:
                Path(self.location, folder).rmdir()

    @contextmanager
    def _explaining(self, action: str) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:  # each remote file system has its own exceptions
            if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
                raise StoreError(
                    f"The disk that holds {self.location} is full. Free some space and run again: "
                    "finished work is kept."
                ) from error
            raise StoreError(
                f"Cannot {action} {self.location}: {error}. Check the address, and that you may "
                f"{action} it."
            ) from error


class _RemoteFiles(Files):
    """Objects under a URL. fsspec's ``rm``, ``cat`` and ``pipe`` take globs, so none is used."""

    def __init__(self, location: str) -> None:
        import fsspec

        super().__init__(location)
        try:
            # Other processes write here too, so a cached listing would be stale.
            self._system, root = fsspec.url_to_fs(location, use_listings_cache=False)
        except (ImportError, ValueError) as error:
            raise StoreError(
                f"Cannot use {location}: {error}. For s3:// install the package's s3 extra."
            ) from error
        self._root = f"{root.rstrip('/')}/"

    def each(self, call: Callable[[_Item], _Answer], items: Iterable[_Item]) -> list[_Answer]:
        with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
            return list(pool.map(call, items))

    def free_bytes(self) -> None:
        return None

    def _get(self, path: str, span: tuple[int, int] | None) -> bytes:
        start, end = span or (0, None)  # without a start, s3fs first asks for the size
        try:
            return bytes(self._system.cat_file(self._root + path, start=start, end=end))
        except OSError as error:
            if error.errno == errno.EINVAL:  # S3's answer to a span past the end
                return b""
            raise

    def _put(self, path: str, parts: Sequence[Any]) -> None:
        try:
            self._system.pipe_file(self._root + path, b"".join(parts))
        except FileNotFoundError:
            if self._system.async_impl:  # an object store has no folders, and a bucket is not made
                raise
            self._system.makedirs((self._root + path).rpartition("/")[0], exist_ok=True)
            self._system.pipe_file(self._root + path, b"".join(parts))

    def _under(self, path: str) -> Iterable[str]:
        return self._relative(self._system.find(self._root + path))

    def _top_level(self) -> list[str]:
        found = self._system.ls(self._root, detail=True)
        if any(each["name"] == self._root[:-1] and each["size"] for each in found):
            return [self.location]  # it is a file
        return self._relative(each["name"] for each in found)

    def _relative(self, names: Iterable[str]) -> list[str]:
        """Leave out the marker that a console writes to show an empty folder."""
        inside = (name.removeprefix(self._root) for name in names if f"{name}/" != self._root)
        return [name for name in inside if name]

    def _remove(self, path: str) -> None:
        with suppress(FileNotFoundError):
            self._system.rm_file(self._root + path)
