"""What is known of each qubit between basic blocks, when a circuit is followed as a sum over paths.

A wire has a polynomial over GF(2) in the paths' variables, which is held as a fingerprint: the sum of a random label
for each term, and 1 for the constant. Equal wires have one number, so that a loop or a call can compare and forget many
of them in a vector operation.
"""

import hashlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

CONSTANTS = 4  # the wires with lower numbers are 0 or 1, in either basis


class Wire(NamedTuple):
    """`polynomial` is the qubit's value in the Z basis, or if `is_x` in the X basis."""

    polynomial: int
    is_x: bool = False


class WireNumbers:
    """An unknown wire gets its variable only when it is first looked up."""

    def __init__(self) -> None:
        self._wires = {number: Wire(number % 2, number > 1) for number in range(CONSTANTS)}
        self._numbers = {wire: number for number, wire in self._wires.items()}
        self._taken = CONSTANTS

    def unknown(self, count: int) -> NDArray[np.int64]:
        self._taken += count
        return np.arange(self._taken - count, self._taken)

    def variable(self) -> int:
        self._taken += 1
        return _label(self._taken - 1)

    def wire(self, number: int) -> Wire:
        if number not in self._wires:
            self._wires[number] = Wire(_label(number))
            self._numbers[self._wires[number]] = number
        return self._wires[number]

    def number(self, wire: Wire) -> int:
        if wire not in self._numbers:
            self._numbers[wire], self._wires[self._taken] = self._taken, wire
            self._taken += 1
        return self._numbers[wire]


def times(left: int, right: int) -> int:
    """(f + c)(g + d) = fg + df + cg + cd, where fg is a new term unless f or g is 0."""
    (f, c), (g, d) = sorted((divmod(left, 2), divmod(right, 2)))
    return (_label(f, g) if f else 0) ^ 2 * d * f ^ 2 * c * g ^ c * d


def _label(*name: int) -> int:
    return 2 * int.from_bytes(hashlib.blake2b(repr(name).encode(), digest_size=16).digest())
