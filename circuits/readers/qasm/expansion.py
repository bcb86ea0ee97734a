"""From a gate with its modifiers to rows."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial

from edpc.circuits.circuit import Construction
from edpc.circuits.readers.draft import Draft
from edpc.circuits.readers.qasm.library import Library, NamedGate, Use
from edpc.circuits.rows import Rows, inverted, length, relabeled
from edpc.circuits.synthesis.controls import flipped
from edpc.circuits.synthesis.recognition import MOST_GATES, MOST_QUBITS, cheapest_form, has_angles
from edpc.circuits.synthesis.standard_gates import CONTROLLED, STANDARD_GATES

_REMEMBERED_BYTES = 1 << 25  # of expansions, which are all forgotten when there are more
_ENTRY_BYTES = 400


class Expander:
    """With `for_matrices` the rows have no scratch qubit and no loop, so that they can be multiplied out."""

    def __init__(self, draft: Draft, library: Library, *, for_matrices: bool = False) -> None:
        self._draft, self._library, self._for_matrices = draft, library, for_matrices
        self._is_plain = for_matrices or draft.controls.construction == Construction.PLAIN
        self._expansions: dict[tuple, Rows] = {}
        self._expansion_bytes = 0

    def lower(self, use: Use, qubits: Sequence[int]) -> Rows:
        """The gates of `use` on `qubits`, controls first."""
        gate, values = use.gate, use.control_values
        is_simple = gate.body is None and not (values or use.powers or gate.controls)
        if is_simple and (lower := STANDARD_GATES[gate.name].lower):
            return self._draft.controls.standard(lower, use.angles, qubits)
        self._draft.limits.check_gates(use.size)
        self._draft.limits.check_nesting(gate.depth)
        rows = relabeled(self._expansion(gate, use.angles, use.powers, len(values)), qubits)
        return flipped(qubits[: len(values)], values, rows)

    @cached_property
    def _spelled_out(self) -> Expander:
        return self if self._for_matrices else Expander(self._draft, self._library, for_matrices=True)

    def _expansion(self, gate: NamedGate, angles: tuple[float, ...], powers: tuple[float, ...], controls: int) -> Rows:
        key = gate, angles, powers, controls
        if key not in self._expansions:
            rows = self._expand(*key)
            if self._expansion_bytes > _REMEMBERED_BYTES:
                self._expansions, self._expansion_bytes = {}, 0
            self._expansions[key] = rows
            self._expansion_bytes += len(rows) + _ENTRY_BYTES
        return self._expansions[key]

    def _expand(self, gate: NamedGate, angles: tuple[float, ...], powers: tuple[float, ...], controls: int) -> Rows:
        """The gates on qubits 0, 1, 2 and so on. Controls are handed down to the standard gates, phases included."""
        if powers and powers[0].is_integer():
            once, times = self._expansion(gate, angles, powers[1:], controls), abs(int(powers[0]))
            once = inverted(once) if powers[0] < 0 else once
            if not self._for_matrices:
                return self._draft.repeated(once, times)
            self._draft.limits.check_gates(length(once) * times)
            return once * times if once else once
        if gate.body is not None and not powers:
            return self._defined(gate, angles, controls)
        name, qubits = gate.name, range(gate.qubits + controls)
        if gate.body is None:
            angles, controls = angles[: STANDARD_GATES[name].angles], controls + gate.controls
            while controls and not powers and name in CONTROLLED:
                name, controls = CONTROLLED[name], controls - 1
            if not controls and not powers and (lower := STANDARD_GATES[name].lower):
                return lower(*angles, *qubits)
        from edpc.circuits.readers.qasm import qiskit_gates

        if gate.body is None:
            base = qiskit_gates.standard(name, angles, gate.phase(*angles) if gate.phase else 0.0)
        else:
            base = qiskit_gates.from_controlled(partial(self._spelled_out._expansion, gate, angles, (), 1), gate.qubits)
        return qiskit_gates.modified(base, powers, controls, self._draft, is_plain=self._is_plain)

    def _defined(self, gate: NamedGate, angles: tuple[float, ...], controls: int) -> Rows:
        def body(deciding: Sequence[int]) -> Rows:
            rows = bytearray()
            for use, places in self._library.body(gate, angles):
                use = use._replace(control_values=(1,) * len(deciding) + use.control_values)
                self._draft.extend(rows, self.lower(use, [*deciding, *(controls + at for at in places)]))
            return rows

        builder, count = self._draft.controls, controls + gate.qubits
        if self._is_plain:
            return body(range(controls))
        rows = (
            builder.joined(range(controls), body)
            if controls > 1 and len(gate.body or ()) > 1
            else body(range(controls))
        )
        plain = partial(self._spelled_out._expansion, gate, angles, (), controls)
        if count > MOST_QUBITS and gate.name.startswith("mcx") and not controls and has_angles(rows):
            from edpc.circuits.readers.qasm import qiskit_gates

            return qiskit_gates.many_x_if_the_same(plain(), count, self._draft) or rows
        return cheapest_form(rows, count, plain, builder) if gate.size <= MOST_GATES else rows
