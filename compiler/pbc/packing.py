"""List scheduling: each step takes the ready products, longest remaining chain first, for as long as regions fit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.compiler.pbc.products import Opcode
from edpc.compiler.pbc.queues import NO_GROUP, PARTS, Queues
from edpc.compiler.pbc.regions import (
    AHEAD,
    PORT,
    PORT_PAULI,
    SIZE,
    SOURCE,
    VISITS,
    Ports,
    ReservationTable,
    begin,
    can_rotate,
    empty_table,
    grow,
    is_free,
    is_idle,
    need,
)
from edpc.hardware.grid.layout import NO_CELL
from edpc.hardware.schedule.operations import X, Z
from edpc.support.kernels import inlined, kernel, subkernel
from edpc.support.references import by_address

MOST_LOOKS, MOST_FAILURES = 250, 16  # in a step: ready products, and searches in a row that find no region
MOST_ANCILLAS = 3  # that are tried for a controlled Pauli while other merges are about
_SIZES = {
    Opcode.ROTATION: (1, 2),
    Opcode.MEASUREMENT: (1, 1),
    Opcode.CONTROLLED: (2, 2),
    Opcode.CCZ: (3, 4),
    Opcode.FRAME: (0, 0),
}
MERGES, STEPS = np.array([_SIZES[opcode] for opcode in Opcode]).T.copy()  # of each opcode
TIME, ANCILLA, ANCILLA_PAULI, STATE_FROM, REGION_START, REGION_END = range(6)  # for each merge
_DONE = -1
READY, STORED, PLACED, HORIZON, STUCK, FINISHED = range(6)  # in `counts`


class Grid(NamedTuple):
    """A layout with its qubits placed. Arrays by cell have one more entry, for `NO_CELL`.

    A CCZ takes one of `triples`, and its states come `ccz_gap` apart at the middle port. On a chip, each of those
    ports has its `ccz_source`.
    """

    neighbours: NDArray[np.int32]
    width: int
    sites: NDArray[np.int32]
    is_lane: NDArray[np.bool_]
    ports: Ports
    triples: NDArray[np.int32]
    ccz_gap: NDArray[np.float64]
    ccz_source: NDArray[np.int32]


class Packed(NamedTuple):
    """`merges` has a row for each merge of each product, and `order` counts them as they were placed.

    `use` is for how many steps each cell is taken. If no room was found for a product, it is `stuck`.
    """

    merges: NDArray[np.int64]
    regions: NDArray[np.int32]
    order: NDArray[np.int32]
    use: NDArray[np.int64]
    depth: int
    effort: int
    stuck: int | None


class _State(NamedTuple):
    merges: NDArray[np.int64]
    regions: NDArray[np.int32]  # of all merges, or if it is too short only of those at hand
    order: NDArray[np.int32]
    use: NDArray[np.int64]
    rank: NDArray[np.int32]
    ready: NDArray[np.int32]  # the most urgent last
    fresh: NDArray[np.int32]  # those that have become ready in this step
    ready_at: NDArray[np.int64]
    waiting: NDArray[np.int32]
    left: NDArray[np.int32]  # for each group, its members that are not placed
    over_at: NDArray[np.int64]  # and when it is over
    feeds: NDArray[np.int64]  # rows of a port and a way by which it has a source
    ccz_due: NDArray[np.float64]
    tried: NDArray[np.int64]
    counts: NDArray[np.int64]


def pack(queues: Queues, rank: NDArray[np.int32], grid: Grid, deadline: float = np.inf, room: int = 0) -> Packed:
    """It gives up after the step `deadline`. `room` is the sum of `use`, from a first call, if regions are wanted."""
    count, cells = len(queues.opcode), len(grid.is_lane)
    table = empty_table(grid.neighbours, grid.is_lane, grid.ports)
    is_fed = np.isfinite(grid.ports.gap[grid.ports.source]) & grid.ports.is_port[:, None]
    is_fed[:, 1:] &= grid.ports.source[:, 1:] != grid.ports.source[:, :1]
    state = _State(
        np.empty((PARTS * count, REGION_END + 1), np.int64),
        np.empty(room + PARTS * cells, np.int32),
        np.empty(count, np.int32),
        np.zeros(cells, np.int64),
        rank,
        np.empty(count, np.int32),
        np.empty(count, np.int32),
        np.zeros(count, np.int64),
        queues.waiting.copy(),
        queues.member_start[1:] - queues.member_start[:-1],
        np.zeros(len(queues.following), np.int64),
        np.ascontiguousarray(np.argwhere(is_fed)),
        np.zeros(cells),
        np.zeros(cells, np.int64),
        np.zeros(FINISHED + 1, np.int64),
    )
    _pack(queues, grid, table, state, float(deadline), room > 0)
    counts = state.counts.tolist()
    stuck = None if counts[PLACED] == count else counts[STUCK]
    regions = state.regions[: counts[STORED]]
    return Packed(state.merges, regions, state.order, state.use, counts[HORIZON], int(table.counts[VISITS]), stuck)


@kernel
def _pack(queues: Queues, grid: Grid, table: ReservationTable, state: _State, deadline: float, keep: bool) -> None:
    """Fill step after step until all is placed, `deadline` has passed, or an empty grid has no room for the next."""
    queues, grid, table, state = by_address(queues), by_address(grid), by_address(table), by_address(state)
    counts, step = state.counts, 0
    for index in range(len(queues.opcode)):
        if not state.waiting[index]:
            state.fresh[counts[FINISHED]] = index
            counts[FINISHED] += 1
    _admit(queues, state)
    while counts[READY] and step <= deadline:
        counts[STUCK], placed = state.ready[counts[READY] - 1], counts[PLACED]
        _fill_step(queues, grid, table, state, step, keep)
        _admit(queues, state)
        if counts[PLACED] > placed or step < counts[HORIZON]:
            step += 1
            continue
        due = np.inf  # the grid is empty, so only a state can be lacking
        for cell in range(len(table.due)):
            due = min(due, table.due[cell] if table.due[cell] > step else np.inf)
            due = min(due, state.ccz_due[cell] if state.ccz_due[cell] > step else np.inf)
        if due == np.inf:
            return
        step = int(np.ceil(due))


@subkernel
def _fill_step(queues: Queues, grid: Grid, table: ReservationTable, state: _State, step: int, keep: bool) -> None:
    """Place in `step` what fits of the ready products, in their order. The others stay ready."""
    counts, failures, has_port = state.counts, 0, _has_state(table, state, step)
    first_seen = max(counts[READY] - MOST_LOOKS, 0)
    for look in range(counts[READY] - 1, first_seen - 1, -1):
        index = state.ready[look]
        if failures >= MOST_FAILURES:
            break
        is_starved = not has_port and queues.needs_state[index] and queues.opcode[index] == Opcode.ROTATION
        if is_starved or state.ready_at[index] > step:
            continue
        table.counts[VISITS] += 1
        if not _has_its_qubits(queues, grid, table, index, step):
            continue
        stored = counts[STORED] = counts[STORED] if keep else 0
        if queues.opcode[index] == Opcode.CONTROLLED:
            parts = _try_controlled(queues, grid, table, state, index, step)
        elif queues.opcode[index] == Opcode.CCZ:
            parts = _try_ccz(queues, grid, table, state, index, step)
        else:
            parts = int(_try_merge(queues, grid, table, state, PARTS * index, step, NO_CELL, 0))
        if parts:
            _reserve(queues, grid, table, state, index, parts, step)
            _finish(queues, state, index)
            state.ready[look], failures, has_port = _DONE, 0, _has_state(table, state, step)
        else:
            counts[STORED], failures = stored, failures + 1
    kept = first_seen
    for look in range(first_seen, counts[READY]):
        state.ready[kept] = state.ready[look]
        kept += state.ready[look] != _DONE
    counts[READY] = kept


@inlined
def _has_state(table: ReservationTable, state: _State, step: int) -> bool:
    """Whether any port could do a T that begins in `step`."""
    for feed in range(len(state.feeds)):
        if can_rotate(table, state.feeds[feed, 0], state.feeds[feed, 1], step, True):
            return True
    return False


@inlined
def _has_its_qubits(queues: Queues, grid: Grid, table: ReservationTable, index: int, step: int) -> bool:
    """Whether none of a product's qubits is taken in `step`."""
    for place in range(queues.part_start[PARTS * index], queues.part_start[PARTS * index + PARTS]):
        if table.taken[step % AHEAD, grid.sites[queues.factors[place] >> 2]] == step:
            return False
    return True


