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

from edpc.hardware.schedule.operations import EMPTIES, IS_ROTATION, IS_TIMED, STEPS, WAITS_FOR_FRAMES, Op, X, Z
from edpc.hardware.schedule.statements import Statements, is_booked, patch_at, patch_count
from edpc.hardware.schedule.unbooked import Whens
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
    learn_from_when,
    outcomes_known,
)

_ENDS_AT_ONCE = (EMPTIES > 0) & (STEPS == 0)
_LASTS_AN_INSTANT = IS_ROTATION | (np.arange(len(Op)) == Op.WHEN)  # a lifetime that one of these opens


def first_cycle(
    body: Statements, whens: Whens, claims: Claims, at_start: Callable[[], Knowledge]
) -> tuple[int, int] | None:
    """An operation that fills a patch, and the one that must empty it first but cannot. All other rules must hold."""
    if not len(steps := _suspect_steps(body, claims)):
        return None
    waits = _handovers(body, claims, steps)
    waiters, awaited = waits[waits[:, 1] > waits[:, 0]].T
    if not len(waiters):
        return None
    slices = int(np.unique(body.time[np.unique(waiters)], return_counts=True)[1].max()) + 2
    starts = close_together(body.time) * slices
    while _put_off(body, whens, at_start(), starts, waits, slices):
        if len(stuck := np.flatnonzero(starts[waiters] % slices == slices - 1)):
            return int(waiters[stuck[0]]), int(awaited[stuck[0]])
    return None


def _suspect_steps(body: Statements, claims: Claims) -> NDArray[np.integer]:
    """The steps in which a fresh qubit can hold up another: it lasts an instant, or takes part in a CCZ."""
    return np.union1d(claims.start[claims.start == claims.end], body.time[body.op == Op.CCZ])


def _handovers(body: Statements, claims: Claims, steps: NDArray[np.integer]) -> NDArray[np.int64]:
    """Each operation of no steps that takes a patch in one of these steps, in order, and the one that leaves it."""
    cells = len(claims.first) // 2
    lifetimes = slice(0, int(claims.first[cells]))
    entries = np.flatnonzero(np.isin(claims.start[lifetimes], steps) | np.isin(claims.end[lifetimes], steps))
    cell = np.searchsorted(claims.first[:cells], entries, side="right") - 1
    entries, cell = (each[entries < claims.after[cell]] for each in (entries, cell))
    start, end, opener = claims.start[entries], claims.end[entries], claims.statement[entries]
    order = np.lexsort((entries, end, start, cell))
    earlier, later = order[:-1], order[1:]
    touch = (cell[earlier] == cell[later]) & (end[earlier] == start[later]) & (opener[later] != BY_INPUT)
    touch &= STEPS[body.op[opener[later]]] == 0
    earlier, later = earlier[touch], later[touch]

    # A lifetime ends in a measurement if the next one on its cell in the file comes before the next lifetime does.
    size, measurements = len(body.op) + 1, np.flatnonzero(_ENDS_AT_ONCE[body.op] & is_booked(body.op))
    keys = np.append(np.sort(body.a[measurements].astype(np.int64) * size + measurements), (cells + 1) * size)
    closer = keys[np.searchsorted(keys, cell[earlier] * size + opener[earlier], side="right")] - cell[earlier] * size
    following = entries[earlier] + 1
    limit = np.where(following < claims.after[cell[earlier]], claims.statement.take(following, mode="clip"), size - 1)
    is_instant = _LASTS_AN_INSTANT[body.op[opener[earlier]]] & (opener[earlier] != BY_INPUT)
    waits = np.stack([opener[later], np.where(is_instant, opener[earlier], closer)], 1)[is_instant | (closer < limit)]
    return waits[np.argsort(waits[:, 0], kind="stable")].astype(np.int64)


def close_together(times: NDArray[np.int64]) -> NDArray[np.int64]:
    """The times with long gaps shortened, so that they can be cut into slices without overflow."""
    distinct, which = np.unique(times, return_inverse=True)
    return np.cumsum(np.minimum(np.diff(distinct, prepend=0), STEPS.max() + 1))[which]


@kernel
def _put_off(
    body: Statements, whens: Whens, known: Knowledge, starts: NDArray[np.int64], waits: NDArray[np.int64], slices: int
) -> bool:
    """Read the file once, and put off each operation until all that it waits for. Returns whether one was put off."""
    body, known, moved = by_address(body), by_address(known), False
    whens, passed, number, wait = by_address(whens), -1, 0, 0
    for index in range(len(body.op)):
        op = body.op[index]
        if index <= passed:
            continue
        if not IS_TIMED[op]:
            learn_from_statement(body, index, known)
            continue
        start = max(starts[index], known.counters[DECIDED])
        while wait < len(waits) and waits[wait, 0] == index:
            start, wait = max(start, starts[waits[wait, 1]] + (waits[wait, 1] > index)), wait + 1
        if op == Op.WHEN:
            start = max(start, outcomes_known(body, whens, number, known))
            for entry in range(whens.first[number], whens.first[number + 1]):
                cell = whens.cell[entry]
                start = max(start, known.now[cell, FREE_AT], frames_known(known, cell, (X | Z) * whens.holds[entry]))
        for place in range(patch_count(body, index)):
            cell = patch_at(body, index, place)
            start = max(start, known.now[cell, FREE_AT], frames_known(known, cell, WAITS_FOR_FRAMES[op]))
        moved |= start > starts[index]
        starts[index] = start
        if op == Op.WHEN:
            learn_from_when(body, whens, number, known, start)
            passed, number = whens.closer[number], number + 1
        else:
            learn_from_operation(body, index, known, (start // slices + STEPS[op]) * slices if STEPS[op] else start)
    return moved
