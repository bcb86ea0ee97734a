"""Registers, variables, arrays and inputs."""

import math
import re

from edpc.circuits.errors import CircuitError, LimitError
from edpc.circuits.readers.classical.memory import Memory, Variable
from edpc.circuits.readers.classical.words import Type, typed
from edpc.circuits.readers.conditions import MOST_BITS
from edpc.circuits.readers.qasm.expressions import Expression
from edpc.circuits.readers.qasm.places import Array, Digits, Value, Wires, as_number, assign, leaves
from edpc.circuits.readers.qasm.statements import Declare
from edpc.circuits.readers.qasm.tokens import quoted
from edpc.circuits.readers.qasm.values import Scope, exact_quotient, input_value

_GATES_AN_ELEMENT = 50  # an element of an array takes about the memory of so many gates
_FEWEST_ELEMENTS = 1000


def value_for(target: Value, expression: Expression | None, scope: Scope) -> Value:
    """What is to be assigned to `target`. For a real number, a quotient of whole ones must be exact."""
    while isinstance(target, Array) and target.items:
        target = target.items[0]
    is_real = isinstance(target, Variable) and target.type.kind in ("float", "angle")
    return scope.value(expression, exact_quotient) if is_real else scope.value(expression)


def new_variable(declare: Declare, scope: Scope, memory: Memory) -> Variable | Array:
    """A variable or an array that is 0, and whose bits are not the source's."""
    kind, size, shape = declare.type
    if None in shape:
        raise CircuitError("only a subroutine's parameter can leave the size of an array open")
    wanted, lengths = scope.type(kind, size), list(map(scope.whole, shape))
    if min(lengths, default=0) < 0:
        raise CircuitError(f"the size of {quoted(declare.name)} is negative")
    most = max(memory.draft.limits.gates // _GATES_AN_ELEMENT, _FEWEST_ELEMENTS)
    if math.prod(max(each, 1) for each in lengths) > most:
        raise LimitError(f"this array has more than the limit of {most:,} elements; raise it with --max-gates")

    def made(lengths: list[int]) -> Variable | Array:
        if not lengths:
            return memory.new(quoted(declare.name), wanted)
        return Array([made(lengths[1:]) for _ in range(lengths[0])])

    return made(lengths)


def declared(declare: Declare, scope: Scope, memory: Memory) -> Value:
    """What the name of a classical declaration stands for. Bits outside every block are the circuit's own outputs."""
    kind, _, shape = declare.type
    if kind == "let":
        named = scope.value(declare.value)
        if not (isinstance(named, Wires | Digits) or (isinstance(named, Variable) and named.type.kind == "bit")):
            raise CircuitError("`let` names qubits or bits; declare a number with `const`")
        return named
    if kind == "bit" and not shape and not scope.outer and declare.role not in ("const", "input"):
        return _register(declare, scope, memory)
    found = new_variable(declare, scope, memory)
    if declare.role == "input":
        assign(memory, found, _input(declare.name, found, memory), wraps=False)
    elif declare.value is not None:
        assign(memory, found, value_for(found, declare.value, scope), wraps=not isinstance(declare.value, int))
    if declare.role == "const":
        for each in leaves(found):
            assert isinstance(each, Variable)
            each.fixed = "it is a `const`"
    return found


def register_size(declare: Declare, scope: Scope) -> int:
    size = 1 if declare.type.size is None else scope.whole(declare.type.size)
    if size < 0:
        raise CircuitError(f"the size of {quoted(declare.name)} is negative")
    return size


def _register(declare: Declare, scope: Scope, memory: Memory) -> Wires | Variable:
    """Bits that start at a known value other than 0 are a variable, so that a test of them costs nothing."""
    size, single = register_size(declare, scope), declare.type.size is None
    value = 0 if declare.value is None else as_number(scope.value(declare.value))
    found: Wires | Variable = Wires("bit", bits := memory.draft.add_bits(size, declare.name, single=single), single)
    if isinstance(value, int) and value and 0 < size <= MOST_BITS:
        found = memory.new(quoted(declare.name), Type("bit", None if single else size), bits)
    if value != 0:
        assign(memory, found, value)
    return found


def _input(name: str, target: Variable | Array, memory: Memory) -> Value:
    text = memory.draft.input(name).strip()
    if (
        isinstance(target, Variable)
        and target.type.kind == "bit"
        and re.fullmatch(f"[01]{{{target.type.digits}}}", text)
    ):
        return typed(int(text, 2), target.type)
    return input_value(memory.draft, name)
