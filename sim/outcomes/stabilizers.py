"""What is certain of a quantum state: generators of its stabilizer group, for many shots that differ only in signs.

There may be fewer generators than qubits, so an unknown input needs none. They are kept in reduced echelon form, in
which each has a pivot column that no other has, and so no destabilizers are needed to tell what they determine.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.support.bits import count_bits, lowest_bit
from edpc.support.kernels import inlined, subkernel

MOST_GENERATORS = 2048  # further ones are forgotten, which bounds the time of each operation
OPERAND = 0  # the row of the Pauli product that is being measured, applied or rotated about
NO_SHOT, ONE, ALL_SHOTS = np.uint64(0), np.uint64(1), np.uint64(2**64 - 1)
_X_COLUMNS = np.uint64(0x5555555555555555)


class Stabilizers(NamedTuple):
    """Rows 1 to `size[0]` are the generators. Qubit q has its X in column 2q and its Z in the next; Y is both."""

    words: NDArray[np.uint64]  # by 64 columns, then by row
    sign: NDArray[np.uint64]  # for each row, words with a bit for each shot: whether it is negative
    pivot: NDArray[np.int64]
    size: NDArray[np.int64]
    clashes: NDArray[np.int64]  # room for a list of rows
    support: NDArray[np.int64]  # and of words


def no_stabilizers(qubits: int, shot_words: int) -> Stabilizers:
    """Those of the maximally mixed state."""
    rows, width = min(qubits, MOST_GENERATORS) + 1, qubits // 32 + 1
    words, sign = np.zeros((width, rows), np.uint64), np.zeros((rows, shot_words), np.uint64)
    return Stabilizers._make([words, sign, *(np.zeros(length, np.int64) for length in (rows, 1, rows, width))])


@inlined
def clear_operand(state: Stabilizers) -> None:
    """Make it the identity, with no sign."""
    for word in range(len(state.words)):
        state.words[word, OPERAND] = NO_SHOT
    for word in range(state.sign.shape[1]):
        state.sign[OPERAND, word] = NO_SHOT


@inlined
def add_factor(state: Stabilizers, qubit: int, pauli: int) -> None:
    """Give the operand a Pauli on one more qubit."""
    state.words[qubit >> 5, OPERAND] |= np.uint64(pauli) << np.uint64(2 * (qubit & 31))


@subkernel
def apply_pauli(state: Stabilizers) -> None:
    """Apply the operand in the shots of its sign."""
    for place in range(_find_clashes(state)):
        _flip(state, state.clashes[place], OPERAND, NO_SHOT)


@subkernel
def apply_hadamard(state: Stabilizers, qubit: int) -> None:
    """Exchange the qubit's two columns."""
    words, sign, pivot = state.words, state.sign, state.pivot
    word, both = qubit >> 5, np.uint64(3) << np.uint64(2 * (qubit & 31))
    for row in range(1, state.size[0] + 1):
        pauli = words[word, row] & both
        if pauli == both:
            for shots in range(sign.shape[1]):
                sign[row, shots] ^= ALL_SHOTS
        elif pauli:
            words[word, row] ^= both
        if pivot[row] >> 1 == qubit:
            pivot[row] ^= 1


@subkernel
def rotate(state: Stabilizers, quarter_turns: int) -> None:
    """Rotate about the operand by an odd number of quarter turns."""
    row = _isolate(state)
    if row:
        _multiply(state, row, OPERAND, quarter_turns)
        _copy(state, row, OPERAND)
        _remove(state, row)
        is_certain(state)
        learn(state)


@subkernel
def dephase(state: Stabilizers) -> None:
    """Keep what commutes with the operand: all that is still certain after measuring it, or any rotation about it."""
    row = _isolate(state)
    if row:
        _remove(state, row)


@subkernel
def is_certain(state: Stabilizers) -> bool:
    """Whether the generators, with which the operand must commute, determine it. Its sign is then its value."""
    words, pivot = state.words, state.pivot
    for row in range(1, state.size[0] + 1):
        if _has(words, OPERAND, pivot[row]):
            _multiply(state, OPERAND, row, 0)
    return _first_column(state) < 0


