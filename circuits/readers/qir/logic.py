"""Logic and arithmetic on the digits of measured integers, and the choice between two values."""

from collections.abc import Iterable, Sequence
from functools import reduce

from edpc.circuits.readers.classical.words import Word
from edpc.circuits.readers.conditions import ALWAYS, NEVER, Predicate, either
from edpc.circuits.readers.draft import Draft
from edpc.circuits.readers.qir.values import UNDEFINED, Sum, Value, digits_of, number_of, unfollowed

_MOST_CASES, _MOST_TERMS = 2, 8  # in a test that is not given a bit of its own

Digits = Sequence[Predicate]


class Logic:
    """A test that grows large is named by a *derived* bit, which is only computed if something depends on it."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self.derived: dict[int, Predicate] = {}

    def small(self, test: Predicate) -> Predicate:
        """The same test. A constant or a parity has one form, so that equal ones compare equal."""
        if test.known is not None:
            return Predicate.constant(test.known)
        if parity := test.as_parity():
            return ~Predicate.odd(*parity[0]) if parity[1] else Predicate.odd(*parity[0])
        if len(test.cases) <= _MOST_CASES and sum(map(len, test.cases)) <= _MOST_TERMS:
            return test
        (bit,) = self._draft.own_bits(1)
        self.derived[bit] = test
        return Predicate.odd(bit)

    def needed(self, tests: Iterable[Predicate], had: frozenset[int] = frozenset()) -> list[int]:
        """The derived bits that `tests` rest on, but for those that are `had`, each after those that it rests on."""
        found: set[int] = set()
        waiting = [bit for test in tests for bit in test.bits]
        while waiting:
            if (bit := waiting.pop()) in self.derived and bit not in found and bit not in had:
                found.add(bit)
                waiting += self.derived[bit].bits
        return sorted(found, reverse=True)  # own bits count down

    def bits_behind(self, tests: Digits) -> set[int]:
        return {bit for test in [*tests, *(self.derived[bit] for bit in self.needed(tests))] for bit in test.bits}

    def negated(self, test: Predicate) -> Predicate:
        return ~test if test.known is None else Predicate.constant(not test.known)

    def both(self, one: Predicate, other: Predicate) -> Predicate:
        if one.known is not None or one == other:
            return NEVER if one.known is False else other
        if other.known is not None:
            return one if other.known else NEVER
        return self.small(one & other)

    def one_of(self, one: Predicate, other: Predicate) -> Predicate:
        return self.negated(self.both(self.negated(one), self.negated(other)))

    def differ(self, one: Predicate, other: Predicate) -> Predicate:
        if one.known is not None:
            return self.negated(other) if one.known else other
        return self.differ(other, one) if other.known is not None else self.small(one ^ other)

    def chosen(self, test: Predicate, then: Predicate, otherwise: Predicate) -> Predicate:
        if then == otherwise or test.known is not None:
            return otherwise if test.known is False else then
        if then == self.negated(otherwise):
            return self.differ(test, otherwise)
        if then.known is not None:
            return self.one_of(test, otherwise) if then.known else self.both(~test, otherwise)
        if otherwise.known is not None:
            return self.chosen(~test, otherwise, then)
        return self.small(either([test & then, ~test & otherwise]))

    def added(self, left: Digits, right: Digits, carry: Predicate = NEVER) -> list[Predicate]:
        """The digits of the sum, and then the carry out of the last."""
        total = []
        for one, other in zip(left, right, strict=True):
            odd = self.differ(one, other)
            total.append(self.differ(odd, carry))
            fixed = next((each for each in (one, other, carry) if each.known is not None), None)
            if fixed is None:
                carry = self.chosen(odd, carry, one)
            else:
                rest = [one, other, carry]
                rest.remove(fixed)
                carry = self.one_of(*rest) if fixed.known else self.both(*rest)
        return [*total, carry]

    def subtracted(self, left: Digits, right: Digits) -> list[Predicate]:
        """The digits of the difference, and then whether `left` is at least `right`."""
        return self.added(left, list(map(self.negated, right)), ALWAYS)

    def multiplied(self, left: Digits, right: Digits) -> list[Predicate]:
        total = [NEVER] * len(left)
        for place, digit in enumerate(right):
            if digit != NEVER:
                shifted = [self.both(digit, each) for each in left[: len(left) - place]]
                total[place:] = self.added(total[place:], shifted)[:-1]
        return total

    def equal(self, left: Digits, right: Digits) -> Predicate:
        return reduce(self.both, map(self.negated, map(self.differ, left, right)), ALWAYS)

    def joined(self, test: Predicate, then: Value, otherwise: Value) -> Value:
        """`then` if `test` holds, and `otherwise` if not."""
        if test.known is not None:
            return then if test.known else otherwise
        if then == otherwise or otherwise is UNDEFINED or then is UNDEFINED:
            return otherwise if then is UNDEFINED else then
        if isinstance(then, int | Word) and isinstance(otherwise, int | Word):
            width = max(len(digits_of(then)), len(digits_of(otherwise)))
            pairs = zip(digits_of(then, width), digits_of(otherwise, width), strict=True)
            return number_of([self.chosen(test, *pair) for pair in pairs])
        if isinstance(then, float | Sum) and isinstance(otherwise, float | Sum):
            more = as_sum(summed(then, scaled(otherwise, -1)))
            terms = [(test, more.constant), *((self.both(test, each), amount) for each, amount in more.terms)]
            return summed(otherwise, Sum(0.0, tuple(terms)))
        if isinstance(then, list) and isinstance(otherwise, list) and len(then) == len(otherwise):
            return [self.joined(test, *pair) for pair in zip(then, otherwise, strict=True)]
        return unfollowed([then, otherwise], "the choice of a qubit, a result or a pointer")


def as_sum(number: float | Sum) -> Sum:
    return number if isinstance(number, Sum) else Sum(number)


def summed(left: float | Sum, right: float | Sum) -> float | Sum:
    left, right = as_sum(left), as_sum(right)
    amounts = {ALWAYS: left.constant + right.constant}
    for test, amount in (*left.terms, *right.terms):
        amounts[test] = amounts.get(test, 0.0) + amount
    terms = tuple((test, amount) for test, amount in amounts.items() if amount and test.known is None)
    return Sum(amounts[ALWAYS], terms) if terms else amounts[ALWAYS]


def scaled(number: float | Sum, factor: float) -> Sum:
    number = as_sum(number)
    return Sum(factor * number.constant, tuple((test, factor * amount) for test, amount in number.terms))
