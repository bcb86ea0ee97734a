"""Gates that hold ports for as long as they need: a run of one qubit's rotations, and a remote CCZ (Appendix D)."""

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE, Kind
from edpc.compiler.passes.axial import HALF_TURN, SLOTS, Axial, Opcode, kind_of, operation_of
from edpc.compiler.passes.dependencies import DONE, OPEN_UNTIL, Queue, finish
from edpc.compiler.paths.frames import earliest_start, pass_through, wait_for
from edpc.compiler.paths.plan import Action, Rows, add_cell
from edpc.compiler.paths.spacetime.actions import GUARD, NO_WAY, Progress, add_local, add_path, do_pauli, end_at
from edpc.compiler.paths.spacetime.board import Board
from edpc.compiler.paths.spacetime.calendar import book
from edpc.compiler.paths.spacetime.search import ANY_PORT, ANY_WAY, CELL, TIME, End, find_path
from edpc.hardware.grid.layout import NO_CELL
from edpc.hardware.schedule.operations import Op
from edpc.support.kernels import kernel, subkernel
from edpc.support.references import by_address

LONGEST_RUN = 512  # gates, so that a stay fits well within the calendar's memory


@subkernel
def list_run(gates: Axial, queue: Queue, gate: int, run: NDArray[np.int64]) -> tuple[int, int]:
    """Put into `run` the rotations and Paulis that can follow each other from `gate` on, and then `NONE`.

    Give the number of rotations, and of T gates among them.
    """
    entry, count, rotations, t_count = SLOTS * gate, 0, 0, 0
    is_next = queue.leader[entry] == entry or queue.left[queue.leader[entry]] == 1
    while is_next and entry != NONE and entry < SLOTS * queue.counts[OPEN_UNTIL] and count < LONGEST_RUN:
        gate = entry // SLOTS
        if queue.waits[gate] != DONE:
            if gates.opcode[gate] != Opcode.PHASE:
                break
            run[count] = gate
            count += 1
            rotations += gates.arg[gate] != HALF_TURN
            t_count += gates.arg[gate] % 2
        entry = queue.following[entry]
    run[count] = NONE
    return rotations, t_count


@subkernel
def do_run(
    board: Board,
    progress: Progress,
    rows: Rows,
    gates: Axial,
    queue: Queue,
    run: NDArray[np.int64],
    ports: int,
    weight: int,
) -> int:
    """Move the qubit to a port of the set `ports`, do the run there, and move it home. Finishes all but `run[0]`."""
    qubit, guard = gates.operands[run[0], 0] >> 1, progress.clock[GUARD]
    home, ready = progress.site[qubit], progress.ready[qubit]
    source = End(home, ANY_WAY, ready, weight // 4)
    length = find_path(board, source, End(ANY_PORT, ports, ready + 1, weight), guard, True)
    if not length:
        return NO_WAY
    port, arrival, departure = board.path[0, CELL], board.path[1, TIME], board.path[length - 1, TIME]
    time = add_path(board, rows, Action.MOVE, length, False) - 1
    for axis in range(2):
        wait_for(progress.known, 2 * qubit + axis, time + 1)
    place = 0
    while run[place] != NONE:
        gate = run[place]
        if gates.arg[gate] == HALF_TURN:
            do_pauli(progress, rows, gates, gate, port)
        else:
            time = max(time + 1, earliest_start(progress.known, qubit, operation_of(gates, gate)))
            add_local(rows, Action.ROTATE, kind_of(gates, gate), time, port, NO_CELL)
            pass_through(progress.known, qubit, operation_of(gates, gate))
        if place:
            finish(queue, gates.operands, gate)
        place += 1

    board.spots[port].is_open = False
    source = End(home, ANY_WAY, departure + 1, weight)
    length = find_path(board, source, End(port, ANY_WAY, time, weight // 4), max(guard, time - 1), False)
    board.spots[port].is_open = True
    if not length:
        return NO_WAY
    book(board.calendar, port, arrival, board.path[1, TIME] + 1)
    end = add_path(board, rows, Action.MOVE, length, True)
    progress.ready[qubit] = board.path[length - 1, TIME] + 1
    for axis in range(2):
        wait_for(progress.known, 2 * qubit + axis, end)
    return end


@kernel
def do_ccz(
    board: Board, progress: Progress, rows: Rows, operands: NDArray[np.int32], ports: NDArray[np.int64], weight: int
) -> int:
    """Copy the Z axis of each qubit to its own one of three ports, do the CCZ there, and measure the copies away."""
    board, progress, rows = by_address(board), by_address(progress), by_address(rows)
    spots, calendar = board.spots, board.calendar
    due = 0
    for slot in range(3):
        spots[ports[slot]].is_open = False
        due = max(
            due, progress.ready[operands[slot] >> 1], earliest_start(progress.known, operands[slot] >> 1, Op.CCZ) - 1
        )
        due = max(due, calendar.free_from[ports[slot]])
    end = due + 1
    for slot in range(3):
        source = end_at(progress, operands[slot], weight // 2)
        goal = End(ports[slot], ANY_WAY, max(calendar.free_from[ports[slot]], due - 2), weight)
        length = find_path(board, source, goal, progress.clock[GUARD], False)
        if not length:
            return NO_WAY
        end = max(end, add_path(board, rows, Action.COPY_Z, length, False))
        book(calendar, goal.cell, board.path[1, TIME], board.path[1, TIME] + 1)
        progress.ready[operands[slot] >> 1] = board.path[length - 1, TIME] + 1
    add_local(rows, Action.ROTATE, Kind.CCZ, end, ports[0], ports[1])
    add_cell(rows, ports[2], end)
    for slot in range(3):
        spots[ports[slot]].is_open = True
        book(calendar, ports[slot], calendar.free_from[ports[slot]], end)
        add_local(rows, Action.RELEASE_Z, 0, end, ports[slot], progress.site[operands[slot] >> 1])
        wait_for(progress.known, operands[slot] ^ 1, end)
    return end
