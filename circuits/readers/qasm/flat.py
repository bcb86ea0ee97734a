"""The short cut for the statements that make up nearly all of a large file: one gate or measurement, spelled out.

It gives what the full grammar would give, and leaves to that everything else, errors included.
"""

import math
import re
from functools import lru_cache, partial

from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import Kind
from edpc.circuits.readers.qasm.expressions import operand, whole_expression
from edpc.circuits.readers.qasm.library import Use
from edpc.circuits.readers.qasm.program import QasmProgram
from edpc.circuits.readers.qasm.tokens import NAME, Tokens
from edpc.circuits.rows import Rows, row

_REMEMBERED = 1 << 17  # entries in each cache
_LONGEST_REMEMBERED = 1 << 10  # bytes of rows

_GATE = re.compile(rf"\s*({NAME})(?:\s*\((.*)\)|\s)([^(){{}}=@>]*)", re.DOTALL)
_MEASURE = re.compile(
    r"\s*(?:measure\s(?P<from>[^>]*)->(?P<to>.*)|(?P<bit>[^=]*)=\s*measure\s(?P<qubit>.*))", re.DOTALL
)
_ELEMENT = re.compile(rf"\s*({NAME})\[([0-9]{{1,9}})\]\s*")
_NUMBER = re.compile(r"\s*(pi\*)?(-?[0-9]{1,30}\.[0-9]*(?:[eE][-+]?[0-9]{1,2})?)\s*")  # Cirq writes pi*0.25


class FlatReader:
    """Remembers what each statement, operand and angle came to, so `forget` must follow a change of meaning."""

    def __init__(self, program: QasmProgram) -> None:
        self._program = program
        self._statements: dict[str, Rows] = {}
        self._qubit = lru_cache(_REMEMBERED)(partial(self._wire, "qubit"))
        self._bit = lru_cache(_REMEMBERED)(partial(self._wire, "bit"))
        self._calculated = lru_cache(_REMEMBERED)(self._calculate)
        self._scope = program.scope.without_effects()
        self._revision = program.memory.revision

    def forget(self) -> None:
        self._statements.clear()
        for cache in (self._qubit, self._bit, self._calculated):
            cache.cache_clear()

    def read(self, text: str, start: int, rows: bytearray, most_bytes: int) -> int:
        """Add to `rows` the plain statements from offset `start` on, and return the offset after the last."""
        if self._revision != self._program.memory.revision:
            self._revision = self._program.memory.revision
            self.forget()
        known, find = self._statements, text.find
        while (end := find(";", start)) >= 0:
            statement = text[start:end]
            found = known.get(statement)
            if found is None:
                try:
                    found = self._lower(statement)
                except (CircuitError, RecursionError):
                    break
                if found is None:
                    break
                if len(known) >= _REMEMBERED:
                    known.clear()
                if len(found) <= _LONGEST_REMEMBERED:
                    known[statement] = found
            if len(rows) + len(found) > most_bytes:
                break
            rows += found
            start = end + 1
        return start

    def _lower(self, statement: str) -> Rows | None:
        library = self._program.library
        if (call := _GATE.fullmatch(statement)) and self._program.is_subroutine(call[1]):
            return None
        if call and (gate := library.exactly(call[1])):
            qubits = list(map(self._qubit, call[3].split(",")))
            angles = tuple(map(self._angle, call[2].split(","))) if call[2] else ()
            if len(qubits) == len(set(qubits)) == gate.qubits and len(angles) == gate.angles:
                return self._program.expander.lower(Use(gate, angles), qubits)
        elif call and call[1] == "reset" and call[2] is None:
            return row(Kind.RESET_Z, self._qubit(call[3]))
        elif "measure" not in library.defined and (measure := _MEASURE.fullmatch(statement)):
            bit = self._bit(measure["to"] or measure["bit"] or "")
            return row(Kind.MEASURE_Z, self._qubit(measure["from"] or measure["qubit"] or ""), arg=bit)
        return None

    def _wire(self, kind: str, text: str) -> int:
        if element := _ELEMENT.fullmatch(text):
            wires, index = self._scope.wires(element[1], kind), int(element[2])
            whole = not wires.single and index < len(wires.numbers)
        else:
            tokens = self._tokens(text)
            named = operand(tokens)
            wires = self._program.qubits(named, self._scope) if kind == "qubit" else self._scope.wires(named, kind)
            index, whole = 0, wires.single and tokens.kind == "end"
        if not whole:
            raise CircuitError("not plain")
        return wires.numbers[index]

    def _angle(self, text: str) -> float:
        if (number := _NUMBER.fullmatch(text)) and "pi" not in self._program.scope.names:
            return math.pi * float(number[2]) if number[1] else float(number[2])
        return self._calculated(text)

    def _calculate(self, text: str) -> float:
        return self._scope.real(whole_expression(self._tokens(text)))

    def _tokens(self, text: str) -> Tokens:
        return Tokens(text, self._program.scope.version, self._program.draft.limits)
