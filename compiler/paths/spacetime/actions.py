"""Each gate's earliest good place in space and time. A function here books it and adds its rows to the plan."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE
from edpc.compiler.passes.axial import X_AXIS, Axial, kind_of, operation_of
from edpc.compiler.paths.frames import earliest_start, outcome_known, pass_through, wait_for
from edpc.compiler.paths.plan import PAULI_OF_KIND, PAULIS, Action, Rows, add_cell, add_row
from edpc.compiler.paths.spacetime.board import Board
from edpc.compiler.paths.spacetime.calendar import MEMORY, STEPS_SEEN, book, busy_steps
from edpc.compiler.paths.spacetime.search import ANY_PORT, CELL, HORIZONTAL, TIME, VERTICAL, End, find_path, path_end
from edpc.hardware.grid.layout import DOWN, LEFT, NO_CELL, RIGHT, UP
from edpc.hardware.schedule.operations import HADAMARD_STEPS, Op
from edpc.support.bits import count_bits, lowest_bit
from edpc.support.kernels import inlined, subkernel

GUARD, DUE, DEPTH = range(3)
NO_WAY = -1  # in place of the time when a gate has ended


class Progress(NamedTuple):
    """How far each wire has come."""

    site: NDArray[np.int64]
    ready: NDArray[np.int64]  # for each wire, the end of its last operation
    known: NDArray[np.int64]  # when each frame and bit is: see `frames.py`. It may be later than the rules say.
    branches: NDArray[np.int64]
    clock: NDArray[np.int64]  # the GUARD of the present conditional block, when the end is DUE, the DEPTH so far


@inlined
def end_at(progress: Progress, operand: int, weight: int) -> End:
    """Where a path meets a qubit to couple to one of its axes."""
    ways = HORIZONTAL if operand & 1 == X_AXIS else VERTICAL
    return End(progress.site[operand >> 1], ways, progress.ready[operand >> 1], weight)


@subkernel
def add_path(board: Board, rows: Rows, action: int, length: int, backwards: bool) -> int:
    """Book the path that was found and add its row, from the source on unless `backwards`. Give its end."""
    path = board.path
    for place in range(1, length - 1):
        first, second = path[place, TIME], path[place + 1, TIME]
        book(board.calendar, path[place, CELL], min(first, second), max(first, second) + 1)
        board.spots[path[place, CELL]].used += abs(first - second) + 1
    add_row(rows, action, 0)
    for count in range(length):
        place = count if backwards else length - 1 - count
        add_cell(rows, path[place, CELL], path[min(place + backwards, length - 1), TIME])
    return path_end(board, length)


@subkernel
def add_local(rows: Rows, action: int, arg: int, time: int, cell: int, other: int) -> None:
    """Add a row that is no path, on one cell or two."""
    add_row(rows, action, arg)
    add_cell(rows, cell, time)
    if other != NO_CELL:
        add_cell(rows, other, time)


@subkernel
def do_cnot(board: Board, progress: Progress, rows: Rows, control: int, target: int, weights: tuple[int, int]) -> int:
    """Like the other gates, this takes operands and gives the time when it has ended, or `NO_WAY`."""
    source, goal = end_at(progress, control, weights[0]), end_at(progress, target, weights[1])
    length = find_path(board, source, goal, progress.clock[GUARD], False)
    if not length:
        return NO_WAY
    end = add_path(board, rows, Action.CNOT, length, False)
    progress.ready[control >> 1] = board.path[length - 1, TIME] + 1
    progress.ready[target >> 1] = board.path[1, TIME] + 1
    wait_for(progress.known, target ^ 1, max(end, progress.known[control]))
    wait_for(progress.known, control ^ 1, max(end, progress.known[target]))
    return end


@subkernel
def do_rotation(board: Board, progress: Progress, rows: Rows, gates: Axial, gate: int, ports: int, weight: int) -> int:
    """Copy one axis of the qubit to a port of the set `ports`, rotate the copy there, and measure it away."""
    operand, op = gates.operands[gate, 0], operation_of(gates, gate)
    source, along_x = end_at(progress, operand, weight), operand & 1 == X_AXIS
    due = max(source.ready + 1, earliest_start(progress.known, operand >> 1, op))
    length = find_path(board, source, End(ANY_PORT, ports, due, weight // 4), progress.clock[GUARD], False)
    if not length:
        return NO_WAY
    port = board.path[0, CELL]
    end = max(due, add_path(board, rows, Action.COPY_X if along_x else Action.COPY_Z, length, False))
    book(board.calendar, port, board.path[1, TIME], end)
    add_local(rows, Action.ROTATE, kind_of(gates, gate), end, port, NO_CELL)
    add_local(rows, Action.RELEASE_X if along_x else Action.RELEASE_Z, 0, end, port, source.cell)
    progress.ready[operand >> 1] = board.path[length - 1, TIME] + 1
    pass_through(progress.known, operand >> 1, op)
    wait_for(progress.known, operand ^ 1, end)
    return end


@subkernel
def do_hadamard(board: Board, progress: Progress, rows: Rows, qubit: int) -> int:
    """Use the 2×2 block that is free first, and of those the quietest."""
    calendar, around, site = board.calendar, board.neighbours, progress.site[qubit]
    base = max(progress.ready[qubit], progress.clock[GUARD], calendar.horizon[0] - MEMORY)
    starts_seen = STEPS_SEEN - HADAMARD_STEPS
    while True:
        best, beside, above, corner, has_block = starts_seen << 8, NO_CELL, NO_CELL, NO_CELL, False
        for block in range(4):
            vertical, horizontal = around[site, DOWN if block & 1 else UP], around[site, RIGHT if block & 2 else LEFT]
            diagonal = NO_CELL if vertical == NO_CELL else around[vertical, RIGHT if block & 2 else LEFT]
            if board.spots[vertical].is_open and board.spots[horizontal].is_open and board.spots[diagonal].is_open:
                has_block = True
                busy = busy_steps(calendar, vertical, base) | busy_steps(calendar, horizontal, base)
                busy |= busy_steps(calendar, diagonal, base)
                score = lowest_bit(~(busy | busy >> 1 | busy >> 2)) << 8
                score += count_bits(busy_steps(calendar, diagonal, max(base - 16, 0)))
                if score < best:
                    best, beside, above, corner = score, horizontal, vertical, diagonal
        if not has_block:
            return NO_WAY
        if corner != NO_CELL:
            break
        base += starts_seen
    start = base + (best >> 8)
    for cell in (beside, above, corner):
        book(calendar, cell, start, start + HADAMARD_STEPS)
    add_local(rows, Action.HADAMARD, 0, start, site, corner)
    pass_through(progress.known, qubit, Op.H)
    progress.ready[qubit] = start + HADAMARD_STEPS
    return start + HADAMARD_STEPS


@subkernel
def do_pauli(progress: Progress, rows: Rows, gates: Axial, gate: int, cell: int) -> None:
    """Put a Pauli in the frame of the qubit on `cell`, which then waits for the bit that decides it, if any."""
    operand, decider = gates.operands[gate, 0], gates.operands[gate, 1]
    bit = NONE if decider == NONE else (decider >> 1) - gates.qubits
    add_local(rows, Action.PAULI, PAULIS * (bit + 1) + PAULI_OF_KIND[kind_of(gates, gate)], 0, cell, NO_CELL)
    wait_for(progress.known, operand ^ 1, progress.clock[GUARD] if decider == NONE else progress.known[decider])


@subkernel
def do_measurement(progress: Progress, rows: Rows, gates: Axial, gate: int) -> int:
    """Measure or reset a qubit where it stands, as soon as it is free. Its frames are not counted as known afresh."""
    operand, result = gates.operands[gate, 0], gates.operands[gate, 1]
    qubit, along_x = operand >> 1, operand & 1 == X_AXIS
    progress.ready[qubit] = time = max(progress.ready[qubit], progress.clock[GUARD])
    wait_for(progress.known, operand, time)
    if result == NONE:
        action, bit = Action.RESET_X if along_x else Action.RESET_Z, NONE
    else:
        action, bit = Action.MEASURE_X if along_x else Action.MEASURE_Z, (result >> 1) - gates.qubits
        wait_for(progress.known, result, outcome_known(progress.known, qubit, operation_of(gates, gate), time))
    add_local(rows, action, bit, time, progress.site[qubit], NO_CELL)
    return time
