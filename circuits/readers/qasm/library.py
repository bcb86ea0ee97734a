"""The gates that a program can call: the standard ones and its own, with modifiers."""

from __future__ import annotations

import difflib
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import Kind
from edpc.circuits.readers.draft import Draft
from edpc.circuits.readers.qasm.expressions import Expression, Node
from edpc.circuits.readers.qasm.statements import Call, Define
from edpc.circuits.readers.qasm.tokens import quoted
from edpc.circuits.readers.qasm.values import Scope, Value, spelled
from edpc.circuits.rows import Rows, inverted, relabeled, row
from edpc.circuits.synthesis.standard_gates import CONTROLLED, STANDARD_GATES

_REMEMBERED_BYTES = 1 << 25  # of expansions, which are all forgotten when there are more
_ENTRY_BYTES = 400


@dataclass(frozen=True, eq=False)
class NamedGate:
    """A standard gate with `controls` more controls, or one whose `body` the program gives.

    `size` counts at least one for each gate that it expands to, and is known before anything is expanded.
    """

    name: str
    angles: int
    qubits: int
    size: int = 1
    controls: int = 0
    depth: int = 0
    parameters: Sequence[str] = ()
    body: Sequence[tuple[NamedGate, Call, Sequence[int]]] | None = None


class Use(NamedTuple):
    """A gate with the values of its angles and modifiers. The `powers` stand outermost first; an inverse is -1."""

    gate: NamedGate
    angles: tuple[float, ...]
    control_values: tuple[int, ...] = ()
    powers: tuple[float, ...] = ()

    @property
    def size(self) -> int:
        return self.gate.size * math.prod(max(1, abs(int(power))) for power in self.powers if power.is_integer())


_ALIASES = {
    "U": "u", "CX": "cx", "cnot": "cx", "toffoli": "ccx", "fredkin": "cswap", "i": "id", "phase": "p", "cphase": "cp",
    "gphase": "global_phase", "c3sqrtx": "c3sx", "rc3x": "rcccx",
}  # fmt: skip
_STANDARD = {name: NamedGate(name, gate.angles, gate.qubits, gate.size) for name, gate in STANDARD_GATES.items()}
_STANDARD |= {alias: _STANDARD[name] for alias, name in _ALIASES.items()}
_STANDARD |= {f"c{controls}x": NamedGate("x", 0, controls + 1, controls=controls) for controls in (3, 4)}
_STANDARD["u0"] = NamedGate("id", 1, 1)  # an idle time


