"""What statements do: each one declares something, changes a variable, or gives gates."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from edpc.circuits.errors import CircuitError, LimitError
from edpc.circuits.gates import Kind
from edpc.circuits.readers.classical.flow import Action, Flow
from edpc.circuits.readers.classical.memory import Memory, Variable
from edpc.circuits.readers.classical.words import as_predicate, from_bits
from edpc.circuits.readers.draft import Draft
from edpc.circuits.readers.nesting import UNNAMED_BIT
from edpc.circuits.readers.qasm.calls import Calls
from edpc.circuits.readers.qasm.declarations import declared, register_size, value_for
from edpc.circuits.readers.qasm.expansion import Expander
from edpc.circuits.readers.qasm.expressions import Expression, Node, walk
from edpc.circuits.readers.qasm.library import Library
from edpc.circuits.readers.qasm.loops import ForLoops
from edpc.circuits.readers.qasm.places import Value, Wires, assign, bits_to_measure
from edpc.circuits.readers.qasm.statements import (
    Assign,
    Call,
    Declare,
    Define,
    For,
    If,
    Jump,
    Measure,
    Remark,
    Statement,
    Subroutine,
    Switch,
    TypeName,
    Unitary,
    While,
)
from edpc.circuits.readers.qasm.subroutines import Subroutines
from edpc.circuits.readers.qasm.tokens import line_at
from edpc.circuits.readers.qasm.values import Scope
from edpc.circuits.rows import length, row

_MIXED = "physical qubits such as $0 cannot be mixed with declared ones; use one kind"


@contextmanager
def located(text: str, offset: int) -> Iterator[None]:
    """Give the line at `offset` to an error that has none."""
    try:
        yield
    except CircuitError as error:
        error.line = error.line or line_at(text, offset)
        raise
    except RecursionError:
        raise LimitError("this is too long or too deeply nested to read; split it up", line_at(text, offset)) from None


class QasmProgram:
    """Runs statements, which stand in `text`. Their rows gather in `memory`."""

    def __init__(self, draft: Draft, version: int) -> None:
        self.draft, self.memory = draft, Memory(draft)
        self.scope = Scope(version, self)
        self.library = Library(self.scope.without_effects())
        self.expander = Expander(draft, self.library)
        self._calls = Calls(draft, self.library, self.expander)
        self.text = ""
        self._flow = Flow(self.memory)
        self._subroutines = Subroutines(self.memory, self._flow, self.scope, self._body)
        self._loops = ForLoops(self.memory, self._flow, self.run)
        self._physical = 0

    def run(self, statements: Sequence[Statement], scope: Scope, text: str | None = None) -> None:
        outer_text, self.text = self.text, text or self.text
        try:
            self._flow.sequence(partial(self._located, statement, scope) for statement in statements)
        finally:
            self.text = outer_text

    def qubits(self, operand: Expression, scope: Scope) -> Wires:
        """The qubits that `operand` names. The physical qubits `$0`, `$1` and so on need no declaration."""
        if not (isinstance(operand, str) and operand.startswith("$")):
            return scope.wires(operand, "qubit")
        number, names = int(operand[1:20]), self.draft.qubit_names
        self.draft.limits.check_qubits(number + 1)
        if len(names) != self._physical:
            raise CircuitError(_MIXED)
        names += [f"${each}" for each in range(len(names), number + 1)]
        self._physical = len(names)
        return Wires("qubit", [number], single=True)

    def is_subroutine(self, name: str) -> bool:
        return name in self._subroutines.defined

    def has_effects(self, expression: Expression | None) -> bool:
        """Whether it measures, or calls a subroutine."""
        signs = (part.operator for part in walk(expression) if isinstance(part, Node))
        return any(sign == "measure" or self.is_subroutine(sign[:-1]) for sign in signs)

    def called(self, name: str, arguments: Sequence[Expression | None], scope: Scope) -> Value:
        if (result := self._subroutines.call(name, arguments, scope)) is None:
            raise CircuitError(f"{name} returns no value")
        return result

    def measured(self, qubits: Expression, scope: Scope) -> Value:
        numbers = self.qubits(qubits, scope).numbers
        self._measure(numbers, bits := self.draft.own_bits(len(numbers)))
        return from_bits(bits) if bits else 0

    def _located(self, statement: Statement, scope: Scope) -> None:
        try:
            self._run(statement, scope)
            self.draft.limits.check_gates(length(self.memory.rows) * self._loops.times)
        except (CircuitError, RecursionError):
            with located(self.text, statement.at):
                raise

    def _run(self, statement: Statement, scope: Scope) -> None:
        memory, flow = self.memory, self._flow
        match statement:
            case Call(_, name, angles, operands, ()) if self.is_subroutine(name):
                self._subroutines.call(name, [*angles, *operands], scope)
            case Call():
                wires = [self.qubits(operand, scope) for operand in statement.operands]
                memory.emit(self._calls.rows(statement, wires, scope, self._loops.times))
            case Measure(_, qubits, target):
                numbers = self.qubits(qubits, scope).numbers
                self._measure(numbers, None if target is None else bits_to_measure(memory, scope.value(target)))
            case Assign(_, target, value, None):
                assign(memory, place := scope.value(target), value_for(place, value, scope))
            case Assign(_, target, value, str(sign)):
                self._update(scope.value(target), sign, value, scope)
            case If():
                self._if(statement, scope)
            case Switch(_, subject, cases, default):
                blocks = [(list(map(scope.whole, labels)), self._block(body, scope)) for labels, body in cases]
                flow.switch(scope.number(subject), blocks, None if default is None else self._block(default, scope))
            case While():
                self._while(statement, scope)
            case For():
                self._loops.run(statement, scope)
            case Jump(_, "return", value):
                self._subroutines.leave(value, scope)
            case Jump(_, "break" | "continue" as keyword):
                flow.jump(keyword)
            case Unitary(_, matrix, operands):
                numbers = [qubit for operand in operands for qubit in self.qubits(operand, scope).numbers]
                memory.emit(self._calls.unitary(matrix, numbers))
            case Remark(_, notice):
                self.draft.notice(notice)
            case Declare(type=TypeName(kind)) if kind != "qubit":
                self._declare(statement, scope)
            case _ if scope is not self.scope:
                raise CircuitError("qubits, gates, subroutines, includes and `end` must stand outside every block")
            case Declare(_, TypeName(_, size), name):
                if self._physical:
                    raise CircuitError(_MIXED)
                numbers = self.draft.add_qubits(name, register_size(statement, scope), single=size is None)
                scope.declare(name, Wires("qubit", numbers, size is None))
            case Define():
                self._define(statement)
            case Subroutine():
                self._subroutines.define(statement, self.text)

    def _block(self, statements: Sequence[Statement], scope: Scope) -> Action:
        return lambda: self.run(statements, scope.inner())

    def _update(self, place: Value, sign: str, value: Expression, scope: Scope) -> None:
        """An assignment such as `+=`, whose target has been worked out once."""
        counter = place if isinstance(place, Variable) and sign in ("+", "-") else None
        uses = counter.uses if counter else 0
        result = value_for(place, Node(sign, ("", value)), scope.inner({"": place}))
        only_counts = counter and counter.uses == uses + 1 and isinstance(result, int | float)
        assign(self.memory, place, result)
        if counter and only_counts:
            counter.uses = uses

    def _measure(self, qubits: Sequence[int], bits: Sequence[int] | None) -> None:
        bits = [UNNAMED_BIT] * len(qubits) if bits is None else bits
        if len(bits) != len(qubits):
            raise CircuitError(f"measure needs as many bits as qubits, but has {len(bits):,} for {len(qubits):,}")
        self.memory.emit(b"".join(row(Kind.MEASURE_Z, qubit, arg=bit) for qubit, bit in zip(qubits, bits, strict=True)))

    def _declare(self, declare: Declare, scope: Scope) -> None:
        value = declare.value
        if isinstance(value, Node) and value.operator == "measure" and declare.type.kind == "bit":
            qubits = self.qubits(value.operands[0] or "", scope).numbers
            found = declared(declare._replace(value=None), scope, self.memory)
            self._measure(qubits, bits_to_measure(self.memory, found))
        else:
            found = declared(declare, scope, self.memory)
        scope.declare(declare.name, found)

    def _if(self, branch: If, scope: Scope) -> None:
        test = as_predicate(number := scope.number(branch.test))
        is_vain = not isinstance(number, int | float) and test.known is not None
        if is_vain and (branch.otherwise if test.known else branch.then):
            self.draft.notice("gates under a condition that can never hold are left out")
        self._flow.branch(test, self._block(branch.then, scope), self._block(branch.otherwise, scope))

    def _while(self, loop: While, scope: Scope) -> None:
        at, test, body = loop
        if self.has_effects(test):  # asking is part of each iteration
            test, body = True, [If(at, test, body, [Jump(at, "break")])]
        self._flow.repeat_while(lambda: as_predicate(scope.number(test)), self._block(body, scope))

    def _body(self, statements: Sequence[Statement], scope: Scope, text: str) -> None:
        """That of a subroutine, which is stored once however often it is called."""
        with self._loops.repeating(1 if self.draft.shares else self._loops.times):
            self.run(statements, scope, text)

    def _define(self, definition: Define) -> None:
        body = []
        for statement in definition.body or ():
            with located(self.text, statement.at):
                if not isinstance(statement, Call) or (keyword := self._calls.keyword(statement)) == "reset":
                    raise CircuitError("a gate's definition can hold only gates; is its closing } missing?")
                if not keyword:
                    body.append(self.library.step(statement, definition))
        self.library.define(definition, body)
