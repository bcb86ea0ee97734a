"""What the other readers leave to Qiskit: matrices, rare gates, several controls, and fractional powers."""

import cmath
from collections.abc import Sequence

from qiskit.circuit import ControlledGate, Gate
from qiskit.circuit.library import GlobalPhaseGate, MCXGate, PhaseGate, UnitaryGate, get_standard_gate_name_mapping

from edpc.circuits.readers.draft import Draft
from edpc.circuits.readers.qiskit.lowering import Lowering
from edpc.circuits.readers.qiskit.modifiers import raised
from edpc.circuits.rows import Rows, as_table
from edpc.circuits.synthesis.matrices import Matrix

_GATES = get_standard_gate_name_mapping()


def named(name: str, angles: Sequence[float], phase: float = 0.0) -> Gate:
    """Qiskit's gate, times a global phase."""
    gate = _GATES[name].base_class(*angles)
    return UnitaryGate(gate.to_matrix() * cmath.exp(1j * phase)) if phase else gate


def modified(gate: Gate | Matrix, powers: Sequence[float], controls: int, draft: Draft, is_plain: bool = False) -> Rows:
    """`gate` to each of `powers`, the last first, and then with `controls`, on qubits 0, 1, 2 and so on."""
    lowering, gate = Lowering(draft, is_plain=is_plain), gate if isinstance(gate, Gate) else UnitaryGate(gate)
    if isinstance(gate, GlobalPhaseGate):
        if not controls:
            return b""
        gate, controls = PhaseGate(*gate.params), controls - 1
    if not is_plain and (controls or powers):
        qubits = range(controls + gate.num_qubits)
        return lowering.modifiers.rows(gate, qubits[controls:], qubits[:controls], powers[::-1])
    # The root of a small matrix gives fewer gates. The fourth angle of `cu` is missing from its base gate.
    if powers and isinstance(gate, ControlledGate) and gate.name != "cu":
        gate, controls = gate.base_gate, controls + gate.num_ctrl_qubits
    if powers:
        gate = raised(gate, powers[::-1])
    if controls:
        gate = gate.control(controls, annotated=False)
    return lowering.operation(gate, range(gate.num_qubits))


def many_x_if_the_same(rows: Rows, qubits: int, draft: Draft) -> Rows | None:
    """X on the last qubit under all others, if `rows` are Qiskit's definition of that. It is too wide to simulate."""
    gate = MCXGate(qubits - 1)
    own, known = as_table(rows), as_table(Lowering(draft, is_plain=True).operation(gate, range(qubits)))
    if len(own) != len(known) or any((own[field] != known[field]).any() for field in ("kind", "qubits")):
        return None
    return Lowering(draft).operation(gate, range(qubits)) if abs(own["arg"] - known["arg"]).sum() < 1e-11 else None