@subkernel
def _try_merge(
    queues: Queues, grid: Grid, table: ReservationTable, state: _State, merge: int, step: int, ancilla: int, pauli: int
) -> bool:
    """Find and store the region of one merge, with this Pauli of an ancilla. A rotation finds its own port."""
    index, first = merge // PARTS, queues.factors[queues.part_start[merge]]
    begin(table)
    for place in range(queues.part_start[merge], queues.part_start[merge + 1]):
        if not need(table, grid.sites[queues.factors[place] >> 2], queues.factors[place] & 3, step):
            return False
    is_rotation = queues.opcode[index] == Opcode.ROTATION
    before = table.taken[step % AHEAD, ancilla]
    table.taken[step % AHEAD, ancilla] = step
    is_found = need(table, ancilla, pauli, step) and grow(
        table, grid.sites[first >> 2], first & 3, step, is_rotation, queues.needs_state[index]
    )
    table.taken[step % AHEAD, ancilla] = before
    if is_found:
        row, stored, size = state.merges[merge], state.counts[STORED], table.counts[SIZE]
        row[TIME], row[REGION_START], row[REGION_END] = step, stored, stored + size
        row[ANCILLA] = table.counts[PORT] if is_rotation else ancilla
        row[ANCILLA_PAULI] = table.counts[PORT_PAULI] if is_rotation else pauli
        row[STATE_FROM] = table.counts[SOURCE] if is_rotation else grid.ccz_source[ancilla]
        for place in range(size):
            state.regions[stored + place] = table.region[place]
        state.counts[STORED] += size
    return is_found


