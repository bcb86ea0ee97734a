"""The cheapest timed path between two ends, through the gaps that earlier paths have left.

One sweep over the grid tries every time in a window of `LANES` steps at once. A path costs a toll for each step that
it holds each patch, and the delay to the qubits at its ends.

A path is a chain of cells. Between each two is an *edge*: a two-patch operation, at one time step. A cell's two edges
are one or two steps apart, in either order, so time may run up and down along a path. The window begins at the step
`base`, and *lane* i of a vector of costs stands for the step `base` + i. A *detour* is an edge that leads no nearer
to the goal.

`find_path` chooses the window. `_sweep` spreads costs from the source, keeping for each cell those of an edge into it
(`board.enter`) and out of it (`board.leave`); `_cross` makes the second from the first. `_trace` then walks back from
the goal and writes `board.path`. Nothing is booked here.
"""

from typing import NamedTuple

import numpy as np

from edpc.compiler.layout.distances import FAR
from edpc.compiler.paths.spacetime.board import CROSSINGS, END, HISTORY_COST, SEARCHES, START, TOLL, Board
from edpc.compiler.paths.spacetime.calendar import MEMORY, busy_steps, is_free
from edpc.compiler.paths.spacetime.lanes import (
    LANES,
    NEVER,
    Lanes,
    cheaper,
    cost_at,
    earlier,
    everywhere,
    later,
    least,
    load,
    plus,
    store,
    where_equal,
)
from edpc.hardware.grid.layout import NO_CELL
from edpc.support.bits import count_bits, leading_zeros, lowest_bit
from edpc.support.kernels import inlined, subkernel

VERTICAL, HORIZONTAL, ANY_WAY = 0b0011, 0b1100, 0b1111  # bits for UP, DOWN, LEFT and RIGHT
ANY_PORT = -2
LOOK_BACK = 8  # how long before its later end is ready a path may begin
ALL_LANES = (1 << LANES) - 1
CELL, TIME = range(2)


class End(NamedTuple):
    """One end of a path: an edge along `ways`, at `ready` or later, with a cost of `weight` for each step of delay.

    A goal may be `ANY_PORT` of the set numbered `ways`. The port is then free from its edge until the path has ended
    and `ready` has come.
    """

    cell: int
    ways: int
    ready: int
    weight: int


@subkernel
def find_path(board: Board, source: End, goal: End, earliest: int, keeps_port: bool) -> int:
    """Leave a path in `board.path` and give its number of cells, or 0 if the layout has none.

    No edge is before `earliest`. With `keeps_port`, nothing is booked on the port after the path's arrival.

    A window with no path moves on by half its length, until it lies past every booking. A path whose loop cannot be
    cut out is sought again with no detours, and at last with no cost for delay.
    """
    calendar = board.calendar
    base = max(max(source.ready, goal.ready) - LOOK_BACK, earliest, calendar.horizon[0] - MEMORY)
    detours = board.tuning.port_detours if goal.cell == ANY_PORT else board.tuning.detours
    while True:
        # With nothing booked from here on, only the layout itself can be in the way.
        is_last_try = base >= max(calendar.horizon[0], source.ready, goal.ready)
        most_detours = FAR if is_last_try else max(detours, board.most_detours)
        last, lane = _sweep(board, source, goal, base, detours, most_detours, keeps_port)
        length = 0 if last == NO_CELL else _trace(board, source, goal, base, last, lane)
        if length and goal.cell == ANY_PORT and not keeps_port:
            keeps_port = not is_free(calendar, last, board.path[1, TIME], max(goal.ready, path_end(board, length)))
            if keeps_port:
                continue
        if length or (is_last_try and last == NO_CELL):
            return length
        if last != NO_CELL and detours:
            detours = 0
        elif not is_last_try:
            base += LANES // 2
        elif source.weight or goal.weight:  # a path loops only to suit the times of its ends
            source, goal = End(source.cell, source.ways, source.ready, 0), End(goal.cell, goal.ways, goal.ready, 0)
        else:
            return 0


@subkernel
def path_end(board: Board, length: int) -> int:
    """The step after the latest edge of `board.path`, which need not be at either end."""
    end = 0
    for place in range(1, length):
        end = max(end, board.path[place, TIME] + 1)
    return end


