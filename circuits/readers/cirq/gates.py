"""From Cirq's operations to rows, with Qualtran's `And`."""

import math
from collections.abc import Sequence
from typing import Any

import cirq
import numpy as np

from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import Kind
from edpc.circuits.readers.draft import Draft
from edpc.circuits.rows import AND, AND_DAG, Rows, relabeled, row
from edpc.circuits.synthesis.angles import eighths, rx, ry, rz
from edpc.circuits.synthesis.controls import flipped
from edpc.circuits.synthesis.standard_gates import controlled_phase

_ROTATIONS = ((cirq.XPowGate, rx), (cirq.YPowGate, ry), (cirq.ZPowGate, rz))
_MOST_QUBITS_IN_A_MATRIX = 6


class GateLowering:
    """Qubits are numbered in Cirq's order. Those that a decomposition asks for come after them."""

    def __init__(self, draft: Draft, qubits: Sequence[Any]) -> None:
        self._draft, self._builder = draft, draft.controls
        self._numbers: dict[Any, int] = {}
        self._context = cirq.DecompositionContext(cirq.GreedyQubitManager("ancilla", maximize_reuse=True))
        self.numbers(qubits)

    def numbers(self, qubits: Sequence[Any]) -> list[int]:
        for qubit in qubits:
            if qubit not in self._numbers:
                if qubit.dimension != 2:
                    raise CircuitError(f"{qubit} is no qubit: it has {qubit.dimension} levels")
                self._numbers[qubit] = self._draft.add_qubits(str(qubit), 1, single=True)[0]
        return [self._numbers[qubit] for qubit in qubits]

    def parts(self, operation: Any) -> list[Any] | None:
        """One step of its decomposition, if it has one."""
        parts = cirq.decompose_once(operation, None, context=self._context)
        added = {qubit for part in parts or () for qubit in part.qubits} - set(operation.qubits)
        if fresh := sorted(qubit for qubit in added if qubit not in self._numbers):
            self._draft.notice("a decomposition adds qubits after the circuit's own, which must start in |0>")
            self.numbers(fresh)
        return parts

    def direct(self, operation: Any, controls: Sequence[int], depth: int) -> Rows | None:
        """The rows of an operation that need not be taken apart first."""
        gate, qubits = operation.gate, self.numbers(operation.qubits)
        if (conjunction := _as_and(gate)) is not None:
            return self._and(conjunction, qubits, controls)
        if isinstance(gate, cirq.ControlledGate) and len(cases := list(gate.control_values.expand())) <= 64:
            own = qubits[: gate.num_controls()]
            inner = self.unitary(gate.sub_gate.on(*operation.qubits[len(own) :]), [*controls, *own], depth + 1)
            return b"".join(flipped(own, values, inner) for values in cases)
        if isinstance(gate, cirq.EigenGate) and not controls:
            for kind, rotation in _ROTATIONS:
                if isinstance(gate, kind):
                    return rotation(math.pi * gate.exponent, *qubits)
            if isinstance(gate, cirq.CZPowGate) and eighths(math.pi * gate.exponent) != 4:
                return controlled_phase(math.pi * gate.exponent, *qubits)
        if isinstance(gate, cirq.CXPowGate | cirq.CCXPowGate | cirq.CZPowGate | cirq.CCZPowGate):
            angle, every = math.pi * gate.exponent, [*controls, *qubits]
            shift = self._builder.phase(angle * gate.global_shift, controls) if controls else b""
            if isinstance(gate, cirq.CZPowGate | cirq.CCZPowGate):
                return shift + self._builder.phase(angle, every)
            if eighths(angle) == 4:
                return shift + self._builder.flip(every[:-1], every[-1])
            return shift + row(Kind.H, every[-1]) + self._builder.phase(angle, every) + row(Kind.H, every[-1])
        if isinstance(gate, cirq.SwapPowGate) and gate == cirq.SWAP:
            cnot = row(Kind.CNOT, *qubits[::-1])
            return cnot + self._builder.flip([*controls, qubits[0]], qubits[1]) + cnot
        if len(qubits) <= 1 and gate is not None and (matrix := cirq.unitary(operation, None)) is not None:
            if qubits:
                return self._builder.one_qubit(matrix, controls, *qubits)
            return self._builder.phase(float(np.angle(matrix[0, 0])), controls)
        return self._from_matrix(operation, controls) if isinstance(gate, cirq.MatrixGate) else None

    def unitary(self, operation: Any, controls: Sequence[int], depth: int) -> Rows:
        self._draft.limits.check_nesting(depth)
        operation = operation.untagged
        if (rows := self.direct(operation, controls, depth)) is not None:
            return rows
        if (parts := self.parts(operation)) is None:
            return self._from_matrix(operation, controls)

        def each_part(controls: Sequence[int]) -> Rows:
            rows = bytearray(self._builder.phase(_phase_left_out(operation, parts), controls) if controls else b"")
            for part in parts:
                self._draft.extend(rows, self.unitary(part, controls, depth + 1))
            return rows

        return self._builder.joined(controls, each_part) if len(controls) > 1 else each_part(controls)

    def _and(self, gate: Any, qubits: Sequence[int], controls: Sequence[int]) -> Rows:
        if controls:  # which make it a plain Toffoli, on a target that is known
            rows = self._builder.flip([*controls, *qubits[:2]], qubits[2])
        else:
            rows = row(AND_DAG if gate.uncompute else AND, *qubits)
        return flipped(qubits[:2], (gate.cv1, gate.cv2), rows)

    def _from_matrix(self, operation: Any, controls: Sequence[int]) -> Rows:
        from edpc.circuits.readers.qiskit.gates import modified

        qubits = self.numbers(operation.qubits)
        if len(qubits) > _MOST_QUBITS_IN_A_MATRIX or not cirq.has_unitary(operation):
            name = " ".join(str(operation).split())[:60]
            raise CircuitError(f"{name} has neither a decomposition nor a small unitary; give it one or remove it")
        rows = modified(cirq.unitary(operation), (), len(controls), self._draft)
        return relabeled(rows, [*controls, *qubits[::-1]])


def _as_and(gate: Any) -> Any:
    bloq = getattr(gate, "bloq", gate)
    is_and = type(bloq).__name__ == "And" and type(bloq).__module__.startswith("qualtran.")
    return bloq if is_and else None


def _phase_left_out(operation: Any, parts: Sequence[Any]) -> float:
    """Cirq's decompositions may drop a global phase, which a control would show."""
    whole = cirq.Circuit(parts)
    is_small = len(operation.qubits) <= _MOST_QUBITS_IN_A_MATRIX and whole.all_qubits() <= set(operation.qubits)
    if not (is_small and cirq.has_unitary(operation) and cirq.has_unitary(whole)):
        return 0.0
    return float(np.angle(np.vdot(whole.unitary(operation.qubits, operation.qubits), cirq.unitary(operation))))
