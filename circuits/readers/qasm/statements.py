"""The grammar of statements. Each knows the offset `at` which it starts in the text."""

from __future__ import annotations

import re
from collections.abc import Container
from typing import NamedTuple

from edpc.circuits.errors import CircuitError
from edpc.circuits.readers.qasm.expressions import Expression, Node, arguments, expression, operand, selection
from edpc.circuits.readers.qasm.tokens import Tokens, line_at, quoted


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


class Declare(NamedTuple):
    """`kind` is `qubit`, `bit`, `let`, or the type of a number."""

    at: int
    kind: str
    name: str
    size: Expression | None
    value: Expression | Measure | None = None


class Define(NamedTuple):
    """A gate's definition. An opaque gate has no body."""

    at: int
    name: str
    angles: list[str]
    qubits: list[str]
    body: list[Statement] | None


class If(NamedTuple):
    at: int
    test: Expression
    then: list[Statement]
    otherwise: list[Statement]


class For(NamedTuple):
    """A loop. `variable` is None where the body never names it, and so is the same each time."""

    at: int
    variable: str | None
    over: Node
    body: list[Statement]


class While(NamedTuple):
    at: int
    test: Expression
    body: list[Statement]


class Assign(NamedTuple):
    at: int
    target: Expression
    value: Expression


class Include(NamedTuple):
    at: int
    name: str


class Remark(NamedTuple):
    """A pragma or an annotation."""

    at: int


Statement = Call | Measure | Declare | Define | If | For | While | Assign | Include | Remark

_MODIFIERS = ("ctrl", "negctrl", "inv", "pow")
_NUMBER_TYPES = ("int", "uint", "float", "angle", "bool")
_UNSUPPORTED = {
    **dict.fromkeys(("break", "continue", "end", "return"), "a schedule has a fixed length, so use `if`"),
    "switch": "use `if`",
    **dict.fromkeys(("def", "extern"), "define a gate, or write the statements out"),
    "input": "give it a value with `const`",
    **dict.fromkeys(("cal", "defcal", "defcalgrammar"), "pulses have no meaning for logical qubits, so remove it"),
    **dict.fromkeys(("array", "complex", "duration", "stretch"), "use int, uint, float, angle or bool"),
    "openqasm": "the version stands once, before everything else",
    "else": "it must follow an `if`",
}


