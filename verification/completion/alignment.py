"""The Paulis that a program needs in order to do what another does, where Paulis are all that it lacks.

This is the comparison again, but it puts right each sign that differs. Nothing here has to be trusted: the schedule
that comes of it is verified like any other.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, MutableMapping
from enum import Enum, auto
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE, Kind
from edpc.verification.equivalence.comparison import Comparison
from edpc.verification.equivalence.heisenberg import EVENTS, LABEL_BITS, Labels, NormalForm
from edpc.verification.segments.program import CCZS, KIND, ONE_QUBIT_GATES, ORIGIN, A, C, Program, without_ccz

_HELD = (0, 1, 0, -1)  # the eighths that stay a rotation, of an angle modulo 4


class Matching(Enum):
    """How the schedule's rotations are taken to answer to the circuit's."""

    GATE_FOR_GATE = auto()  # one each, with any sign
    AS_WRITTEN = auto()  # merged in any way, with the right signs but for those that depend on variables
    BY_FAMILY = auto()  # the rotations about one Pauli that can merge are a family, of which the sum must agree


MATCHINGS = Matching.GATE_FOR_GATE, Matching.AS_WRITTEN, Matching.BY_FAMILY  # in the order in which they are tried


class Correction(NamedTuple):
    """A Pauli that applies if an odd number of the variables `names` are 1, or an even number if `always`."""

    statement: int
    place: int  # which of its patches, or for the end of a basic block which wire
    axis: int | None  # the Pauli of that wire which it flips. None for the one about which the statement acts.
    undone: bool  # whether it comes after the statement as well as before
    always: bool
    names: list[Hashable]


Corrections = tuple[list[Correction], dict[Hashable, int]]  # with the statement of each BIT that they may name


class _Row(NamedTuple):
    kind: int
    place: int
    statement: int


class UnitLabels(Labels):
    """Each variable has one binary digit, so that a sum can be read back."""

    def __init__(self) -> None:
        super().__init__()
        self.digits: dict[Hashable, int] = {}
        self.names: list[Hashable] = []

    def of_variable(self, name: Hashable) -> int:
        if self.digits.setdefault(name, len(self.names)) == len(self.names):
            self.names.append(name)
        return 1 << LABEL_BITS + self.digits[name]

    def names_in(self, value: int) -> list[Hashable]:
        names, value = [], value >> LABEL_BITS
        while value:
            names.append(self.names[value.bit_length() - 1])
            value ^= 1 << value.bit_length() - 1
        return names


class Signs(NormalForm):
    """Names its events whatever their signs. With no `model` it notes the signs, and with one it takes the model's."""

    model: "Signs | None" = None
    matching = Matching.GATE_FOR_GATE

    def __init__(self, wires: Iterable[int], labels: Labels, values: MutableMapping[int, int], bits: set[int]) -> None:
        super().__init__(wires, labels, values, bits)
        self.rows: list[_Row] = []
        self.first_row = 0  # of the present run, among those
        self.seen = Counter[int]()
        self.signs: dict[Hashable, int] = {}  # a value, as in `values`
        self.angles = defaultdict[int, int](int)  # of each family, in eighths modulo 4
        self.latest_t: dict[int, tuple[int, int]] = {}  # each family's last T: its row, and its eighths
        self.flipped = defaultdict[int, int](int)  # for each row, the value that changes its sign

    def run(self, rows: NDArray[np.int32]) -> Self:
        self.first_row = len(self.rows)
        self.rows += map(_Row._make, rows[:, [KIND, C, ORIGIN]].tolist())
        return super().run(rows)

    def sign(self, operand: int) -> int:
        return self.keys[operand] & ~EVENTS | (self.paulis[operand].sign != 1)

    def _event(self, operand: int, value: int, row: int) -> int:
        """Add an event that merges with no other, and return by what its sign differs from the model's."""
        key = self.keys[operand] & EVENTS
        self.seen[key] += 1
        name, sign = (key, self.seen[key]), self.sign(operand) ^ value
        self.keys[operand ^ 1] ^= self.labels[name]
        self.events[name], self.signs[name] = row, sign
        self.flipped[row] = sign ^ self.model.signs.get(name, sign) if self.model else 0
        return self.flipped[row]

    def measure(self, operand: int, variable: int, row: int) -> None:
        if variable in self.bits:
            self.flip(operand, self._event(operand, self.values[variable], self.first_row + row))
        self.collapse(operand, variable, row)

    def rotate(self, operand: int, eighths: int, row: int) -> None:
        row += self.first_row
        if self.matching == Matching.GATE_FOR_GATE or self.rows[row].place != NONE:
            self._event(operand, eighths != 1, row)
            return
        key, sign = self.keys[operand] & EVENTS, self.sign(operand)
        self.signs[key] = self.model.signs.get(key, 0) if self.model else sign & ~1
        self.flipped[row] = sign & ~1 ^ self.signs[key]
        eighths = -eighths if sign & 1 else eighths
        if self.matching == Matching.BY_FAMILY:
            self.latest_t[key] = row, eighths
        self._add(operand, key, eighths, row)

    def turn(self, operand: int, eighths: int) -> None:
        if self.matching != Matching.BY_FAMILY:
            super().turn(operand, eighths)
            return
        key, sign = self.keys[operand] & EVENTS, self.sign(operand)
        self.flip(operand ^ 1, sign & ~1 ^ self.signs.setdefault(key, sign & ~1))
        self._add(operand, key, -eighths if sign & 1 else eighths, NONE)

    def _add(self, operand: int, key: int, eighths: int, row: int) -> None:
        """Add to a family. An odd angle leaves one T as its event, and the Clifford gets all the rest."""
        old = self.angles[key]
        if self.model and key in self.latest_t and (old + eighths - self.model.angles[key]) % 4 == 2:
            last, angle = self.latest_t[key]
            self.flipped[last] ^= 1
            self.latest_t[key], eighths = (last, -angle), eighths - 2 * angle
        new = self.angles[key] = (old + eighths) % (4 if self.matching == Matching.BY_FAMILY else 2)
        if (old ^ new) & 1:
            self.keys[operand ^ 1] ^= self.labels[key]
            if self.rotations.pop(key, None) is None:
                self.rotations[key] = row
        rest, own = _HELD[old] + eighths - _HELD[new], self.keys[operand]
        if rest % 8:
            self.keys[operand] = key | self.signs[key]
            super().turn(operand, rest % 8 if self.paulis[operand].sign == 1 else -rest % 8)
            self.keys[operand] = own


