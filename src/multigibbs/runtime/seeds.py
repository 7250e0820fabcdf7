"""Random streams named by what they are for, so that order and retries cannot change them."""

import zlib

import numpy as np

from multigibbs.errors import whole_number


def stream(seed: int, purpose: str, *identity: int) -> np.random.Generator:
    """Return the generator of one ``purpose`` and ``identity``, such as a type and a replicate."""
    key = (zlib.crc32(purpose.encode()), *(int(part) for part in identity))
    return np.random.default_rng(np.random.SeedSequence(whole_number(seed, "seed"), spawn_key=key))
