"""The `.qc` format of the T-count benchmarks. All operands of a gate but the last are controls."""

import math
import re
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from edpc.circuits.circuit import Circuit, Construction
from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import Kind
from edpc.circuits.limits import CircuitLimits
from edpc.circuits.readers.draft import Draft
from edpc.circuits.readers.powers import whole_power
from edpc.circuits.readers.qasm.expressions import whole_expression
from edpc.circuits.readers.qasm.tokens import Tokens, quoted
from edpc.circuits.readers.qasm.values import Scope
from edpc.circuits.rows import Rows, relabeled, row
from edpc.circuits.synthesis.angles import rx, ry, rz
from edpc.circuits.synthesis.controls import flipped

_MAIN = "main"
_X = ("x", "not", "cnot", "tof", "toffoli")
_PHASES = {"z": math.pi, "s": math.pi / 2, "p": math.pi / 2, "t": math.pi / 4}
_MATRICES = {"x": [[0, 1], [1, 0]], "y": [[0, -1j], [1j, 0]], "h": np.array([[1, 1], [1, -1]]) / math.sqrt(2)}
_SWAPS = ("swap", "f", "fredkin")
_ROTATIONS = {"rx": rx, "ry": ry, "rz": rz}
_CONTROLLED = {"cx": "x", "cy": "y", "cz": "z", "ccx": "x", "ccz": "z", "cswap": "swap"}
_GATE = re.compile(r"(.+?)(\*|'|d|dg)?(?:\((.*)\))?(?:\^([0-9]{1,30}))?", re.IGNORECASE)
_WORD = re.compile(r"(?i:^\s*(r[xyz]\*?)\s*(\([^#;]*\)\S*))|([^\s,()]+)")  # a rotation keeps its parentheses
_COUNTED = re.compile(r"([tf])([0-9]{1,6})")  # t3 is a Toffoli and f3 a Fredkin gate


class _Block(NamedTuple):
    """The main circuit or a subcircuit."""

    name: str
    wires: dict[str, int]
    rows: bytearray


def parse_qc(text: str, limits: CircuitLimits, construction: Construction = Construction.SCRATCH) -> Circuit:
    """The circuit in `text`. Its qubits are the wires of the `.v` line, in order."""
    reader = _QcReader(draft := Draft(limits, construction))
    for number, line in enumerate(text.split("\n"), 1):
        try:
            for statement in line.partition("#")[0].split(";"):
                if words := ["".join(parts) for parts in _WORD.findall(statement)]:
                    reader.read(words[0], words[1:])
        except CircuitError as error:
            raise CircuitError(error.message, number) from None
        except RecursionError:
            raise CircuitError("this angle is too long to read; write it as a number", number) from None
    if reader.open or _MAIN not in reader.blocks:
        raise CircuitError("the gates of a .qc file stand between BEGIN and END, and one of those is missing")
    return draft.finish(reader.blocks[_MAIN].rows, lambda: partial(parse_qc, text, limits))


