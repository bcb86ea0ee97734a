"""The program that a legal schedule carries out, found in one pass over its statements."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE, Kind
from edpc.hardware.schedule.operations import HOLDS_BEFORE, QUBITS, RECORDS, Op, first_records
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import Statements
from edpc.support.kernels import kernel, subkernel
from edpc.support.references import by_address
from edpc.verification.rules.geometry import operand
from edpc.verification.rules.legality import cells_of, count_records
from edpc.verification.segments import groups, surgery
from edpc.verification.segments.groups import BRANCH, NEXT, OUTCOME, RECORD, STATEMENT, WIRE, Z_AXIS, Board, flips
from edpc.verification.segments.parities import FULL, empty_parities, pop, toggle
from edpc.verification.segments.program import ADD, BIT, COLUMNS, ONE, PLACE, Program

_KIND_OF = np.array([Kind[op.name] if op.name in Kind.__members__ else 0 for op in Op])
_HAS_X_AXIS = np.array([op in (Op.PREP_X, Op.MEASURE_X, Op.MXX, Op.FRAME_Z) for op in Op], np.int64)


class Listing(NamedTuple):
    """A schedule's statements in the order in which to read them. Its cells may be any names for the patches."""

    body: Statements
    order: NDArray[np.int32]  # the statements, or nothing for the file's order
    first_record: NDArray[np.int32]  # of each statement, likewise
    heir_of: NDArray[np.int32]  # for each patch, where a qubit was measured away that a preparation here brings back
    cells: NDArray[np.int32]  # for each patch, its cell in the schedule
    inputs: NDArray[np.int64]  # by qubit
    outputs: NDArray[np.int64]  # in the order of the schedule's


def as_written(schedule: Schedule) -> Listing:
    layout, nothing = schedule.layout, np.zeros(0, np.int32)
    inputs, outputs = cells_of(layout, dict(sorted(schedule.inputs.items()))), cells_of(layout, schedule.outputs)
    cells = np.arange(layout.kinds.size, dtype=np.int32)
    return Listing(schedule.statements, nothing, nothing, cells, cells, inputs, outputs)


def extract(schedule: Schedule, listing: Listing, *, patient: bool = False, lacking: bool = False) -> Program:
    """The program of a legal schedule whose inputs are numbered from 0.

    A wire's frames are written as Paulis before it is next used. If `patient`, they are carried on for as long as they
    can be, which gives later frames the chance to cancel them but may take quadratic time. If `lacking`, the Paulis
    that have a patch in column `C` are no part of the program: they are the frames that would have to be added.
    Rows of the kind `PLACE` then say in the same way where each wire is at the end of a stretch.
    """
    qubits, records = len(listing.inputs), count_records(schedule)
    escapes, room = _named_outside_their_branch(schedule, records), _first_room(schedule, records)
    while True:
        patches = np.full((len(listing.heir_of), len(groups.FIELDS)), NONE, np.int32)
        patches[listing.inputs, NEXT], patches[listing.inputs, groups.AXIS] = listing.inputs, Z_AXIS
        homes = np.full(schedule.layout.kinds.size, NONE, np.int32)
        patches[listing.inputs, WIRE] = homes[listing.cells[listing.inputs]] = np.arange(qubits)
        patches[listing.inputs, groups.LOGICAL] = Z_AXIS
        counts = np.zeros(groups.LACKING + 1, np.int64)
        counts[[groups.WIRES, groups.QUBITS, groups.VARIABLES, groups.LACKING]] = qubits, qubits, records + 1, lacking
        sums = empty_parities(OUTCOME + 2 * len(patches) + records, room)
        board = Board(patches, sums, np.empty((room, len(COLUMNS)), np.int32), counts)
        _read(board, listing, homes, escapes, patient)
        if counts[groups.ROWS] < room and not sums.counts[FULL]:
            break
        room *= 4
    outputs = dict(zip(schedule.outputs, patches[listing.outputs, WIRE].tolist(), strict=True))
    conditions = tuple(schedule[index].tests for index in np.flatnonzero(schedule.statements.op == Op.IF).tolist())
    return Program(qubits, int(counts[groups.WIRES]), board.rows[: counts[groups.ROWS]], outputs, conditions)


def _first_room(schedule: Schedule, records: int) -> int:
    """For rows, and for terms of sums. Pages that are never written cost no memory."""
    return len(schedule) + records + 10_000


def _named_outside_their_branch(schedule: Schedule, records: int) -> NDArray[np.bool_]:
    """The records that a statement names after the next IF, ELSE or END."""
    escapes, body = np.zeros(records, np.bool_), schedule.statements
    if schedule.count(Op.IF):
        markers = np.flatnonzero(body.op >= Op.IF)
        before = np.append(0, first_records(body.op)[markers])
        starts, ends = body.arg_start[np.append(0, markers + 1)], body.arg_start[np.append(markers, len(schedule))]
        for earlier, start, end in zip(before, starts, ends, strict=True):
            named = body.args[start:end]
            escapes[named[named < earlier]] = True  # a CCZ's cell may pass for a record, which does no harm
    return escapes


