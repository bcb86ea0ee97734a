"""Cancel pairs of CNOTs across gates that commute with them, and move Hadamards, Paulis and SWAPs to the end.

Those three are never written where they stand. They are kept *pending*, and change each later gate instead.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE
from edpc.compiler.axial import (
    COMMUTES,
    HALF_TURN,
    IS_BRANCH_MARKER,
    SINGLES,
    SLOTS,
    Axial,
    Sort,
    phase_on,
    put,
    with_phase,
)
from edpc.support.kernels import kernel, subkernel
from edpc.support.references import by_address

LOOK_BACK = 48
MOST_FROM_ONE_GATE = 13  # a CCZ, a Pauli before it on each qubit, and two Paulis and a turn to settle each later
WRITTEN, TOUCHED, SEGMENT = range(3)


class _Pending(NamedTuple):
    """The source so far is `out`, then the Paulis, then the change of wires and bases that `lands` undoes."""

    out: Axial
    lands: NDArray[np.int64]  # for each source qubit, the operand of `out` that its Z axis is
    pauli: NDArray[np.int64]  # for each operand of `out`
    top: NDArray[np.int64]  # for each wire, its latest entry
    before: NDArray[np.int32]  # for each entry, the one before it on its wire
    touched: NDArray[np.int64]  # the source qubits used since the last marker
    touched_in: NDArray[np.int64]  # for each source qubit, the latest segment that used it
    counts: NDArray[np.int64]  # gates WRITTEN, qubits TOUCHED, and the first gate of this SEGMENT


def cancel(gates: Axial, *, move_hadamards: bool, rename: bool = True) -> tuple[Axial, NDArray[np.int64]]:
    """The shorter gate list, and the wire on which each qubit ends.

    With `move_hadamards`, couplings join any two axes, and a wire has a `HADAMARD` before each marker and the end.
    """
    room, qubits = MOST_FROM_ONE_GATE * len(gates.sort), gates.qubits
    pending = _Pending(
        gates.blank(room),
        2 * np.arange(qubits),
        np.zeros(2 * qubits, np.int64),
        np.full(gates.wires, NONE),
        np.empty(SLOTS * room, np.int32),
        np.empty(qubits, np.int64),
        np.full(qubits, NONE),
        np.zeros(3, np.int64),
    )
    # The proof compares the stretches between markers one by one, so each must leave the qubits where they were.
    rename_from = np.flatnonzero(gates.sort == Sort.END).max(initial=0) if rename else len(gates.sort)
    _cancel(gates, pending, move_hadamards, rename_from)
    out = pending.out.select(slice(pending.counts[WRITTEN]))
    return out.select(out.sort != Sort.GONE), pending.lands >> 1


@kernel
def _cancel(gates: Axial, pending: _Pending, move_hadamards: bool, rename_from: int) -> None:
    gates, pending = by_address(gates), by_address(pending)
    pauli, segment = pending.pauli, 0
    for gate in range(len(gates.sort) + 1):
        if gate == len(gates.sort) or IS_BRANCH_MARKER[gates.sort[gate]]:
            _settle(pending, move_hadamards)
            if gate < len(gates.sort):
                _write(pending, gates.sort[gate], NONE, NONE, NONE, gates.arg[gate])
            segment = pending.counts[SEGMENT] = pending.counts[WRITTEN]
            continue
        sort, arg, source = gates.sort[gate], gates.arg[gate], gates.operands[gate]
        a, b, c = (
            _land(pending, source[0], segment),
            _land(pending, source[1], segment),
            _land(pending, source[2], segment),
        )
        if sort == Sort.PHASE or sort == Sort.GADGET:
            _rotate(pending, a, b, c, arg)
        elif sort == Sort.COUPLING:
            pauli[a] ^= pauli[b ^ 1]
            pauli[b] ^= pauli[a ^ 1]
            if gate >= rename_from and _reverses_last(pending, a, b):
                _rename(pending, source[0] >> 1, source[1] >> 1, a, b)
            _write_unless_twin(pending, sort, a, b, c)
        elif sort == Sort.CCZ:
            for operand in (a, b, c):
                _flush(pending, operand ^ 1)
            _write_unless_twin(pending, sort, a, b, c)
        elif sort == Sort.HADAMARD and move_hadamards:
            pending.lands[source[0] >> 1] ^= arg
        else:
            if sort == Sort.HADAMARD:
                pauli[a], pauli[a ^ 1] = pauli[a ^ 1], pauli[a]
            elif sort == Sort.MEASURE or sort == Sort.RESET:
                _flush(pending, a)
                _flush(pending, a ^ 1)
            _write(pending, sort, a, b, c, arg)


@subkernel
def _land(pending: _Pending, operand: int, segment: int) -> int:
    """What an operand of the source is in the output."""
    qubit = operand >> 1
    if operand == NONE or qubit >= len(pending.lands):
        return operand
    if pending.touched_in[qubit] != segment:
        pending.touched_in[qubit], pending.touched[pending.counts[TOUCHED]] = segment, qubit
        pending.counts[TOUCHED] += 1
    return pending.lands[qubit] ^ (operand & 1)


@subkernel
def _rotate(pending: _Pending, a: int, b: int, c: int, phases: int) -> None:
    """Write a rotation or a gadget with angles of ±1 or 2 eighths only, keeping the Paulis in it pending."""
    operands, negated = (a, b, c), 0
    slots = 1 if b == NONE else SLOTS
    for slot in range(slots):
        negated |= pending.pauli[operands[slot] ^ 1] << slot
    for parity in range(1, 1 << slots):
        eighths = phase_on(phases, parity)
        if 0b10010110 >> (parity & negated) & 1:
            eighths = -eighths & 7
        if 3 <= eighths <= 5:
            eighths -= HALF_TURN
            for slot in range(slots):
                pending.pauli[operands[slot]] ^= parity >> slot & 1
        phases = with_phase(phases, parity, eighths)
    if phases & ~SINGLES:
        _write(pending, Sort.GADGET, a, b, c, phases)
        return
    for slot in range(slots):
        if phase_on(phases, 1 << slot):
            _write(pending, Sort.PHASE, operands[slot], NONE, NONE, phase_on(phases, 1 << slot))


@subkernel
def _reverses_last(pending: _Pending, a: int, b: int) -> bool:
    """Whether the latest gate on both wires couples their other axes. If so, it is taken out."""
    out, gate = pending.out, pending.top[a >> 1] // SLOTS
    if gate < pending.counts[SEGMENT] or gate != pending.top[b >> 1] // SLOTS or out.sort[gate] != Sort.COUPLING:
        return False
    first, second = out.operands[gate, 0] ^ 1, out.operands[gate, 1] ^ 1
    if min(first, second) != min(a, b) or max(first, second) != max(a, b):
        return False
    _remove(pending, gate)
    return True


@subkernel
def _rename(pending: _Pending, control: int, target: int, a: int, b: int) -> None:
    """CNOT one way and then the other is the second CNOT and a SWAP, which exchanges `a` with the other axis of `b`."""
    exchange = a ^ b ^ 1
    pending.lands[control] ^= exchange
    pending.lands[target] ^= exchange
    for operand in (a, a ^ 1):
        pending.pauli[operand], pending.pauli[operand ^ exchange] = (
            pending.pauli[operand ^ exchange],
            pending.pauli[operand],
        )


@subkernel
def _write_unless_twin(pending: _Pending, sort: int, a: int, b: int, c: int) -> None:
    """Write a gate that is its own inverse, or take out an equal one that nothing but commuting gates has followed."""
    out, twin = pending.out, NONE
    for operand in (a, b, c):
        entry, is_reached = pending.top[operand >> 1], operand == NONE
        for _ in range(0 if is_reached else LOOK_BACK):
            gate = entry // SLOTS
            if gate < pending.counts[SEGMENT]:
                break
            if out.sort[gate] != Sort.GONE:
                if not COMMUTES[out.sort[gate]] or out.operands[gate, entry % SLOTS] != operand:
                    break
                is_reached = out.sort[gate] == sort and (operand == a or gate == twin)
                for other in out.operands[gate]:
                    is_reached &= other == a or other == b or other == c
                if is_reached:
                    twin = gate
                    break
            entry = pending.before[entry]
        if not is_reached:
            _write(pending, sort, a, b, c, 0)
            return
    _remove(pending, twin)


@subkernel
def _remove(pending: _Pending, gate: int) -> None:
    pending.out.sort[gate] = Sort.GONE
    for operand in pending.out.operands[gate]:
        wire = operand >> 1
        while (
            operand != NONE and pending.top[wire] != NONE and pending.out.sort[pending.top[wire] // SLOTS] == Sort.GONE
        ):
            pending.top[wire] = pending.before[pending.top[wire]]


@subkernel
def _settle(pending: _Pending, move_hadamards: bool) -> None:
    """Write the pending Paulis and Hadamards."""
    for qubit in pending.touched[: pending.counts[TOUCHED]]:
        operand = pending.lands[qubit]
        _flush(pending, operand)
        _flush(pending, operand ^ 1)
        if move_hadamards:
            _write(pending, Sort.HADAMARD, operand & ~1, NONE, NONE, operand & 1)
        pending.lands[qubit] = operand & ~1
    pending.counts[TOUCHED] = 0


@subkernel
def _flush(pending: _Pending, operand: int) -> None:
    if pending.pauli[operand]:
        pending.pauli[operand] = 0
        _write(pending, Sort.PHASE, operand, NONE, NONE, HALF_TURN)


@subkernel
def _write(pending: _Pending, sort: int, a: int, b: int, c: int, arg: int) -> None:
    entry = SLOTS * pending.counts[WRITTEN]
    pending.counts[WRITTEN] = put(pending.out, pending.counts[WRITTEN], sort, a, b, c, arg)
    for operand in (a, b, c):
        if operand != NONE:
            pending.before[entry], pending.top[operand >> 1] = pending.top[operand >> 1], entry
        entry += 1
