"""Pseudo-random numbers for kernels. The state is an array, so a search owns its stream."""

from functools import lru_cache

import numpy as np

from fair_mapf_env.support.jit import leaf

_MASK = 2**32 - 1


def stream_for(seed: int) -> np.ndarray:
    """The state [1] that `draw` reads and advances."""
    return np.array([_first_state(seed)])


@lru_cache
def _first_state(seed: int) -> int:
    return int(np.random.default_rng(seed).integers(1, _MASK))


@leaf
def scramble(number: int) -> int:
    """32 bits that look unrelated to those of any other `number` below 2**32."""
    for _ in range(2):
        number = ((number ^ number >> 16) * 0x45D9F3B) & _MASK
    return number ^ number >> 16


@leaf
def draw(stream: np.ndarray, below: int) -> int:
    """A number from 0 up to `below`, which is at most 2**31."""
    stream[0] = (stream[0] + 0x9E3779B9) & _MASK
    return (scramble(int(stream[0])) * int(below)) >> 32
