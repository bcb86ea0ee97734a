"""The second half of `order`: operations of one step may not wait for each other in a cycle.

An operation waits for the one before it on each qubit, for the outcomes that `causality` names, and, if it fills a
patch, for the one that ends the lifetime before. Lifetimes take a patch by their start, then end, then place in the
file. Only that last wait can point up the file, and only operations of no steps can form a cycle.

So each step is cut into slices, and an operation that waits for one further down is put a slice later than that one.
With no cycle, this converges before it has used one slice for each such wait.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.schedule.operations import EMPTIES, IS_OPERATION, IS_ROTATION, STEPS, WAITS_FOR_FRAMES, Op
from edpc.hardware.schedule.statements import Statements, patch_at, patch_count
from edpc.support.kernels import kernel
from edpc.support.references import by_address
from edpc.verification.rules.claims import BY_INPUT, Claims
from edpc.verification.rules.knowledge import (
    DECIDED,
    FREE_AT,
    Knowledge,
    frames_known,
    learn_from_operation,
    learn_from_statement,
)

_NONE = -1
_ENDS_AT_ONCE = (EMPTIES > 0) & (STEPS == 0)


def first_cycle(body: Statements, claims: Claims, at_start: Callable[[], Knowledge]) -> tuple[int, int] | None:
    """An operation that fills a patch, and the one that must empty it first but cannot. All other rules must hold."""
    if not len(steps := _suspect_steps(body, claims)):
        return None
    waits_for = _handovers(body, claims, steps)
    upward = np.flatnonzero(waits_for > np.arange(len(waits_for)))
    if not len(upward):
        return None
    slices = int(np.unique(body.time[upward], return_counts=True)[1].max()) + 2
    starts = _close_together(body.time) * slices
    while _put_off(body, at_start(), starts, waits_for, slices):
        if len(stuck := upward[starts[upward] % slices == slices - 1]):
            return int(stuck[0]), int(waits_for[stuck[0]])
    return None


def _suspect_steps(body: Statements, claims: Claims) -> NDArray[np.integer]:
    """The steps in which a fresh qubit can hold up another: it lasts an instant, or takes part in a CCZ."""
    return np.union1d(claims.start[claims.start == claims.end], body.time[body.op == Op.CCZ])


def _handovers(body: Statements, claims: Claims, steps: NDArray[np.integer]) -> NDArray[np.int64]:
    """For each operation of no steps that takes a patch in one of these steps, the one that leaves it just before."""
    cells = len(claims.first) // 2
    lifetimes = slice(0, int(claims.first[cells]))
    entries = np.flatnonzero(np.isin(claims.start[lifetimes], steps) | np.isin(claims.end[lifetimes], steps))
    cell = np.searchsorted(claims.first[:cells], entries, side="right") - 1
    start, end, opener = claims.start[entries], claims.end[entries], claims.statement[entries]
    order = np.lexsort((entries, end, start, cell))
    earlier, later = order[:-1], order[1:]
    touch = (cell[earlier] == cell[later]) & (end[earlier] == start[later]) & (opener[later] != BY_INPUT)
    touch &= STEPS[body.op[opener[later]]] == 0
    earlier, later = earlier[touch], later[touch]

    # A lifetime ends in a measurement if the next one on its cell in the file comes before the next lifetime does.
    size, measurements = len(body.op) + 1, np.flatnonzero(_ENDS_AT_ONCE[body.op])
    keys = np.append(np.sort(body.a[measurements].astype(np.int64) * size + measurements), (cells + 1) * size)
    closer = keys[np.searchsorted(keys, cell[earlier] * size + opener[earlier], side="right")] - cell[earlier] * size
    following = entries[earlier] + 1
    limit = np.where(following < claims.after[cell[earlier]], claims.statement.take(following, mode="clip"), size - 1)
    waits_for = np.full(len(body.op), _NONE)
    waits_for[opener[later][closer < limit]] = closer[closer < limit]
    is_source = IS_ROTATION[body.op[opener[earlier]]] & (opener[earlier] != BY_INPUT)  # opened and closed at once
    waits_for[opener[later][is_source]] = opener[earlier][is_source]
    return waits_for


def _close_together(times: NDArray[np.int64]) -> NDArray[np.int64]:
    """The times with long gaps shortened, so that they can be cut into slices without overflow."""
    distinct, which = np.unique(times, return_inverse=True)
    return np.cumsum(np.minimum(np.diff(distinct, prepend=0), STEPS.max() + 1))[which]


@kernel
def _put_off(
    body: Statements, known: Knowledge, starts: NDArray[np.int64], waits_for: NDArray[np.int64], slices: int
) -> bool:
    """Read the file once, and put off each operation until all that it waits for. Returns whether one was put off."""
    body, known, moved = by_address(body), by_address(known), False
    for index in range(len(body.op)):
        op = body.op[index]
        if not IS_OPERATION[op]:
            learn_from_statement(body, index, known)
            continue
        start = max(starts[index], known.counters[DECIDED])
        if waits_for[index] != _NONE:
            start = max(start, starts[waits_for[index]] + (waits_for[index] > index))
        for place in range(patch_count(body, index)):
            cell = patch_at(body, index, place)
            start = max(start, known.now[cell, FREE_AT], frames_known(known, cell, WAITS_FOR_FRAMES[op]))
        moved |= start > starts[index]
        starts[index] = start
        learn_from_operation(body, index, known, (start // slices + STEPS[op]) * slices if STEPS[op] else start)
    return moved
