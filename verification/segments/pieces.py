"""An order in which to read a file that mixes the operations of different gates, as one in time order does.

A *piece* is a set of statements joined by the ancillas that they share. The order keeps each piece together where it
can, and always keeps the order of the statements on each lifetime, so it never changes what the schedule does.

There are three passes. `_name_lifetimes` gives each lifetime a name of its own, so that gates which only reuse a patch
do not depend on each other. `_find_data` tells the circuit's qubits from ancillas, and unites statements that share an
ancilla. `_in_order` is a depth-first topological sort that lists a whole piece once it has met one of its members.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE
from edpc.hardware.schedule.operations import (
    FILLS,
    HOLDS_BEFORE,
    IS_BRANCH_MARKER,
    IS_OPERATION,
    NAMES_RECORDS,
    PATCHES,
    RECORDS,
    Op,
    first_records,
)
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import Statements, patch_at
from edpc.support.kernels import kernel
from edpc.support.union_find import root_of, unite
from edpc.verification.segments.reading import Listing, as_written

_PREPARES = np.array([op in (Op.PREP_Z, Op.PREP_X) for op in Op])
_MEASURES_AWAY = np.array([op in (Op.MEASURE_Z, Op.MEASURE_X) for op in Op])
_CARRIES = np.array([op in (Op.MOVE, Op.BELL_PREP, Op.BELL_MEASURE) for op in Op])
CELL, STRAND, OPENER, LATEST, HEIR_OF, IS_USED, IS_DATA, IS_WANTED = range(8)


class _PieceGraph(NamedTuple):
    """A *strand* is a set of lifetimes joined by moves and Bell pairs. The last two fields are set on its root."""

    body: Statements  # with lifetimes in place of cells
    lives: NDArray[np.int32]  # for each field, an entry for each lifetime
    before: NDArray[np.int32]  # for each statement, the previous one on each of its lifetimes
    piece: NDArray[np.int32]


def piece_by_piece(schedule: Schedule) -> Listing:
    """The statements of a legal schedule, with a patch for each lifetime."""
    written, body = as_written(schedule), schedule.statements
    qubits, count = len(written.inputs), len(schedule)
    lives = np.zeros((IS_WANTED + 1, qubits + int(np.bincount(body.op, minlength=len(Op)) @ FILLS)), np.int32)
    lives[[STRAND, HEIR_OF]], lives[[OPENER, LATEST]] = np.arange(lives.shape[1]), NONE
    lives[CELL, :qubits] = written.inputs
    graph = _PieceGraph(
        body._replace(a=body.a.copy(), b=body.b.copy(), args=body.args.copy()),
        lives,
        np.full((count, 3), NONE, np.int32),
        np.arange(count, dtype=np.int32),
    )
    current = np.full(len(written.cells), NONE, np.int32)
    current[written.inputs] = np.arange(qubits)
    measurer = np.repeat(np.arange(count, dtype=np.int32), RECORDS[body.op])
    _name_lifetimes(graph, current, qubits)
    outputs = current[written.outputs].astype(np.int64)
    _find_data(graph, qubits, outputs, measurer, np.full(len(current), NONE, np.int32))
    order = _in_order(graph, measurer)
    return Listing(graph.body, order, first_records(body.op), lives[HEIR_OF], lives[CELL], np.arange(qubits), outputs)


@kernel
def _name_lifetimes(graph: _PieceGraph, current: NDArray[np.int32], count: int) -> None:
    """Replace each cell by a number for its lifetime, from `count` on, and link each statement to those before it."""
    body, lives, latest_bit = graph.body, graph.lives, NONE
    for index in range(len(body.op)):
        op = body.op[index]
        for place in range(PATCHES[op]):
            cell = patch_at(body, index, place)
            if IS_OPERATION[op] and not HOLDS_BEFORE[op, place]:
                current[cell], lives[CELL, count], lives[OPENER, count] = count, cell, index
                count += 1
            life = current[cell]
            graph.before[index, place], lives[LATEST, life] = lives[LATEST, life], index
            lives[IS_USED, life] |= IS_OPERATION[op] and not _CARRIES[op]
            if place == 2:
                body.args[body.arg_start[index]] = life
            else:
                (body.b if place else body.a)[index] = life
        if _CARRIES[op]:
            unite(lives[STRAND], body.a[index], body.b[index])
        elif op == Op.BIT:
            graph.before[index, 0], latest_bit = latest_bit, index


@kernel
def _find_data(
    graph: _PieceGraph, qubits: int, outputs: NDArray[np.int64], measurer: NDArray[np.int32], vacated: NDArray[np.int32]
) -> None:
    """Mark the strands that hold the circuit's qubits, and join the statements of all others into pieces.

    A preparation brings back a qubit that was measured away if it does so on the spot, or leads to a bit or an output.
    """
    body, lives, strand, away = graph.body, graph.lives, graph.lives[STRAND], [0][:0]
    for life in range(qubits):
        lives[IS_DATA, root_of(strand, life)] = True
    for life in outputs:
        lives[IS_WANTED, root_of(strand, life)] = 2
    for index in range(len(body.op)):
        if body.op[index] == Op.BIT and body.arg_start[index + 1] == body.arg_start[index] + 1:
            lives[IS_WANTED, root_of(strand, body.a[measurer[body.args[body.arg_start[index]]]])] |= 1
    for index in range(len(body.op)):
        op, life = body.op[index], body.a[index]
        if not _PREPARES[op] and not _MEASURES_AWAY[op]:
            continue
        root, old = root_of(strand, life), vacated[lives[CELL, life]]
        if _MEASURES_AWAY[op] and lives[IS_DATA, root]:
            vacated[lives[CELL, life]] = life
            away.append(life)
        elif _PREPARES[op] and not lives[IS_DATA, root]:
            while old == NONE and lives[IS_WANTED, root] > 1 and away:
                old = away.pop()
                old = old if vacated[lives[CELL, old]] == old else NONE
            if old != NONE and (lives[IS_WANTED, root] or body.time[lives[LATEST, old]] == body.time[index]):
                lives[IS_DATA, root], lives[HEIR_OF, life], vacated[lives[CELL, old]] = True, old, NONE
                graph.before[index, 0] = lives[LATEST, old]
    marker = NONE
    for index in range(len(body.op)):
        marker = index if IS_BRANCH_MARKER[body.op[index]] else marker
        for place in range(PATCHES[body.op[index]]):
            life, earlier = patch_at(body, index, place), graph.before[index, place]
            if earlier > marker and not (lives[IS_DATA, root_of(strand, life)] and lives[IS_USED, life]):
                unite(graph.piece, index, earlier)


@kernel
def _in_order(graph: _PieceGraph, measurer: NDArray[np.int32]) -> NDArray[np.int32]:
    """Each statement after those that it needs, and each piece finished as soon as it is begun."""
    body, piece, count = graph.body, graph.piece, len(graph.piece)
    last, previous = np.full(count, NONE, np.int32), np.empty(count, np.int32)  # a list of the members of each piece
    for index in range(count):
        piece[index] = piece[piece[index]]
        previous[index], last[piece[index]] = last[piece[index]], index
    order, is_listed, listed, goals = np.empty(count, np.int32), np.zeros(count, np.bool_), 0, [0][:0]
    for first in range(count):
        goals.append(first)
        while goals:
            index = goals[-1]
            member, last[piece[index]] = last[piece[index]], NONE
            if member != NONE:
                while member != NONE:
                    goals.append(member)
                    member = previous[member]
                continue
            waiting = len(goals)
            if not is_listed[index]:
                for place in range(3):
                    if graph.before[index, place] != NONE and not is_listed[graph.before[index, place]]:
                        goals.append(graph.before[index, place])
                if NAMES_RECORDS[body.op[index]]:
                    for arg in range(body.arg_start[index], body.arg_start[index + 1]):
                        if not is_listed[measurer[body.args[arg]]]:
                            goals.append(measurer[body.args[arg]])
            if len(goals) == waiting:
                goals.pop()
                if not is_listed[index]:
                    order[listed], is_listed[index] = index, True
                    listed += 1
    return order
