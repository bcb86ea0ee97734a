"""LLVM's types and constants, and where the elements of an aggregate lie in memory."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pyqir

from edpc.circuits.errors import CircuitError
from edpc.circuits.readers.classical.words import Unknown
from edpc.circuits.readers.qir.values import STATIC, UNDEFINED, Address, Value, signed, unfollowed

POINTER_BYTES = 8
_MOST_ELEMENTS = 1_000_000  # of an aggregate that is held as a whole
_FLOAT_WIDTHS = {"half": 16, "float": 32, "double": 64}
_NAMED_TYPE = re.compile(r"^%.* = type .*$", re.MULTILINE)
_ELEMENT_TYPE = re.compile(r"getelementptr (?:inbounds |nusw |nuw )*\(?(.+?), ptr (?=[%@a-z])")
_CONSTANT_ADDRESS = re.compile(r'(@[-\w.$]+|@"[^"]*")((?:, i\d+ -?\d+)*)\)$')
_UNREADABLE = Unknown("this uses a kind of constant that is in no profile of QIR", "compute it with instructions")


class Shape(NamedTuple):
    """A type. An array has `length` of its one field, and a scalar has no fields."""

    size: int
    alignment: int
    fields: tuple[tuple[int, "Shape"], ...] = ()  # each with its offset
    length: int | None = None
    zero: Value = 0

    def field(self, index: int) -> tuple[int, "Shape"]:
        if self.length is None:
            return self.fields[index]
        return index * self.fields[0][1].size, self.fields[0][1]

    def elements(self) -> Iterator[tuple[int, "Shape"]]:
        if (self.length or 0) > _MOST_ELEMENTS:
            raise CircuitError(f"an array of {self.length:,} elements is too long to read; split it")
        return map(self.field, range(len(self.fields) if self.length is None else self.length))

    def filled(self, value: Value = None) -> Value:
        """With zeros, unless a value is given."""
        if self.fields:
            return [shape.filled(value) for _, shape in self.elements()]
        return self.zero if value is None else value

    def cells(self, start: Address, value: Value) -> Iterator[tuple[Address, Value]]:
        if not self.fields:
            yield start, value
            return
        for at, (offset, shape) in enumerate(self.elements()):
            element = value[at] if isinstance(value, list) else value
            yield from shape.cells(Address(start.space, start.offset + offset), element)


def element_address(start: Value, shape: Shape, indices: Sequence[Value], widths: Sequence[int]) -> Value:
    """What `getelementptr` gives."""
    if not isinstance(start, Address):
        return unfollowed([start], "a pointer")
    offset, shape = start.offset, Shape(0, 1, ((0, shape),), 0)
    for index, width in zip(indices, widths, strict=True):
        if not isinstance(index, int):
            return unfollowed([index], "an index into an array")
        more, shape = shape.field(signed(index, width))
        offset += more
    return Address(start.space, offset)


def width_of(value: Any) -> int:
    """The binary digits of a value's type, if it is a number."""
    kind = value.type
    if isinstance(kind, pyqir.IntType):
        return kind.width
    if kind.is_void or type(kind) is not pyqir.Type:
        return 0
    return 64 if kind.is_double else _FLOAT_WIDTHS.get(str(pyqir.Constant.null(kind)).split()[0], 0)


class Constants:
    """pyqir does not tell the type that `getelementptr` steps over, so that is taken from the instruction's text."""

    def __init__(self, module: Any, text: str) -> None:
        self._context, self._named_types = module.context, "\n".join(_NAMED_TYPE.findall(text))
        self._shapes: dict[str, Shape] = {}
        self._globals = {each: Address(str(each).split(" = ")[0]) for each in module.global_variables}
        self.cells: dict[Address, Value] = {}  # what the global variables hold at first
        self.fixed_spaces = {address.space for each, address in self._globals.items() if each.is_constant}
        for each, address in self._globals.items():
            if (first := each.initializer) is not None:
                self.cells.update(self.shape(first.type).cells(address, self.value(first)))

    def shape(self, kind: Any) -> Shape:
        if isinstance(kind, pyqir.ArrayType):
            element = self.shape(kind.element)
            return Shape(element.size * kind.count, element.alignment, ((0, element),), kind.count)
        if isinstance(kind, pyqir.StructType):
            fields, end = [], 0
            for field in map(self.shape, kind.fields):
                fields.append((start := end + -end % field.alignment, field))
                end = start + field.size
            alignment = max((field.alignment for _, field in fields), default=1)
            return Shape(end + -end % alignment, alignment, tuple(fields))
        if isinstance(kind, pyqir.PointerType):
            return Shape(POINTER_BYTES, POINTER_BYTES, zero=Address(STATIC))
        size = 1 << ((width_of(pyqir.Constant.null(kind)) - 1) // 8).bit_length()
        return Shape(size, size, zero=0 if isinstance(kind, pyqir.IntType) else 0.0)

    def stepped_over(self, text: str) -> Shape:
        if not (found := _ELEMENT_TYPE.search(text)):
            raise CircuitError("`getelementptr` on a vector is in no profile of QIR; write the program without it")
        if (name := found[1]) not in self._shapes:
            module = pyqir.Module.from_ir(self._context, f"{self._named_types}\ndeclare void @f({name})")
            self._shapes[name] = self.shape(module.functions[0].type.params[0])
        return self._shapes[name]

    def value(self, constant: Any) -> Value:
        if isinstance(constant, pyqir.IntConstant) and constant.type.width > 64:
            return int(str(constant).split()[-1]) % (1 << constant.type.width)
        if isinstance(constant, pyqir.IntConstant | pyqir.FloatConstant):
            return constant.value
        if isinstance(constant, pyqir.ArrayConstant):
            return list(map(self.value, constant.elements))
        if isinstance(constant, pyqir.Function):
            return _UNREADABLE
        if constant in self._globals:
            return self._globals[constant]
        if constant.is_null:
            return self.shape(constant.type).filled()
        if (text := str(constant)).endswith((" undef", " poison")):
            return self.shape(constant.type).filled(UNDEFINED)
        if text.startswith("ptr inttoptr") and (number := pyqir.ptr_id(constant)) is not None:
            return Address(STATIC, number)
        if text.count("getelementptr") == 1 and (place := _CONSTANT_ADDRESS.search(text)):
            indices = [int(each.split()[1]) for each in place[2].split(",")[1:]]
            return element_address(Address(place[1]), self.stepped_over(text), indices, [64] * len(indices))
        return _UNREADABLE
