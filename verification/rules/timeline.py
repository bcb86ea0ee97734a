"""The rules that follow each qubit down the file: `state`, `order` and `causality`."""

from edpc.hardware.grid.layout import MISSING, NO_CELL
from edpc.hardware.schedule.operations import (
    IS_BRANCH_MARKER,
    IS_OPERATION,
    IS_ROTATION,
    NAMES_RECORDS,
    STEPS,
    WAITS_FOR_FRAMES,
)
from edpc.hardware.schedule.statements import Statements, ancilla_at, ancilla_count, holds_before, patch_at, patch_count
from edpc.support.kernels import inlined, kernel
from edpc.support.references import by_address
from edpc.verification.rules.claims import Claims, add_claim
from edpc.verification.rules.geometry import Grounds
from edpc.verification.rules.knowledge import (
    DECIDED,
    FREE_AT,
    HOLDS,
    RECORDED,
    SAVED,
    Knowledge,
    frames_known,
    learn_from_operation,
    learn_from_statement,
)

KEPT, IS_EMPTY, IS_TAKEN, UNBALANCED, TOO_SOON, FRAME_UNKNOWN, BITS_UNKNOWN, NO_RECORD = range(8)


@kernel
def follow_qubits(
    body: Statements, count: int, known: Knowledge, claims: Claims, grid: Grounds
) -> tuple[int, int, int, int]:
    """The first of `count` statements that breaks a rule (or `count`), how, on which cell, and the time waited for.

    Their geometry and sources must be right. A cell that holds has its lifetime so far as its latest claim.
    """
    body, known, claims, grid = by_address(body), by_address(known), by_address(claims), by_address(grid)
    for index in range(count):
        breach, cell = _breach_of_state(body, index, known, grid.width)
        if breach != KEPT:
            return index, breach, cell, 0
        if not IS_OPERATION[body.op[index]]:
            learn_from_statement(body, index, known)
            continue
        breach, cell, until = _breach_of_time(body, index, known)
        if breach != KEPT:
            return index, breach, cell, until
        _claim(body, index, claims, grid)
        learn_from_operation(body, index, known, body.time[index] + STEPS[body.op[index]])
    return count, KEPT, NO_CELL, 0


@inlined
def _breach_of_state(body: Statements, index: int, known: Knowledge, width: int) -> tuple[int, int]:
    """Whether a statement finds its records, and its cells holding or empty as it needs them."""
    op = body.op[index]
    if NAMES_RECORDS[op]:
        for position in range(body.arg_start[index], body.arg_start[index + 1]):
            if not 0 <= body.args[position] < known.counters[RECORDED]:
                return NO_RECORD, NO_CELL
    for place in range(patch_count(body, index)):
        cell = patch_at(body, index, place)
        if known.now[cell, HOLDS] != holds_before(op, place):
            return (IS_TAKEN if known.now[cell, HOLDS] else IS_EMPTY), cell
    for place in range(ancilla_count(body, index)):
        cell = ancilla_at(body, index, place, width)
        if known.now[cell, HOLDS]:
            return IS_TAKEN, cell
    for entry in range(known.counters[SAVED] if IS_BRANCH_MARKER[op] else 0):
        cell = known.saved[entry]
        if known.now[cell, HOLDS] != known.other[cell, HOLDS]:
            return UNBALANCED, cell
    return KEPT, NO_CELL


@inlined
def _breach_of_time(body: Statements, index: int, known: Knowledge) -> tuple[int, int, int]:
    """What an operation fails to wait for, on which cell, and until when."""
    start = body.time[index]
    for place in range(patch_count(body, index)):
        cell = patch_at(body, index, place)
        if start < known.now[cell, FREE_AT]:
            return TOO_SOON, cell, known.now[cell, FREE_AT]
        frames = frames_known(known, cell, WAITS_FOR_FRAMES[body.op[index]])
        if start < frames:
            return FRAME_UNKNOWN, cell, frames
    return (BITS_UNKNOWN if start < known.counters[DECIDED] else KEPT), body.a[index], known.counters[DECIDED]


@inlined
def _claim(body: Statements, index: int, claims: Claims, grid: Grounds) -> None:
    """Begin or extend a lifetime on each of an operation's cells, and take a step of a rotation's ports."""
    op, start = body.op[index], body.time[index]
    end = start + STEPS[op]
    for place in range(patch_count(body, index)):
        cell = patch_at(body, index, place)
        if holds_before(op, place):
            claims.end[claims.after[cell] - 1] = end
        else:
            add_claim(claims, cell, start, end, index)
        if IS_ROTATION[op]:
            add_claim(claims, len(grid.kinds) + cell, start, start + 1, index)
    for place in range(ancilla_count(body, index)):
        cell = ancilla_at(body, index, place, grid.width)
        if grid.kinds[cell] != MISSING:  # a factory's cell has no lifetimes
            add_claim(claims, cell, start, end, index)
