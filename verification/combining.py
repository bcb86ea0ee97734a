"""The check of `COMBINE` statements: can each rotation be commuted forward into the next one that its line names?

It shares nothing with the search that found them. The axes of the rotations under way are pushed through the circuit
gate by gate, all at once: each has a *lane*, which is one bit of the numbers that are kept for each qubit.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import IS_PAULI, IS_ROTATION, IS_T, NONE, X_EIGHTHS, Z_EIGHTHS, Kind
from edpc.circuits.synthesis.angles import within_a_turn
from edpc.circuits.synthesis.rotations import angle_at, quarter_turns, rotation_places, with_angles

_IS_ABOUT_X = [bool(X_EIGHTHS[kind]) or kind in (Kind.X, Kind.MEASURE_X) for kind in Kind]
_IS_ABOUT_Z = [bool(Z_EIGHTHS[kind]) or kind in (Kind.Z, Kind.MEASURE_Z, Kind.RZ, Kind.CCZ) for kind in Kind]
IS_CLIFFORD = [bool(IS_PAULI[kind] or IS_ROTATION[kind] > IS_T[kind]) or kind in (Kind.H, Kind.CNOT) for kind in Kind]


class CombiningError(Exception):
    """The statement with this place among the `COMBINE` lines does not hold."""

    def __init__(self, chain: int, message: str) -> None:
        super().__init__(message)
        self.chain = chain


class Axes:
    """For each qubit the lanes with an X there and those with a Z, and the lanes whose sign is minus."""

    def __init__(self) -> None:
        self.xs, self.zs, self.negated = defaultdict[int, int](int), defaultdict[int, int](int), 0

    def take(self, lanes: int) -> "Axes":
        """Empty these lanes, and give what they held."""
        held = Axes()
        for columns, others in ((self.xs, held.xs), (self.zs, held.zs)):
            for qubit in list(columns):
                others[qubit] = columns[qubit] & lanes
                if rest := columns.pop(qubit) & ~lanes:
                    columns[qubit] = rest
        held.negated, self.negated = self.negated & lanes, self.negated & ~lanes
        return held

    def disturbed(self, kind: int, a: int, b: int = NONE, c: int = NONE) -> int:
        """The lanes whose axes may not commute with a gate."""
        if kind == Kind.CNOT:
            return self.xs[a] | self.zs[b]
        if kind == Kind.CCZ:
            return self.xs[a] | self.xs[b] | self.xs[c]
        return (0 if _IS_ABOUT_X[kind] else self.xs[a]) | (0 if _IS_ABOUT_Z[kind] else self.zs[a])

    def conjugate(self, kind: int, a: int, b: int) -> None:
        xs, zs = self.xs, self.zs
        if kind == Kind.CNOT:
            self.negated ^= xs[a] & zs[b] & ~(xs[b] ^ zs[a])
            xs[b] ^= xs[a]
            zs[a] ^= zs[b]
        elif kind == Kind.H:
            self.negated ^= xs[a] & zs[a]
            xs[a], zs[a] = zs[a], xs[a]
        elif IS_PAULI[kind]:
            self.negated ^= (0 if kind == Kind.X else xs[a]) ^ (0 if kind == Kind.Z else zs[a])
        else:
            self.turn(kind, a, (X_EIGHTHS[kind] + Z_EIGHTHS[kind]) // 2)

    def turn(self, kind: int, qubit: int, quarters: int) -> None:
        """S takes X to Y and Y to −X. SX takes Z to −Y and Y to Z."""
        xs, zs = self.xs, self.zs
        for _ in range(quarters):
            if _IS_ABOUT_X[kind]:
                self.negated ^= zs[qubit] & ~xs[qubit]
                xs[qubit] ^= zs[qubit]
            else:
                self.negated ^= xs[qubit] & zs[qubit]
                zs[qubit] ^= xs[qubit]


class _Move(NamedTuple):
    """A rotation on its way. `passed_by` has the lanes that went past its old place and do not commute with it."""

    chain: int
    origin: int
    lanes: tuple[int, ...]
    angle: float
    passed_by: int


def combined(circuit: Circuit, chains: Sequence[Sequence[int]]) -> Circuit:
    """The circuit with the rotations of each chain added up in the place of its last. It is the same operation."""
    if not chains:
        return circuit
    places = rotation_places(circuit).tolist()
    for number, chain in enumerate(chains):
        if chain[-1] >= len(places):
            raise CombiningError(number, f"the circuit has no rotation {chain[-1]}: it has {len(places):,}, from 0")
    return with_angles(circuit, _Commuter(circuit, chains, places).run())


class _Commuter:
    """Moves are made in the order in which they end, each on the circuit that the earlier ones left."""

    def __init__(self, circuit: Circuit, chains: Sequence[Sequence[int]], places: list[int]) -> None:
        self._circuit = circuit
        self._numbers = {places[rotation]: rotation for chain in chains for rotation in chain}
        self._goals = {
            places[one]: (number, places[other])
            for number, chain in enumerate(chains)
            for one, other in pairwise(chain)
        }
        self._moves: dict[int, _Move] = {}  # by the place where each ends
        self._axes, self._open = Axes(), 0
        self._outer = 0  # within a branch, the lanes that came from before it
        self._owners: list[tuple[int, int]] = []  # the chain and the origin of each lane
        self._angles: dict[int, float] = {}

    def run(self) -> dict[int, float]:
        """The new angle in each place that a chain names."""
        start, stop = min(self._numbers), max(self._numbers) + 1
        columns = (column[start:stop].tolist() for column in self._circuit.gates)
        for place, (kind, a, b, c, arg) in enumerate(zip(*columns, strict=True), start):
            if place in self._numbers:
                self._visit(place, kind, (a,) if b == NONE else (a, b, c))
            elif not self._open or kind == Kind.ASSIGN:
                continue
            elif a == NONE:
                self._cross_marker(kind)
            elif IS_CLIFFORD[kind] and arg == NONE:
                if self._outer:
                    self._refuse(
                        self._axes.disturbed(kind, a, b, c) & self._outer, "a conditional gate stands in its way"
                    )
                self._axes.conjugate(kind, a, b)
            else:
                self._refuse(
                    self._axes.disturbed(kind, a, b, c), "a gate that does not commute with it stands in its way"
                )
        return self._angles

    def _refuse(self, lanes: int, reason: str) -> None:
        if lanes:
            chain, origin = self._owners[lanes.bit_length() - 1]
            goal = self._numbers[self._goals[origin][1]]
            raise CombiningError(
                chain, f"rotation {self._numbers[origin]} cannot be added to rotation {goal}: {reason}"
            )

    def _cross_marker(self, kind: int) -> None:
        if kind == Kind.IF:
            self._outer = self._open
            return
        self._refuse(self._open & ~self._outer, "a branch or a loop begins or ends between them")
        if kind == Kind.END:
            self._outer = 0

    def _visit(self, place: int, kind: int, qubits: tuple[int, ...]) -> None:
        angle = angle_at(self._circuit, place)
        if move := self._moves.pop(place, None):
            if kind == Kind.CCZ and place in self._goals:
                self._refuse(move.lanes[0], "CCZs cancel only in pairs")
            angle = within_a_turn(angle + self._arrive(move, kind, qubits))
        disturbed = self._axes.disturbed(kind, *qubits)
        self._angles[place] = 0.0 if place in self._goals else angle
        if place in self._goals:
            self._depart(place, kind, qubits, angle, disturbed)
        elif (quarters := quarter_turns(angle)) is None:
            self._refuse(disturbed, "a rotation that does not commute with it stands in its way")
        elif quarters:
            self._refuse(disturbed & self._outer, "a conditional gate stands in its way")
            self._axes.turn(kind, qubits[0], quarters)

    def _depart(self, place: int, kind: int, qubits: tuple[int, ...], angle: float, passed_by: int) -> None:
        chain, goal = self._goals[place]
        lanes = tuple(1 << len(self._owners) + offset for offset in range(len(qubits)))
        for qubit, lane in zip(qubits, lanes, strict=True):
            (self._axes.xs if _IS_ABOUT_X[kind] else self._axes.zs)[qubit] |= lane
            self._owners.append((chain, place))
        self._open |= sum(lanes)
        self._moves[goal] = _Move(chain, place, lanes, angle, passed_by)

    def _arrive(self, move: _Move, kind: int, qubits: tuple[int, ...]) -> float:
        """The angle that `move` brings. Its lanes lose the axis of this gate, and must then be empty."""
        own, column = sum(move.lanes), self._axes.xs if _IS_ABOUT_X[kind] else self._axes.zs
        self._refuse(own & self._outer, "a branch begins between them")
        self._refuse(move.passed_by & ~self._open, "a rotation that does not commute with it stands in its way")
        is_alike = sorted(column[qubit] & own for qubit in qubits) == list(move.lanes)
        if not is_alike or (kind == Kind.CCZ and self._axes.negated & own):
            self._refuse(own, "their axes differ")
        for qubit in qubits:
            column[qubit] &= ~own
        angle = -move.angle if self._axes.negated & own else move.angle
        self._open ^= own
        if not self._open:
            # No Clifford gate can empty a lane, so what was left in one is still there.
            for left in (*self._axes.xs.values(), *self._axes.zs.values()):
                self._refuse(left, "their axes differ")
            self._axes, self._owners = Axes(), []
        return angle
