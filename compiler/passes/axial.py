"""Gates told by the axis along which they act on each wire, which is all that decides whether they commute.

An *operand* is 2 × wire + axis, so `operand >> 1` is its wire and `operand ^ 1` the other axis of that wire.
The wires are the qubits and then the bits. A CNOT joins the Z axis of its control to the X axis of its target.
"""

from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import NONE, X_EIGHTHS, Z_EIGHTHS, Gates, Kind
from edpc.compiler.paths.plan import OP_OF_KIND
from edpc.hardware.schedule.operations import HADAMARD_STEPS
from edpc.support.kernels import inlined, subkernel

Z_AXIS, X_AXIS = 0, 1
SLOTS = 3  # the most operands of one gate
HALF_TURN = 4  # in eighths: a Pauli


class Opcode(IntEnum):
    """What a gate does to its operands."""

    PHASE = 0  # a rotation. arg: eighths of a turn.
    CNOT = 1  # in any basis: the Pauli of its second operand, controlled by that of its first
    GADGET = 2  # a rotation on each parity of three operands. arg: three bits of eighths for each parity, from 1 to 7.
    CCZ = 3  # to be done in one piece
    FEEDBACK = 4  # a Pauli, then the bit that decides it
    HADAMARD = 5  # arg: 1. With 0 it is no gate, but a place that no Hadamard may be moved past.
    MEASURE = 6  # the qubit, then the bit
    RESET = 7
    EXCHANGE = 8  # no gate: two qubits move to each other's sites
    IF = 9  # arg: the index of the circuit's condition
    ELSE = 10
    END = 11
    ASSIGN = 12  # arg: the index of the circuit's assignment
    GONE = 13  # a gate that has been cancelled


def _among(*opcodes: Opcode) -> NDArray[np.bool_]:
    return np.array([opcode in opcodes for opcode in Opcode])


# Two of these commute if they have the same axis on every wire that they share.
COMMUTES = _among(Opcode.PHASE, Opcode.CNOT, Opcode.GADGET, Opcode.CCZ, Opcode.FEEDBACK)
IS_BRANCH_MARKER = _among(Opcode.IF, Opcode.ELSE, Opcode.END)
IS_MARKER = IS_BRANCH_MARKER | _among(Opcode.ASSIGN)  # it has no operands, and no gate is reordered past it
_HAS_NATIVE_BASIS = _among(Opcode.CNOT, Opcode.GADGET, Opcode.CCZ, Opcode.HADAMARD)


class Axial(NamedTuple):
    """One entry for each gate. Unused operands are `NONE`, and come last."""

    opcode: NDArray[np.uint8]
    operands: NDArray[np.int32]
    arg: NDArray[np.int32]
    qubits: int
    wires: int

    def select(self, which: NDArray[np.integer] | NDArray[np.bool_] | slice) -> "Axial":
        columns = (np.ascontiguousarray(column[which]) for column in (self.opcode, self.operands, self.arg))
        return Axial(*columns, self.qubits, self.wires)  # type: ignore[call-arg, arg-type]

    def blank(self, length: int) -> "Axial":
        """Room for `length` gates on the same wires. Pages that are never written cost no memory."""
        opcode, operands = np.empty(length, np.uint8), np.empty((length, SLOTS), np.int32)
        return Axial(opcode, operands, np.empty(length, np.int32), self.qubits, self.wires)

    def rotations(self) -> NDArray[np.bool_]:
        """Which gates need a port for one qubit."""
        return (self.opcode == Opcode.PHASE) & (self.arg != HALF_TURN)

    def steps(self) -> NDArray[np.int32]:
        """How long each gate keeps each of its qubits busy, at the least. For a gadget or a move it is typical."""
        idle = ((self.opcode == Opcode.PHASE) & (self.arg == HALF_TURN)) | (
            (self.opcode == Opcode.HADAMARD) & (self.arg == 0)
        )
        return np.where(idle, np.int32(0), _STEPS[self.opcode])


_STEPS = np.zeros(len(Opcode), np.int32)
_STEPS[[Opcode.PHASE, Opcode.CNOT, Opcode.CCZ, Opcode.GADGET, Opcode.EXCHANGE]] = 1, 1, 1, 6, 3
_STEPS[Opcode.HADAMARD] = HADAMARD_STEPS

# CCZ is T on each parity of an odd number of its qubits, and T_DAG on the others.
CCZ_PHASES = sum((1 if parity.bit_count() % 2 else 7) << 3 * (parity - 1) for parity in range(1, 8))
SINGLES = sum(7 << 3 * (parity - 1) for parity in (1, 2, 4))  # the bits of the angles that need no CNOT

# For each kind of gate: its opcode, the axis of its first operand, and its arg.
_TRANSLATION = {
    **{kind: (Opcode.PHASE, Z_AXIS, int(Z_EIGHTHS[kind])) for kind in Kind if Z_EIGHTHS[kind]},
    **{kind: (Opcode.PHASE, X_AXIS, int(X_EIGHTHS[kind])) for kind in Kind if X_EIGHTHS[kind]},
    Kind.Z: (Opcode.PHASE, Z_AXIS, HALF_TURN),
    Kind.X: (Opcode.PHASE, X_AXIS, HALF_TURN),
    Kind.H: (Opcode.HADAMARD, Z_AXIS, 1),
    Kind.CNOT: (Opcode.CNOT, Z_AXIS, 0),
    Kind.CCZ: (Opcode.CCZ, Z_AXIS, 0),
    Kind.MEASURE_Z: (Opcode.MEASURE, Z_AXIS, 0),
    Kind.MEASURE_X: (Opcode.MEASURE, X_AXIS, 0),
    Kind.RESET_Z: (Opcode.RESET, Z_AXIS, 0),
    Kind.RESET_X: (Opcode.RESET, X_AXIS, 0),
    Kind.IF: (Opcode.IF, Z_AXIS, 0),
    Kind.ELSE: (Opcode.ELSE, Z_AXIS, 0),
    Kind.END: (Opcode.END, Z_AXIS, 0),
    Kind.ASSIGN: (Opcode.ASSIGN, Z_AXIS, 0),
}
_OPCODE, _AXIS, _ARG = np.array([_TRANSLATION.get(kind, (Opcode.GONE, 0, 0)) for kind in Kind], np.int32).T.copy()

