"""The gates that a program can call: the standard ones and its own, with modifiers."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from edpc.circuits.errors import CircuitError
from edpc.circuits.limits import CircuitLimits
from edpc.circuits.readers.classical.memory import Variable
from edpc.circuits.readers.qasm import dialects
from edpc.circuits.readers.qasm.expressions import Expression, walk
from edpc.circuits.readers.qasm.parser import Parser
from edpc.circuits.readers.qasm.places import leaves
from edpc.circuits.readers.qasm.statements import Call, Define
from edpc.circuits.readers.qasm.tokens import Tokens, quoted
from edpc.circuits.readers.qasm.values import Scope, spelled
from edpc.circuits.synthesis.standard_gates import STANDARD_GATES


@dataclass(frozen=True, eq=False)
class NamedGate:
    """A standard gate with `controls` more controls, or one whose `body` the program gives.

    `size` counts at least one for each gate that it expands to, and is known before anything is expanded.
    `phase` gives, from the angles, the global phase by which it differs from Qiskit's gate.
    """

    name: str
    angles: int
    qubits: int
    size: int = 1
    controls: int = 0
    depth: int = 0
    parameters: Sequence[str] = ()
    body: Sequence[tuple[NamedGate, Call, Sequence[int]]] | None = None
    phase: Callable[..., float] | None = None

    @property
    def is_rotation(self) -> bool:
        """Whether it has one angle, and turning by a sum of angles is turning by each of them."""
        return self.body is None and self.name in _ROTATIONS


class Use(NamedTuple):
    """A gate with the values of its angles and modifiers. The `powers` stand outermost first; an inverse is -1.

    A whole power is an `int`.
    """

    gate: NamedGate
    angles: tuple[float, ...]
    control_values: tuple[int, ...] = ()
    powers: tuple[float, ...] = ()


_ROTATIONS = {"p", "u1", "rx", "ry", "rz", "cp", "cu1", "crx", "cry", "crz", "rxx", "ryy", "rzz", "rzx", "global_phase"}
_STANDARD = {name: NamedGate(name, gate.angles, gate.qubits, gate.size) for name, gate in STANDARD_GATES.items()}
_STANDARD |= {alias: _STANDARD[name] for alias, name in dialects.ALIASES.items()}
_STANDARD |= {f"c{controls}x": NamedGate("x", 0, controls + 1, controls=controls) for controls in (3, 4)}
_STANDARD["u0"] = NamedGate("id", 1, 1)  # an idle time
_STANDARD_OF_VERSION_3 = _STANDARD | {
    "U": replace(_STANDARD["u"], phase=lambda theta, phi, lam: theta / 2),
    "u3": replace(_STANDARD["u3"], phase=lambda theta, phi, lam: -(phi + lam) / 2),
    "u2": replace(_STANDARD["u2"], phase=lambda phi, lam: -(phi + lam) / 2),
}


class Library:
    """The program's own definition of a name wins over the standard one, from where it stands onwards."""

    def __init__(self, constants: Scope) -> None:
        self._constants = constants
        self._standard = dict(_STANDARD_OF_VERSION_3 if constants.version == 3 else _STANDARD)
        self.defined: dict[str, NamedGate] = {}
        self._opaque: set[str] = set()

    def exactly(self, name: str) -> NamedGate | None:
        if name in dialects.DEFINITIONS and name not in self._standard:
            self._standard[name] = self._of_a_dialect(name)
        return self.defined.get(name) or self._standard.get(name)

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
        for expression in (*call.angles, *(each for _, arguments in call.modifiers for each in arguments)):
            _fix_variables(expression, scope, definition.name)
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
            size=max(1, sum(gate.size for gate, _, _ in body)),
            depth=1 + max((gate.depth for gate, _, _ in body), default=0),
            parameters=definition.angles,
            body=body,
        )

    def use(self, gate: NamedGate, call: Call, scope: Scope, angles: Sequence[float]) -> Use:
        controls: list[int] = []
        powers = []
        for modifier, arguments in call.modifiers:
            if len(arguments) not in {"inv": (0,), "pow": (1,)}.get(modifier, (0, 1)):
                raise CircuitError(f"the modifier {modifier} cannot take {_counted(len(arguments), 'argument')}")
            if modifier in ("inv", "pow"):
                powers.append(scope.exponent(arguments[0]) if arguments else -1)
                continue
            count = scope.whole(arguments[0]) if arguments else 1
            if not 0 < count <= len(call.operands):
                raise CircuitError(f"{modifier} needs 1 or more controls, and a qubit for each")
            controls += [int(modifier == "ctrl")] * count
        _check_counts(call, gate, len(controls))
        return Use(gate, tuple(angles), tuple(controls), tuple(powers))

    def body(self, gate: NamedGate, angles: Sequence[float]) -> Iterator[tuple[Use, Sequence[int]]]:
        """Each step of a defined gate, with the places of its qubits."""
        scope = self._constants.inner(dict(zip(gate.parameters, angles, strict=True)))
        for inner, call, places in gate.body or ():
            yield self.use(inner, call, scope, list(map(scope.real, call.angles))), places

    def _of_a_dialect(self, name: str) -> NamedGate:
        """It is defined apart, where none of the program's own names can change it."""
        apart = Library(Scope(3))
        text = f"gate {name} {dialects.DEFINITIONS[name]}"
        (definition,) = Parser(Tokens(text, 3, CircuitLimits()), ()).statement()
        assert isinstance(definition, Define) and definition.body
        apart.define(definition, [apart.step(call, definition) for call in definition.body if isinstance(call, Call)])
        return apart.defined[name]


def _check_counts(call: Call, gate: NamedGate, controls: int | None) -> None:
    if len(call.angles) != gate.angles:
        raise CircuitError(f"{call.name} takes {_counted(gate.angles, 'parameter')}, not {len(call.angles)}")
    if controls is not None and len(call.operands) != gate.qubits + controls:
        name = f"{call.name} with {_counted(controls, 'control')}" if controls else call.name
        raise CircuitError(f"{name} takes {_counted(gate.qubits + controls, 'qubit')}, not {len(call.operands)}")


def _fix_variables(expression: Expression, scope: Scope, gate: str) -> None:
    """A gate means the same wherever it is used, so the variables that it names may no longer change."""
    for name in walk(expression):
        for each in leaves(scope.named(name)) if isinstance(name, str) else ():
            if isinstance(each, Variable):
                each.fixed = each.fixed or f"the gate {gate} uses it"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + "s" * (count != 1)
