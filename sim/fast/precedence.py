"""What waits for what in a schedule, as a graph that is built once and serves every run on every machine.

The first nodes are the statements. A frame, a `BIT` or an `IF` "starts" at the moment when it is known. After those
come the nodes that no file states, of these kinds:

| kind        | its sources                       | starts when                                |
|-------------|-----------------------------------|--------------------------------------------|
| `BOTH`      | two operations or known things    | both, or their outcomes, are known         |
| `FIX_UP`    | a T or CCZ, and the `BOTH` before | its outcome and its frames are known       |
| `PORT_FREE` | a rotation                        | the next rotation on that port may start   |
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.schedule.operations import IS_OPERATION, IS_ROTATION, QUBITS, RECORDS, STEPS, Op, X, Z
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import Statements, patch_at, patch_count, record_waits_for
from edpc.sim.demand import NEEDS_STATE
from edpc.sim.fast.lifetimes import (
    NONE,
    Lifetimes,
    cell_taken,
    claimed_twice,
    close_lifetime,
    hand_over,
    open_lifetime,
    patches_taken,
    room_for_lifetimes,
)
from edpc.support.kernels import inlined, kernel

BOTH, FIX_UP, PORT_FREE = range(len(Op), len(Op) + 3)

_SOURCES, _ADDED, _RECORDS = range(3)
_MOST_ADDED = 3 * RECORDS + 7 * IS_ROTATION  # nodes, for each kind of statement
_MOST_SOURCES = 7  # of a statement, beyond its arguments


class Precedence(NamedTuple):
    """Node `n` waits for `sources[first[n]:first[n + 1]]`, of which some may be `NONE`.

    An operation's sources are what came before on each patch, then each port's `PORT_FREE`, then its `IF` if any.
    """

    kind: NDArray[np.uint8]
    first: NDArray[np.int32]
    sources: NDArray[np.int32]
    written: NDArray[np.int64]  # for the statements alone


class _Draft(NamedTuple):
    graph: Precedence
    added: NDArray[np.int32]  # the two sources of each node that is no statement
    counts: NDArray[np.int64]
    latest: NDArray[np.int32]  # for each cell, the node that its qubit's next operation follows
    x_frame: NDArray[np.int32]  # for each cell, the node that makes the frame known
    z_frame: NDArray[np.int32]
    record: NDArray[np.int32]  # likewise for each record


def build_precedence(schedule: Schedule) -> Precedence:
    body, size = schedule.statements, len(schedule)
    counts = np.array([schedule.count(op) for op in Op])
    spare = int(counts @ _MOST_ADDED) + 2 * int(body.b[body.op == Op.MERGE.value].sum())
    # Pages that are never written cost no memory, so generous bounds save a counting pass.
    room = _MOST_SOURCES * size + len(body.args) + 2 * spare
    graph = Precedence(
        np.empty(size + spare, np.uint8), np.empty(size + spare + 1, np.int32), np.empty(room, np.int32), body.time
    )
    latest, x_frame, z_frame = np.full((3, schedule.layout.kinds.size), NONE, np.int32)
    record = np.empty(counts @ RECORDS, np.int32)
    draft = _Draft(graph, np.empty((spare, 2), np.int32), np.zeros(3, np.int64), latest, x_frame, z_frame, record)
    lifetimes = room_for_lifetimes(schedule)
    graph.kind[:size] = body.op
    _read_statements(body, draft, lifetimes, schedule.layout.width)
    slot, cell = hand_over(lifetimes, graph.sources)
    if slot != NONE:
        raise claimed_twice(schedule, int(np.searchsorted(graph.first[:size], slot, side="right")) - 1, cell)
    del lifetimes
    _space_rotations(body, draft)
    if schedule.count(Op.IF):
        _wait_for_bits(schedule, graph)
    return _finished(draft, size)


def fix_ups(graph: Precedence, statements: NDArray[np.int64]) -> NDArray[np.int64]:
    """The `FIX_UP` node of each of these T and CCZ statements."""
    nodes = np.flatnonzero(graph.kind == FIX_UP)
    return nodes[np.searchsorted(graph.sources[graph.first[nodes]], statements)]


@kernel
def _read_statements(body: Statements, draft: _Draft, lifetimes: Lifetimes, width: int) -> None:
    """Note the lifetimes, and every source that the order of the file decides. The others are left as `NONE`."""
    guard, filled = NONE, 0
    for index in range(len(body.op)):
        op = body.op[index]
        draft.graph.first[index] = filled
        if IS_OPERATION[op]:
            filled = _read_operation(body, draft, lifetimes, width, index, filled)
        else:
            filled = _read_knowledge(body, draft, index, filled)
        if guard != NONE:
            draft.graph.sources[filled] = guard
            filled += 1
        if op == Op.IF or op == Op.END:
            guard = index if op == Op.IF else NONE
    draft.counts[_SOURCES] = filled


@inlined
def _read_operation(body: Statements, draft: _Draft, lifetimes: Lifetimes, width: int, index: int, slot: int) -> int:
    """Write its sources from `slot` on, and return the next free slot."""
    op, last = body.op[index], _follow_frames(body, draft, index)
    for place in range(patches_taken(body, index)):
        cell, before, after = cell_taken(body, index, place, width)
        draft.graph.sources[slot] = draft.latest[cell]
        if not before:
            open_lifetime(lifetimes, cell, body.time[index], slot)
        if after:
            draft.latest[cell] = last
        else:
            close_lifetime(lifetimes, cell, body.time[index] + STEPS[op], index)
            draft.latest[cell] = draft.x_frame[cell] = draft.z_frame[cell] = NONE
        slot += 1
    for _ in range(QUBITS[op] if IS_ROTATION[op] else 0):
        draft.graph.sources[slot] = NONE
        slot += 1
    return slot


@inlined
def _read_knowledge(body: Statements, draft: _Draft, index: int, slot: int) -> int:
    """The same for a statement that is no operation."""
    op, a = body.op[index], body.a[index]
    if op == Op.FRAME_X or op == Op.FRAME_Z:
        frame = draft.x_frame if op == Op.FRAME_X else draft.z_frame
        draft.graph.sources[slot], frame[a] = frame[a], index
        slot += 1
    for position in range(body.arg_start[index], body.arg_start[index + 1]):
        draft.graph.sources[slot] = NONE if op == Op.IF else draft.record[body.args[position]]
        slot += 1
    return slot


@inlined
def _follow_frames(body: Statements, draft: _Draft, index: int) -> int:
    """Note what an operation's records and its qubits' frames wait for. Returns the node with which it ends.

    The Z frame after a T needs no note: all that reads it comes after the fix-up, by when it is known.
    """
    op, a, b, x, z = body.op[index], body.a[index], body.b[index], draft.x_frame, draft.z_frame
    for record in range(RECORDS[op]):
        known = index
        for place in range(patch_count(body, index)):
            cell, needed = patch_at(body, index, place), record_waits_for(body, index, record, place)
            known = _both(draft, known, x[cell] if needed & X else NONE)
            known = _both(draft, known, z[cell] if needed & Z else NONE)
        draft.record[draft.counts[_RECORDS]] = known
        draft.counts[_RECORDS] += 1
    if op == Op.MOVE:
        x[b], z[b] = x[a], z[a]
    elif op == Op.H:
        x[a], z[a] = z[a], x[a]
    elif NEEDS_STATE[op]:
        frames = z[a] if op == Op.TX or op == Op.TX_DAG else x[a]
        if op == Op.CCZ:
            frames = _both(draft, _both(draft, frames, x[b]), x[body.args[body.arg_start[index]]])
        return _add(draft, FIX_UP, index, _add(draft, BOTH, index, frames))
    elif IS_ROTATION[op]:
        frame = z if op == Op.S or op == Op.S_DAG else x
        frame[a] = _both(draft, x[a], z[a])
    return index


@inlined
def _both(draft: _Draft, one: int, other: int) -> int:
    return max(one, other) if one == NONE or other == NONE else _add(draft, BOTH, one, other)


@inlined
def _add(draft: _Draft, kind: int, one: int, other: int) -> int:
    number = draft.counts[_ADDED]
    draft.counts[_ADDED] = number + 1
    draft.added[number, 0], draft.added[number, 1] = one, other
    node = len(draft.graph.written) + number
    draft.graph.kind[node] = kind
    return node


def _space_rotations(body: Statements, draft: _Draft) -> None:
    """Put a `PORT_FREE` between each two rotations that follow each other on a port."""
    graph, rotations = draft.graph, np.flatnonzero((body.op >= Op.S.value) & (body.op <= Op.CCZ.value))
    triples = rotations[body.op[rotations] == Op.CCZ]
    node = np.concatenate([rotations, triples, triples])
    cell = np.concatenate([body.a[rotations], body.b[triples], body.args[body.arg_start[triples]]])
    slot = (
        graph.first[node] + QUBITS[body.op[node]] + np.repeat([0, 1, 2], [len(rotations), len(triples), len(triples)])
    )
    order = np.lexsort((body.time[node], cell))
    same_port = cell[order[:-1]] == cell[order[1:]]
    earlier, later = order[:-1][same_port], order[1:][same_port]
    numbers = draft.counts[_ADDED] + np.arange(len(later))
    draft.counts[_ADDED] += len(later)
    draft.added[numbers, 0], draft.added[numbers, 1] = node[earlier], NONE
    graph.kind[len(body.op) + numbers] = PORT_FREE
    graph.sources[slot[later]] = len(body.op) + numbers


def _wait_for_bits(schedule: Schedule, graph: Precedence) -> None:
    """Have each `IF` wait for the latest `BIT` statement of each bit that it tests."""
    setters: dict[int, int] = {}
    for index in np.flatnonzero(np.isin(schedule.statements.op, (Op.BIT, Op.IF))).tolist():
        statement = schedule[index]
        if statement.bit is not None:
            setters[statement.bit] = index
        for place, (bit, _) in enumerate(statement.tests):
            graph.sources[graph.first[index] + place] = setters.get(bit, NONE)


def _finished(draft: _Draft, statements: int) -> Precedence:
    """The graph with the sources of the added nodes after those of the statements, and no spare room."""
    graph, filled, added = draft.graph, draft.counts[_SOURCES], draft.counts[_ADDED]
    nodes, sources = statements + added, filled + 2 * added
    graph.first[statements : nodes + 1] = np.arange(filled, sources + 1, 2)
    graph.sources[filled:sources] = draft.added[:added].ravel()
    return Precedence(graph.kind[:nodes], graph.first[: nodes + 1], graph.sources[:sources], graph.written)
