"""Find the gates that put an AND on a qubit of known value, and those that take it off again.

Seen as a sum over paths, each qubit has a *value* in the computational basis: a sum modulo 2 of unknowns and of their
products. A value is kept as the sum of a random label for each term, with the constant in the lowest bit, so equal
labels mean equal values on every input (or a chance event of probability 2⁻¹²⁸). Only resets make a value known.
A definition is followed once, from the constants that hold at every call of it.
"""

import random
from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import IS_T, NONE, X_EIGHTHS, Z_EIGHTHS, Kind
from edpc.circuits.rows import row
from edpc.circuits.synthesis.matrices import NOISE, evolved
from edpc.circuits.tree import Block, Call, Definition, Node, Seq, blocks_of

MOST_GATES, MOST_T = 32, 7  # in the spelling of one AND
DEEPEST_LOOP = 3  # each level may be read three times, so no value is followed into loops that nest deeper
_AS_BEFORE = -1
_ABOUT_X = [int(X_EIGHTHS[kind] > 0 or kind in (Kind.X, Kind.MEASURE_X, Kind.RESET_X)) for kind in Kind]
_T_COUNT = [7 if kind == Kind.CCZ else int(IS_T[kind]) for kind in Kind]
_ROTATIONS = {int(kind) for kind in Kind if X_EIGHTHS[kind] or Z_EIGHTHS[kind] or kind == Kind.RZ}
_PAULIS = {int(Kind.X), int(Kind.Y), int(Kind.Z)}
_OPENERS = {int(kind) for kind in Kind if X_EIGHTHS[kind] or kind in (Kind.H, Kind.RESET_X)}
_SPELLING = (_ROTATIONS | _PAULIS | {Kind.H, Kind.CNOT, Kind.CCZ}) - {Kind.RZ}


class And(NamedTuple):
    """The gates at `places` add a ∧ b to the target, which is `constant` before them, or if `is_inverse` after them.

    They also multiply the state by i to the power `quarters` where a ∧ b.
    """

    places: tuple[int, ...]
    qubits: tuple[int, int, int]  # the target, a and b
    is_inverse: bool
    constant: int
    quarters: int
    t_count: int


@dataclass
class _Window:
    """Gates that may turn out to be an AND. It has each qubit's value as it joined, the target's first."""

    values: dict[int, int]
    places: list[int] = field(default_factory=list)
    gates: tuple[tuple[int, ...], ...] = ()  # each kind, and its qubits by their places in `values`
    t_count: int = 0


def find_ands(circuit: Circuit, allowed: Container[And] | None = None) -> list[And]:
    """All of them, or those that are still found if any that are not `allowed` count as ordinary gates."""
    constants: dict[Definition, dict[int, int]] = {}
    while True:
        search = _Search(circuit, allowed, constants)
        search.follow(circuit.tree, 0)
        if not search.has_assumed_too_much:
            return search.in_definitions + search.found


