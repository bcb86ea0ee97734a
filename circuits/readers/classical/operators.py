"""Operators and functions, by their names in OpenQASM. A function's name ends in `(`."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from edpc.circuits.errors import CircuitError
from edpc.circuits.readers.classical.words import (
    Angle,
    Number,
    Sized,
    Type,
    Unknown,
    Word,
    as_predicate,
    as_word,
    cast,
    from_digits,
    pattern_of,
    resized,
    typed,
)
from edpc.circuits.readers.conditions import NEVER, Predicate, compared, either, every

MOST_TABULATED_BITS = 6  # arithmetic on no more measured bits than this is worked out for each of their values


def whole_quotient(a: float, b: float) -> float:
    if isinstance(a, int) and isinstance(b, int):
        return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)
    return a / b


REAL_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{f"{name}(": getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "exp", "sqrt")},
    "arcsin(": math.asin, "arccos(": math.acos, "arctan(": math.atan, "ln(": math.log, "log(": math.log,
}  # fmt: skip
_UNARY: dict[str, Callable[..., Any]] = {
    **REAL_FUNCTIONS, "floor(": math.floor, "ceiling(": math.ceil, "-": operator.neg, "+": operator.pos,
    "!": operator.not_, "~": operator.invert,
    "popcount(": lambda a: sum(bool(digit.known) for digit in as_word(a).digits),
}  # fmt: skip
_BINARY: dict[str, Callable[..., Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "%": operator.mod, ">>": operator.rshift,
    "&": operator.and_, "|": operator.or_, "^": operator.xor, "==": operator.eq, "!=": operator.ne,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "mod(": operator.mod,
    "&&": lambda a, b: bool(a and b), "||": lambda a, b: bool(a or b),
    # The float raises OverflowError before a whole number can fill the memory.
    **dict.fromkeys(("**", "pow("), lambda a, b: a**b if (math.pow(a, b) and b >= 0) else math.pow(a, b)),
    "<<": lambda a, b: a << b if math.ldexp(a, b) else 0,
}  # fmt: skip
_MIRRORED = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_ON_DIGITS = ("~", "&", "|", "^", "<<", ">>", "rotl(", "rotr(")


def operate(sign: str, operands: Sequence[Number], divide: Callable[..., Any] = whole_quotient) -> Number:
    """The value of an operator or a function."""
    if sign not in _ON_DIGITS and all(isinstance(each, int) for each in operands):
        return _on_known(sign, operands, divide)
    if unknown := next((each for each in operands if isinstance(each, Unknown)), None):
        return unknown
    is_known = all(isinstance(each, int | float) for each in operands)
    if sign in _ON_DIGITS and operands and (not is_known or _has_width(operands[0])):
        if (found := _on_digits(sign, *operands)) is not None:
            return found
    elif not is_known and (found := _test(sign, *operands)) is not None:
        return found
    return _on_known(sign, operands, divide) if is_known else _tabulated(sign, operands, divide)


def _has_width(number: Number) -> bool:
    if isinstance(number, Sized | Angle):
        return number.type.digits == (number.type.width or 1)
    return isinstance(number, bool)


def _on_known(sign: str, operands: Sequence[Any], divide: Callable[..., Any]) -> int | float:
    functions = _UNARY if len(operands) == 1 else _BINARY
    if (function := divide if sign == "/" else functions.get(sign)) is None:
        raise CircuitError(f"{sign.rstrip('(')[:40]!r} is no function or operator on these numbers that edpc knows")
    try:
        result = _on_angles(sign, *operands) if any(isinstance(each, Angle) for each in operands) else None
        result = function(*operands) if result is None else result
        float(result)
    except CircuitError:
        raise
    except ZeroDivisionError:
        raise CircuitError("this divides by zero") from None
    except (ArithmeticError, TypeError, ValueError):
        hint = "; OpenQASM 3 writes a power as **" if sign == "^" else ""
        raise CircuitError(f"{sign.rstrip('(')!r} has no value for these numbers{hint}") from None
    return result


def _on_angles(sign: str, *operands: float) -> Any:
    """Angles wrap round at a turn, and one with a width divides as its whole steps do."""
    match sign, operands:
        case "-", (Angle() as angle,):
            return cast(-angle, angle.type)
        case (("+" | "-"), (Angle() as angle, Angle() as other)):
            finer = max(angle.type, other.type, key=lambda each: each.digits or math.inf)
            return cast(_BINARY[sign](angle, other), finer)
        case ("*", (Angle() as angle, int(times)) | (int(times), Angle() as angle)):
            return typed(pattern_of(angle) * times, angle.type)
        case "/", (Angle() as angle, int(parts)):
            return typed(whole_quotient(pattern_of(angle), parts), angle.type)
        case "/", (Angle() as angle, Angle() as other) if angle.type == other.type:
            return int(pattern_of(angle) // pattern_of(other))
    return None


def _on_digits(sign: str, first: Number, second: Number | None = None, *more: Number) -> Number | None:
    word = as_word(first)
    digits, count = word.digits, len(word.digits)
    if second is None or more:
        return from_digits([~digit for digit in digits], word.kind) if sign == "~" else None
    if sign in "&|^":
        other = as_word(second)
        count, kind = max(count, len(other.digits)), (other if len(other.digits) > count else word).kind
        return from_digits(list(map(_BINARY[sign], resized(word, count), resized(other, count))), kind)
    if not isinstance(second, int) or (second < 0 and sign in ("<<", ">>")):
        return None
    if sign == "<<":
        # A single bit is shifted to weigh it, as in `c[0] + (c[1] << 1)`, and is widened as in C.
        room = count + min(second, 64) * (count == 1 and word.kind in ("bit", "bool"))
        return from_digits(((NEVER,) * min(second, room) + digits)[:room], word.kind)
    if sign == ">>":
        return from_digits(
            (digits[second:] + (digits[-1] if word.kind == "int" else NEVER,) * count)[:count], word.kind
        )
    cut = (-second if sign == "rotl(" else second) % count
    return from_digits(digits[cut:] + digits[:cut], word.kind)


def _test(sign: str, *operands: Number) -> Predicate | None:
    match sign, operands:
        case "!", (number,):
            return ~as_predicate(number)
        case (("&&" | "||"), (left, right)):
            return _BINARY[sign[0]](as_predicate(left), as_predicate(right))
        case _, (int() as left, right) if sign in _MIRRORED:
            return _test(_MIRRORED[sign], right, left)
        case _, (left, int(number)) if sign in _MIRRORED and (word := as_word(left)).kind != "angle":
            if word.kind != "int":
                return compared(word.digits, sign, number)
            # With its sign flipped, a signed number counts up from the least.
            return compared([*word.digits[:-1], ~word.digits[-1]], sign, number + (1 << len(word.digits) - 1))
        case (("==" | "!="), (Word() | Predicate() as left, Word() | Predicate() as right)):
            words = as_word(left), as_word(right)
            if len({word.kind == "angle" for word in words}) == 1:
                count = 1 + max(len(word.digits) for word in words)
                pairs = zip(*(resized(word, count) for word in words), strict=True)
                same = every([~(one ^ other) for one, other in pairs])
                return same if sign == "==" else ~same
    return None


def _tabulated(sign: str, operands: Sequence[Number], divide: Callable[..., Any]) -> Number:
    words = [as_word(each) for each in operands if not isinstance(each, int | float)]
    bits = sorted({bit for word in words for digit in word.digits for bit in digit.bits})
    name = repr(sign.rstrip("(")[:40])
    if len(bits) > MOST_TABULATED_BITS:
        return Unknown(f"this applies {name} to more than {MOST_TABULATED_BITS} measured bits")
    table = []
    for number in range(1 << len(bits)):
        values = {bit: number >> at & 1 for at, bit in enumerate(bits)}
        table.append(operate(sign, [_given(each, values) for each in operands], divide))
    results = [each for each in table if isinstance(each, int)]
    if len(results) < len(table):
        return Unknown(f"this applies {name} to measured bits, which gives no whole number")
    # As wide as an `int`, so that a later shift or complement has the room that it has on a known number.
    count = 1 + max(each.bit_length() for each in results)
    word = Word(tuple(_from_table([each >> at & 1 for each in results], bits) for at in range(count)), "int")
    return from_digits(resized(word, max(count, Type("int").digits)), "int")


def _given(number: Number, values: Mapping[int, int]) -> Number:
    if isinstance(number, int | float):
        return number
    word = as_word(number)
    return from_digits([Predicate.constant(digit.holds(values)) for digit in word.digits], word.kind)


def _from_table(column: list[int], bits: Sequence[int]) -> Predicate:
    """The test whose value is `column[n]` when `bits` spell n."""
    if len(set(column)) == 1:
        return Predicate.constant(column[0])
    low, high, top = column[: len(column) // 2], column[len(column) // 2 :], Predicate.odd(bits[-1])
    if low == high:
        return _from_table(low, bits[:-1])
    if all(map(operator.ne, low, high)):
        return top ^ _from_table(low, bits[:-1])
    return either([~top & _from_table(low, bits[:-1]), top & _from_table(high, bits[:-1])])
