"""Calls of a `def`, whose body is run anew each time."""

from collections.abc import Callable, Sequence

from edpc.circuits.errors import CircuitError
from edpc.circuits.readers.classical.flow import Flow
from edpc.circuits.readers.classical.memory import Memory
from edpc.circuits.readers.qasm.declarations import new_variable, register_size, value_for
from edpc.circuits.readers.qasm.expressions import Expression
from edpc.circuits.readers.qasm.places import Array, Value, Wires, assign, shape_of
from edpc.circuits.readers.qasm.statements import Declare, Statement, Subroutine
from edpc.circuits.readers.qasm.tokens import quoted
from edpc.circuits.readers.qasm.values import Scope

Run = Callable[[Sequence[Statement], Scope, str], None]  # statements, their scope, and the text that they stand in


class Subroutines:
    """A body sees its parameters and what is declared in `outermost`. Qubits and arrays are passed by reference."""

    def __init__(self, memory: Memory, flow: Flow, outermost: Scope, run: Run) -> None:
        self._memory, self._flow, self._outermost, self._run = memory, flow, outermost, run
        self.defined: dict[str, tuple[Subroutine, str]] = {}
        self._results: list[Value | None] = []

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

        self._results.append(result)
        try:
            self._flow.call(body)
        finally:
            self._results.pop()
        return result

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