class _Search:
    """A qubit in `turned` has had one Hadamard more than its value describes.

    `constants` has those that are assumed on entry to each definition. A call at which one fails takes it out.
    """

    def __init__(
        self, circuit: Circuit, allowed: Container[And] | None, constants: dict[Definition, dict[int, int]]
    ) -> None:
        self.constants, self.has_assumed_too_much = constants, False
        self.in_definitions, self.effects = list[And](), dict[Definition, dict[int, int | None]]()
        self.allowed, self.found, self.draw = allowed, list[And](), random.Random(0).getrandbits
        self.targets = set(circuit.gates.a[np.isin(circuit.gates.kind, (Kind.RESET_Z, Kind.RESET_X))].tolist())
        self.values, self.turned = [self.unknown() for _ in range(circuit.qubits)], set[int]()
        self.bits, self.products = dict[int, int](), defaultdict[tuple[int, int], int](self.unknown)
        self.windows: dict[int, _Window] = {}  # by each of their qubits

    def unknown(self) -> int:
        return self.draw(128) << 1

    def forget(self, *qubits: int) -> None:
        for qubit in qubits:
            self.values[qubit] = self.unknown()
            self.turned.discard(qubit)

    def product(self, one: int, other: int) -> int:
        low, high = sorted((one & ~1, other & ~1))
        return (low and self.products[low, high]) ^ (one & 1) * other ^ (other & 1) * (one & ~1)

    def follow(self, node: Node, depth: int) -> None:
        if isinstance(node, Block):
            self._follow_block(node)
        elif isinstance(node, Seq):
            for child in node.children:
                self.follow(child, depth)
        elif isinstance(node, Call):
            self._follow_call(node.definition)
        else:
            self._follow_loop(node.body, depth + 1)

    def _follow_call(self, definition: Definition) -> None:
        if definition not in self.constants:
            self.constants[definition] = {qubit: self.values[qubit] for qubit in _qubits_of(definition)}
        assumed = self.constants[definition]
        held = {q: value for q, value in assumed.items() if self.values[q] == value < 2 and q not in self.turned}
        self.has_assumed_too_much |= len(held) < len(assumed) and definition in self.effects
        self.constants[definition] = held
        if definition not in self.effects:
            self.effects[definition] = self._effect(definition)
        for qubit, constant in self.effects[definition].items():
            if qubit in self.turned or constant != _AS_BEFORE:
                self.forget(qubit)
            if constant in (0, 1):
                self.values[qubit] = constant

    def _effect(self, definition: Definition) -> dict[int, int | None]:
        """For each qubit that it touches, the constant that it leaves there, `_AS_BEFORE`, or None."""
        outer, touched = (self.values, self.turned, self.found), _qubits_of(definition)
        entry = self.values.copy()
        for qubit in touched:
            entry[qubit] = self.constants[definition].get(qubit, self.unknown())
        self.values, self.turned, self.found = entry.copy(), set(), []
        self.follow(definition.body, 0)
        effect: dict[int, int | None] = dict.fromkeys(touched)
        for qubit in set(touched) - self.turned:
            if (value := self.values[qubit]) < 2 or value == entry[qubit]:
                effect[qubit] = value if value < 2 else _AS_BEFORE
        self.in_definitions += self.found
        self.values, self.turned, self.found = outer
        return effect

    def _follow_loop(self, body: Seq, depth: int) -> None:
        """A value that an iteration restores holds in all. What changes is forgotten, and then if need be all."""
        count, every = len(self.found), range(len(self.values))
        varying = set(every if depth > DEEPEST_LOOP else ())
        while True:
            self.forget(*varying)
            values, turned = self.values.copy(), self.turned.copy()
            del self.found[count:]
            self.follow(body, depth)
            changed = {qubit for qubit in every if self.values[qubit] != values[qubit]} | turned ^ self.turned
            self.values, self.turned = values, turned
            if changed <= varying:
                return self.forget(*varying)
            varying = set(every) if varying else changed

    def _follow_block(self, block: Block) -> None:
        before: dict[int, tuple[int, bool]] | None = None  # in a branch, the qubits that it has touched, as they were
        self.bits, self.windows = {}, {}
        for place, kind, a, b, c, arg in zip(block.span, *(column.tolist() for column in block.gates), strict=True):
            qubits = () if a == NONE else (a,) if b == NONE else (a, b) if c == NONE else (a, b, c)
            if before is not None:
                for qubit in qubits:
                    before.setdefault(qubit, (self.values[qubit], qubit in self.turned))
            if a == NONE and kind != Kind.ASSIGN:
                self.forget(*(q for q, was in (before or {}).items() if was != (self.values[q], q in self.turned)))
                before = None if kind == Kind.END else {}
            window = None
            if self.windows or (kind in _OPENERS and a in self.targets):
                window = self._extend(place, kind, qubits, before is None and arg == NONE)
            self._take(kind, qubits, arg)
            if a == NONE:
                self.bits = {}
            if window:
                self._try(window)

    def _take(self, kind: int, qubits: tuple[int, ...], arg: int) -> None:
        values, turned = self.values, self.turned
        if kind == Kind.CNOT:
            control, target = qubits
            if target not in turned:
                if control in turned:
                    self.forget(control)
                values[target] ^= values[control]
            elif control in turned:
                values[control] ^= values[target]
        elif kind == Kind.CCZ:
            if flipped := [qubit for qubit in qubits if qubit in turned]:
                self.forget(*flipped[:-1])
                values[flipped[-1]] ^= self.product(*(values[qubit] for qubit in qubits if qubit != flipped[-1]))
        elif kind == Kind.H:
            turned ^= {qubits[0]}
        elif qubits:
            (qubit,), is_diagonal = qubits, _ABOUT_X[kind] == (qubits[0] in turned)
            if kind in _PAULIS:
                if kind == Kind.Y or not is_diagonal:
                    values[qubit] ^= 1 if arg == NONE else self.bits[arg] if arg in self.bits else self.unknown()
                return
            if not is_diagonal:
                self.forget(qubit)
            if kind not in _ROTATIONS:
                (turned.add if _ABOUT_X[kind] else turned.discard)(qubit)
                if arg == NONE:
                    values[qubit] = 0
                else:
                    self.bits[arg] = values[qubit]

    def _extend(self, place: int, kind: int, qubits: tuple[int, ...], is_certain: bool) -> _Window | None:
        """The window that a gate opens or joins: that of its last qubit which has one. It ends all others on them."""
        touched = [self.windows[qubit] for qubit in qubits if qubit in self.windows]
        window = touched[-1] if touched and kind in _SPELLING and is_certain else None
        if kind in _OPENERS and qubits[0] in self.targets and is_certain:
            if kind == Kind.RESET_X:
                window, kind = _Window({qubits[0]: 0}), Kind.H
            elif qubits[0] not in self.turned and not (window and next(iter(window.values)) == qubits[0]):
                window = _Window({qubits[0]: self.values[qubits[0]]})
        if window and (len({*window.values, *qubits}) > 3 or len(window.places) == MOST_GATES):
            window = None
        for other in touched:
            if other is not window:
                self._close(other)
        if window:
            for qubit in qubits:
                if qubit not in window.values:
                    window.values[qubit] = self.unknown() if qubit in self.turned else self.values[qubit]
                self.windows[qubit] = window
            window.places.append(place)
            window.gates += ((kind, *map(list(window.values).index, qubits)),)
            window.t_count += _T_COUNT[kind]
        return window

    def _close(self, window: _Window) -> None:
        for qubit in window.values:
            self.windows.pop(qubit, None)

    def _try(self, window: _Window) -> None:
        """Close a window that is an AND, or that cannot become one."""
        target = next(iter(window.values))
        is_undone = not window.t_count and target not in self.turned and self.values[target] == window.values[target]
        if is_undone or window.t_count > MOST_T:
            self._close(window)
        if not 4 <= window.t_count <= MOST_T or len(window.values) < 3:
            return
        (_, before), (a, first), (b, second) = window.values.items()
        after = before ^ self.product(first, second)
        constant, is_inverse = (after, True) if after < 2 else (before, False)
        if constant > 1 or (quarters := _quarters(window.gates, constant, is_inverse)) is None:
            return
        self._close(window)
        found = And(tuple(window.places), (target, a, b), is_inverse, constant, quarters, window.t_count)
        if self.allowed is None or found in self.allowed:
            self.found.append(found)
            self.values[target], self.values[a], self.values[b] = after, first, second
            self.turned -= {target, a, b}


def _qubits_of(definition: Definition) -> list[int]:
    operands = np.concatenate([column for block, _ in blocks_of(definition.body) for column in block.gates[1:4]])
    return np.unique(operands[operands != NONE]).tolist()


@lru_cache(maxsize=1 << 12)
def _quarters(gates: tuple[tuple[int, ...], ...], constant: int, is_inverse: bool) -> int | None:
    """`And.quarters` for gates on the target 0 and the controls 1 and 2, or None if they are no such AND."""
    plain = np.array([0, 2, 4, 6]) + constant
    starts, ends = (plain ^ [0, 0, 0, 1], plain) if is_inverse else (plain, plain ^ [0, 0, 0, 1])
    phases = evolved(b"".join([row(*gate) for gate in gates]), np.eye(8, dtype=complex)[:, starts])[ends, range(4)]
    if abs(abs(phases[0]) - 1) > NOISE:
        return None
    return next((power for power in range(4) if abs(phases / phases[0] - [1, 1, 1, 1j**power]).max() < NOISE), None)
