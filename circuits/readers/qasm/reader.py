"""From OpenQASM text to a circuit."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import PurePath

from edpc.circuits.circuit import Circuit, Construction
from edpc.circuits.errors import CircuitError, LimitError
from edpc.circuits.limits import CircuitLimits
from edpc.circuits.readers.draft import Draft
from edpc.circuits.readers.qasm.flat import FlatReader
from edpc.circuits.readers.qasm.parser import Parser
from edpc.circuits.readers.qasm.program import QasmProgram, located
from edpc.circuits.readers.qasm.statements import Declare, Define, Include, Jump, Subroutine
from edpc.circuits.readers.qasm.tokens import Tokens, line_at, quoted, without_comments
from edpc.circuits.rows import ROW_BYTES

_FRAMES = 2500
_BUILT_IN_FILES = ("qelib1.inc", "stdgates.inc", "hqslib1.inc", "hqslib1_dev.inc")
_HEADER = re.compile(r"\s*(OPENQASM)\b\s*([0-9.]*)", re.IGNORECASE)
_SIGN_OF_VERSION_3 = re.compile(r"stdgates\.inc|(?:\A|[;}])\s*qubit\b|\$[0-9]", re.IGNORECASE)


def parse_qasm(
    text: str,
    limits: CircuitLimits,
    included: Callable[[PurePath], str],
    construction: Construction = Construction.SCRATCH,
) -> Circuit:
    """The circuit in `text`. `included` gives the text of a file, by its path from the folder of the first."""
    text = without_comments(text)

    def read(files: Callable[[PurePath], str], *, shares: bool) -> _Reader:
        reader = _Reader(QasmProgram(Draft(limits, construction, shares=shares), _version(text)), files)
        with _deeper_stack():
            reader.read(text, PurePath())
        return reader

    reader = read(included, shares=True)
    draft = reader.program.draft
    if (draft.has_shared_bits or draft.has_shifts) and draft.is_small(reader.program.memory.rows):
        with suppress(LimitError):  # it has too many calls to follow one by one
            reader = read(reader.files.__getitem__, shares=False)
            draft = reader.program.draft
    return draft.finish(reader.program.memory.rows, lambda: partial(parse_qasm, text, limits, reader.files.__getitem__))


@contextmanager
def _deeper_stack() -> Iterator[None]:
    """Python's usual limit would be met before ours on nested calls."""
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(max(usual, _FRAMES))
    try:
        yield
    finally:
        sys.setrecursionlimit(usual)


def _version(text: str) -> int:
    if not (header := _HEADER.match(text)):
        return 3 if _SIGN_OF_VERSION_3.search(text) else 2
    if not re.fullmatch(r"[23](\.[0-9]+)?", header[2]):
        raise CircuitError("the version must be 2 or 3, as in `OPENQASM 2.0;`", line_at(text, header.start(1)))
    return int(header[2][0])


class _Reader:
    def __init__(self, program: QasmProgram, included: Callable[[PurePath], str]) -> None:
        self.program, self._included = program, included
        self.files: dict[PurePath, str] = {}
        self._has_ended = False
        self._flat = FlatReader(program)
        self._open_files: list[PurePath] = []

    def read(self, text: str, folder: PurePath) -> None:
        program, draft = self.program, self.program.draft
        tokens = Tokens(text, program.scope.version, draft.limits)
        parser = Parser(tokens, program.library.defined)
        if header := _HEADER.match(text):
            tokens.seek(header.end())
            tokens.expect(";")
        while not self._has_ended:
            tokens.seek(self._flat.read(text, tokens.taken, program.memory.rows, draft.limits.gates * ROW_BYTES))
            if tokens.kind == "end":
                return
            program.text = text
            with located(text, tokens.start):
                for statement in parser.statement():
                    if isinstance(statement, Include):
                        self._include(folder / statement.name)
                    elif isinstance(statement, Jump) and statement.keyword == "end":
                        self._has_ended = True
                    else:
                        program.run([statement], program.scope)
                    if isinstance(statement, Declare | Define | Subroutine):
                        self._flat.forget()

    def _include(self, path: PurePath) -> None:
        if path.name.lower() in _BUILT_IN_FILES:
            return
        if path in self._open_files:
            raise CircuitError(f"{quoted(path.name)} includes itself")
        self._open_files.append(path)
        self.program.draft.limits.check_nesting(len(self._open_files))
        try:
            self.files[path] = self._included(path)
            self.read(without_comments(self.files[path]), path.parent)
        except CircuitError as error:
            place = f", line {error.line}" if error.line else ""
            raise CircuitError(f"in the included {quoted(str(path))}{place}: {error.message}") from None
        self._open_files.pop()
