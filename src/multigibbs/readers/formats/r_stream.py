"""R's serialised objects, as a tree that keeps their classes and decodes their text rightly."""

import struct
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from rdata import parser
from rdata.parser import CharFlags, RObject, RObjectType
from rdata.parser._parser import DEFAULT_ALTREP_MAP, parse_r_object_info
from rdata.parser._xdr import ParserXDR

from multigibbs.readers.formats.encodings import decode_all
from multigibbs.readers.tables.encoding_guess import Guess

_TWO_INTEGERS = struct.Struct(">ii")
_NUMBERS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL)
_NO_ENCODING = ("", "unknown", "ansi_x3.4-1968", "us-ascii", "ascii")


@dataclass
class Node:
    """An R object: an array, a list of nodes, or None for what holds no data."""

    value: Any
    attributes: dict[str, "Node"] = field(default_factory=dict)
    is_s4: bool = False

    def texts(self, attribute: str) -> list[str]:
        """Return an attribute's strings, or none."""
        found = self.attributes.get(attribute)
        return [] if found is None or found.value is None else [str(each) for each in found.value]

    @property
    def classes(self) -> list[str]:
        """The object's classes, most specific first."""
        return self.texts("class")

    def items(self) -> list[tuple[str, "Node"]]:
        """Return a list's members, each with its name or else its number."""
        members = self.value if isinstance(self.value, list) else []
        names = self.texts("names") or [""] * len(members)
        return [(names[n] or str(n + 1), member) for n, member in enumerate(members)]

    def __getitem__(self, name: str) -> "Node":
        return dict(self.items()).get(name, Node(None))

    def array(self) -> np.ndarray:
        """Return the values in their shape, with NaN for gaps and labels for a factor."""
        values = self.value
        if "levels" in self.attributes:
            values = np.array([None, *self.texts("levels")], object)[np.ma.filled(values, 0)]
        elif np.ma.is_masked(values):
            values = values.astype(np.float64).filled(np.nan)
        elif values.dtype.kind == "f":  # R's NA is a NaN that makes arithmetic warn
            values = np.where(np.isnan(values), np.nan, values)
        shape = self.attributes["dim"].value if "dim" in self.attributes else -1
        return np.asarray(values).reshape(shape, order="F")

    def column(self) -> Any:
        """Return a vector as a data frame's column."""
        values = self.value
        if "levels" in self.attributes:
            return pd.Categorical(self.array())
        if values.dtype.kind in "bi":
            kind = pd.arrays.BooleanArray if values.dtype.kind == "b" else pd.arrays.IntegerArray
            return kind(np.ma.getdata(values), np.ma.getmaskarray(values))
        return self.array().ravel(order="F")


def unserialise(stream: bytes, name: str, encoding: str | None) -> tuple[Node, Guess | None]:
    """Return a file's object, or a list of its named objects, and any guess at its encoding."""
    start = 5 if stream.startswith(b"RDX") else 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the file's suffix, which it is not told
        if stream[start : start + 2] == b"X\n":
            parsed = _QuickParser(stream, start + 2).parse_all()
        else:
            parsed = parser.parse_data(stream)
    native = {char.value for char in _chars(parsed.object) if _marked_encoding(char) is None}
    declared = _usable(parsed.extra.encoding, native)
    texts, guess = decode_all(native, name, declared or encoding)
    return _Converter(texts).node(parsed.object), guess


class _QuickParser(ParserXDR):
    """The library's parser, which makes an object of every string, here of each distinct one."""

    def __init__(self, stream: bytes, start: int) -> None:
        self.stream = stream[start:]
        super().__init__(
            memoryview(self.stream), expand_altrep=True, altrep_constructor_dict=DEFAULT_ALTREP_MAP
        )

    def parse_int(self) -> int:
        return int(struct.unpack(">i", self.file.read(4))[0])

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: int | None = None
    ) -> RObject:
        kind = self.stream[self.file.tell() + 3]
        if info_int is not None or kind not in (RObjectType.STR.value, RObjectType.RAW.value):
            return super().parse_R_object(reference_list, bytecode_rep_list, info_int)
        info = parse_r_object_info(self.parse_int())
        length = self.parse_int()
        value = self._strings(length) if info.type is RObjectType.STR else self.file.read(length)
        references = [] if reference_list is None else reference_list
        attributes = self.parse_R_object(references, bytecode_rep_list) if info.attributes else None
        return RObject(info, value, attributes)

    def _strings(self, count: int) -> list[RObject]:
        stream = self.stream
        place = self.file.tell()
        strings = []
        seen: dict[bytes, RObject] = {}
        for _ in range(count):
            flags, length = _TWO_INTEGERS.unpack_from(stream, place)
            record = stream[place : place + 8 + max(length, 0)]
            if (char := seen.get(record)) is None:
                text = record[8:] if length >= 0 else None
                char = seen[record] = RObject(_info(flags), text, None)
            strings.append(char)
            place += len(record)
        self.file.seek(place)
        return strings


_info = lru_cache(maxsize=64)(parse_r_object_info)


def _pairs(pairlist: RObject | None) -> Iterator[tuple[RObject | None, RObject]]:
    while pairlist is not None and pairlist.info.type is RObjectType.LIST:
        tag = pairlist.tag and (pairlist.tag.referenced_object or pairlist.tag)
        yield tag and tag.value, pairlist.value[0]
        pairlist = pairlist.value[1]


def _chars(thing: RObject) -> Iterator[RObject]:
    """Yield the strings with more than ASCII in an object, its members and their names."""
    kind = thing.info.type
    inner = [part for pair in (*_pairs(thing), *_pairs(thing.attributes)) for part in pair if part]
    if kind in (RObjectType.STR, RObjectType.VEC):
        inner += {id(each): each for each in thing.value}.values()
    for each in inner:
        if each.info.type is not RObjectType.CHAR:
            yield from _chars(each)
        elif each.value and not each.value.isascii():
            yield each


def _marked_encoding(char: RObject) -> str | None:
    """A string's own mark comes before the file's. R reads Latin-1 as Windows-1252."""
    if char.info.gp & CharFlags.UTF8:
        return "utf-8"
    return "cp1252" if char.info.gp & CharFlags.LATIN1 else None


def _usable(declared: str | None, texts: set[bytes]) -> str | None:
    """Return the encoding that a file declares, if it says something and its text agrees."""
    if (declared or "").lower() in _NO_ENCODING:
        return None
    try:
        b"\n".join([b"", *texts]).decode(str(declared))
    except (LookupError, UnicodeError):
        return None
    return declared


@dataclass
class _Converter:
    native: dict[bytes, str]

    def node(self, thing: RObject) -> Node:
        kind = thing.info.type
        value = None
        attributes = {
            self.text(tag) or "": self.node(each) for tag, each in _pairs(thing.attributes)
        }
        if kind in _NUMBERS:
            value = thing.value
        elif kind is RObjectType.STR:
            value = np.array([self.text(char) for char in thing.value], object)
        elif kind is RObjectType.VEC:
            value = [self.node(each) for each in thing.value]
        elif kind is RObjectType.LIST:
            value = [self.node(each) for _, each in _pairs(thing)]
            attributes["names"] = Node([self.text(tag) or "" for tag, _ in _pairs(thing)])
        return Node(value, attributes, kind is RObjectType.S4)

    def text(self, char: RObject | None) -> str | None:
        if char is None or char.value is None:
            return None
        if char.value.isascii():
            return str(char.value.decode())
        marked = _marked_encoding(char)
        return str(char.value.decode(marked, "replace") if marked else self.native[char.value])