KIND = np.zeros((len(Opcode), 2, 8), np.uint8)  # the way back: by opcode, first axis and arg
KIND[Opcode.FEEDBACK, :, 0] = Kind.Z, Kind.X
for _kind, _place in _TRANSLATION.items():
    KIND[_place] = _kind


def to_axial(circuit: Circuit) -> Axial:
    """The gates of a circuit that has no RZ. Y becomes X and Z."""
    gates = circuit.gates
    if (is_y := gates.kind == Kind.Y).any():
        gates = gates.select(np.repeat(np.arange(len(is_y)), 1 + is_y))
        gates.kind[gates.kind == Kind.Y] = np.tile([Kind.X, Kind.Z], np.count_nonzero(is_y))
    opcode, arg = _OPCODE[gates.kind].astype(np.uint8), _ARG[gates.kind]
    operands = np.stack([2 * gates.a + _AXIS[gates.kind], 2 * gates.b + (opcode == Opcode.CNOT), 2 * gates.c], axis=1)
    np.maximum(operands, NONE, out=operands)
    if circuit.bits:
        named = gates.arg != NONE
        feedback, indexed = named & (opcode == Opcode.PHASE), named & IS_MARKER[opcode]
        opcode[feedback], arg[feedback], arg[indexed] = Opcode.FEEDBACK, 0, gates.arg[indexed]
        operands[named & ~indexed, 1] = 2 * (circuit.qubits + gates.arg[named & ~indexed])
    return Axial(opcode, operands, arg, circuit.qubits, circuit.qubits + circuit.bits)


def with_ccz_as_gadgets(gates: Axial) -> Axial:
    """Each CCZ as its seven rotations."""
    is_ccz = gates.opcode == Opcode.CCZ
    opcode = np.where(is_ccz, np.uint8(Opcode.GADGET), gates.opcode)
    return gates._replace(opcode=opcode, arg=np.where(is_ccz, CCZ_PHASES, gates.arg))


def to_circuit(gates: Axial, like: Circuit) -> Circuit:
    """The inverse of `to_axial`, for gates that the hardware has. `like` gives the bits, conditions and names."""
    indexed = (gates.opcode == Opcode.IF) | (gates.opcode == Opcode.ASSIGN)
    kind = KIND[gates.opcode, np.maximum(gates.operands[:, 0], 0) & 1, np.where(indexed, 0, gates.arg)]
    a, b, c = np.ascontiguousarray(gates.operands.T) >> 1
    on_bit = b >= gates.qubits
    arg = np.where(on_bit, b - gates.qubits, np.where(indexed, gates.arg, NONE))
    b[on_bit] = NONE
    return replace(like, gates=Gates(kind, a, b, c, arg.astype(np.int32)))


@subkernel
def put(gates: Axial, index: int, opcode: int, first: int, second: int, third: int, arg: int) -> int:
    """Write one gate, and give the index after it."""
    gates.opcode[index], gates.arg[index] = opcode, arg
    gates.operands[index, 0], gates.operands[index, 1], gates.operands[index, 2] = first, second, third
    return index + 1


@inlined
def kind_of(gates: Axial, gate: int) -> int:
    """The `Kind` of a gate that the hardware has."""
    return KIND[gates.opcode[gate], gates.operands[gate, 0] & 1, gates.arg[gate]]


@inlined
def operation_of(gates: Axial, gate: int) -> int:
    """The operation that a rotation, a CCZ or a measurement comes to."""
    return OP_OF_KIND[kind_of(gates, gate)]


@subkernel
def block_around(gates: Axial, marker: int) -> tuple[int, int]:
    """The indices of the IF and the END of the block that an IF, ELSE or END belongs to."""
    first = last = marker
    while gates.opcode[first] != Opcode.IF:
        first -= 1
    while gates.opcode[last] != Opcode.END:
        last += 1
    return first, last


@subkernel
def phase_on(phases: int, parity: int) -> int:
    """A gadget's eighths on one parity. A plain rotation is a gadget with the parity 1 alone."""
    return (phases >> 3 * (parity - 1)) & 7


@subkernel
def with_phase(phases: int, parity: int, eighths: int) -> int:
    """A gadget's angles with the one on `parity` replaced."""
    shift = 3 * (parity - 1)
    return (phases & ~(7 << shift)) | ((eighths & 7) << shift)


@subkernel
def native_basis(gates: Axial, gate: int, slot: int) -> int:
    """1 if this operand's wire must be in the Hadamard basis for the gate to run as it came, 0 if it must not be.

    That is a CNOT from the first operand to the second, or a gadget along Z. `NONE` means that either will do.
    """
    opcode, operand = gates.opcode[gate], gates.operands[gate, slot]
    if operand == NONE or not _HAS_NATIVE_BASIS[opcode]:
        return NONE
    return gates.arg[gate] if opcode == Opcode.HADAMARD else (operand & 1) ^ (opcode == Opcode.CNOT and slot == 1)
