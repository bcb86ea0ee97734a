"""The program that a legal schedule of the paper's operations carries out, found in one pass by a kernel."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE, Kind
from edpc.hardware.schedule.operations import (
    AXIS,
    CARRIES,
    EMPTIES,
    FLIPPED_BY,
    HOLDS_BEFORE,
    IS_BIT,
    IS_BRANCH_MARKER,
    IS_COIN,
    IS_FRAME,
    IS_OPERATION,
    IS_ROTATION,
    MEASURED,
    OPENS_BRANCH,
    PATCHES,
    RECORDS,
    Op,
    X,
)
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import patch_at
from edpc.support.kernels import inlined, kernel, subkernel
from edpc.support.random_numbers import word_at
from edpc.support.references import by_address
from edpc.verification.segments import groups, surgery
from edpc.verification.segments.groups import BRANCH, NEXT, OUTCOME, RECORD, STATEMENT, WIRE, PatchStates, flips
from edpc.verification.segments.parities import FULL, clear, empty_parities, pop, terms_of, toggle
from edpc.verification.segments.program import ADD, BIT, COLUMNS, ONE, PLACE, Z_AXIS, Program
from edpc.verification.segments.reading import Listing, Reading, Segment, conditions_of, named_outside_their_branch

_KIND_OF = np.array([Kind[op.name] if op.name in Kind.__members__ else 0 for op in Op])
_KIND_OF[Op.WHEN] = Kind.IF
# The Pauli that a statement prepares or measures, or that a frame flips.
_HAS_X_AXIS = (np.where(IS_FRAME, FLIPPED_BY[AXIS], AXIS | MEASURED[:, 0]) == X).astype(np.int64)
_WORKS_IN_PLACE = IS_OPERATION & HOLDS_BEFORE[:, 0] & ~CARRIES & (EMPTIES < 2)
_SEGMENTS, _PLACES, _SINCE, _CHECKED, _FIRST_ROW = range(5)  # in `_Cuts.counts`


class _Cuts(NamedTuple):
    """One segment in `every` is kept: its positions, its rows and its places, each from where and up to where.

    The statements from `counts[_SINCE]` up to `counts[_CHECKED]` have left each of their patches empty or a wire.
    """

    every: int
    segments: NDArray[np.int32]
    places: NDArray[np.int32]
    wire_at_cut: NDArray[np.int32]  # for each patch
    counts: NDArray[np.int64]


def read_surgery(schedule: Schedule, listing: Listing, defer_frames: bool, lacking: bool, every: int) -> Reading:
    """`read`, for a schedule with no merge and nothing owed."""
    qubits, records = len(listing.inputs), schedule.records
    escapes, room = named_outside_their_branch(schedule), _first_room(schedule, records)
    while True:
        patches = np.full((len(listing.heir_of), len(groups.FIELDS)), NONE, np.int32)
        patches[listing.inputs, NEXT], patches[listing.inputs, groups.AXIS] = listing.inputs, Z_AXIS
        homes = np.full(schedule.layout.kinds.size, NONE, np.int32)
        patches[listing.inputs, WIRE] = homes[listing.cells[listing.inputs]] = np.arange(qubits)
        patches[listing.inputs, groups.LOGICAL] = Z_AXIS
        counts = np.zeros(groups.LACKING + 1, np.int64)
        counts[[groups.WIRES, groups.QUBITS, groups.VARIABLES, groups.LACKING]] = qubits, qubits, records + 1, lacking
        sums = empty_parities(OUTCOME + 2 * len(patches) + records, room)
        board = PatchStates(patches, sums, np.empty((room, len(COLUMNS)), np.int32), counts)
        segments, places = np.empty((len(schedule) + 1, 6), np.int32), np.empty((3 * len(schedule), 3), np.int32)
        cuts = _Cuts(every, segments, places, patches[:, WIRE].copy(), np.zeros(5, np.int64))
        _read(board, listing, cuts, homes, escapes, defer_frames)
        if counts[groups.ROWS] < room and not sums.counts[FULL]:
            break
        room *= 4
    outputs = dict(zip(schedule.outputs, patches[listing.outputs, WIRE].tolist(), strict=True))
    rows, first_difference = board.rows[: counts[groups.ROWS]], surgery.difference(board, 0)
    return Reading(
        listing,
        Program(qubits, int(counts[groups.WIRES]), rows, outputs, conditions_of(schedule)),
        [_segment(cuts, *bounds) for bounds in segments[: cuts.counts[_SEGMENTS]].tolist()],
        lambda record: terms_of(sums, first_difference + record) ^ {record + 1},
    )


def _first_room(schedule: Schedule, records: int) -> int:
    """For rows, and for terms of sums. Pages that are never written cost no memory."""
    return len(schedule) + records + 10_000


def _segment(cuts: _Cuts, start: int, end: int, first_row: int, last_row: int, first: int, after: int) -> Segment:
    places: dict[int, tuple[int, int, int]] = {}
    for patch, before, wire in cuts.places[first:after].tolist():
        places.setdefault(patch, (patch, before, wire))
    return Segment(range(start, end), range(first_row, last_row), list(places.values()))


@kernel
def _read(
    board: PatchStates,
    listing: Listing,
    cuts: _Cuts,
    homes: NDArray[np.int32],
    escapes: NDArray[np.bool_],
    defer_frames: bool,
) -> None:
    """`homes` has each cell's wire before the latest block. In any order, the markers must keep their places."""
    board, listing, cuts = by_address(board), by_address(listing), by_address(cuts)
    body, counts = listing.body, board.counts
    records = since = records_since = blocks = 0
    for position in range(len(body.op)):
        index = _index_at(listing, position)
        op, a = body.op[index], body.a[index]
        counts[STATEMENT], counts[RECORD] = index, listing.first_record[index] if len(listing.order) else records
        records += RECORDS[op]
        if IS_OPERATION[op]:
            if cuts.every and not counts[BRANCH] and _may_cut(board, listing, cuts, position):
                _cut(board, listing, cuts, position)
            if not defer_frames and _WORKS_IN_PLACE[op]:
                for place in range(PATCHES[op]):
                    if groups.is_wire(board, patch_at(body, index, place)):
                        groups.decode(board, patch_at(body, index, place))
            _operate(board, listing, index)
        elif IS_COIN[op]:  # its variable is set by no row
            continue
        elif not IS_BRANCH_MARKER[op]:
            target = OUTCOME if IS_BIT[op] else flips(a, _HAS_X_AXIS[op])
            if IS_FRAME[op] and body.arg_start[index] == body.arg_start[index + 1]:
                toggle(board.sums, target, ONE)
            for arg in range(body.arg_start[index], body.arg_start[index + 1]):
                surgery.add_record(board, target, body.args[arg])
            if IS_BIT[op]:
                groups.write(board, BIT, a, NONE, NONE, _name_outcome(board, False))
        else:
            _end_block(board, listing, homes, since, index)
            for record in range(records_since, records if counts[BRANCH] else 0):
                if escapes[record]:
                    _keep_for_later(board, record)
            _cut(board, listing, cuts, position)
            groups.write(board, _KIND_OF[op], NONE, NONE, NONE, blocks if OPENS_BRANCH[op] else NONE)
            counts[BRANCH], since, records_since = 0 if op == Op.END else index + 1, index, records
            blocks += OPENS_BRANCH[op]
    counts[STATEMENT] = len(body.op)
    for patch in listing.outputs:
        groups.decode(board, patch)
        _note_place(board, patch)
    _cut(board, listing, cuts, len(body.op))


