"""Operators and functions, by their names in OpenQASM. A function's name ends in `(`."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from edpc.circuits.errors import CircuitError
from edpc.circuits.readers.classical.words import (
    SAME_ANGLE,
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
    has_width,
    pattern_of,
    resized,
    type_of,
    typed,
    whole_if_exact,
)
from edpc.circuits.readers.conditions import MOST_BITS, NEVER, Predicate, compared, either, every

MOST_TABULATED_BITS = 6  # arithmetic on no more measured bits than this is worked out for each of their values


def whole_quotient(a: float, b: float) -> float:
    if isinstance(a, int) and isinstance(b, int):
        return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)
    return a / b


def _remainder(a: float, b: float) -> float:
    """It has the sign of `a`, since division truncates."""
    return abs(a) % abs(b) * (-1 if a < 0 else 1)


def _power(a: float, b: float) -> float:
    real = math.pow(a, b)  # raises OverflowError before a whole number can fill the memory
    return a**b if b >= 0 else real


REAL_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{f"{name}(": getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "exp", "sqrt")},
    "arcsin(": math.asin, "arccos(": math.acos, "arctan(": math.atan, "ln(": math.log, "log(": math.log,
}  # fmt: skip
_UNARY: dict[str, Callable[..., Any]] = {
    **REAL_FUNCTIONS, "floor(": lambda a: float(math.floor(a)), "ceiling(": lambda a: float(math.ceil(a)),
    "-": operator.neg, "+": operator.pos, "!": operator.not_, "~": operator.invert,
    "popcount(": lambda a: sum(bool(digit.known) for digit in as_word(a).digits),
}  # fmt: skip
_BINARY: dict[str, Callable[..., Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "%": _remainder, "mod(": _remainder, "**": _power,
    "pow(": _power, "&": operator.and_, "|": operator.or_, "^": operator.xor, "==": operator.eq, "!=": operator.ne,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
    "&&": lambda a, b: bool(a and b), "||": lambda a, b: bool(a or b),
    ">>": operator.rshift, "<<": lambda a, b: a << b if math.ldexp(a, b) else 0,
}  # fmt: skip
_MIRRORED = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_ARITHMETIC = ("+", "-", "*", "/", "%", "**")
_EXACT = (Type("int"), Type("uint"))
_BITWISE = ("&", "|", "^")
_ON_DIGITS = (*_BITWISE, "~", "<<", ">>", "rotl(", "rotr(")


def operate(sign: str, operands: Sequence[Number], divide: Callable[..., Any] = whole_quotient) -> Number:
    """The value of an operator or a function, which is the same whether its operands are known or measured."""
    if sign in _ON_DIGITS:
        operands = list(map(whole_if_exact, operands))
    if all(map(_is_plain, operands)):
        return _on_known(sign, operands, divide)
    if unknown := next((each for each in operands if isinstance(each, Unknown)), None):
        return unknown
    if common := _common_type(sign, operands):
        converted = [cast(each, common) for each in operands]
        operands = operands if any(isinstance(each, Unknown) for each in converted) else converted
    is_known = all(isinstance(each, int | float) for each in operands)
    if sign in _ON_DIGITS and (not is_known or any(map(has_width, operands[: 1 + (sign in _BITWISE)]))):
        if (found := _on_digits(sign, *operands)) is not None:
            return found
    elif not is_known and (found := _test(sign, *operands)) is not None:
        return found
    if not is_known:
        return _tabulated(sign, operands, divide)
    result = _on_known(sign, operands, divide)
    return typed(result, common) if common and sign in _ARITHMETIC and isinstance(result, int) else result


def _is_plain(number: Number) -> bool:
    """Whether Python's own arithmetic is right for it, as for a literal or a loop's index."""
    return type(number) in (int, float) or (type(number) is Sized and number.type in _EXACT)


def _common_type(sign: str, operands: Sequence[Number]) -> Type | None:
    """The type that the operands are first converted to, if it is one that wraps around."""
    if sign not in _ARITHMETIC and sign not in _MIRRORED:
        return None
    types = list(map(type_of, operands))
    if angles := [each for each in types if each.kind == "angle"]:
        return max(angles, key=lambda each: each.width or math.inf) if sign in _MIRRORED else None
    unsigned = [each for each in types if each.kind == "uint" and each.width]
    if not unsigned or any(each.kind == "float" for each in types):
        return None
    widest = max(unsigned, key=lambda each: each.digits)
    literals = [each.bit_length() for each in operands if type(each) is int]
    return widest if widest.digits >= max(*literals, 0, *(each.digits for each in types)) else None


def _on_known(sign: str, operands: Sequence[Any], divide: Callable[..., Any]) -> int | float:
    functions = _UNARY if len(operands) == 1 else _BINARY
    if (function := divide if sign == "/" else functions.get(sign)) is None:
        raise CircuitError(f"{sign.rstrip('(')[:40]!r} is no function or operator on these numbers that edpc knows")
    try:
        result = _on_angles(sign, *operands) if Angle in map(type, operands) else None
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


def _on_angles(sign: str, *operands: Any) -> Any:
    """Angles wrap around at a turn, and those with a width behave as their whole steps do."""
    types = [each.type if isinstance(each, Angle) else Type("angle") for each in operands]
    finest = max(types, key=lambda each: each.width or math.inf)
    steps: list[Any] = [
        each.steps << finest.digits - each.type.digits if finest.width else float(each) for each in operands
    ]
    match sign, operands:
        case (("+" | "-"), _):
            return typed((_UNARY if len(steps) == 1 else _BINARY)[sign](*steps), finest)
        case ("*", (Angle() as angle, int(times)) | (int(times), Angle() as angle)):
            return typed(pattern_of(angle) * times, angle.type)
        case "/", (Angle() as angle, int(parts)):
            return typed(whole_quotient(pattern_of(angle), parts), angle.type)
        case "/", (Angle(), Angle()):
            return typed(int((steps[0] + (0 if finest.width else SAME_ANGLE)) // steps[1]), Type("uint", finest.width))
        case _, (_, _) if sign in _MIRRORED:
            return _BINARY[sign](steps[0] - steps[1] if abs(steps[0] - steps[1]) >= SAME_ANGLE else 0, 0)
    return None


def _on_digits(sign: str, first: Number, second: Number | None = None, *more: Number) -> Number | None:
    word = as_word(first) if has_width(first) or sign in _BITWISE else as_word(cast(first, Type("int")))
    digits, count = word.digits, len(word.digits)
    if second is None or more:
        return from_digits([~digit for digit in digits], word.kind, word.is_sized) if sign == "~" else None
    if sign in _BITWISE:
        # A literal takes the type of the other operand if that is wide enough.
        words = word, as_word(second)
        wider = max(words, key=lambda each: (len(each.digits), each.is_sized, each.kind != "int"))
        if not wider.is_sized:
            wider = max((as_word(cast(each, Type("int"))) for each in words), key=lambda each: len(each.digits))
        pairs = (resized(each, len(wider.digits)) for each in words)
        return from_digits(list(map(_BINARY[sign], *pairs)), wider.kind, wider.is_sized)
    if not isinstance(second, int) or (second < 0 and sign in ("<<", ">>")):
        return None
    if sign == "<<":
        # A single bit is shifted to weigh it, as in `c[0] + (c[1] << 1)`, and is widened as in C.
        is_widened = not word.is_sized or (count == 1 and word.kind in ("bit", "bool"))
        room = count + min(second, MOST_BITS) * is_widened
        shifted = ((NEVER,) * min(second, room) + digits)[:room]
        return from_digits(shifted, "bit" if word.kind == "bool" else word.kind, word.is_sized)
    if sign == ">>":
        filling = digits[-1] if word.kind == "int" else NEVER
        return from_digits((digits[second:] + (filling,) * count)[:count], word.kind, word.is_sized)
    if not word.is_sized:
        raise CircuitError(f"{sign[:-1]} needs a number whose type states its width")
    cut = (-second if sign == "rotl(" else second) % count
    return from_digits(digits[cut:] + digits[:cut], word.kind)


def _test(sign: str, *operands: Number) -> Predicate | None:
    match sign, operands:
        case "!", (number,):
            return ~as_predicate(number)
        case (("&&" | "||"), (left, right)):
            return _BINARY[sign[0]](as_predicate(left), as_predicate(right))
        case _, (int() | float() as left, right) if sign in _MIRRORED:
            return _test(_MIRRORED[sign], right, left)
        case _, (Word(digits, "angle"), Angle() as angle) if sign in _MIRRORED and angle.type.width:
            return compared(digits, sign, angle.steps)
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
        try:
            table.append(operate(sign, [_given(each, values) for each in operands], divide))
        except CircuitError as error:
            return Unknown(f"for some values of the measured bits, {error.message}")
    results = [pattern for pattern in map(pattern_of, table) if isinstance(pattern, int)]
    if len(results) < len(table):
        return Unknown(f"this applies {name} to measured bits, which gives no whole number")
    own, is_sized = type_of(table[0]), has_width(table[0])
    count = own.digits if is_sized else 1 + max(each.bit_length() for each in results)
    digits = tuple(_from_table([each >> at & 1 for each in results], bits) for at in range(count))
    return from_digits(digits, own.kind) if is_sized else cast(Word(digits, "int"), Type("int"))


def _given(number: Number, values: Mapping[int, int]) -> Number:
    if isinstance(number, int | float):
        return number
    word = as_word(number)
    return from_digits([Predicate.constant(digit.holds(values)) for digit in word.digits], word.kind, word.is_sized)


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
