"""The check of `AND`, `AND_CCZ` and `AND_DAG` statements, and the circuit that they describe.

It shares nothing with the search that found them. The gates of each are multiplied out as a matrix, and what it needs
of its target is shown by following the whole circuit as a sum over paths: see `wires.py`.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import NONE, X_EIGHTHS, Z_EIGHTHS, Kind
from edpc.circuits.rows import row
from edpc.circuits.synthesis.splicing import spliced
from edpc.circuits.tree import Block, Call, Definition, Node, Seq, blocks_of
from edpc.hardware.schedule.preamble import AndLine
from edpc.verification.wires import CONSTANTS, Wire, WireNumbers, times

_DEEPEST_LOOP = 3  # beyond which nothing is known as a loop begins or ends
_MOST_GATES = 64  # of one statement
_ABOUT_X = {kind for kind in Kind if X_EIGHTHS[kind]} | {Kind.X, Kind.MEASURE_X, Kind.RESET_X}
_COLLAPSES = {Kind.MEASURE_Z, Kind.MEASURE_X, Kind.RESET_Z, Kind.RESET_X}
_H = np.array([[1, 1], [1, -1]]) / math.sqrt(2)
_EIGHTHS = {kind: int(X_EIGHTHS[kind] + Z_EIGHTHS[kind]) for kind in Kind} | {Kind.X: 4, Kind.Z: 4}
_S_POWERS = ((), (Kind.S,), (Kind.Z,), (Kind.S_DAG,))
# In these, qubit 0 is the target and 1 and 2 are the controls. The gates of AND_DAG go on with a conditional CNOT.
_GATES = {
    "AND": "H 0, T 0, CNOT 0 2, T_DAG 2, CNOT 1 2, T 2, CNOT 0 1, T_DAG 1, CNOT 1 2, CNOT 0 1, H 0, S 0",
    "AND_CCZ": "H 0, CCZ 1 2 0, H 0",
}

_Gate = tuple[int, tuple[int, ...]]


class AndError(Exception):
    """This statement does not hold."""

    def __init__(self, line: AndLine, message: str) -> None:
        super().__init__(message)
        self.line = line


class _Claim(NamedTuple):
    """`entered` has each qubit's polynomial before its first gate, in the order in which the gates reach them."""

    line: AndLine
    entered: dict[int, int]
    gates: dict[int, _Gate]  # by their numbers


class _Shown(NamedTuple):
    claim: _Claim
    constant: int
    power: int  # of i, where both controls are 1


def with_stated_ands(circuit: Circuit, lines: Sequence[AndLine]) -> Circuit:
    """The circuit with the gates of each statement replaced. It is the same operation on every input."""
    if not lines:
        return circuit
    paths = _PathSum(circuit, lines)
    paths.walk(circuit.tree, 0)
    pieces, bits = dict[int, bytes](), dict[int, int]()
    for line in sorted(lines, key=lambda line: line.last):
        found = paths.findings.get(line, "they are not gates of one basic block, outside its conditionals")
        if isinstance(found, str):
            raise AndError(line, found)
        qubits = list(found.claim.entered)
        target, flip = qubits[0], row(Kind.X, qubits[0]) * found.constant
        pieces |= dict.fromkeys(found.claim.gates, b"")
        if circuit.gates.kind[line.first] == Kind.RESET_X:
            pieces[line.first] = row(Kind.RESET_X, target) + row(Kind.H, target)
        phase = b"".join(row(kind, target) for kind in _S_POWERS[found.power])
        if line.keyword == "AND_DAG":
            bit = bits.setdefault(target, circuit.bits + len(bits))
            condition, turn = len(circuit.conditions) + bit - circuit.bits, row(Kind.H, qubits[2])
            outcome = row(Kind.H, target) + row(Kind.MEASURE_Z, target, arg=bit) + row(Kind.X, target, arg=bit)
            fix_up = turn + row(Kind.IF, arg=condition) + row(Kind.CNOT, *qubits[1:]) + row(Kind.END) + turn
            pieces[line.last] = flip + phase + outcome + fix_up + flip
        else:
            words = map(str.split, _GATES[line.keyword].split(","))
            gates = b"".join(row(Kind[name], *(qubits[int(each)] for each in own)) for name, *own in words)
            pieces[line.last] = flip + gates + phase + flip
    tests = tuple(((bit, 1),) for bit in bits.values())
    more = {"bits": circuit.bits + len(bits), "own_bits": circuit.own_bits + len(bits), "bit_names": ()}
    return replace(spliced(circuit, pieces), conditions=circuit.conditions + tests, **more)  # type: ignore[arg-type]


class _Effect(NamedTuple):
    """What a definition does to its `qubits`, if those that are `constant` have the wires `before` at its start.

    Those that it has `changed` have the wires `after`, of which only the constants mean anything to a caller.
    """

    qubits: NDArray[np.int64]
    constant: NDArray[np.int64]
    before: NDArray[np.int64]
    changed: NDArray[np.int64]
    after: NDArray[np.int64]


