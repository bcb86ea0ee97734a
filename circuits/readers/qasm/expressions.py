"""The grammar of expressions. They name qubits and bits too, as `q[2 * i]` does."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from edpc.circuits.errors import CircuitError
from edpc.circuits.readers.classical.words import Type, typed
from edpc.circuits.readers.qasm.tokens import Tokens, quoted


class Node(NamedTuple):
    """An operator, or one of `[]`, `:`, `{}` and `measure`, or a function's name and `(`, with its operands.

    A cast is its type's name and `(`, with the value and any width.
    """

    operator: str
    operands: tuple[Expression | None, ...]


Expression = int | float | str | Node  # a string is a name

_LEVELS = ("++", "||", "&&", "|", "^", "&", "== !=", "< <= > >= in", "<< >>", "+ -", "* / %", "prefix", "**")
_BINDING = {sign: level for level, signs in enumerate(_LEVELS) for sign in signs.split()}
_PREFIX = _BINDING.pop("prefix")
_MOST_DIGITS = 4000  # Python converts no more


def expression(tokens: Tokens, loosest: int = 0) -> Expression:
    """The longest expression whose operators bind at least as tightly as level `loosest`."""
    if tokens.word in ("-", "+", "!", "~"):
        with tokens.nested():
            left: Expression = Node(tokens.take(), (expression(tokens, _PREFIX),))
    else:
        left = _atom(tokens)
    while True:
        sign = "**" if tokens.word == "^" and tokens.version == 2 else tokens.word
        level = _BINDING.get(sign, -1)
        if level < loosest:
            return left
        tokens.take()
        left = Node(sign, (left, expression(tokens, level if sign == "**" else level + 1)))


def whole_expression(tokens: Tokens) -> Expression:
    """An expression with nothing after it."""
    found = expression(tokens)
    if tokens.kind != "end":
        raise tokens.unexpected("the end of the value")
    return found


def operand(tokens: Tokens) -> Expression:
    """A name with any indices."""
    return _indexed(tokens, tokens.name("a qubit or a bit"))


def arguments(tokens: Tokens) -> tuple[Expression, ...]:
    """The expressions in parentheses, if parentheses come next."""
    if not tokens.accept("("):
        return ()
    with tokens.nested():
        found = tokens.listed(lambda: expression(tokens), ")")
    tokens.expect(")")
    return tuple(found)


def selection(tokens: Tokens) -> Expression:
    """An index, a range `first:last` or `first:step:last`, or a set in braces."""
    if tokens.accept("{"):
        members = tokens.listed(lambda: expression(tokens), "}")
        tokens.expect("}")
        return Node("{}", tuple(members))
    first = None if tokens.word == ":" else expression(tokens)
    if first is not None and tokens.word != ":":
        return first
    rest: list[Expression | None] = []
    while len(rest) < 2 and tokens.accept(":"):
        rest.append(None if tokens.word in (":", "]", ",") else expression(tokens))
    return Node(":", (first, rest[0] if len(rest) == 2 else None, rest[-1]))


def walk(found: Expression | None) -> Iterator[Expression]:
    """An expression and all its parts."""
    waiting = [found]
    while waiting:
        if (part := waiting.pop()) is not None:
            yield part
            waiting += part.operands if isinstance(part, Node) else ()


def is_call(part: Expression) -> bool:
    """Whether this is a cast, or a call of a function or a subroutine."""
    return isinstance(part, Node) and part.operator.endswith("(")


def number(word: str) -> int | float:
    try:
        if len(word) <= _MOST_DIGITS:
            if word[:2].lower() in ("0x", "0b", "0o"):
                return int(word, 0)
            return int(word) if word.replace("_", "").isdigit() else float(word)
    except ValueError:
        pass
    raise CircuitError(f"{quoted(word)} cannot be read as a number")


def _atom(tokens: Tokens) -> Expression:
    if tokens.kind == "number":
        found = number(tokens.take())
        if tokens.word == "im":
            raise CircuitError("complex numbers are not supported: no gate takes one, so use two floats")
        return found
    if tokens.kind == "string":
        digits = tokens.take()[1:-1].replace("_", "")
        return typed(number("0b" + digits), Type("bit", len(digits)))
    if tokens.word == "{":
        with tokens.nested():
            return selection(tokens)
    if tokens.version == 3 and tokens.accept("measure"):
        return Node("measure", (operand(tokens),))
    if tokens.accept("("):
        with tokens.nested():
            inner = expression(tokens)
        tokens.expect(")")
        return inner
    name = tokens.name("a number or a name")
    named = _indexed(tokens, name)
    if tokens.word != "(":
        return named
    # What looked like an index is the width in a cast such as `uint[4](c)`.
    width = (named.operands[1],) if isinstance(named, Node) else ()
    return Node(f"{name}(", (*arguments(tokens), *width))


def _indexed(tokens: Tokens, found: Expression) -> Expression:
    while tokens.accept("["):
        with tokens.nested():
            found = Node("[]", (found, *(tokens.listed(lambda: selection(tokens), "]") or [selection(tokens)])))
        tokens.expect("]")
    return found
