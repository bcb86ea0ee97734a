"""What expressions stand for: numbers, qubits, bits, and tests on bits."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from edpc.circuits.errors import CircuitError
from edpc.circuits.readers.conditions import MOST_BITS, Predicate, compared
from edpc.circuits.readers.qasm.expressions import Expression, Node
from edpc.circuits.readers.qasm.tokens import quoted


class Wires(NamedTuple):
    """Qubits or bits, by their numbers in the circuit. One that is `single` is no register, even of size 1."""

    kind: str
    numbers: Sequence[int]
    single: bool = False


Value = int | float | Wires | Predicate

_CONSTANTS = {
    "pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e, "ℇ": math.e, "true": 1, "false": 0,
}  # fmt: skip
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{f"{name}(": getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "exp", "sqrt")},
    "arcsin(": math.asin, "arccos(": math.acos, "arctan(": math.atan, "ln(": math.log, "log(": math.log,
    "floor(": math.floor, "ceiling(": math.ceil, "mod(": operator.mod, "pow(": math.pow,
    "float(": lambda value, width=0: float(value), "int(": lambda value, width=0: int(value), "bool(": bool,
}  # fmt: skip
_PREFIXES: dict[str, Callable[..., Any]] = {"-": operator.neg, "+": operator.pos, "!": operator.not_}
_INFIXES: dict[str, Callable[..., Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "%": operator.mod, ">>": operator.rshift,
    "&": operator.and_, "|": operator.or_, "^": operator.xor, "==": operator.eq, "!=": operator.ne,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
    "&&": lambda a, b: bool(a and b), "||": lambda a, b: bool(a or b),
    # The float raises OverflowError before a whole number can fill the memory.
    "**": lambda a, b: a**b if (math.pow(a, b) and b >= 0) else math.pow(a, b),
    "<<": lambda a, b: a << b if math.ldexp(a, b) else 0,
}  # fmt: skip
_MIRRORED = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_LOGIC = {"&&": operator.and_, "&": operator.and_, "||": operator.or_, "|": operator.or_, "^": operator.xor}


def spelled(name: str, known: Iterable[str]) -> str | None:
    """The one of `known` that differs from `name` only in letter case, if there is just one."""
    matches = [each for each in known if each.lower() == name.lower()]
    return matches[0] if len(matches) == 1 else None


class Scope:
    """The names that a block declares, inside those of the blocks round it."""

    def __init__(self, version: int, outer: Scope | None = None, names: dict[str, Value] | None = None) -> None:
        self.version, self.outer, self.names = version, outer, names or {}

    def inner(self, names: dict[str, Value] | None = None) -> Scope:
        return Scope(self.version, self, names)

    def declare(self, name: str, value: Value) -> None:
        if name in self.names:
            raise CircuitError(f"{quoted(name)} is declared twice; rename one")
        self.names[name] = value

    def real(self, expression: Expression | None, fractions: bool = False) -> float:
        """An angle or another real number. With `fractions`, 1/2 is a half in OpenQASM 3 too."""
        value = self.value(expression, operator.truediv if fractions or self.version == 2 else _exact_quotient)
        if not isinstance(value, int | float):
            raise CircuitError("a number is needed here, and it cannot depend on qubits or measured bits")
        if not -1e300 < value < 1e300:
            raise CircuitError("a number here is too large or undefined")
        return float(value)

    def whole(self, expression: Expression | None) -> int:
        value = self.value(expression)
        if not isinstance(value, int):
            raise CircuitError("a whole number is needed here, and it cannot depend on qubits or measured bits")
        return int(value)

    def wires(self, expression: Expression | None, kind: str) -> Wires:
        value = self.value(expression)
        if not isinstance(value, Wires) or value.kind != kind:
            raise CircuitError(f"{quoted(_name_in(expression))} is not a {kind} or a register of {kind}s")
        return value

    def members(self, selection: Node, size: int | None = None) -> Sequence[Any]:
        """A set's values or a range's, both ends included. With `size` it indexes a register, and may lack ends."""
        if selection.operator == "{}":
            return [self.value(member) for member in selection.operands]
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

    def value(self, expression: Expression | None, divide: Callable[..., Any] | None = None) -> Value:
        if isinstance(expression, str):
            return self.named(expression)
        if not isinstance(expression, Node):
            assert expression is not None
            return expression
        sign = expression.operator
        if sign == "[]":
            return self._indexed(*expression.operands)
        operands: list[Any] = [self.value(each, divide) for each in expression.operands]
        if not all(isinstance(each, int | float) for each in operands):
            return _on_wires(sign, *operands)
        functions = _FUNCTIONS if sign.endswith("(") else _PREFIXES if len(operands) == 1 else _INFIXES
        function = (divide or _whole_quotient) if sign == "/" else functions.get(sign)
        if function is None:
            raise CircuitError(f"{quoted(sign.rstrip('('))} is no function or operator on numbers that edpc knows")
        try:
            result = function(*operands)
            float(result)
        except CircuitError:
            raise
        except ZeroDivisionError:
            raise CircuitError("this divides by zero") from None
        except (ArithmeticError, TypeError, ValueError):
            hint = "; OpenQASM 3 writes a power as **" if sign == "^" else ""
            raise CircuitError(f"{quoted(sign.rstrip('('))} has no value for these numbers{hint}") from None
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
        if match := spelled(name, {*_CONSTANTS, *(known for scope in scopes for known in scope.names)}):
            return self.named(match)
        raise CircuitError(f"{quoted(name)} is not declared; declare it before it is used")

    def _indexed(self, register: Expression | None, selection: Expression | None) -> Wires:
        wires = self.value(register)
        if not isinstance(wires, Wires) or wires.single:
            raise CircuitError(f"{quoted(_name_in(register))} is not a register, so it takes no index")
        numbers = wires.numbers
        several = isinstance(selection, Node) and selection.operator in (":", "{}")
        try:
            places = self.members(selection, len(numbers)) if several else [self.whole(selection)]  # type: ignore[arg-type]
            if isinstance(places, range):
                return Wires(wires.kind, numbers[places.start :: places.step][: len(places)])
            return Wires(wires.kind, [numbers[self._place(at, len(numbers))] for at in places], not several)
        except IndexError as error:
            name = _name_in(register)
            raise CircuitError(f"there is no {name}[{error}]: {name} has size {len(numbers)}") from None

    def _place(self, index: Value, size: int) -> int:
        if not isinstance(index, int):
            raise CircuitError("an index must be a whole number")
        if not (-size if self.version == 3 else 0) <= index < size:
            raise IndexError(index if abs(index) < 10**20 else "...")
        return index % size


def as_predicate(value: Value) -> Predicate:
    """Whether `value` is true, which is to say not zero."""
    if isinstance(value, Wires):
        return compared(_bits(value), "==", 1) if len(value.numbers) == 1 else compared(_bits(value), "!=", 0)
    return value if isinstance(value, Predicate) else Predicate.constant(bool(value))


def _on_wires(sign: str, *operands: Value) -> Value:
    """An operator on qubits, bits or tests, whose value is not known until the circuit runs."""
    match sign, operands:
        case (("++" | "{}"), (Wires(kind), *_)):
            parts = [each.numbers for each in operands if isinstance(each, Wires) and each.kind == kind]
            if len(parts) == len(operands) and sum(map(len, parts)) <= MOST_BITS:
                return Wires(kind, [number for part in parts for number in part])
        case (("int(" | "uint("), (Wires() as bits,)):
            return bits
        case "uint(", (Wires() as bits, int(width)) if width >= len(bits.numbers):
            return bits
        case "int(", (Wires() as bits, int(width)) if width > len(bits.numbers):
            return bits
        case (("!" | "bool("), (value,)):
            return ~as_predicate(value) if sign == "!" else as_predicate(value)
        case "~", (value,) if _is_truth(value):
            return ~as_predicate(value)
        case _, (Wires() as bits, int(number)) if sign in _MIRRORED:
            return compared(_bits(bits), sign, number)
        case _, (int(number), Wires() as bits) if sign in _MIRRORED:
            return compared(_bits(bits), _MIRRORED[sign], number)
        case (("==" | "!="), (left, right)) if _is_truth(left) and _is_truth(right):
            differ = as_predicate(left) ^ as_predicate(right)
            return ~differ if sign == "==" else differ
        case _, (left, right) if sign in ("&&", "||") or (sign in _LOGIC and _is_truth(left) and _is_truth(right)):
            return _LOGIC[sign](as_predicate(left), as_predicate(right))
    raise CircuitError(
        f"{quoted(sign.rstrip('('))} cannot be applied to these qubits or bits; "
        "a condition compares bits with a number, and joins such tests with !, && and ||"
    )


def _is_truth(value: Value) -> bool:
    return len(value.numbers) == 1 if isinstance(value, Wires) else isinstance(value, Predicate) or value in (0, 1)


def _bits(wires: Wires) -> Sequence[Predicate]:
    if wires.kind != "bit":
        raise CircuitError("a condition tests bits, not qubits; measure the qubit first")
    if len(wires.numbers) > MOST_BITS:
        raise CircuitError(f"this condition tests more than {MOST_BITS:,} bits; test a part of the register")
    return list(map(Predicate.odd, wires.numbers))


def _whole_quotient(a: float, b: float) -> float:
    if isinstance(a, int) and isinstance(b, int):
        return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)
    return a / b


def _exact_quotient(a: float, b: float) -> float:
    if isinstance(a, int) and isinstance(b, int) and a % b:
        raise CircuitError(f"OpenQASM 3 rounds {a}/{b} to a whole number, which is seldom meant; write {a}.0/{b}")
    return _whole_quotient(a, b)


def _name_in(expression: Expression | None) -> str:
    while isinstance(expression, Node) and expression.operands:
        expression = expression.operands[0]
    return expression if isinstance(expression, str) else "this"
