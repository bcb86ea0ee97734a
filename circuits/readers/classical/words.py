"""Typed numbers, whose digits are known while reading or are tests on measured bits."""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from edpc.circuits.errors import CircuitError
from edpc.circuits.readers.conditions import MOST_BITS, NEVER, Predicate, compared

_USUAL_WIDTH = 64
_NARROW_FLOATS = {16: "e", 32: "f"}  # their codes in `struct`
SAME_ANGLE = 1e-12  # radians, within which two angles of no stated width are equal


class Type(NamedTuple):
    """`kind` is bit, bool, int, uint, angle or float."""

    kind: str
    width: int | None = None

    @property
    def digits(self) -> int:
        """How many bits hold it: none, if it is kept as a float."""
        if self.kind == "float" or (self.kind == "angle" and not self.width):
            return 0
        return self.width if self.width is not None else 1 if self.kind in ("bit", "bool") else _USUAL_WIDTH

    def __str__(self) -> str:
        return self.kind if self.width is None else f"{self.kind}[{self.width}]"


BOOL = Type("bool")


class Sized(int):
    """A whole number that knows its type, for the operators that work on digits."""

    type: Type


class Angle(float):
    """Radians from 0 up to a turn. With a width they are a whole number of `steps`, each a turn over 2^width."""

    type: Type
    steps: int


@dataclass(frozen=True)
class Word:
    """A number that depends on measured bits, lowest digit first. An `int` is in two's complement."""

    digits: tuple[Predicate, ...]
    kind: str = "bit"
    is_sized: bool = True  # whether its type states a width


@dataclass(frozen=True)
class Unknown:
    """A number that neither the reader nor a schedule can follow. Only its use is a fault."""

    why: str
    advice: str = "a schedule can only test bits, so test them one by one with `if`"

    def refusal(self) -> CircuitError:
        return CircuitError(f"{self.why}; {self.advice}")


Number = int | float | Predicate | Word | Unknown


def type_of(number: Number) -> Type:
    """A literal is an `int` or a `float` of no stated width."""
    if isinstance(number, Sized | Angle):
        return number.type
    if isinstance(number, Word):
        return Type(number.kind, len(number.digits) if number.is_sized else None)
    return BOOL if isinstance(number, bool | Predicate) else Type("float" if isinstance(number, float) else "int")


def typed(pattern: int | float, wanted: Type) -> int | float:
    """The number of a type that has these lowest digits, or for a type with no digits, this value."""
    count = wanted.digits
    if wanted.kind == "float":
        return float(pattern)
    found: Angle | Sized
    if wanted.kind == "angle" and count:
        found = Angle(math.tau * ((steps := int(pattern) % (1 << count)) / (1 << count)))
        found.steps = steps
    elif wanted.kind == "angle":
        radians = pattern % math.tau
        found = Angle(0 if math.tau - radians < SAME_ANGLE else radians)
    elif wanted.width is None and count > 1:
        found = Sized(pattern)
    else:
        offset = (1 << count) // 2 * (wanted.kind == "int")
        found = Sized((pattern + offset) % (1 << count) - offset)
    found.type = wanted
    return found


def pattern_of(number: Any) -> Any:
    """The inverse of `typed`."""
    return number.steps if isinstance(number, Angle) and number.type.width else number


def from_digits(digits: Sequence[Predicate], kind: str, is_sized: bool = True) -> Number:
    if any(digit.known is None for digit in digits):
        return Word(tuple(digits), kind, is_sized)
    number = typed(sum(1 << at for at, digit in enumerate(digits) if digit.known), Type(kind, len(digits)))
    return number if is_sized else typed(number, Type(kind))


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
    digits = tuple(Predicate.constant(pattern >> at & 1) for at in range(count))
    return Word(digits, own.kind, has_width(number))


def has_width(number: Number) -> bool:
    kind, width = type_of(number)
    return kind in ("bit", "bool") or (kind != "float" and width is not None)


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
    own = type_of(number)
    kinds = {own.kind, wanted.kind}
    if own.kind == "angle" and wanted.kind in ("int", "uint"):
        raise CircuitError(f"an angle cannot be cast to {wanted.kind}; cast it to bits for its digits, or to float")
    copies_digits = "angle" in kinds and kinds <= {"angle", "bit"} and own.digits and wanted.digits
    if isinstance(number, int | float) and not copies_digits:
        return _cast_known(number, wanted)
    if not wanted.digits or ("angle" in kinds and not copies_digits):
        return Unknown(f"this needs measured bits as the type {wanted}")
    word, count = as_word(number), wanted.digits
    is_sized = wanted.width is not None or count == 1
    if not is_sized:  # so it loses nothing
        count = max(count, len(word.digits) + (wanted.kind == "int" and word.kind != "int"))
    return from_digits(resized(word, count), wanted.kind, is_sized)


def stored_as(number: Number, wanted: Type, name: str, *, wraps: bool = True) -> Number:
    """`number` for a variable. Unlike a cast this loses nothing, but that with `wraps` a `uint[n]` wraps around."""
    if wanted.kind in ("int", "uint", "bit") and isinstance(number, int | float):
        number = whole_if_exact(number)
        if not isinstance(number, int) and not (wanted.kind == "bit" and isinstance(number, Angle)):
            raise CircuitError(f"{name} needs a whole number; round it with int(...)")
        own = type_of(number)
        is_pattern = has_width(number) and own.digits == wanted.digits and (wanted.width or wanted.kind == "bit")
        fits = _cast_known(number, wanted) == number and (number >= 0 or wanted.kind == "int")
        if not (fits or is_pattern or (wraps and wanted.kind == "uint" and wanted.width)):
            raise CircuitError(f"the value of {name} does not fit its type; widen the type")
    found = cast(number, wanted)
    if isinstance(found, Word) and len(found.digits) > wanted.digits:
        return Unknown(f"{name} holds more than {wanted.digits} measured bits, and its type states no width")
    return found


def whole_if_exact(number: Any) -> Any:
    """A float such as `floor` gives may stand where a whole number is needed."""
    return int(number) if type(number) is float and number.is_integer() else number


def _cast_known(number: int | float, wanted: Type) -> int | float:
    if not -1e300 < number < 1e300 and not (isinstance(number, int) and wanted.digits and wanted.kind != "angle"):
        raise CircuitError("a number here is too large or undefined")
    if wanted.kind == "float" and (code := _NARROW_FLOATS.get(wanted.width or 0)):
        try:
            return struct.unpack(f"<{code}", struct.pack(f"<{code}", float(number)))[0]
        except OverflowError:
            raise CircuitError(f"a number here is too large for a {wanted}") from None
    if not wanted.digits:
        return typed(number, wanted)
    if wanted.kind == "angle":
        # A float's last digits are noise, which would set 3 * pi / 4 apart from three times pi / 4 in a wide angle.
        turns = Fraction(number / math.tau)
        near = Fraction(round(turns * 2**32), 2**32)
        return typed(round((near if math.isclose(turns, near, rel_tol=1e-15) else turns) * 2**wanted.digits), wanted)
    return typed(int(pattern_of(number)), wanted)
