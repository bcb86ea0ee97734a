"""What waits for what in a schedule, as a graph that is built once and serves every run on every machine.

The first nodes are the statements. A frame, a `BIT` or an `IF` "starts" at the moment when it is known. After those
come the nodes that no file states, of these kinds:

| kind        | its sources                       | starts when                                |
|-------------|-----------------------------------|--------------------------------------------|
| `BOTH`      | two operations or known things    | both, or their outcomes, are known         |
| `FIX_UP`    | a T or CCZ, and the `BOTH` before | its outcome and its frames are known       |
| `PORT_FREE` | a rotation                        | the next rotation on that port may start   |
| `JOIN`      | a frame or bit after each branch  | it is known on the branch that was taken   |
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import NO_CELL
from edpc.hardware.schedule.operations import (
    AXIS,
    CARRIES,
    IS_BIT,
    IS_FRAME,
    IS_OPERATION,
    IS_ROTATION,
    NEEDS_STATE,
    QUBITS,
    RECORDS,
    STEPS,
    TESTS_BITS,
    WAITS_FOR_FRAMES,
    X_FRAME_FROM,
    Z_FRAME_FROM,
    Op,
    X,
    Z,
)
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import (
    Statements,
    cell_taken,
    patch_at,
    patch_count,
    patches_taken,
    record_waits_for,
    rotation_cells,
)
from edpc.sim.fast.lifetimes import (
    NONE,
    Lifetimes,
    close_lifetime,
    hand_over,
    open_lifetime,
    room_for_lifetimes,
)
from edpc.sim.refusals import claimed_twice
from edpc.support.kernels import inlined, kernel, subkernel

BOTH, FIX_UP, PORT_FREE, JOIN = range(len(Op), len(Op) + 4)

_SOURCES, _ADDED, _RECORDS, _GUARD, _SAVED, _BLOCKS, _LOOP_TEST = range(7)  # the counts
_MOST_ADDED = 3 * RECORDS + 7 * IS_ROTATION  # nodes, for each kind of statement
_MOST_JOINS = 2 * QUBITS + 2 * (IS_FRAME | IS_BIT)  # likewise, inside a branch
_MOST_SOURCES = 7  # of a statement, beyond its arguments


class Precedence(NamedTuple):
    """Node `n` waits for `sources[first[n]:first[n + 1]]`, of which some may be `NONE`.

    An operation's sources are what came before on each of its patches and ancillas, then each port's `PORT_FREE`,
    then its `IF`, or else the latest test of a loop.
    """

    kind: NDArray[np.uint8]
    first: NDArray[np.int32]
    sources: NDArray[np.int32]
    written: NDArray[np.int64]  # for the statements alone
    joins: NDArray[np.int64]  # for each IF, how many of the JOIN nodes, which come in its order


class _GraphBuilder(NamedTuple):
    """`known` has the node that makes each thing known: the X and Z frame of each cell, and then each bit.

    Inside an IF, `saved` lists the things that it has changed, and `other` has them on the path not being read.
    """

    graph: Precedence
    added: NDArray[np.int32]  # the two sources of each node that is no statement
    counts: NDArray[np.int64]
    latest: NDArray[np.int32]  # for each cell, the node that its qubit's next operation follows
    record: NDArray[np.int32]  # for each record, the node that makes it known
    bits: NDArray[np.int32]  # those that are set, in order
    known: NDArray[np.int32]
    other: NDArray[np.int32]
    saved: NDArray[np.int32]
    saved_in: NDArray[np.int32]  # for each thing, the latest IF that changed it


def build_precedence(schedule: Schedule, counts: NDArray[np.int64]) -> Precedence:
    """`counts` has the number of statements of each kind."""
    body, size = schedule.statements, len(schedule)
    draft, lifetimes = _empty_draft(schedule, counts), room_for_lifetimes(schedule)
    draft.graph.kind[:size] = body.op
    _read_statements(body, draft, lifetimes, schedule.layout.width)
    slot, cell = hand_over(lifetimes, draft.graph.sources)
    if slot != NONE:
        raise claimed_twice(schedule, int(np.searchsorted(draft.graph.first[:size], slot, side="right")) - 1, cell)
    del lifetimes
    _space_rotations(body, draft)
    return _finished(draft, size)


def _empty_draft(schedule: Schedule, counts: NDArray[np.int64]) -> _GraphBuilder:
    """Pages that are never written cost no memory, so generous bounds save a counting pass."""
    body, size, cells = schedule.statements, len(schedule), schedule.layout.kinds.size
    spare = int(counts @ (_MOST_ADDED + _MOST_JOINS)) + 4 * int(body.b[body.op == Op.MERGE.value].sum())
    room = _MOST_SOURCES * size + len(body.args) + 2 * spare
    kind, first = np.empty(size + spare, np.uint8), np.empty(size + spare + 1, np.int32)
    graph = Precedence(kind, first, np.empty(room, np.int32), body.time, np.zeros(counts[Op.IF], np.int64))
    bits = np.unique(body.a[body.op == Op.BIT.value])
    return _GraphBuilder(
        graph,
        np.empty((spare, 2), np.int32),
        np.array([0, 0, 0, NONE, 0, 0, NONE]),
        np.full(cells, NONE, np.int32),
        np.empty(counts @ RECORDS, np.int32),
        bits,
        *np.full((4, 2 * cells + len(bits) + 1), NONE, np.int32),
    )


def fix_ups(graph: Precedence, statements: NDArray[np.int64]) -> NDArray[np.int64]:
    """The `FIX_UP` node of each of these T and CCZ statements."""
    nodes = np.flatnonzero(graph.kind == FIX_UP)
    return nodes[np.searchsorted(graph.sources[graph.first[nodes]], statements)]


@kernel
def _read_statements(body: Statements, draft: _GraphBuilder, lifetimes: Lifetimes, width: int) -> None:
    """Note the lifetimes, and every source that the order of the file decides. The others are left as `NONE`."""
    filled = 0
    for index in range(len(body.op)):
        op, guard = body.op[index], max(draft.counts[_GUARD], draft.counts[_LOOP_TEST])
        draft.graph.first[index] = filled
        if IS_OPERATION[op]:
            filled = _read_operation(body, draft, lifetimes, width, index, filled)
        else:
            filled = _read_knowledge(body, draft, index, filled)
        if guard != NONE:
            draft.graph.sources[filled] = guard
            filled += 1
        if op == Op.IF:
            draft.counts[_GUARD] = index
        elif op == Op.ELSE:
            _swap_paths(draft)
        elif op == Op.END:
            _join_paths(body, draft, index)
        elif TESTS_BITS[op]:
            draft.counts[_LOOP_TEST] = index
    draft.counts[_SOURCES] = filled


@inlined
def _read_operation(
    body: Statements, draft: _GraphBuilder, lifetimes: Lifetimes, width: int, index: int, slot: int
) -> int:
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
            close_lifetime(lifetimes, cell, body.time[index] + STEPS[op], last)
            draft.latest[cell] = NONE
        slot += 1
    for _ in range(QUBITS[op] if IS_ROTATION[op] else 0):
        draft.graph.sources[slot] = NONE
        slot += 1
    return slot


@inlined
def _read_knowledge(body: Statements, draft: _GraphBuilder, index: int, slot: int) -> int:
    """The same for a statement that is no operation."""
    op = body.op[index]
    if IS_FRAME[op]:
        draft.graph.sources[slot] = draft.known[_frame(body.a[index], AXIS[op])]
        _set(draft, _frame(body.a[index], AXIS[op]), index)
        slot += 1
    elif IS_BIT[op]:
        _set(draft, _bit(draft, body.a[index]), index)
    for position in range(body.arg_start[index], body.arg_start[index + 1]):
        if TESTS_BITS[op]:
            draft.graph.sources[slot] = draft.known[_bit(draft, body.args[position] >> 1)]
        else:
            draft.graph.sources[slot] = draft.record[body.args[position]]
        slot += 1
    return slot


@inlined
def _follow_frames(body: Statements, draft: _GraphBuilder, index: int) -> int:
    """Note what an operation's records and its qubits' frames wait for. Returns the node with which it ends.

    The Z frame after a T needs no note: all that reads it comes after the fix-up, by when it is known.
    """
    op, count, last = body.op[index], patch_count(body, index), index
    for record in range(RECORDS[op]):
        known = index
        for place in range(count):
            known = _and_frames(
                draft, known, patch_at(body, index, place), record_waits_for(body, index, record, place)
            )
        draft.record[draft.counts[_RECORDS]] = known
        draft.counts[_RECORDS] += 1
    if NEEDS_STATE[op]:
        frames = NONE
        for place in range(count):
            frames = _and_frames(draft, frames, patch_at(body, index, place), WAITS_FOR_FRAMES[op])
        last = _add(draft, FIX_UP, index, _add(draft, BOTH, index, frames))
    if CARRIES[op] or X_FRAME_FROM[op] != X or Z_FRAME_FROM[op] != Z:
        for place in range(count):
            cell = patch_at(body, index, place)
            source = body.a[index] if CARRIES[op] else cell
            x, z = (
                _and_frames(draft, NONE, source, X_FRAME_FROM[op]),
                _and_frames(draft, NONE, source, Z_FRAME_FROM[op]),
            )
            _set(draft, _frame(cell, X), x)
            _set(draft, _frame(cell, Z), z)
    return last


@inlined
def _frame(cell: int, pauli: int) -> int:
    """The place in `known` of a cell's X or Z frame."""
    return 2 * cell + (pauli == Z)


