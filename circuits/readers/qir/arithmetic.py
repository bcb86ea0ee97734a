"""LLVM's instructions that compute a value from others, on known and on measured numbers."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from edpc.circuits.errors import CircuitError
from edpc.circuits.readers.classical.operators import operate, whole_quotient
from edpc.circuits.readers.classical.words import Type, Unknown, Word, as_word, cast, typed
from edpc.circuits.readers.conditions import NEVER, Predicate
from edpc.circuits.readers.qir import inductions
from edpc.circuits.readers.qir.logic import Logic, scaled, summed
from edpc.circuits.readers.qir.values import (
    STATIC,
    Address,
    Induction,
    Sum,
    Value,
    as_test,
    digits_of,
    number_of,
    signed,
    unfollowed,
)

_POISON = Unknown("this uses the result of a division by zero, or of a shift by too much", "mend the program")
_SIGNED = ("sdiv", "srem", "ashr")
_SHIFTS = ("shl", "lshr", "ashr")
_DIVISIONS = {"udiv": "/", "sdiv": "/", "urem": "%", "srem": "%"}
_ON_INTEGERS: dict[str, Callable[[int, int], Any]] = {
    "add": operator.add, "sub": operator.sub, "mul": operator.mul, "and": operator.and_, "or": operator.or_,
    "xor": operator.xor, "shl": operator.lshift, "lshr": operator.rshift, "ashr": operator.rshift,
    "udiv": operator.floordiv, "urem": operator.mod, "sdiv": whole_quotient,
    "srem": lambda a, b: a - b * whole_quotient(a, b),
}  # fmt: skip
_ON_FLOATS = {"fadd": np.add, "fsub": np.subtract, "fmul": np.multiply, "fdiv": np.divide, "frem": np.fmod}
_FLOATS: dict[int, Callable[[float], Any]] = {16: np.float16, 32: np.float32, 64: np.float64}
_CASTS = (
    "inttoptr", "ptrtoint", "zext", "sext", "trunc", "sitofp", "uitofp", "fptosi",
    "fptoui", "fpext", "fptrunc",
)  # fmt: skip


def computed(logic: Logic, name: str, operands: Sequence[Any], width: int, detail: Any) -> Value:
    """`width` is that of the result. `detail` is the operand's width in a cast, and in a comparison its kind too."""
    if name in _ON_INTEGERS:
        return _integer(logic, name, operands[0], operands[1], width)
    if name == "icmp":
        return _compared(logic, operands[0], operands[1], *detail)
    if name == "select":
        test, then, otherwise = operands
        if isinstance(test, int):
            return then if test else otherwise
        return logic.joined(as_test(test), then, otherwise) if isinstance(test, Word) else unfollowed([test], name)
    if name in _ON_FLOATS:
        return _real(name, operands[0], operands[1], width)
    if name == "fneg":
        return _real("fmul", operands[0], -1.0, width)
    if name == "fcmp":
        return _reals_compared(operands[0], operands[1], detail[0])
    if name in ("extractvalue", "insertvalue"):
        return (
            _element(operands[0], detail) if name == "extractvalue" else _with_element(operands[0], detail, operands[1])
        )
    if (found := _converted(name, operands[0], detail, width)) is not None:
        return found
    return unfollowed(operands, f"the operand of `{name}`")


def _integer(logic: Logic, name: str, left: Value, right: Value, width: int) -> Value:
    if isinstance(left, int) and isinstance(right, int):
        if (name in _SHIFTS and right >= width) or (name in _DIVISIONS and not right):
            return _POISON
        if name in _SIGNED:
            left, right = signed(left, width), right if name == "ashr" else signed(right, width)
        return _ON_INTEGERS[name](left, right) & (1 << width) - 1
    if isinstance(left, int | Induction) and isinstance(right, int | Induction):
        return inductions.operated(name, left, right, width)
    if not (isinstance(left, int | Word) and isinstance(right, int | Word)):
        return unfollowed([left, right], f"an operand of `{name}`")
    one, other = digits_of(left, width), digits_of(right, width)
    if name in ("and", "or", "xor"):
        return number_of(list(map({"and": logic.both, "or": logic.one_of, "xor": logic.differ}[name], one, other)))
    if name in ("add", "sub", "mul"):
        return number_of(
            {"add": logic.added, "sub": logic.subtracted, "mul": logic.multiplied}[name](one, other)[:width]
        )
    if name in _SHIFTS:
        for place, digit in enumerate(other[: (width - 1).bit_length()]):
            count, filling = 1 << place, one[-1] if name == "ashr" else NEVER
            moved = ([NEVER] * count + one)[:width] if name == "shl" else one[count:] + [filling] * count
            one = [logic.chosen(digit, *pair) for pair in zip(moved, one, strict=True)]
        return number_of(one)
    if isinstance(right, int) and right.bit_count() == 1 and NEVER == one[-1] == other[-1]:
        count = right.bit_length() - 1
        return number_of(one[count:] if _DIVISIONS[name] == "/" else one[:count])
    return _divided(logic, name, left, right, width)


