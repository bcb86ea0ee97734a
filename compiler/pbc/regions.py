"""The region of one merge: a tree of free patches that reaches the right side of each qubit, and perhaps a port.

It grows by a shortest path to the nearest side that it still needs, the heuristic of Takahashi and Matsuyama.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import LEFT, NO_CELL
from edpc.hardware.schedule.operations import X, Z
from edpc.support.kernels import inlined, subkernel

AHEAD = 8  # steps for which reservations are kept
STAMP, UNMET, SIZE, PORT, PORT_PAULI, SOURCE, VISITS = range(7)  # in `counts`
FAILED = -1


class Ports(NamedTuple):
    """A port that a region reaches going some way takes its states from `source[port, way]`, if that is a cell.

    On a chip that is the next cell the same way. Elsewhere it is the port itself. A source's states come `gap` steps
    apart, but a patch that `cultivates` starts again whenever it is used.
    """

    is_port: NDArray[np.bool_]
    source: NDArray[np.int32]
    gap: NDArray[np.float64]
    cultivates: NDArray[np.bool_]


class ReservationTable(NamedTuple):
    """`taken[step % AHEAD, cell]` is that step if the cell is in use then. Arrays by cell have one more for `NO_CELL`.

    A cell's Z or X side is needed while `needed[cell, 0 or 1]` is the stamp of the merge at hand.
    """

    neighbours: NDArray[np.int32]
    is_lane: NDArray[np.bool_]
    due: NDArray[np.float64]  # when a source can next have a state, or infinity
    ports: Ports
    taken: NDArray[np.int64]
    needed: NDArray[np.int64]
    seen: NDArray[np.int64]
    in_region: NDArray[np.int64]
    parent: NDArray[np.int32]
    frontier: NDArray[np.int32]
    region: NDArray[np.int32]
    counts: NDArray[np.int64]


def empty_table(neighbours: NDArray[np.int32], is_lane: NDArray[np.bool_], ports: Ports) -> ReservationTable:
    size = len(is_lane)
    taken, marks, cells = np.full((AHEAD, size), FAILED), np.zeros((2, size), np.int64), np.zeros((3, size), np.int32)
    needed, counts = np.zeros((size, 2), np.int64), np.zeros(VISITS + 1, np.int64)
    return ReservationTable(
        neighbours,
        is_lane,
        np.where(np.isinf(ports.gap), np.inf, 0),
        ports,
        taken,
        needed,
        marks[0],
        marks[1],
        cells[0],
        cells[1],
        cells[2],
        counts,
    )


@inlined
def is_free(table: ReservationTable, cell: int, step: int) -> bool:
    """Whether a region may take `cell` in `step`."""
    return table.is_lane[cell] and table.taken[step % AHEAD, cell] != step


@inlined
def is_idle(table: ReservationTable, cell: int, step: int) -> bool:
    """Whether nothing has `cell` in `step` or the next."""
    return table.taken[step % AHEAD, cell] != step and table.taken[(step + 1) % AHEAD, cell] != step + 1


@inlined
def can_rotate(table: ReservationTable, cell: int, way: int, step: int, needs_state: bool) -> bool:
    """A port is held for the step of its merge and the next, and so is a patch that is its source."""
    if not table.ports.is_port[cell] or not is_idle(table, cell, step):
        return False
    source = table.ports.source[cell, way]
    return not needs_state or (table.due[source] <= step and is_idle(table, source, step))


@inlined
def begin(table: ReservationTable) -> None:
    """Start an empty region. A new stamp makes every earlier mark stale."""
    table.counts[STAMP] += 1
    table.counts[UNMET] = table.counts[SIZE] = 0


@inlined
def need(table: ReservationTable, cell: int, pauli: int, step: int) -> bool:
    """Ask for the sides of a patch on which this Pauli is merged. False if one of them has no free neighbour."""
    for side in range(2):
        if pauli & (X if side else Z):
            one, other = table.neighbours[cell, 2 * side], table.neighbours[cell, 2 * side + 1]
            if not is_free(table, one, step) and not is_free(table, other, step):
                return False
            table.needed[cell, side] = table.counts[STAMP]
            table.counts[UNMET] += 1
    return True


@subkernel
def grow(table: ReservationTable, first: int, pauli: int, step: int, to_port: bool, needs_state: bool) -> bool:
    """Find a region for all that is needed, beginning beside the patch `first`. It is left in `table.region`."""
    counts, side = table.counts, 0 if pauli & Z else 1
    counts[PORT] = NO_CELL
    one, other = table.neighbours[first, 2 * side], table.neighbours[first, 2 * side + 1]
    if counts[UNMET] == 1 and not to_port:
        _join(table, one if is_free(table, one, step) else other)
        return True
    own = table.needed[first, side]
    table.needed[first, side], counts[UNMET] = own - 1, counts[UNMET] - 1
    while counts[UNMET] or (to_port and counts[PORT] == NO_CELL):
        counts[VISITS] += 1
        queued = counts[SIZE]
        for place in range(queued):
            table.frontier[place] = table.region[place]
        for cell in (one, other):
            if not counts[SIZE] and is_free(table, cell, step):
                table.frontier[queued], queued = cell, queued + 1
        cell = _search(table, queued, step, needs_state)
        if cell == NO_CELL:
            return False
        while cell != NO_CELL and table.in_region[cell] != counts[STAMP]:
            _join(table, cell)
            cell = table.parent[cell]
    return True


@inlined
def _search(table: ReservationTable, queued: int, step: int, needs_state: bool) -> int:
    """The nearest cell that meets a need, or once there is none that lies beside a port."""
    counts, stamp, search = table.counts, table.counts[STAMP], table.counts[VISITS]
    for place in range(queued):
        table.seen[table.frontier[place]], table.parent[table.frontier[place]] = search, NO_CELL
    place = 0
    while place < queued:
        cell, place = table.frontier[place], place + 1
        counts[VISITS] += 1
        for direction in range(4):
            other = table.neighbours[cell, direction]
            if table.needed[other, direction >> 1] == stamp:
                return cell
            if not counts[UNMET] and can_rotate(table, other, direction, step, needs_state):
                source = table.ports.source[other, direction]
                is_apart = table.in_region[other] != stamp and other != table.parent[cell]
                if is_apart and not (needs_state and table.in_region[source] == stamp):
                    counts[PORT], counts[PORT_PAULI] = other, X if direction >= LEFT else Z
                    # An S needs no magic state, so the region's last patch can serve it once the merge is over.
                    counts[SOURCE] = source if needs_state or not (source == NO_CELL or table.is_lane[source]) else cell
                    return cell
            if table.seen[other] != search and is_free(table, other, step):
                table.seen[other], table.parent[other], table.frontier[queued] = search, cell, other
                queued += 1
    return NO_CELL


@inlined
def _join(table: ReservationTable, cell: int) -> None:
    """Add `cell` to the region, and tick off the sides of qubits that it touches."""
    counts = table.counts
    table.in_region[cell], table.region[counts[SIZE]] = counts[STAMP], cell
    counts[SIZE] += 1
    for direction in range(4):
        other = table.neighbours[cell, direction]
        if table.needed[other, direction >> 1] == counts[STAMP]:
            table.needed[other, direction >> 1] = 0
            counts[UNMET] -= 1