@inlined
def _index_at(listing: Listing, position: int) -> int:
    """The statement that is read at `position`."""
    return listing.order[position] if len(listing.order) else position


@inlined
def _may_cut(board: PatchStates, listing: Listing, cuts: _Cuts, position: int) -> bool:
    """Whether each patch named since the last cut is empty or a wire. One that stops being so is named again."""
    while cuts.counts[_CHECKED] < position:
        index = _index_at(listing, cuts.counts[_CHECKED])
        for place in range(PATCHES[listing.body.op[index]]):
            patch = patch_at(listing.body, index, place)
            if board.patches[patch, NEXT] != NONE and not groups.is_wire(board, patch):
                return False
        cuts.counts[_CHECKED] += 1
    return True


@subkernel
def _cut(board: PatchStates, listing: Listing, cuts: _Cuts, position: int) -> None:
    """End a segment, with all its frames written as rows."""
    counts, since, first_place = cuts.counts, cuts.counts[_SINCE], cuts.counts[_PLACES]
    if not cuts.every or position == since:
        return
    is_kept = word_at(0, since) % np.uint64(cuts.every) == 0
    for earlier in range(since, position):
        index = _index_at(listing, earlier)
        for place in range(PATCHES[listing.body.op[index]]):
            patch, wire = patch_at(listing.body, index, place), NONE
            if board.patches[patch, NEXT] != NONE:
                groups.decode(board, patch)
                wire = board.patches[patch, WIRE]
            if is_kept and (wire != NONE or cuts.wire_at_cut[patch] != NONE):
                entry = cuts.places[counts[_PLACES]]
                entry[0], entry[1], entry[2] = patch, cuts.wire_at_cut[patch], wire
                counts[_PLACES] += 1
            cuts.wire_at_cut[patch] = wire
    if is_kept:
        entry = cuts.segments[counts[_SEGMENTS]]
        entry[0], entry[1], entry[2], entry[3] = since, position, counts[_FIRST_ROW], board.counts[groups.ROWS]
        entry[4], entry[5] = first_place, counts[_PLACES]
        counts[_SEGMENTS] += 1
    counts[_SINCE], counts[_CHECKED], counts[_FIRST_ROW] = position, position, board.counts[groups.ROWS]


