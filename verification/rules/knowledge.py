"""When qubits are free, and when frames, records and bits are known, as a file is read from top to bottom."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.schedule.operations import (
    AXIS,
    CARRIES,
    IS_BIT,
    IS_COIN,
    IS_FRAME,
    NAMES_RECORDS,
    RECORDS,
    TESTS_BITS,
    X_FRAME_FROM,
    Z_FRAME_FROM,
    Op,
    X,
    Z,
)
from edpc.hardware.schedule.statements import Statements, holds_after, patch_at, patch_count, record_waits_for
from edpc.hardware.schedule.unbooked import Whens
from edpc.support.kernels import inlined, subkernel

HOLDS, X_KNOWN, Z_KNOWN, FREE_AT = range(4)  # what is kept for a cell; FREE_AT is the end of its qubit's last operation
BIT_KNOWN = X_KNOWN
RECORDED, DECIDED, BRANCH, SAVED = range(4)  # the counters
NO_BRANCH = 0


class Knowledge(NamedTuple):
    """What is so after the statements read so far.

    `now` has a row for each cell, and then for each bit. Inside an IF, the first `counters[SAVED]` entries of `saved`
    are the rows that it has changed, and `other` has what they are on the path that is not being read.
    `counters[DECIDED]` is when the IF's bits are known, and `counters[BRANCH]` tells it from other IFs in `saved_in`.
    """

    now: NDArray[np.int64]
    other: NDArray[np.int64]
    saved: NDArray[np.int32]
    saved_in: NDArray[np.int32]
    record_known: NDArray[np.integer]
    counters: NDArray[np.int64]
    cells: int


def knowledge_at_start(
    cells: int, inputs: NDArray[np.int64], bits: int, records: int, step: type[np.signedinteger]
) -> Knowledge:
    now, other = np.zeros((2, cells + bits, 4), np.int64)
    now[inputs, HOLDS] = True
    saved, saved_in = np.zeros((2, cells + bits), np.int32)
    return Knowledge(now, other, saved, saved_in, np.zeros(records, step), np.zeros(4, np.int64), cells)


@inlined
def frames_known(known: Knowledge, cell: int, frames: int) -> int:
    """When the X frame, the Z frame, both or neither of a cell's qubit are known."""
    return max(known.now[cell, X_KNOWN] if frames & X else 0, known.now[cell, Z_KNOWN] if frames & Z else 0)


@inlined
def learn_from_operation(body: Statements, index: int, known: Knowledge, end: int) -> None:
    """Note when an operation's records are known, and what it leaves on its cells, given when it ends."""
    op, count = body.op[index], patch_count(body, index)
    for record in range(RECORDS[op]):
        latest = end
        for place in range(count):
            cell = patch_at(body, index, place)
            latest = max(latest, frames_known(known, cell, record_waits_for(body, index, record, place)))
        known.record_known[known.counters[RECORDED]] = latest
        known.counters[RECORDED] += 1
    for place in range(count):
        cell = patch_at(body, index, place)
        source = body.a[index] if CARRIES[op] else cell
        x, z = frames_known(known, source, X_FRAME_FROM[op]), frames_known(known, source, Z_FRAME_FROM[op])
        _save(known, cell)
        known.now[cell, X_KNOWN], known.now[cell, Z_KNOWN] = x, z
        known.now[cell, HOLDS], known.now[cell, FREE_AT] = holds_after(op, place), end * holds_after(op, place)


@inlined
def learn_from_statement(body: Statements, index: int, known: Knowledge) -> None:
    """The same for a statement that has no time. The records that it names must exist."""
    op, a, latest = body.op[index], body.a[index], known.counters[DECIDED]
    latest = max(latest, _arguments_known(body, index, known))
    if IS_COIN[op]:
        known.record_known[known.counters[RECORDED]] = 0
        known.counters[RECORDED] += 1
    elif IS_FRAME[op]:
        _save(known, a)
        frame = X_KNOWN if AXIS[op] == X else Z_KNOWN
        known.now[a, frame] = max(known.now[a, frame], latest)
    elif IS_BIT[op]:
        _save(known, known.cells + a)
        known.now[known.cells + a, BIT_KNOWN] = latest
    elif op == Op.IF:
        known.counters[DECIDED], known.counters[BRANCH] = latest, index + 1
    elif op == Op.ELSE or op == Op.END:
        _close_branch(known, op == Op.END)


@inlined
def _arguments_known(body: Statements, index: int, known: Knowledge) -> int:
    """When the bits that a statement tests are known, and the records that it names of those that were read so far."""
    op, latest = body.op[index], 0
    for position in range(body.arg_start[index], body.arg_start[index + 1]):
        arg = body.args[position]
        if TESTS_BITS[op]:
            latest = max(latest, known.now[known.cells + (arg >> 1), BIT_KNOWN])
        elif NAMES_RECORDS[op] and 0 <= arg < known.counters[RECORDED]:
            latest = max(latest, known.record_known[arg])
    return latest


@subkernel
def outcomes_known(body: Statements, whens: Whens, number: int, known: Knowledge) -> int:
    """When the bits of a WHEN are known, and the earlier records that it reads."""
    latest = 0
    for index in range(whens.opener[number], whens.closer[number]):
        latest = max(latest, _arguments_known(body, index, known))
    return latest


@subkernel
def learn_from_when(body: Statements, whens: Whens, number: int, known: Knowledge, start: int) -> None:
    """Pass a whole WHEN. Its qubits are free at its `start`, and its records, bits and frames are known then."""
    for entry in range(whens.first[number], whens.first[number + 1]):
        for column in (X_KNOWN, Z_KNOWN, FREE_AT):
            known.now[whens.cell[entry], column] = start * whens.holds[entry]
    for index in range(whens.opener[number], whens.closer[number]):
        for _ in range(RECORDS[body.op[index]]):
            known.record_known[known.counters[RECORDED]] = start
            known.counters[RECORDED] += 1
        if IS_BIT[body.op[index]]:
            known.now[known.cells + body.a[index], BIT_KNOWN] = start


@inlined
def _save(known: Knowledge, row: int) -> None:
    """Before a branch first changes a row, keep what it is."""
    branch = known.counters[BRANCH]
    if branch != NO_BRANCH and known.saved_in[row] != branch:
        known.saved_in[row], known.saved[known.counters[SAVED]] = branch, row
        known.counters[SAVED] += 1
        for column in range(4):
            known.other[row, column] = known.now[row, column]


@subkernel
def _close_branch(known: Knowledge, is_last: bool) -> None:
    """An ELSE starts from what was known at the IF, and after END each thing is known at the later of two times.

    Both branches keep their place in time, so a qubit is free only when it is so on either path.
    """
    for entry in range(known.counters[SAVED]):
        row = known.saved[entry]
        for column in (X_KNOWN, Z_KNOWN, FREE_AT):
            mine, other = known.now[row, column], known.other[row, column]
            known.now[row, column] = max(mine, other) if is_last or column == FREE_AT else other
            known.other[row, column] = mine
    if is_last:
        known.counters[DECIDED], known.counters[BRANCH], known.counters[SAVED] = 0, NO_BRANCH, 0
