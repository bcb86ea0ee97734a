"""Names, and what expressions stand for."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol

from edpc.circuits.errors import CircuitError
from edpc.circuits.readers.classical.memory import Memory, Variable
from edpc.circuits.readers.classical.operators import REAL_FUNCTIONS, operate, whole_quotient
from edpc.circuits.readers.classical.words import (
    Number,
    Type,
    Unknown,
    Word,
    as_predicate,
    as_word,
    cast,
    type_of,
    whole_if_exact,
)
from edpc.circuits.readers.conditions import MOST_BITS, Predicate, exclusive_or
from edpc.circuits.readers.draft import Draft
from edpc.circuits.readers.qasm.dialects import REGISTERS
from edpc.circuits.readers.qasm.expressions import Expression, Node, walk, whole_expression
from edpc.circuits.readers.qasm.places import Array, Digits, Value, Wires, as_number, shape_of, some_digits
from edpc.circuits.readers.qasm.tokens import Tokens, quoted

_CONSTANTS = {
    "pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e, "ℇ": math.e, "true": True,
    "false": False,
}  # fmt: skip
_CASTS = ("bit(", "bool(", "int(", "uint(", "float(", "angle(")
_ONE_BIT = (Type("bit", 1), Type("bool", 1), Type("bool"))
Divide = Callable[..., Any]


class Effects(Protocol):
    """The parts of an expression that do something."""

    memory: Memory

    def is_subroutine(self, name: str) -> bool: ...
    def has_effects(self, expression: Expression | None) -> bool: ...
    def called(self, name: str, arguments: Sequence[Expression | None], scope: Scope) -> Value: ...
    def measured(self, qubits: Expression, scope: Scope) -> Value: ...
    def qubits(self, operand: Expression, scope: Scope) -> Wires: ...


def spelled(name: str, known: Iterable[str]) -> str | None:
    """The one of `known` that differs from `name` only in letter case, if there is just one."""
    matches = [each for each in known if each.lower() == name.lower()]
    return matches[0] if len(matches) == 1 else None


class Scope:
    """The names that a block declares, inside those of the blocks around it. Without `effects` it only calculates."""

    def __init__(
        self,
        version: int,
        effects: Effects | None = None,
        outer: Scope | None = None,
        names: dict[str, Value] | None = None,
    ) -> None:
        self.version, self._effects, self.outer, self.names = version, effects, outer, names or {}

    def inner(self, names: dict[str, Value] | None = None) -> Scope:
        return Scope(self.version, self._effects, self, names)

    def without_effects(self) -> Scope:
        return Scope(self.version, None, self)

    def declare(self, name: str, value: Value) -> None:
        if name in self.names:
            raise CircuitError(f"{quoted(name)} is declared twice; rename one")
        self.names[name] = value

    def number(self, expression: Expression | None, divide: Divide = whole_quotient) -> Number:
        value = self.value(expression, divide)
        return value if isinstance(value, int) else as_number(value)

    def angle(self, expression: Expression | None) -> Number:
        """A number that stands where a real one is meant."""
        return self.number(expression, operator.truediv if self.version == 2 else exact_quotient)

    def real(self, expression: Expression | None) -> float:
        return as_real(self.angle(expression))

    def exponent(self, expression: Expression) -> int | float:
        """The argument of `pow`, exact if it is whole. A literal over a number, as in 1/2, is a fraction."""
        numerators = [part.operands[0] for part in walk(expression) if isinstance(part, Node) and part.operator == "/"]
        is_fraction = not any(isinstance(part, str) for numerator in numerators for part in walk(numerator))
        number = self.number(expression, operator.truediv if is_fraction or self.version == 2 else self._truncated)
        return int(number) if isinstance(number, int) else whole_if_exact(as_real(number))

    def whole(self, expression: Expression | None) -> int:
        value = self.value(expression)
        if (number := value if isinstance(value, int) else _known(value, "a whole number")) % 1:
            raise CircuitError(f"a whole number is needed here, not {number}")
        return int(number)

    def type(self, kind: str, size: Expression | None) -> Type:
        width = None if size is None else self.whole(size)
        if width is not None and not 0 < width <= MOST_BITS:
            raise CircuitError(f"the width of this {kind} must be from 1 to {MOST_BITS:,}")
        return Type(kind, width)

    def wires(self, expression: Expression | None, kind: str) -> Wires:
        value = self.value(expression)
        if not isinstance(value, Wires) or value.kind != kind:
            raise CircuitError(f"{quoted(_name_in(expression))} is not a {kind} or a register of {kind}s")
        return value

    def members(self, over: Expression) -> Sequence[Value]:
        """The values of a range, both ends included, or of a set, an array or a register of bits."""
        if isinstance(over, Node) and over.operator == ":":
            return self._range(over)
        if isinstance(value := self.value(over), Array):
            return value.items
        return [_part(value, [at], single=True) for at in range(_length(value, _name_in(over)))]

    def value(self, expression: Expression | None, divide: Divide = whole_quotient) -> Value:
        if isinstance(expression, str):
            return self.named(expression)
        if not isinstance(expression, Node):
            assert expression is not None
            return expression
        sign, operands = expression
        if sign == ":":
            raise CircuitError("a range stands only as an index, or after `in`")
        if sign == "[]":
            return self._indexed(self.value(operands[0]), operands[1:], _name_in(expression))
        if sign in ("{}", "++"):
            return _joined(sign, [self.value(each, divide) for each in operands])
        if sign.endswith("("):
            return self._function(sign, operands, divide)
        if sign == "measure":
            return self._doing("a measurement").measured(operands[0] or "", self)
        if sign in ("&&", "||"):
            return self._logic(sign, *operands)
        if sign == "^":
            return self._exclusive_or(expression)
        if sign == "in":
            if not (isinstance(members := operands[1], Node) and members.operator == "{}"):
                raise CircuitError("`in` tests a number against a set, such as {0, 3}")
            number, *others = self._numbers([operands[0], *members.operands])
            found: Number = False
            for member in others:
                found = operate("||", (found, operate("==", (number, member))))
            return found
        numbers = self._numbers(operands, divide)
        if sign in ("==", "!="):
            numbers = list(map(self._as_meant, operands, numbers, numbers[::-1]))
        result = operate(sign, numbers, divide)
        if sign == "-" and type(result) is int and result < 0 and Type("uint") in map(type_of, numbers):
            self._notice("a uint of no stated width does not wrap around, so a result below 0 is kept as it is")
        return result

    def named(self, name: str) -> Value:
        scopes: list[Scope] = []
        scope: Scope | None = self
        while scope:
            if name in scope.names:
                return scope.names[name]
            scopes.append(scope)
            scope = scope.outer
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        if name.startswith("$") and self._effects:
            return self._effects.qubits(name, self)
        if match := spelled(name, {*_CONSTANTS, *(known for scope in scopes for known in scope.names)}):
            return self.named(match)
        if name in REGISTERS and REGISTERS[name] in scopes[-1].names:
            return self.named(REGISTERS[name])
        raise CircuitError(f"{quoted(name)} is not declared; declare it before it is used")

    def _numbers(self, operands: Sequence[Expression | None], divide: Divide = whole_quotient) -> list[Number]:
        """From left to right. A measured value is copied if a subroutine further on could change its bits."""
        numbers: list[Number] = []
        copied = 0
        for operand in operands:
            if numbers and isinstance(operand, Node) and self._effects and self._effects.has_effects(operand):
                numbers[copied:], copied = list(map(self._effects.memory.copied, numbers[copied:])), len(numbers)
            numbers.append(self.number(operand, divide))
        return numbers

    def _doing(self, what: str) -> Effects:
        if not self._effects:
            raise CircuitError(f"{what} cannot stand here")
        return self._effects

    def _function(self, sign: str, operands: Sequence[Expression | None], divide: Divide) -> Value:
        if self._effects and self._effects.is_subroutine(sign[:-1]):
            return self._effects.called(sign[:-1], operands, self)
        sign = sign.lower()
        if sign in _CASTS and len(operands) in (1, 2):
            is_real = sign in ("float(", "angle(")
            number = self.number(operands[0], divide if is_real else whole_quotient)
            return cast(number, self.type(sign[:-1], operands[1] if len(operands) == 2 else None))
        if sign == "sizeof(" and len(operands) in (1, 2):
            shape, axis = shape_of(self.value(operands[0])), self.whole(operands[1]) if operands[1:] else 0
            if not 0 <= axis < len(shape):
                raise CircuitError("sizeof takes an array, and one of its dimensions")
            return shape[axis]
        if sign in REAL_FUNCTIONS and divide is exact_quotient:
            divide = self._fraction
        elif sign in ("floor(", "mod(") and divide is exact_quotient:
            divide = whole_quotient
        return operate(sign, self._numbers(operands, divide), divide)

    def _fraction(self, a: float, b: float) -> float:
        """The specification's own examples write `arccos(3 / 5)`."""
        if isinstance(a, int) and isinstance(b, int) and a % b:
            if not self._effects:
                return exact_quotient(a, b)
            self._notice(f"{a}/{b} in a function is read as a fraction, though OpenQASM 3 would round it")
        return a / b

    def _truncated(self, a: float, b: float) -> float:
        if isinstance(a, int) and isinstance(b, int) and a % b:
            self._notice("a quotient of whole numbers in pow(...) is rounded toward 0; for a root, divide by a float")
        return whole_quotient(a, b)

    def _as_meant(self, expression: Expression | None, number: Number, other: Number) -> Number:
        """The specification's own examples write `int[2](c) == 3`, which no signed number of two digits is."""
        is_cast = isinstance(expression, Node) and expression.operator.lower() == "int("
        width = type_of(number).width
        if is_cast and isinstance(other, int) and other > 0 and other.bit_length() == width:
            self._notice("an int that is compared with a number beyond its range is read as a uint")
            return cast(number, Type("uint", width))
        return number

    def _notice(self, message: str) -> None:
        if self._effects:
            self._effects.memory.draft.notice(message)
        elif self.outer:
            self.outer._notice(message)

    def _logic(self, sign: str, left: Expression | None, right: Expression | None) -> Number:
        """The right side is run only if the left leaves the answer open."""
        first = self.number(left)
        if not isinstance(first, Unknown) and as_predicate(first).known == (sign == "||"):
            return sign == "||"
        if isinstance(first, int | float) or not self._effects:
            return operate(sign, [first, self.number(right)])
        found: list[Number] = []
        if any(self._effects.memory.attempt(lambda: found.append(self.number(right)))):
            raise CircuitError(f"the right side of {sign} acts on qubits or variables; put it in an `if` of its own")
        return operate(sign, [first, *found])

    def _exclusive_or(self, chain: Node) -> Number:
        """A long chain is summed in linear time, and with no recursion."""
        rest, *terms = chain.operands
        while isinstance(rest, Node) and rest.operator == "^":
            rest, term = rest.operands
            terms.append(term)
        total, *others = numbers = self._numbers([rest, *reversed(terms)])
        measured = [each for each in numbers if not (type(each) in (int, bool) and each in (0, 1))]
        if measured and all(isinstance(each, Predicate | Word) and type_of(each) in _ONE_BIT for each in measured):
            return Word((exclusive_or(map(as_predicate, numbers)),))
        for other in others:
            total = operate("^", [total, other])
        return total

    def _indexed(self, value: Value, selections: Sequence[Expression | None], name: str) -> Value:
        selection, *further = selections
        if isinstance(value, Wires) and not (further or value.single or isinstance(selection, Node)):
            index = self.whole(selection)  # nearly every operand is such, so it has a short cut
            if 0 <= index < len(value.numbers):
                return Wires(value.kind, [value.numbers[index]], single=True)
        several = isinstance(selection, Node) and selection.operator in (":", "{}")
        size = _length(value, name)
        try:
            places = self._places(selection, size)
        except IndexError as error:
            raise CircuitError(f"there is no {name}[{error}]: {name} has size {size}") from None
        if isinstance(value, Array):
            items = [self._indexed(value.items[at], further, name) if further else value.items[at] for at in places]
            return Array(items) if several else items[0]
        if further:
            raise CircuitError(f"{quoted(name)} is given too many indices")
        return _part(value, places, not several)

    def _places(self, selection: Expression | None, size: int) -> Sequence[int]:
        if not isinstance(selection, Node) or selection.operator not in (":", "{}"):
            return [self._place(self.whole(selection), size)]
        if selection.operator == ":":
            return self._range(selection, size)
        return [self._place(self.whole(member), size) for member in selection.operands]

    def _range(self, selection: Node, size: int | None = None) -> range:
        """With `size` it indexes a register, and may lack ends."""
        first, step, last = (None if part is None else self.whole(part) for part in selection.operands)
        step = 1 if step is None else step
        if size is not None:
            ends = (0, size - 1) if step > 0 else (size - 1, 0)
            first, last = (
                end if at is None else self._place(at, size) for at, end in zip((first, last), ends, strict=True)
            )
        if first is None or last is None or step == 0:
            raise CircuitError("a range needs both its ends, and a step other than 0")
        return range(first, last + (1 if step > 0 else -1), step)

    def _place(self, index: int, size: int) -> int:
        if not (-size if self.version == 3 else 0) <= index < size:
            raise IndexError(index if abs(index) < 10**20 else "...")
        return index % size