@subkernel
def _note_place(board: PatchStates, patch: int) -> None:
    """If frames are being sought, write a `PLACE` row that says where this patch's wire is."""
    if board.counts[groups.LACKING]:
        groups.write(board, PLACE, board.patches[patch, WIRE], NONE, patch, NONE)


@subkernel
def _operate(board: PatchStates, listing: Listing, index: int) -> None:
    """Hand one operation to its rule in `surgery`."""
    body = listing.body
    op, a, b = body.op[index], body.a[index], body.b[index]
    if op == Op.PREP_Z or op == Op.PREP_X:
        surgery.prepare(board, a, _HAS_X_AXIS[op], listing.heir_of[a])
    elif op == Op.MEASURE_Z or op == Op.MEASURE_X:
        surgery.measure(board, a, _HAS_X_AXIS[op])
    elif op == Op.MZZ or op == Op.MXX:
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
    elif IS_ROTATION[op] and PATCHES[op] == 1:
        surgery.rotate(board, a, _KIND_OF[op])
    elif op == Op.CCZ:
        surgery.ccz(board, a, b, patch_at(body, index, 2))


@subkernel
def _name_outcome(board: PatchStates, afresh: bool) -> int:
    """A variable that equals the sum `OUTCOME`, which is emptied. A new one is 0 where its branch is skipped."""
    sums, variable = board.sums, board.counts[groups.VARIABLES]
    if not afresh and sums.after[OUTCOME] and not sums.after[sums.after[OUTCOME]]:
        return pop(sums, OUTCOME)
    board.counts[groups.VARIABLES] += 1
    if not sums.after[OUTCOME]:  # so that it does not pass for a random outcome
        for _ in range(2):
            groups.write(board, ADD, variable, NONE, NONE, ONE)
    while sums.after[OUTCOME]:
        groups.write(board, ADD, variable, NONE, NONE, pop(sums, OUTCOME))
    return variable


@subkernel
def _keep_for_later(board: PatchStates, record: int) -> None:
    """From now on a record of this branch stands for its value if the branch was taken, and otherwise for 0."""
    surgery.add_record(board, OUTCOME, record)
    variable, difference = _name_outcome(board, True), surgery.difference(board, record)
    clear(board.sums, difference)
    toggle(board.sums, difference, record + 1)
    toggle(board.sums, difference, variable)


@subkernel
def _end_block(board: PatchStates, listing: Listing, homes: NDArray[np.int32], since: int, until: int) -> None:
    """Make a wire of each patch that was used since the last marker. A branch leaves each wire where it found it."""
    patches, body = board.patches, listing.body
    for sweep in range(2):
        for index in range(since, until):
            for place in range(PATCHES[body.op[index]]):
                patch = patch_at(body, index, place)
                if patches[patch, NEXT] == NONE:
                    continue
                if sweep == 0:
                    groups.decode(board, patch)
                elif not board.counts[BRANCH]:
                    homes[listing.cells[patch]] = patches[patch, WIRE]
                    _note_place(board, patch)
                elif homes[listing.cells[patch]] != patches[patch, WIRE]:
                    _swap_wires(board, patch, homes[listing.cells[patch]])


@subkernel
def _swap_wires(board: PatchStates, patch: int, home: int) -> None:
    """Put the qubit of `patch` on the wire `home` by three CNOTs. Whatever had that wire gets the other."""
    patches, wire = board.patches, board.patches[patch, WIRE]
    for turn in range(3):
        groups.write_gate(board, Kind.CNOT, home if turn == 1 else wire, wire if turn == 1 else home)
    for other in range(len(patches)):
        if patches[other, WIRE] == home:
            patches[other, WIRE] = wire
    patches[patch, WIRE] = home
