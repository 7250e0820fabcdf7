"""The numbers and strings of an R stream, which is written in binary or as lines of text."""

import struct

import numpy as np

NA_INTEGER = -(2**31)
NA_REAL_BITS = 0x7FF00000000007A2
_LATIN_1 = 1 << 14
_UTF_8 = 1 << 15
_CUT_SHORT = "it ends too soon"

Text = str | bytes | None  # bytes are in the file's own encoding, and None is NA


class Binary:
    """Values as `save` and `saveRDS` write them by default."""

    def __init__(self, stream: bytes, start: int, byte_order: str) -> None:
        self._stream = stream
        self._place = start
        self._byte_order = byte_order
        self._one_integer = struct.Struct(f"{byte_order}i")
        self._two_integers = struct.Struct(f"{byte_order}ii")

    def integer(self) -> int:
        """Read one integer."""
        return int(self._one_integer.unpack_from(self._stream, self._pass(4))[0])

    def integers(self, count: int) -> np.ndarray:
        """Read integers, of which `NA_INTEGER` is missing."""
        return self._array("i4", count)

    def reals(self, count: int) -> np.ndarray:
        """Read real numbers, bit for bit."""
        return self._array("f8", count)

    def string(self, length: int) -> bytes:
        """Read the bytes of one string."""
        start = self._pass(length)
        return self._stream[start : start + length]

    def skip_raw(self, count: int) -> None:
        """Pass over a raw vector."""
        self._pass(count)

    def texts(self, count: int) -> list[Text]:
        """Read strings with their flags. A column has few distinct ones, each decoded once."""
        stream = self._stream
        place = self._place
        texts = []
        seen: dict[bytes, Text] = {}
        for _ in range(count):
            if place + 8 > len(stream):
                raise ValueError(_CUT_SHORT)
            flags, length = self._two_integers.unpack_from(stream, place)
            record = stream[place : place + 8 + max(length, 0)]
            if record not in seen:
                seen[record] = None if length < 0 else _decoded(record[8:], flags)
            texts.append(seen[record])
            place += 8 + max(length, 0)
        self._pass(place - self._place)
        return texts

    def _array(self, kind: str, count: int) -> np.ndarray:
        stored = np.dtype(self._byte_order + kind)
        start = self._pass(count * stored.itemsize)
        return np.frombuffer(self._stream, stored, count, start).astype(kind)

    def _pass(self, size: int) -> int:
        """Move on by some bytes, and return where they start."""
        start = self._place
        if not 0 <= size <= len(self._stream) - start:
            raise ValueError(_CUT_SHORT)
        self._place += size
        return start


class Lines:
    """Values as they are written with ``ascii = TRUE``, one to a line. See `Binary`."""

    def __init__(self, lines: list[bytes]) -> None:
        self._lines = lines
        self._place = 0

    def integer(self) -> int:
        """Read one integer."""
        return int(self._take(1)[0])

    def integers(self, count: int) -> np.ndarray:
        """Read integers, of which `NA_INTEGER` is missing."""
        lines = self._take(count)
        return np.array([NA_INTEGER if line == b"NA" else int(line) for line in lines], np.int32)

    def reals(self, count: int) -> np.ndarray:
        """Read real numbers, which are decimal or hexadecimal."""
        lines = self._take(count)
        values = np.empty(count)
        for place, line in enumerate(lines):
            if line == b"NA":
                values.view(np.int64)[place] = NA_REAL_BITS
            else:
                values[place] = float.fromhex(line.decode()) if b"x" in line else float(line)
        return values

    def string(self, length: int) -> bytes:
        """Read the bytes of one string, which has the escapes of C."""
        parts = self._take(1)[0].split(b"\\\\")
        known_to_python = b"\\\\".join(part.replace(b"\\?", b"?") for part in parts)
        return known_to_python.decode("unicode_escape").encode("latin-1")

    def skip_raw(self, count: int) -> None:
        """Pass over a raw vector."""
        self._take(count)

    def texts(self, count: int) -> list[Text]:
        """Read strings with their flags."""
        texts = []
        for _ in range(count):
            flags = self.integer()
            length = self.integer()
            texts.append(None if length < 0 else _decoded(self.string(length), flags))
        return texts

    def _take(self, count: int) -> list[bytes]:
        lines = self._lines[self._place : self._place + count]
        if len(lines) != count:
            raise ValueError(_CUT_SHORT)
        self._place += count
        return lines


def opened(stream: bytes) -> tuple[Binary | Lines, str | None]:
    """Return what follows the header of an .rds file or a workspace, and its declared encoding."""
    start = stream.find(b"\n") + 1 if stream.startswith(b"RD") else 0
    form = stream[start : start + 2]
    values: Binary | Lines
    if form in (b"A\n", b"A\r"):
        values = Lines(stream[start:].splitlines()[1:])
    elif form in (b"X\n", b"B\n"):
        is_big_endian = stream[start + 2 : start + 3] == b"\0"  # the version comes first
        values = Binary(stream, start + 2, ">" if is_big_endian else "<")
    else:
        raise ValueError("it does not start as R's files do")
    version = values.integers(3)[0]
    if version not in (2, 3):
        raise ValueError(f"version {version} of R's format is not known")
    encoding = values.string(values.integer()).decode() if version == 3 else None
    return values, encoding


def _decoded(content: bytes, flags: int) -> Text:
    """A string's own mark comes before the file's. R reads Latin-1 as Windows-1252."""
    if flags & _UTF_8 or content.isascii():
        return content.decode("utf-8", "replace")
    return content.decode("cp1252", "replace") if flags & _LATIN_1 else content
