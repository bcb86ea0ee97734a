"""From a Qiskit circuit to ours, through each gate's definition or matrix."""

from collections.abc import Mapping, Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, Barrier, ControlFlowOp, Delay, Measure, Reset
from qiskit.circuit.classical import expr
from qiskit.circuit.library import PauliEvolutionGate, PermutationGate, UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator
from qiskit.synthesis import synth_permutation_basic
from qiskit.transpiler.passes import HighLevelSynthesis

from edpc.circuits.circuit import Circuit
from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import Kind
from edpc.circuits.limits import CircuitLimits
from edpc.circuits.readers.draft import Draft, round_count
from edpc.circuits.readers.qasm.expressions import Expression, Node
from edpc.circuits.readers.qasm.values import Scope, Value, Wires, as_predicate
from edpc.circuits.rows import Rows, length, relabeled, row
from edpc.circuits.synthesis.standard_gates import STANDARD_GATES

_LOWER = {name: gate.lower for name, gate in STANDARD_GATES.items() if gate.lower}
_MOST_QUBITS_CHECKED = 5
_SIGNS = {
    "BIT_NOT": "~", "LOGIC_NOT": "!", "BIT_AND": "&", "BIT_OR": "|", "BIT_XOR": "^", "LOGIC_AND": "&&",
    "LOGIC_OR": "||", "EQUAL": "==", "NOT_EQUAL": "!=", "LESS": "<", "LESS_EQUAL": "<=", "GREATER": ">",
    "GREATER_EQUAL": ">=",
}  # fmt: skip


def from_qiskit(source: QuantumCircuit, limits: CircuitLimits) -> Circuit:
    if source.num_parameters:
        raise CircuitError(f"the parameter {source.parameters[0]} has no value; bind it with assign_parameters")
    draft = Draft(limits)
    qubits, bits = draft.add_qubits("q", source.num_qubits), draft.add_bits(source.num_clbits)
    for number, qubit in enumerate(source.qubits):
        for register, index in source.find_bit(qubit).registers[:1]:
            draft.qubit_names[number] = f"{register.name}[{index}]"
    lowering = Lowering(draft)
    try:
        limits.check_gates(lowering.size(source))
        return draft.finish(lowering.circuit(source, qubits, bits))
    except RecursionError:
        raise CircuitError("the definitions are too deeply nested to read; flatten them with decompose") from None


