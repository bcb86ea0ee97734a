"""Random numbers inside kernels, from a state of their own so that threads and seeds do not mix."""

import numpy as np
from numpy.typing import NDArray

from edpc.support.kernels import subkernel

RandomState = NDArray[np.uint64]

_STRIDE = np.uint64(0x9E3779B97F4A7C15)


def random_state(seed: int) -> RandomState:
    return np.array([seed % 2**64], np.uint64)


@subkernel
def random_word(state: RandomState) -> np.uint64:
    """The next 64 bits of SplitMix64."""
    state[0] += _STRIDE
    return _mixed(state[0])


@subkernel
def word_at(stream: int, place: int) -> np.uint64:
    """One word of the stream that starts from the state `stream`, with no need for those before it."""
    return _mixed(np.uint64(stream) + np.uint64(place + 1) * _STRIDE)


@subkernel
def scrambled(number: int) -> int:
    """A number below 2³¹ that looks random, and is always the same for `number`."""
    return np.int64(_mixed(np.uint64(number)) >> np.uint64(33))  # type: ignore[return-value]


@subkernel
def _mixed(word: np.uint64) -> np.uint64:
    """SplitMix64's finalizer, in which each bit of the word changes about half of the result."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@subkernel
def below(state: RandomState, bound: int) -> int:
    """A whole number from 0 to just under `bound`, which is less than 2³¹."""
    return (np.int64(random_word(state) >> np.uint64(32)) * bound) >> 32  # type: ignore[return-value]