class Parser:
    """Reads statements from `tokens`. Names in `gates` are no keywords: OpenQASM 2 lets a gate be called `box`."""

    def __init__(self, tokens: Tokens, gates: Container[str]) -> None:
        self._tokens, self._gates = tokens, gates

    def statement(self) -> list[Statement]:
        """The next statement, or all those of a block in braces."""
        tokens = self._tokens
        at, keyword = tokens.start, "" if tokens.word in self._gates else tokens.word.lower()
        if tokens.accept(";"):
            return []
        if keyword == "{":
            return [For(at, None, Node("{}", (0,)), self._body())]  # a block is a scope that is run once
        if keyword in ("pragma", "#", "@"):
            if keyword == "#" and not tokens.text.startswith("#pragma", at):
                raise CircuitError("a comment starts with //, not #", line_at(tokens.text, at))
            tokens.skip_line()
            return [Remark(at)]
        if keyword == "box":
            tokens.take()
            self._skip_duration()
            return self.statement() if tokens.word == "{" else self._body()
        if keyword in ("gate", "opaque", "if", "for"):
            tokens.take()
            return [
                self._if(at) if keyword == "if" else self._for(at) if keyword == "for" else self._define(at, keyword)
            ]
        if keyword == "while":
            tokens.take()
            return [While(at, expression(tokens), self._body())]
        if keyword in _UNSUPPORTED:
            raise CircuitError(
                f"`{tokens.word}` is not supported here: {_UNSUPPORTED[keyword]}", line_at(tokens.text, at)
            )
        found = self._simple(at, keyword)
        tokens.expect(";")
        return [found]

    def _simple(self, at: int, keyword: str) -> Statement:
        tokens = self._tokens
        if keyword == "include":
            tokens.take()
            if tokens.kind != "string":
                raise tokens.unexpected("a file's name in quotes")
            return Include(at, tokens.take()[1:-1])
        if keyword == "measure":
            tokens.take()
            qubits = operand(tokens)
            return Measure(at, qubits, operand(tokens) if tokens.accept("->") else None)
        if keyword in ("qreg", "creg"):
            tokens.take()
            return Declare(at, "qubit" if keyword == "qreg" else "bit", tokens.name(), self._size())
        if keyword in ("qubit", "bit", "let", "const", "output", *_NUMBER_TYPES):
            return self._declare(at)
        name = tokens.name("a statement")
        if keyword == "delay":
            self._skip_duration()
        elif tokens.word in ("[", "="):
            tokens.seek(at)
            return self._assignment(at)
        return self._call(at, name)

    def _call(self, at: int, name: str) -> Call:
        tokens = self._tokens
        modifiers, angles = [], arguments(tokens)
        while name.lower() in _MODIFIERS and tokens.accept("@"):
            modifiers.append((name.lower(), angles))
            name, angles = tokens.name("a gate"), arguments(tokens)
        return Call(at, name, angles, tokens.listed(lambda: operand(tokens), ";"), tuple(modifiers))

    def _assignment(self, at: int) -> Measure | Assign:
        tokens = self._tokens
        bits = operand(tokens)
        tokens.expect("=")
        if not tokens.accept("measure"):
            version, tokens.version = tokens.version, 3  # pytket's ^ is an exclusive or
            value, tokens.version = expression(tokens), version
            return Assign(at, bits, value)
        return Measure(at, operand(tokens), bits)

    def _declare(self, at: int) -> Declare:
        tokens = self._tokens
        _ = tokens.accept("const") or tokens.accept("output")
        if tokens.word.lower() not in ("qubit", "bit", "let", *_NUMBER_TYPES):
            raise tokens.unexpected("bit, int, uint, float, angle or bool")
        kind, size, name = tokens.take().lower(), self._size(), tokens.name()
        if kind == "qubit" or (kind == "bit" and tokens.word != "="):
            return Declare(at, kind, name, size)
        if not tokens.accept("="):
            raise CircuitError(f"{quoted(name)} needs its value here, as it cannot change", line_at(tokens.text, at))
        if kind == "bit" and tokens.accept("measure"):
            return Declare(at, kind, name, size, Measure(at, operand(tokens), name))
        if kind == "let" and tokens.word == "{":  # Qiskit writes a register of loose qubits so
            return Declare(at, kind, name, size, selection(tokens))
        return Declare(at, kind, name, size, expression(tokens))

    def _define(self, at: int, keyword: str) -> Define:
        tokens = self._tokens
        name, angles = tokens.name("the gate's name"), []
        if tokens.accept("("):
            angles = tokens.listed(tokens.name, ")")
            tokens.expect(")")
        qubits = tokens.listed(tokens.name, "{", ";")
        if keyword == "opaque":
            tokens.expect(";")
            return Define(at, name, angles, qubits, None)
        if tokens.word != "{":
            raise tokens.unexpected("'{'")
        return Define(at, name, angles, qubits, self._body())

    def _if(self, at: int) -> If:
        tokens = self._tokens
        tokens.expect("(")
        test = expression(tokens)
        tokens.expect(")")
        then = self._body()
        return If(at, test, then, self._body() if tokens.accept("else") else [])

    def _for(self, at: int) -> For:
        tokens = self._tokens
        variable = tokens.name("the loop's variable")
        if tokens.word.lower() != "in":  # that was its type
            self._size()
            variable = tokens.name("the loop's variable")
        tokens.expect("in")
        bracket = tokens.accept("[")
        over = selection(tokens)
        if not isinstance(over, Node) or over.operator not in (":", "{}"):
            raise CircuitError(
                "a loop runs over a range such as [0:3] or a set such as {1, 5}", line_at(tokens.text, at)
            )
        if bracket:
            tokens.expect("]")
        start, body = tokens.start, self._body()
        named = re.compile(rf"(?<!\w){re.escape(variable)}(?!\w)", re.IGNORECASE).search(
            tokens.text, start, tokens.taken
        )
        return For(at, variable if named else None, over, body)

    def _body(self) -> list[Statement]:
        tokens = self._tokens
        with tokens.nested():
            if not tokens.accept("{"):
                return self.statement()
            body = []
            while not tokens.accept("}"):
                if tokens.kind == "end":
                    raise tokens.unexpected("'}'")
                body += self.statement()
            return body

    def _size(self) -> Expression | None:
        if not self._tokens.accept("["):
            return None
        size = expression(self._tokens)
        self._tokens.expect("]")
        return size

    def _skip_duration(self) -> None:
        tokens = self._tokens
        if tokens.accept("["):
            while tokens.word not in ("]", ";", ""):
                tokens.take()
            tokens.expect("]")
