"""The statements of a program. Each knows the offset `at` which it starts in the text."""

from __future__ import annotations

from typing import NamedTuple

from edpc.circuits.readers.qasm.expressions import Expression


class Call(NamedTuple):
    """A gate, or `reset`, `barrier` or `delay`. A modifier is its name and its arguments."""

    at: int
    name: str
    angles: tuple[Expression, ...]
    operands: list[Expression]
    modifiers: tuple[tuple[str, tuple[Expression, ...]], ...] = ()


class Measure(NamedTuple):
    at: int
    qubits: Expression
    bits: Expression | None


class TypeName(NamedTuple):
    """`kind` is `qubit`, `let`, or the type of a number. An array has a `shape`, in which None is any length."""

    kind: str
    size: Expression | None = None
    shape: tuple[Expression | None, ...] = ()


class Declare(NamedTuple):
    """`role` is `const`, `input`, `output`, `readonly`, `mutable` or empty."""

    at: int
    type: TypeName
    name: str
    value: Expression | None = None
    role: str = ""


class Subroutine(NamedTuple):
    at: int
    name: str
    parameters: list[Declare]
    result: TypeName | None
    body: list[Statement]


class Define(NamedTuple):
    """A gate's definition. An opaque gate has no body."""

    at: int
    name: str
    angles: list[str]
    qubits: list[str]
    body: list[Statement] | None


class If(NamedTuple):
    """A bare block is one whose test is true."""

    at: int
    test: Expression
    then: list[Statement]
    otherwise: list[Statement]


class Switch(NamedTuple):
    at: int
    subject: Expression
    cases: list[tuple[list[Expression], list[Statement]]]
    default: list[Statement] | None


class For(NamedTuple):
    """A loop. `variable` is None where the body never names it. With `may_jump` the body has a `break` or the like."""

    at: int
    type: TypeName | None
    variable: str | None
    over: Expression
    body: list[Statement]
    may_jump: bool
    assigns_variable: bool


class Jump(NamedTuple):
    """`break`, `continue`, `end`, or `return` with any value."""

    at: int
    keyword: str
    value: Expression | None = None


class While(NamedTuple):
    at: int
    test: Expression
    body: list[Statement]


class Assign(NamedTuple):
    """`sign` is the operator of an update such as `+=`."""

    at: int
    target: Expression
    value: Expression
    sign: str | None = None


class Include(NamedTuple):
    at: int
    name: str


class Unitary(NamedTuple):
    """Amazon Braket's pragma for a gate that is given by its matrix."""

    at: int
    matrix: str
    operands: list[Expression]


class Remark(NamedTuple):
    """What is left out, with the notice that says so."""

    at: int
    notice: str


Statement = (
    Call | Measure | Declare | Define | Subroutine | If | Switch | For | While | Jump | Assign | Include
    | Unitary | Remark
)  # fmt: skip
