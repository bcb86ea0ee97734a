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

from edpc.circuits.gates import Kind
from edpc.verification.segments.program import AXIS_OF, EIGHTHS, MEASURES, RESETS, X_AXIS, Z_AXIS, each_row

LABEL_BITS = 150  # among ten million events, two different keys are equal with a probability below 10⁻³⁰
EVENTS = (1 << LABEL_BITS) - 1  # the part of a key that does not depend on variables

_EIGHTHS, _AXIS, _MEASURES, _RESETS = (each.tolist() for each in (EIGHTHS, AXIS_OF, MEASURES, RESETS))
_FLIPPED: dict[int, tuple[int, ...]] = {Kind.X: (Z_AXIS,), Kind.Y: (Z_AXIS, X_AXIS), Kind.Z: (X_AXIS,)}
_FACTOR = {2: -1j, 4: -1, 6: 1j}  # what so many eighths of a turn about one Pauli do to the other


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
        cnot, hadamard, ccz = map(int, (Kind.CNOT, Kind.H, Kind.CCZ))
        for row, (kind, a, b, c, arg) in enumerate(each_row(rows), first_row):
            z = 2 * a
            if kind == cnot:
                target = 2 * b
                paulis[z + 1] *= paulis[target + 1]
                paulis[target] *= paulis[z]
                keys[z + 1] ^= keys[target + 1]
                keys[target] ^= keys[z]
            elif _EIGHTHS[kind] & 1:
                rotate(z + _AXIS[kind], _EIGHTHS[kind], row)
            elif kind == hadamard:
                paulis[z], paulis[z + 1], keys[z], keys[z + 1] = paulis[z + 1], paulis[z], keys[z + 1], keys[z]
            elif kind == ccz:
                self.ccz(z, 2 * b, 2 * c, row)
            elif kind in _FLIPPED:
                for axis in _FLIPPED[kind]:
                    self.flip(z + axis, self.values[arg])
            elif _EIGHTHS[kind]:
                turn(z + _AXIS[kind], _EIGHTHS[kind])
            elif _MEASURES[kind]:
                self.measure(z + _AXIS[kind], arg, row)
            elif _RESETS[kind]:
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
        """A T or its inverse."""
        key = self.keys[operand]
        self.keys[operand ^ 1] ^= self.labels[key]
        if rest := self._add_rotation(self.paulis[operand], key, eighths == 1, row):
            self.turn(operand, rest)

    def _add_rotation(self, axis: stim.PauliString, key: int, is_t: bool, row: int) -> int:
        """The event is always +1 eighth about the Pauli with sign +. Returns the eighths that the Clifford gets."""
        merges = self.rotations.pop(key, None) is not None
        if not merges:
            self.rotations[key] = row
        return 0 if ((axis.sign == 1) != merges) == is_t else 2 if is_t else 6

    def ccz(self, a: int, b: int, c: int, row: int) -> None:
        """T on each parity of an odd number of three Z operands, and its inverse on the others."""
        paulis, keys = self.paulis, self.keys
        pa, pb, pc, ka, kb, kc = paulis[a], paulis[b], paulis[c], keys[a], keys[b], keys[c]
        axes = pa, pb, (pab := pa * pb), pc, pa * pc, pb * pc, pab * pc
        sums = ka, kb, ka ^ kb, kc, ka ^ kc, kb ^ kc, ka ^ kb ^ kc
        parities = (a,), (b,), (a, b), (c,), (a, c), (b, c), (a, b, c)
        for axis, key, operands in zip(axes, sums, parities, strict=True):
            label = self.labels[key]
            if rest := self._add_rotation(axis, key, len(operands) != 2, row):
                label, axis = label ^ key, axis * _FACTOR[rest]
            for operand in operands:
                keys[operand + 1] ^= label
                if rest:
                    paulis[operand + 1] *= axis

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
