"""Variables. What is known of one while reading costs nothing; the rest of its digits stand in bits."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from edpc.circuits.readers.classical.words import Number, Type, Unknown, Word, as_word, from_digits, pattern_of, typed
from edpc.circuits.readers.conditions import Predicate
from edpc.circuits.readers.draft import Draft
from edpc.circuits.rows import Rows

ALL = -1


class Held(NamedTuple):
    """The digits in `mask` are those of `pattern`. With `is_written` the variable's bits hold them too."""

    pattern: int | float | Unknown
    mask: int = ALL
    is_written: bool = False


@dataclass(eq=False)
class Variable:
    """If it `is_output`, its `bits` are the source's and always hold it. `fixed` says why it may not change.

    `uses` grows when it is read or set, but not when a known number is added to it. A loop that leaves `uses` alone
    therefore does the same whatever the variable holds.
    """

    name: str
    type: Type
    serial: int
    held: Held
    bits: Sequence[int] = ()
    is_output: bool = False
    fixed: str | None = None
    uses: int = 0

    @property
    def value(self) -> Number:
        self.uses += 1
        pattern, mask, _ = self.held
        if isinstance(pattern, Unknown):
            return pattern
        if mask == ALL:
            return typed(pattern, self.type)
        digits = [
            Predicate.constant(int(pattern) >> at & 1) if mask >> at & 1 else Predicate.odd(bit)
            for at, bit in enumerate(self.bits)
        ]
        return from_digits(digits, self.type.kind, self.type.width is not None or len(digits) == 1)

    @property
    def can_count(self) -> bool:
        """Whether n equal additions to it come to one that is n times as large."""
        return self.type.kind in ("int", "uint", "angle") or self.type in (Type("float"), Type("float", 64))

    def joined(self, one: Held, other: Held) -> Held:
        """What is known of it where two paths meet."""
        if one[:2] == other[:2]:
            return one._replace(is_written=one.is_written and other.is_written)
        if isinstance(one.pattern, int) and isinstance(other.pattern, int) and self.type.digits:
            mask = one.mask & other.mask & ~(one.pattern ^ other.pattern) & (1 << self.type.digits) - 1
            if max(one.pattern.bit_length(), other.pattern.bit_length()) <= self.type.digits:
                return Held(one.pattern & mask, mask)
        unknown = (each for each in (one.pattern, other.pattern) if isinstance(each, Unknown))
        return Held(next(unknown, Unknown(f"the {self.type} {self.name} depends on measured bits")))


class Attempt(NamedTuple):
    """The rows of some statements, and the state in which they would leave the older variables that they change."""

    rows: Rows
    changes: dict[Variable, Held]

    def leaves(self, variable: Variable) -> Held:
        return self.changes.get(variable, variable.held)


class Memory:
    """The variables, and the `rows` so far. `revision` grows whenever a variable changes."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.rows = bytearray()
        self.revision = self._serial = 0
        self._before: dict[Variable, Held] = {}  # in the present attempt, of the variables older than `_first_serial`
        self._first_serial = 0

    def emit(self, rows: Rows) -> None:
        self.draft.extend(self.rows, rows)

    def new(self, name: str, wanted: Type, output: Sequence[int] = ()) -> Variable:
        """A variable that is 0."""
        self._serial += 1
        return Variable(name, wanted, self._serial, Held(0), output, bool(output))

    def store(self, variable: Variable, value: Number) -> None:
        """`value` has the variable's type."""
        variable.uses += 1
        if isinstance(value, int | float | Unknown) and not variable.is_output:
            self.hold(variable, Held(value if isinstance(value, Unknown) else pattern_of(value)))
        else:
            self.store_digits(variable, range(variable.type.digits), as_word(value).digits)

    def copied(self, number: Number) -> Number:
        """The present value of `number`, which later changes to its bits leave alone."""
        if not isinstance(number, Word | Predicate):
            return number
        word = as_word(number)
        self.emit(self.draft.assigned(bits := self.draft.own_bits(len(word.digits)), word.digits))
        copies = (
            digit if digit.known is not None else Predicate.odd(bit)
            for digit, bit in zip(word.digits, bits, strict=True)
        )
        return replace(word, digits=tuple(copies))

    def store_digits(self, variable: Variable, places: Sequence[int], digits: Sequence[Predicate]) -> None:
        written = [each for each in zip(places, digits, strict=True) if variable.is_output or each[1].known is None]
        bits = self._bits(variable) if written else ()
        self.emit(self.draft.assigned([bits[at] for at, _ in written], [digit for _, digit in written]))
        self._learn(variable, places, [digit.known for digit in digits])

    def bits_to_measure(self, variable: Variable, places: Sequence[int]) -> list[int]:
        """The bits for these digits, which from now on are not known."""
        bits = self._bits(variable)
        self._learn(variable, places, [None] * len(places))
        return [bits[at] for at in places]

    def hold(self, variable: Variable, held: Held) -> None:
        if variable.serial <= self._first_serial:
            self._before.setdefault(variable, variable.held)
        variable.held = held
        self.revision += 1

    def attempt(self, run: Callable[[], object]) -> Attempt:
        """What `run` would do. Nothing has happened until it is adopted."""
        outer = self.rows, self._before, self._first_serial
        self.rows, self._before, self._first_serial = bytearray(), {}, self._serial
        try:
            run()
            return Attempt(self.rows, {each: each.held for each, held in self._before.items() if each.held != held})
        finally:
            for variable, held in self._before.items():
                variable.held = held
            self.rows, self._before, self._first_serial = outer

    def adopt(self, attempt: Attempt) -> None:
        self.emit(attempt.rows)
        for variable, held in attempt.changes.items():
            self.hold(variable, held)

    def spilled(self, variable: Variable, known: Held, less: Held) -> Rows:
        """Writes to the variable's bits the digits that are in `known` and will be forgotten in `less`."""
        if less.mask == ALL or known.is_written or variable.is_output or not isinstance(known.pattern, int):
            return b""
        bits = self._bits(variable)
        places = [at for at in range(len(bits)) if (known.mask & ~less.mask) >> at & 1]
        return self.draft.assigned(
            [bits[at] for at in places], [Predicate.constant(known.pattern >> at & 1) for at in places]
        )

    def _bits(self, variable: Variable) -> Sequence[int]:
        variable.bits = variable.bits or self.draft.own_bits(variable.type.digits)
        return variable.bits

    def _learn(self, variable: Variable, places: Sequence[int], values: Sequence[bool | None]) -> None:
        variable.uses += 1
        every_digit = (1 << variable.type.digits) - 1
        pattern, mask, _ = variable.held
        if isinstance(pattern, Unknown) and len(set(places)) < variable.type.digits:
            return
        pattern, mask = (pattern & every_digit, mask & every_digit) if isinstance(pattern, int) else (0, 0)
        for at, value in zip(places, values, strict=True):
            pattern = pattern & ~(1 << at) | bool(value) << at
            mask = mask & ~(1 << at) | (value is not None) << at
        if mask == every_digit:
            pattern, mask = pattern_of(typed(pattern, variable.type._replace(width=variable.type.digits))), ALL
        self.hold(variable, Held(pattern, mask))
