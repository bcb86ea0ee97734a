"""The program that any legal schedule carries out, merges and owed Cliffords included, found with a tableau."""

import random
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from edpc.circuits.gates import NONE, Kind
from edpc.hardware.schedule.operations import AS_WRITTEN, TABLE, Op, OpRow, Role, Shape, X, Z
from edpc.hardware.schedule.schedule import Schedule
from edpc.verification.segments.program import ADD, BIT, COLUMNS, ONE, PLACE, X_AXIS, Z_AXIS, Program
from edpc.verification.segments.reading import Listing, Reading, Segment, conditions_of, named_outside_their_branch
from edpc.verification.segments.tableau import NOTHING, Signed, Tableau

_OWED = {Op.OWED_H: Kind.H, Op.OWED_S: Kind.S, Op.OWED_X: Kind.X, Op.OWED_Z: Kind.Z, Op.OWED_CX: Kind.CNOT}
_ROWS = [TABLE[op] for op in Op]
_AT_ONCE = 1 << 14


def read_merges(schedule: Schedule, listing: Listing, lacking: bool, every: int) -> Reading:
    """`read`, for the file's own order."""
    reader, body = _MergeReader(schedule, listing, lacking, every), schedule.statements
    for first in range(0, len(schedule), _AT_ONCE):
        bounds = body.arg_start[first : first + _AT_ONCE + 1]
        args, starts = body.args[bounds[0] : bounds[-1]].tolist(), (bounds - bounds[0]).tolist()
        columns = (column[first : first + _AT_ONCE].tolist() for column in (body.op, body.a, body.b))
        for offset, (op, a, b) in enumerate(zip(*columns, strict=True)):
            reader.read(first + offset, op, a, b, args[starts[offset] : starts[offset + 1]])
    reader.tableau.origin = len(schedule)
    reader.end_block()
    tableau = reader.tableau
    outputs = {qubit: tableau.wire_of[patch] for qubit, patch in zip(schedule.outputs, listing.outputs, strict=True)}
    rows = np.frombuffer(tableau.rows, np.int32).reshape(-1, len(COLUMNS))
    program = Program(tableau.qubits, tableau.wires, rows, outputs, conditions_of(schedule), commutes_cliffords=True)
    return Reading(listing, program, reader.segments, reader.records.__getitem__)


