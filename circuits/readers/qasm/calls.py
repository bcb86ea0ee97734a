"""Statements that apply a gate, reset qubits, or only concern timing."""

import math
import re
from collections.abc import Sequence

from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import Kind
from edpc.circuits.readers.classical.words import Word
from edpc.circuits.readers.draft import Draft
from edpc.circuits.readers.qasm.expansion import Expander
from edpc.circuits.readers.qasm.library import Library, Use
from edpc.circuits.readers.qasm.parser import DELAYS_LEFT_OUT
from edpc.circuits.readers.qasm.places import Wires
from edpc.circuits.readers.qasm.statements import Call
from edpc.circuits.readers.qasm.values import Scope, as_real
from edpc.circuits.rows import Rows, relabeled, row


class Calls:
    """Gives the rows of each such statement."""

    def __init__(self, draft: Draft, library: Library, expander: Expander) -> None:
        self._draft, self._library, self._expander = draft, library, expander

    def keyword(self, call: Call) -> str | None:
        """Which of `reset`, `barrier`, `delay` and `nop` this is, if it is no gate."""
        keyword = call.name.lower()
        if keyword not in ("reset", "barrier", "delay", "nop") or call.name in self._library.defined:
            return None
        if call.modifiers:
            raise CircuitError(f"{call.name} is no gate, so it takes no modifier")
        if keyword == "delay":
            self._draft.notice(DELAYS_LEFT_OUT)
        return keyword

    def rows(self, call: Call, operands: Sequence[Wires], scope: Scope, times: int) -> Rows:
        """The rows of a call that will be made so many `times`."""
        if (keyword := self.keyword(call)) == "reset":
            if call.angles or not operands:
                raise CircuitError("reset takes qubits and no parameters")
            return b"".join(row(Kind.RESET_Z, qubit) for wires in operands for qubit in wires.numbers)
        if keyword:
            return b""
        gate, angles = self._library.find(call.name), [scope.angle(angle) for angle in call.angles]
        if gate.name == "global_phase" and gate.body is None and not call.modifiers:
            call, operands = call._replace(operands=[]), ()  # it may name the qubits whose phase it is
        elif gate.phase and any(modifier.endswith("ctrl") for modifier, _ in call.modifiers):
            self._draft.notice(f"{call.name} under a control has OpenQASM 3's phase, which is not Qiskit's or Braket's")
        measured = angles[0] if len(angles) == 1 and isinstance(angles[0], Word) and angles[0].kind == "angle" else None
        use = self._library.use(gate, call, scope, [0.0] if measured else list(map(as_real, angles)))

        def applied(use: Use) -> Rows:
            return self._broadcast(call.name, use, operands, times)

        if not measured:
            return applied(use)
        if not gate.is_rotation or not all(isinstance(power, int) for power in use.powers):
            raise CircuitError("only a standard rotation such as `p` or `rz` can turn by an angle that was measured")
        steps = [(digit, math.tau / 2 ** (len(measured.digits) - at)) for at, digit in enumerate(measured.digits)]
        return b"".join(
            self._draft.branch(digit, applied(use._replace(angles=(step,))))
            for digit, step in steps
            if digit.known is not False
        )

    def unitary(self, matrix: str, qubits: Sequence[int]) -> Rows:
        """The gate with a matrix in Braket's notation, whose first qubit is the highest."""
        from qiskit.circuit.library import UnitaryGate

        from edpc.circuits.readers.qiskit.gates import modified

        self._draft.check_distinct("this unitary", qubits)
        lines = re.findall(r"\[([^][]*)\]", "".join(matrix.split()).replace("im", "j"))
        try:
            gate = UnitaryGate([list(map(complex, line.split(","))) for line in lines], num_qubits=len(qubits))
        except ValueError:
            gate = None
        if gate is None or not qubits or len(gate.to_matrix()) != 2 ** len(qubits):
            raise CircuitError("this is no unitary matrix for these qubits")
        return relabeled(modified(gate, (), 0, self._draft), qubits[::-1])

    def _broadcast(self, name: str, use: Use, operands: Sequence[Wires], times: int) -> Rows:
        sizes = {len(wires.numbers) for wires in operands if not wires.single} or {1}
        if len(sizes) > 1:
            raise CircuitError(f"{name} is given registers of different sizes; they must match")
        (count,) = sizes
        self._draft.limits.check_gates(self._expander.stored_size(use.gate) * count * times)
        rows = bytearray()
        for at in range(count):
            qubits = [wires.numbers[0 if wires.single else at] for wires in operands]
            self._draft.check_distinct(name, qubits)
            self._draft.extend(rows, self._expander.lower(use, qubits))
        return rows