def as_real(value: Value) -> float:
    if not -1e300 < (number := _known(value, "a number")) < 1e300:
        raise CircuitError("a number here is too large or undefined")
    return float(number)


def _known(value: Value, wanted: str) -> int | float:
    if isinstance(number := as_number(value), Unknown):
        raise number.refusal()
    if not isinstance(number, int | float):
        raise CircuitError(f"{wanted} is needed here, and it cannot depend on measured bits")
    return number


def exact_quotient(a: float, b: float) -> float:
    if isinstance(a, int) and isinstance(b, int) and a % b:
        raise CircuitError(f"OpenQASM 3 rounds {a}/{b} to a whole number, which is seldom meant; write {a}.0/{b}")
    return whole_quotient(a, b)


def _length(value: Value, name: str) -> int:
    if isinstance(value, Array | Digits):
        return len(value[-1])
    if isinstance(value, Variable) and value.type.digits:
        return value.type.digits
    if isinstance(value, Wires) and not value.single:
        return len(value.numbers)
    if isinstance(value, Wires | Variable):
        raise CircuitError(f"{quoted(name)} is not a register, so it takes no index")
    return len(as_word(value).digits)


def _part(value: Value, places: Sequence[int], single: bool) -> Value:
    """Some of the qubits, bits or digits of anything but an array."""
    if isinstance(value, Wires):
        if isinstance(places, range):
            return Wires(value.kind, value.numbers[places.start :: places.step][: len(places)])
        return Wires(value.kind, [value.numbers[at] for at in places], single)
    if isinstance(value, Variable):
        return Digits(value, places)
    if isinstance(value, Digits):
        return Digits(value.variable, [value.places[at] for at in places])
    return some_digits(as_number(value), places)


