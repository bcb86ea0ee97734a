"""From Qiskit's operations to rows, through each one's definition or matrix."""

from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    BreakLoopOp,
    ContinueLoopOp,
    ControlFlowOp,
    Delay,
    Gate,
    Instruction,
    Measure,
    Reset,
    Store,
)
from qiskit.circuit.library import PauliEvolutionGate, PermutationGate, UnitaryGate, get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator
from qiskit.synthesis import synth_permutation_basic
from qiskit.transpiler.passes import HighLevelSynthesis

from edpc.circuits.circuit import Construction
from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import Kind
from edpc.circuits.readers.draft import Draft, iteration_count
from edpc.circuits.readers.qiskit.modifiers import Modifiers
from edpc.circuits.rows import Rows, relabeled, row
from edpc.circuits.synthesis.controls import cost
from edpc.circuits.synthesis.recognition import MOST_GATES, as_controlled, cheapest_form, has_angles
from edpc.circuits.synthesis.standard_gates import STANDARD_GATES

_LOWER = {name: gate.lower for name, gate in STANDARD_GATES.items() if gate.lower}
_STANDARD = get_standard_gate_name_mapping()
_MOST_QUBITS_CHECKED = 5
_MOST_QUBITS_COMPARED = 3


def is_classical(operation: Any) -> bool:
    return isinstance(operation, ControlFlowOp | Store | BreakLoopOp | ContinueLoopOp)


class Lowering:
    """What it remembers of an operation it keeps with it, so that no id is reused.

    With `is_plain`, or under the plain construction, every gate is what Qiskit defines it to be.
    """

    def __init__(self, draft: Draft, *, is_plain: bool = False) -> None:
        self._draft = draft
        self._is_plain = is_plain or draft.controls.construction == Construction.PLAIN
        self._definitions: dict[int, tuple[Any, QuantumCircuit, int]] = {}
        self._expansions: dict[object, tuple[Any, Rows]] = {}
        self.modifiers = Modifiers(draft, self._inlined, self.definition)

    def size(self, circuit: QuantumCircuit, depth: int = 0, *, with_calls: bool = False) -> int:
        """At least one for each gate that `circuit` expands to, or `with_calls` for each row, found without them."""
        self._draft.limits.check_nesting(depth)
        total = 0
        for instruction in circuit.data:
            if instruction.is_standard_gate():
                total += STANDARD_GATES[instruction.name].size if instruction.name in _LOWER else 1
            elif isinstance(operation := instruction.operation, ControlFlowOp):
                is_indexed = operation.name == "for_loop" and operation.params[1] in operation.params[2].parameters
                count = iteration_count(operation.params[0]) if is_indexed else 1
                total += count * max(
                    1, sum(self.size(block, depth + 1, with_calls=with_calls) for block in operation.blocks)
                )
            elif with_calls and self._is_shared(operation, depth):
                total += 1
            elif not isinstance(operation, Barrier | Delay):
                while self._is_built(operation) and (base := _base_of(operation)) is not None:
                    operation = base
                is_one = isinstance(operation, Measure | Reset) or is_classical(operation) or self._is_built(operation)
                total += 1 if is_one or _is_standard(operation) else self._defined(operation, depth)[2]
        return total

    def instruction(self, instruction: Any, qubits: Sequence[int]) -> Rows:
        if instruction.is_standard_gate() and (lower := _LOWER.get(instruction.name)):
            return self._draft.controls.standard(lower, list(map(float, instruction.params)), qubits)
        return self.operation(instruction.operation, qubits)

    def operation(self, operation: Any, qubits: Sequence[int], bits: Sequence[int] = ()) -> Rows:
        """A measurement, or anything that has no bits."""
        if isinstance(operation, Measure):
            return row(Kind.MEASURE_Z, qubits[0], arg=bits[0])
        if isinstance(operation, Reset):
            return row(Kind.RESET_Z, qubits[0])
        if isinstance(operation, Delay):
            self._draft.notice("delays are left out")
        if isinstance(operation, Barrier | Delay):
            return b""
        if is_classical(operation):
            raise CircuitError(f"{operation.name} cannot stand in the definition of a gate; use compose, not append")
        if (is_standard := _is_standard(operation)) and (lower := _LOWER.get(operation.name)):
            return self._draft.controls.standard(lower, list(map(float, operation.params)), qubits)
        key = (operation.name, *map(float, operation.params)) if is_standard else id(operation)
        if key not in self._expansions:
            rows = self._expand(operation, own := range(len(qubits)))
            if self._is_shared(operation):
                rows = self._draft.define(operation.name, rows, own).on(own)
            self._expansions[key] = operation, rows
        return relabeled(self._expansions[key][1], qubits)

    def definition(self, operation: Any) -> QuantumCircuit:
        return self._defined(operation, 0)[1]

    def _inlined(self, operation: Any, qubits: Sequence[int]) -> Rows:
        return self._draft.definitions.inlined(self.operation(operation, qubits))

    def _is_shared(self, operation: Any, depth: int = 0) -> bool:
        """Whether its rows are a call: it is a long circuit of the user's, from `to_gate` or `to_instruction`."""
        is_composite = type(operation) in (Gate, Instruction) and not (self._is_plain or operation.num_clbits)
        return is_composite and self._defined(operation, depth)[2] >= self._draft.shortest_shared

    def _is_built(self, operation: Any) -> bool:
        return not self._is_plain and self.modifiers.builds(operation)

    def _expand(self, operation: Any, qubits: range) -> Rows:
        builder = self._draft.controls
        if self._is_built(operation) and (len(qubits) > _MOST_QUBITS_COMPARED or not _is_standard(operation)):
            return self.modifiers.rows(operation, qubits)
        is_matrix = not self._is_plain and isinstance(operation, UnitaryGate) and len(qubits) > 1
        if is_matrix and (found := as_controlled(operation.to_matrix().dot, len(qubits), builder)) is not None:
            return found
        definition, rows = self.definition(operation), bytearray()
        numbers = dict(zip(definition.qubits, qubits, strict=True))
        self._draft.limits.check_gates(self.size(definition, with_calls=True))
        for each in definition.data:
            self._draft.extend(rows, self.instruction(each, [numbers[qubit] for qubit in each.qubits]))
        is_short = not self._is_plain and self._defined(operation, 0)[2] <= MOST_GATES
        inlined = self._draft.definitions.inlined(rows) if is_short else rows
        if self._is_plain or not has_angles(inlined):
            return rows
        if self._is_built(operation):
            return min(inlined, self.modifiers.rows(operation, qubits), key=cost)
        cheapest = cheapest_form(inlined, len(qubits), lambda: inlined, builder)
        return rows if cheapest is inlined else cheapest

    def _defined(self, operation: Any, depth: int) -> tuple[Any, QuantumCircuit, int]:
        if id(operation) not in self._definitions:
            if isinstance(operation, PauliEvolutionGate):
                self._draft.notice("a PauliEvolutionGate is read as Qiskit's product formula, which may approximate it")
            definition = _definition(operation)
            if _is_inexact(operation, definition):
                self._draft.notice("Qiskit rounded a matrix in decomposing it; that error is not counted in epsilon")
            self._definitions[id(operation)] = operation, definition, max(1, self.size(definition, depth + 1))
        return self._definitions[id(operation)]


