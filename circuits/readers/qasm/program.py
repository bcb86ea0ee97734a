"""What statements do: each one declares something, or gives gates."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import Kind
from edpc.circuits.readers.conditions import Predicate
from edpc.circuits.readers.draft import Draft, round_count
from edpc.circuits.readers.nesting import UNNAMED_BIT
from edpc.circuits.readers.qasm.expressions import Expression
from edpc.circuits.readers.qasm.library import Library
from edpc.circuits.readers.qasm.statements import (
    Assign,
    Call,
    Declare,
    Define,
    For,
    If,
    Measure,
    Remark,
    Statement,
    While,
)
from edpc.circuits.readers.qasm.tokens import line_at, quoted
from edpc.circuits.readers.qasm.values import Scope, Value, Wires, as_predicate
from edpc.circuits.rows import Rows, length, row


@contextmanager
def located(text: str, offset: int) -> Iterator[None]:
    """Give the line at `offset` to an error that has none."""
    try:
        yield
    except CircuitError as error:
        error.line = error.line or line_at(text, offset)
        raise
    except RecursionError:
        raise CircuitError(
            "this is too long or too deeply nested to read; split it up", line_at(text, offset)
        ) from None


class Program:
    """Runs statements, which stand in `text`."""

    def __init__(self, draft: Draft, version: int) -> None:
        self.draft = draft
        self.scope = Scope(version)
        self.library = Library(draft, self.scope)
        self.text = ""
        self._physical = 0
        self._times = 1  # how often the loops that are being sized will run the present statement

    def run(self, statements: Sequence[Statement], scope: Scope) -> Rows:
        rows = bytearray()
        for statement in statements:
            with located(self.text, statement.at):
                self.draft.extend(rows, self._run(statement, scope))
                self.draft.limits.check_gates(length(rows) * self._times)
        return rows

    def qubits(self, operand: Expression, scope: Scope) -> Wires:
        """The qubits that `operand` names. The physical qubits `$0`, `$1` and so on need no declaration."""
        if not (isinstance(operand, str) and operand.startswith("$")):
            return scope.wires(operand, "qubit")
        number, names = int(operand[1:20]), self.draft.qubit_names
        self.draft.limits.check_qubits(number + 1)
        self._check_unmixed(len(names) == self._physical)
        names += [f"${each}" for each in range(len(names), number + 1)]
        self._physical = len(names)
        return Wires("qubit", [number], single=True)

    def _run(self, statement: Statement, scope: Scope) -> Rows:
        match statement:
            case Call():
                return self._call(statement, scope)
            case Measure():
                return self._measure(statement, scope)
            case If(_, test, then, otherwise):
                return self._if(scope.value(test), then, otherwise, scope)
            case While(_, test, body):
                return self.draft.repeated_while(as_predicate(scope.value(test)), self.run(body, scope.inner()))
            case Assign(_, target, value):
                return self._assign(scope.wires(target, "bit"), scope.value(value))
            case For():
                return self._loop(statement, scope)
            case Remark():
                self.draft.notice("pragmas and annotations are left out")
                return b""
            case Declare(kind=kind) if kind not in ("qubit", "bit"):
                scope.declare(statement.name, _constant(statement, scope))
                return b""
            case Declare() if scope is self.scope:
                return self._register(statement)
            case Define() if scope is self.scope:
                self._define(statement)
                return b""
        raise CircuitError("registers, gates and includes must be declared outside every block")

    def _call(self, call: Call, scope: Scope) -> Rows:
        keyword = self._keyword(call)
        operands = [self.qubits(operand, scope) for operand in call.operands]
        if keyword == "reset":
            if call.angles or not operands:
                raise CircuitError("reset takes qubits and no parameters")
            return b"".join(row(Kind.RESET_Z, qubit) for wires in operands for qubit in wires.numbers)
        if keyword:
            return b""
        use = self.library.use(self.library.find(call.name), call, scope)
        sizes = {len(wires.numbers) for wires in operands if not wires.single} or {1}
        if len(sizes) > 1:
            raise CircuitError(f"{call.name} is given registers of different sizes; they must match")
        (count,) = sizes
        self.draft.limits.check_gates(use.size * count * self._times)
        rows = bytearray()
        for at in range(count):
            qubits = [wires.numbers[0 if wires.single else at] for wires in operands]
            self.draft.check_distinct(call.name, qubits)
            self.draft.extend(rows, self.library.lower(use, qubits))
        return rows

    def _keyword(self, call: Call) -> str | None:
        """Which of `reset`, `barrier` and `delay` this is, if it is no gate."""
        keyword = call.name.lower()
        if keyword not in ("reset", "barrier", "delay") or call.name in self.library.defined:
            return None
        if call.modifiers:
            raise CircuitError(f"{call.name} is no gate, so it takes no modifier")
        if keyword == "delay":
            self.draft.notice("delays are left out")
        return keyword

    def _measure(self, measure: Measure, scope: Scope) -> Rows:
        qubits = self.qubits(measure.qubits, scope).numbers
        bits = [UNNAMED_BIT] * len(qubits) if measure.bits is None else scope.wires(measure.bits, "bit").numbers
        if len(bits) != len(qubits):
            raise CircuitError(f"measure needs as many bits as qubits, but has {len(bits):,} for {len(qubits):,}")
        return b"".join(row(Kind.MEASURE_Z, qubit, arg=bit) for qubit, bit in zip(qubits, bits, strict=True))

    def _assign(self, bits: Wires, value: Value) -> Rows:
        if isinstance(value, int):
            values = [Predicate.constant(value >> at & 1) for at in range(len(bits.numbers))]
        else:
            values = list(map(Predicate.odd, value.numbers)) if isinstance(value, Wires) else [as_predicate(value)]
        if len(values) != len(bits.numbers):
            raise CircuitError("the value must have as many bits as its target")
        return self.draft.assigned(bits.numbers, values)

    def _if(self, test: Value, then: list[Statement], otherwise: list[Statement], scope: Scope) -> Rows:
        if isinstance(test, int | float):
            return self.run(then if test else otherwise, scope.inner())
        return self.draft.branch(as_predicate(test), self.run(then, scope.inner()), self.run(otherwise, scope.inner()))

    def _loop(self, loop: For, scope: Scope) -> Rows:
        """The middle round goes first, so that a loop is refused at once if that many such rounds are too many."""
        values = scope.members(loop.over)
        if not (count := round_count(values)):
            return b""

        def one_round(number: int, times: int) -> Rows:
            self.draft.limits.check_gates(times)
            self._times = times
            return self.run(loop.body, scope.inner({loop.variable: values[number]} if loop.variable else {}))

        outer_times, middle = self._times, (count - 1) // 2
        typical, rows = one_round(middle, outer_times * (count if loop.variable else 1)), bytearray()
        for number in range(count if loop.variable else 0):
            self.draft.extend(rows, typical if number == middle else one_round(number, 1))
        self._times = outer_times
        return rows if loop.variable else self.draft.repeated(typical, count)

    def _register(self, declare: Declare) -> Rows:
        scope, single = self.scope, declare.size is None
        size = 1 if single else scope.whole(declare.size)
        if size < 0:
            raise CircuitError(f"the size of {quoted(declare.name)} is negative")
        if declare.kind == "bit":
            numbers = self.draft.add_bits(size, declare.name)
            if single and len(self.draft.bit_names) == self.draft.bits:
                self.draft.bit_names[-1] = declare.name
        else:
            self._check_unmixed(not self._physical)
            numbers = self.draft.add_qubits(declare.name, size)
            if single:
                self.draft.qubit_names[-1] = declare.name
        scope.declare(declare.name, Wires(declare.kind, numbers, single))
        if isinstance(declare.value, Measure):
            return self._measure(declare.value, scope)
        if declare.value is not None and scope.value(declare.value) != 0:
            return self._assign(scope.wires(declare.name, "bit"), scope.value(declare.value))
        return b""

    def _define(self, definition: Define) -> None:
        body = []
        for statement in definition.body or ():
            with located(self.text, statement.at):
                if not isinstance(statement, Call) or (keyword := self._keyword(statement)) == "reset":
                    raise CircuitError("a gate's definition can hold only gates; is its closing } missing?")
                if not keyword:
                    body.append(self.library.step(statement, definition))
        self.library.define(definition, body)

    @staticmethod
    def _check_unmixed(unmixed: bool) -> None:
        if not unmixed:
            raise CircuitError("physical qubits such as $0 cannot be mixed with declared ones; use one kind")


def _constant(declare: Declare, scope: Scope) -> Value:
    value = declare.value
    assert not isinstance(value, Measure)
    if declare.kind == "let":
        wires = scope.value(value)
        if not isinstance(wires, Wires):
            raise CircuitError("`let` names qubits or bits; declare a number with `const`")
        return wires
    if declare.kind == "float":
        return scope.real(value)
    width = None if declare.size is None else min(max(scope.whole(declare.size), 1), 512)
    if declare.kind == "angle":
        angle = scope.real(value) % math.tau
        step = math.tau / 2**width if width and width < 53 else None  # the type holds whole steps of a turn
        return round(angle / step) * step % math.tau if step else angle
    number = scope.whole(value)
    if declare.kind == "bool":
        return int(number != 0)
    signed = declare.kind == "int"
    if (number < 0 and not signed) or (width and max(number, ~number).bit_length() + signed > width):
        raise CircuitError(f"the value of {quoted(declare.name)} does not fit its type; widen the type")
    return number
