"""What a name can stand for besides a number: qubits, bits, arrays, and some digits of a variable."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from edpc.circuits.errors import CircuitError
from edpc.circuits.readers.classical.memory import Memory, Variable
from edpc.circuits.readers.classical.words import Number, Type, Unknown, as_word, from_bits, from_digits, stored_as


class Wires(NamedTuple):
    """Qubits or bits, by their numbers in the circuit. One that is `single` is no register, even of size 1."""

    kind: str
    numbers: Sequence[int]
    single: bool = False


class Digits(NamedTuple):
    variable: Variable
    places: Sequence[int]


class Array(NamedTuple):
    items: Sequence[Value]


Value = Number | Wires | Variable | Digits | Array


def as_number(value: Value) -> Number:
    """What `value` holds now."""
    if isinstance(value, int | float):
        return value
    if isinstance(value, Variable):
        return value.value
    if isinstance(value, Digits):
        whole = value.variable.value
        return whole if isinstance(whole, Unknown) else some_digits(whole, value.places)
    if isinstance(value, Array):
        raise CircuitError("a number is needed here, not an array; give an index")
    if isinstance(value, Wires):
        if value.kind != "bit":
            raise CircuitError("a number or a bit is needed here, not a qubit; measure the qubit first")
        return from_bits(value.numbers) if value.numbers else 0
    return value


def some_digits(number: Number, places: Sequence[int]) -> Number:
    digits = as_word(number).digits
    return from_digits([digits[at] for at in places], "bit") if places else 0


def leaves(value: Value) -> list[Value]:
    """The elements of an array of any dimension, in order."""
    return [leaf for item in value.items for leaf in leaves(item)] if isinstance(value, Array) else [value]


def shape_of(value: Value) -> tuple[int, ...]:
    if not isinstance(value, Array):
        return ()
    inner = {shape_of(item) for item in value.items} or {()}
    if len(inner) > 1:
        raise CircuitError("the rows of this array differ in length")
    return len(value.items), *inner.pop()


def assign(memory: Memory, target: Value, value: Value, *, wraps: bool = True) -> None:
    if isinstance(target, Array):
        if shape_of(target) != shape_of(value):
            raise CircuitError(f"this needs an array of the shape {list(shape_of(target))}")
        numbers = [as_number(each) for each in leaves(value)]
        if set(map(id, leaves(target))) & set(map(id, leaves(value))):  # no element may see one that has changed
            numbers = list(map(memory.copied, numbers))
        for element, number in zip(leaves(target), numbers, strict=True):
            assign(memory, element, number, wraps=wraps)
    elif isinstance(target, Variable):
        memory.store(changeable(target), stored_as(as_number(value), target.type, target.name, wraps=wraps))
    elif isinstance(target, Digits):
        memory.store_digits(changeable(target.variable), target.places, _digits(value, len(target.places)))
    elif isinstance(target, Wires) and target.kind == "bit":
        memory.emit(memory.draft.assigned(target.numbers, _digits(value, len(target.numbers))))
    else:
        raise CircuitError("only a variable or bits can be assigned to")


def bits_to_measure(memory: Memory, target: Value) -> Sequence[int]:
    if isinstance(target, Variable) and target.type.digits:
        target = Digits(target, range(target.type.digits))
    if isinstance(target, Digits):
        return memory.bits_to_measure(changeable(target.variable), target.places)
    if isinstance(target, Wires) and target.kind == "bit":
        return target.numbers
    raise CircuitError("the target of this measurement is not a bit or a register of bits")


def changeable(variable: Variable) -> Variable:
    if variable.fixed:
        raise CircuitError(f"{variable.name} cannot change, as {variable.fixed}")
    return variable


def _digits(value: Value, count: int) -> Sequence:
    return as_word(stored_as(as_number(value), Type("bit", count), "these bits")).digits if count else ()