class _PathSum:
    """`findings` has what the latest walk over each statement's gates has shown, or why it has not."""

    def __init__(self, circuit: Circuit, lines: Sequence[AndLine]) -> None:
        self._numbers, self._lines = WireNumbers(), {line.first: line for line in lines}
        self._state = self._numbers.unknown(circuit.qubits)  # the number of each qubit's wire, between blocks
        self._effects: dict[Definition, _Effect] = {}
        self._wires: dict[int, Wire] = {}  # of the qubits of the block at hand
        self._outcomes: dict[int, int] = {}  # the polynomials of bits that were measured since the latest marker
        self._open: dict[int, _Claim] = {}  # by qubit
        self.findings: dict[AndLine, _Shown | str] = {}

    def _new(self, is_x: bool = False) -> Wire:
        return Wire(self._numbers.variable(), is_x)

    def _forget(self, qubits: NDArray[np.int64]) -> None:
        self._state[qubits] = self._numbers.unknown(len(qubits))

    def walk(self, node: Node, depth: int) -> None:
        if isinstance(node, Seq):
            for child in node.children:
                self.walk(child, depth)
        elif isinstance(node, Block):
            qubits = _qubits_of(node).tolist()
            self._wires = dict(zip(qubits, map(self._numbers.wire, self._state[qubits].tolist()), strict=True))
            self._walk_block(node)
            self._state[qubits] = list(map(self._numbers.number, self._wires.values()))
        elif isinstance(node, Call):
            effect = self._effect_of(node.definition)
            unknown = self._numbers.unknown(len(effect.changed))
            self._state[effect.changed] = np.where(effect.after < CONSTANTS, effect.after, unknown)
        else:
            # By induction, what an iteration gives back as it found it holds before and after every one.
            lost = np.full(len(self._state), depth >= _DEEPEST_LOOP)
            while ((moved := self._iterate(node.body, depth + 1, np.flatnonzero(lost))) > lost).any():
                lost = moved | lost.any()

    def _iterate(self, body: Seq, depth: int, lost: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Which qubits an iteration changes, if nothing is known of the `lost` ones before it or after it."""
        self._forget(lost)
        start = self._state.copy()
        self.walk(body, depth)
        moved, self._state = self._state != start, start
        self._forget(lost)
        return moved

    def _effect_of(self, definition: Definition) -> _Effect:
        """A definition knows only the constants that all its calls so far agree on. With fewer, it is walked again."""
        if known := self._effects.get(definition):
            if (agrees := self._state[known.constant] == known.before).all():
                return known
            qubits, constant = known.qubits, known.constant[agrees]
        else:
            qubits = _qubits_of(definition.body)
            constant = qubits[self._state[qubits] < CONSTANTS]
        outside, start = self._state, self._numbers.unknown(len(self._state))
        start[constant] = outside[constant]
        self._state = start.copy()
        self.walk(definition.body, 0)
        changed = qubits[self._state[qubits] != start[qubits]]
        self._effects[definition] = _Effect(qubits, constant, start[constant], changed, self._state[changed])
        self._state = outside
        return self._effects[definition]

    def _walk_block(self, block: Block) -> None:
        skipped: dict[int, Wire] | None = None  # in a branch, its qubits as they are if it is not taken
        self._outcomes, self._open = {}, {}
        for number, (kind, *operands, arg) in enumerate(np.stack(block.gates, axis=1).tolist(), block.span.start):
            qubits = tuple(qubit for qubit in operands if qubit != NONE)
            if not qubits:
                self._outcomes = {}
                if kind != Kind.ASSIGN:
                    for qubit, wire in (skipped or {}).items():
                        self._wires[qubit] = wire if wire == self._wires[qubit] else self._new()
                    skipped = None if kind == Kind.END else {}
                continue
            for qubit in qubits if skipped is not None else ():
                skipped.setdefault(qubit, self._wires[qubit])  # type: ignore[union-attr]
            claim = self._claim_of(number, kind, qubits, skipped is None and arg == NONE)
            self._apply(kind, qubits, arg)
            if claim and number == claim.line.last:
                self._drop(claim, self._finding(claim))

    def _claim_of(self, number: int, kind: int, qubits: tuple[int, ...], always: bool) -> _Claim | None:
        """The statement that a gate belongs to: it is the first, or acts on a qubit that its gates have reached."""
        claims = {self._open[qubit].line: self._open[qubit] for qubit in qubits if qubit in self._open}
        if line := self._lines.get(number):
            claims[line] = _Claim(line, {}, {})
            if kind == Kind.RESET_X:
                claims[line].entered[qubits[0]], kind = 0, Kind.H
        for claim in claims.values():
            for qubit in qubits:
                polynomial, is_x = self._wires[qubit]
                claim.entered.setdefault(qubit, self._numbers.variable() if is_x else polynomial)
                self._open[qubit] = claim
            claim.gates[number] = kind, tuple(map(list(claim.entered).index, qubits))
            if number > claim.line.last:
                self._drop(claim, f"gate {claim.line.last} acts on none of their qubits")
            elif len(claims) > 1:
                self._drop(claim, f"gate {number} belongs to two such lines")
            elif kind in _COLLAPSES or not always:
                self._drop(claim, f"gate {number} is no Clifford+T gate or CCZ that always happens")
            elif len(claim.entered) > 3 or len(claim.gates) > _MOST_GATES:
                self._drop(claim, f"they reach more than three qubits or {_MOST_GATES} gates")
            else:
                return claim
        return None

    def _drop(self, claim: _Claim, finding: _Shown | str) -> None:
        self.findings[claim.line] = finding
        for qubit in claim.entered:
            self._open.pop(qubit, None)

    def _finding(self, claim: _Claim) -> _Shown | str:
        if len(claim.entered) < 3:
            return "they reach fewer than three qubits"
        before, first, second = claim.entered.values()
        after, undoes = before ^ times(first, second), claim.line.keyword == "AND_DAG"
        if (constant := after if undoes else before) not in (0, 1):
            return f"the target is not shown to hold {'the AND of the controls' if undoes else '0 or 1'} on every input"
        if (power := _power(tuple(claim.gates.values()), constant, undoes)) is None:
            return "they do not add the AND of two controls to the target"
        for qubit, polynomial in zip(claim.entered, (after, first, second), strict=True):
            self._wires[qubit] = Wire(polynomial)
        return _Shown(claim, constant, power)

    def _add(self, qubit: int, polynomial: int) -> None:
        self._wires[qubit] = Wire(self._wires[qubit].polynomial ^ polynomial, self._wires[qubit].is_x)

    def _apply(self, kind: int, qubits: tuple[int, ...], arg: int) -> None:
        wires, last = self._wires, qubits[-1]
        if kind == Kind.H:
            wires[last] = Wire(wires[last].polynomial, not wires[last].is_x)
            return
        is_about_x = kind in _ABOUT_X or kind == Kind.CNOT
        # The qubits whose basis states the gate does not keep.
        flipped = [qubit for qubit in qubits if wires[qubit].is_x != (is_about_x and qubit == last)]
        if kind in (Kind.CNOT, Kind.CCZ):
            for qubit in flipped[:-1]:
                wires[qubit] = self._new()
            if flipped:
                controls = [wires[qubit].polynomial for qubit in qubits if qubit != flipped[-1]]
                self._add(flipped[-1], times(*controls) if kind == Kind.CCZ else controls[0])
        elif kind in (Kind.X, Kind.Y, Kind.Z):
            if flipped or kind == Kind.Y:
                self._add(last, 1 if arg == NONE else self._outcomes.get(arg, self._numbers.variable()))
        elif kind in (Kind.RESET_Z, Kind.RESET_X):
            wires[last] = Wire(0, is_about_x)
        else:
            if flipped:
                wires[last] = self._new(kind == Kind.MEASURE_X)
            if kind in _COLLAPSES:
                self._outcomes[arg] = wires[last].polynomial


def _qubits_of(node: Block | Seq) -> NDArray[np.int64]:
    blocks = [node] if isinstance(node, Block) else [block for block, _ in blocks_of(node)]
    return np.setdiff1d(np.concatenate([column for block in blocks for column in block.gates[1:4]]), [NONE])


@lru_cache(maxsize=1 << 12)
def _power(gates: tuple[_Gate, ...], constant: int, undoes: bool) -> int | None:
    """k, if the gates add the AND of qubits 1 and 2 to qubit 0, and multiply by iᵏ where it is 1."""
    phases = []
    for first, second in product((0, 1), repeat=2):
        state, both = np.zeros((2, 2, 2), complex), first & second
        state[constant ^ both * undoes, first, second] = 1
        for kind, qubits in gates:
            state = _after(state, Kind(kind), qubits)
        phases.append(state[constant ^ both * (not undoes), first, second])
    fits = (np.allclose(phases, phases[0] * np.array([1, 1, 1, 1j**power]), rtol=0, atol=1e-10) for power in range(4))
    return next((power for power, fit in enumerate(fits) if fit and abs(abs(phases[0]) - 1) < 1e-12), None)


def _after(state: np.ndarray, kind: Kind, qubits: tuple[int, ...]) -> np.ndarray:
    """Every gate is a phase on the states in which all its qubits are 1, perhaps between Hadamards on the last."""
    if kind == Kind.Y:
        return _after(_after(state, Kind.Z, qubits), Kind.X, qubits)
    if kind == Kind.H:
        return np.moveaxis(np.tensordot(_H, state, (1, qubits[0])), 0, qubits[0])
    is_about_x = kind in _ABOUT_X or kind == Kind.CNOT
    state = _after(state, Kind.H, qubits[-1:]) if is_about_x else state.copy()
    ones = tuple(1 if qubit in qubits else slice(None) for qubit in range(3))
    state[ones] *= cmath.exp(1j * math.pi / 4 * (_EIGHTHS[kind] if len(qubits) == 1 else 4))
    return _after(state, Kind.H, qubits[-1:]) if is_about_x else state