def _definition(operation: Any) -> QuantumCircuit:
    try:
        if isinstance(operation, Clifford):
            return operation.to_circuit()
        if isinstance(operation, AnnotatedOperation):
            alone = QuantumCircuit(operation.num_qubits)
            alone.append(operation, alone.qubits)
            return HighLevelSynthesis(basis_gates=list(STANDARD_GATES), qubits_initially_zero=False)(alone)
        if getattr(operation, "definition", None) is not None:
            return operation.definition
        if isinstance(operation, PermutationGate):
            return synth_permutation_basic(operation.pattern)
        if hasattr(operation, "__array__"):
            return UnitaryGate(operation.to_matrix()).definition
    except (QiskitError, ValueError) as error:
        raise CircuitError(f"Qiskit cannot decompose {operation.name}: {error}") from None
    raise CircuitError(
        f"the operation {operation.name} has neither a definition nor a matrix; give it one or remove it"
    )


def _is_inexact(operation: Any, definition: QuantumCircuit) -> bool:
    """Qiskit takes a matrix that is within some 1e-5 of a cheaper one for that one."""
    is_matrix = isinstance(operation, UnitaryGate) or getattr(operation, "definition", True) is None
    if not is_matrix or not hasattr(operation, "__array__") or not 2 <= operation.num_qubits <= _MOST_QUBITS_CHECKED:
        return False
    return not Operator(definition).equiv(Operator(operation), rtol=0, atol=1e-9)


def _is_standard(operation: Any) -> bool:
    """Whether its name tells what it is. A gate of the user's may be called `h` too, and an open control renames."""
    known = _STANDARD.get(operation.name)
    return known is not None and getattr(operation, "base_class", None) is known.base_class


def _base_of(operation: Any) -> Any:
    return getattr(operation, "base_op", None) or getattr(operation, "base_gate", None)
