"""Random streams named by what they are for, so that order and retries cannot change them."""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from multigibbs.errors import whole_number

# SeedSequence's constants, which NumPy promises to keep: a hash's first key and its multiplier.
_HASH_IN = (0x43B0D7E5, 0x931E8875)
_HASH_OUT = (0x8B51F9DD, 0x58F38DED)
_MIXERS = (0xCA01F9DD, 0x4973F715)
_POOL = 4  # words


def stream(seed: int, purpose: str, *identity: int) -> np.random.Generator:
    """Return the generator of one ``purpose`` and ``identity``, such as a type and a replicate."""
    return np.random.default_rng(_sequence(seed, purpose, *identity))


def streams(seed: int, purpose: str, kind: int, numbers: range) -> Iterator[np.random.Generator]:
    """Yield ``stream(seed, purpose, kind, n)`` for each of some numbers.

    Seeding costs more than drawing a rare type. So the last step of NumPy's seeding, which mixes
    in the number, is taken for all the numbers together.
    """
    shared = _sequence(seed, purpose, kind)
    words = max(_POOL, -(-int(seed).bit_length() // 32)) + len(shared.spawn_key)
    hashed = _hashed(np.array(numbers, np.uint32)[:, None], _HASH_IN, _POOL * words, _POOL)
    pools = _MIXERS[0] * shared.pool - _MIXERS[1] * hashed
    pools ^= pools >> 16
    states = _hashed(np.tile(pools, 2), _HASH_OUT, 0, 2 * _POOL).astype("<u4").view("<u8")
    for state in states.astype(np.uint64):
        yield np.random.Generator(np.random.PCG64(_Ready(state)))  # type: ignore[arg-type]


class _Ready(ISeedSequence):
    """A generator's first state, already worked out."""

    def __init__(self, state: np.ndarray) -> None:
        self._state = state

    def generate_state(self, n_words: int, dtype: Any = np.uint64) -> np.ndarray:
        return self._state


def _sequence(seed: int, purpose: str, *identity: int) -> np.random.SeedSequence:
    key = (zlib.crc32(purpose.encode()), *(int(part) for part in identity))
    return np.random.SeedSequence(whole_number(seed, "seed"), spawn_key=key)


def _hashed(words: np.ndarray, constants: tuple[int, int], used: int, count: int) -> np.ndarray:
    """Hash ``count`` columns, each with the next key after so many ``used`` ones."""
    first, multiplier = constants
    keys = [first * pow(multiplier, used + n, 2**32) % 2**32 for n in range(count + 1)]
    hashed = (words ^ np.array(keys[:-1], np.uint32)) * np.array(keys[1:], np.uint32)
    return np.asarray(hashed ^ (hashed >> 16))
