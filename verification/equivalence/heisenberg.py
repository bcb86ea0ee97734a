"""A program's normal form: Pauli rotations and measurements, followed by one Clifford.

The Clifford is kept as an inverse tableau of Stim's Pauli strings: `paulis[2 * wire + axis]` is the Pauli of the
inputs that the wire's Z or X now stands for. What is no Clifford becomes an *event* about such a Pauli.

Events that commute may come in any order, and two rotations about one Pauli merge if all events between them
commute with it. To know either without going back over the events, each event gets a random *label*, and each
Pauli has a *key*: the sum modulo 2 of the labels of the events so far that it anticommutes with, and of a label for
each of its factors. Keys follow the gates just as the Paulis do. An event's label depends on its key alone, so two
programs have the same events, in the same order wherever order matters, exactly when they have the same labels.
Above `LABEL_BITS`, a key sums the labels of the variables that flip the Pauli's sign.
"""

import random
from collections.abc import Hashable, Iterable, MutableMapping
from typing import Self

import numpy as np
import stim
from numpy.typing import NDArray

from edpc.circuits.gates import X_EIGHTHS, Z_EIGHTHS, Kind
from edpc.verification.segments.program import each_row

LABEL_BITS = 150  # among ten million events, two different keys are equal with a probability below 10⁻³⁰
EVENTS = (1 << LABEL_BITS) - 1  # the part of a key that does not depend on variables

_EIGHTHS = (Z_EIGHTHS + X_EIGHTHS).tolist()
_AXIS = [int(X_EIGHTHS[kind] > 0 or kind in (Kind.X, Kind.MEASURE_X, Kind.RESET_X)) for kind in Kind]
_FACTOR = {2: -1j, 4: -1, 6: 1j}  # what so many eighths of a turn about one Pauli do to the other

# A CCZ is T on each parity of an odd number of its qubits, and T_DAG on the others. Parity p has the flag 2^(p - 1).
_PARITIES = [(1 << parity - 1, parity.bit_count() % 2 == 1) for parity in range(1, 8)]
_PARITIES_WITH = [[index for index in range(7) if index + 1 >> qubit & 1] for qubit in range(3)]


def _after_turns(flags: int, qubit: int) -> tuple[int, complex]:
    """The parity and the number by which a quarter turn on each flagged parity multiplies a qubit's X."""
    parity, factor = 0, 1 + 0j
    for index in _PARITIES_WITH[qubit]:
        if flags >> index & 1:
            parity, factor = parity ^ index + 1, factor * _FACTOR[2 if _PARITIES[index][1] else 6]
    return parity, factor


_TURNS = [[_after_turns(flags, qubit) for qubit in range(3)] for flags in range(1 << 7)]


class Labels(dict[Hashable, int]):
    """A random label for each name, drawn when it is first asked for. Programs that are compared share one."""

    def __init__(self) -> None:
        super().__init__()
        self.draw = random.Random().getrandbits

    def __missing__(self, name: Hashable) -> int:
        label = self[name] = self.draw(LABEL_BITS)
        return label

    def of_variable(self, name: Hashable) -> int:
        return self[name] << LABEL_BITS


