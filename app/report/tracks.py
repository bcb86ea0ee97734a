"""What a picture needs and a schedule does not state: where each qubit is, and which operations make one gate.

A gate is a set of operations joined by the ancillas that they share. Nothing here decides whether a schedule is
right, and a broken one is followed as well as it can be.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import DATA
from edpc.hardware.schedule.operations import FILLS, IS_OPERATION, PATCHES, Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import Statements, holds_after, holds_before, patch_at, patch_count
from edpc.support.kernels import kernel, subkernel
from edpc.support.union_find import unite

NONE = -1


class TrackedLifetimes(NamedTuple):
    """One entry for each time that a patch is filled. The last three are statements or `NONE`."""

    cell: NDArray[np.int32]
    qubit: NDArray[np.int32]  # the circuit's qubit that it comes to hold, or NONE for an ancilla
    opener: NDArray[np.int32]  # NONE for an input
    closer: NDArray[np.int32]  # NONE if it is never emptied
    bringer: NDArray[np.int32]  # at whose end the qubit arrives, or NONE if it is there from the start


class Tracks(NamedTuple):
    """The lifetimes, then one entry for each statement, which is `NONE` where it does not apply."""

    lifetimes: TrackedLifetimes
    lifetime: NDArray[np.int32]  # of the first patch
    qubit: NDArray[np.int32]  # a qubit of the circuit that it acts on
    gate: NDArray[np.int32]  # the first statement of its gate

    def spans(self, start: NDArray, end: NDArray) -> tuple[NDArray[np.float64], ...]:
        """When each lifetime starts, comes to hold a qubit, and ends, given the times of the statements."""
        lives = self.lifetimes
        start, end = np.append(start, 0.0), np.append(end, np.inf)  # what NONE picks
        begins = start[lives.opener]
        arrives = np.where(lives.bringer == NONE, begins, end[lives.bringer])
        return begins, np.where(lives.qubit == NONE, np.inf, arrives), end[lives.closer]


class _Following(NamedTuple):
    """What is known of the grid part way through the statements."""

    made: NDArray[np.int64]  # one entry: the lifetimes so far
    current: NDArray[np.int32]  # for each cell, its lifetime
    measured: NDArray[np.int32]  # for each cell, the qubit that was last measured away there and may be prepared again
    is_site: NDArray[np.bool_]
    covered: NDArray[np.int32]  # for each lifetime, the one that its patch wrongly held already
    partner: NDArray[np.int32]  # for each lifetime, the other half of its Bell pair


def follow(schedule: Schedule) -> Tracks:
    """Follow the circuit's qubits from the inputs, across moves, teleportation and preparing again."""
    layout, body = schedule.layout, schedule.statements
    inputs, outputs = (
        {
            qubit: layout.cell(patch)
            for qubit, patch in ends.items()
            if patch[0] < layout.height and patch[1] < layout.width
        }
        for ends in (schedule.inputs, schedule.outputs)
    )
    room = len(inputs) + int(np.bincount(body.op, minlength=len(Op)) @ FILLS)
    lives = TrackedLifetimes(*(_unset(room) for _ in TrackedLifetimes._fields))
    tracks = Tracks(lives, _unset(len(schedule)), _unset(len(schedule)), _unset(len(schedule)))
    cells = layout.kinds.size
    state = _Following(
        np.array([len(inputs)]), _unset(cells), _unset(cells), layout.kinds == DATA, _unset(room), _unset(room)
    )
    for life, (qubit, cell) in enumerate(inputs.items()):
        lives.cell[life], lives.qubit[life], state.current[cell], state.is_site[cell] = cell, qubit, life, True
    _follow(body, tracks, state)
    for qubit, cell in outputs.items():
        if (life := state.current[cell]) != NONE and lives.qubit[life] == NONE:
            lives.qubit[life] = qubit
    return tracks._replace(lifetimes=TrackedLifetimes(*(column[: state.made[0]] for column in lives)))