@subkernel
def learn(state: Stabilizers) -> None:
    """Make a generator of an operand that `is_certain` has found not to be."""
    words, last, column = state.words, state.size[0] + 1, _first_column(state)
    if last < len(state.sign):
        for row in range(1, last):
            if _has(words, row, column):
                _multiply(state, row, OPERAND, 0)
        _copy(state, OPERAND, last)
        state.pivot[last], state.size[0] = column, last


@inlined
def _isolate(state: Stabilizers) -> int:
    """Leave at most one generator that anticommutes with the operand. Returns its row, or 0."""
    clashes, found = state.clashes, 0
    for place in range(_find_clashes(state) - 1, -1, -1):
        if found:
            _multiply(state, clashes[place], found, 0)
        else:
            found = clashes[place]
    return found


@inlined
def _find_clashes(state: Stabilizers) -> int:
    """List in `clashes` the generators that anticommute with the operand, and return how many they are."""
    words, clashes, support, used, found = state.words, state.clashes, state.support, 0, 0
    for word in range(len(words)):
        support[used] = word
        used += words[word, OPERAND] != NO_SHOT
    first = words[support[0]] if used else words[0]
    exchanged = _exchanged(first[OPERAND])
    for row in range(1, state.size[0] + 1):
        overlap = first[row] & exchanged
        for place in range(1, used):
            overlap ^= words[support[place], row] & _exchanged(words[support[place], OPERAND])
        clashes[found] = row
        found += count_bits(overlap) & 1
    return found


@inlined
def _exchanged(word: np.uint64) -> np.uint64:
    """With X for Z and Z for X."""
    return (word & _X_COLUMNS) << ONE | (word >> ONE) & _X_COLUMNS


@inlined
def _multiply(state: Stabilizers, row: int, by: int, power: int) -> None:
    """Multiply `row` from the right by another, and by this power of i, which must make it Hermitian."""
    words = state.words
    for word in range(len(words)):
        right = words[word, by]
        if right:
            left = words[word, row]
            words[word, row] = product = left ^ right
            power += _count_ys(left) + _count_ys(right) - _count_ys(product)
            power += 2 * count_bits(left >> ONE & right & _X_COLUMNS)
    _flip(state, row, by, ALL_SHOTS if power & 2 else NO_SHOT)


@inlined
def _flip(state: Stabilizers, row: int, by: int, also: np.uint64) -> None:
    """Flip the sign of `row` in the shots in which `by` is negative, and in those of `also`."""
    sign = state.sign
    for word in range(sign.shape[1]):
        sign[row, word] ^= sign[by, word] ^ also


@inlined
def _count_ys(word: np.uint64) -> int:
    """How many qubits of the word have both columns set."""
    return count_bits(word & word >> ONE & _X_COLUMNS)


@inlined
def _has(words: NDArray[np.uint64], row: int, column: int) -> bool:
    """Whether that column of the row is set."""
    return words[column >> 6, row] >> np.uint64(column & 63) & ONE == ONE


@inlined
def _first_column(state: Stabilizers) -> int:
    """Of the operand, or -1 if it is the identity."""
    for word in range(len(state.words)):
        if state.words[word, OPERAND]:
            return 64 * word + lowest_bit(state.words[word, OPERAND])
    return -1


@inlined
def _copy(state: Stabilizers, source: int, row: int) -> None:
    """Overwrite `row`."""
    words, sign, pivot = state.words, state.sign, state.pivot
    for word in range(len(words)):
        words[word, row] = words[word, source]
    for word in range(sign.shape[1]):
        sign[row, word] = sign[source, word]
    pivot[row] = pivot[source]


@inlined
def _remove(state: Stabilizers, row: int) -> None:
    """Drop a generator. The last takes its row."""
    _copy(state, state.size[0], row)
    state.size[0] -= 1