class NormalForm:
    """The normal form of the rows that it has been given so far.

    `values` has the label of each variable, plus 1 where the variable is the opposite of what that label stands for.
    `bits` has the measured variables that decide a bit; any other measurement is a reset.
    """

    def __init__(self, wires: Iterable[int], labels: Labels, values: MutableMapping[int, int], bits: set[int]) -> None:
        wires = list(wires)
        self.labels, self.values, self.bits = labels, values, bits
        self.paulis: dict[int, stim.PauliString] = {}
        self.keys: dict[int, int] = {}
        for position, wire in enumerate(wires):
            for axis, letter in enumerate("ZX"):
                self.paulis[2 * wire + axis] = pauli = stim.PauliString(len(wires))
                pauli[position] = letter
                self.keys[2 * wire + axis] = labels["input", position, axis]
        self.rotations: dict[int, int] = {}  # the key of each, with its row
        self.events: dict[Hashable, int] = {}  # the measurements and resets, likewise
        self.fresh: dict[frozenset[int], tuple[int, int]] = {}  # the keys of Z and X that each reset has left
        self.collapsing = False  # whether a measurement is followed by a reset to the state that it found

    def run(self, rows: NDArray[np.int32]) -> Self:
        """Append rows that hold no RZ or marker."""
        return self.run_from(0, rows)

    def run_from(self, first_row: int, rows: NDArray[np.int32]) -> Self:
        """Likewise, numbering them from `first_row`."""
        paulis, keys, rotate, turn = self.paulis, self.keys, self.rotate, self.turn
        cnot, hadamard, ccz, first_t, last_t = map(int, (Kind.CNOT, Kind.H, Kind.CCZ, Kind.T, Kind.TX_DAG))
        for row, (kind, a, b, c, arg) in enumerate(each_row(rows), first_row):
            z = 2 * a
            if kind == cnot:
                target = 2 * b
                paulis[z + 1] *= paulis[target + 1]
                paulis[target] *= paulis[z]
                keys[z + 1] ^= keys[target + 1]
                keys[target] ^= keys[z]
            elif first_t <= kind <= last_t:
                rotate(z + _AXIS[kind], _EIGHTHS[kind], row)
            elif kind == hadamard:
                paulis[z], paulis[z + 1], keys[z], keys[z + 1] = paulis[z + 1], paulis[z], keys[z + 1], keys[z]
            elif kind == ccz:
                self.ccz(z, 2 * b, 2 * c, row)
            elif kind < hadamard:
                for axis in ((1,), (0, 1), (0,))[kind]:
                    self.flip(z + 1 - axis, self.values[arg])
            elif kind < first_t:
                turn(z + _AXIS[kind], _EIGHTHS[kind])
            elif kind <= Kind.MEASURE_X:
                self.measure(z + _AXIS[kind], arg, row)
            elif kind <= Kind.RESET_X:
                self.reset(z + _AXIS[kind], row)
            else:
                self.compute(kind, a, arg)
        return self

    def compute(self, kind: int, target: int, variable: int) -> None:
        """A row that acts on no wire. Here `values` has already taken account of it."""

    def flip(self, operand: int, value: int) -> None:
        """Change the sign of one of a wire's Paulis if a variable is 1, as its other Pauli does."""
        if value & 1:
            self.paulis[operand] *= -1
        self.keys[operand] ^= value & ~1

    def turn(self, operand: int, eighths: int) -> None:
        """A Clifford rotation: by 2, 4 or 6 eighths of a turn."""
        other = self.paulis[operand ^ 1]
        other *= _FACTOR[eighths]
        if eighths != 4:
            other *= self.paulis[operand]
            self.keys[operand ^ 1] ^= self.keys[operand]

    def rotate(self, operand: int, eighths: int, row: int) -> None:
        """A T or its inverse. The event is always +1 eighth about the Pauli with sign +; the Clifford gets the rest."""
        key, positive = self.keys[operand], self.paulis[operand].sign == 1
        self.keys[operand ^ 1] ^= self.labels[key]
        if key in self.rotations:
            del self.rotations[key]
            positive = not positive
        else:
            self.rotations[key] = row
        if positive != (eighths == 1):
            self.turn(operand, 2 if eighths == 1 else 6)

    def ccz(self, a: int, b: int, c: int, row: int) -> None:
        """What `rotate` would do on each parity of three Z operands, with their Cliffords multiplied out first."""
        paulis, keys, labels, rotations = self.paulis, self.keys, self.labels, self.rotations
        pa, pb, pc, ka, kb, kc = paulis[a], paulis[b], paulis[c], keys[a], keys[b], keys[c]
        pab, kab = pa * pb, ka ^ kb
        products = pa, pb, pab, pc, pa * pc, pb * pc, pab * pc
        sums = ka, kb, kab, kc, ka ^ kc, kb ^ kc, kab ^ kc
        turned, drawn = 0, []
        for product, key, (flag, is_t) in zip(products, sums, _PARITIES, strict=True):
            drawn.append(labels[key])
            positive = product.sign == 1
            if key in rotations:
                del rotations[key]
                positive = not positive
            else:
                rotations[key] = row
            if positive != is_t:
                turned |= flag
        for operand, (first, second, third, fourth), (parity, factor) in zip(
            (a + 1, b + 1, c + 1), _PARITIES_WITH, _TURNS[turned], strict=True
        ):
            keys[operand] ^= drawn[first] ^ drawn[second] ^ drawn[third] ^ drawn[fourth]
            if parity:
                paulis[operand] *= products[parity - 1]
                keys[operand] ^= sums[parity - 1]
            if factor != 1:
                paulis[operand] *= factor

    def measure(self, operand: int, variable: int, row: int) -> None:
        value = self.values[variable]
        if variable in self.bits:
            event = (self.keys[operand] ^ (value & ~1), (self.paulis[operand].sign == 1) ^ (value & 1))
            self.events[event] = row
            self.keys[operand ^ 1] ^= self.labels[event]
        self.collapse(operand, variable, row)

    def collapse(self, operand: int, variable: int, row: int) -> None:
        if self.collapsing or variable not in self.bits:
            self.reset(operand, row)
            self.flip(operand, self.values[variable])

    def reset(self, operand: int, row: int) -> None:
        """No Clifford on one qubit matters before a reset, so one is chosen that orders its Paulis by their keys."""
        paulis, keys = self.paulis, self.keys
        z, x = keys[operand] & EVENTS, keys[operand ^ 1] & EVENTS
        y = paulis[operand] * paulis[operand ^ 1]
        by_key = {z: paulis[operand], x: paulis[operand ^ 1], z ^ x: y}
        order = self.fresh.get(frozenset(by_key))
        first, second = order or sorted(by_key)[:2]
        paulis[operand], paulis[operand ^ 1] = by_key[first], by_key[second]
        paulis[operand].sign = paulis[operand ^ 1].sign = 1
        if not order:  # else nothing has happened to the qubit since its last reset
            self.events["reset", first, second] = row
            first, second = first ^ self.labels["reset", first, second], second ^ self.labels["reset", second, first]
            self.fresh[frozenset((first, second, first ^ second))] = first, second
        keys[operand], keys[operand ^ 1] = first, second
