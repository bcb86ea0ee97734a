"""The one lowering: from a plan of timed paths to a schedule's operations and frames.

| edge                       | its inner patches           | operations         |
|----------------------------|-----------------------------|--------------------|
| vertical, at a qubit       | opens                       | PREP_X, MZZ        |
|                            | closes                      | MZZ, MEASURE_X     |
| horizontal, at a qubit     | opens                       | PREP_Z, MXX        |
|                            | closes                      | MXX, MEASURE_Z     |
| inner                      | opens both                  | BELL_PREP          |
|                            | closes both                 | BELL_MEASURE       |
|                            | closes one, opens the other | MOVE               |

A path's Z-type records then decide an X frame, and its X-type records a Z frame.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import NONE
from edpc.compiler.paths.conditions import BitTables, Lists, bit_tables
from edpc.compiler.paths.parities import CONSTANT_ONE, parities_of
from edpc.compiler.paths.plan import (
    IS_BRANCH_MARKER,
    IS_PATH,
    OP_OF_ACTION,
    OP_OF_KIND,
    OPENS_BRANCH,
    PAULIS,
    SETS_BIT,
    Action,
    Plan,
    Rows,
)
from edpc.hardware.grid.layout import MISSING, NO_CELL
from edpc.hardware.schedule.operations import AXIS, MEASURED, RECORDS, Op, Z
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import Statements, coin_arguments
from edpc.support.errors import InputError
from edpc.support.kernels import inlined, kernel, subkernel
from edpc.support.references import by_address

UNTIMED = 0
STATEMENTS_PER_ROW = 4  # at most, beyond one for each cell
STATEMENTS, RECORDED, MEASUREMENTS, ASSIGNMENTS = range(4)


class _Writer(NamedTuple):
    out: Statements
    counts: NDArray[np.int64]  # so far, of STATEMENTS, outcomes RECORDED, the plan's MEASUREMENTS and ASSIGNMENTS
    frame_of_record: NDArray[np.uint8]  # FRAME_X for a Z-type record, FRAME_Z for an X-type one
    record_of_measurement: NDArray[np.int64]
    statement_of_bit: NDArray[np.int64]  # its latest BIT, or NONE
    copy_records: NDArray[np.int64]  # for each port, the range of records of the path that filled it
    bits: BitTables
    parities: Lists
    coins: NDArray[np.int32]  # for each assignment, the arguments of its COIN, or NONE


def lower(plan: Plan, circuit: Circuit, *, in_place_hadamard: bool = False) -> Schedule:
    """The schedule that carries out `plan`. `circuit` gives the bits, conditions and assignments that its rows name."""
    writer = _writer_for(plan, circuit)
    _lower_rows(writer, plan.rows, _free_cell(plan) if CONSTANT_ONE in writer.parities.items else NO_CELL)
    count, (op, time, a, b, arg_start, args) = int(writer.counts[STATEMENTS]), writer.out
    body = Statements(op[:count], time[:count], a[:count], b[:count], arg_start[: count + 1], args[: arg_start[count]])
    inputs, outputs = (
        dict(enumerate(map(plan.layout.patch, sites.tolist()))) for sites in (plan.first_sites, plan.last_sites)
    )
    return Schedule(plan.layout, inputs, body, outputs, in_place_hadamard)


def _writer_for(plan: Plan, circuit: Circuit) -> _Writer:
    """Pages that are never written cost no memory, so generous bounds save a counting pass."""
    rows, used = plan.rows, int(plan.rows.used[0])
    bits, parities = bit_tables(circuit), parities_of(rows, circuit.assignments)
    tests = int(np.diff(bits.conditions.start)[rows.arg[:used][OPENS_BRANCH[rows.action[:used]]]].sum())
    drawn = (each.probability for each in circuit.assignments)
    coins = np.array([(NONE, NONE) if each is None else coin_arguments(each) for each in drawn], np.int32)
    records = 2 * int(rows.start[used]) + 1 + 2 * len(parities.measurements.start)
    room = int(rows.start[used]) + STATEMENTS_PER_ROW * (used + 1)
    named = records + tests + len(parities.measurements.items) + parities.named_by_paulis
    columns = (np.empty(room, kind) for kind in (np.uint8, np.int64, np.int32, np.int32))
    return _Writer(
        Statements(*columns, np.zeros(room + 1, np.int32), np.empty(named, np.int32)),  # type: ignore[call-arg, arg-type]
        np.zeros(4, np.int64),
        np.empty(records, np.uint8),
        np.zeros(used + 1, np.int64),
        np.full(circuit.bits, NONE),
        np.zeros((plan.layout.kinds.size, 2), np.int64),
        bits,
        parities.measurements,
        coins.reshape(-1, 2),
    )


def _free_cell(plan: Plan) -> int:
    """A patch that is empty at the start. On the standard layout it is a corner, which paths seldom use."""
    is_free = plan.layout.kinds != MISSING
    is_free[plan.first_sites] = False
    if not is_free.any():
        raise InputError("a bit that is set to 1, or inverted, needs a patch with no data; add a free patch")
    return int(is_free.argmax())


@kernel
def _lower_rows(writer: _Writer, rows: Rows, free_cell: int) -> None:
    """Write each row's statements in turn. With a `free_cell`, the first record is made there and is always 1."""
    writer, rows = by_address(writer), by_address(rows)
    if free_cell != NO_CELL:
        for op in (Op.PREP_Z, Op.FRAME_X, Op.MEASURE_Z):
            _emit(writer, op, 0, free_cell, NO_CELL)
    for row in range(rows.used[0]):
        action, arg = rows.action[row], rows.arg[row]
        first, last = rows.start[row], rows.start[row + 1] - 1
        if IS_PATH[action]:
            _lower_path(writer, rows, action, first, last)
        elif IS_BRANCH_MARKER[action]:
            _emit(
                writer, OP_OF_ACTION[action], rows.times[first] if action == Action.WHEN else UNTIMED, NO_CELL, NO_CELL
            )
            if OPENS_BRANCH[action]:
                for test in range(writer.bits.conditions.start[arg], writer.bits.conditions.start[arg + 1]):
                    _name(writer, writer.bits.conditions.items[test])
        elif action == Action.ASSIGN:
            _lower_assignment(writer, arg)
        else:
            cell, time = rows.cells[first], rows.times[first]
            other = rows.cells[first + 1] if last > first else NO_CELL
            _lower_local(writer, action, arg, time, cell, other)
            if last > first + 1:
                _name(writer, rows.cells[last])