class _QcReader:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._wires: dict[str, int] = {}
        self.blocks: dict[str, _Block] = {}
        self.open: _Block | None = None

    def read(self, first: str, rest: list[str]) -> None:
        keyword = first.lower()
        if self.open and keyword == "end":
            self.blocks[self.open.name], self.open = self.open, None
        elif self.open:
            self._draft.extend(self.open.rows, self._gate(first, rest, self.open.wires))
        elif keyword == "begin":
            name, *own = rest or [_MAIN]
            name = _MAIN if name.lower() == _MAIN else name
            if name == _MAIN and not set(own) <= set(self._wires):
                raise CircuitError("the main circuit acts on the wires of the .v line; list these there")
            own = own * (name != _MAIN)
            if name in self.blocks:
                raise CircuitError("this begins a circuit for the second time; remove or rename one")
            self.open = _Block(name, _numbered(own, {}) if own else self._wires, bytearray())
        elif keyword == ".v":
            _numbered(rest, self._wires)
            for name in rest:
                self._draft.add_qubits(name, 1, single=True)
        elif keyword == ".c" and set(rest) != {"0"}:
            self._draft.notice("the constants of the .c line are not prepared: every wire is an input")
        elif keyword not in (".i", ".o", ".c", ".ol", ".ov"):
            raise CircuitError(f"expected .v, .i, .o, .c, .ov or BEGIN but found {quoted(first)}")

    def _gate(self, word: str, operands: list[str], wires: dict[str, int]) -> Rows:
        values = [name in wires or not name.endswith("'") for name in operands]
        names = [name if value else name[:-1] for name, value in zip(operands, values, strict=True)]
        for name in names:
            if name not in wires:
                raise CircuitError(f"{quoted(name)} is no wire; list it on the .v line")
            if names.count(name) > 1:
                raise CircuitError(f"{quoted(word)} is given {quoted(name)} twice; its wires must differ")
        qubits, parts = [wires[name] for name in names], _GATE.fullmatch(word)
        assert parts
        name, dagger, angle, power = parts.groups()
        if dagger and name + dagger in self.blocks:
            name, dagger = name + dagger, None
        if name in self.blocks and angle is None:
            rows = self._call(self.blocks[name], qubits)
        elif name.lower() in ("measure", "reset") and not (dagger or power) and len(qubits) == all(values) == 1:
            return self._irreversible(name.lower(), *qubits)
        elif name.lower() in _ROTATIONS:
            rows = self._rotation(name, angle, qubits, values)
        else:
            rows = self._standard(name, qubits, values)
        return flipped(qubits, values, whole_power(rows, int(power or 1) * (-1 if dagger else 1), self._draft))

    def _irreversible(self, name: str, qubit: int) -> Rows:
        if self.open and self.open.name != _MAIN:
            raise CircuitError(f"a subcircuit can hold only gates; move this {name} to the main circuit")
        if name == "reset":
            return row(Kind.RESET_Z, qubit)
        return row(Kind.MEASURE_Z, qubit, arg=self._draft.add_bits(1)[0])

    def _rotation(self, word: str, text: str | None, qubits: Sequence[int], values: Sequence[bool]) -> Rows:
        """Feynman writes an angle as `0.3` or `3pi/2^4`. Tools differ on its phase, so it takes no control."""
        if text is None or len(qubits) != 1 or not values[0]:
            raise CircuitError(f"{word} takes an angle and one wire, as in {word}(pi/2^3) a")
        tokens = Tokens(re.sub(r"(?<=[0-9.])\s*(?=pi|π)", "*", text, flags=re.IGNORECASE), 2, self._draft.limits)
        return _ROTATIONS[word.lower()](Scope(2).real(whole_expression(tokens)), qubits[0])

    def _call(self, block: _Block, qubits: Sequence[int]) -> Rows:
        if block.wires is self._wires and not qubits and self.open and self.open.wires is self._wires:
            return block.rows
        if len(qubits) != len(block.wires):
            raise CircuitError(f"{quoted(block.name)} takes {len(block.wires)} wires, not {len(qubits)}")
        return relabeled(block.rows, qubits)

    def _standard(self, word: str, qubits: Sequence[int], values: Sequence[bool]) -> Rows:
        name, builder = word.lower(), self._draft.controls
        if (counted := _COUNTED.fullmatch(name)) and int(counted[2]) == len(qubits):
            name = "x" if counted[1] == "t" else "swap"
        if name in _CONTROLLED and len(qubits) == name.count("c") + 1 + (name == "cswap"):
            name = _CONTROLLED[name]
        name = "x" if name in _X else name
        if name not in (*_PHASES, *_MATRICES, *_SWAPS):
            raise CircuitError(f"there is no gate {quoted(word)} on these wires; use H, X, Y, Z, S, T, Rz, tof or swap")
        targets = 1 + (name in _SWAPS)
        if len(qubits) < targets or (name not in _PHASES and not all(values[-targets:])):
            raise CircuitError(f"{word} needs {('a target', 'two targets')[targets - 1]}, with no ' after it")
        *controls, target = qubits
        if name in _PHASES:
            return builder.phase(_PHASES[name], qubits)
        if name in _SWAPS:
            cnot = row(Kind.CNOT, target, controls[-1])
            return cnot + builder.flip(controls, target) + cnot
        if name == "x":
            return builder.flip(controls, target)
        return (
            builder.one_qubit(np.array(_MATRICES[name]), controls, target)
            if controls
            else row(Kind[name.upper()], target)
        )


def _numbered(names: list[str], wires: dict[str, int]) -> dict[str, int]:
    for name in names:
        if name in wires or not name.isprintable():
            raise CircuitError(f"the wire {quoted(name)} is listed twice or cannot be printed; rename it")
        wires[name] = len(wires)
    return wires
