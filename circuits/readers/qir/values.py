"""What an LLVM value can be while a program is read."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from edpc.circuits.readers.classical.words import Unknown, Word
from edpc.circuits.readers.conditions import ALWAYS, NEVER, Predicate

STATIC = "static"  # the space of the pointers that are cast from integers, which name qubits and results
UNDEFINED = Unknown("this uses a value that was never set", "give it one first")


class Address(NamedTuple):
    """A pointer, and the key of the cell that it points to."""

    space: Hashable
    offset: int = 0


@dataclass(frozen=True)
class Sum:
    """A float that depends on measured bits: `constant`, and each amount whose test holds."""

    constant: float
    terms: tuple[tuple[Predicate, float], ...] = ()


@dataclass(eq=False)
class Trip:
    """A trial of a loop's body. It stands for `count` iterations, and `period` of them together may do better."""

    serial: int
    count: float = math.inf
    period: int = 1


@dataclass(frozen=True)
class Induction:
    """An induction variable: the integer `base` + k × `step` in iteration k of a trial, modulo 2^`width`."""

    trip: Trip
    base: int | Induction
    step: int
    width: int = 0


# A known integer is its digits read without sign. A `Word` likewise has no sign, and no zeros on top.
Value: TypeAlias = "int | float | Address | Word | Sum | Induction | Unknown | list[Value] | None"


def signed(number: int, width: int) -> int:
    half = 1 << width - 1
    return (number + half) % (2 * half) - half


def digits_of(number: int | Word, width: int = 0) -> list[Predicate]:
    """Lowest first, and filled up to `width` with zeros."""
    if isinstance(number, Word):
        digits = list(number.digits)
    else:
        digits = [ALWAYS if number >> at & 1 else NEVER for at in range(number.bit_length())]
    return digits + [NEVER] * (width - len(digits))


def number_of(digits: Sequence[Predicate]) -> int | Word:
    if all(digit.known is not None for digit in digits):
        return sum(1 << at for at, digit in enumerate(digits) if digit.known)
    top = max(at for at, digit in enumerate(digits) if digit.known is not False)
    return Word(tuple(digits[: top + 1]), "uint")


def is_bit(value: Value) -> bool:
    return isinstance(value, int | Word) and len(digits_of(value)) <= 1


def unfollowed(values: Sequence[Value], what: str) -> Unknown:
    """Why an operation on these values has no result that the reader can follow."""
    if unknown := next((each for each in values if isinstance(each, Unknown)), None):
        return unknown
    return Unknown(f"{what} depends on measured bits", "branch on the bits, and use a known value in each branch")


def as_test(value: Value) -> Predicate:
    if not isinstance(value, int | Word):
        raise unfollowed([value], "a condition").refusal()
    return digits_of(value, 1)[0]


def known_integer(value: Value, what: str) -> int:
    if not isinstance(value, int):
        raise unfollowed([value], what).refusal()
    return value
