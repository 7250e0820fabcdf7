"""Tables laid out as other people's are, and R objects written byte by byte."""

import struct

import numpy as np
import pandas as pd


def stand(seed=0, count=240, side=100):
    """Return uniform trees of three species, with columns x, y and sp."""
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, side, (2, count)).round(2)
    return pd.DataFrame({"x": x, "y": y, "sp": rng.choice(["fir", "oak", "pine"], count)})


def assert_same_points(pattern, table):
    """The pattern has the table's x, y and sp, in order."""
    np.testing.assert_allclose(np.column_stack([pattern.x, pattern.y]), table[["x", "y"]], 0, 1e-6)
    assert pattern.types.tolist() == table["sp"].tolist()


class R:
    """A value with R attributes. Lists, dicts, text and arrays stand for themselves."""

    def __init__(self, value, kind=None, **attributes):
        self.value, self.attributes = value, attributes | ({"class": kind} if kind else {})


def factor(labels):
    codes, levels = pd.factorize(np.ravel(labels, order="F"), sort=True)
    shape = {"dim": np.array(np.shape(labels))} if np.ndim(labels) == 2 else {}
    return R(np.where(codes < 0, -(2**31), codes + 1), "factor", levels=list(levels), **shape)


def data_frame(table, kind=("data.frame",), **more):
    columns = {name: np.asarray(table[name]) for name in table} | more.pop("columns", {})
    return R(columns, list(kind), **{"row.names": np.array([-(2**31), -len(table)])}, **more)


def write_r(path, objects, declared="UTF-8", encoding=None):
    """Write an .rds of one object, or an .rda of a dict of them, in version 3 of R's format."""
    writer = _Writer(encoding or declared)
    head = b"X\n" + _integers(3, 0x40200, 0x30500, len(declared)) + declared.encode()
    is_rds = path.suffix == ".rds"
    path.write_bytes(
        head + writer.any(objects) if is_rds else b"RDX3\n" + head + writer.pairs(objects)
    )
    return path


def _integers(*values):
    return struct.pack(f">{len(values)}i", *values)


class _Writer:
    def __init__(self, encoding):
        self.encoding = encoding

    def text(self, text):
        if text is None:
            return _integers(9, -1)
        content = text.encode(self.encoding)
        return _integers(9 | text.isascii() << 18, len(content)) + content

    def pairs(self, named):
        cells = (_integers(0x402, 1) + self.text(n) + self.any(each) for n, each in named.items())
        return b"".join(cells) + _integers(254)

    def any(self, thing):
        value, attributes = (thing.value, thing.attributes) if isinstance(thing, R) else (thing, {})
        if isinstance(value, dict):
            value, attributes = list(value.values()), {"names": np.array(list(value)), **attributes}
            kind, body = 19, _integers(len(value)) + b"".join(map(self.any, value))
        elif value is None:
            kind, body = 25, b""  # an S4 object, whose slots are its attributes
        elif isinstance(value, bytes):
            kind, body = 24, _integers(len(value)) + value
        elif isinstance(value, list) and isinstance(value[0], R | dict | list | np.ndarray):
            kind, body = 19, _integers(len(value)) + b"".join(map(self.any, value))
        else:
            if np.ndim(value) == 2:
                attributes = {"dim": np.array(np.shape(value)), **attributes}
            kind, body = self.vector(np.ravel(value, order="F"))
        flags = kind | ("class" in attributes) << 8 | bool(attributes) << 9
        return _integers(flags) + body + (self.pairs(attributes) if attributes else b"")

    def vector(self, values):
        length = _integers(len(values))
        if values.dtype.kind in "OU":
            return 16, length + b"".join(map(self.text, values.tolist()))
        if values.dtype.kind == "f":
            return 14, length + values.astype(">f8").tobytes()
        return 10 if values.dtype.kind == "b" else 13, length + values.astype(">i4").tobytes()
