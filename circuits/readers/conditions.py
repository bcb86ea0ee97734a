"""Tests on classical bits, in the one form that an IF block can state: named bits have given values."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

from edpc.circuits.circuit import Condition
from edpc.circuits.errors import CircuitError

MOST_CASES = 1024
MOST_BITS = 100_000


@dataclass(frozen=True)
class Predicate:
    """True when one of `cases` holds, or with `negated` when none does. No two cases can hold together."""

    cases: tuple[Condition, ...]
    negated: bool = False

    @staticmethod
    def constant(value: bool) -> Predicate:
        return Predicate(((),) if value else ())

    def true_cases(self) -> tuple[Condition, ...]:
        if not self.negated:
            return self.cases
        left: tuple[Condition, ...] = ((),)
        for case in self.cases:
            left = _both(left, _few((*case[:at], (bit, 1 - value)) for at, (bit, value) in enumerate(case)))
        return left

    def __invert__(self) -> Predicate:
        return Predicate(self.cases, not self.negated)

    def __and__(self, other: Predicate) -> Predicate:
        return Predicate(_both(self.true_cases(), other.true_cases()))

    def __or__(self, other: Predicate) -> Predicate:
        return ~(~self & ~other)

    def __xor__(self, other: Predicate) -> Predicate:
        return Predicate(_few((self & ~other).cases + (~self & other).cases))


def compared(bits: Sequence[int], relation: str, number: int) -> Predicate:
    """Whether the number in `bits`, lowest first, is `==`, `!=`, `<`, `<=`, `>` or `>=` to `number`."""
    if len(bits) > MOST_BITS:
        raise CircuitError(f"this condition tests more than {MOST_BITS:,} bits; test a part of the register")
    if relation in ("!=", ">=", ">"):
        return ~compared(bits, {"!=": "==", ">=": "<", ">": "<="}[relation], number)
    if relation == "<=":
        return compared(bits, "<", number + 1)
    if number < 0 or number >> len(bits):
        return Predicate.constant(relation == "<" and number > 0)
    digits = [(bit, number >> place & 1) for place, bit in enumerate(bits)]
    if relation == "==":
        return Predicate((tuple(sorted(digits)),))
    # The highest bit that differs from the number's decides.
    return Predicate(_few(tuple(sorted([(bit, 0), *digits[at + 1 :]])) for at, (bit, one) in enumerate(digits) if one))


def _both(first: Sequence[Condition], second: Sequence[Condition]) -> tuple[Condition, ...]:
    merged = ({*one, *other} for one in first for other in second)
    return _few(tuple(sorted(tests)) for tests in merged if len(dict(tests)) == len(tests))


def _few(cases: Iterable[Condition]) -> tuple[Condition, ...]:
    taken = tuple(islice(cases, MOST_CASES + 1))
    if len(taken) > MOST_CASES:
        raise CircuitError(f"this condition falls into more than {MOST_CASES:,} cases; write it as simpler tests")
    return taken
