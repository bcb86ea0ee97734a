"""Whether a loop's index only picks qubits, and each at an even stride, so that the iterations differ by a shift."""

import numpy as np

from edpc.circuits.errors import CircuitError
from edpc.circuits.readers.classical.memory import Variable
from edpc.circuits.readers.qasm.expressions import Node
from edpc.circuits.readers.qasm.periods import members, parts_of
from edpc.circuits.readers.qasm.places import Wires
from edpc.circuits.readers.qasm.statements import Declare, For
from edpc.circuits.readers.qasm.values import Scope

_NARROWEST_INDEX = 32  # bits; a narrower one may wrap around


class _Uneven(Exception):
    pass


def only_shifts(loop: For, scope: Scope) -> bool:
    if loop.may_jump or loop.assigns_variable:
        return False
    try:
        kind, width, _ = loop.type or ("int", None, ())
        if kind not in ("int", "uint") or (width is not None and scope.whole(width) < _NARROWEST_INDEX):
            return False
        _Search(loop, scope).visit(loop.body)
    except (_Uneven, CircuitError):
        return False
    return True


class _Search:
    def __init__(self, loop: For, scope: Scope) -> None:
        self._index, self._scope, parts = (loop.variable or "").lower(), scope, list(parts_of(loop.body))
        self._inner = {part.name.lower() for part in parts if isinstance(part, Declare)}
        self._inner |= {part.variable.lower() for part in parts if isinstance(part, For) and part.variable}

    def visit(self, part: object) -> None:
        if isinstance(part, str) and part.lower() == self._index:
            raise _Uneven
        if isinstance(part, Node) and part.operator == "[]" and self._names_index(part.operands[1:]):
            register, *subscripts = part.operands
            self._check_register(register)
            for subscript in subscripts:
                self._check_subscript(subscript)
        elif isinstance(part, tuple | list):
            for each in members(part):
                self.visit(each)

    def _names_index(self, part: object) -> bool:
        return any(isinstance(each, str) and each.lower() == self._index for each in parts_of(part))

    def _outer(self, name: object) -> object:
        if not isinstance(name, str) or name.lower() in {self._index, *self._inner}:
            raise _Uneven
        return self._scope.named(name)

    def _check_register(self, name: object) -> None:
        wires = self._outer(name)
        if not (isinstance(wires, Wires) and wires.kind == "qubit") or np.diff(wires.numbers, 2).any():
            raise _Uneven

    def _check_subscript(self, part: object) -> None:
        if isinstance(part, Node) and part.operator == ":":
            first, step, last = part.operands
            if self._stride(first) != self._stride(last) or self._stride(step):
                raise _Uneven
        else:
            for each in part.operands if isinstance(part, Node) and part.operator == "{}" else (part,):
                self._stride(each)

    def _stride(self, part: object) -> int:
        """By how much an expression grows with the index."""
        if not self._names_index(part):
            return 0
        if not isinstance(part, Node):
            return 1
        if part.operator in ("+", "-"):
            *left, right = map(self._stride, part.operands)
            return sum(left) + (right if part.operator == "+" else -right)
        if part.operator == "*":
            factor, rest = sorted(part.operands, key=self._names_index)
            return self._constant(factor) * self._stride(rest)
        raise _Uneven

    def _constant(self, part: object) -> int:
        if isinstance(part, Node) and part.operator in ("+", "-", "*"):
            for each in part.operands:
                self._constant(each)
            return self._scope.whole(part)
        value = part if isinstance(part, int) else self._outer(part)
        value = value.value if isinstance(value, Variable) and value.fixed else value
        if not isinstance(value, int):
            raise _Uneven
        return value
