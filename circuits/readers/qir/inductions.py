"""Operations on induction variables. Each cuts its trial down to the iterations for which its answer is right."""

import math
import operator

from edpc.circuits.readers.classical.words import Unknown
from edpc.circuits.readers.qir.values import Induction, Trip, Value, signed

VARYING = Unknown(
    "this uses a number that changes in a loop whose iterations cannot be followed one by one",
    "make the loop short, or do without the number",
)
RELATIONS = {
    "eq": operator.eq, "ne": operator.ne, "lt": operator.lt, "le": operator.le, "gt": operator.gt, "ge": operator.ge,
}  # fmt: skip

Integer = int | Induction


def added(left: Integer, right: Integer, width: int) -> Integer:
    if not (trips := [each.trip for each in (left, right) if isinstance(each, Induction)]):
        assert isinstance(left, int) and isinstance(right, int)
        return (left + right) % (1 << width)
    trip = max(trips, key=lambda each: each.serial)  # that of the innermost loop
    (base, step), (other_base, other_step) = _parts(left, trip), _parts(right, trip)
    return _induction(trip, added(base, other_base, width), step + other_step, width)


def multiplied(number: Integer, factor: int, width: int) -> Integer:
    if isinstance(number, int):
        return number * factor % (1 << width)
    return _induction(number.trip, multiplied(number.base, factor, width), number.step * factor, width)


def difference(before: Value, after: Value) -> int | None:
    """What was added, if that is a known number."""
    if isinstance(before, int) and isinstance(after, int):
        return after - before
    if isinstance(before, Induction) and isinstance(after, Induction) and before.trip is after.trip:
        return None if (after.step - before.step) % (1 << after.width) else difference(before.base, after.base)
    return None


def advances(start: Induction, end: Value) -> bool:
    """Whether `end` is what `start` will be one iteration later."""
    if not isinstance(end, Induction) or not end.width or (more := difference(start, end)) is None:
        return False
    return (more - start.step) % (1 << end.width) == 0


def at_iteration(number: Induction, iteration: int) -> Value:
    return added(number.base, number.step * iteration, number.width) if number.width else VARYING


def operated(name: str, left: Integer, right: Integer, width: int) -> Value:
    if name in ("add", "sub"):
        return added(left, right if name == "add" else multiplied(right, -1, width), width)
    if name in ("mul", "and") and isinstance(left, int):
        left, right = right, left
    if not (isinstance(left, Induction) and isinstance(right, int)):
        return VARYING
    if name == "mul" or (name == "shl" and right < width):
        return multiplied(left, right if name == "mul" else 1 << right, width)
    if name not in ("and", "urem", "srem") or not right or not isinstance(left.base, int):
        return VARYING
    modulus = 1 << right.bit_length() if name == "and" else right
    if name != "and":
        if name == "srem" and (left.base | right) >> width - 1:
            return VARYING
        _keep_within(left.trip, left.base, signed(left.step, width), 0, 1 << width - (name == "srem"))
    if (period := modulus // math.gcd(modulus, signed(left.step, width))) > 1:
        left.trip.period = math.lcm(left.trip.period, period)
        return VARYING
    return left.base & right if name == "and" else left.base % right


def compared(relation: str, left: Integer, right: Integer, width: int, is_signed: bool) -> Value:
    trip = next(each.trip for each in (left, right) if isinstance(each, Induction))
    one, other = (_unwrapped(each, trip, width, is_signed) for each in (left, right))
    if one is None or other is None:
        return VARYING
    gap, step, holds = one[0] - other[0], one[1] - other[1], RELATIONS[relation]
    if step:  # the answer can only change as the gap reaches 0, or just after
        turns = (k for k in (-(gap // step), -(gap // step) + 1) if k > 0 and holds(gap + k * step, 0) != holds(gap, 0))
        trip.count = min(trip.count, next(turns, math.inf))
    return int(holds(gap, 0))


def resized(number: Induction, before: int, after: int, is_signed: bool) -> Value:
    if after < before:
        return multiplied(number, 1, after)
    if (line := _unwrapped(number, number.trip, before, is_signed)) is None:
        return VARYING
    return _induction(number.trip, line[0] % (1 << after), line[1], after)


def _induction(trip: Trip, base: Integer, step: int, width: int) -> Integer:
    return Induction(trip, base, signed(step, width), width) if signed(step, width) else base


def _parts(number: Integer, trip: Trip) -> tuple[Integer, int]:
    return (number.base, number.step) if isinstance(number, Induction) and number.trip is trip else (number, 0)


def _unwrapped(number: Integer, trip: Trip, width: int, is_signed: bool) -> tuple[int, int] | None:
    """Its first value and its step as plain numbers, for as long as it does not wrap around."""
    base, step = _parts(number, trip)
    if not isinstance(base, int):
        return None
    least = -(1 << width - 1) if is_signed else 0
    base, step = signed(base, width) if is_signed else base, signed(step, width)
    _keep_within(trip, base, step, least, least + (1 << width))
    return base, step


def _keep_within(trip: Trip, base: int, step: int, least: int, beyond: int) -> None:
    if step:
        trip.count = min(trip.count, (beyond - 1 - base if step > 0 else base - least) // abs(step) + 1)