def _divided(logic: Logic, name: str, left: int | Word, right: int | Word, width: int) -> Value:
    kind = Type("int" if name in _SIGNED else "uint", width)
    pair = [typed(each, kind) if isinstance(each, int) else cast(each, kind) for each in (left, right)]
    result = cast(operate(_DIVISIONS[name], pair), Type("uint", width))
    return result if isinstance(result, Unknown) else number_of(list(map(logic.small, as_word(result).digits)))


def _compared(logic: Logic, left: Value, right: Value, kind: str, width: int) -> Value:
    relation, is_signed = kind[-2:], kind[0] == "s"
    if isinstance(left, int) and isinstance(right, int):
        pair = (signed(left, width), signed(right, width)) if is_signed else (left, right)
        return int(inductions.RELATIONS[relation](*pair))
    if isinstance(left, Address) and isinstance(right, Address):
        if left.space == right.space:
            return int(inductions.RELATIONS[relation](left.offset, right.offset))
        return int(relation == "ne") if kind in ("eq", "ne") else _POISON
    if isinstance(left, int | Induction) and isinstance(right, int | Induction):
        return inductions.compared(relation, left, right, width, is_signed)
    if not (isinstance(left, int | Word) and isinstance(right, int | Word)):
        return unfollowed([left, right], "an operand of `icmp`")
    one, other = digits_of(left, width), digits_of(right, width)
    if is_signed:  # with its sign flipped, a number counts up from the least
        one[-1], other[-1] = logic.negated(one[-1]), logic.negated(other[-1])
    if relation in ("eq", "ne"):
        test = logic.equal(one, other)
    else:
        test = (logic.subtracted(one, other) if relation in ("ge", "lt") else logic.subtracted(other, one))[-1]
    return number_of([logic.negated(test) if relation in ("ne", "lt", "gt") else test])


def _real(name: str, left: Value, right: Value, width: int) -> Value:
    if isinstance(left, float) and isinstance(right, float):
        with np.errstate(all="ignore"):
            return float(_FLOATS[width](_ON_FLOATS[name](left, right)))
    if isinstance(left, float | Sum) and isinstance(right, float | Sum):
        if name in ("fadd", "fsub"):
            return summed(left, right if name == "fadd" else scaled(right, -1))
        if name == "fmul" and isinstance(left, float):
            left, right = right, left
        if isinstance(right, float) and (name == "fmul" or (name == "fdiv" and right)):
            return scaled(left, right if name == "fmul" else 1 / right)
    return unfollowed([left, right], f"an operand of `{name}`")


def _reals_compared(left: Value, right: Value, kind: str) -> Value:
    if not (isinstance(left, float) and isinstance(right, float)):
        return unfollowed([left, right], "an operand of `fcmp`")
    if kind in ("true", "false"):
        return int(kind == "true")
    if math.isnan(left) or math.isnan(right):
        return int(kind[0] == "u")
    return int(kind == "ord" if kind in ("ord", "uno") else inductions.RELATIONS[kind[1:]](left, right))


def _converted(name: str, value: Value, before: int, after: int) -> Value:
    match name, value:
        case (("bitcast" | "addrspacecast"), Address()) | ("freeze", _) | (("fpext" | "fptrunc"), Sum()):
            return value
        case "inttoptr", int():
            return Address(STATIC, value)
        case "ptrtoint", Address(space, offset) if space == STATIC:
            return offset % (1 << after)
        case (("zext" | "sext" | "trunc"), Induction()):
            return inductions.resized(value, before, after, name == "sext")
        case (("zext" | "sext" | "trunc"), int() | Word()):
            digits = digits_of(value, before)
            return number_of((digits + [digits[-1]] * after * (name == "sext"))[:after])
        case (("sitofp" | "uitofp"), int()):
            return float(_FLOATS[after](signed(value, before) if name == "sitofp" else value))
        case (("sitofp" | "uitofp"), Word()):
            return _weighed(digits_of(value, before), name == "sitofp")
        case (("fptosi" | "fptoui"), float()):
            return int(value) % (1 << after) if math.isfinite(value) else _POISON
        case (("fpext" | "fptrunc"), float()):
            return float(_FLOATS[after](value))
    if name not in _CASTS and not isinstance(value, Unknown):
        raise CircuitError(
            f"this use of the instruction `{name}` is in no profile of QIR; write the program without it"
        )
    return None


def _weighed(digits: Sequence[Predicate], is_signed: bool) -> float | Sum:
    """The weights are summed as integers, since the copies of a sign nearly cancel."""
    weights: dict[Predicate, int] = {}
    for at, digit in enumerate(digits):
        weights[digit] = weights.get(digit, 0) + (-1 if is_signed and at == len(digits) - 1 else 1) * (1 << at)
    return summed(0.0, Sum(0.0, tuple((digit, float(weight)) for digit, weight in weights.items())))


def _element(aggregate: Value, indices: Sequence[int]) -> Value:
    return _element(aggregate[indices[0]], indices[1:]) if indices and isinstance(aggregate, list) else aggregate


def _with_element(aggregate: Value, indices: Sequence[int], element: Value) -> Value:
    if not indices or not isinstance(aggregate, list):
        return aggregate if indices else element
    at = indices[0]
    return [*aggregate[:at], _with_element(aggregate[at], indices[1:], element), *aggregate[at + 1 :]]
