"""OpenQASM text, one word at a time."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from edpc.circuits.errors import CircuitError
from edpc.circuits.limits import CircuitLimits

Item = TypeVar("Item")

NAME = r"[^\W\d]\w*"
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
DECIMAL = rf"(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?[0-9]+)?"

_WORD = re.compile(
    rf"""\s*(?:(?P<name>{NAME}|\$[0-9]+)|(?P<number>0[xXbBoO][0-9a-fA-F_]+|{DECIMAL})|(?P<string>"[^"\n]*"|'[^'\n]*')"""
    r"|(?P<sign>->|[=!<>]=|\*\*|\+\+|&&|\|\||<<|>>|\S)|(?P<end>\Z))"
)
_COMMENT = re.compile(r"""//[^\n]*|/\*.*?(?:\*/|\Z)|"[^"\n]*"|'[^'\n]*'""", re.DOTALL)


def without_comments(text: str) -> str:
    """`text` with the same lines, and no comments."""

    def replacement(found: re.Match[str]) -> str:
        if found[0].startswith("/*") and not found[0][2:].endswith("*/"):
            raise CircuitError("this comment is never closed; end it with */", line_at(text, found.start()))
        return " " + "\n" * found[0].count("\n") if found[0].startswith("/") else found[0]

    return _COMMENT.sub(replacement, text) if "//" in text or "/*" in text else text


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def quoted(word: str) -> str:
    """`word` for a message: short, and with nothing that a terminal would act on."""
    return repr(word if len(word) <= 40 else word[:37] + "...")


class Tokens:
    """A cursor. `word` is the next word, of this `kind`, at offset `start`; what has been taken ends at `taken`."""

    def __init__(self, text: str, version: int, limits: CircuitLimits) -> None:
        self.text, self.version, self._limits = text, version, limits
        self._depth = 0
        self.word = self.kind = ""
        self.start = self.taken = self._end = 0
        self.seek(0)

    def seek(self, offset: int) -> None:
        found = _WORD.match(self.text, offset)
        assert found and found.lastgroup
        self.taken, self.kind = offset, found.lastgroup
        self.start, self._end = found.span(self.kind)
        self.word = found[self.kind]

    def take(self) -> str:
        word = self.word
        self.seek(self._end)
        return word

    def accept(self, word: str) -> bool:
        """Take the next word if it is this sign, or this keyword in any letter case."""
        if found := self.word.lower() == word:
            self.seek(self._end)
        return found

    def expect(self, word: str) -> None:
        if not self.accept(word):
            raise self.unexpected(repr(word), self.taken)

    def name(self, what: str = "a name") -> str:
        if self.kind != "name":
            raise self.unexpected(what)
        return self.take()

    def listed(self, item: Callable[[], Item], *closers: str) -> list[Item]:
        """Items with commas between them, up to one of `closers`, which is not taken."""
        items = []
        while self.word not in closers:
            items.append(item())
            if not self.accept(","):
                break
        return items

    def skip_line(self) -> None:
        end = self.text.find("\n", self.start)
        self.seek(len(self.text) if end < 0 else end)

    @contextmanager
    def nested(self) -> Iterator[None]:
        self._depth += 1
        try:
            self._limits.check_nesting(self._depth)
            yield
        finally:
            self._depth -= 1

    def unexpected(self, wanted: str, offset: int | None = None) -> CircuitError:
        found, at = ("the end of the file", self.taken) if self.kind == "end" else (quoted(self.word), self.start)
        return CircuitError(
            f"expected {wanted} but found {found}", line_at(self.text, at if offset is None else offset)
        )
