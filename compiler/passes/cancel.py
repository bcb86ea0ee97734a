"""Cancel pairs of CNOTs across gates that commute with them, and move Hadamards, Paulis and SWAPs to the end.

Those three are never written where they stand. They are kept *pending*, and change each later gate instead.
A conditional block is a wall only on the qubits that it names.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE
from edpc.compiler.passes.axial import (
    COMMUTES,
    HALF_TURN,
    IS_BRANCH_MARKER,
    SINGLES,
    SLOTS,
    Axial,
    Opcode,
    block_around,
    phase_on,
    put,
    with_phase,
)
from edpc.support.kernels import kernel, subkernel
from edpc.support.references import by_address

LOOK_BACK = 48
MOST_FROM_ONE_GATE = 13  # a CCZ, a Pauli before it on each qubit, and two Paulis and a Hadamard to apply to each later


class _Pending(NamedTuple):
    """The source so far is `out`, then the Paulis, then the change of wires and bases that `lands` undoes."""

    out: Axial
    lands: NDArray[np.int64]  # for each source qubit, the operand of `out` that its Z axis is
    pauli: NDArray[np.int64]  # for each operand of `out`
    top: NDArray[np.int64]  # for each wire, its latest entry
    before: NDArray[np.int32]  # for each entry, the one before it on its wire
    is_touched: NDArray[np.bool_]  # for each source qubit, whether a gate has used it since nothing was pending on it
    written: NDArray[np.int64]  # its one entry counts the gates of `out`


def cancel(gates: Axial, *, move_hadamards: bool, rename: bool = True) -> tuple[Axial, NDArray[np.int64]]:
    """The shorter gate list, and the wire on which each qubit ends.

    With `move_hadamards`, CNOTs join any two axes, and a wire has a `HADAMARD` before each of its walls.
    """
    room, qubits = MOST_FROM_ONE_GATE * len(gates.opcode), gates.qubits
    pending = _Pending(
        gates.blank(room),
        2 * np.arange(qubits),
        np.zeros(2 * qubits, np.int64),
        np.full(gates.wires, NONE),
        np.empty(SLOTS * room, np.int32),
        np.zeros(qubits, np.bool_),
        np.zeros(1, np.int64),
    )
    _cancel(gates, pending, move_hadamards, rename)
    out = pending.out.select(slice(pending.written[0]))
    return out.select(out.opcode != Opcode.GONE), pending.lands >> 1


@kernel
def _cancel(gates: Axial, pending: _Pending, move_hadamards: bool, rename: bool) -> None:
    """Take in each gate in turn, so that `pending` always stands for the source so far."""
    gates, pending = by_address(gates), by_address(pending)
    pauli, in_block = pending.pauli, False
    for gate in range(len(gates.opcode)):
        opcode, arg, source = gates.opcode[gate], gates.arg[gate], gates.operands[gate]
        if IS_BRANCH_MARKER[opcode]:
            _apply_in_block(gates, pending, gate, move_hadamards)
            _write(pending, opcode, NONE, NONE, NONE, arg)
            in_block = opcode != Opcode.END
            continue
        a, b, c = _land(pending, source[0]), _land(pending, source[1]), _land(pending, source[2])
        if opcode == Opcode.PHASE or opcode == Opcode.GADGET:
            _rotate(pending, a, b, c, arg)
        elif opcode == Opcode.CNOT:
            pauli[a] ^= pauli[b ^ 1]
            pauli[b] ^= pauli[a ^ 1]
            if rename and not in_block and _reverses_last(pending, a, b):
                _rename(pending, source[0] >> 1, source[1] >> 1, a, b)
            _write_unless_twin(pending, opcode, a, b, c)
        elif opcode == Opcode.CCZ:
            for operand in (a, b, c):
                _flush(pending, operand ^ 1)
            _write_unless_twin(pending, opcode, a, b, c)
        elif opcode == Opcode.HADAMARD and move_hadamards:
            pending.lands[source[0] >> 1] ^= arg
        else:
            if opcode == Opcode.HADAMARD:
                pauli[a], pauli[a ^ 1] = pauli[a ^ 1], pauli[a]
            elif opcode == Opcode.MEASURE or opcode == Opcode.RESET:
                _flush(pending, a)
                _flush(pending, a ^ 1)
            _write(pending, opcode, a, b, c, arg)
    for qubit in range(gates.qubits):
        _apply(pending, qubit, move_hadamards)


@subkernel
def _land(pending: _Pending, operand: int) -> int:
    """What an operand of the source is in the output."""
    qubit = operand >> 1
    if operand == NONE or qubit >= len(pending.lands):
        return operand
    pending.is_touched[qubit] = True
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
        _write(pending, Opcode.GADGET, a, b, c, phases)
        return
    for slot in range(slots):
        if phase_on(phases, 1 << slot):
            _write(pending, Opcode.PHASE, operands[slot], NONE, NONE, phase_on(phases, 1 << slot))


@subkernel
def _reverses_last(pending: _Pending, a: int, b: int) -> bool:
    """Whether the latest gate on both wires joins their other axes. If so, it is taken out."""
    out, gate = pending.out, pending.top[a >> 1] // SLOTS
    if gate == NONE or gate != pending.top[b >> 1] // SLOTS or out.opcode[gate] != Opcode.CNOT:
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
def _write_unless_twin(pending: _Pending, opcode: int, a: int, b: int, c: int) -> None:
    """Write a gate that is its own inverse, or take out an equal one that nothing but commuting gates has followed."""
    out, twin = pending.out, NONE
    for operand in (a, b, c):
        entry, is_reached = pending.top[operand >> 1], operand == NONE
        for _ in range(0 if is_reached else LOOK_BACK):
            gate = entry // SLOTS
            if entry == NONE:
                break
            if out.opcode[gate] != Opcode.GONE:
                if not COMMUTES[out.opcode[gate]] or out.operands[gate, entry % SLOTS] != operand:
                    break
                is_reached = out.opcode[gate] == opcode and (operand == a or gate == twin)
                for other in out.operands[gate]:
                    is_reached &= other == a or other == b or other == c
                if is_reached:
                    twin = gate
                    break
            entry = pending.before[entry]
        if not is_reached:
            _write(pending, opcode, a, b, c, 0)
            return
    _remove(pending, twin)


@subkernel
def _remove(pending: _Pending, gate: int) -> None:
    """Take a gate out of what has been written."""
    pending.out.opcode[gate] = Opcode.GONE
    for operand in pending.out.operands[gate]:
        wire = operand >> 1
        while (
            operand != NONE
            and pending.top[wire] != NONE
            and pending.out.opcode[pending.top[wire] // SLOTS] == Opcode.GONE
        ):
            pending.top[wire] = pending.before[pending.top[wire]]


@subkernel
def _apply_in_block(gates: Axial, pending: _Pending, marker: int, move_hadamards: bool) -> None:
    """Apply what is pending on the qubits of a marker's block, and forget their gates so far."""
    first, last = block_around(gates, marker)
    for gate in range(first, last):
        for operand in gates.operands[gate]:
            if operand != NONE and operand >> 1 < gates.qubits:
                _apply(pending, operand >> 1, move_hadamards)
                pending.top[pending.lands[operand >> 1] >> 1] = NONE