@subkernel
def _sweep(
    board: Board, source: End, goal: End, base: int, detours: int, most_detours: int, keeps_port: bool
) -> tuple[int, int]:
    """The last cell of the best path (the port, or the one before a given goal), and the lane of its last edge.

    Cells are taken by the number of steps away from the goal that reached them, and then farthest first, so that each
    is crossed once for each such number. Queue 0 is filled in that order by steps toward the goal; the other two
    take turns to collect the steps away from it.

    Each turn of the loop offers the costs `out` of one cell to its neighbours, and then crosses the next cell. It
    ends once a path is known and `level` has reached `detours`, or when no cell is left; no path takes more than
    `most_detours`. A neighbour is passed over if the rest of the way, at `per_cell` each, cannot beat `best`. A cell's
    costs count only if its `search` is this one, so nothing is cleared between searches. `NO_CELL` means no path.
    """
    spots, queues, neighbours = board.spots, board.queues, board.neighbours
    board.counts[SEARCHES] = search = board.counts[SEARCHES] % 0x7FFFFFFF + 1
    board.counts[HISTORY_COST] = (board.tuning.history << 16) // max(board.calendar.horizon[0], LOOK_BACK)
    _draw_curves(board, source, goal, base)
    cell, ways, out = source.cell, source.ways & ANY_WAY, load(board.curves, START)
    spots[cell].search, estimate = search, FAR
    store(board.leave, cell, out)
    for way in range(4):
        if ways >> way & 1 and spots[board.neighbours[cell, way]].is_open:
            estimate = min(estimate, _estimate(board, board.neighbours[cell, way], goal) + 1)
    best, last, lane = NEVER, NO_CELL, 0
    per_cell = board.tuning.patch_cost * board.tuning.heuristic_weight // 50
    head = size = waiting_head = waiting_size = deferred = level = 0
    while True:
        cheapest = least(out)
        while ways:
            way, ways = lowest_bit(ways), ways & ways - 1
            other = neighbours[np.uint64(cell), np.uint64(way)]  # an unsigned index is not tested for wrapping round
            if other < 0:
                continue
            spot = spots[other]
            if other == goal.cell and goal.ways >> way & 1:
                total = plus(out, load(board.curves, END))
                if least(total) < best:
                    best, last, lane = least(total), cell, _cheapest_lane(total)
            if not spot.is_open:
                continue
            left = _estimate(board, other, goal)
            is_dear = (left >= FAR) | (cheapest + (left - 1) * per_cell * (best < NEVER) >= best)
            if is_dear | ((left >= estimate) & (level >= most_detours)):
                continue
            # From here on there is no branch, as the processor would guess half of them wrong.
            is_known = spot.search == search
            stale = everywhere(NEVER * (not is_known))
            before = plus(load(board.enter, other), stale)
            merged = cheaper(out, before)
            store(board.enter, other, merged)
            store(board.leave, other, plus(load(board.leave, other), stale))
            was_queued = is_known & spot.is_queued
            joins = (where_equal(merged, before) != ALL_LANES) & (not was_queued)
            spot.search, spot.estimate, spot.is_queued, spot.place = search, left, was_queued | joins, 0
            queues[0, np.uint64(size)] = queues[2 - level % 2, np.uint64(deferred)] = other
            size += joins & (left < estimate)
            deferred += joins & (left >= estimate)

        if head == size and waiting_head == waiting_size:
            if not deferred or (level >= detours and best < NEVER):
                return last, lane
            waiting_size, level = deferred, level + 1
            head = size = waiting_head = deferred = 0
        cell = queues[1 + level % 2, waiting_head]
        if waiting_head == waiting_size or (head < size and spots[queues[0, head]].estimate > spots[cell].estimate):
            cell = queues[0, head]
            head += 1
        else:
            waiting_head += 1
        cell &= 0x7FFFFFFF  # tells the compiler that it is no negative index
        spots[cell].is_queued, estimate = False, spots[cell].estimate
        ways = ANY_WAY if estimate <= 1 else int(spots[cell].open_ways)  # the goal itself need not be open
        if estimate == 0 and goal.cell == ANY_PORT:
            total = plus(load(board.enter, cell), _cost_of_port(board, cell, goal, base, keeps_port))
            if least(total) < best:
                best, last, lane = least(total), cell, _cheapest_lane(total)
        out = _cross(board, cell, base, load(board.enter, cell))
        store(board.leave, cell, out)
        board.counts[CROSSINGS] += 1


