"""From a gate with its modifiers to rows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property, partial

import numpy as np

from edpc.circuits.circuit import Construction
from edpc.circuits.errors import CircuitError
from edpc.circuits.readers.draft import Draft
from edpc.circuits.readers.powers import MOST_QUBITS_IN_A_MATRIX, matrix_power, multiple, whole_power
from edpc.circuits.readers.qasm.library import Library, NamedGate, Use
from edpc.circuits.rows import Rows, length, relabeled
from edpc.circuits.synthesis.controls import flipped
from edpc.circuits.synthesis.matrices import Matrix, evolved
from edpc.circuits.synthesis.recognition import MOST_GATES, MOST_QUBITS, cheapest_form, has_angles
from edpc.circuits.synthesis.standard_gates import CONTROLLED, STANDARD_GATES

_REMEMBERED_BYTES = 1 << 25  # of expansions, which are all forgotten when there are more
_ENTRY_BYTES = 400
_MOST_WITH_ANGLES = 500

Step = tuple[Use, Sequence[int]]  # of a definition, with the places of its qubits


class Expander:
    """With `for_matrices` the rows have no clean ancilla and no loop, so that they can be multiplied out."""

    def __init__(self, draft: Draft, library: Library, *, for_matrices: bool = False) -> None:
        self._draft, self._library, self._for_matrices = draft, library, for_matrices
        self._is_plain = for_matrices or draft.controls.construction == Construction.PLAIN
        self._expansions: dict[tuple, Rows] = {}
        self._expansion_bytes = 0
        self._outermost_size = self._with_angles = 0  # of the gate being expanded, and its distinct uses of others

    def lower(self, use: Use, qubits: Sequence[int]) -> Rows:
        """The gates of `use` on `qubits`, controls first."""
        gate, values = use.gate, use.control_values
        is_simple = gate.body is None and not (values or use.powers or gate.controls)
        if is_simple and (lower := STANDARD_GATES[gate.name].lower):
            return self._draft.controls.standard(lower, use.angles, qubits)
        self._draft.limits.check_gates(self.stored_size(gate))
        self._draft.limits.check_nesting(gate.depth)
        outer = self._outermost_size
        self._outermost_size, self._with_angles = outer or gate.size, self._with_angles * bool(outer)
        try:
            rows = relabeled(self._expansion(gate, use.angles, use.powers, len(values)), qubits)
        finally:
            self._outermost_size = outer
        return flipped(qubits[: len(values)], values, rows)

    def stored_size(self, gate: NamedGate) -> int:
        """At least how many rows a use of it takes."""
        return 1 if self._is_shared(gate) else gate.size

    def _is_shared(self, gate: NamedGate) -> bool:
        """Whether its rows are a call."""
        may_share = self._draft.shares and not self._for_matrices and self._library.defined.get(gate.name) is gate
        return may_share and gate.size >= self._draft.shortest_shared

    @cached_property
    def _spelled_out(self) -> Expander:
        return self if self._for_matrices else Expander(self._draft, self._library, for_matrices=True)

    def _expansion(self, gate: NamedGate, angles: tuple[float, ...], powers: tuple[float, ...], controls: int) -> Rows:
        key = gate, angles, powers, controls
        if key not in self._expansions:
            self._with_angles += bool(angles and gate.body is not None)
            if self._with_angles > _MOST_WITH_ANGLES:  # too many differ for calls to help
                self._draft.limits.check_gates(self._outermost_size)
            rows = self._expand(*key)
            if not powers and self._is_shared(gate):
                qubits = range(controls + gate.qubits)
                rows = self._draft.define("ctrl_" * bool(controls) + gate.name, rows, qubits).on(qubits)
            if self._expansion_bytes > _REMEMBERED_BYTES:
                self._expansions, self._expansion_bytes = {}, 0
            self._expansions[key] = rows
            self._expansion_bytes += len(rows) + _ENTRY_BYTES
        return self._expansions[key]

    def _expand(self, gate: NamedGate, angles: tuple[float, ...], powers: tuple[float, ...], controls: int) -> Rows:
        """The gates on qubits 0, 1, 2 and so on. Controls are handed down to the standard gates, phases included."""
        folds = powers not in ((), (-1,)) and self._draft.controls.construction != Construction.PLAIN
        self._draft.controls.is_used |= folds
        if folds and gate.is_rotation and isinstance(times := powers[-1], int) and abs(times) > 1:
            angle = 2 * multiple(angles[0] / 2, abs(times))  # a rotation's phase repeats after two turns
            return self._expansion(gate, (angle if times > 0 else -angle,), powers[:-1], controls)
        if folds and gate.body and (steps := self._steps_that_take(powers, gate, angles)):
            return self._sequence(steps, range(controls), controls)
        if powers and isinstance(powers[0], int):
            is_small = 0 < gate.qubits <= MOST_QUBITS_IN_A_MATRIX and gate.size <= MOST_GATES
            once = self._expansion(gate, angles, powers[1:], controls)
            return whole_power(
                self._draft.definitions.inlined(once) if abs(powers[0]) > 1 else once,
                powers[0],
                self._draft,
                partial(self._matrix, gate, angles, powers[1:]) if is_small else None,
                partial(self._of_matrix, controls=controls),
                self._copies if self._for_matrices else None,
            )
        if gate.body is not None and powers:
            return self._of_matrix(matrix_power(self._matrix(gate, angles, ()), powers[::-1]), controls)
        if gate.body is not None:
            return self._defined(gate, angles, controls)
        name, qubits = gate.name, range(gate.qubits + controls)
        angles, controls = angles[: STANDARD_GATES[name].angles], controls + gate.controls
        while controls and not powers and name in CONTROLLED:
            name, controls = CONTROLLED[name], controls - 1
        if not controls and not powers and (lower := STANDARD_GATES[name].lower):
            return lower(*angles, *qubits)
        from edpc.circuits.readers.qiskit.gates import modified, named

        base = named(name, angles, gate.phase(*angles) if gate.phase else 0.0)
        return modified(base, powers, controls, self._draft, self._is_plain)

    def _steps_that_take(self, powers: tuple[float, ...], gate: NamedGate, angles: tuple[float, ...]) -> list[Step]:
        """Each step of a definition to `powers`, if that is the power of the whole. Otherwise none."""
        qubits = [place for _, _, places in gate.body or () for place in places]
        is_whole = all(isinstance(power, int) for power in powers)
        if len(gate.body or ()) > 1 and not (is_whole and len(set(qubits)) == len(qubits)):
            return []
        return [(use._replace(powers=powers + use.powers), places) for use, places in self._library.body(gate, angles)]

    def _matrix(self, gate: NamedGate, angles: tuple[float, ...], powers: tuple[float, ...]) -> Matrix:
        """With its global phase. Rows lack that phase, but those of the gate with a control first hold it."""
        if not 0 < gate.qubits <= MOST_QUBITS_IN_A_MATRIX:
            raise CircuitError(f"a fractional power needs a gate on 1 to {MOST_QUBITS_IN_A_MATRIX} qubits")
        rows = self._spelled_out._expansion(gate, angles, powers, 1)
        matrix = evolved(rows, np.eye(2 << gate.qubits, dtype=complex))
        return matrix[1::2, 1::2] / matrix[0, 0]

    def _of_matrix(self, matrix: Matrix, controls: int) -> Rows:
        if len(matrix) == 2 and not self._is_plain:
            return self._draft.controls.one_qubit(matrix, range(controls), controls)
        from edpc.circuits.readers.qiskit.gates import modified

        return modified(matrix, (), controls, self._draft, self._is_plain)

    def _copies(self, rows: Rows, count: int) -> Rows:
        self._draft.limits.check_gates(length(rows) * count)
        return rows * count if rows else rows

    def _sequence(self, steps: Iterable[Step], deciding: Sequence[int], first: int) -> Rows:
        """The steps under the controls `deciding`, with their qubits numbered from `first`."""
        rows = bytearray()
        for use, places in steps:
            use = use._replace(control_values=(1,) * len(deciding) + use.control_values)
            self._draft.extend(rows, self.lower(use, [*deciding, *(first + at for at in places)]))
        return rows

    def _defined(self, gate: NamedGate, angles: tuple[float, ...], controls: int) -> Rows:
        def body(deciding: Sequence[int]) -> Rows:
            return self._sequence(self._library.body(gate, angles), deciding, controls)

        builder, count = self._draft.controls, controls + gate.qubits
        if self._is_plain:
            return body(range(controls))
        rows = (
            builder.joined(range(controls), body)
            if controls > 1 and len(gate.body or ()) > 1
            else body(range(controls))
        )
        plain = partial(self._spelled_out._expansion, gate, angles, (), controls)
        if (
            count > MOST_QUBITS
            and gate.name.startswith("mcx")
            and not controls
            and has_angles(self._draft.definitions.inlined(rows))
        ):
            from edpc.circuits.readers.qiskit.gates import many_x_if_the_same

            return many_x_if_the_same(plain(), count, self._draft) or rows
        if gate.size > MOST_GATES:
            return rows
        cheapest = cheapest_form(inlined := self._draft.definitions.inlined(rows), count, plain, builder)
        return rows if cheapest is inlined else cheapest