@subkernel
def _lower_path(writer: _Writer, rows: Rows, action: int, first: int, last: int) -> None:
    """Write each edge after its earlier neighbours, which a falling run of times gets by going backwards."""
    since = writer.counts[RECORDED]
    edge = first
    while edge < last:
        lowest = edge
        while lowest + 1 < last and rows.times[lowest + 1] < rows.times[lowest]:
            lowest += 1
        for position in range(lowest, edge - 1, -1):
            _lower_edge(writer, rows, action, position, first, last)
        edge = lowest + 1
    near, far, until = rows.cells[first], rows.cells[last], writer.counts[RECORDED]
    _frame(writer, Op.FRAME_Z if action == Action.COPY_X else Op.FRAME_X, far, since, until)
    if action == Action.CNOT or action == Action.MOVE:
        _frame(writer, Op.FRAME_Z, near if action == Action.CNOT else far, since, until)
    else:
        writer.copy_records[far, 0] = since
        writer.copy_records[far, 1] = until


@subkernel
def _lower_edge(writer: _Writer, rows: Rows, action: int, edge: int, first: int, last: int) -> None:
    """Write one edge of a path, by the table at the top of this file."""
    near, far, time = rows.cells[edge], rows.cells[edge + 1], rows.times[edge]
    opens_near = edge > first and time < rows.times[edge - 1]
    opens_far = edge == last - 1 or time < rows.times[edge + 1]
    at_near_qubit = edge == first and action != Action.MOVE
    if at_near_qubit or (edge == last - 1 and action == Action.CNOT):
        vertical = at_near_qubit and action != Action.COPY_X
        ancilla, opens = (far, opens_far) if at_near_qubit else (near, opens_near)
        if opens:
            _emit(writer, Op.PREP_X if vertical else Op.PREP_Z, time, ancilla, NO_CELL)
        _emit(writer, Op.MZZ if vertical else Op.MXX, time, near, far)
        if not opens:
            _emit(writer, Op.MEASURE_X if vertical else Op.MEASURE_Z, time + 1, ancilla, NO_CELL)
    elif opens_near == opens_far:
        _emit(writer, Op.BELL_PREP if opens_far else Op.BELL_MEASURE, time, near, far)
    elif opens_far:
        _emit(writer, Op.MOVE, time, near, far)
    else:
        _emit(writer, Op.MOVE, time, far, near)