def _unset(length: int) -> NDArray[np.int32]:
    return np.full(length, NONE, np.int32)


@kernel
def _follow(body: Statements, tracks: Tracks, state: _Following) -> None:
    """While this runs, `tracks.gate` is a forest in which each statement points at an earlier one of its gate."""
    for index in range(len(body.op)):
        op = body.op[index]
        if IS_OPERATION[op]:
            tracks.gate[index] = index
            first = second = NONE
            for place in range(patch_count(body, index)):
                life = _touch(body, tracks, state, index, place)
                first, second = life if place == 0 else first, life if place == 1 else second
            tracks.lifetime[index] = first
            if first != NONE and second != NONE:
                _pass_on(tracks.lifetimes, state, op, index, first, second)
    for index in range(len(body.op)):
        if tracks.gate[index] != NONE:
            tracks.gate[index] = tracks.gate[tracks.gate[index]]


@subkernel
def _touch(body: Statements, tracks: Tracks, state: _Following, index: int, place: int) -> int:
    """Apply statement `index` to one of its patches, and return that patch's lifetime."""
    op, lives, cell = body.op[index], tracks.lifetimes, patch_at(body, index, place)
    if cell < 0:
        return NONE
    if not holds_before(op, place):
        _fill(lives, state, op, index, cell)
    life = state.current[cell]
    if life == NONE:
        return NONE
    if lives.qubit[life] == NONE:
        unite(tracks.gate, index, lives.opener[life])
    else:
        tracks.qubit[index] = lives.qubit[life]
        if _travels_on(body, index, lives.bringer[life]):
            unite(tracks.gate, index, lives.bringer[life])
    if not holds_after(op, place):
        lives.closer[life], state.current[cell] = index, state.covered[life]
        state.measured[cell] = lives.qubit[life] if PATCHES[op] == 1 and state.is_site[cell] else NONE
    return life


@subkernel
def _fill(lives: TrackedLifetimes, state: _Following, op: int, index: int, cell: int) -> None:
    """Begin a lifetime on `cell`. A lone preparation brings back the qubit that was measured away there."""
    life = state.made[0]
    state.made[0] += 1
    lives.cell[life], lives.opener[life] = cell, index
    if PATCHES[op] == 1:
        lives.qubit[life] = state.measured[cell]
    state.covered[life], state.current[cell], state.measured[cell] = state.current[cell], life, NONE


@subkernel
def _travels_on(body: Statements, index: int, bringer: int) -> bool:
    """Whether statement `index` carries a qubit further as soon as `bringer` has brought it."""
    carries = body.op[index] == Op.MOVE or body.op[index] == Op.BELL_MEASURE
    return carries and bringer != NONE and body.time[index] <= body.time[bringer] + 1


@subkernel
def _pass_on(lives: TrackedLifetimes, state: _Following, op: int, index: int, first: int, second: int) -> None:
    """Follow qubits and Bell pairs through an operation on two lifetimes."""
    if op == Op.BELL_PREP:
        state.partner[first], state.partner[second] = second, first
    elif op == Op.MOVE:
        _inherit(lives, state, index, first, second)
    elif op == Op.BELL_MEASURE:
        far_first, far_second = state.partner[first], state.partner[second]
        _inherit(lives, state, index, first, far_second)
        _inherit(lives, state, index, second, far_first)


@subkernel
def _inherit(lives: TrackedLifetimes, state: _Following, index: int, old: int, new: int) -> None:
    """What `old` held, a qubit or half of a Bell pair, is now in `new`."""
    if new == NONE:
        return
    if lives.qubit[old] != NONE:
        lives.qubit[new], lives.bringer[new], state.partner[new] = lives.qubit[old], index, NONE
    elif lives.qubit[new] == NONE:
        state.partner[new] = state.partner[old]
        if state.partner[old] != NONE:
            state.partner[state.partner[old]] = new
