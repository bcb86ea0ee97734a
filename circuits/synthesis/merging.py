"""Rotations about one Pauli axis become one, where all between them commutes with that axis.

Each axis is taken back through the Clifford gates to the start, where equal axes look alike. The sum stands in the
later place, so one that comes to a Clifford gate or to nothing uncovers further pairs in the same pass.
"""

from typing import NamedTuple

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import IS_ROTATION, IS_T, NONE, X_EIGHTHS, Z_EIGHTHS, Kind
from edpc.circuits.synthesis.angles import within_a_turn
from edpc.circuits.synthesis.rotations import angle_at, quarter_turns, rotation_places, with_angles

# Nothing merges across a point where either is passed, which bounds the time and the memory that a gate takes.
_MOST_OBSTACLES = 1 << 15
_MOST_QUBITS = 1 << 13

_X, _Z = 0, 1
# ± XᵃZᵇ as a, b and the power of i before it, then a bit for each obstacle so far that it does not commute with.
_Axis = tuple[int, int, int, int]
_ABOUT_X = {kind for kind in Kind if X_EIGHTHS[kind]} | {Kind.X, Kind.MEASURE_X}
_ABOUT_Z = {kind for kind in Kind if Z_EIGHTHS[kind]} | {Kind.Z, Kind.MEASURE_Z, Kind.RZ, Kind.CCZ}
_NOT_CLIFFORD = {kind for kind in Kind if IS_T[kind]} | {Kind.RZ, Kind.CCZ}
_QUARTERS = {kind: int(X_EIGHTHS[kind] + Z_EIGHTHS[kind]) // 2 for kind in Kind if IS_ROTATION[kind] and not IS_T[kind]}


class Merged(NamedTuple):
    """Each of the `chains` lists rotations by their numbers in the source. The last has the sum of their angles."""

    circuit: Circuit
    chains: tuple[tuple[int, ...], ...] = ()


class _Standing(NamedTuple):
    """A rotation that a later one may take up. `obstacles` has its own bits."""

    chain: list[int]
    angle: float
    phase: int
    obstacles: int


def merge_angles(circuit: Circuit) -> Merged:
    """The circuit with its rotations merged, or as it is unless two arbitrary angles meet."""
    if np.count_nonzero(circuit.gates.kind == Kind.RZ) < 2:
        return Merged(circuit)
    sums = _sums(circuit)
    if not any(np.count_nonzero(circuit.gates.kind[chain] == Kind.RZ) > 1 for chain, _ in sums.values()):
        return Merged(circuit)
    angles = {place: 0.0 for chain, _ in sums.values() for place in chain}
    angles |= {chain[-1]: angle for chain, angle in sums.values()}
    numbers = {place: number for number, place in enumerate(rotation_places(circuit).tolist())}
    chains = sorted(tuple(numbers[place] for place in chain) for chain, _ in sums.values())
    return Merged(with_angles(circuit, angles), tuple(chains))


def _sums(circuit: Circuit) -> dict[int, tuple[list[int], float]]:
    """The places and the summed angle of each chain, by its first place. A branch merges only within itself."""
    sums: dict[int, tuple[list[int], float]] = {}
    outer, branch = _StraightGates(circuit, sums), None
    columns = (column.tolist() for column in circuit.gates)
    for place, (kind, a, b, c, arg) in enumerate(zip(*columns, strict=True)):
        if a == NONE:
            if kind in (Kind.LOOP, Kind.DONE):
                outer = _StraightGates(circuit, sums)
            elif kind in (Kind.IF, Kind.ELSE, Kind.END):
                branch = None if kind == Kind.END else _StraightGates(circuit, sums)
        elif branch:
            branch.take(place, kind, a, b, c, arg)
            outer.obstruct_with(kind, a, b, c)
        else:
            outer.take(place, kind, a, b, c, arg)
    return sums


def _product(left: _Axis, right: _Axis, phase: int = 0) -> _Axis:
    phase += left[2] + right[2] + 2 * (left[1] & right[0]).bit_count()
    return left[0] ^ right[0], left[1] ^ right[1], phase & 3, left[3] ^ right[3]


class _StraightGates:
    """Gates that always happen together. An *obstacle* is an axis of a gate that the tableau does not take in."""

    def __init__(self, circuit: Circuit, sums: dict[int, tuple[list[int], float]]) -> None:
        self._circuit, self._sums = circuit, sums
        self._restart()

    def _restart(self) -> None:
        self._tableau: dict[int, list[_Axis]] = {}
        self._standing: dict[tuple[tuple[int, ...], ...], list[_Standing]] = {}
        self._obstacles = self._remaining = 0  # how many there have been, and a bit for each that is still there

    def take(self, place: int, kind: int, a: int, b: int, c: int, arg: int) -> None:
        if self._obstacles > _MOST_OBSTACLES or len(self._tableau) > _MOST_QUBITS:
            self._restart()
        axes = self._axes(a)
        if kind == Kind.CNOT:
            target = self._axes(b)
            axes[_X], target[_Z] = _product(axes[_X], target[_X]), _product(axes[_Z], target[_Z])
        elif kind == Kind.H:
            axes.reverse()
        elif kind in _NOT_CLIFFORD:
            self._rotate(place, _X if kind in _ABOUT_X else _Z, (a,) if b == NONE else (a, b, c))
        elif kind in _QUARTERS:
            self._turn(a, _X if kind in _ABOUT_X else _Z, _QUARTERS[Kind(kind)])
        elif kind in (Kind.X, Kind.Y, Kind.Z) and arg == NONE:
            for side in {Kind.X: (_X,), Kind.Y: (_X, _Z), Kind.Z: (_Z,)}[Kind(kind)]:
                self._turn(a, side, 2)
        else:
            self.obstruct_with(kind, a, b, c)

    def obstruct_with(self, kind: int, a: int, b: int, c: int) -> None:
        """Let pass only what commutes with this gate, whether or not it happens."""
        if self._obstacles > _MOST_OBSTACLES:
            self._restart()
        if kind not in _ABOUT_Z:
            self._obstruct(b if kind == Kind.CNOT else a, _X)
        if kind not in _ABOUT_X:
            for qubit in (a, b, c) if kind == Kind.CCZ else (a,):
                self._obstruct(qubit, _Z)

    def _axes(self, qubit: int) -> list[_Axis]:
        if qubit not in self._tableau:
            bit = 1 << len(self._tableau)
            self._tableau[qubit] = [(bit, 0, 0, 0), (0, bit, 0, 0)]
        return self._tableau[qubit]

    def _turn(self, qubit: int, side: int, quarters: int) -> None:
        axes = self._axes(qubit)
        for _ in range(quarters):
            axes[1 - side] = _product(axes[side], axes[1 - side], 1)

    def _obstruct(self, qubit: int, side: int) -> int:
        bit, axes = 1 << self._obstacles, self._axes(qubit)
        x, z, phase, crossed = axes[1 - side]
        axes[1 - side] = x, z, phase, crossed | bit
        self._obstacles, self._remaining = self._obstacles + 1, self._remaining | bit
        return bit

    def _rotate(self, place: int, side: int, qubits: tuple[int, ...]) -> None:
        """Take up the latest rotation about the same axis if it can get here. A CCZ cancels one with the same signs."""
        axes = [self._axes(qubit)[side] for qubit in qubits]
        key = (axes[0][:2],) if len(axes) == 1 else tuple(sorted(axis[:3] for axis in axes))
        alike = self._standing.setdefault(key, [])
        chain, angle, phase = [place], angle_at(self._circuit, place), axes[0][2]
        if alike and all((axis[3] & self._remaining) < alike[-1].obstacles for axis in axes):
            earlier = alike.pop()
            self._remaining ^= earlier.obstacles
            chain = earlier.chain
            chain.append(place)
            angle = within_a_turn(angle + (earlier.angle if earlier.phase == phase else -earlier.angle))
            self._sums[chain[0]] = chain, angle
        if (quarters := quarter_turns(angle)) is None or len(chain) == 1:
            alike.append(_Standing(chain, angle, phase, sum(self._obstruct(qubit, side) for qubit in qubits)))
        else:
            self._turn(qubits[0], side, quarters)
