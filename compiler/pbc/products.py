"""A circuit as rotations about Pauli products and measurements of them, with its Cliffords commuted to the end.

The tableau has each qubit's Z and X as a product of the Paulis of the patches. To see whether two rotations can fold,
each of those also has a *key*: the sum modulo 2 of a random label for each of its factors, and for each earlier product
that it anticommutes with. Equal keys mean equal axes with nothing between that is in the way.
"""

import random
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import combinations
from typing import NamedTuple

from edpc.circuits.circuit import Circuit, Condition
from edpc.circuits.gates import NONE, X_EIGHTHS, Z_EIGHTHS, Kind
from edpc.circuits.paulis import (
    Pauli,
    anticommute,
    is_negative,
    negated,
    positive,
    product,
    turned,
    turns_to_identity,
    z_and_x,
)

ALWAYS = -1  # among the outcomes of a parity, the constant 1
Parity = frozenset[int]
_Axis = tuple[tuple[int, ...], Pauli, int]  # some operands, their product and its key
_NEVER: Parity = frozenset()
_EIGHTHS = (Z_EIGHTHS + X_EIGHTHS).tolist()
_ABOUT_X = [int(X_EIGHTHS[kind] > 0 or kind in (Kind.MEASURE_X, Kind.RESET_X)) for kind in Kind]
_SIDES_OF_PAULI = {Kind.X: (1,), Kind.Y: (0, 1), Kind.Z: (0,)}


class Opcode(IntEnum):
    """What is done with a product. CONTROLLED applies its second Pauli if its first is −1, as a CNOT or a CZ does."""

    ROTATION = 0
    MEASUREMENT = 1
    CONTROLLED = 2
    CCZ = 3
    FRAME = 4


class Product(NamedTuple):
    """`value` is a rotation's eighths or a measurement's number. A frame applies if the parity `when` is 1."""

    opcode: Opcode
    paulis: tuple[Pauli, ...]
    value: int = 0
    when: Parity = _NEVER


@dataclass
class ProductBlock:
    """The products between two markers, and the bits set there. `after` has the outcomes that decide its branch."""

    marker: Kind | None = None
    condition: Condition = ()
    after: Parity = _NEVER
    products: list[Product | None] = field(default_factory=list)  # None was folded away
    bits: list[tuple[int, Parity]] = field(default_factory=list)


class Commuting(NamedTuple):
    """A CNOT is run if commuting it would make a product heavier than `limit`: as rotations, unless `controlled`."""

    limit: float
    fold: bool = True
    keep_ccz: bool = False
    apply_frame: bool = False
    controlled: bool = True


class ProductProgram(NamedTuple):
    """`tableau` is what is left at the end: Z and X of each qubit in turn."""

    blocks: list[ProductBlock]
    tableau: list[Pauli]


def commute_cliffords(circuit: Circuit, commuting: Commuting) -> ProductProgram:
    """`circuit` has no RZ and no loop."""
    frame = _CliffordFrame(circuit, commuting)
    for row in zip(*(column.tolist() for column in circuit.gates), strict=True):
        frame.take(*row)
    if commuting.apply_frame:
        frame.apply_frame()
    return ProductProgram(frame.blocks, frame.paulis)


def weight(pauli: Pauli) -> int:
    return (pauli[0] | pauli[1]).bit_count()


def _plain(qubits: int) -> list[Pauli]:
    return [pauli for qubit in range(qubits) for pauli in z_and_x(qubit)]


