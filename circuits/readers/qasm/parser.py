"""The grammar of statements."""

import re
from collections.abc import Callable, Container
from functools import partial

from edpc.circuits.errors import CircuitError
from edpc.circuits.readers.qasm.expressions import (
    Expression,
    Node,
    arguments,
    expression,
    is_call,
    operand,
    selection,
    walk,
)
from edpc.circuits.readers.qasm.statements import (
    Assign,
    Call,
    Declare,
    Define,
    For,
    If,
    Include,
    Jump,
    Measure,
    Remark,
    Statement,
    Subroutine,
    Switch,
    TypeName,
    Unitary,
    While,
)
from edpc.circuits.readers.qasm.tokens import Tokens, line_at, quoted

_MODIFIERS = ("ctrl", "negctrl", "inv", "pow")
_NUMBER_TYPES = ("bit", "int", "uint", "float", "angle", "bool")
_ROLES = ("const", "input", "output", "readonly", "mutable")
_DECLARING = ("qubit", "qreg", "creg", "let", "array", *_NUMBER_TYPES, *_ROLES)
_UPDATES = ("+", "-", "*", "/", "%", "**", "&", "|", "^", "<<", ">>")
_UNSUPPORTED = {
    "extern": "what it computes is unknown, so write it as a `def`",
    **dict.fromkeys(("cal", "defcal", "defcalgrammar"), "pulses have no meaning for logical qubits, so remove it"),
    "complex": "no gate takes a complex number, so use int, uint, float, angle or bool",
    "openqasm": "the version stands once, before everything else",
    "else": "it must follow an `if`",
}
_JUMP = re.compile(r"\b(?:break|continue|return)\b", re.IGNORECASE)
_PRAGMA = re.compile(r"#?pragma\s+braket\s+unitary\s*\((.*)\)(.*)")
_PRAGMAS_LEFT_OUT = "pragmas and annotations are left out"
DELAYS_LEFT_OUT = "delays are left out"


