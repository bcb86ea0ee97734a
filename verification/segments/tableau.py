"""What the patches hold while a schedule with merges is read: any Clifford encoding of the program's wires.

The patches' state is C applied to the wires and to some *fresh* qubits in |0⟩. For each patch in use, the tableau has
C†ZC and C†XC as Paulis on those, with a sign that is a sum of variables. Wires and fresh qubits are numbered together.
A patch that is not in the tableau is exactly its wire. Every method is an exact identity.
"""

from array import array
from collections.abc import Iterable, Set
from typing import NamedTuple

from edpc.circuits.gates import NONE, Kind
from edpc.circuits.paulis import (
    IDENTITY,
    Pauli,
    anticommute,
    bits_of,
    is_negative,
    negated,
    positive,
    product,
    turns_to_identity,
    z_and_x,
)
from edpc.verification.segments.program import ONE, X_AXIS, Z_AXIS

NOTHING: frozenset[int] = frozenset()


class Signed(NamedTuple):
    """A Pauli, times −1 if an odd number of the `variables` are 1."""

    pauli: Pauli
    variables: frozenset[int] = NOTHING

    def times(self, other: "Signed", quarters: int = 0) -> "Signed":
        return Signed(product(self.pauli, other.pauli, quarters), self.variables ^ other.variables)

    @property
    def sign(self) -> frozenset[int]:
        """The sum that is 1 when this is minus a product of X, Y and Z."""
        return self.variables ^ {ONE} if is_negative(self.pauli) else self.variables