class _CliffordFrame:
    """An *operand* is 2 × qubit for its Z, and one more for its X. In a branch, `entered` has them as at the IF."""

    def __init__(self, circuit: Circuit, commuting: Commuting) -> None:
        self.circuit, self.commuting, self.draw = circuit, commuting, random.Random(0).getrandbits
        self.paulis = _plain(circuit.qubits)
        self.keys = [self.draw(128) for _ in self.paulis]
        self.blocks = [ProductBlock()]
        self.open_rotations: dict[int, tuple[list[Product | None], int, int]] = {}  # by key: its list, place and label
        self.outcomes: dict[int, int] = {}  # by key, the measurement that has fixed a Pauli
        self.measurements = 0
        self.parity_of: dict[int, Parity] = {}  # for each bit, its value
        self.known_after: dict[int, Parity] = {}  # and all the outcomes that it may wait for
        self.entered: dict[int, tuple[Pauli, int]] | None = None
        self.in_block: set[int] = set()
        self.before_block: tuple[dict, dict, dict] = {}, {}, {}

    def take(self, kind: int, a: int, b: int, c: int, arg: int) -> None:
        if self.entered is not None:
            for operand in (2 * qubit + side for qubit in (a, b, c) if qubit != NONE for side in (0, 1)):
                self.entered.setdefault(operand, (self.paulis[operand], self.keys[operand]))
        operand = 2 * a + _ABOUT_X[kind]
        if kind == Kind.CNOT:
            self.cnot(2 * a, 2 * b)
        elif kind == Kind.H:
            pair = slice(operand, operand + 2)
            self.paulis[pair], self.keys[pair] = self.paulis[pair][::-1], self.keys[pair][::-1]
        elif _EIGHTHS[kind] % 2:
            self.rotate((operand,), self.paulis[operand], self.keys[operand], _EIGHTHS[kind])
        elif _EIGHTHS[kind]:
            self.commute_quarter((operand,), self.paulis[operand], self.keys[operand], _EIGHTHS[kind])
        elif kind == Kind.CCZ:
            self.ccz((2 * a, 2 * b, 2 * c))
        elif kind in _SIDES_OF_PAULI:
            for side in _SIDES_OF_PAULI[Kind(kind)]:
                self.flip(2 * a + side, frozenset((ALWAYS,)) if arg == NONE else self.parity_of[arg])
        elif kind in (Kind.MEASURE_Z, Kind.MEASURE_X):
            self.set_bit(arg, self.measure(operand, again=True))
        elif kind in (Kind.RESET_Z, Kind.RESET_X):
            self.flip(operand ^ 1, self.measure(operand, again=False))
        elif kind == Kind.ASSIGN:
            bit, sources, inverted = self.circuit.assignments[arg]
            parity = frozenset((ALWAYS,) * inverted)
            for source in sources:
                parity ^= self.parity_of.get(source, _NEVER)
            self.set_bit(bit, parity)
        else:
            self.mark(Kind(kind), self.circuit.conditions[arg] if kind == Kind.IF else ())

    def add(self, opcode: Opcode, *paulis: Pauli, value: int = 0, when: Parity = _NEVER) -> None:
        self.blocks[-1].products.append(Product(opcode, paulis, value, when))

    def obstruct(self, operand: int) -> None:
        """From now on, what anticommutes with this operand cannot fold with what came before."""
        self.keys[operand ^ 1] ^= self.draw(128)

    def cnot(self, control: int, target: int) -> None:
        paulis, keys = self.paulis, self.keys
        x, z = product(paulis[control + 1], paulis[target + 1]), product(paulis[target], paulis[control])
        is_heavier = weight(x) + weight(z) > weight(paulis[control + 1]) + weight(paulis[target])
        if self.entered is None and not (is_heavier and max(weight(x), weight(z)) > self.commuting.limit):
            paulis[control + 1], paulis[target] = x, z
        else:
            self.control(paulis[control], paulis[target + 1])
            # The patches have changed under the tableau, so only what commutes with the gate keeps its key.
            self.obstruct(control)
            self.obstruct(target + 1)
            return
        keys[control + 1] ^= keys[target + 1]
        keys[target] ^= keys[control]

    def control(self, first: Pauli, second: Pauli) -> None:
        """Controlled Paulis in a row that share a product become one."""
        products = self.blocks[-1].products
        if not self.commuting.controlled:
            for axis, eighths in ((first, 2), (second, 2), (product(first, second), 6)):
                self.add(Opcode.ROTATION, axis, value=eighths)
            return
        if products and (last := products[-1]) and last.opcode == Opcode.CONTROLLED:
            for shared, other in ((first, second), (second, first)):
                rest = last.paulis[1 - last.paulis.index(shared)] if shared in last.paulis else None
                if rest and not (rest[0] | rest[1]) & (other[0] | other[1]):
                    products[-1] = Product(Opcode.CONTROLLED, (shared, product(rest, other)))
                    return
        self.add(Opcode.CONTROLLED, first, second)

    def commute_quarter(self, operands: tuple[int, ...], pauli: Pauli, key: int, eighths: int) -> None:
        """Take a quarter turn about a product of operands into the frame."""
        for operand in operands:
            self.paulis[operand ^ 1] = product(self.paulis[operand ^ 1], pauli, 3 if eighths == 2 else 1)
            self.keys[operand ^ 1] ^= key

    def rotate(self, operands: tuple[int, ...], pauli: Pauli, key: int, eighths: int) -> None:
        """A T or its inverse about a product of operands, which is `pauli` and has `key`."""
        may_fold = self.commuting.fold and (self.entered is None or len(operands) == 1)
        if may_fold and key in self.open_rotations:
            products, place, label = self.open_rotations.pop(key)
            earlier, products[place] = products[place], None
            assert earlier
            if (earlier.value == eighths) == (earlier.paulis[0] == pauli):
                self.commute_quarter(operands, pauli, key, 2 * eighths % 8)
        else:
            products, label = self.blocks[-1].products, self.draw(128)
            self.open_rotations[key] = products, len(products), label
            products.append(Product(Opcode.ROTATION, (pauli,), eighths))
        for operand in operands:
            self.keys[operand ^ 1] ^= label

    def ccz(self, operands: tuple[int, int, int]) -> None:
        """T on each parity of an odd number of the three, and T_DAG on the others."""
        if self.commuting.keep_ccz:
            self.add(Opcode.CCZ, *(self.paulis[operand] for operand in operands))
            for operand in operands:
                self.obstruct(operand)
            return
        singles: list[_Axis] = [((operand,), self.paulis[operand], self.keys[operand]) for operand in operands]
        pairs = [_times(one, other) for one, other in combinations(singles, 2)]
        for axes, eighths in ((singles, 1), (pairs, 7), ([_times(pairs[0], singles[2])], 1)):
            for axis in axes:
                self.rotate(*axis, eighths)

    def flip(self, operand: int, when: Parity) -> None:
        """Apply an operand as a Pauli gate, if a parity is 1."""
        if ALWAYS in when:
            self.paulis[operand ^ 1] = negated(self.paulis[operand ^ 1])
        if outcomes := when - {ALWAYS}:
            self.add(Opcode.FRAME, self.paulis[operand], when=outcomes)
            self.obstruct(operand)

    def measure(self, operand: int, again: bool) -> Parity:
        """The operand's outcome. Unless it is wanted `again`, one that is known already is not measured."""
        pauli, key = self.paulis[operand], self.keys[operand]
        if not again and key in self.outcomes and self.commuting.fold:
            number, was_negative = divmod(self.outcomes[key], 2)
            return frozenset((number, ALWAYS) if was_negative != is_negative(pauli) else (number,))
        number, self.measurements = self.measurements, self.measurements + 1
        self.add(Opcode.MEASUREMENT, pauli, value=number)
        self.outcomes[key] = 2 * number + is_negative(pauli)
        self.obstruct(operand)
        return frozenset((number,))

    def set_bit(self, bit: int, parity: Parity) -> None:
        block = self.blocks[-1]
        block.bits.append((bit, parity))
        if self.entered is not None:
            self.before_block[0].setdefault(bit, self.parity_of.get(bit, _NEVER))
        earlier = _NEVER if self.entered is None else self.known_after.get(bit, _NEVER) | block.after
        self.parity_of[bit], self.known_after[bit] = parity, parity - {ALWAYS} | earlier

    def mark(self, kind: Kind, condition: Condition) -> None:
        """Nothing folds into a branch or out of one, and nothing that it uses folds across it."""
        after = self.blocks[-1].after
        if kind == Kind.IF:
            after = _NEVER.union(*(self.known_after.get(bit, _NEVER) for bit, _ in condition))
            self.before_block = {}, self.open_rotations, self.outcomes
        else:
            self._leave_branch()
        self.entered, self.open_rotations, self.outcomes = {}, {}, {}
        if kind == Kind.ELSE:
            self.parity_of.update(self.before_block[0])
        elif kind == Kind.END:
            after, self.entered, (_, self.open_rotations, self.outcomes) = _NEVER, None, self.before_block
            while self.in_block:
                self.obstruct(self.in_block.pop())
        self.blocks.append(ProductBlock(kind, condition, after))

    def _leave_branch(self) -> None:
        """What a branch has deferred depends on its bits, so it is run. That is a gate on one qubit at a time."""
        assert self.entered is not None
        for z in sorted(operand for operand in self.entered if operand % 2 == 0):
            wanted = [self.entered[z][0], self.entered[z + 1][0]]
            for side in (0, 1):
                now = self.paulis[z + side]
                if now[:2] != wanted[side][:2]:
                    self._run_quarter(positive(now[0] ^ wanted[side][0], now[1] ^ wanted[side][1]), (z, z + 1))
            for side in (0, 1):
                if self.paulis[z + side] != wanted[side]:
                    self.add(Opcode.FRAME, wanted[1 - side])
        for operand, (pauli, key) in self.entered.items():
            self.paulis[operand], self.keys[operand] = pauli, key
        self.in_block.update(self.entered)

    def _run_quarter(self, axis: Pauli, operands: tuple[int, ...] | range) -> None:
        self.add(Opcode.ROTATION, axis, value=2)
        for operand in operands:
            self.paulis[operand] = turned(self.paulis[operand], axis)

    def apply_frame(self) -> None:
        """Run the whole deferred Clifford frame."""
        paulis, plain = self.paulis, _plain(self.circuit.qubits)
        moved = [
            qubit
            for qubit in range(self.circuit.qubits)
            if paulis[2 * qubit : 2 * qubit + 2] != plain[2 * qubit : 2 * qubit + 2]
        ]
        operands = tuple(2 * qubit + side for qubit in moved for side in (0, 1))
        axes = list(turns_to_identity({qubit: (paulis[2 * qubit], paulis[2 * qubit + 1]) for qubit in moved}))[::-1]
        while axes:
            first, second, third = [*axes[:-4:-1], None, None][:3]
            assert first
            if second and third and not anticommute(first, second) and product(first, second)[:2] == third[:2]:
                self.control(first, second)
                for operand in operands:
                    paulis[operand] = _controlled(paulis[operand], first, second)
                del axes[-3:]
            else:
                self._run_quarter(axes.pop(), operands)
        for operand in operands:
            if paulis[operand] != plain[operand]:
                self.add(Opcode.FRAME, plain[operand ^ 1])
        self.paulis = plain


def _times(one: _Axis, other: _Axis) -> _Axis:
    return one[0] + other[0], product(one[1], other[1]), one[2] ^ other[2]


def _controlled(pauli: Pauli, first: Pauli, second: Pauli) -> Pauli:
    return turned(turned(turned(pauli, first), second), negated(product(first, second)))
