"""Digests of data, by which a store knows its run."""

import hashlib
import json
from typing import Any

import numpy as np


def fingerprint(*arrays: Any) -> str:
    """Digest arrays, to tell whether a store was made from the same data."""
    digest = hashlib.sha256()
    for array in map(np.asarray, arrays):
        digest.update(str(array.shape).encode())
        is_text = array.dtype.kind in "OUT"
        digest.update(
            json.dumps(array.tolist()).encode() if is_text else array.ravel().view("u1").data
        )
    return digest.hexdigest()[:16]