@subkernel
def _bit(draft: _GraphBuilder, bit: int) -> int:
    """Bits that are never set share the last place."""
    place = np.searchsorted(draft.bits, bit)
    is_set = place < len(draft.bits) and draft.bits[place] == bit
    return 2 * len(draft.latest) + int(place if is_set else len(draft.bits))


@inlined
def _and_frames(draft: _GraphBuilder, node: int, cell: int, frames: int) -> int:
    """The node for `node` together with the X frame, the Z frame, both or neither of a cell."""
    node = _both(draft, node, draft.known[_frame(cell, X)] if frames & X else NONE)
    return _both(draft, node, draft.known[_frame(cell, Z)] if frames & Z else NONE)


@inlined
def _set(draft: _GraphBuilder, thing: int, node: int) -> None:
    """Have `node` make a frame or a bit known. Inside a block, the node from before the block is saved first."""
    guard = draft.counts[_GUARD]
    if guard != NONE and draft.saved_in[thing] != guard:
        draft.saved_in[thing], draft.other[thing], draft.saved[draft.counts[_SAVED]] = guard, draft.known[thing], thing
        draft.counts[_SAVED] += 1
    draft.known[thing] = node


@subkernel
def _swap_paths(draft: _GraphBuilder) -> None:
    """Exchange what is known on this way through a block with what is known on the other."""
    for entry in range(draft.counts[_SAVED]):
        thing = draft.saved[entry]
        draft.known[thing], draft.other[thing] = draft.other[thing], draft.known[thing]


