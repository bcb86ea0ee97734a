"""From a Qiskit circuit to ours: its parameters, variables and control flow."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import CASE_DEFAULT, Clbit, Measure, Parameter
from qiskit.circuit.classical import expr
from qiskit.exceptions import QiskitError

from edpc.circuits.circuit import Circuit, Construction
from edpc.circuits.errors import CircuitError
from edpc.circuits.limits import CircuitLimits
from edpc.circuits.readers.classical.flow import Action, Flow
from edpc.circuits.readers.classical.memory import Memory
from edpc.circuits.readers.classical.operators import operate
from edpc.circuits.readers.classical.words import Number, Type, as_predicate, cast
from edpc.circuits.readers.conditions import Predicate
from edpc.circuits.readers.draft import Draft, iteration_count
from edpc.circuits.readers.qasm.expressions import Node
from edpc.circuits.readers.qasm.places import Value, Wires, as_number, assign
from edpc.circuits.readers.qasm.values import Scope, as_real, input_value
from edpc.circuits.readers.qiskit.lowering import Lowering, is_classical

_SIGNS = {
    "BIT_NOT": "~", "LOGIC_NOT": "!", "BIT_AND": "&", "BIT_OR": "|", "BIT_XOR": "^", "LOGIC_AND": "&&",
    "LOGIC_OR": "||", "EQUAL": "==", "NOT_EQUAL": "!=", "LESS": "<", "LESS_EQUAL": "<=", "GREATER": ">",
    "GREATER_EQUAL": ">=", "SHIFT_LEFT": "<<", "SHIFT_RIGHT": ">>", "ADD": "+", "SUB": "-", "MUL": "*", "DIV": "/",
    "NEGATE": "-",
}  # fmt: skip
_KINDS = {"Bool": "bool", "Uint": "uint", "Float": "float"}


def from_qiskit(
    source: QuantumCircuit, limits: CircuitLimits, construction: Construction = Construction.SCRATCH
) -> Circuit:
    draft = Draft(limits, construction)
    values = {each: as_real(input_value(draft, each.name)) for each in source.parameters}
    bound = source.assign_parameters(values) if values else source
    qubits, bits = draft.add_qubits("q", source.num_qubits), draft.add_bits(source.num_clbits, "c")
    for names, wires in ((draft.qubit_names, source.qubits), (draft.bit_names, source.clbits)):
        for number, wire in enumerate(wires if names else ()):
            for register, index in source.find_bit(wire).registers[:1]:
                names[number] = f"{register.name}[{index}]"
    reader = _Reader(draft)
    try:
        limits.check_gates(reader.lowering.size(bound, with_calls=True))
        reader.run(bound, qubits, bits)
        return draft.finish(reader.memory.rows, lambda: partial(from_qiskit, source.copy(), limits))
    except RecursionError:
        raise CircuitError("the definitions are too deeply nested to read; flatten them with decompose") from None
    except CircuitError:
        raise
    except (QiskitError, LookupError, TypeError, ValueError) as error:  # a damaged file can hold anything
        raise CircuitError(f"an operation of this circuit is malformed: {str(error)[:150]!r}") from None


class _Reader:
    def __init__(self, draft: Draft) -> None:
        self.memory, self.lowering = Memory(draft), Lowering(draft)
        self._draft, self._flow = draft, Flow(self.memory)
        self._variables: dict[Any, Value] = {}

    def run(self, circuit: QuantumCircuit, qubits: Sequence[int], bits: Sequence[int]) -> None:
        for variable in (*circuit.iter_input_vars(), *circuit.iter_declared_vars()):
            if variable not in self._variables and type(variable.type).__name__ in _KINDS:
                self._declare(variable)
                if variable in circuit.iter_input_vars():
                    assign(self.memory, self._variables[variable], input_value(self._draft, variable.name), wraps=False)
        try:
            self._flow.sequence(self._actions(circuit, qubits, bits))
        finally:
            for variable in circuit.iter_declared_vars():
                self._variables.pop(variable, None)

    def _declare(self, variable: Any) -> Value:
        self._variables[variable] = self.memory.new(repr(variable.name), _type_of(variable))
        return self._variables[variable]

    def _actions(self, circuit: QuantumCircuit, qubits: Sequence[int], bits: Sequence[int]) -> Iterator[Action]:
        qubit_numbers = dict(zip(circuit.qubits, qubits, strict=True))
        bit_numbers = dict(zip(circuit.clbits, bits, strict=True))
        for instruction in circuit.data:
            operands = [qubit_numbers[qubit] for qubit in instruction.qubits]
            if instruction.is_standard_gate():
                yield partial(self.memory.emit, self.lowering.instruction(instruction, operands))
            else:
                own_bits = [bit_numbers[bit] for bit in instruction.clbits]
                yield partial(self._operation, instruction.operation, operands, own_bits, bit_numbers)

    def _operation(self, operation: Any, qubits: list[int], bits: list[int], all_bits: Mapping[Any, int]) -> None:
        if is_classical(operation):
            self._classical(operation, qubits, bits, all_bits)
        elif bits and not isinstance(operation, Measure):
            self.run(self.lowering.definition(operation), qubits, bits)
        else:
            self.memory.emit(self.lowering.operation(operation, qubits, bits))

    def _classical(self, operation: Any, qubits: list[int], bits: list[int], all_bits: Mapping[Any, int]) -> None:
        def block(circuit: QuantumCircuit) -> Action:
            return partial(self.run, circuit, qubits, bits)

        flow = self._flow
        match operation.name:
            case "box":
                block(operation.blocks[0])()
            case "if_else":
                flow.branch(self._test(operation.condition, all_bits), *map(block, operation.blocks))
            case "while_loop":
                flow.repeat_while(partial(self._test, operation.condition, all_bits), block(operation.blocks[0]))
            case "for_loop":
                self._for(operation, qubits, bits)
            case "switch_case":
                cases = [(labels, block(body)) for labels, body in operation.cases_specifier()]
                default = next((action for labels, action in cases if CASE_DEFAULT in labels), None)
                others = [(list(map(int, labels)), action) for labels, action in cases if CASE_DEFAULT not in labels]
                flow.switch(as_number(self._value(expr.lift(operation.target), all_bits)), others, default)
            case "break_loop" | "continue_loop":
                flow.jump(operation.name.removesuffix("_loop"))
            case "store" if type(operation.lvalue.type).__name__ in _KINDS:
                assign(self.memory, *(self._value(each, all_bits) for each in (operation.lvalue, operation.rvalue)))
            case "store":
                self._draft.notice("delays are left out")
            case _:
                raise CircuitError(f"{operation.name} is not supported; use if_test, switch, for_loop or while_loop")

    def _for(self, loop: Any, qubits: list[int], bits: list[int]) -> None:
        values, index, body = loop.params

        def iteration(value: int) -> None:
            if isinstance(index, Parameter):
                self.run(body.assign_parameters({index: value}), qubits, bits)
            else:
                assign(self.memory, self._declare(index), value)
                self.run(body, qubits, bits)

        if not isinstance(values, Sequence):
            raise CircuitError("a for_loop needs a range or a list of whole numbers")
        if index is None or (isinstance(index, Parameter) and index not in body.parameters):
            self._flow.repeat(iteration_count(values), partial(self.run, body, qubits, bits))
        else:
            self._flow.each(partial(iteration, value) for value in values)

    def _test(self, condition: Any, all_bits: Mapping[Any, int]) -> Predicate:
        if not isinstance(condition, tuple):
            return as_predicate(as_number(self._value(condition, all_bits)))
        tested = as_number(self._value(expr.lift(condition[0]), all_bits))
        return as_predicate(operate("==", (tested, int(condition[1]))))

    def _value(self, node: Any, all_bits: Mapping[Any, int]) -> Value:
        def number(node: Any) -> Number:
            return as_number(self._value(node, all_bits))

        if isinstance(node, expr.Var) and not node.standalone:
            return Wires("bit", [all_bits[bit] for bit in ([node.var] if isinstance(node.var, Clbit) else node.var)])
        if isinstance(node, expr.Var) and node in self._variables:
            return self._variables[node]
        if isinstance(node, expr.Index):
            parts = {"whole": self._value(node.target, all_bits), "index": number(node.index)}
            return Scope(3, names=parts).value(Node("[]", tuple(parts)))
        if isinstance(node, expr.Value | expr.Cast):
            return cast(node.value if isinstance(node, expr.Value) else number(node.operand), _type_of(node))
        if isinstance(node, expr.Unary | expr.Binary) and node.op.name in _SIGNS:
            operands = (node.operand,) if isinstance(node, expr.Unary) else (node.left, node.right)
            return cast(operate(_SIGNS[node.op.name], list(map(number, operands))), _type_of(node))
        raise CircuitError("a classical expression can hold only bits, numbers and variables")


def _type_of(node: Any) -> Type:
    if (kind := _KINDS.get(type(node.type).__name__)) is None:
        raise CircuitError("a length of time cannot be used as a number")
    return Type(kind, getattr(node.type, "width", None))