class Lowering:
    """Lowers Qiskit's objects to rows. What it remembers of an operation it keeps with it, so that no id is reused."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._definitions: dict[int, tuple[Any, QuantumCircuit, int]] = {}
        self._expansions: dict[int, Rows] = {}

    def size(self, circuit: QuantumCircuit, depth: int = 0) -> int:
        """At least one for each gate that `circuit` expands to, found without expanding it."""
        self._draft.limits.check_nesting(depth)
        total = 0
        for instruction in circuit.data:
            if instruction.is_standard_gate():
                total += STANDARD_GATES[instruction.name].size if instruction.name in _LOWER else 1
            elif isinstance(operation := instruction.operation, ControlFlowOp):
                is_indexed = operation.name == "for_loop" and operation.params[1] in operation.params[2].parameters
                rounds = round_count(operation.params[0]) if is_indexed else 1
                total += rounds * max(1, sum(self.size(block, depth + 1) for block in operation.blocks))
            elif not isinstance(operation, Barrier | Delay):
                total += 1 if isinstance(operation, Measure | Reset) else self._defined(operation, depth)[2]
        return total

    def circuit(self, circuit: QuantumCircuit, qubits: Sequence[int], bits: Sequence[int]) -> Rows:
        """The gates of `circuit`, with its qubits and bits given these numbers."""
        qubit_numbers = dict(zip(circuit.qubits, qubits, strict=True))
        bit_numbers = dict(zip(circuit.clbits, bits, strict=True))
        rows = bytearray()
        for instruction in circuit.data:
            operands = [qubit_numbers[qubit] for qubit in instruction.qubits]
            if instruction.is_standard_gate() and (lower := _LOWER.get(instruction.name)):
                rows += lower(*map(float, instruction.params), *operands)
            else:
                own_bits = [bit_numbers[bit] for bit in instruction.clbits]
                self._draft.extend(rows, self._operation(instruction.operation, operands, own_bits, bit_numbers))
        self._draft.limits.check_gates(length(rows))
        return rows

    def _operation(self, operation: Any, qubits: list[int], bits: list[int], all_bits: Mapping[Any, int]) -> Rows:
        if isinstance(operation, Measure):
            return row(Kind.MEASURE_Z, qubits[0], arg=bits[0])
        if isinstance(operation, Reset):
            return row(Kind.RESET_Z, qubits[0])
        if isinstance(operation, Delay):
            self._draft.notice("delays are left out")
        if isinstance(operation, Barrier | Delay):
            return b""
        if isinstance(operation, ControlFlowOp):
            return self._control_flow(operation, qubits, bits, all_bits)
        definition = self._defined(operation, 0)[1]
        if bits:
            return self.circuit(definition, qubits, bits)
        if id(operation) not in self._expansions:
            self._expansions[id(operation)] = self.circuit(definition, range(len(qubits)), ())
        return relabeled(self._expansions[id(operation)], qubits)

    def _control_flow(self, operation: Any, qubits: list[int], bits: list[int], all_bits: Mapping[Any, int]) -> Rows:
        if operation.name == "box":
            return self.circuit(operation.blocks[0], qubits, bits)
        if operation.name == "if_else":
            test = as_predicate(_condition_value(operation.condition, all_bits))
            return self._draft.branch(test, *(self.circuit(block, qubits, bits) for block in operation.blocks))
        if operation.name == "while_loop":
            test = as_predicate(_condition_value(operation.condition, all_bits))
            return self._draft.repeated_while(test, self.circuit(operation.blocks[0], qubits, bits))
        if operation.name == "for_loop":
            values, variable, body = operation.params
            if variable is None or variable not in body.parameters:
                return self._draft.repeated(self.circuit(body, qubits, bits), round_count(values))
            rows = bytearray()
            for value in values:
                self._draft.extend(rows, self.circuit(body.assign_parameters({variable: value}), qubits, bits))
            return rows
        raise CircuitError(f"{operation.name} is not supported; use if_test, or for_loop over a fixed range")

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


def _condition_value(condition: Any, all_bits: Mapping[Any, int]) -> Value:
    """A condition, by way of the OpenQASM expression that says the same."""
    scope = Scope(version=3)

    def translated(node: Any) -> Expression:
        if isinstance(node, expr.Var) and not node.standalone:
            bits = [node.var] if node.var in all_bits else list(node.var)
            scope.names[name := f"bits{len(scope.names)}"] = Wires("bit", [all_bits[bit] for bit in bits])
            return name
        if isinstance(node, expr.Value):
            return node.value
        if isinstance(node, expr.Cast):
            width = getattr(node.type, "width", None)
            return (
                Node("uint(", (translated(node.operand), width))
                if width
                else Node("bool(", (translated(node.operand),))
            )
        if isinstance(node, expr.Index):
            return Node("[]", (translated(node.target), translated(node.index)))
        if isinstance(node, expr.Unary | expr.Binary) and node.op.name in _SIGNS:
            operands = (node.operand,) if isinstance(node, expr.Unary) else (node.left, node.right)
            return Node(_SIGNS[node.op.name], tuple(map(translated, operands)))
        raise CircuitError("a condition can only compare measured bits with numbers, and join such tests by logic")

    if isinstance(condition, tuple):
        return scope.value(Node("==", (translated(expr.lift(condition[0])), int(condition[1]))))
    return scope.value(translated(condition))
