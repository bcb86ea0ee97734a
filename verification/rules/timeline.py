"""The rules that follow each qubit down the file: `state`, `order` and `causality`."""

from edpc.hardware.grid.layout import MISSING, NO_CELL
from edpc.hardware.schedule.operations import (
    IS_BRANCH_MARKER,
    IS_OPERATION,
    IS_ROTATION,
    NAMES_RECORDS,
    RECORDS,
    STEPS,
    WAITS_FOR_FRAMES,
    Op,
    X,
    Z,
)
from edpc.hardware.schedule.statements import Statements, ancilla_at, ancilla_count, holds_before, patch_at, patch_count
from edpc.hardware.schedule.unbooked import Whens
from edpc.support.kernels import inlined, kernel, subkernel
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
    learn_from_when,
    outcomes_known,
)

KEPT, IS_EMPTY, IS_TAKEN, UNBALANCED, TOO_SOON, FRAME_UNKNOWN, BITS_UNKNOWN, NO_RECORD, OUTCOMES_UNKNOWN = range(9)


@kernel
def follow_qubits(
    body: Statements, count: int, known: Knowledge, claims: Claims, grid: Grounds, whens: Whens
) -> tuple[int, int, int, int]:
    """The first of `count` statements that breaks a rule (or `count`), how, on which cell, and the time waited for.

    Their geometry and sources must be right. A cell that holds has its lifetime so far as its latest claim. A WHEN
    is seen from outside.
    """
    body, known, claims, grid = by_address(body), by_address(known), by_address(claims), by_address(grid)
    whens, passed, number = by_address(whens), -1, 0
    for index in range(count):
        if index <= passed:
            continue
        if body.op[index] == Op.WHEN:
            at, breach, cell, until = _breach_of_when(body, whens, number, known)
            if breach != KEPT:
                return at, breach, cell, until
            _claim_instant(whens, number, claims, body.time[index])
            learn_from_when(body, whens, number, known, body.time[index])
            passed, number = whens.closer[number], number + 1
            continue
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


@subkernel
def _breach_of_when(body: Statements, whens: Whens, number: int, known: Knowledge) -> tuple[int, int, int, int]:
    """As `follow_qubits` gives it, for what a WHEN finds and waits for."""
    opener, records = whens.opener[number], known.counters[RECORDED]
    start = body.time[opener]
    for entry in range(whens.first[number], whens.first[number + 1]):
        cell = whens.cell[entry]
        if known.now[cell, HOLDS] != whens.holds[entry]:
            return whens.named_by[entry], (IS_EMPTY if whens.holds[entry] else IS_TAKEN), cell, 0
        if start < known.now[cell, FREE_AT]:
            return opener, TOO_SOON, cell, known.now[cell, FREE_AT]
        if whens.holds[entry] and start < frames_known(known, cell, X | Z):
            return opener, FRAME_UNKNOWN, cell, frames_known(known, cell, X | Z)
    for index in range(opener, whens.closer[number]):
        for position in range(body.arg_start[index], body.arg_start[index + 1]):
            if NAMES_RECORDS[body.op[index]] and not 0 <= body.args[position] < records:
                return index, NO_RECORD, NO_CELL, 0
        records += RECORDS[body.op[index]]
    until = outcomes_known(body, whens, number, known)
    return opener, (OUTCOMES_UNKNOWN if start < until else KEPT), NO_CELL, until


@subkernel
def _claim_instant(whens: Whens, number: int, claims: Claims, start: int) -> None:
    """Extend the lifetime of each qubit of a WHEN, and give each of its empty patches one of that instant."""
    for entry in range(whens.first[number], whens.first[number + 1]):
        if whens.holds[entry]:
            claims.end[claims.after[whens.cell[entry]] - 1] = start
        else:
            add_claim(claims, whens.cell[entry], start, start, whens.opener[number])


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