class Library:
    """The program's own definition of a name wins over the standard one, from where it stands onwards."""

    def __init__(self, draft: Draft, constants: Scope) -> None:
        self._draft, self._constants = draft, constants
        self.defined: dict[str, NamedGate] = {}
        self._opaque: set[str] = set()
        self._expansions: dict[tuple, Rows] = {}
        self._expansion_bytes = 0

    def exactly(self, name: str) -> NamedGate | None:
        return self.defined.get(name) or _STANDARD.get(name)

    def find(self, name: str) -> NamedGate:
        if gate := self.exactly(name) or self.exactly(spelled(name, self.defined) or name.lower()):
            return gate
        if name in self._opaque:
            raise CircuitError(f"the gate {quoted(name)} is opaque, so what it does is unknown; define it with `gate`")
        close = difflib.get_close_matches(name[:100], [*self.defined, *_STANDARD], 1, 0.75)
        advice = f"did you mean {quoted(close[0])}?" if close else "define it with `gate` before it is used"
        raise CircuitError(f"there is no gate {quoted(name)}; {advice}")

    def step(self, call: Call, definition: Define) -> tuple[NamedGate, Call, Sequence[int]]:
        """One call in the body of a definition, with the places of its qubits among the definition's."""
        gate, places = self.find(call.name), []
        for operand in call.operands:
            name = isinstance(operand, str) and (
                operand if operand in definition.qubits else spelled(operand, definition.qubits)
            )
            if not name:
                raise CircuitError(f"the gate {definition.name} can act only on its own {', '.join(definition.qubits)}")
            if definition.qubits.index(name) in places:
                raise CircuitError(f"{call.name} is given {name} twice; its qubits must differ")
            places.append(definition.qubits.index(name))
        _check_counts(call, gate, None if call.modifiers else 0)
        scope = self._constants.inner(dict.fromkeys(definition.angles, 0))
        for angle in call.angles:
            _check_names(angle, scope)
        return gate, call, places

    def define(self, definition: Define, body: Sequence[tuple[NamedGate, Call, Sequence[int]]]) -> None:
        name, names = definition.name, definition.angles + definition.qubits
        if name in self.defined:
            raise CircuitError(f"the gate {quoted(name)} is defined twice; remove or rename one")
        if len(set(names)) < len(names):
            raise CircuitError(f"two parameters or qubits of the gate {quoted(name)} have the same name")
        if definition.body is None:
            self._opaque.add(name)
            return
        self.defined[name] = NamedGate(
            name,
            len(definition.angles),
            len(definition.qubits),
            size=max(1, sum(self._least_size(gate, call, definition) for gate, call, _ in body)),
            depth=1 + max((gate.depth for gate, _, _ in body), default=0),
            parameters=definition.angles,
            body=body,
        )

    def use(self, gate: NamedGate, call: Call, scope: Scope) -> Use:
        controls: list[int] = []
        powers = []
        for modifier, arguments in call.modifiers:
            if len(arguments) not in {"inv": (0,), "pow": (1,)}.get(modifier, (0, 1)):
                raise CircuitError(f"the modifier {modifier} cannot take {_counted(len(arguments), 'argument')}")
            if modifier in ("inv", "pow"):
                powers.append(scope.real(arguments[0], fractions=True) if arguments else -1.0)
                continue
            count = scope.whole(arguments[0]) if arguments else 1
            if not 0 < count <= len(call.operands):
                raise CircuitError(f"{modifier} needs 1 or more controls, and a qubit for each")
            controls += [int(modifier == "ctrl")] * count
        _check_counts(call, gate, len(controls))
        return Use(gate, tuple(scope.real(angle) for angle in call.angles), tuple(controls), tuple(powers))

    def lower(self, use: Use, qubits: Sequence[int]) -> Rows:
        """The gates of `use` on `qubits`, controls first."""
        gate = use.gate
        is_plain = gate.body is None and not (use.control_values or use.powers or gate.controls)
        if is_plain and (lower := STANDARD_GATES[gate.name].lower):
            return lower(*use.angles, *qubits)
        self._draft.limits.check_gates(use.size)
        self._draft.limits.check_nesting(gate.depth)
        flips = b"".join(row(Kind.X, qubits[at]) for at, value in enumerate(use.control_values) if not value)
        return flips + relabeled(self._expansion(gate, use.angles, use.powers, len(use.control_values)), qubits) + flips

    def _least_size(self, gate: NamedGate, call: Call, definition: Define) -> int:
        """The size of one call in a definition. Its powers count if they do not depend on the parameters."""
        if call.modifiers:
            unknown = self._constants.inner(dict.fromkeys(definition.angles, math.nan))
            with suppress(CircuitError):
                return self.use(gate, call._replace(angles=(0,) * gate.angles), unknown).size
        return gate.size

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
            once = self._expansion(gate, angles, powers[1:], controls)
            return self._draft.repeated(inverted(once) if powers[0] < 0 else once, abs(int(powers[0])))
        if gate.body is not None and not powers:
            values: dict[str, Value] = dict(zip(gate.parameters, angles, strict=True))
            scope, rows = self._constants.inner(values), bytearray()
            for inner, call, places in gate.body:
                use = self.use(inner, call, scope)
                use = use._replace(control_values=(1,) * controls + use.control_values)
                self._draft.extend(rows, self.lower(use, [*range(controls), *(controls + at for at in places)]))
            return rows
        name, qubits = gate.name, range(gate.qubits + controls)
        if gate.body is None:
            angles, controls = angles[: STANDARD_GATES[name].angles], controls + gate.controls
            while controls and not powers and name in CONTROLLED:
                name, controls = CONTROLLED[name], controls - 1
            if not controls and not powers and (lower := STANDARD_GATES[name].lower):
                return lower(*angles, *qubits)
        from edpc.circuits.synthesis import qiskit_gates

        if gate.body is None:
            base = qiskit_gates.standard(name, angles)
        else:
            base = qiskit_gates.from_controlled(partial(self._expansion, gate, angles, (), 1), gate.qubits)
        return qiskit_gates.modified(base, powers, controls, self._draft)


def _check_counts(call: Call, gate: NamedGate, controls: int | None) -> None:
    if len(call.angles) != gate.angles:
        raise CircuitError(f"{call.name} takes {_counted(gate.angles, 'parameter')}, not {len(call.angles)}")
    if controls is not None and len(call.operands) != gate.qubits + controls:
        name = f"{call.name} with {_counted(controls, 'control')}" if controls else call.name
        raise CircuitError(f"{name} takes {_counted(gate.qubits + controls, 'qubit')}, not {len(call.operands)}")


def _check_names(expression: Expression | None, scope: Scope) -> None:
    if isinstance(expression, str):
        scope.named(expression)
    elif isinstance(expression, Node):
        for operand in expression.operands:
            _check_names(operand, scope)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + "s" * (count != 1)
