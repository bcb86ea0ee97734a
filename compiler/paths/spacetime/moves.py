"""Long-range moves between data sites: when two qubits should change places, and how they do it."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE
from edpc.compiler.layout.needs import needs_of
from edpc.compiler.layout.placement import Annealing, anneal, sites_of
from edpc.compiler.passes.axial import Axial, Opcode
from edpc.compiler.paths.frames import wait_for
from edpc.compiler.paths.plan import Action, Rows
from edpc.compiler.paths.spacetime.actions import Progress, add_local, add_path
from edpc.compiler.paths.spacetime.board import Board
from edpc.compiler.paths.spacetime.calendar import book
from edpc.compiler.paths.spacetime.search import ANY_WAY, TIME, End, find_path
from edpc.hardware.grid.layout import Layout
from edpc.support.kernels import subkernel


def with_moves(
    gates: Axial, layout: Layout, sites: NDArray[np.int32], phases: int, annealing: Annealing
) -> tuple[Axial, NDArray[np.int32]]:
    """Cut the gates into so many phases, place each by itself, and put exchanges between them.

    The qubits stay on the cells of `sites`. The second result is where they start.
    """
    outside = np.flatnonzero(np.cumsum((gates.opcode == Opcode.IF).astype(int) - (gates.opcode == Opcode.END)) == 0) + 1
    wanted = np.arange(1, phases) * len(gates.opcode) // phases
    cuts = np.unique([0, *outside[np.searchsorted(outside, wanted)], len(gates.opcode)])
    occupied, parts, placements = sites_of(layout, np.sort(sites), layout.ports), [], [sites]
    for start, end in pairwise(cuts):
        phase = gates.select(slice(start, end))
        placements.append(
            anneal(needs_of(phase), occupied, placements[-1], annealing if start else annealing._replace(inertia=0.0))
        )
        parts += [_exchanges(gates, *placements[-2:]), phase] if start else [phase]
    columns = (np.concatenate(column) for column in zip(*(part[:3] for part in parts), strict=True))
    return Axial(*columns, gates.qubits, gates.wires), placements[1]  # type: ignore[call-arg, arg-type]


def _exchanges(like: Axial, before: NDArray[np.int32], after: NDArray[np.int32]) -> Axial:
    """Two layers of exchanges that take each qubit from one site to the other: a cycle is two reflections."""
    owner = dict(zip(before.tolist(), range(len(before)), strict=True))
    displaced = {int(qubit): owner[after[qubit]] for qubit in np.flatnonzero(before != after)}
    pairs = []
    while displaced:
        cycle = [next(iter(displaced))]
        while (following := displaced.pop(cycle[-1])) != cycle[0]:
            cycle.append(following)
        for reflected in (cycle, cycle[:-1]):
            pairs += [(reflected[place], reflected[-1 - place]) for place in range(len(reflected) // 2)]
    operands = np.array([(2 * first, 2 * second, NONE) for first, second in pairs], np.int32).reshape(-1, 3)
    return like._replace(
        opcode=np.full(len(pairs), Opcode.EXCHANGE, np.uint8), operands=operands, arg=np.zeros(len(pairs), np.int32)
    )


@subkernel
def do_exchange(board: Board, progress: Progress, rows: Rows, first: int, second: int, weight: int) -> int:
    """`first` moves to a patch beside `second`, which moves to the site so emptied; then `first` steps in.

    It needs the standard layout, where every site has four free patches beside it.
    """
    calendar, ready, here, there = board.calendar, progress.ready, progress.site[first], progress.site[second]
    stopover = board.neighbours[there, 0]
    for cell in board.neighbours[there]:
        stopover = cell if calendar.free_from[cell] < calendar.free_from[stopover] else stopover
    board.spots[stopover].is_open = False
    goal = End(stopover, ANY_WAY, max(calendar.free_from[stopover], ready[first], ready[second]), weight)
    length = find_path(board, End(here, ANY_WAY, ready[first], weight), goal, 0, False)
    arrival, departure = board.path[1, TIME], board.path[length - 1, TIME]
    first_end = add_path(board, rows, Action.MOVE, length, False)

    goal = End(here, ANY_WAY, max(departure + 1, ready[second]), weight)
    length = find_path(board, End(there, ANY_WAY, ready[second], weight), goal, 0, False)
    second_end = add_path(board, rows, Action.MOVE, length, False)
    step = max(arrival, board.path[length - 1, TIME]) + 1
    add_local(rows, Action.MOVE, 0, step, stopover, there)
    book(calendar, stopover, arrival, step + 1)
    board.spots[stopover].is_open = True

    progress.site[first], progress.site[second] = there, here
    ready[first], ready[second] = step + 1, board.path[1, TIME] + 1
    for axis in range(2):
        wait_for(progress.known, 2 * first + axis, first_end)
        wait_for(progress.known, 2 * second + axis, second_end)
    return max(step + 1, first_end, second_end)
