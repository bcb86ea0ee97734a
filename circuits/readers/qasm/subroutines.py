"""Calls of a `def`. Its body is run once for each set of classical arguments, or if it is short, for each call."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import NONE
from edpc.circuits.readers.classical.flow import Action, Flow
from edpc.circuits.readers.classical.memory import ALL, Held, Memory, Variable
from edpc.circuits.readers.definitions import Defined
from edpc.circuits.readers.qasm.declarations import new_variable, register_size, value_for
from edpc.circuits.readers.qasm.expressions import Expression
from edpc.circuits.readers.qasm.places import Array, Value, Wires, assign, leaves, shape_of
from edpc.circuits.readers.qasm.statements import Declare, Statement, Subroutine
from edpc.circuits.readers.qasm.tokens import quoted
from edpc.circuits.readers.qasm.values import Scope
from edpc.circuits.rows import as_table

Run = Callable[[Sequence[Statement], Scope, str], None]  # statements, their scope, and the text that they stand in


class _Shared(NamedTuple):
    """A body that serves every call at which the variables that it has `read` hold the same."""

    definition: Defined
    read: dict[Variable, Held]
    result: Variable | None
    qubits: list[int] | None  # if it names some besides its parameters, and so serves only calls on the same ones


class _Watched(dict[str, Value]):
    """Names whose values are noted in `seen` when they are looked up."""

    def __init__(self, names: dict[str, Value], seen: list[Value]) -> None:
        super().__init__(names)
        self._seen = seen

    def __getitem__(self, name: str) -> Value:
        self._seen.append(value := super().__getitem__(name))
        return value


class Subroutines:
    """A body sees its parameters and what is declared in `outermost`. Qubits and arrays are passed by reference."""

    def __init__(self, memory: Memory, flow: Flow, outermost: Scope, run: Run) -> None:
        self._memory, self._flow, self._outermost, self._run = memory, flow, outermost, run
        self.defined: dict[str, tuple[Subroutine, str]] = {}
        self._results: list[Value | None] = []
        self._shared: dict[tuple, _Shared | None] = {}  # None where the body is run for each call
        self._seen: list[Value] = []  # of the outermost scope, by the bodies that are being run to be shared
        self._sharing = 0

    def define(self, subroutine: Subroutine, text: str) -> None:
        if subroutine.name in self.defined:
            raise CircuitError(f"the subroutine {quoted(subroutine.name)} is defined twice; remove or rename one")
        self.defined[subroutine.name] = subroutine, text

    def call(self, name: str, arguments: Sequence[Expression | None], caller: Scope) -> Value | None:
        subroutine, text = self.defined[name]
        if len(arguments) != len(subroutine.parameters):
            raise CircuitError(f"{name} takes {len(subroutine.parameters)} arguments, not {len(arguments)}")
        scope = self._outermost.inner()
        for parameter, argument in zip(subroutine.parameters, arguments, strict=True):
            scope.declare(parameter.name, self._passed(parameter, argument, caller, scope))
        qubits = [qubit for each in scope.names.values() if isinstance(each, Wires) for qubit in each.numbers]
        self._memory.draft.check_distinct(name, qubits)
        result = subroutine.result and new_variable(Declare(0, subroutine.result, name), scope, self._memory)

        def body() -> None:
            self._run(subroutine.body, scope, text)
            if subroutine.result and self._flow.has_jumped.known is False:
                raise CircuitError(f"{name} ends without returning a value")

        def run() -> None:
            self._results.append(result)
            try:
                self._flow.call(body)
            finally:
                self._results.pop()

        key = _key(name, scope) if self._memory.draft.shares else None
        if key is None or self._shared.get(key, True) is None or isinstance(result, Array):
            self._watch(scope)
            run()
        else:
            self._share(key, run, scope, qubits, result)
        return result

    def _watch(self, scope: Scope) -> None:
        if self._sharing:
            scope.outer = self._outermost.inner(_Watched(self._outermost.names, self._seen))

    def _share(self, key: tuple, run: Action, scope: Scope, qubits: list[int], result: Variable | None) -> None:
        usable = (self._shared.get(each) for each in (key, (*key, *qubits)))
        found = next((each for each in usable if each and all(v.held == held for v, held in each.read.items())), None)
        if found := found or self._first_call(key, run, scope, qubits, result):
            for variable in found.read:
                variable.uses += 1
            if self._sharing:
                self._seen += [*found.read, *[Wires("qubit", ())] * (found.qubits is not None)]
            self._memory.emit(found.definition.on(qubits if found.qubits is None else found.qubits))
            if result and found.result:
                assign(self._memory, result, found.result)

    def _first_call(
        self, key: tuple, run: Action, scope: Scope, qubits: list[int], result: Variable | None
    ) -> _Shared | None:
        """None if the body cannot be shared, in which case it has been run as it stands."""
        memory, draft = self._memory, self._memory.draft
        start, bits = len(self._seen), draft.added_bits
        self._sharing += 1
        try:
            self._watch(scope)
            attempt = memory.attempt(run)
        finally:
            self._sharing -= 1
        seen = [leaf for each in self._seen[start:] for leaf in leaves(each)]
        del self._seen[start if self._sharing else 0 :]
        self._seen += {id(each): each for each in seen if self._sharing}.values()
        seen += [leaf for each in scope.names.values() if isinstance(each, Array) for leaf in leaves(each)]
        own = [result, *(each for each in scope.names.values() if isinstance(each, Variable))]
        if attempt.changes.keys() - set(own) or draft.definitions.size(attempt.rows).done < draft.shortest_shared:
            self._shared[key] = None
            memory.adopt(attempt)
            return None
        others = None
        if any(isinstance(each, Wires) and each.kind == "qubit" for each in seen) or "$0" in draft.qubit_names[:1]:
            touched = as_table(attempt.rows)["qubits"]
            others, key = np.unique(touched[touched > NONE]).tolist(), (*key, *qubits)
        definition = draft.define(key[0], attempt.rows, qubits if others is None else others)
        read = {each: each.held for each in seen if isinstance(each, Variable)}
        self._shared[key] = _Shared(definition, read, result and replace(result, held=attempt.leaves(result)), others)
        draft.has_shared_bits |= draft.added_bits > bits
        if result:
            result.bits = ()  # those stay the definition's
        return self._shared[key]

    def leave(self, value: Expression | None, scope: Scope) -> None:
        """A `return`."""
        if self._results:
            if ((result := self._results[-1]) is None) != (value is None):
                raise CircuitError("`return` gives a value if, and only if, its subroutine names a type after ->")
            if result is not None:
                assign(self._memory, result, value_for(result, value, scope))
        self._flow.jump("return")

    def _passed(self, parameter: Declare, argument: Expression | None, caller: Scope, scope: Scope) -> Value:
        kind, size, shape = parameter.type
        if kind == "qubit":
            wires, count = caller.wires(argument, "qubit"), register_size(parameter, scope)
            if len(wires.numbers) != count:
                raise CircuitError(f"{quoted(parameter.name)} takes {count:,} qubits, not {len(wires.numbers):,}")
            return wires._replace(single=size is None)
        if shape:
            found = shape_of(array := caller.value(argument))
            fits = (
                wanted is None or scope.whole(wanted) == length for wanted, length in zip(shape, found, strict=True)
            )
            if not isinstance(array, Array) or len(found) != len(shape) or not all(fits):
                raise CircuitError(f"{quoted(parameter.name)} takes an array of another shape")
            return array
        copy = new_variable(parameter, scope, self._memory)
        assign(self._memory, copy, value_for(copy, argument, caller))
        return copy


def _key(name: str, scope: Scope) -> tuple | None:
    """The subroutine and its classical arguments, or None if one of them depends on measured bits."""
    held = [each.held for each in scope.names.values() if isinstance(each, Variable)]
    if any(each.mask != ALL or not isinstance(each.pattern, int | float) for each in held):
        return None
    arrays = ((shape_of(each), *leaves(each)) for each in scope.names.values() if isinstance(each, Array))
    return name, tuple(held), tuple(arrays)
