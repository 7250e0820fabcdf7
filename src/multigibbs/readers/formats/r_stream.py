"""R's serialised objects, read into a tree. Functions and environments are passed over."""

from collections.abc import Generator, Iterator
from enum import IntEnum
from typing import Any

import numpy as np

from multigibbs.readers.formats.encodings import decode_all
from multigibbs.readers.formats.r_compact import expanded
from multigibbs.readers.formats.r_objects import Node
from multigibbs.readers.formats.r_values import NA_INTEGER, Binary, Lines, opened
from multigibbs.readers.tables.encoding_guess import Guess


class _Kind(IntEnum):
    """The lowest byte of the flags that start an object."""

    SYMBOL = 1
    PAIRLIST = 2
    FUNCTION = 3
    ENVIRONMENT = 4
    PROMISE = 5
    CALL = 6
    SPECIAL = 7
    BUILTIN = 8
    STRING = 9
    LOGICAL = 10
    INTEGER = 13
    REAL = 14
    COMPLEX = 15
    TEXT = 16
    DOTS = 17
    LIST = 19
    EXPRESSION = 20
    BYTECODE = 21
    POINTER = 22
    WEAK_REFERENCE = 23
    RAW = 24
    S4 = 25
    COMPACT = 238
    PAIRLIST_WITH_ATTRIBUTES = 239
    CALL_WITH_ATTRIBUTES = 240
    BASE_ENVIRONMENT = 241
    EMPTY_ENVIRONMENT = 242
    REPEATED_CALL = 243
    FIRST_OF_REPEATED_CALL = 244
    PERSISTENT = 247
    PACKAGE = 248
    NAMESPACE = 249
    BASE_NAMESPACE = 250
    MISSING_ARGUMENT = 251
    UNBOUND = 252
    GLOBAL_ENVIRONMENT = 253
    NULL = 254
    REFERENCE = 255


_CHAINED = {_Kind.PAIRLIST, _Kind.FUNCTION, _Kind.PROMISE, _Kind.CALL, _Kind.DOTS}
_KNOWN_BY_NAME = {_Kind.PERSISTENT, _Kind.PACKAGE, _Kind.NAMESPACE}
_WITHOUT_CONTENT = {
    _Kind.BASE_ENVIRONMENT,
    _Kind.EMPTY_ENVIRONMENT,
    _Kind.BASE_NAMESPACE,
    _Kind.MISSING_ARGUMENT,
    _Kind.UNBOUND,
    _Kind.GLOBAL_ENVIRONMENT,
    _Kind.NULL,
}
_KIND_BITS = 0xFF
_HAS_ATTRIBUTES = 1 << 9
_HAS_NAME = 1 << 10
_NO_ENCODING = ("", "unknown", "ansi_x3.4-1968", "us-ascii", "ascii")

# Objects nest deeper than Python's calls may, as in a formula of a thousand terms. So a step
# yields the step that it would have called, and `_run` sends back the result.
Step = Generator[Any, Any, Any]


def unserialise(stream: bytes, name: str, encoding: str | None) -> tuple[Node, Guess | None]:
    """Return a file's object, or a list of its named objects, and any guess at its encoding."""
    values, declared = opened(stream)
    top = _run(_Parser(values).next_object())
    vectors = list(_undecoded_vectors(top))
    native = {text for vector in vectors for text in vector if isinstance(text, bytes)}
    texts, guess = decode_all(native, name, _usable(declared, native) or encoding)
    for vector in vectors:
        vector[:] = [texts.get(text, text) for text in vector]
    return top, guess


def _run(first: Step) -> Any:
    waiting = [first]
    result = None
    while waiting:
        try:
            waiting.append(waiting[-1].send(result))
            result = None
        except StopIteration as finished:
            waiting.pop()
            result = finished.value
    return result


