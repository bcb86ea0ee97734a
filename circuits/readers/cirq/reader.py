"""From a Cirq circuit to ours: its measurements, classical controls and repetitions."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import cirq
import numpy as np
import sympy

from edpc.circuits.circuit import Circuit, Construction
from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import NONE, Kind
from edpc.circuits.limits import CircuitLimits
from edpc.circuits.readers.cirq.gates import GateLowering
from edpc.circuits.readers.classical.operators import operate
from edpc.circuits.readers.classical.words import Number, as_predicate, from_bits
from edpc.circuits.readers.conditions import Predicate, every
from edpc.circuits.readers.definitions import Defined
from edpc.circuits.readers.draft import Draft
from edpc.circuits.readers.qasm.values import as_real, input_value
from edpc.circuits.rows import Rows, as_table, row
from edpc.circuits.synthesis.controls import flipped

_SIGNS = {
    sympy.Eq: "==", sympy.Ne: "!=", sympy.Lt: "<", sympy.Le: "<=", sympy.Gt: ">", sympy.Ge: ">=", sympy.And: "&&",
    sympy.Or: "||", sympy.Not: "!", sympy.Xor: "^", sympy.Add: "+", sympy.Mul: "*", sympy.Mod: "%",
}  # fmt: skip


def from_cirq(source: Any, limits: CircuitLimits, construction: Construction = Construction.SCRATCH) -> Circuit:
    """Each measurement key is a register, whose bit 0 is the first qubit measured. It keeps the latest outcome."""
    draft = Draft(limits, construction)
    values = {name: as_real(input_value(draft, name)) for name in sorted(cirq.parameter_names(source))}
    try:
        bound = cirq.resolve_parameters(source, values) if values else source
        rows = _Reader(draft, sorted(source.all_qubits())).rows(bound.all_operations(), 0)
    except RecursionError:
        raise CircuitError("the operations are too deeply nested to read; flatten them with cirq.decompose") from None
    except CircuitError:
        raise
    except (ValueError, TypeError) as error:
        raise CircuitError(f"Cirq cannot take this circuit apart: {' '.join(str(error).split())[:200]}") from None
    return draft.finish(rows, lambda: partial(from_cirq, source.freeze(), limits))


class _Reader:
    def __init__(self, draft: Draft, qubits: Sequence[Any]) -> None:
        self._draft, self._gates = draft, GateLowering(draft, qubits)
        self._registers: dict[str, range] = {}
        self._shared: dict[tuple[int, bool], tuple[Any, Defined]] = {}  # by id, which the circuit itself keeps in use

    def rows(self, operations: Iterable[Any], depth: int) -> Rows:
        self._draft.limits.check_nesting(depth)
        rows = bytearray()
        for operation in operations:
            self._draft.extend(rows, self._operation(operation.untagged, depth))
        return rows

    def _operation(self, operation: Any, depth: int) -> Rows:
        gate, qubits = operation.gate, self._gates.numbers(operation.qubits)
        if isinstance(operation, cirq.ClassicallyControlledOperation):
            test = every([self._test(each) for each in sorted(operation.classical_controls, key=str)])
            return self._draft.branch(test, self.rows([operation.without_classical_controls()], depth + 1))
        if isinstance(operation, cirq.CircuitOperation):
            return self._subcircuit(operation, depth + 1)
        if isinstance(gate, cirq.MeasurementGate):
            return self._measurement(gate, qubits)
        if isinstance(gate, cirq.ResetChannel):
            return row(Kind.RESET_Z, *qubits)
        if isinstance(gate, cirq.WaitGate):
            self._draft.notice("delays are left out")
            return b""
        if (rows := self._gates.direct(operation, (), depth)) is not None:
            return rows
        if (parts := self._gates.parts(operation)) is not None:
            return self.rows(parts, depth + 1)
        if not cirq.has_unitary(operation) and cirq.has_mixture(operation):
            self._draft.notice("noise is left out")
            return b""
        return self._gates.unitary(operation, (), depth)

    def _measurement(self, gate: Any, qubits: Sequence[int]) -> Rows:
        if gate.confusion_map:
            self._draft.notice("noise is left out")
        if gate.key not in self._registers:
            self._registers[gate.key] = self._draft.add_bits(len(qubits), gate.key, single=len(qubits) == 1)
        if len(bits := self._registers[gate.key]) != len(qubits):
            raise CircuitError(f"the key {gate.key!r} is measured from different numbers of qubits; use two keys")
        rows = b"".join(row(Kind.MEASURE_Z, qubit, arg=bit) for qubit, bit in zip(qubits, bits, strict=True))
        return flipped(qubits, [not flip for flip in gate.full_invert_mask()], rows)

    def _subcircuit(self, operation: Any, depth: int) -> Rows:
        count, until = operation.repetitions, operation._mapped_repeat_until
        if operation.use_repetition_ids and operation.repetition_ids and cirq.is_measurement(operation.circuit):
            self._draft.limits.check_gates(abs(count) * len(operation.circuit))  # each iteration has keys of its own
            return self.rows(operation.mapped_circuit().all_operations(), depth)
        once = operation.replace(
            repetitions=-1 if count < 0 else 1, repetition_ids=None, repeat_until=None, use_repetition_ids=False
        )
        body = self._once(once, depth, is_a_loop=abs(count) != 1)
        if until is None:
            return self._draft.repeated(body, abs(int(count)))
        again = self._draft.own_bits(1)
        asking = self._draft.assigned(again, [~self._test(until)])
        return self._draft.assigned(again, [Predicate.constant(1)]) + self._draft.repeated_while(
            Predicate.odd(*again), body + asking
        )

    def _once(self, operation: Any, depth: int, *, is_a_loop: bool) -> Rows:
        """A call, if the subcircuit is long, has no keys or parameters, and is not just a loop's body."""
        key, qubits = (id(operation.circuit), operation.repetitions < 0), self._gates.numbers(operation.qubits)
        if key not in self._shared:
            draft, circuit = self._draft, operation.circuit
            rows = self.rows(operation.mapped_circuit().all_operations(), depth)
            table = as_table(rows)
            has_bits = np.isin(table["kind"], (Kind.MEASURE_Z, Kind.MEASURE_X, Kind.IF)).any()
            borrows = not np.isin(table["qubits"][table["qubits"] > NONE], qubits).all()
            is_short = draft.definitions.size(rows).done < draft.shortest_shared
            is_open = cirq.is_parameterized(circuit) or cirq.control_keys(circuit)
            if is_a_loop or has_bits or borrows or is_short or is_open:
                return rows
            name = next((tag for tag in circuit.tags if isinstance(tag, str)), f"subcircuit{len(self._shared)}")
            self._shared[key] = circuit, draft.define(name, rows, qubits)
        return self._shared[key][1].on(qubits)

    def _test(self, condition: Any) -> Predicate:
        if isinstance(condition, cirq.SympyCondition):
            return as_predicate(self._value(condition.expr))
        if getattr(condition, "index", None) != -1:
            raise CircuitError("a classical control can test only the latest measurement of a key")
        value = from_bits(self._bits(condition.key)[::-1])
        if (mask := getattr(condition, "bitmask", None)) is not None:
            value = operate("&", (value, mask))
        sign = "==" if getattr(condition, "equal_target", False) else "!="
        return as_predicate(operate(sign, (value, getattr(condition, "target_value", 0))))

    def _value(self, node: Any) -> Number:
        """A key stands for its outcomes as a number, with the first qubit's as the highest digit."""
        if isinstance(node, sympy.Indexed) and node.indices[0] in range(len(bits := self._bits(node.base))):
            return from_bits([bits[int(node.indices[0])]])
        if isinstance(node, sympy.Symbol):
            return from_bits(self._bits(node)[::-1])
        if isinstance(node, sympy.Integer) or node in (sympy.true, sympy.false):
            return int(node) if node.is_Integer else bool(node)
        if (sign := _SIGNS.get(type(node))) is None:
            raise CircuitError(f"the condition {node} cannot be read; compare keys with whole numbers")
        values = list(map(self._value, node.args))
        total, *rest = list(map(as_predicate, values)) if sign == "^" else values
        for value in rest:
            total = operate(sign, (total, value))
        return total if rest else operate(sign, (total,))

    def _bits(self, key: Any) -> range:
        if str(key) not in self._registers:
            raise CircuitError(f"the key {str(key)!r} is tested before it is measured")
        return self._registers[str(key)]