def _joined(sign: str, parts: Sequence[Value]) -> Value:
    """A register or an array from its members in braces, or from two with `++`."""
    wires = [each for each in parts if isinstance(each, Wires)]
    arrays = [each for each in parts if isinstance(each, Array)]
    if wires and len(wires) == len(parts) and len({each.kind for each in wires}) == 1:
        if sum(len(each.numbers) for each in wires) <= MOST_BITS:
            return Wires(wires[0].kind, [number for each in wires for number in each.numbers])
    elif sign == "{}":
        return Array(parts)
    elif len(arrays) == len(parts) and sum(len(each.items) for each in arrays) <= MOST_BITS:
        return Array([item for each in arrays for item in each.items])
    raise CircuitError(f"only qubits, only measured bits or only arrays can be joined, up to {MOST_BITS:,} of them")


def _name_in(expression: Expression | None) -> str:
    while isinstance(expression, Node) and expression.operands:
        expression = expression.operands[0]
    return expression if isinstance(expression, str) else "this"


def input_value(draft: Draft, name: str) -> Value:
    """The value of the text that the user gave for a parameter, such as `pi/4`."""
    text = draft.input(name)
    try:
        tokens = Tokens(text, 3, draft.limits)
        return Scope(3).value(whole_expression(tokens), operator.truediv)
    except CircuitError as error:
        raise CircuitError(f"the value that is set for {name} cannot be read: {error.message}") from None