@kernel
def _read(board: Board, listing: Listing, homes: NDArray[np.int32], escapes: NDArray[np.bool_], patient: bool) -> None:
    """`homes` has each cell's wire before the latest block. In any order, the markers must keep their places."""
    board, listing = by_address(board), by_address(listing)
    body, counts = listing.body, board.counts
    records = since = records_since = blocks = 0
    for position in range(len(body.op)):
        index = listing.order[position] if len(listing.order) else position
        op, a = body.op[index], body.a[index]
        counts[STATEMENT], counts[RECORD] = index, listing.first_record[index] if len(listing.order) else records
        records += RECORDS[op]
        if op <= Op.CCZ:
            if not patient and HOLDS_BEFORE[op, 0] and op != Op.MOVE and op != Op.BELL_MEASURE:
                for place in range(QUBITS[op]):
                    if groups.is_wire(board, operand(body, index, place)):
                        groups.settle(board, operand(body, index, place))
            _operate(board, listing, index)
        elif op <= Op.BIT:
            target = OUTCOME if op == Op.BIT else flips(a, _HAS_X_AXIS[op])
            if op != Op.BIT and body.arg_start[index] == body.arg_start[index + 1]:
                toggle(board.sums, target, ONE)
            for arg in range(body.arg_start[index], body.arg_start[index + 1]):
                surgery.add_record(board, target, body.args[arg])
            if op == Op.BIT:
                groups.write(board, BIT, a, NONE, NONE, _name_outcome(board, False))
        else:
            _end_stretch(board, listing, homes, since, index)
            for record in range(records_since, records if counts[BRANCH] else 0):
                if escapes[record]:
                    _keep_for_later(board, record)
            groups.write(board, _KIND_OF[op], NONE, NONE, NONE, blocks if op == Op.IF else NONE)
            counts[BRANCH], since, records_since = 0 if op == Op.END else index + 1, index, records
            blocks += op == Op.IF
    counts[STATEMENT] = len(body.op)
    for patch in listing.outputs:
        groups.settle(board, patch)
        _note_place(board, patch)


@subkernel
def _note_place(board: Board, patch: int) -> None:
    if board.counts[groups.LACKING]:
        groups.write(board, PLACE, board.patches[patch, WIRE], NONE, patch, NONE)


@subkernel
def _operate(board: Board, listing: Listing, index: int) -> None:
    body = listing.body
    op, a, b = body.op[index], body.a[index], body.b[index]
    if op <= Op.PREP_X:
        surgery.prepare(board, a, _HAS_X_AXIS[op], listing.heir_of[a])
    elif op <= Op.MEASURE_X:
        surgery.measure(board, a, _HAS_X_AXIS[op])
    elif op <= Op.MXX:
        surgery.measure_both(board, a, b, _HAS_X_AXIS[op])
    elif op == Op.MOVE:
        surgery.move(board, a, b)
    elif op == Op.BELL_PREP:
        groups.place(board, a, NONE, Z_AXIS, Z_AXIS)
        groups.join(board, b, Z_AXIS, a)
    elif op == Op.BELL_MEASURE:
        surgery.measure_bell(board, a, b)
    elif op == Op.H:
        surgery.hadamard(board, a)
    elif op < Op.CCZ:
        surgery.rotate(board, a, _KIND_OF[op])
    else:
        surgery.ccz(board, a, b, operand(body, index, 2))


@subkernel
def _name_outcome(board: Board, afresh: bool) -> int:
    """A variable that equals the sum `OUTCOME`, which is emptied. A new one is 0 where its branch is skipped."""
    sums, variable = board.sums, board.counts[groups.VARIABLES]
    if not afresh and sums.after[OUTCOME] and not sums.after[sums.after[OUTCOME]]:
        return pop(sums, OUTCOME)
    board.counts[groups.VARIABLES] += 1
    if not sums.after[OUTCOME]:  # so that it does not pass for a coin
        for _ in range(2):
            groups.write(board, ADD, variable, NONE, NONE, ONE)
    while sums.after[OUTCOME]:
        groups.write(board, ADD, variable, NONE, NONE, pop(sums, OUTCOME))
    return variable


@subkernel
def _keep_for_later(board: Board, record: int) -> None:
    """From now on a record of this branch stands for its value if the branch was taken, and otherwise for 0."""
    surgery.add_record(board, OUTCOME, record)
    variable, difference = _name_outcome(board, True), surgery.difference(board, record)
    while board.sums.after[difference]:
        pop(board.sums, difference)
    toggle(board.sums, difference, record + 1)
    toggle(board.sums, difference, variable)


@subkernel
def _end_stretch(board: Board, listing: Listing, homes: NDArray[np.int32], since: int, until: int) -> None:
    """Make a wire of each patch that was used since the last marker. A branch leaves each wire where it found it."""
    patches, body = board.patches, listing.body
    for sweep in range(2):
        for index in range(since, until):
            for place in range(1 if Op.FRAME_X <= body.op[index] <= Op.FRAME_Z else QUBITS[body.op[index]]):
                patch = operand(body, index, place)
                if patches[patch, NEXT] == NONE:
                    continue
                if sweep == 0:
                    groups.settle(board, patch)
                elif not board.counts[BRANCH]:
                    homes[listing.cells[patch]] = patches[patch, WIRE]
                    _note_place(board, patch)
                elif homes[listing.cells[patch]] != patches[patch, WIRE]:
                    _swap_wires(board, patch, homes[listing.cells[patch]])


@subkernel
def _swap_wires(board: Board, patch: int, home: int) -> None:
    patches, wire = board.patches, board.patches[patch, WIRE]
    for turn in range(3):
        groups.write_gate(board, Kind.CNOT, home if turn == 1 else wire, wire if turn == 1 else home)
    for other in range(len(patches)):
        if patches[other, WIRE] == home:
            patches[other, WIRE] = wire
    patches[patch, WIRE] = home
