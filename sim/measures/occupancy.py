"""How long each patch is taken in a run, and how much of that is by the circuit's own qubits.

Every lifetime adds its end and takes away its start, so the two need not be paired up.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import DATA, MISSING, NO_CELL
from edpc.hardware.schedule.operations import HOLDS_AFTER, HOLDS_BEFORE, QUBITS, SHAPE, Op, Shape
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import Statements, cell_taken, patches_taken
from edpc.sim.log import Log
from edpc.support.kernels import inlined, kernel

NONE, _QUBIT = -1, -2
HAS_NO_ANCILLAS = np.isin(SHAPE, [Shape.ANY, Shape.VERTICAL, Shape.HORIZONTAL, Shape.NEIGHBOURS])
_FILLS, _EMPTIES = 1.0 * (HOLDS_AFTER & ~HOLDS_BEFORE), 1.0 * (HOLDS_BEFORE & ~HOLDS_AFTER)


class QubitChanges(NamedTuple):
    """The statements that prepare a qubit of the circuit, and those that measure one away."""

    prepared: NDArray[np.int64]
    measured: NDArray[np.int64]


class _Contents(NamedTuple):
    origin: NDArray[np.int64]  # for each cell: _QUBIT, the statement that prepared what it holds, or NONE
    partner: NDArray[np.int64]  # for each cell, where the other half of its Bell pair is, or NONE
    is_site: NDArray[np.bool_]
    vacated: NDArray[np.bool_]  # whether the last thing on a site was the measurement of a qubit
    change: NDArray[np.int8]  # for each statement, by how much it changes the number of qubits


def ticks_taken(schedule: Schedule, log: Log) -> NDArray[np.float64]:
    """For each cell, the sum of its lifetimes."""
    layout, taken = schedule.layout, lifetime_sums(schedule, log.start, log.end)
    taken[[layout.cell(patch) for patch in schedule.outputs.values()]] += log.finish.ticks
    return taken * (layout.kinds != MISSING)  # a factory's exit is no patch


def lifetime_sums(schedule: Schedule, start: NDArray[np.float64], end: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each cell, the `end` of each statement that empties it, less the `start` of each that fills it."""
    taken = np.zeros(schedule.layout.kinds.size + 1)  # the last is for NO_CELL
    _add_lifetimes(schedule.statements, start, end, schedule.layout.width, taken)
    return taken[:-1]


def data_ticks(schedule: Schedule, changes: QubitChanges, log: Log) -> float:
    """The time for which each qubit of the circuit exists, summed. On the move it counts as one patch."""
    kept = len(schedule.inputs) + len(changes.prepared) - len(changes.measured)
    return float(kept * log.finish.ticks + log.end[changes.measured].sum() - log.start[changes.prepared].sum())


def qubit_changes(schedule: Schedule) -> QubitChanges:
    """A qubit is an input, what is prepared on the site where one was just measured, or what becomes an output."""
    layout, cells = schedule.layout, schedule.layout.kinds.size
    inputs, outputs = ([layout.cell(patch) for patch in ends.values()] for ends in (schedule.inputs, schedule.outputs))
    origin, partner = np.full((2, cells), NONE)
    contents = _Contents(origin, partner, layout.kinds == DATA, np.zeros(cells, bool), np.zeros(len(schedule), np.int8))
    origin[inputs], contents.is_site[inputs] = _QUBIT, True
    _follow_qubits(schedule.statements, contents)
    late = origin[outputs][origin[outputs] >= 0]
    measured = np.flatnonzero(contents.change < 0)
    return QubitChanges(
        np.append(np.flatnonzero(contents.change > 0), late), measured.repeat(-contents.change[measured])
    )


@kernel
def _add_lifetimes(
    body: Statements, start: NDArray[np.float64], end: NDArray[np.float64], width: int, taken: NDArray[np.float64]
) -> None:
    """Add `lifetime_sums` to `taken`. Most statements name at most two patches, and are done without a branch."""
    for index in range(len(body.op)):
        op = body.op[index]
        if HAS_NO_ANCILLAS[op]:
            a, b = body.a[index] if QUBITS[op] else NO_CELL, body.b[index] if QUBITS[op] > 1 else NO_CELL
            taken[a] += _EMPTIES[op, 0] * end[index] - _FILLS[op, 0] * start[index]
            taken[b] += _EMPTIES[op, 1] * end[index] - _FILLS[op, 1] * start[index]
            continue
        for place in range(patches_taken(body, index)):
            cell, before, after = cell_taken(body, index, place, width)
            taken[cell] += (0.0 if after else end[index]) - (0.0 if before else start[index])


@kernel
def _follow_qubits(body: Statements, contents: _Contents) -> None:
    """Follow the circuit's qubits through moves and Bell pairs, noting where each statement changes their number."""
    origin, partner, vacated = contents.origin, contents.partner, contents.vacated
    for index in range(len(body.op)):
        op, a, b = body.op[index], body.a[index], body.b[index]
        if op == Op.PREP_Z or op == Op.PREP_X:
            origin[a], partner[a], contents.change[index] = _QUBIT if vacated[a] else index, NONE, vacated[a]
            vacated[a] = False
        elif op == Op.MEASURE_Z or op == Op.MEASURE_X:
            if origin[a] == _QUBIT:
                contents.change[index], vacated[a] = -1, contents.is_site[a]
            if partner[a] != NONE:
                partner[partner[a]] = NONE
        elif op == Op.BELL_PREP:
            origin[a], origin[b], partner[a], partner[b], vacated[a], vacated[b] = index, index, b, a, False, False
        elif op == Op.MOVE:
            vacated[b] = False
            _carry(contents, origin[a], partner[a], b)
        elif op == Op.BELL_MEASURE:
            far_a, far_b = partner[a], partner[b]
            if far_a == NONE and far_b == NONE:
                contents.change[index] = -int(origin[a] == _QUBIT) - int(origin[b] == _QUBIT)
            elif far_b == NONE:
                _carry(contents, origin[b], far_b, far_a)
            else:
                _carry(contents, origin[a], far_a, far_b)


@inlined
def _carry(contents: _Contents, origin: int, partner: int, cell: int) -> None:
    """Something has moved or been teleported to `cell`."""
    contents.origin[cell], contents.partner[cell] = origin, partner
    if partner != NONE:
        contents.partner[partner] = cell
