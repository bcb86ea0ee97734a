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
    clashes: NDArray[np.uint64]  # for each row, a word of odd parity if it anticommutes with the operand
    size: NDArray[np.int64]


def no_stabilizers(qubits: int, shot_words: int) -> Stabilizers:
    """Those of the maximally mixed state."""
    rows = min(qubits, MOST_GENERATORS) + 1
    words, sign, clashes = (
        np.zeros(shape, np.uint64) for shape in ((qubits // 32 + 1, rows), (rows, shot_words), rows)
    )
    return Stabilizers(words, sign, np.zeros(rows, np.int64), clashes, np.zeros(1, np.int64))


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
    _find_clashes(state)
    for row in range(1, state.size[0] + 1):
        if count_bits(state.clashes[row]) & 1:
            _flip(state, row, OPERAND, NO_SHOT)


@subkernel
def apply_hadamard(state: Stabilizers, qubit: int) -> None:
    """Exchange the qubit's two columns."""
    word, both = qubit >> 5, np.uint64(3) << np.uint64(2 * (qubit & 31))
    for row in range(1, state.size[0] + 1):
        pauli = state.words[word, row] & both
        if pauli == both:
            for shots in range(state.sign.shape[1]):
                state.sign[row, shots] ^= ALL_SHOTS
        elif pauli:
            state.words[word, row] ^= both
        if state.pivot[row] >> 1 == qubit:
            state.pivot[row] ^= 1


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
    for row in range(1, state.size[0] + 1):
        if _has(state, OPERAND, state.pivot[row]):
            _multiply(state, OPERAND, row, 0)
    return _first_column(state) < 0


@subkernel
def learn(state: Stabilizers) -> None:
    """Make a generator of an operand that `is_certain` has found not to be."""
    last, column = state.size[0] + 1, _first_column(state)
    if last < len(state.sign):
        for row in range(1, last):
            if _has(state, row, column):
                _multiply(state, row, OPERAND, 0)
        _copy(state, OPERAND, last)
        state.pivot[last], state.size[0] = column, last


@inlined
def _isolate(state: Stabilizers) -> int:
    """Leave at most one generator that anticommutes with the operand. Returns its row, or 0."""
    _find_clashes(state)
    found = 0
    for row in range(state.size[0], 0, -1):
        if count_bits(state.clashes[row]) & 1:
            if found:
                _multiply(state, row, found, 0)
            else:
                found = row
    return found


@inlined
def _find_clashes(state: Stabilizers) -> None:
    """Fill `clashes` for the operand."""
    for row in range(state.size[0] + 1):
        state.clashes[row] = NO_SHOT
    for word in range(len(state.words)):
        pauli = state.words[word, OPERAND]
        if pauli:
            exchanged = (pauli & _X_COLUMNS) << ONE | (pauli >> ONE) & _X_COLUMNS
            for row in range(state.size[0] + 1):
                state.clashes[row] ^= state.words[word, row] & exchanged


@inlined
def _multiply(state: Stabilizers, row: int, by: int, power: int) -> None:
    """Multiply `row` from the right by another, and by this power of i, which must make it Hermitian."""
    for word in range(len(state.words)):
        right = state.words[word, by]
        if right:
            left = state.words[word, row]
            state.words[word, row] = product = left ^ right
            power += _count_ys(left) + _count_ys(right) - _count_ys(product)
            power += 2 * count_bits(left >> ONE & right & _X_COLUMNS)
    _flip(state, row, by, ALL_SHOTS if power & 2 else NO_SHOT)


@inlined
def _flip(state: Stabilizers, row: int, by: int, also: np.uint64) -> None:
    """Flip the sign of `row` in the shots in which `by` is negative, and in those of `also`."""
    for word in range(state.sign.shape[1]):
        state.sign[row, word] ^= state.sign[by, word] ^ also


@inlined
def _count_ys(word: np.uint64) -> int:
    """How many qubits of the word have both columns set."""
    return count_bits(word & word >> ONE & _X_COLUMNS)


@inlined
def _has(state: Stabilizers, row: int, column: int) -> bool:
    """Whether that column of the row is set."""
    return state.words[column >> 6, row] >> np.uint64(column & 63) & ONE == ONE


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
    for word in range(len(state.words)):
        state.words[word, row] = state.words[word, source]
    for word in range(state.sign.shape[1]):
        state.sign[row, word] = state.sign[source, word]
    state.pivot[row] = state.pivot[source]


@inlined
def _remove(state: Stabilizers, row: int) -> None:
    """Drop a generator. The last takes its row."""
    _copy(state, state.size[0], row)
    state.size[0] -= 1
