"""Writes out the rows that need further qubits, once all of the circuit's own are known."""

import heapq
import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import islice

import numpy as np

from edpc.circuits.gates import NONE, Kind
from edpc.circuits.rows import AND, AND_DAG, MANY_Z, ROW_BYTES, Rows, as_table, row
from edpc.circuits.synthesis.controls import many_x, phase_without_scratch
from edpc.circuits.synthesis.standard_gates import ccx

Check = Callable[[int], None]


def with_scratch_placed(rows: Rows, first: int) -> tuple[Rows, int]:
    """`rows` with each scratch qubit on the lowest free number from `first` up, and how many numbers that takes."""
    table = as_table(placed := bytearray(rows))
    qubits, used = table["qubits"], 0
    free: list[int] = []
    held: dict[int, tuple[int, int]] = {}
    for at in np.flatnonzero(np.isin(table["kind"], (AND, AND_DAG)) & (qubits[:, 2] < NONE)).tolist():
        if (name := int(qubits[at, 2])) not in held:
            held[name] = at, heapq.heappop(free) if free else used
            used = max(used, held[name][1] + 1)
        else:
            start, number = held.pop(name)
            lifetime = qubits[start : at + 1]
            lifetime[lifetime == name] = first + number
            heapq.heappush(free, number)
    return placed, used


def with_ands_written_out(rows: Rows, undone: Callable[[int, int, int], Rows], check: Check) -> Rows:
    """`undone` gives the rows that measure an AND away."""
    table, written, start = as_table(rows), bytearray(), 0
    undone = lru_cache(1 << 12)(undone)
    for at in np.flatnonzero(np.isin(table["kind"], (AND, AND_DAG))).tolist():
        written += rows[start * ROW_BYTES : at * ROW_BYTES]
        written += (_and if table["kind"][at] == AND else undone)(*table["qubits"][at].tolist())
        check(len(written) // ROW_BYTES)
        start = at + 1
    return written + rows[start * ROW_BYTES :]


def with_borrowed_qubits(rows: Rows, qubits: int, check: Check) -> Rows:
    """Each Z under many controls as Toffolis, on qubits that it does not act on and that it leaves as they were."""
    table, written, start = as_table(rows), bytearray(), 0
    for at in np.flatnonzero(table["kind"] == MANY_Z).tolist():
        if at >= start:
            written += rows[start * ROW_BYTES : at * ROW_BYTES]
            start = at + int(table["arg"][at])
            *controls, target = own = table["qubits"][at:start, 0].tolist()
            taken = set(own)
            if idle := list(islice((each for each in range(qubits) if each not in taken), len(controls))):
                written += row(Kind.H, target) + _borrowing(controls, target, idle) + row(Kind.H, target)
            else:
                check(len(own) ** 2)
                written += with_borrowed_qubits(phase_without_scratch(math.pi, own), qubits, check)
            check(len(written) // ROW_BYTES)
    return written + rows[start * ROW_BYTES :]


def _and(a: int, b: int, target: int) -> bytes:
    """Four T gates on the parities that hold the target make a CCZ but for a phase, which the last gate takes off."""
    return b"".join([
        row(Kind.RESET_X, target), row(Kind.T, target), row(Kind.CNOT, a, target), row(Kind.T_DAG, target),
        row(Kind.CNOT, b, target), row(Kind.T, target), row(Kind.CNOT, a, target), row(Kind.T_DAG, target),
        row(Kind.H, target), row(Kind.S_DAG, target),
    ])  # fmt: skip


def _borrowing(controls: Sequence[int], target: int, idle: Sequence[int]) -> bytes:
    """Barenco et al., arXiv:quant-ph/9503016, lemmas 7.2 and 7.3."""
    count = len(controls)
    if count <= 2:
        return many_x(controls, target)
    if len(idle) < count - 2:
        low, high = controls[: (count + 1) // 2], controls[(count + 1) // 2 :]
        return 2 * (_borrowing(low, idle[0], [*high, target]) + _borrowing([*high, idle[0]], target, low))
    ladder = [ccx(controls[at + 1], idle[at - 1], idle[at]) for at in range(1, count - 2)]
    top, bottom = ccx(controls[-1], idle[count - 3], target), ccx(controls[0], controls[1], idle[0])
    return 2 * b"".join([top, *reversed(ladder), bottom, *ladder])
