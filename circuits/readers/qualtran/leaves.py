"""The bloqs that are read as what they are, and not through a decomposition."""

from typing import Any

import cirq
from qualtran.bloqs import basic_gates as gates
from qualtran.bloqs import bookkeeping
from qualtran.bloqs.bookkeeping._bookkeeping_bloq import _BookkeepingBloq
from qualtran.bloqs.mcmt import And
from qualtran.cirq_interop import CirqGateAsBloqBase

from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import Kind
from edpc.circuits.readers.cirq.gates import GateLowering
from edpc.circuits.readers.draft import Draft
from edpc.circuits.readers.qasm.values import as_real, input_value
from edpc.circuits.readers.qualtran.pieces import Piece
from edpc.circuits.rows import AND, AND_DAG, Rows, inverted, row
from edpc.circuits.synthesis.controls import flipped

_AS_IN_CIRQ = {
    gates.XGate: cirq.X, gates.YGate: cirq.Y, gates.ZGate: cirq.Z, gates.Hadamard: cirq.H, gates.SGate: cirq.S,
    gates.TGate: cirq.T, gates.CNOT: cirq.CNOT, gates.CZ: cirq.CZ, gates.Toffoli: cirq.TOFFOLI,
    gates.TwoBitSwap: cirq.SWAP, gates.TwoBitCSwap: cirq.ControlledGate(cirq.SWAP),
    gates.CYGate: cirq.ControlledGate(cirq.Y), gates.CHadamard: cirq.ControlledGate(cirq.H),
}  # fmt: skip
# The gates that make each state of |0⟩.
_STATES = {
    **dict.fromkeys((gates.ZeroState, gates.ZeroEffect), ()),
    **dict.fromkeys((gates.OneState, gates.OneEffect), (cirq.X,)),
    **dict.fromkeys((gates.PlusState, gates.PlusEffect), (cirq.H,)),
    **dict.fromkeys((gates.MinusState, gates.MinusEffect), (cirq.X, cirq.H)),
}


def leaf(bloq: Any, controls: int, inputs: int, outputs: int, draft: Draft) -> Piece | None:
    """Its first wires are so many `controls`, which `inputs` and `outputs` count too."""
    kind, kept = type(bloq), range(min(inputs, outputs))
    if isinstance(bloq, _BookkeepingBloq | gates.Identity) or kind is gates.DiscardQ:
        if isinstance(bloq, bookkeeping.Allocate):
            return Piece.of(_resets(range(inputs, outputs)), inputs, outputs, range(outputs))
        return Piece.of(b"", inputs, inputs, kept)
    if kind is gates.TwoBitSwap and not controls:
        return Piece.of(b"", 2, 2, (1, 0))
    rows: Rows
    if kind is And:
        *both, target = range(max(inputs, outputs))
        if controls:  # which make it a plain Toffoli, on a target that is known
            rows = _resets([target] * (not bloq.uncompute)) + draft.controls.flip(both, target)
        else:
            rows = row(AND_DAG if bloq.uncompute else AND, 0, 1, target)
        return Piece.of(flipped(both[-2:], (int(bloq.cv1), int(bloq.cv2)), rows), inputs, target + 1, range(outputs))
    if kind in _STATES:
        rows = b"".join(_lowered(gate, controls, draft)[0] for gate in _STATES[kind])
        if bloq.state:
            return Piece.of(_resets([controls]) + rows, inputs, outputs, range(outputs))
        draft.notice("an effect such as ZeroEffect frees its qubit and is taken to succeed; no retry is paid for")
        return Piece.of(b"", inputs, inputs, kept)
    if kind not in _AS_IN_CIRQ and not isinstance(bloq, CirqGateAsBloqBase):
        return None
    rows, width = _lowered(_AS_IN_CIRQ.get(kind) or _resolved(bloq.cirq_gate, draft), controls, draft)
    rows = inverted(rows) if getattr(bloq, "is_adjoint", False) else rows
    return Piece.of(_resets(range(inputs, width)) + rows, inputs, width)


def _resets(wires: range | list[int]) -> bytes:
    return b"".join(row(Kind.RESET_Z, wire) for wire in wires)


def _resolved(gate: Any, draft: Draft) -> Any:
    """Cirq takes even sympy's π for a parameter, and resolves nothing unless it is given some value."""
    if not cirq.is_parameterized(gate):
        return gate
    values = {name: as_real(input_value(draft, name)) for name in sorted(cirq.parameter_names(gate))}
    return cirq.resolve_parameters(gate, values or {"": 0})


def _lowered(gate: Any, controls: int, draft: Draft) -> tuple[Rows, int]:
    """The rows of a gate of Cirq, and how many wires they take."""
    if cirq.is_measurement(gate):
        raise CircuitError("a measurement of Cirq has no register for its outcome; use MeasureZ")
    own, qubits = Draft(draft.limits), cirq.LineQubit.range(controls + cirq.num_qubits(gate))
    own.controls = draft.controls
    rows = GateLowering(own, qubits).unitary(gate.on(*qubits[controls:]), range(controls), 0)
    return rows, len(own.qubit_names)
