"""Typed numbers, whose digits are known while reading or are tests on measured bits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from edpc.circuits.errors import CircuitError
from edpc.circuits.readers.conditions import MOST_BITS, NEVER, Predicate, compared

_USUAL_WIDTH = 64
_FLOAT_DIGITS = 53


class Type(NamedTuple):
    """`kind` is bit, bool, int, uint, angle or float."""

    kind: str
    width: int | None = None

    @property
    def digits(self) -> int:
        """How many bits hold it: none, if it is kept as a float."""
        if self.kind == "float" or (self.kind == "angle" and not (self.width and self.width < _FLOAT_DIGITS)):
            return 0
        return self.width if self.width is not None else 1 if self.kind in ("bit", "bool") else _USUAL_WIDTH

    def __str__(self) -> str:
        return self.kind if self.width is None else f"{self.kind}[{self.width}]"


BOOL = Type("bool")


class Sized(int):
    """A whole number that knows its type, for the operators that work on digits."""

    type: Type


class Angle(float):
    """Radians from 0 up to a turn. With a width they are whole steps of a turn."""

    type: Type


@dataclass(frozen=True)
class Word:
    """A number that depends on measured bits, lowest digit first. An `int` is in two's complement."""

    digits: tuple[Predicate, ...]
    kind: str = "bit"


@dataclass(frozen=True)
class Unknown:
    """A number that depends on measured bits in a way that no schedule can follow. Only its use is a fault."""

    why: str

    def refusal(self) -> CircuitError:
        return CircuitError(f"{self.why}; a schedule can only test bits, so test them one by one with `if`")


Number = int | float | Predicate | Word | Unknown


def typed(pattern: int | float, wanted: Type) -> int | float:
    """The number of a type that has these lowest digits, or for a type with no digits, this value."""
    count = wanted.digits
    if wanted.kind == "float":
        return float(pattern)
    found: Angle | Sized
    if wanted.kind == "angle":
        found = Angle(math.tau * (pattern % (1 << count)) / (1 << count) if count else pattern % math.tau)
    elif wanted.width is None and count > 1:
        found = Sized(pattern)
    else:
        offset = (1 << count) // 2 * (wanted.kind == "int")
        found = Sized((pattern + offset) % (1 << count) - offset)
    found.type = wanted
    return found


def pattern_of(number: int | float) -> int | float:
    """The inverse of `typed`."""
    if isinstance(number, Angle) and (count := number.type.digits):
        return round(number / math.tau * (1 << count)) % (1 << count)
    return number


def from_digits(digits: Sequence[Predicate], kind: str) -> Number:
    if any(digit.known is None for digit in digits):
        return Word(tuple(digits), kind)
    return typed(sum(1 << at for at, digit in enumerate(digits) if digit.known), Type(kind, len(digits)))


def from_bits(bits: Sequence[int]) -> Number:
    if len(bits) > MOST_BITS:
        raise CircuitError(f"this reads more than {MOST_BITS:,} bits at once; take a part of the register")
    return from_digits(list(map(Predicate.odd, bits)), "bit")


def as_word(number: Number) -> Word:
    """The digits of any number that has some. A bare whole number has as few as hold it."""
    if isinstance(number, Unknown):
        raise number.refusal()
    if isinstance(number, Word | Predicate):
        return number if isinstance(number, Word) else Word((number,), "bool")
    if isinstance(number, bool):
        return Word((Predicate.constant(number),), "bool")
    if not isinstance(pattern := pattern_of(number), int):
        raise CircuitError("a float has no digits to work on; cast it to int, or to an angle with a width")
    own = number.type if isinstance(number, Sized | Angle) else Type("int" if pattern < 0 else "uint")
    count = own.width or max(pattern.bit_length() + (own.kind == "int"), 1, isinstance(number, Sized) * own.digits)
    return Word(tuple(Predicate.constant(pattern >> at & 1) for at in range(count)), own.kind)


def resized(word: Word, count: int) -> tuple[Predicate, ...]:
    """An angle keeps its highest digits, and any other number its lowest."""
    digits, more = word.digits, max(count - len(word.digits), 0)
    if word.kind == "angle":
        return ((NEVER,) * more + digits)[-count:]
    return (digits + (digits[-1] if word.kind == "int" else NEVER,) * more)[:count]


def as_predicate(number: Number) -> Predicate:
    """Whether `number` is true, which is to say not zero."""
    if isinstance(number, int | float):
        return Predicate.constant(number)
    digits = as_word(number).digits
    return digits[0] if len(digits) == 1 else compared(digits, "!=", 0)


def cast(number: Number, wanted: Type) -> Number:
    """`number` as another type. Digits for which that has no room are dropped."""
    if isinstance(number, Unknown):
        return number
    if wanted.kind == "bool":
        return from_digits([as_predicate(number)], "bool")
    if isinstance(number, int | float):
        return _cast_known(number, wanted)
    word = as_word(number)
    kinds = {word.kind, wanted.kind}
    if not wanted.digits or ("angle" in kinds and not kinds <= {"angle", "bit"}):
        return Unknown(f"this needs measured bits as the type {wanted}")
    count = wanted.digits
    if wanted.width is None and count > 1:  # a whole number of no stated width loses nothing
        count = max(count, len(word.digits) + (wanted.kind == "int" and word.kind != "int"))
    return from_digits(resized(word, count), wanted.kind)


def stored_as(number: Number, wanted: Type, name: str, *, wraps: bool = False) -> Number:
    """`number` for a variable. Unlike a cast this loses nothing, but that with `wraps` a `uint` may wrap round."""
    if wanted.kind in ("int", "uint", "bit") and isinstance(number, int | float):
        if not isinstance(number, int) and not (wanted.kind == "bit" and isinstance(number, Angle)):
            raise CircuitError(f"{name} needs a whole number; round it with int(...)")
        is_pattern = isinstance(number, Sized | Angle) and "bit" in (number.type.kind, wanted.kind)
        is_pattern = is_pattern and len(as_word(number).digits) == wanted.digits
        fits = _cast_known(number, wanted) == number and (number >= 0 or wanted.kind == "int")
        if not (fits or is_pattern or (wraps and wanted.kind == "uint" and wanted.width)):
            raise CircuitError(f"the value of {name} does not fit its type; widen the type")
    found = cast(number, wanted)
    if isinstance(found, Word) and len(found.digits) > wanted.digits:
        return Unknown(f"{name} holds more than {wanted.digits} measured bits, and its type states no width")
    return found


def _cast_known(number: int | float, wanted: Type) -> int | float:
    if not -1e300 < number < 1e300 and not (isinstance(number, int) and wanted.digits):
        raise CircuitError("a number here is too large or undefined")
    if not wanted.digits:
        return typed(number, wanted)
    if wanted.kind == "angle":
        is_pattern = isinstance(number, Sized) and number.type == Type("bit", wanted.width)
        return typed(number if is_pattern else round(number % math.tau / math.tau * (1 << wanted.digits)), wanted)
    return typed(int(pattern_of(number) if wanted.kind == "bit" else number), wanted)