@subkernel
def _join_paths(body: Statements, draft: _GraphBuilder, end: int) -> None:
    """After END each thing is as the branch taken left it. That a frame or bit was skipped is known with the IF."""
    guard, has_else = draft.counts[_GUARD], False
    for index in range(guard, end):
        has_else |= body.op[index] == Op.ELSE
    if not has_else:
        _swap_paths(draft)
    for entry in range(draft.counts[_SAVED]):
        thing = draft.saved[entry]
        draft.known[thing] = _add(draft, JOIN, draft.other[thing], draft.known[thing])
    for index in range(guard, end):
        op, a = body.op[index], body.a[index]
        if IS_FRAME[op] or IS_BIT[op]:
            named = _frame(a, AXIS[op]) if IS_FRAME[op] else _bit(draft, a)
            draft.known[named] = _both(draft, draft.known[named], guard)
    draft.graph.joins[draft.counts[_BLOCKS]] = draft.counts[_SAVED]
    draft.counts[_BLOCKS] += 1
    draft.counts[_GUARD], draft.counts[_SAVED] = NONE, 0


@inlined
def _both(draft: _GraphBuilder, one: int, other: int) -> int:
    """A node that waits for both of two, either of which may be `NONE`."""
    return max(one, other) if one == NONE or other == NONE else _add(draft, BOTH, one, other)


@inlined
def _add(draft: _GraphBuilder, kind: int, one: int, other: int) -> int:
    """A new node with up to two sources. Such nodes are numbered after the statements."""
    number = draft.counts[_ADDED]
    draft.counts[_ADDED] = number + 1
    draft.added[number, 0], draft.added[number, 1] = one, other
    node = len(draft.graph.written) + number
    draft.graph.kind[node] = kind
    return node


def _space_rotations(body: Statements, draft: _GraphBuilder) -> None:
    """Put a `PORT_FREE` between each two rotations that follow each other on a port."""
    graph, (node, cell, source) = draft.graph, rotation_cells(body)
    place = np.arange(len(node)) - np.searchsorted(node, node)
    slot = graph.first[node] + QUBITS[body.op[node]] * (1 + (source != NO_CELL)) + place
    order = np.lexsort((body.time[node], cell))
    same_port = cell[order[:-1]] == cell[order[1:]]
    earlier, later = order[:-1][same_port], order[1:][same_port]
    numbers = draft.counts[_ADDED] + np.arange(len(later))
    draft.counts[_ADDED] += len(later)
    draft.added[numbers, 0], draft.added[numbers, 1] = node[earlier], NONE
    graph.kind[len(body.op) + numbers] = PORT_FREE
    graph.sources[slot[later]] = len(body.op) + numbers


def _finished(draft: _GraphBuilder, statements: int) -> Precedence:
    """The graph with the sources of the added nodes after those of the statements, and no spare room."""
    graph, filled, added = draft.graph, draft.counts[_SOURCES], draft.counts[_ADDED]
    nodes, sources = statements + added, filled + 2 * added
    graph.first[statements : nodes + 1] = np.arange(filled, sources + 1, 2)
    graph.sources[filled:sources] = draft.added[:added].ravel()
    return graph._replace(kind=graph.kind[:nodes], first=graph.first[: nodes + 1], sources=graph.sources[:sources])
