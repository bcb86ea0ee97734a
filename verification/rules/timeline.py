"""The rules that follow each qubit down the file: `state`, `order` and `causality`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import NO_CELL
from edpc.hardware.schedule.operations import (
    HOLDS_AFTER,
    HOLDS_BEFORE,
    IS_OPERATION,
    IS_ROTATION,
    QUBITS,
    RECORDS,
    STEPS,
    Op,
)
from edpc.hardware.schedule.statements import Statements
from edpc.support.kernels import kernel, subkernel
from edpc.support.references import by_address
from edpc.verification.rules.claims import Claims, add_claim
from edpc.verification.rules.geometry import hadamard_ancillas, operand

KEPT, IS_EMPTY, HOLDS, UNBALANCED, TOO_SOON, FRAME_UNKNOWN, BITS_UNKNOWN, NO_RECORD = range(8)


class Timeline(NamedTuple):
    """What is so after the statements read so far. The first five columns have an entry for each cell."""

    holds: NDArray[np.bool_]
    changed: NDArray[np.bool_]  # whether `holds` differs from what it was at the latest IF
    free_at: NDArray[np.integer]  # the end of the latest operation on the cell's qubit
    x_known: NDArray[np.integer]
    z_known: NDArray[np.integer]
    record_known: NDArray[np.integer]
    bit_known: NDArray[np.integer]


def empty_timeline(cells: int, records: int, bits: int, step: type[np.signedinteger]) -> Timeline:
    flags = (np.zeros(cells, np.bool_) for _ in range(2))
    times = (np.zeros(length, step) for length in (cells, cells, cells, records, bits))
    return Timeline(*flags, *times)  # type: ignore[arg-type]


@subkernel
def _check_operation(body: Statements, index: int, now: Timeline, width: int) -> tuple[int, int, int]:
    """What stands in an operation's way, on which cell, and until when."""
    op, start = body.op[index], body.time[index]
    for position in range(QUBITS[op]):
        cell = operand(body, index, position)
        if now.holds[cell] != HOLDS_BEFORE[op, position]:
            return (HOLDS if now.holds[cell] else IS_EMPTY), cell, 0
    if op == Op.H and body.b[index] != NO_CELL:
        for cell in hadamard_ancillas(body, index, width):
            if now.holds[cell]:
                return HOLDS, cell, 0
    for position in range(QUBITS[op]):
        cell = operand(body, index, position)
        if start < now.free_at[cell]:
            return TOO_SOON, cell, now.free_at[cell]
        if (op == Op.T or op == Op.T_DAG or op == Op.CCZ) and start < now.x_known[cell]:
            return FRAME_UNKNOWN, cell, now.x_known[cell]
        if (op == Op.TX or op == Op.TX_DAG) and start < now.z_known[cell]:
            return FRAME_UNKNOWN, cell, now.z_known[cell]
    return KEPT, NO_CELL, 0


@subkernel
def pass_on_frames(body: Statements, index: int, now: Timeline, records: int) -> None:
    """Note when an operation's records are known, and when the frames of its qubits are afterwards."""
    op, a, end = body.op[index], body.a[index], body.time[index] + STEPS[body.op[index]]
    x, z, b = now.x_known, now.z_known, body.b[index] if QUBITS[op] == 2 else a
    if op == Op.MEASURE_X or op == Op.MXX or op == Op.BELL_MEASURE:
        now.record_known[records] = max(end, z[a], z[b])
    if op == Op.MEASURE_Z or op == Op.MZZ or op == Op.BELL_MEASURE:
        now.record_known[records + RECORDS[op] - 1] = max(end, x[a], x[b])
    if not HOLDS_BEFORE[op, 0]:
        x[a] = z[a] = x[b] = z[b] = 0
    elif op == Op.MOVE:
        x[b], z[b] = x[a], z[a]
    elif op == Op.H:
        x[a], z[a] = z[a], x[a]
    elif op == Op.S or op == Op.S_DAG:
        z[a] = max(z[a], x[a])
    elif op == Op.SX or op == Op.SX_DAG:
        x[a] = max(z[a], x[a])


@subkernel
def _occupy(body: Statements, index: int, now: Timeline, claims: Claims, width: int) -> int:
    """Fill and empty an operation's cells. Returns by how much the number of changed cells has risen."""
    op, start, rise = body.op[index], body.time[index], 0
    end = start + STEPS[op]
    for position in range(QUBITS[op]):
        cell = operand(body, index, position)
        before, after = HOLDS_BEFORE[op, position], HOLDS_AFTER[op, position]
        if before:
            claims.end[claims.after[cell] - 1] = end
        else:
            add_claim(claims, cell, start, end, index)
        if IS_ROTATION[op]:
            add_claim(claims, len(now.holds) + cell, start, start + 1, index)
        now.holds[cell], now.free_at[cell] = after, end if after else 0
        if before != after:
            now.changed[cell] = not now.changed[cell]
            rise += 1 if now.changed[cell] else -1
    if op == Op.H and body.b[index] != NO_CELL:
        for cell in hadamard_ancillas(body, index, width):
            add_claim(claims, cell, start, end, index)
    return rise


@subkernel
def _forget_changes(body: Statements, first: int, after: int, now: Timeline) -> None:
    for index in range(first, after):
        for position in range(QUBITS[body.op[index]]):
            now.changed[operand(body, index, position)] = False


@kernel
def follow_qubits(body: Statements, count: int, now: Timeline, claims: Claims, width: int) -> tuple[int, int, int, int]:
    """The first of `count` statements that breaks a rule (or `count`), how, on which cell, and the time waited for.

    Their geometry must be right. A cell that holds has its lifetime as its latest claim, so far as it has lasted.
    """
    body, now, claims = by_address(body), by_address(now), by_address(claims)
    records = changed = decided = latest_if = 0
    for index in range(count):
        op, a = body.op[index], body.a[index]
        if IS_OPERATION[op]:
            problem, cell, until = _check_operation(body, index, now, width)
            if problem != KEPT:
                return index, problem, cell, until
            if body.time[index] < decided:
                return index, BITS_UNKNOWN, a, decided
            pass_on_frames(body, index, now, records)
            changed += _occupy(body, index, now, claims, width)
            records += RECORDS[op]
            continue
        known = decided
        for position in range(body.arg_start[index], body.arg_start[index + 1]):
            arg = body.args[position]
            if op != Op.IF and not 0 <= arg < records:
                return index, NO_RECORD, NO_CELL, 0
            known = max(known, now.bit_known[arg >> 1] if op == Op.IF else now.record_known[arg])
        if op == Op.FRAME_X or op == Op.FRAME_Z:
            if not now.holds[a]:
                return index, IS_EMPTY, a, 0
            frame = now.x_known if op == Op.FRAME_X else now.z_known
            frame[a] = max(frame[a], known)
        elif op == Op.BIT:
            now.bit_known[a] = known
        elif op == Op.IF:
            _forget_changes(body, latest_if, index, now)
            changed, decided, latest_if = 0, known, index
        elif changed:
            return index, UNBALANCED, NO_CELL, 0
        elif op == Op.END:
            decided = 0
    return count, KEPT, NO_CELL, 0
