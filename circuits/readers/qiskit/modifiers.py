"""Qiskit's gates under controls and to powers, taken down to gates on one qubit so that exact ones stay exact."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, Barrier, ControlledGate, ControlModifier, Delay, Gate
from qiskit.circuit.library import GlobalPhaseGate, MultiplierGate, UnitaryGate
from qiskit.quantum_info import Operator

from edpc.circuits.errors import CircuitError
from edpc.circuits.readers.draft import Draft
from edpc.circuits.readers.powers import MOST_QUBITS_IN_A_MATRIX, matrix_power, whole_power
from edpc.circuits.rows import Rows, inverted
from edpc.circuits.synthesis.arithmetic import multiply
from edpc.circuits.synthesis.controls import flipped


def raised(gate: Any, powers: Sequence[float]) -> Gate:
    """`gate` to each of `powers` in turn, by the principal branch. Qiskit's own `power` scales the written angle."""
    if gate.num_qubits > 2 * MOST_QUBITS_IN_A_MATRIX:
        raise CircuitError(f"a fractional power needs a gate on at most {2 * MOST_QUBITS_IN_A_MATRIX} qubits")
    matrix = matrix_power(Operator(gate).data, powers)
    return UnitaryGate(matrix) if gate.num_qubits else GlobalPhaseGate(float(np.angle(matrix[0, 0])))


def is_simply_controlled(gate: Any) -> bool:
    """Whether its base gate says all: some have ancillas or several targets, and `cu` has an angle of its own."""
    if not isinstance(gate, ControlledGate) or (base := gate.base_gate) is None:
        return False
    has_own_angle = base.name == "u" and len(gate.params) > 3
    return gate.num_qubits == gate.num_ctrl_qubits + base.num_qubits and not has_own_angle


class Modifiers:
    """`plainly` lowers a gate that has no modifier, and `definition` gives its circuit."""

    def __init__(
        self, draft: Draft, plainly: Callable[[Any, Sequence[int]], Rows], definition: Callable[[Any], QuantumCircuit]
    ) -> None:
        self._draft, self._builder, self._plainly, self._definition = draft, draft.controls, plainly, definition

    def builds(self, gate: Any) -> bool:
        """Whether `rows` has a way of its own for this gate."""
        return isinstance(gate, AnnotatedOperation | MultiplierGate) or is_simply_controlled(gate)

    def rows(
        self, gate: Any, qubits: Sequence[int], controls: Sequence[int] = (), powers: Sequence[float] = ()
    ) -> Rows:
        """`gate` to each of `powers` in turn, under `controls`."""
        builder, builder.is_used = self._builder, True
        if isinstance(gate, AnnotatedOperation) or is_simply_controlled(gate):
            base, values, inner = _unwrapped(gate)
            own, rest = qubits[: len(values)], qubits[len(values) :]
            return flipped(own, values, self.rows(base, rest, [*controls, *own], [*inner, *powers]))
        if powers and powers[-1] % 1 == 0:
            is_small = 0 < len(qubits) <= MOST_QUBITS_IN_A_MATRIX and isinstance(gate, Gate)
            return whole_power(
                self.rows(gate, qubits, controls, powers[:-1]),
                int(powers[-1]),
                self._draft,
                (lambda: matrix_power(Operator(gate).data, powers[:-1])) if is_small else None,
                lambda matrix: self.rows(UnitaryGate(matrix), qubits, controls),
            )
        if powers:
            return self._root(gate, qubits, controls, powers)
        if isinstance(gate, MultiplierGate):
            size = gate.num_state_qubits
            return multiply(qubits[:size], qubits[size : 2 * size], qubits[2 * size :], controls, builder)
        if isinstance(gate, Barrier | Delay):
            return b""
        if isinstance(gate, GlobalPhaseGate):
            return builder.phase(float(gate.params[0]), controls)
        if not controls:
            return self._plainly(gate, qubits)
        if len(qubits) == 1 and hasattr(gate, "__array__"):
            return builder.one_qubit(np.array(gate, complex), controls, qubits[0])
        return self._defined(gate, qubits, controls)

    def _defined(self, gate: Any, qubits: Sequence[int], controls: Sequence[int]) -> Rows:
        """Gates at the ends that undo each other need no control."""
        definition = self._definition(gate)
        outer, inner = self._peeled(definition, qubits)

        def controlled(controls: Sequence[int]) -> Rows:
            rows = bytearray(self._builder.phase(float(definition.global_phase), controls))
            for step, operands in inner:
                self._draft.extend(rows, self.rows(step, operands, controls))
            return rows

        is_one_gate = len(inner) == 1 and not definition.global_phase
        return (
            outer
            + (controlled(controls) if is_one_gate else self._builder.joined(controls, controlled))
            + inverted(outer)
        )

    def _root(self, gate: Any, qubits: Sequence[int], controls: Sequence[int], powers: Sequence[float]) -> Rows:
        if len(qubits) > 1 and not isinstance(gate, UnitaryGate):
            definition = self._definition(gate)
            outer, inner = self._peeled(definition, qubits)
            if len(inner) == 1 and not definition.global_phase:
                return outer + self.rows(*inner[0], controls, powers) + inverted(outer)
        return self.rows(raised(gate, powers), qubits, controls)

    def _peeled(self, definition: QuantumCircuit, qubits: Sequence[int]) -> tuple[Rows, list[tuple[Any, list[int]]]]:
        """The rows of the longest beginning that the end undoes, and the gates between the two."""
        numbers = dict(zip(definition.qubits, qubits, strict=True))
        data, outer, pairs = definition.data, bytearray(), 0
        steps = [(each.operation, [numbers[qubit] for qubit in each.qubits]) for each in data]
        if any(each.clbits or each.name == "reset" for each in data):
            raise CircuitError("only gates can be controlled or raised to a power, not measurements or resets")
        while 2 * pairs + 1 < len(steps) and data[pairs].is_standard_gate() and data[-1 - pairs].is_standard_gate():
            (first, operands), (last, others) = steps[pairs], steps[-1 - pairs]
            undone = first.inverse()
            if (undone.name, undone.params, operands) != (last.name, last.params, others):
                break
            outer += self._plainly(first, operands)
            pairs += 1
        return outer, steps[pairs : len(steps) - pairs]


def _unwrapped(gate: Any) -> tuple[Any, list[int], list[float]]:
    """The base gate, the value that each control acts on, and the powers, innermost first."""
    is_annotated = isinstance(gate, AnnotatedOperation)
    values: list[int] = []
    powers = []
    for modifier in gate.modifiers if is_annotated else [gate]:
        if isinstance(modifier, ControlModifier | ControlledGate):
            values[:0] = [modifier.ctrl_state >> at & 1 for at in range(modifier.num_ctrl_qubits)]
        else:
            powers.append(getattr(modifier, "power", -1))
    return gate.base_op if is_annotated else gate.base_gate, values, powers