@subkernel
def _try_controlled(queues: Queues, grid: Grid, table: ReservationTable, state: _State, index: int, step: int) -> int:
    """Two merges with one ancilla, by its Z and its X, which is tried on the free corners nearest to both."""
    merge, stored, attempt = PARTS * index, state.counts[STORED], table.counts[VISITS]
    one = grid.sites[queues.factors[queues.part_start[merge]] >> 2]
    other = grid.sites[queues.factors[queues.part_start[merge + 1]] >> 2]
    for _ in range(MOST_ANCILLAS if step < state.counts[HORIZON] else len(grid.is_lane)):
        best, least = NO_CELL, np.inf
        table.counts[VISITS] += 1 + len(grid.is_lane) // 4
        for cell in range(len(grid.is_lane) - 1):
            if is_free(table, cell, step) and is_free(table, cell, step + 1) and state.tried[cell] != attempt:
                around = grid.neighbours[cell]
                cost = _distance(grid, cell, one) + _distance(grid, cell, other)
                is_corner = table.is_lane[around[0]] or table.is_lane[around[1]]
                if cost < least and is_corner and (table.is_lane[around[2]] or table.is_lane[around[3]]):
                    best, least = cell, cost
        if best == NO_CELL:
            break
        state.tried[best] = attempt
        is_beside = abs(best // grid.width - one // grid.width) < abs(best // grid.width - other // grid.width)
        for pauli in (X, Z) if is_beside else (Z, X):
            state.counts[STORED] = stored
            if _try_merge(queues, grid, table, state, merge, step, best, pauli) and _try_merge(
                queues, grid, table, state, merge + 1, step + 1, best, pauli ^ (X | Z)
            ):
                return 2
    return 0


@subkernel
def _try_ccz(queues: Queues, grid: Grid, table: ReservationTable, state: _State, index: int, step: int) -> int:
    """A merge with each of three ports, one step after another, on the nearest free triple that they can reach."""
    merge, stored, attempt = PARTS * index, state.counts[STORED], table.counts[VISITS]
    first = grid.sites[queues.factors[queues.part_start[merge]] >> 2]
    for _ in range(MOST_ANCILLAS if step < state.counts[HORIZON] else len(grid.triples)):
        best, least = NO_CELL, np.inf
        table.counts[VISITS] += 1 + len(grid.triples)
        for number in range(len(grid.triples)):
            middle = grid.triples[number, 1]
            is_open = state.tried[middle] != attempt and state.ccz_due[middle] <= step
            for later in range(step, step + PARTS):
                for place in range(PARTS):
                    is_open = is_open and is_idle(table, grid.triples[number, place], later)
            if is_open and _distance(grid, middle, first) < least:
                best, least = number, _distance(grid, middle, first)
        if best == NO_CELL:
            break
        ports, is_found = grid.triples[best], True
        state.tried[ports[1]], state.counts[STORED] = attempt, stored
        were_lanes = table.is_lane[ports[0]]
        for part in range(PARTS):
            table.is_lane[ports[part]] = False
        for part in range(PARTS):
            is_found = is_found and _try_merge(queues, grid, table, state, merge + part, step + part, ports[part], Z)
        for part in range(PARTS):
            table.is_lane[ports[part]] = were_lanes
        if is_found:
            return PARTS
    return 0


@inlined
def _distance(grid: Grid, one: int, other: int) -> int:
    """The Manhattan distance between two cells."""
    return abs(one // grid.width - other // grid.width) + abs(one % grid.width - other % grid.width)


@subkernel
def _reserve(
    queues: Queues, grid: Grid, table: ReservationTable, state: _State, index: int, parts: int, step: int
) -> None:
    """A qubit is kept from the first merge until its own, and an ancilla until it is measured."""
    opcode = queues.opcode[index]
    end = step + STEPS[opcode]
    state.counts[HORIZON] = max(state.counts[HORIZON], end)
    for merge in range(PARTS * index, PARTS * index + parts):
        row = state.merges[merge]
        for place in range(row[REGION_START], row[REGION_END]):
            _take(table, state, state.regions[place], row[TIME])
        for later in range(step, step + PARTS if opcode == Opcode.CCZ else row[TIME] + 1):
            for place in range(queues.part_start[merge], queues.part_start[merge + 1]):
                table.taken[later % AHEAD, grid.sites[queues.factors[place] >> 2]] = later
        for later in range(row[TIME], end if row[ANCILLA] != NO_CELL else 0):
            _take(table, state, row[ANCILLA], later)
    if not queues.needs_state[index]:
        return
    source = (
        state.merges[PARTS * index + 1, ANCILLA] if opcode == Opcode.CCZ else state.merges[PARTS * index, STATE_FROM]
    )
    if opcode != Opcode.CCZ and grid.ports.cultivates[source]:
        _take(table, state, source, step)
        _take(table, state, source, step + 1)
    else:
        due, gaps = (state.ccz_due, grid.ccz_gap) if opcode == Opcode.CCZ else (table.due, grid.ports.gap)
        due[source] = max(due[source], step - gaps[source]) + gaps[source]


@inlined
def _take(table: ReservationTable, state: _State, cell: int, step: int) -> None:
    """Reserve a patch for one step. If it cultivates, it loses its progress."""
    table.taken[step % AHEAD, cell] = step
    state.use[cell] += 1
    if table.ports.cultivates[cell]:
        table.due[cell] = max(table.due[cell], step + 1 + table.ports.gap[cell])


@subkernel
def _finish(queues: Queues, state: _State, index: int) -> None:
    """Note the end of a product's groups, and the products that this makes ready."""
    counts, opcode, start = state.counts, queues.opcode[index], state.merges[PARTS * index, TIME]
    state.order[index] = counts[PLACED]
    counts[PLACED] += 1
    for place in range(queues.group_start[index], queues.group_start[index + 1]):
        group = queues.groups[place]
        lasts = MERGES[opcode] if opcode != Opcode.CONTROLLED else queues.parts[place] + 1
        state.over_at[group], state.left[group] = max(state.over_at[group], start + lasts), state.left[group] - 1
        following = queues.following[group]
        if state.left[group] or following == NO_GROUP:
            continue
        for member in range(queues.member_start[following], queues.member_start[following + 1]):
            later = queues.members[member]
            state.ready_at[later] = max(state.ready_at[later], state.over_at[group])
            state.waiting[later] -= 1
            if not state.waiting[later]:
                state.fresh[counts[FINISHED]] = later
                counts[FINISHED] += 1


@subkernel
def _admit(queues: Queues, state: _State) -> None:
    """Put what has become ready in its place by rank. A frame takes no time or room, so it is done at once."""
    counts, taken = state.counts, 0
    while taken < counts[FINISHED]:
        index, taken = state.fresh[taken], taken + 1
        if queues.opcode[index] == Opcode.FRAME:
            state.merges[PARTS * index, TIME] = state.ready_at[index]
            _finish(queues, state, index)
            continue
        place = counts[READY]
        while place and state.rank[state.ready[place - 1]] < state.rank[index]:
            state.ready[place], place = state.ready[place - 1], place - 1
        state.ready[place] = index
        counts[READY] += 1
    counts[FINISHED] = 0