@subkernel
def _draw_curves(board: Board, source: End, goal: End, base: int) -> None:
    """The cost of each time for the first edge and for the last. An edge before a port is ready only holds it."""
    first, ready = max(source.ready - base, 0), max(goal.ready - base, 0)
    to_port = goal.cell == ANY_PORT
    ready -= to_port
    for lane in range(LANES):
        board.curves[START, lane] = NEVER if lane < first else (lane - first) * source.weight
        too_early = (ready - lane) * board.tuning.patch_cost if to_port else NEVER
        board.curves[END, lane] = too_early if lane < ready else (lane - ready) * goal.weight


@inlined
def _estimate(board: Board, cell: int, goal: End) -> int:
    """How many edges lead from `cell` to the goal: exactly for a port, and otherwise if nothing is in the way."""
    if goal.cell == ANY_PORT:
        return board.port_distance[goal.ways, cell]
    here, there, beside = board.spots[cell], board.spots[goal.cell], goal.ways == HORIZONTAL
    return abs(here.row - there.row) + abs(abs(here.column - there.column) - beside) + beside


@inlined
def _cross(board: Board, cell: int, base: int, edge: Lanes) -> Lanes:
    """Given the costs of a path's edge on one side of `cell`, those of its edge on the other side.

    The two are one or two steps apart, and the cell is held from the earlier to the end of the later.
    """
    busy = busy_steps(board.calendar, cell, base)
    price = (count_bits(busy) * board.tuning.congestion >> 3) + (
        board.spots[cell].used * board.counts[HISTORY_COST] >> 16
    )
    toll = plus(plus(everywhere(price), load(board.curves, TOLL)), cost_at(busy, NEVER))
    held = plus(edge, toll)
    rising, falling = later(held), earlier(held)
    waited = cheaper(later(plus(rising, toll)), earlier(plus(falling, toll)))
    return plus(cheaper(cheaper(rising, falling), waited), toll)


@inlined
def _cost_of_port(board: Board, port: int, goal: End, base: int, keeps_port: bool) -> Lanes:
    """The cost of arriving at `port` in each step: `NEVER` if it is busy then, or at a later step while it is held."""
    busy = busy_steps(board.calendar, port, base)
    before_ready = 64 - leading_zeros(busy & ((1 << max(goal.ready - base, 0)) - 1))
    free_from = max(0, min(board.calendar.free_from[port] - base, LANES)) if keeps_port else before_ready
    return plus(load(board.curves, END), cost_at(busy | ((1 << free_from) - 1), NEVER))


@subkernel
def _cheapest_lane(costs: Lanes) -> int:
    """The earliest, if several cost the same."""
    return lowest_bit(where_equal(costs, everywhere(least(costs))))


@subkernel
def _trace(board: Board, source: End, goal: End, base: int, last: int, lane: int) -> int:
    """Follow falling costs back to the source. A loop is cut out if its patch is free throughout; if not, give 0."""
    spots, path, cell = board.spots, board.path, last
    path[0, CELL] = last if goal.cell == ANY_PORT else goal.cell
    length, at_port = 1, goal.cell == ANY_PORT
    while True:
        if not at_port:
            place = spots[cell].place
            if cell == source.cell or not (0 < place < length and path[place, CELL] == cell):
                place, path[length, CELL], path[length, TIME] = length, cell, base + lane
            spots[cell].place, length = place, place + 1
            if cell == source.cell:
                return length
            only = cost_at(~(1 << lane), NEVER)
            lane = _cheapest_lane(plus(load(board.enter, cell), _cross(board, cell, base, only)))
            first, second = min(base + lane, path[place, TIME]), max(base + lane, path[place, TIME])
            if cell == path[0, CELL] or first == second or not is_free(board.calendar, cell, first, second + 1):
                return 0
        at_port, here, lowest = False, cell, np.int64(NEVER)
        for way in range(4):
            other = board.neighbours[here, way]
            is_reached = spots[other].search == board.counts[SEARCHES] and (
                other != source.cell or source.ways >> way & 1
            )
            if is_reached and board.leave[other, lane] < lowest:
                cell, lowest = other, np.int64(board.leave[other, lane])
