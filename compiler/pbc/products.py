"""A circuit as rotations about Pauli products and measurements of them, with its Cliffords commuted to the end.

The tableau has each qubit's Z and X as a product of the Paulis of the patches.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import lru_cache, reduce
from operator import or_
from typing import NamedTuple

from edpc.circuits.circuit import Circuit, Condition
from edpc.circuits.gates import NONE, Kind
from edpc.circuits.paulis import (
    Pauli,
    anticommute,
    bits_of,
    conjugated,
    negated,
    positive,
    product,
    turned,
    turns_to_identity,
    z_and_x,
)
from edpc.compiler.passes import axial
from edpc.compiler.passes.fold import folded_forward
from edpc.compiler.pbc.pairs import paired_cnots
from edpc.compiler.pbc.twists import LOOKAHEAD, Clifford, after, has_twist, untwisting

ALWAYS = -1  # among the outcomes of a parity, the constant 1
Parity = frozenset[int]
_NEVER: Parity = frozenset()
_Gate = axial.Opcode
# Each parity of a gadget, as the shift of its angle and its slots: those of one qubit first.
_PARITIES = [(3 * parity - 3, [*bits_of(parity)]) for parity in (1, 2, 4, 3, 5, 6, 7)]


class Opcode(IntEnum):
    """What is done with a product. CONTROLLED applies its second Pauli if its first is −1, as a CNOT or a CZ does."""

    ROTATION = 0
    MEASUREMENT = 1
    CONTROLLED = 2
    CCZ = 3
    FRAME = 4


class Product(NamedTuple):
    """`value` is a rotation's eighths or a measurement's number. A frame applies if the parity `when` is 1.

    A rotation may stand in for WHENs, to find them a region and a port: it has all their Paulis on each qubit, waits
    for the outcomes `when`, and gives those that they `measure`.
    """

    opcode: Opcode
    paulis: tuple[Pauli, ...]
    value: int = 0
    when: Parity = _NEVER
    measure: Parity = _NEVER


@dataclass
class ProductBlock:
    """The products between two markers, and the bits set there. `after` has the outcomes that decide its branch.

    A WHEN has its products as `unbooked`, and as `products` its stand-in, unless it shares that of the WHEN before it.
    """

    marker: Kind | None = None
    condition: Condition = ()
    after: Parity = _NEVER
    products: list[Product] = field(default_factory=list)
    bits: list[tuple[int, Parity]] = field(default_factory=list)
    coins: list[tuple[int, float]] = field(default_factory=list)  # each outcome, and its probability
    unbooked: list[Product] = field(default_factory=list)


class Commuting(NamedTuple):
    """A CNOT is run if commuting it would make a product heavier than `limit`: as rotations, unless `controlled`."""

    limit: float
    fold: bool = True
    keep_ccz: bool = False
    apply_frame: bool = False
    controlled: bool = True
    twists: bool = True


class ProductProgram(NamedTuple):
    """`tableau` is what is left at the end: Z and X of each qubit in turn."""

    blocks: list[ProductBlock]
    tableau: list[Pauli]


def commute_cliffords(circuit: Circuit, commuting: Commuting) -> ProductProgram:
    """`circuit` has no RZ and no loop."""
    gates, frame = axial.to_axial(circuit), _CliffordFrame(circuit, commuting)
    gates = gates if commuting.keep_ccz else axial.with_ccz_as_gadgets(gates)
    gates = folded_forward(gates) if commuting.fold else gates
    paired = paired_cnots(gates) if commuting.limit < math.inf else ()
    for place, row in enumerate(
        zip(gates.opcode.tolist(), *gates.operands.T.tolist(), gates.arg.tolist(), strict=True)
    ):
        frame.limit = math.inf if place in paired else commuting.limit
        frame.take(*row)
        if not commuting.twists and frame.entered is None:
            frame.untwist(LOOKAHEAD)
    frame.untwist()
    if commuting.apply_frame:
        frame.apply_frame()
        frame.untwist(may_defer=False)
    return ProductProgram(frame.blocks, frame.paulis)


def weight(pauli: Pauli) -> int:
    return (pauli[0] | pauli[1]).bit_count()


@lru_cache(maxsize=1)
def _plain(qubits: int) -> tuple[Pauli, ...]:
    return tuple(pauli for qubit in range(qubits) for pauli in z_and_x(qubit))


class _CliffordFrame:
    """Takes `Axial` gates. In a branch, `entered` has the Paulis of their operands as they were at the IF."""

    def __init__(self, circuit: Circuit, commuting: Commuting) -> None:
        self.circuit, self.commuting, self.paulis = circuit, commuting, list(_plain(circuit.qubits))
        self.blocks, self.measurements = [ProductBlock()], 0
        self.limit = commuting.limit  # for the gate at hand
        self.untwisted = 0  # how many products of the last block are known to have no Y
        self.fixed: dict[int, Parity] = {}  # for an operand that no gate has disturbed since a measurement, its value
        self.parity_of: dict[int, Parity] = {}  # for each bit, its value
        self.known_after: dict[int, Parity] = {}  # and all the outcomes that it may wait for
        self.entered: dict[int, Pauli] | None = None
        self.before_branch: dict[int, Parity] = {}  # the bits that it has set, as they were
        self.is_unbooked = False  # whether the branch is to be a WHEN

    def take(self, opcode: int, a: int, b: int, c: int, arg: int) -> None:
        if self.entered is not None or self.fixed:
            self._touch(opcode, a, b, c, arg)
        if opcode == _Gate.CNOT:
            self.cnot(a, b)
        elif opcode == _Gate.PHASE:
            self.rotate([a], arg)
        elif opcode == _Gate.HADAMARD:
            self.paulis[a], self.paulis[a ^ 1] = self.paulis[a ^ 1], self.paulis[a]
        elif opcode == _Gate.GADGET:
            for shift, slots in _PARITIES:
                self.rotate([(a, b, c)[slot] for slot in slots], arg >> shift & 7)
        elif opcode == _Gate.CCZ:
            self.add(Opcode.CCZ, self.paulis[a], self.paulis[b], self.paulis[c])
        elif opcode == _Gate.FEEDBACK:
            self.flip(a, self.parity_of[b // 2 - self.circuit.qubits])
        elif opcode == _Gate.MEASURE:
            self.set_bit(b // 2 - self.circuit.qubits, self.measure(a))
        elif opcode == _Gate.RESET:
            self.flip(a ^ 1, self.fixed[a] if a in self.fixed else self.measure(a))
        elif opcode == _Gate.ASSIGN:
            bit, sources, inverted, probability = self.circuit.assignments[arg]
            parity = frozenset((ALWAYS,) * inverted) if probability is None else self.toss(probability)
            for source in sources:
                parity ^= self.parity_of.get(source, _NEVER)
            self.set_bit(bit, parity)
        else:
            self.mark(Kind[_Gate(opcode).name], self.circuit.conditions[arg] if opcode == _Gate.IF else ())
            if opcode == _Gate.END and self.is_unbooked:
                self.unbook()
            self.is_unbooked = opcode == _Gate.IF and arg in self.circuit.unbooked

    def _touch(self, opcode: int, a: int, b: int, c: int, arg: int) -> None:
        """Keep `entered` and `fixed` up to date for a gate that is about to be taken. `flip` follows Paulis."""
        is_pauli = opcode == _Gate.FEEDBACK or (opcode == _Gate.PHASE and arg == axial.HALF_TURN)
        for operand in (a, b, c):
            if not NONE < operand < len(self.paulis):
                return
            if self.entered is not None:
                for each in (operand, operand ^ 1):
                    if each not in self.entered:
                        self.entered[each] = self.paulis[each]
                        self.fixed.pop(each, None)
            if opcode == _Gate.HADAMARD:
                self.fixed |= {each ^ 1: self.fixed.pop(each) for each in (a, a ^ 1) if each in self.fixed}
            elif not is_pauli:
                self.fixed.pop(operand ^ 1, None)

    def add(self, opcode: Opcode, *paulis: Pauli, value: int = 0, when: Parity = _NEVER) -> None:
        self.blocks[-1].products.append(Product(opcode, paulis, value, when))

    def cnot(self, control: int, target: int) -> None:
        paulis = self.paulis
        x, z = product(paulis[control ^ 1], paulis[target]), product(paulis[target ^ 1], paulis[control])
        is_heavier = weight(x) + weight(z) > weight(paulis[control ^ 1]) + weight(paulis[target ^ 1])
        if self.entered is None and not (is_heavier and max(weight(x), weight(z)) > self.limit):
            paulis[control ^ 1], paulis[target ^ 1] = x, z
        else:
            self.control(paulis[control], paulis[target])

    def control(self, first: Pauli, second: Pauli) -> None:
        """Controlled Paulis in a row that share a product become one."""
        products = self.blocks[-1].products
        if self.is_unbooked or not self.commuting.controlled:
            products += self._running([(first, second)])
            return
        if len(products) > self.untwisted and (last := products[-1]).opcode == Opcode.CONTROLLED:
            for shared, other in ((first, second), (second, first)):
                rest = last.paulis[1 - last.paulis.index(shared)] if shared in last.paulis else None
                if rest and not (rest[0] | rest[1]) & (other[0] | other[1]):
                    products[-1] = Product(Opcode.CONTROLLED, (shared, product(rest, other)))
                    return
        self.add(Opcode.CONTROLLED, first, second)

    def _running(self, cliffords: list[Clifford], eighths: int = 2) -> Iterator[Product]:
        """With 6 `eighths`, each is inverted."""
        for each in cliffords:
            if len(each) == 1:
                yield Product(Opcode.ROTATION, each, eighths)
            elif self.commuting.controlled and not self.is_unbooked:
                yield Product(Opcode.CONTROLLED, each)
            else:
                yield from (Product(Opcode.ROTATION, (axis,), 2) for axis in each)
                yield Product(Opcode.ROTATION, (product(each[0], each[1]),), 6)

    def untwist(self, keep: int = 0, may_defer: bool = True) -> None:
        """Unless twists are allowed, take the Ys out of all but the last `keep` products of the block.

        The Cliffords that do so are undone by the frame if it `may_defer` them, and otherwise right after the product.
        """
        products = self.blocks[-1].products
        while not self.commuting.twists and (at := self.untwisted) < len(products) - keep:
            each, self.untwisted = products[at], at + 1
            if each.opcode == Opcode.FRAME or not has_twist(each.paulis):
                continue
            later = products[at + 1 :] if may_defer else []
            cliffords = untwisting(each.paulis, [one.paulis for one in later if one.opcode != Opcode.FRAME])
            run = [*self._running(cliffords), each._replace(paulis=after(cliffords, each.paulis))]
            if may_defer:
                products[at + 1 :] = [one._replace(paulis=after(cliffords, one.paulis)) for one in later]
                self.paulis = list(after(cliffords, self.paulis))
            else:
                run += self._running(cliffords[::-1], 6)
            products[at : at + 1], self.untwisted = run, at + len(run)

    def rotate(self, operands: list[int], eighths: int) -> None:
        """About a product of operands. A quarter turn joins the frame, but in a branch only that of one qubit."""
        if eighths == axial.HALF_TURN:
            for operand in operands:
                self.flip(operand, frozenset((ALWAYS,)))
        elif eighths:
            pauli = reduce(product, [self.paulis[operand] for operand in operands])
            if eighths % 2 or (self.entered is not None and len(operands) > 1):
                self.add(Opcode.ROTATION, pauli, value=eighths)
                return
            for operand in operands:
                self.paulis[operand ^ 1] = product(self.paulis[operand ^ 1], pauli, 3 if eighths == 2 else 1)

    def flip(self, operand: int, when: Parity) -> None:
        """Apply an operand as a Pauli gate, if a parity is 1."""
        if operand ^ 1 in self.fixed:
            self.fixed[operand ^ 1] ^= when
        if ALWAYS in when:
            self.paulis[operand ^ 1] = negated(self.paulis[operand ^ 1])
        if outcomes := when - {ALWAYS}:
            self.add(Opcode.FRAME, self.paulis[operand], when=outcomes)

    def measure(self, operand: int) -> Parity:
        """The operand's outcome."""
        outcome, self.measurements = frozenset((self.measurements,)), self.measurements + 1
        self.add(Opcode.MEASUREMENT, self.paulis[operand], value=self.measurements - 1)
        if self.commuting.fold:
            self.fixed[operand] = outcome
        return outcome

    def toss(self, probability: float) -> Parity:
        """A coin's outcome."""
        self.blocks[-1].coins.append((self.measurements, probability))
        self.measurements += 1
        return frozenset((self.measurements - 1,))

    def set_bit(self, bit: int, parity: Parity) -> None:
        block = self.blocks[-1]
        block.bits.append((bit, parity))
        if self.entered is not None:
            self.before_branch.setdefault(bit, self.parity_of.get(bit, _NEVER))
        earlier = _NEVER if self.entered is None else self.known_after.get(bit, _NEVER) | block.after
        self.parity_of[bit], self.known_after[bit] = parity, parity - {ALWAYS} | earlier

    def mark(self, kind: Kind, condition: Condition) -> None:
        deciding = self.blocks[-1].after
        if kind == Kind.IF:
            deciding = _NEVER.union(*(self.known_after.get(bit, _NEVER) for bit, _ in condition))
            self.before_branch = {}
        else:
            self._leave_branch()
        self.untwist(may_defer=self.entered is None)
        if kind == Kind.ELSE:
            self.parity_of.update(self.before_branch)
        deciding, self.entered = (_NEVER, None) if kind == Kind.END else (deciding, {})
        self.blocks.append(ProductBlock(kind, condition, deciding))
        self.untwisted = 0

    def unbook(self) -> None:
        """The bits of a WHEN are known only when it is, so they wait for an outcome that stands for its end."""
        end, self.measurements = self.measurements, self.measurements + 1
        if _unbook(self.blocks, end):
            for bit, _ in self.blocks[-2].bits:
                self.known_after[bit] |= {end}

    def _leave_branch(self) -> None:
        """What a branch has deferred depends on its bits, so it is run. That is a gate on one qubit at a time."""
        assert self.entered is not None
        for z in sorted(operand for operand in self.entered if operand % 2 == 0):
            wanted = [self.entered[z], self.entered[z + 1]]
            for side in (0, 1):
                now = self.paulis[z + side]
                if now[:2] != wanted[side][:2]:
                    self._run_quarter(positive(now[0] ^ wanted[side][0], now[1] ^ wanted[side][1]), (z, z + 1))
            for side in (0, 1):
                if self.paulis[z + side] != wanted[side]:
                    self.add(Opcode.FRAME, wanted[1 - side])
        for operand, pauli in self.entered.items():
            self.paulis[operand] = pauli
            self.fixed.pop(operand, None)

    def _run_quarter(self, axis: Pauli, operands: Sequence[int]) -> None:
        self.add(Opcode.ROTATION, axis, value=2)
        for operand in self._meeting(axis[0] | axis[1], operands):
            self.paulis[operand] = turned(self.paulis[operand], axis)

    def _meeting(self, patches: int, operands: Sequence[int]) -> list[int]:
        paulis = self.paulis
        return [each for each in operands if paulis[each][0] & patches or paulis[each][1] & patches]

    def apply_frame(self) -> None:
        """Run the whole deferred Clifford frame, a connected part at a time, since each takes quadratic work."""
        paulis, plain = self.paulis, list(_plain(self.circuit.qubits))
        parts: dict[int, list[int]] = {}  # the qubits of each, by the mask of its patches
        covered = 0
        for qubit in range(self.circuit.qubits):
            if (pair := paulis[2 * qubit : 2 * qubit + 2]) != plain[2 * qubit : 2 * qubit + 2]:
                patches, qubits = reduce(or_, (x | z for x, z, _ in pair), 1 << qubit), [qubit]
                for other in [each for each in parts if each & patches] if covered & patches else ():
                    patches, qubits = patches | other, parts.pop(other) + qubits
                parts[patches], covered = qubits, covered | patches
        for qubits in sorted(map(sorted, parts.values())):
            self._apply_part(qubits, plain)
        self.paulis = plain

    def _apply_part(self, qubits: list[int], plain: list[Pauli]) -> None:
        paulis, operands = self.paulis, [2 * qubit + side for qubit in qubits for side in (0, 1)]
        axes = list(turns_to_identity({qubit: (paulis[2 * qubit], paulis[2 * qubit + 1]) for qubit in qubits}))[::-1]
        while axes:
            first, second, third = [*axes[:-4:-1], None, None][:3]
            assert first
            if second and third and not anticommute(first, second) and product(first, second)[:2] == third[:2]:
                self.control(first, second)
                for operand in self._meeting(first[0] | first[1] | second[0] | second[1], operands):
                    paulis[operand] = conjugated(paulis[operand], first, second)
                del axes[-3:]
            else:
                self._run_quarter(axes.pop(), operands)
        for operand in operands:
            if paulis[operand] != plain[operand]:
                self.add(Opcode.FRAME, plain[operand ^ 1])