@subkernel
def _lower_local(writer: _Writer, action: int, arg: int, time: int, cell: int, other: int) -> None:
    """Write a row that is no path and no marker."""
    if action == Action.ROTATE:
        _emit(writer, OP_OF_KIND[arg], time, cell, other)
    elif action == Action.HADAMARD:
        _emit(writer, Op.H, time, cell, other)
    elif action == Action.PAULI:
        _lower_pauli(writer, arg % PAULIS, arg // PAULIS - 1, cell)
    elif action == Action.RELEASE_Z or action == Action.RELEASE_X:
        frame, record = Op.FRAME_Z if action == Action.RELEASE_Z else Op.FRAME_X, writer.counts[RECORDED]
        _emit(writer, Op.MEASURE_X if action == Action.RELEASE_Z else Op.MEASURE_Z, time, cell, NO_CELL)
        if not _frame(writer, frame, other, writer.copy_records[cell, 0], writer.copy_records[cell, 1]):
            _emit(writer, frame, UNTIMED, other, NO_CELL)
        _name(writer, record)
    else:
        in_z = action == Action.MEASURE_Z or action == Action.RESET_Z
        _lower_measurement(writer, in_z, arg if SETS_BIT[action] else NONE, time, cell)


@subkernel
def _lower_pauli(writer: _Writer, pauli: int, bit: int, cell: int) -> None:
    """A frame names the records of its bit's latest `BIT`. If that has none, the bit is 0 and there is no frame."""
    first = last = 0
    if bit != NONE and writer.statement_of_bit[bit] != NONE:
        statement = writer.statement_of_bit[bit]
        first, last = writer.out.arg_start[statement], writer.out.arg_start[statement + 1]
    for frame in (Op.FRAME_X.value, Op.FRAME_Z.value):
        if pauli & AXIS[frame] and (bit == NONE or first < last):
            _emit(writer, frame, UNTIMED, cell, NO_CELL)
            for position in range(first, last):
                _name(writer, writer.out.args[position])


@subkernel
def _lower_measurement(writer: _Writer, in_z: bool, bit: int, time: int, cell: int) -> None:
    """Measure a patch and prepare it again: in the measured state, or afresh for a reset, whose `bit` is `NONE`."""
    record = writer.counts[RECORDED]
    _emit(writer, Op.MEASURE_Z if in_z else Op.MEASURE_X, time, cell, NO_CELL)
    if bit != NONE:
        writer.counts[MEASUREMENTS] += 1
        writer.record_of_measurement[writer.counts[MEASUREMENTS]] = record
        _begin_bit(writer, bit)
        _name(writer, record)
    _emit(writer, Op.PREP_Z if in_z else Op.PREP_X, time, cell, NO_CELL)
    if bit != NONE:
        _frame(writer, Op.FRAME_X if in_z else Op.FRAME_Z, cell, record, record + 1)


@subkernel
def _lower_assignment(writer: _Writer, index: int) -> None:
    """Write the `BIT` of the plan's next assignment, which has this `index` in the circuit, and any COIN before it."""
    if writer.coins[index, 0] != NONE:
        writer.counts[MEASUREMENTS] += 1
        writer.record_of_measurement[writer.counts[MEASUREMENTS]] = writer.counts[RECORDED]
        _emit(writer, Op.COIN, UNTIMED, NO_CELL, NO_CELL)
        _name(writer, writer.coins[index, 0])
        _name(writer, writer.coins[index, 1])
    number = writer.counts[ASSIGNMENTS]
    writer.counts[ASSIGNMENTS] += 1
    _begin_bit(writer, writer.bits.assignments.items[writer.bits.assignments.start[index]] >> 1)
    for item in range(writer.parities.start[number], writer.parities.start[number + 1]):
        _name(writer, writer.record_of_measurement[writer.parities.items[item]])


@subkernel
def _begin_bit(writer: _Writer, bit: int) -> None:
    """Write a `BIT` that names no record yet."""
    writer.statement_of_bit[bit] = writer.counts[STATEMENTS]
    _emit(writer, Op.BIT, UNTIMED, bit, NO_CELL)


@subkernel
def _frame(writer: _Writer, frame: int, cell: int, since: int, until: int) -> bool:
    """Write the frame that these records decide, if they decide one: with no record it would always apply."""
    written = False
    for record in range(since, until):
        if writer.frame_of_record[record] == frame:
            if not written:
                _emit(writer, frame, UNTIMED, cell, NO_CELL)
            written = True
            _name(writer, record)
    return written


@inlined
def _emit(writer: _Writer, op: int, time: int, a: int, b: int) -> None:
    """Add a statement with no arguments yet, and note which frame each of its records decides."""
    out, index, record = writer.out, writer.counts[STATEMENTS], writer.counts[RECORDED]
    out.op[index], out.time[index], out.a[index], out.b[index] = op, time, a, b
    out.arg_start[index + 1] = out.arg_start[index]
    for number in range(RECORDS[op]):
        writer.frame_of_record[record + number] = Op.FRAME_X if MEASURED[op, number] == Z else Op.FRAME_Z
    writer.counts[STATEMENTS], writer.counts[RECORDED] = index + 1, record + RECORDS[op]


@inlined
def _name(writer: _Writer, arg: int) -> None:
    """Add an argument to the latest statement."""
    position = writer.out.arg_start[writer.counts[STATEMENTS]]
    writer.out.args[position] = arg
    writer.out.arg_start[writer.counts[STATEMENTS]] = position + 1
