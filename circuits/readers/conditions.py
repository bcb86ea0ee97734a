"""Tests on classical bits, as cases in which parities of bits have given values."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from edpc.circuits.errors import CircuitError

MOST_CASES = 1024
MOST_BITS = 100_000

Parity = tuple[int, ...]  # of these bits, which are sorted; most often there is one
Case = tuple[tuple[Parity, int], ...]  # each parity must have its value


class TooManyCasesError(CircuitError):
    """A test that would take too many blocks."""


@dataclass(frozen=True)
class Predicate:
    """True when one of `cases` holds, or with `negated` when none does. No two cases can hold together."""

    cases: tuple[Case, ...]
    negated: bool = False

    @staticmethod
    def constant(value: object) -> Predicate:
        return ALWAYS if value else NEVER

    @staticmethod
    def odd(*bits: int) -> Predicate:
        """Whether an odd number of these distinct bits is 1."""
        return Predicate((((tuple(sorted(bits)), 1),),)) if bits else NEVER

    @property
    def known(self) -> bool | None:
        """Its value, if that depends on no bit."""
        return bool(self.cases) != self.negated if self.cases in ((), ((),)) else None

    @property
    def bits(self) -> set[int]:
        return {bit for case in self.cases for parity, _ in case for bit in parity}

    def holds(self, values: Mapping[int, int]) -> bool:
        """Its value when its bits have these."""
        met = (all(sum(values[bit] for bit in parity) % 2 == value for parity, value in case) for case in self.cases)
        return any(met) != self.negated

    def as_parity(self) -> tuple[Parity, bool] | None:
        """The bits whose parity this is, and whether it is the opposite, if it is so simple."""
        if self.known is not None:
            return (), self.known
        if len(self.cases) > 1 or len(self.cases[0]) > 1:
            return None
        ((parity, value),) = self.cases[0]
        return parity, bool(value) == self.negated

    def true_cases(self) -> tuple[Case, ...]:
        if not self.negated:
            return self.cases
        left: tuple[Case, ...] = ((),)
        for case in self.cases:
            left = _both(left, _few((*case[:at], (bits, 1 - value)) for at, (bits, value) in enumerate(case)))
        return left

    def __invert__(self) -> Predicate:
        return Predicate(self.cases, not self.negated)

    def __and__(self, other: Predicate) -> Predicate:
        return Predicate(_both(self.true_cases(), other.true_cases()))

    def __or__(self, other: Predicate) -> Predicate:
        return ~(~self & ~other)

    def __xor__(self, other: Predicate) -> Predicate:
        return exclusive_or((self, other))


ALWAYS, NEVER = Predicate(((),)), Predicate(())


def exclusive_or(tests: Iterable[Predicate]) -> Predicate:
    """Whether an odd number of `tests` hold. Parities are summed, in linear time; only other tests add cases."""
    bits: set[int] = set()
    inverted, others = False, []
    for test in tests:
        if parity := test.as_parity():
            bits.symmetric_difference_update(parity[0])
            inverted ^= parity[1]
        else:
            others.append(test)
    total = Predicate.odd(*bits) if bits or not others else others.pop()
    for test in others:
        total = either([total & ~test, ~total & test])
    return ~total if inverted else total


def either(tests: Iterable[Predicate]) -> Predicate:
    """Whether one of `tests` holds, given that no two can."""
    return Predicate(_few(case for test in tests for case in test.true_cases()))


def every(tests: Iterable[Predicate]) -> Predicate:
    """Whether all of `tests` hold. Those of one case are joined in linear time."""
    all_cases = [test.true_cases() for test in tests]
    cases = _both([()], [tuple(term for each in all_cases if len(each) == 1 for term in each[0])])
    for each in all_cases:
        cases = cases if len(each) == 1 else _both(cases, each)
    return Predicate(cases)


def compared(digits: Sequence[Predicate], relation: str, number: int) -> Predicate:
    """Whether the number with these binary digits, lowest first, is `==`, `!=`, `<`, `<=`, `>` or `>=` to `number`."""
    if relation in ("!=", ">=", ">"):
        return ~compared(digits, {"!=": "==", ">=": "<", ">": "<="}[relation], number)
    if relation == "<=":
        return compared(digits, "<", number + 1)
    if number < 0 or number >> len(digits):
        return Predicate.constant(relation == "<" and number > 0)
    agree = [digit if number >> place & 1 else ~digit for place, digit in enumerate(digits)]
    if relation == "==":
        return every(agree)
    # The highest digit that differs from the number's decides.
    return either(every([~agree[at], *agree[at + 1 :]]) for at in range(number.bit_length()) if number >> at & 1)


def _both(first: Sequence[Case], second: Sequence[Case]) -> tuple[Case, ...]:
    merged = ({*one, *other} for one in first for other in second)
    return _few(tuple(sorted(tests)) for tests in merged if len(dict(tests)) == len(tests))


def _few(cases: Iterable[Case]) -> tuple[Case, ...]:
    taken = tuple(islice(cases, MOST_CASES + 1))
    if len(taken) > MOST_CASES:
        raise TooManyCasesError(f"this condition falls into more than {MOST_CASES:,} cases; write it as simpler tests")
    return taken