@subkernel
def _apply(pending: _Pending, qubit: int, move_hadamards: bool) -> None:
    """Write a qubit's pending Paulis and Hadamard."""
    if pending.is_touched[qubit]:
        operand = pending.lands[qubit]
        _flush(pending, operand)
        _flush(pending, operand ^ 1)
        if move_hadamards:
            _write(pending, Opcode.HADAMARD, operand & ~1, NONE, NONE, operand & 1)
        pending.lands[qubit], pending.is_touched[qubit] = operand & ~1, False


@subkernel
def _flush(pending: _Pending, operand: int) -> None:
    """Write the Pauli that is pending on an operand, if any."""
    if pending.pauli[operand]:
        pending.pauli[operand] = 0
        _write(pending, Opcode.PHASE, operand, NONE, NONE, HALF_TURN)


@subkernel
def _write(pending: _Pending, opcode: int, a: int, b: int, c: int, arg: int) -> None:
    """Append a gate to `out`, and make it the latest on each of its wires."""
    entry = SLOTS * pending.written[0]
    pending.written[0] = put(pending.out, pending.written[0], opcode, a, b, c, arg)
    for operand in (a, b, c):
        if operand != NONE:
            pending.before[entry], pending.top[operand >> 1] = pending.top[operand >> 1], entry
        entry += 1
