"""Whether a loop's body depends on its index only through remainders, so that its iterations repeat."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from edpc.circuits.errors import CircuitError
from edpc.circuits.readers.classical.memory import Variable
from edpc.circuits.readers.classical.words import type_of
from edpc.circuits.readers.qasm.expressions import Node
from edpc.circuits.readers.qasm.statements import Call, Declare, For
from edpc.circuits.readers.qasm.values import Scope


class _Range(NamedTuple):
    """The bounds of a whole number. Adding m × `stride` to the index changes it by a multiple of m, for any m."""

    low: int
    high: int
    stride: int = 1


_Ranges = Mapping[str, _Range | None]  # of the loops' variables


class _NotPeriodic(Exception):
    pass


def period_of(loop: For, values: range, scope: Scope) -> int | None:
    """After how many iterations the body does the same again, or None if that cannot be shown."""
    assert loop.variable
    if loop.may_jump:
        return None
    search = _Search(loop, scope)
    try:
        search.visit(loop.body, {loop.variable: search.index_range(loop, values[0], values[-1])})
    except (_NotPeriodic, CircuitError):
        return None
    return search.period // math.gcd(search.period, values.step)


def parts_of(part: object) -> Iterator[object]:
    """Every statement, expression and name in these, at any depth."""
    yield part
    if isinstance(part, tuple | list):
        for each in members(part):
            yield from parts_of(each)


def members(part: tuple | list) -> tuple | list:
    """A gate's name is no variable's."""
    return (part.angles, part.operands, part.modifiers) if isinstance(part, Call) else part


class _Search:
    """`period` is a shift of the index that changes no remainder so far."""

    def __init__(self, loop: For, scope: Scope) -> None:
        self._index, self._scope, self.period = (loop.variable or "").lower(), scope, 1
        self._declared = {part.name.lower() for part in parts_of(loop.body) if isinstance(part, Declare)}
        self._largest = 2**63 - 1  # beyond which some type that is in use wraps around

    def index_range(self, loop: For, first: int, last: int) -> _Range:
        if loop.assigns_variable or (loop.type and loop.type.kind not in ("int", "uint")):
            raise _NotPeriodic
        self._narrow(self._scope.whole(loop.type.size) if loop.type and loop.type.size is not None else None)
        return self._checked(_Range(min(first, last), max(first, last)))

    def visit(self, part: object, ranges: _Ranges) -> None:
        if isinstance(part, str) and part.lower() == self._index:
            raise _NotPeriodic
        if isinstance(part, Node) and part.operator in ("%", "mod(", "&") and self._names_index(part):
            self._range(part, ranges)
        elif isinstance(part, For) and part.variable:
            self.visit((part.type, part.variable, part.over), ranges)
            self.visit(part.body, {**ranges, part.variable: self._inner_range(part, ranges)})
        elif isinstance(part, tuple | list):
            for each in members(part):
                self.visit(each, ranges)

    def _names_index(self, part: object) -> bool:
        return any(isinstance(each, str) and each.lower() == self._index for each in parts_of(part))

    def _inner_range(self, loop: For, ranges: _Ranges) -> _Range | None:
        if not (isinstance(loop.over, Node) and loop.over.operator == ":"):
            return None
        try:
            ends = [self._range(end, ranges) for end in (loop.over.operands[0], loop.over.operands[-1])]
            return self.index_range(loop, min(end.low for end in ends), max(end.high for end in ends))
        except _NotPeriodic:
            return None

    def _range(self, part: object, ranges: _Ranges) -> _Range:
        if isinstance(part, str):
            return self._named(part, ranges)
        if isinstance(part, int):
            return self._checked(_Range(part, part))
        if not isinstance(part, Node) or len(part.operands) != 2 or part.operator == "[]":
            raise _NotPeriodic
        left, right = (self._range(each, ranges) for each in part.operands)
        sign, stride, by = part.operator, math.lcm(left.stride, right.stride), right.low
        if sign in ("+", "-", "*"):
            pairs = [(a, b) for a in left[:2] for b in right[:2]]
            ends = [a + b if sign == "+" else a - b if sign == "-" else a * b for a, b in pairs]
            return self._checked(_Range(min(ends), max(ends), stride))
        if by != right.high:
            raise _NotPeriodic
        if sign in ("/", ">>") and (divisor := by if sign == "/" else 1 << min(by, 64)):
            return _Range(left.low // divisor, -(-left.high // divisor), left.stride * divisor)
        if sign in ("%", "mod(", "&") and (modulus := 1 << by.bit_length() if sign == "&" else by):
            if self._names_index(part):
                self.period = math.lcm(self.period, left.stride * modulus)
            return _Range(0, modulus)
        raise _NotPeriodic

    def _named(self, name: str, ranges: _Ranges) -> _Range:
        """A variable of a loop, or a constant."""
        is_shadowed = name.lower() in self._declared or any(name != each.lower() == name.lower() for each in ranges)
        if is_shadowed or (name not in ranges and name.lower() in map(str.lower, ranges)):
            raise _NotPeriodic
        if name in ranges:
            if (found := ranges[name]) is None:
                raise _NotPeriodic
            return found
        value = self._scope.named(name)
        value = value.value if isinstance(value, Variable) and value.fixed else value
        if not isinstance(value, int) or type_of(value).kind not in ("int", "uint"):
            raise _NotPeriodic
        self._narrow(type_of(value).width)
        return self._checked(_Range(value, value))

    def _narrow(self, width: int | None) -> None:
        self._largest = min(self._largest, 2 ** (width - 1) - 1) if width else self._largest

    def _checked(self, found: _Range) -> _Range:
        """A remainder takes the sign of its dividend, so it is periodic only while that keeps its sign."""
        if found.low < 0 or found.high > self._largest:
            raise _NotPeriodic
        return found