class Parser:
    """Reads statements from `tokens`. Names in `gates` are no keywords: OpenQASM 2 lets a gate be called `box`."""

    def __init__(self, tokens: Tokens, gates: Container[str]) -> None:
        self._tokens, self._gates = tokens, gates
        self._durations: set[str] = set()
        self._assigned_at: dict[str, int] = {}  # where each name, in lower case, was last assigned to
        self._with_bodies: dict[str, Callable[[int], Statement]] = {
            "gate": self._gate, "opaque": partial(self._gate, is_opaque=True), "def": self._subroutine,
            "if": self._if, "switch": self._switch, "for": self._for, "while": self._while,
        }  # fmt: skip

    def statement(self) -> list[Statement]:
        """The next statement, if it is not empty."""
        tokens = self._tokens
        at, keyword = tokens.start, "" if tokens.word in self._gates else tokens.word.lower()
        if tokens.accept(";"):
            return []
        if keyword == "{":
            return [If(at, True, self._body(), [])]
        if keyword in ("pragma", "#", "@"):
            return [self._pragma(at)]
        if keyword == "box":
            tokens.take()
            self._skip_duration()
            return self.statement() if tokens.word == "{" else self._body()
        if keyword in self._with_bodies:
            tokens.take()
            return [self._with_bodies[keyword](at)]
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
            return Measure(at, qubits, self._target() if tokens.accept("->") else None)
        if keyword in ("break", "continue", "end", "return"):
            tokens.take()
            return Jump(at, keyword, expression(tokens) if keyword == "return" and tokens.word != ";" else None)
        if keyword in ("duration", "stretch") or tokens.word in self._durations:
            return self._duration(at)
        if keyword in _DECLARING:
            return self._declare(at)
        name = tokens.name("a statement")
        if keyword in ("delay", "barrier"):
            self._skip_duration()
        elif tokens.word in ("[", "=", *_UPDATES):
            tokens.seek(at)
            return self._assignment(at)
        return self._call(at, name)

    def _pragma(self, at: int) -> Statement:
        tokens = self._tokens
        if tokens.word == "#" and not tokens.text.startswith("#pragma", at):
            raise CircuitError("a comment starts with //, not #", line_at(tokens.text, at))
        tokens.skip_line()
        if not (unitary := _PRAGMA.match(tokens.text, at, tokens.taken)):
            return Remark(at, _PRAGMAS_LEFT_OUT)
        tokens.seek(unitary.start(2))
        return Unitary(at, unitary[1], tokens.listed(lambda: operand(tokens), ""))

    def _call(self, at: int, name: str) -> Call:
        tokens = self._tokens
        modifiers, angles = [], arguments(tokens)
        while name.lower() in _MODIFIERS and tokens.accept("@"):
            modifiers.append((name.lower(), angles))
            name, angles = tokens.name("a gate"), arguments(tokens)
        return Call(at, name, angles, tokens.listed(lambda: operand(tokens), ";"), tuple(modifiers))

    def _assignment(self, at: int) -> Measure | Assign:
        tokens = self._tokens
        target = self._target()
        sign = tokens.take() if tokens.word in _UPDATES else None
        tokens.expect("=")
        value = self._classical()
        if isinstance(value, Node) and value.operator == "measure" and not sign:
            return Measure(at, value.operands[0] or "", target)
        is_sum = isinstance(value, Node) and value.operator in ("+", "-") and value.operands[:-1] == (target,)
        if isinstance(value, Node) and is_sum and not sign and not any(map(is_call, walk(target))):
            return Assign(at, target, value.operands[1] or 0, value.operator)
        return Assign(at, target, value, sign)

    def _target(self) -> Expression:
        self._assigned_at[self._tokens.word.lower()] = self._tokens.start
        return operand(self._tokens)

    def _classical(self) -> Expression:
        """An expression on bits, where `^` is an exclusive or in version 2 as well, as pytket writes it."""
        tokens = self._tokens
        version, tokens.version = tokens.version, 3
        found, tokens.version = expression(tokens), version
        return found

    def _declare(self, at: int) -> Declare | Remark:
        tokens = self._tokens
        role = tokens.take().lower() if tokens.word.lower() in _ROLES else ""
        if tokens.word in ("duration", "stretch"):
            return self._duration(at)
        if (old := tokens.word.lower()) in ("qreg", "creg"):
            _, name = tokens.take(), tokens.name()
            return Declare(at, TypeName("qubit" if old == "qreg" else "bit", self._size()), name)
        kind, name = self._type(), tokens.name()
        if kind.kind != "qubit" and role != "input" and tokens.accept("="):
            return Declare(at, kind, name, self._classical(), role)
        if kind.kind == "let" or role == "const":
            raise CircuitError(f"{quoted(name)} needs its value here, as it cannot change", line_at(tokens.text, at))
        return Declare(at, kind, name, None, role)

    def _type(self) -> TypeName:
        tokens = self._tokens
        if not tokens.accept("array"):
            if tokens.word.lower() not in ("qubit", "let", *_NUMBER_TYPES):
                raise tokens.unexpected("bit, int, uint, float, angle or bool")
            return TypeName(tokens.take().lower(), self._size())
        tokens.expect("[")
        if tokens.word.lower() not in _NUMBER_TYPES:
            raise tokens.unexpected("bit, int, uint, float, angle or bool")
        element = self._type()
        tokens.expect(",")
        if tokens.accept("#"):
            tokens.expect("dim")
            tokens.expect("=")
            if tokens.word not in list("1234567"):
                raise tokens.unexpected("1 to 7 dimensions")
            shape: list[Expression | None] = [None] * int(tokens.take())
        else:
            shape = [*(tokens.listed(lambda: expression(tokens), "]") or [expression(tokens)])]
        tokens.expect("]")
        return element._replace(shape=tuple(shape))

    def _gate(self, at: int, *, is_opaque: bool = False) -> Define:
        tokens = self._tokens
        name, angles = tokens.name("the gate's name"), []
        if tokens.accept("("):
            angles = tokens.listed(tokens.name, ")")
            tokens.expect(")")
        qubits = tokens.listed(tokens.name, "{", ";")
        if is_opaque:
            tokens.expect(";")
        return Define(at, name, angles, qubits, None if is_opaque else self._braces())

    def _subroutine(self, at: int) -> Subroutine:
        tokens = self._tokens
        name = tokens.name("the subroutine's name")
        tokens.expect("(")
        parameters = tokens.listed(lambda: self._parameter(at), ")")
        tokens.expect(")")
        result = self._type() if tokens.accept("->") else None
        return Subroutine(at, name, parameters, result, self._braces())

    def _parameter(self, at: int) -> Declare:
        found = self._declare(at)
        if not isinstance(found, Declare) or found.value is not None or found.type.kind == "let":
            raise CircuitError("a parameter is qubits, a number or an array", line_at(self._tokens.text, at))
        return found

    def _test(self) -> Expression:
        self._tokens.expect("(")
        test = self._classical()
        self._tokens.expect(")")
        return test

    def _if(self, at: int) -> If:
        test, then = self._test(), self._body()
        return If(at, test, then, self._body() if self._tokens.accept("else") else [])

    def _while(self, at: int) -> While:
        return While(at, self._test(), self._body())

    def _switch(self, at: int) -> Switch:
        tokens = self._tokens
        subject, cases = self._test(), []
        tokens.expect("{")
        while tokens.accept("case"):
            cases.append((tokens.listed(lambda: expression(tokens), "{"), self._body()))
        default = self._body() if tokens.accept("default") else None
        tokens.expect("}")
        return Switch(at, subject, cases, default)

    def _for(self, at: int) -> For:
        tokens = self._tokens
        kind = self._type() if tokens.word.lower() in _NUMBER_TYPES else None
        variable = tokens.name("the loop's variable")
        tokens.expect("in")
        bracket = tokens.accept("[")
        over = selection(tokens) if bracket or tokens.word == "{" else operand(tokens)
        if bracket and not (isinstance(over, Node) and over.operator in (":", "{}")):
            raise CircuitError(
                "a loop runs over a range such as [0:3] or a set such as {1, 5}", line_at(tokens.text, at)
            )
        if bracket:
            tokens.expect("]")
        start, body = tokens.start, self._body()
        inside = tokens.text, start, tokens.taken
        # An inner loop that only declares the same name, as `_` often is, does not use this one.
        is_named = re.compile(rf"(?<!\w){re.escape(variable)}(?!\w|\s+in\s*\[)", re.IGNORECASE).search(*inside)
        is_assigned = self._assigned_at.get(variable.lower(), -1) >= start
        return For(at, kind, variable if is_named else None, over, body, bool(_JUMP.search(*inside)), is_assigned)

    def _braces(self) -> list[Statement]:
        if self._tokens.word != "{":
            raise self._tokens.unexpected("'{'")
        return self._body()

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

    def _duration(self, at: int) -> Remark:
        """The declaration of a length of time, or an assignment to one. Only delays can use it."""
        tokens = self._tokens
        first = tokens.take()
        self._durations.add(first if first in self._durations else tokens.name())
        self._skip_to(";", ")")
        return Remark(at, DELAYS_LEFT_OUT)

    def _skip_duration(self) -> None:
        if self._tokens.accept("["):
            self._skip_to("]", ";")
            self._tokens.expect("]")

    def _skip_to(self, *ends: str) -> None:
        tokens, depth = self._tokens, 0
        while tokens.kind != "end" and (depth or tokens.word not in ends):
            word = tokens.take()
            depth += (word in ("(", "[", "{")) - (word in (")", "]", "}"))