class _Alignment(Comparison):
    def __init__(self, expected: Program, found: Program, matching: Matching, collapsing: bool) -> None:
        self.units, self.has_ccz = UnitLabels(), found.has(CCZS)
        super().__init__(expected, found, self.units, collapsing=collapsing)
        self.matching, self.forms, self.corrections = matching, list[Signs](), list[Correction]()

    def new_form(self, side: int, wires: list[int], deciding: set[int]) -> NormalForm:
        form = Signs(wires, self.labels, self.variables[side], deciding)
        form.matching, form.model = self.matching, self.forms[0] if side else None
        form.collapsing, self.forms[side:] = self.collapsing, [form]
        return form

    def gates_of(self, rows: NDArray[np.int32]) -> NDArray[np.int32]:
        return with_signs_in_reach(rows, self.has_ccz)

    def agree(self, source: NormalForm, form: NormalForm, ends: dict[int, int], end: int) -> int | None:
        model, mine = self.forms
        for row, value in mine.flipped.items():
            kind, place, statement = mine.rows[row]
            self._correct(statement, max(place, 0), None, bool(ONE_QUBIT_GATES[kind]), value)
        for qubit, wire in ends.items():
            for axis in range(2):
                if (model.keys[2 * qubit + axis] ^ mine.keys.get(2 * wire + axis, 0)) & EVENTS:
                    return qubit
                self._correct(end, wire, axis, False, model.sign(2 * qubit + axis) ^ mine.sign(2 * wire + axis))
        return None

    def _correct(self, statement: int, place: int, axis: int | None, undone: bool, value: int) -> None:
        if value:
            self.corrections.append(
                Correction(statement, place, axis, undone, value & 1 == 1, self.units.names_in(value))
            )


def with_signs_in_reach(rows: NDArray[np.int32], has_ccz: bool) -> NDArray[np.int32]:
    """A CCZ's signs can only be set on its three ports, so it counts as a T on each. Column C says which."""
    if not has_ccz:
        return without_ccz(rows)
    is_ccz = rows[:, KIND] == Kind.CCZ
    lengths = np.where(is_ccz, 3, 1)
    starts, wires = (np.cumsum(lengths) - lengths)[is_ccz], rows[is_ccz, A : C + 1]
    rows = np.repeat(rows, lengths, axis=0)
    for place in range(3):
        rows[starts + place, KIND : C + 1] = Kind.T, 0, NONE, place
        rows[starts + place, A] = wires[:, place]
    return rows


def corrections(expected: Program, found: Program, matching: Matching, collapsing: bool) -> Corrections | None:
    """The Paulis to add, or None if more than signs differ."""
    alignment = _Alignment(expected, found, matching, collapsing)
    return None if alignment.run() else (alignment.corrections, alignment.variables[1].setters)