def _unbook(blocks: list[ProductBlock], end: int) -> bool:
    """Make a WHEN of the branch that has just ended, if one region and one port can do it, and it needs the port."""
    block = blocks[-2]
    opcodes = {each.opcode for each in block.products}
    if Opcode.ROTATION not in opcodes or Opcode.CCZ in opcodes:
        return False
    x, z = (reduce(or_, (each.paulis[0][side] for each in block.products)) for side in (0, 1))
    needs_state = any(each.opcode == Opcode.ROTATION and each.value % 2 for each in block.products)
    reads = block.after.union(*(each.when for each in block.products), *(parity for _, parity in block.bits))
    measures = frozenset(each.value for each in block.products if each.opcode == Opcode.MEASUREMENT)
    measures |= {end, *(outcome for outcome, _ in block.coins)}
    block.unbooked, block.products, first = block.products, [], len(blocks) - 2
    while first > 2 and blocks[first - 2].unbooked and not (blocks[first - 1].products or blocks[first - 1].bits):
        first -= 2
        if blocks[first].products:
            (earlier,) = blocks[first].products
            other_x, other_z, _ = earlier.paulis[0]
            if other_x | other_z == x | z:
                x, z, needs_state = x | other_x, z | other_z, needs_state or earlier.value == 1
                block, reads, measures = blocks[first], reads | earlier.when, measures | earlier.measure
            break
    reads -= measures | {ALWAYS}
    block.products = [Product(Opcode.ROTATION, (positive(x, z),), 1 if needs_state else 2, reads, measures)]
    return True