class Tableau:
    """`rows` are the program's so far, and `origin` is the statement that is being read."""

    def __init__(self, inputs: Iterable[int]) -> None:
        self.wire_of = {patch: wire for wire, patch in enumerate(inputs)}  # for a patch in use, its likeliest
        self.in_use: dict[int, list[Signed]] = {}
        self.qubits = self.wires = self._numbers = len(self.wire_of)
        self.fresh, self._unused = 0, list[int]()
        self.rows, self.origin = array("i"), 0

    def write(self, kind: int, a: int, b: int = NONE, c: int = NONE, arg: int = NONE) -> None:
        self.rows.extend((kind, a, b, c, arg, self.origin))

    def of(self, patch: int) -> list[Signed]:
        """A patch's Z and X, to read or to change."""
        if patch not in self.in_use:
            self.in_use[patch] = _plain(self.wire_of[patch])
        return self.in_use[patch]

    def product_of(self, factors: Iterable[tuple[int, int]]) -> Signed:
        """Each factor is a patch and its Pauli: 1 for X, 2 for Z, 3 for Y."""
        result = Signed(IDENTITY)
        for patch, pauli in factors:
            z, x = self.of(patch)
            result = result.times(x if pauli == 1 else z if pauli == 2 else x.times(z, 1))
        return result

    def flip(self, patch: int, axis: int, variables: Set[int]) -> None:
        pauli, own = self.of(patch)[axis]
        self.in_use[patch][axis] = Signed(
            negated(pauli) if ONE in variables else pauli, own.symmetric_difference(variables - {ONE})
        )

    def prepare(self, patch: int, axis: int, parked: tuple[int, int] | None = None) -> None:
        """A fresh qubit, or else the wire of `parked`, whose Z was measured as the variable beside it."""
        if parked:
            number = parked[0]
            self.write(Kind.X, number, arg=parked[1])
        else:
            number = self._unused.pop() if self._unused else self._numbers
            self._numbers, self.fresh = max(self._numbers, number + 1), self.fresh | 1 << number
        self.wire_of[patch], self.in_use[patch] = number, _plain(number)[:: 1 if axis == Z_AXIS else -1]

    def move(self, old: int, new: int) -> None:
        self.of(old)
        self.in_use[new], self.wire_of[new] = self.in_use.pop(old), self.wire_of.pop(old)

    def renumber(self, wire: int, other: int) -> None:
        """Two wires have changed places while no patch is in use. `other` may have been on no patch."""
        swapped = {wire: other, other: wire}
        self.wire_of = {patch: swapped.get(own, own) for patch, own in self.wire_of.items()}
        self._unused = [swapped.get(number, number) for number in self._unused]

    def is_random(self, measured: Signed) -> bool:
        return bool(measured.pauli[0] & self.fresh)

    def measure(self, measured: Signed, variable: int) -> frozenset[int]:
        """The outcome, as a sum. It has `variable` if it is random, or if the wires had to be measured."""
        x, z, _ = measured.pauli
        if self.is_random(measured):
            self._project(measured, variable)
            return frozenset((variable,))
        if not x | z & ~self.fresh:
            return measured.sign
        self._about(x, z & ~self.fresh, Kind.MEASURE_Z, Kind.MEASURE_X, variable)
        return measured.sign ^ {variable}

    def measure_away(self, patch: int, axis: int, variable: int) -> tuple[frozenset[int], int]:
        """The outcome, and the wire that is left in the state `variable`, or `NONE`."""
        measured, wire = self.of(patch)[axis], NONE
        if self.is_random(measured):
            outcome, gone = frozenset((variable,)), self._project(measured, variable)
        else:
            gone, outcome = self._isolate(patch, axis), self.in_use[patch][axis].sign
            if not self.fresh >> gone & 1:
                wire, outcome = gone, outcome ^ {variable}
                self.write(Kind.MEASURE_Z, wire, arg=variable)
        del self.in_use[patch], self.wire_of[patch]
        bit, value = 1 << gone, NOTHING if wire == NONE else {variable}
        for pair in self.in_use.values():
            for side, ((x, z, phase), variables) in enumerate(pair):
                if z & bit:
                    pair[side] = Signed((x, z ^ bit, phase), variables ^ value)
        self.fresh &= ~bit
        if gone >= self.qubits:
            self._unused.append(gone)
        return outcome, wire

    def rotate(self, axis: Signed, eighths: int) -> None:
        """A T or its inverse."""
        x, z, _ = axis.pauli
        self.make_wires(x & self.fresh if x | z & ~self.fresh else z)
        kinds = (Kind.T, Kind.TX) if eighths == 1 else (Kind.T_DAG, Kind.TX_DAG)
        self._about(x, z & ~self.fresh, *kinds, flips=axis.sign)

    def make_wires(self, numbers: int) -> None:
        for number in bits_of(numbers):
            self.write(Kind.RESET_Z, number)
            self.wires = max(self.wires, number + 1)
        self.fresh &= ~numbers

    def decode(self) -> None:
        """Make each patch exactly a wire, by writing C as gates."""
        self.make_wires(self.fresh)
        self._choose_wires()
        images = {self.wire_of[patch]: (z.pauli, x.pauli) for patch, (z, x) in self.in_use.items()}
        for axis in turns_to_identity(images):
            self._turn(axis)
        for patch, pair in self.in_use.items():
            for kind, row in zip((Kind.X, Kind.Z), pair, strict=True):
                for variable in row.sign:
                    self.write(kind, self.wire_of[patch], arg=variable)
        self.in_use.clear()

    def _choose_wires(self) -> None:
        """A patch keeps its wire if that is still in use. Others take what is left, at best one that they are on."""
        left = 0
        for first, second in self.in_use.values():
            left |= first.pauli[0] | first.pauli[1] | second.pauli[0] | second.pauli[1]
        homeless = []
        for patch in self.in_use:
            if left >> self.wire_of[patch] & 1:
                left ^= 1 << self.wire_of[patch]
            else:
                homeless.append(patch)
        for patch in homeless:
            x, z, _ = self.in_use[patch][Z_AXIS].pauli
            self.wire_of[patch] = next(bits_of((x | z) & left or left))
            left ^= 1 << self.wire_of[patch]

    def _project(self, measured: Signed, variable: int) -> int:
        """A random outcome. With M the Pauli that it leaves at +1, and Z that of a fresh qubit which M flips, the
        projection acts as the Clifford (Z + M)/√2, which joins C. Returns that qubit.
        """
        number = next(bits_of(measured.pauli[0] & self.fresh))
        bit = 1 << number
        kept, fixed = Signed(measured.pauli, measured.variables ^ {variable}), Signed((0, bit, 0))
        factors = {(True, False): kept.times(fixed), (False, True): fixed.times(kept), (True, True): Signed((0, 0, 2))}
        mx, mz, _ = measured.pauli
        for pair in self.in_use.values():
            for side in (Z_AXIS, X_AXIS):
                x, z, _ = pair[side].pauli
                if factor := factors.get((x & bit != 0, (x & mz ^ z & mx).bit_count() & 1 == 1)):
                    pair[side] = pair[side].times(factor)
        return number

    def _isolate(self, patch: int, axis: int) -> int:
        """Change C so that a patch's Pauli, which flips no fresh qubit, is the Z of one number, and return that."""
        x, z, _ = self.in_use[patch][axis].pauli
        on_wires = x | z & ~self.fresh
        number = self.wire_of[patch] if on_wires >> self.wire_of[patch] & 1 else next(bits_of(on_wires or z))
        bit, own = 1 << number, positive(x, z & ~self.fresh)
        if on_wires and own[:2] != (0, bit):
            if not x & bit:
                self._turn(positive(bit, 0))
                x, z, _ = self.in_use[patch][axis].pauli
            self._turn(positive(x, z & ~self.fresh ^ bit))
        controls = z & self.fresh & ~bit  # a CNOT from a qubit in |0⟩ does nothing
        for pair in self.in_use.values() if controls else ():
            for side, ((x, z, phase), variables) in enumerate(pair):
                flipped = bit * ((x & controls).bit_count() & 1)
                pair[side] = Signed((x ^ flipped, z ^ controls if z & bit else z, phase), variables)
        return number

    def _turn(self, axis: Pauli) -> None:
        """Give the wires a quarter turn, and take it out of C."""
        self._about(axis[0], axis[1], Kind.S, Kind.SX)
        for pair in self.in_use.values():
            for side, (pauli, variables) in enumerate(pair):
                if anticommute(pauli, axis):
                    pair[side] = Signed(product(axis, pauli, 3), variables)

    def _about(self, x: int, z: int, kind: int, kind_for_x: int, arg: int = NONE, flips: Set[int] = NOTHING) -> None:
        """Write a gate that acts about a product of the wires' Paulis, with its sign changed by `flips`."""
        target, *others = bits_of(x | z)
        if not others and not z:
            x, kind = 0, kind_for_x
        flip = Kind.Z if kind == kind_for_x else Kind.X
        there = [(Kind.SX if z >> wire & 1 else Kind.H, wire, NONE, NONE) for wire in bits_of(x)]
        there += [(Kind.CNOT, wire, target, NONE) for wire in others]
        there += [(flip, target, NONE, variable) for variable in flips]
        back = [(Kind.SX_DAG if gate == Kind.SX else gate, a, b, variable) for gate, a, b, variable in reversed(there)]
        for gate, a, b, variable in (*there, (kind, target, NONE, arg), *back):
            self.rows.extend((gate, a, b, NONE, variable, self.origin))


def _plain(wire: int) -> list[Signed]:
    return [Signed(pauli) for pauli in z_and_x(wire)]
