"""Named arrays as one checksummed file, of which any run of arrays can be read alone."""

import json
import struct
import zlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numcodecs import blosc

from multigibbs.runtime.files import Files, files_at, is_url

_PREFACE = struct.Struct("<II")  # the index's length and checksum
_FIRST_READ = 1 << 16  # holds most indexes, so that they need no second request
_PIECE_BYTES = 1 << 28

# From a span of the file, or None for all of it, to those bytes; None if there is no file.
Fetch = Callable[[tuple[int, int] | None], bytes | None]


class NotWholeError(ValueError):
    """A record that is absent, cut short or fails a checksum."""


def encode(arrays: Mapping[str, Any]) -> list[bytes]:
    """Return the parts of a record's file, in order."""
    index = {}
    pieces = []
    offset = 0
    for key, value in arrays.items():
        array = np.asarray(value, order="C")
        own = _compressed(array)
        checks = [[len(piece), zlib.crc32(piece)] for piece in own]
        index[key] = [array.dtype.str, list(array.shape), offset, checks]
        pieces += own
        offset += sum(map(len, own))
    text = json.dumps(index, separators=(",", ":")).encode()
    return [_PREFACE.pack(len(text), zlib.crc32(text)), text, *pieces]


def _compressed(array: np.ndarray) -> list[bytes]:
    # Counts are small, so most of their bits are zero. Floats gain nothing from a shuffle.
    shuffle = blosc.NOSHUFFLE if array.dtype.kind == "f" else blosc.BITSHUFFLE
    flat = array.reshape(-1)
    step = _PIECE_BYTES // array.itemsize
    return [
        blosc.compress(flat[first : first + step], b"lz4", 3, shuffle)
        for first in range(0, len(flat), step)
    ]


def read(files: Files, path: str, keys: list[str] | None) -> dict[str, np.ndarray]:
    """Decode a file. The start of a remote one is remembered, so each later part is one request."""

    def recalling(span: tuple[int, int] | None) -> bytes | None:
        return _start(files.location, path) if span == (0, _FIRST_READ) else files.get(path, span)

    if keys is not None and is_url(files.location):
        with suppress(NotWholeError):
            return decode(recalling, keys)
        _start.cache_clear()  # it may have been written since
    return decode(partial(files.get, path), keys)


@lru_cache(maxsize=256)
def _start(location: str, path: str) -> bytes | None:
    return files_at(location).get(path, (0, _FIRST_READ))


def decode(fetch: Fetch, keys: Iterable[str] | None = None) -> dict[str, np.ndarray]:
    """Return all of a record's arrays, or some. The bytes between those are fetched too."""
    head = fetch(None if keys is None else (0, _FIRST_READ)) or b""

    def span(start: int, end: int) -> memoryview:
        found = memoryview(head)[start:end] if end <= len(head) else fetch((start, end))
        if found is None or len(found) != end - start:
            raise NotWholeError
        return memoryview(found)

    if len(head) < _PREFACE.size:
        raise NotWholeError
    length, checksum = _PREFACE.unpack_from(head)
    body = _PREFACE.size + length
    index = json.loads(bytes(_verified(span(_PREFACE.size, body), checksum)))
    wanted = index if keys is None else {key: index[key] for key in keys}
    first = min((offset for _, _, offset, _ in wanted.values()), default=0)
    ends = (offset + sum(size for size, _ in checks) for _, _, offset, checks in wanted.values())
    last = max(ends, default=0)
    content = span(body + first, body + last) if last > first else memoryview(b"")
    return {
        key: _expanded(content[offset - first :], dtype, shape, checks)
        for key, (dtype, shape, offset, checks) in wanted.items()
    }


def _expanded(content: memoryview, dtype: str, shape: list[int], checks: list[Any]) -> np.ndarray:
    array = np.empty(shape, dtype)
    flat = array.reshape(-1)
    step = _PIECE_BYTES // array.itemsize
    for number, (size, checksum) in enumerate(checks):
        blosc.decompress(_verified(content[:size], checksum), flat[number * step :][:step])
        content = content[size:]
    return array


def _verified(content: memoryview, checksum: int) -> memoryview:
    if zlib.crc32(content) != checksum:
        raise NotWholeError
    return content
