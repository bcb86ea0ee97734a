"""What the OpenQASM reader leaves to Qiskit: rare gates, several controls, and fractional powers."""

import math
from collections.abc import Callable, Sequence

from qiskit import QuantumCircuit
from qiskit.circuit import ControlledGate, Gate
from qiskit.circuit.library import GlobalPhaseGate, PhaseGate, UnitaryGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator

from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import NONE, X_EIGHTHS, Kind
from edpc.circuits.readers.draft import Draft
from edpc.circuits.readers.qiskit_reader import Lowering
from edpc.circuits.rows import Rows, as_table

MOST_QUBITS_UNDER_A_ROOT = 5

_GATES = get_standard_gate_name_mapping()
_NAMES = {Kind.CNOT: "cx", Kind.S_DAG: "sdg", Kind.T_DAG: "tdg"}


def standard(name: str, angles: Sequence[float]) -> Gate:
    return _GATES[name].base_class(*angles)


def from_controlled(controlled: Callable[[], Rows], qubits: int) -> Gate:
    """A gate with its global phase. Rows lack that phase, but those of the gate with a control first hold it."""
    if not 0 < qubits <= MOST_QUBITS_UNDER_A_ROOT:
        raise CircuitError(f"a fractional power needs a gate on 1 to {MOST_QUBITS_UNDER_A_ROOT} qubits")
    circuit = QuantumCircuit(qubits + 1)
    for code, operands, arg in as_table(controlled()).tolist():
        kind = Kind(code)
        if X_EIGHTHS[kind]:
            gate = standard("rx", [X_EIGHTHS[kind] * math.pi / 4])
        else:
            gate = standard(_NAMES.get(kind, kind.name.lower()), [arg] if kind == Kind.RZ else [])
        circuit.append(gate, [int(qubit) for qubit in operands if qubit != NONE])
    matrix = Operator(circuit).data
    return UnitaryGate(matrix[1::2, 1::2] / matrix[0, 0])


def modified(gate: Gate, powers: Sequence[float], controls: int, draft: Draft) -> Rows:
    """`gate` to each of `powers`, the last first, and then with `controls`, on qubits 0, 1, 2 and so on."""
    if isinstance(gate, GlobalPhaseGate):
        if not controls:
            return b""
        gate, controls = PhaseGate(*gate.params), controls - 1
    # The root of a small matrix gives fewer gates. The fourth angle of `cu` is missing from its base gate.
    if powers and isinstance(gate, ControlledGate) and gate.name != "cu":
        gate, controls = gate.base_gate, controls + gate.num_ctrl_qubits
    for power in reversed(powers):
        gate = gate.inverse() if power == -1 else gate.power(power)
    if controls:
        gate = gate.control(controls, annotated=False)
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return Lowering(draft).circuit(circuit, range(gate.num_qubits), ())
