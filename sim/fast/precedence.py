"""What waits for what in a schedule, as a graph that is built once and serves every run on every machine.

The first nodes are the statements. A frame, a `BIT` or an `IF` "starts" at the moment when it is known. A `WHEN`
starts when it has its patches and its bits, and its `END`, of the kind `RELEASE`, when all within it has ended. The
barrier of a call that is timed apart is of the kind `CALL`. After the statements come the nodes that no file states,
of these kinds:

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
    HOLDS_AFTER,
    HOLDS_BEFORE,
    IS_BIT,
    IS_FRAME,
    IS_OPERATION,
    IS_ROTATION,
    NEEDS_STATE,
    OPENS_BRANCH,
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
    within_whens,
)
from edpc.hardware.schedule.unbooked import Whens
from edpc.sim.fast.lifetimes import (
    NONE,
    Lifetimes,
    close_lifetime,
    hand_over,
    open_lifetime,
    room_for_lifetimes,
)
from edpc.sim.measures.occupancy import HAS_NO_ANCILLAS
from edpc.sim.parts import BARRIER
from edpc.sim.refusals import claimed_twice, wrong_state
from edpc.sim.whens import when_steps
from edpc.support.kernels import inlined, kernel, subkernel

RELEASE, BOTH, FIX_UP, PORT_FREE, JOIN = range(len(Op), len(Op) + 5)

_SOURCES, _ADDED, _RECORDS, _GUARD, _SAVED, _BLOCKS, _LOOP_TEST, _BARRIER, _FIXED = range(9)  # the counts
_EMPTY, _CALL = NONE - 1, Op.CALL.value
_MOST_ADDED = 3 * RECORDS + 7 * IS_ROTATION  # nodes, for each kind of statement
_MOST_JOINS = 2 * QUBITS + 2 * (IS_FRAME | IS_BIT)  # likewise, inside a branch
_MOST_SOURCES = 7  # of a statement, beyond its arguments


class Precedence(NamedTuple):
    """Node `n` waits for `sources[first[n]:first[n + 1]]`, of which some may be `NONE`.

    An operation's sources are what came before on each of its patches and ancillas, then each port's `PORT_FREE`,
    then its `IF` or `WHEN`, or else the latest test of a loop or barrier. Those of a `WHEN` and a `RELEASE` begin
    with one for each cell that the block names.
    """

    kind: NDArray[np.uint8]
    first: NDArray[np.int32]
    sources: NDArray[np.int32]
    written: NDArray[np.int64]  # for the statements alone
    joins: NDArray[np.int64]  # for each IF and WHEN, how many of the JOIN nodes, which come in its order


class _GraphBuilder(NamedTuple):
    """`known` has the node that makes each thing known: the X and Z frame of each cell, and then each bit.

    Inside an IF, `saved` lists the things that it has changed, and `other` has them on the path not being read.
    """

    graph: Precedence
    added: NDArray[np.int32]  # the two sources of each node that is no statement
    counts: NDArray[np.int64]
    latest: NDArray[np.int32]  # for each cell, the node that its qubit's next operation follows, or _EMPTY
    record: NDArray[np.int32]  # for each record, the node that makes it known
    bits: NDArray[np.int32]  # those that are set, in order
    known: NDArray[np.int32]
    other: NDArray[np.int32]
    saved: NDArray[np.int32]
    saved_in: NDArray[np.int32]  # for each thing, the latest IF that changed it


def build_precedence(schedule: Schedule, whens: Whens, counts: NDArray[np.int64]) -> Precedence:
    """`counts` has the number of statements of each kind."""
    body, size = _one_when_after_another(schedule.statements, whens), len(schedule)
    draft, lifetimes = _empty_draft(schedule, whens, counts), room_for_lifetimes(schedule, whens)
    draft.graph.kind[:size] = body.op
    draft.graph.kind[whens.closer] = RELEASE
    draft.latest[[schedule.layout.cell(patch) for patch in schedule.inputs.values()]] = NONE
    if (index := _read_statements(body, whens, draft, lifetimes, schedule.layout.width)) != NONE:
        raise wrong_state(schedule, index)
    slot, cell = hand_over(lifetimes, draft.graph.sources)
    if slot != NONE:
        index = int(np.searchsorted(draft.graph.first[:size], slot, side="right")) - 1
        raise claimed_twice(schedule, index, cell % len(draft.latest))
    del lifetimes
    _space_rotations(body, whens, draft)
    return _finished(draft, size)


def _one_when_after_another(body: Statements, whens: Whens) -> Statements:
    """With a span of time to itself for each WHEN, from its opener to its END, so that their lifetimes stay apart."""
    if not len(whens.opener):
        return body
    time, (within, _) = body.time.copy(), within_whens(body.op)
    lengths = when_steps(body) + 3
    time[whens.closer] = np.cumsum(lengths) - 1
    time[whens.opener] = time[whens.closer] - lengths + 1
    time[within] += np.repeat(time[whens.opener] + 1, whens.closer - whens.opener - 1)
    return body._replace(time=time)


def _empty_draft(schedule: Schedule, whens: Whens, counts: NDArray[np.int64]) -> _GraphBuilder:
    """Pages that are never written cost no memory, so generous bounds save a counting pass."""
    body, size, cells = schedule.statements, len(schedule), schedule.layout.kinds.size
    spare = int(counts @ (_MOST_ADDED + _MOST_JOINS)) + 4 * len(body.args) * bool(counts[Op.MERGE])
    room = (_MOST_SOURCES + 1) * size + len(body.args) + 2 * spare + 2 * len(whens.cell) + 1
    kind, first = np.empty(size + spare, np.uint8), np.empty(size + spare + 1, np.int32)
    graph = Precedence(kind, first, np.empty(room, np.int32), body.time, np.zeros(counts @ OPENS_BRANCH, np.int64))
    bits = np.unique(body.a[body.op == Op.BIT.value])
    return _GraphBuilder(
        graph,
        np.empty((spare, 2), np.int32),
        np.array([0, 0, 0, NONE, 0, 0, NONE, 0, size]),
        np.full(cells, _EMPTY, np.int32),
        np.empty(counts @ RECORDS, np.int32),
        bits,
        *np.full((4, 2 * cells + len(bits) + 1), NONE, np.int32),
    )


def fix_ups(graph: Precedence, statements: NDArray[np.int64]) -> NDArray[np.int64]:
    """The `FIX_UP` node of each of these T and CCZ statements."""
    nodes = np.flatnonzero(graph.kind == FIX_UP)
    return nodes[np.searchsorted(graph.sources[graph.first[nodes]], statements)]


@kernel
def _read_statements(body: Statements, whens: Whens, draft: _GraphBuilder, lifetimes: Lifetimes, width: int) -> int:
    """Note the lifetimes, and every source that the order of the file decides. The others are left as `NONE`.

    Returns the first statement that does not find its patches as it needs them, or `NONE`.
    """
    filled, fault, when, cell_shift = 0, NONE, 0, 0
    for index in range(len(body.op)):
        op, guard = body.op[index], max(draft.counts[_GUARD], draft.counts[_LOOP_TEST])
        draft.graph.first[index] = filled
        if IS_OPERATION[op]:
            filled = _read_operation(body, draft, lifetimes, width, index, filled, cell_shift)
        else:
            if op == Op.WHEN or (op == Op.END and cell_shift):
                filled = _read_when_marker(whens, when, draft, lifetimes, index, body.time[index], filled)
                when, cell_shift = (when + 1, 0) if cell_shift else (when, len(draft.latest))
            filled = NONE if filled == NONE else _read_knowledge(body, draft, index, filled)
        if filled == NONE:
            fault = index
            break
        if guard != NONE:
            draft.graph.sources[filled] = guard
            filled += 1
        if OPENS_BRANCH[op]:
            draft.counts[_GUARD] = index
        elif op == Op.ELSE:
            _swap_paths(draft)
        elif op == Op.END:
            _join_paths(body, draft, index)
        elif TESTS_BITS[op] or (op == Op.COIN and body.a[index] == BARRIER):
            draft.counts[_LOOP_TEST] = index
    draft.counts[_SOURCES] = filled
    return fault


@inlined
def _read_operation(
    body: Statements, draft: _GraphBuilder, lifetimes: Lifetimes, width: int, index: int, slot: int, cell_shift: int
) -> int:
    """Write its sources from `slot` on, and return the next free slot, or `NONE` if a patch is not as it needs."""
    op, last = body.op[index], _follow_frames(body, draft, index)
    a, b, time, is_plain = body.a[index], body.b[index], body.time[index], HAS_NO_ANCILLAS[op]
    for place in range(QUBITS[op] if is_plain else patches_taken(body, index)):
        if is_plain:
            cell, before, after = b if place else a, HOLDS_BEFORE[op, place], HOLDS_AFTER[op, place]
        else:
            cell, before, after = cell_taken(body, index, place, width)
        if cell < 0 or (draft.latest[cell] != _EMPTY) != before:
            return NONE
        draft.graph.sources[slot] = max(draft.latest[cell], NONE)
        if not before:
            open_lifetime(lifetimes, cell + cell_shift, time, slot)
        if after:
            draft.latest[cell] = last
        else:
            close_lifetime(lifetimes, cell + cell_shift, time + STEPS[op], last)
            draft.latest[cell] = _EMPTY
        slot += 1
    for _ in range(QUBITS[op] if IS_ROTATION[op] else 0):
        draft.graph.sources[slot] = NONE
        slot += 1
    return slot


@inlined
def _read_when_marker(
    whens: Whens, when: int, draft: _GraphBuilder, lifetimes: Lifetimes, index: int, time: int, slot: int
) -> int:
    """The same for a WHEN, which takes each of its cells and hands it to the block, and for the END that frees them."""
    written = draft.graph.written[whens.opener[when]]
    for entry in range(whens.first[when], whens.first[when + 1]):
        cell, holds = whens.cell[entry], whens.holds[entry]
        if (draft.latest[cell] != _EMPTY) != holds:
            return NONE
        draft.graph.sources[slot], within = max(draft.latest[cell], NONE), cell + len(draft.latest)
        draft.latest[cell] = index if holds else _EMPTY
        if index == whens.opener[when]:
            open_lifetime(lifetimes, within, time, NONE)  # it follows nothing: the last of the sources is a spare
            if not holds:
                close_lifetime(lifetimes, within, time, index)
                open_lifetime(lifetimes, cell, written, slot)
        else:
            if not holds:
                open_lifetime(lifetimes, within, time, slot)
                close_lifetime(lifetimes, cell, written, index)
            close_lifetime(lifetimes, within, time, index)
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
    elif op == Op.COIN:
        draft.record[draft.counts[_RECORDS]] = NONE
        draft.counts[_RECORDS] += 1
        return _read_barrier(body, draft, index, slot) if body.a[index] == BARRIER else slot
    for position in range(body.arg_start[index], body.arg_start[index + 1]):
        if TESTS_BITS[op]:
            draft.graph.sources[slot] = draft.known[_bit(draft, body.args[position] >> 1)]
        else:
            draft.graph.sources[slot] = draft.record[body.args[position]]
        slot += 1
    return slot


@inlined
def _read_barrier(body: Statements, draft: _GraphBuilder, index: int, slot: int) -> int:
    """It waits for each operation since the last one, or for its fix-up. Those are added in the same order."""
    counts, kind = draft.counts, draft.graph.kind
    for earlier in range(counts[_BARRIER], index):
        if IS_OPERATION[body.op[earlier]]:
            draft.graph.sources[slot] = earlier
            if NEEDS_STATE[body.op[earlier]]:
                while kind[counts[_FIXED]] != FIX_UP:
                    counts[_FIXED] += 1
                draft.graph.sources[slot] = counts[_FIXED]
                counts[_FIXED] += 1
            slot += 1
    kind[index], counts[_BARRIER] = _CALL, index
    return slot


@inlined
def _follow_frames(body: Statements, draft: _GraphBuilder, index: int) -> int:
    """Note what an operation's records and its qubits' frames wait for. Returns the node with which it ends.

    The Z frame after a T needs no note: all that reads it comes after the fix-up, by when it is known.
    """
    op = body.op[index]
    if CARRIES[op]:
        for pauli in (X, Z):
            _set(draft, _frame(body.b[index], pauli), draft.known[_frame(body.a[index], pauli)])
        return index
    count, last = patch_count(body, index), index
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
    if X_FRAME_FROM[op] != X or Z_FRAME_FROM[op] != Z:
        for place in range(count):
            cell = body.b[index] if place else body.a[index]
            x, z = _and_frames(draft, NONE, cell, X_FRAME_FROM[op]), _and_frames(draft, NONE, cell, Z_FRAME_FROM[op])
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


def _space_rotations(body: Statements, whens: Whens, draft: _GraphBuilder) -> None:
    """Put a `PORT_FREE` between each two rotations that follow each other on a port, in one WHEN or in none."""
    graph, (node, cell, source) = draft.graph, rotation_cells(body)
    place = np.arange(len(node)) - np.searchsorted(node, node)
    slot = graph.first[node] + QUBITS[body.op[node]] * (1 + (source != NO_CELL)) + place
    begun = np.searchsorted(whens.opener, node)
    port = cell + len(draft.latest) * begun * (begun > np.searchsorted(whens.closer, node))
    order = np.lexsort((body.time[node], port))
    same_port = port[order[:-1]] == port[order[1:]]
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
