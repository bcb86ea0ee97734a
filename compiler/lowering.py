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
from edpc.circuits.gates import Kind
from edpc.compiler.conditions import ConditionTable, condition_table
from edpc.compiler.plan import Action, Plan, Rows
from edpc.hardware.grid.layout import NO_CELL
from edpc.hardware.schedule.operations import RECORDS, Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import Statements
from edpc.support.kernels import kernel, subkernel
from edpc.support.references import by_address

UNTIMED = 0
ROTATION_OP = np.array([Op[kind.name] if kind.name in Op.__members__ else 0 for kind in Kind])
STATEMENTS_PER_ROW = 4  # at most, beyond one for each cell


class _Writer(NamedTuple):
    out: Statements
    counts: NDArray[np.int64]  # statements and records so far
    frame_of_record: NDArray[np.uint8]  # FRAME_X for a Z-type record, FRAME_Z for an X-type one
    record_of_bit: NDArray[np.int64]
    copy_records: NDArray[np.int64]  # for each port, the range of records of the path that filled it
    tests: ConditionTable


def lower(plan: Plan, circuit: Circuit, *, in_place_hadamard: bool = False) -> Schedule:
    """The schedule that carries out `plan`. `circuit` gives the bits and conditions that its rows name."""
    rows, layout = plan.rows, plan.layout
    used = int(rows.used[0])
    cells = int(rows.start[used])
    tests = condition_table(circuit.conditions)
    tests_named = int(np.diff(tests.start)[rows.arg[:used][rows.action[:used] == Action.IF]].sum())
    # Pages that are never written cost no memory, so generous bounds save a counting pass.
    room = cells + STATEMENTS_PER_ROW * used
    writer = _Writer(
        Statements(
            np.empty(room, np.uint8),
            np.empty(room, np.int64),
            np.empty(room, np.int32),
            np.empty(room, np.int32),
            np.zeros(room + 1, np.int32),
            np.empty(2 * cells + tests_named, np.int32),
        ),
        np.zeros(2, np.int64),
        np.empty(2 * cells, np.uint8),
        np.zeros(circuit.bits, np.int64),
        np.zeros((layout.kinds.size, 2), np.int64),
        tests,
    )
    _lower_rows(writer, rows)
    count, out = int(writer.counts[0]), writer.out
    body = Statements(
        out.op[:count],
        out.time[:count],
        out.a[:count],
        out.b[:count],
        out.arg_start[: count + 1],
        out.args[: out.arg_start[count]],
    )
    inputs, outputs = (dict(enumerate(map(layout.patch, sites.tolist()))) for sites in plan[1:3])
    return Schedule(layout, inputs, body, outputs, in_place_hadamard)


@kernel
def _lower_rows(writer: _Writer, rows: Rows) -> None:
    writer, rows = by_address(writer), by_address(rows)
    for row in range(rows.used[0]):
        action, arg = rows.action[row], rows.arg[row]
        first, last = rows.start[row], rows.start[row + 1] - 1
        if action <= Action.MOVE:
            _lower_path(writer, rows, action, first, last)
        elif action >= Action.IF:
            _emit(writer, Op.IF.value + action - Action.IF.value, UNTIMED, NO_CELL, NO_CELL)
            if action == Action.IF:
                for test in range(writer.tests.start[arg], writer.tests.start[arg + 1]):
                    _name(writer, writer.tests.codes[test])
        else:
            cell, time = rows.cells[first], rows.times[first]
            other = rows.cells[first + 1] if last > first else NO_CELL
            _lower_local(writer, action, arg, time, cell, other)
            if last > first + 1:
                _name(writer, rows.cells[last])


@subkernel
def _lower_path(writer: _Writer, rows: Rows, action: int, first: int, last: int) -> None:
    """Write each edge after its earlier neighbours, which a falling run of times gets by going backwards."""
    since = writer.counts[1]
    edge = first
    while edge < last:
        lowest = edge
        while lowest + 1 < last and rows.times[lowest + 1] < rows.times[lowest]:
            lowest += 1
        for position in range(lowest, edge - 1, -1):
            _lower_edge(writer, rows, action, position, first, last)
        edge = lowest + 1
    near, far, until = rows.cells[first], rows.cells[last], writer.counts[1]
    _frame(writer, Op.FRAME_Z if action == Action.COPY_X else Op.FRAME_X, far, since, until)
    if action == Action.CNOT or action == Action.MOVE:
        _frame(writer, Op.FRAME_Z, near if action == Action.CNOT else far, since, until)
    else:
        writer.copy_records[far, 0] = since
        writer.copy_records[far, 1] = until


@subkernel
def _lower_edge(writer: _Writer, rows: Rows, action: int, edge: int, first: int, last: int) -> None:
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
    record = writer.counts[1]
    if action == Action.ROTATE:
        _emit(writer, ROTATION_OP[arg], time, cell, other)
    elif action == Action.HADAMARD:
        _emit(writer, Op.H, time, cell, other)
    elif action == Action.PAULI:
        for frame in (Op.FRAME_X, Op.FRAME_Z):
            if arg & 3 != (Kind.Z if frame == Op.FRAME_X else Kind.X):
                _emit(writer, frame, UNTIMED, cell, NO_CELL)
                if arg >> 2:
                    _name(writer, writer.record_of_bit[(arg >> 2) - 1])
    elif action == Action.RELEASE_Z or action == Action.RELEASE_X:
        frame = Op.FRAME_Z if action == Action.RELEASE_Z else Op.FRAME_X
        _emit(writer, Op.MEASURE_X if action == Action.RELEASE_Z else Op.MEASURE_Z, time, cell, NO_CELL)
        if not _frame(writer, frame, other, writer.copy_records[cell, 0], writer.copy_records[cell, 1]):
            _emit(writer, frame, UNTIMED, other, NO_CELL)
        _name(writer, record)
    else:
        in_z = action == Action.MEASURE_Z or action == Action.RESET_Z
        _emit(writer, Op.MEASURE_Z if in_z else Op.MEASURE_X, time, cell, NO_CELL)
        if action < Action.RESET_Z:
            _emit(writer, Op.BIT, UNTIMED, arg, NO_CELL)
            _name(writer, record)
            writer.record_of_bit[arg] = record
        _emit(writer, Op.PREP_Z if in_z else Op.PREP_X, time, cell, NO_CELL)
        if action < Action.RESET_Z:
            _frame(writer, Op.FRAME_X if in_z else Op.FRAME_Z, cell, record, record + 1)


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


@subkernel
def _emit(writer: _Writer, op: int, time: int, a: int, b: int) -> None:
    out, index, record = writer.out, writer.counts[0], writer.counts[1]
    out.op[index], out.time[index], out.a[index], out.b[index] = op, time, a, b
    out.arg_start[index + 1] = out.arg_start[index]
    writer.counts[0] = index + 1
    if RECORDS[op]:
        writer.frame_of_record[record] = Op.FRAME_X if op == Op.MZZ or op == Op.MEASURE_Z else Op.FRAME_Z
        if op == Op.BELL_MEASURE:
            writer.frame_of_record[record + 1] = Op.FRAME_X
        writer.counts[1] = record + RECORDS[op]


@subkernel
def _name(writer: _Writer, arg: int) -> None:
    """Add an argument to the latest statement."""
    position = writer.out.arg_start[writer.counts[0]]
    writer.out.args[position] = arg
    writer.out.arg_start[writer.counts[0]] = position + 1