class _MergeReader:
    """Whenever no fresh qubit is left, the tableau is decoded before the next operation, which keeps it small."""

    def __init__(self, schedule: Schedule, listing: Listing, lacking: bool, every: int) -> None:
        self.tableau, self.lacking, self.every = Tableau(listing.inputs.tolist()), lacking, every
        self.records: list[frozenset[int]] = []
        self.random_variables: set[int] = set()
        self.variables, self.escapes = schedule.records + 1, named_outside_their_branch(schedule)
        self.parked: dict[int, tuple[int, int]] = {}  # where a qubit was measured away: its wire, and the variable
        self.homes: dict[int, int] | None = None  # inside a block, each patch's wire at the IF
        self.blocks = self.records_since = 0
        self.segments: list[Segment] = []
        self.since, self.before, self.chooser = (0, 0), dict[int, int](), random.Random(0)

    def read(self, index: int, op: int, a: int, b: int, args: list[int]) -> None:
        tableau, row = self.tableau, _ROWS[op]
        tableau.origin = index
        if row.role == Role.FRAME:
            self.before.setdefault(a, tableau.wire_of[a])
            tableau.flip(a, Z_AXIS if row.axis == X else X_AXIS, self._parity(args) if args else {ONE})
        elif row.role == Role.BIT:
            tableau.write(BIT, a, arg=self._named(self._parity(args), afresh=False))
        elif row.role == Role.BRANCH_MARKER:
            self._mark(Op.IF if op == Op.WHEN else Op(op))
        elif row.role == Role.COIN:
            self.records.append(frozenset((len(self.records) + 1,)))
        else:
            if not tableau.fresh or row.role == Role.OWED:
                self._decode()
                if self.homes is None:
                    self._cut()
            is_merge = row.shape == Shape.REGION
            patches = [arg >> 2 for arg in args[:b]] if is_merge else [a, b, *args][: len(row.before)]
            for patch in patches:
                self.before.setdefault(patch, tableau.wire_of.get(patch, NONE))
            if row.role == Role.OWED:
                always = ONE if op in (Op.OWED_X, Op.OWED_Z) else NONE
                tableau.write(_OWED[Op(op)], tableau.wire_of[a], tableau.wire_of.get(b, NONE), arg=always)
            else:
                self._operate(op, row, patches, args)

    def _operate(self, op: int, row: OpRow, patches: list[int], args: list[int]) -> None:
        tableau, a, b = self.tableau, patches[0], patches[-1]
        if row.measures and row.after[0]:
            (pauli,) = row.measures
            paulis = [arg & 3 for arg in args] if pauli == AS_WRITTEN else [pauli] * len(patches)
            measured = self._product(list(zip(patches, paulis, strict=False)))
            self.records.append(tableau.measure(measured, self._next_variable(measured)))
        elif row.measures:
            if op == Op.BELL_MEASURE:
                self._note_lacking_frames(patches)
                self._cnot(a, b)
            for patch, pauli in zip(patches, row.measures, strict=True):
                self._measure_away(patch, pauli, may_return=len(patches) == 1)
        elif row.needs_state:
            self._rotate(patches, row)
        elif row.eighths:
            pair, axis = tableau.of(a), Z_AXIS if row.axis == Z else X_AXIS
            pair[1 - axis] = pair[1 - axis].times(pair[axis], 3 if row.eighths == 2 else 1)
        elif op == Op.H:
            tableau.of(a).reverse()
        elif op == Op.MOVE:
            tableau.move(a, b)
        elif op == Op.BELL_PREP:
            tableau.prepare(a, X_AXIS)
            tableau.prepare(b, Z_AXIS)
            self._cnot(a, b)
        else:
            tableau.prepare(a, Z_AXIS if row.axis == Z else X_AXIS, self.parked.pop(a, None))

    def _cnot(self, control: int, target: int) -> None:
        first, second = self.tableau.of(control), self.tableau.of(target)
        first[X_AXIS], second[Z_AXIS] = first[X_AXIS].times(second[X_AXIS]), second[Z_AXIS].times(first[Z_AXIS])

    def _measure_away(self, patch: int, pauli: int, may_return: bool) -> None:
        variable = self._next_variable(self._product([(patch, pauli)]))
        outcome, wire = self.tableau.measure_away(patch, Z_AXIS if pauli == Z else X_AXIS, variable)
        self.records.append(outcome)
        if may_return and NONE < wire < self.tableau.qubits:
            self.parked[patch] = wire, variable

    def _rotate(self, patches: list[int], row: OpRow) -> None:
        """A CCZ is T on each parity of an odd number of its qubits, and T_DAG on the others."""
        self._note_lacking_frames(patches, row.axis)
        for size in range(1, len(patches) + 1):
            for some in combinations(patches, size):
                axis = self.tableau.product_of((patch, row.axis) for patch in some)
                self.tableau.rotate(axis, row.eighths if size % 2 else 8 - row.eighths)

    def _product(self, factors: list[tuple[int, int]]) -> Signed:
        if self.lacking and not self.tableau.is_random(self.tableau.product_of(factors)):
            for patch, pauli in factors:
                self._note_lacking_frames([patch], pauli)
        return self.tableau.product_of(factors)

    def _next_variable(self, measured: Signed) -> int:
        if self.lacking and self.tableau.is_random(measured):
            self.random_variables.add(len(self.records) + 1)
        return len(self.records) + 1

    def _note_lacking_frames(self, patches: Sequence[int], paulis: int = X | Z) -> None:
        """Take the random outcomes out of the signs of these Paulis, as the frames that would have to be added."""
        for patch in patches if self.lacking else ():
            for axis, pauli, kind in ((Z_AXIS, Z, Kind.X), (X_AXIS, X, Kind.Z)):
                if paulis & pauli:
                    stray = self.tableau.of(patch)[axis].variables & self.random_variables
                    self.tableau.flip(patch, axis, stray)
                    for variable in stray:
                        self.tableau.write(kind, NONE, NONE, patch, variable)

    def _parity(self, records: list[int]) -> frozenset[int]:
        parity = NOTHING
        for record in records:
            parity ^= self.records[record]
        return parity

    def _named(self, terms: frozenset[int], afresh: bool) -> int:
        """A variable that equals a sum. A new one is 0 where its branch is skipped."""
        if len(terms) == 1 and not afresh:
            return next(iter(terms))
        for term in sorted(terms) or (ONE, ONE):
            self.tableau.write(ADD, self.variables, arg=term)
        self.variables += 1
        return self.variables - 1

    def _decode(self) -> None:
        if self.tableau.in_use:
            self._note_lacking_frames(list(self.tableau.in_use))
            self.tableau.decode()

    def _cut(self) -> None:
        tableau, (position, row) = self.tableau, self.since
        self.since = tableau.origin, len(tableau.rows) // len(COLUMNS)
        if self.every and tableau.origin > position and not self.chooser.randrange(self.every):
            places = [(patch, wire, tableau.wire_of.get(patch, NONE)) for patch, wire in self.before.items()]
            self.segments.append(Segment(range(position, self.since[0]), range(row, self.since[1]), places))
        self.before = {}

    def _mark(self, op: Op) -> None:
        self.end_block()
        self.tableau.write(Kind[op.name], NONE, arg=self.blocks if op == Op.IF else NONE)
        self.blocks += op == Op.IF
        self.homes = None if op == Op.END else dict(self.tableau.wire_of)
        self.records_since, self.parked = len(self.records), {}

    def end_block(self) -> None:
        """A branch leaves each wire where it found it, and its records stand for 0 from now on if it is skipped."""
        tableau = self.tableau
        self._decode()
        if self.homes is not None:
            for patch in self.before.keys() & self.homes.keys():
                self._swap_wires(tableau.wire_of[patch], self.homes[patch])
            for record in range(self.records_since, len(self.records)):
                if self.escapes[record]:
                    self.records[record] = frozenset((self._named(self.records[record], afresh=True),))
        elif self.lacking:
            for patch, wire in tableau.wire_of.items():
                tableau.write(PLACE, wire, NONE, patch)
        self._cut()

    def _swap_wires(self, wire: int, home: int) -> None:
        if wire != home:
            for control, target in ((wire, home), (home, wire), (wire, home)):
                self.tableau.write(Kind.CNOT, control, target)
            self.tableau.renumber(wire, home)