class _Parser:
    def __init__(self, values: Binary | Lines) -> None:
        self.values = values
        self.referable: list[Node] = []  # what is written once, and after that by its number

    def next_object(self) -> Step:
        return self._object(self.values.integer())

    def _object(self, flags: int) -> Step:
        kind = flags & _KIND_BITS
        if kind in _WITHOUT_CONTENT:
            return Node(None)
        if kind == _Kind.REFERENCE:
            return self.referable[(flags >> 8 or self.values.integer()) - 1]
        if kind == _Kind.SYMBOL:
            return self._remembered(Node(np.array(self.values.texts(1), object)))
        if kind in _CHAINED:
            chain = yield self._chain(flags)
            return chain if kind == _Kind.PAIRLIST else Node(None)
        if kind == _Kind.COMPACT:
            about, state, attributes = yield self._objects(3)
            return Node(expanded(about.value[0].value[0], state), _by_name(attributes))
        if kind == _Kind.LIST:
            node = Node((yield self._objects(self._length())))
        elif kind in (_Kind.LOGICAL, _Kind.INTEGER, _Kind.REAL, _Kind.TEXT):
            node = Node(self._vector(kind))
        else:
            yield self._pass_over(_Kind(kind))
            node = Node(None, is_s4=kind == _Kind.S4)
        if flags & _HAS_ATTRIBUTES:
            node.attributes = _by_name((yield self.next_object()))
        return node

    def _objects(self, count: int) -> Step:
        found = []
        for _ in range(count):
            found.append((yield self.next_object()))
        return found

    def _remembered(self, node: Node) -> Node:
        self.referable.append(node)
        return node

    def _length(self) -> int:
        length = self.values.integer()
        if length < 0:
            raise ValueError("it has a vector of more than two billion values")
        return length

    def _vector(self, kind: int) -> np.ndarray:
        length = self._length()
        if kind == _Kind.TEXT:
            return np.array(self.values.texts(length), object)
        if kind == _Kind.REAL:
            return self.values.reals(length)
        integers = self.values.integers(length)
        is_na = integers == NA_INTEGER
        values = integers != 0 if kind == _Kind.LOGICAL else integers
        return np.ma.masked_array(values, is_na) if is_na.any() else values

    def _chain(self, flags: int) -> Step:
        """Read linked cells as a list. Where the last link is not NULL, it is a member too."""
        members = []
        names = []
        attributes: dict[str, Node] = {}
        while flags & _KIND_BITS in _CHAINED:
            if flags & _HAS_ATTRIBUTES:
                attributes = _by_name((yield self.next_object())) | attributes
            name = (yield self.next_object()) if flags & _HAS_NAME else Node(None)
            names.append(name.value[0] if isinstance(name.value, np.ndarray) else "")
            members.append((yield self.next_object()))
            flags = self.values.integer()
        if flags != _Kind.NULL:
            names.append("")
            members.append((yield self._object(flags)))
        return Node(members, attributes | {"names": Node(np.array(names, object))})

    def _pass_over(self, kind: _Kind) -> Step:
        """Move past what holds no table, keeping count of what later objects may refer to."""
        values = self.values
        if kind in (_Kind.ENVIRONMENT, _Kind.POINTER, _Kind.WEAK_REFERENCE, *_KNOWN_BY_NAME):
            self._remembered(Node(None))
        if kind == _Kind.ENVIRONMENT:
            values.integer()  # whether it is locked
            yield self._objects(4)
        elif kind == _Kind.POINTER:
            yield self._objects(2)
        elif kind in _KNOWN_BY_NAME:
            values.integer()  # always 0
            values.texts(self._length())
        elif kind in (_Kind.SPECIAL, _Kind.BUILTIN):
            values.string(self._length())
        elif kind == _Kind.STRING:
            if (length := values.integer()) >= 0:  # NA has none
                values.string(length)
        elif kind == _Kind.COMPLEX:
            values.reals(2 * self._length())
        elif kind == _Kind.RAW:
            values.skip_raw(self._length())
        elif kind == _Kind.EXPRESSION:
            yield self._objects(self._length())
        elif kind == _Kind.BYTECODE:
            values.integer()  # how many calls are repeated
            yield self._pass_over_bytecode()

    def _pass_over_bytecode(self) -> Step:
        yield self.next_object()  # the instructions
        for _ in range(self._length()):
            yield self._pass_over_constant()

    def _pass_over_constant(self) -> Step:
        """In bytecode each constant follows its kind, and calls have a layout of their own."""
        kind = self.values.integer()
        if kind == _Kind.FIRST_OF_REPEATED_CALL:
            self.values.integer()  # its number
            kind = self.values.integer()
        has_attributes = kind in (_Kind.CALL_WITH_ATTRIBUTES, _Kind.PAIRLIST_WITH_ATTRIBUTES)
        if kind == _Kind.REPEATED_CALL:
            self.values.integer()
        elif kind == _Kind.BYTECODE:
            yield self._pass_over_bytecode()
        elif has_attributes or kind in (_Kind.CALL, _Kind.PAIRLIST):
            yield self._objects(2 if has_attributes else 1)  # the last is the cell's name
            yield self._pass_over_constant()  # its member
            yield self._pass_over_constant()  # the next cell
        else:
            yield self.next_object()


def _by_name(attributes: Node) -> dict[str, Node]:
    return dict(zip(attributes.texts("names"), attributes.value or [], strict=True))


def _undecoded_vectors(top: Node) -> Iterator[np.ndarray]:
    """Yield the vectors of text, names among them, that hold strings in the file's encoding."""
    waiting = [top]
    while waiting:
        node = waiting.pop()
        waiting += node.attributes.values()
        if isinstance(node.value, list):
            waiting += node.value
        elif node.is_text and bytes in map(type, node.value):
            yield node.value


def _usable(declared: str | None, texts: set[bytes]) -> str | None:
    """Return the encoding that a file declares, if it says something and its text agrees."""
    if (declared or "").lower() in _NO_ENCODING:
        return None
    try:
        b"\n".join([b"", *texts]).decode(str(declared))
    except (LookupError, UnicodeError):
        return None
    return declared
