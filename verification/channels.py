"""How far a protocol is from its rotation, worked out from its gates, its coins and its measurements.

The gates are run on the qubit and its ancilla along every outcome, which gives the channel's Kraus operators. Numbers
are integers with `_BITS` binary places, since a rotation that is repeated very often is allowed less error than a
double can show. The compiler's own reckoning is not used.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache, reduce
from typing import NamedTuple

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import NONE, Kind, gates_from_rows
from edpc.circuits.synthesis.protocols import Row, has_fallback, rows_of, with_protocols
from edpc.circuits.synthesis.words import Assessed, Protocol

_BITS = 160
_ONE = 1 << _BITS
_ROOT = math.isqrt(_ONE * _ONE // 2)  # 1/√2
_NOISE = 1e-40  # a probability that the rounding can explain
_QUBIT, _ANCILLA = 0, 1

Complex = tuple[int, int]
Matrix = tuple[Complex, ...]  # 2 × 2, by rows

_0, _1, _I, _R = (0, 0), (_ONE, 0), (0, _ONE), (_ROOT, 0)
_IDENTITY = _1, _0, _0, _1


def _sum(a: Complex, b: Complex, c: Complex, d: Complex) -> Complex:
    """a·b + c·d."""
    real = a[0] * b[0] - a[1] * b[1] + c[0] * d[0] - c[1] * d[1]
    return real >> _BITS, (a[0] * b[1] + a[1] * b[0] + c[0] * d[1] + c[1] * d[0]) >> _BITS


def _then(first: Matrix, second: Matrix) -> Matrix:
    (a, b, c, d), (w, x, y, z) = second, first
    return _sum(a, w, b, y), _sum(a, x, b, z), _sum(c, w, d, y), _sum(c, x, d, z)


def _matrices() -> dict[int, Matrix]:
    h: Matrix = _R, _R, _R, (-_ROOT, 0)
    found: dict[int, Matrix] = {Kind.H: h, Kind.X: (_0, _1, _1, _0), Kind.Y: (_0, (0, -_ONE), _I, _0)}
    found[Kind.Z] = _1, _0, _0, (-_ONE, 0)
    for about_z, about_x, phase in (
        (Kind.S, Kind.SX, _I),
        (Kind.T, Kind.TX, (_ROOT, _ROOT)),
        (Kind.T_DAG, Kind.TX_DAG, (_ROOT, -_ROOT)),
    ):
        found[about_z] = _1, _0, _0, phase
        found[about_x] = _then(_then(h, found[about_z]), h)
    return found


_MATRICES = _matrices()


@lru_cache(maxsize=1 << 12)
def _product(kinds: tuple[int, ...]) -> Matrix:
    if len(kinds) > 6:  # sequences share most pieces of this length
        return reduce(_then, [_product(kinds[start : start + 6]) for start in range(0, len(kinds), 6)])
    return reduce(_then, map(_MATRICES.__getitem__, kinds), _IDENTITY)


class _Path(NamedTuple):
    """One outcome of every coin and measurement so far. `state` has the amplitude of 4·input + 2·ancilla + qubit."""

    coins: Fraction
    bits: dict[int, int]
    state: list[Complex]

    @property
    def probability(self) -> float:
        """For an input that is 0 and 1 equally often."""
        return float(self.coins) * sum(x * x + y * y for x, y in self.state) / (2 * _ONE * _ONE)


def _applied(state: list[Complex], kinds: list[int], qubit: int) -> list[Complex]:
    if not kinds:
        return state
    (a, b, c, d), step, new = _product(tuple(kinds)), 1 << qubit, list(state)
    for low in (index for index in range(8) if not index & step):
        zero, one = state[low], state[low + step]
        new[low], new[low + step] = _sum(a, zero, b, one), _sum(c, zero, d, one)
    return new


def _paths(circuit: Circuit, rows: list[Row], start: int, path: _Path) -> Iterator[_Path]:
    """Every way on from the row `start`."""
    (coins, bits, state), is_skipping = path, False
    pending: tuple[list[int], ...] = [], []  # gates on one qubit that are yet to be applied
    for place in range(start, len(rows)):
        kind, a, b, _, arg = rows[place]
        if kind == Kind.IF:
            is_skipping = any(bits[bit] != value for bit, value in circuit.conditions[arg])
        elif is_skipping or kind == Kind.END:
            is_skipping = kind != Kind.END
        elif kind in _MATRICES:
            pending[a].extend([kind] * (arg == NONE or bits[arg]))
        else:
            pending[a].extend([Kind.H] * (kind == Kind.MEASURE_X))
            state = _applied(_applied(state, pending[_QUBIT], _QUBIT), pending[_ANCILLA], _ANCILLA)
            pending = [], []
            if kind == Kind.CNOT:
                state = [state[index ^ (index >> a & 1) << b] for index in range(8)]
                continue
            for value in (0, 1):
                if kind == Kind.ASSIGN:
                    bit, ones = circuit.assignments[arg].bit, Fraction(circuit.assignments[arg].probability or 0)
                    taken = _Path(coins * (ones if value else 1 - ones), {**bits, bit: value}, state)
                else:
                    kept = [each if index >> a & 1 == value else _0 for index, each in enumerate(state)]
                    taken = _Path(coins, {**bits, arg: value}, _applied(kept, [Kind.H] * (kind == Kind.MEASURE_X), a))
                yield from _paths(circuit, rows, place + 1, taken)
            return
    yield _Path(coins, bits, _applied(_applied(state, pending[_QUBIT], _QUBIT), pending[_ANCILLA], _ANCILLA))


def _phase(angle: float) -> Complex:
    """exp(i·angle). Within a turn, an angle is the decimal that stands for it, as in a source file."""
    halvings = max(0, math.frexp(angle)[1] + 8)
    bits = _BITS + halvings
    small = int(Fraction(str(angle) if abs(angle) < 7 else angle) * (1 << _BITS))
    x, y = 1 << bits, 0
    for order in range(bits // 8, 0, -1):
        x, y = (1 << bits) - (y * small >> bits) // order, (x * small >> bits) // order
    for _ in range(halvings):
        x, y = x * x - y * y >> bits, 2 * x * y >> bits
    return x >> halvings, y >> halvings


def alone(angle: float, stated: Assessed) -> Circuit:
    """The gates of one rotation, on qubit 0. Any ancilla is qubit 1, and the first gate resets it."""
    rotation = Circuit(1, 0, gates_from_rows([(Kind.RZ, _QUBIT, NONE, NONE, 0)]), (angle,))
    return with_protocols(rotation, {angle: stated}, int(has_fallback(stated.protocol))).circuit


@lru_cache(maxsize=1 << 12)
def assessed(angle: float, protocol: Protocol) -> Assessed:
    """With a bound on half the diamond distance from the Z rotation by `angle`, and the probability of a fallback."""
    circuit = alone(angle, Assessed(protocol, 0.0, 0.0))
    plus = [_R, _0, _R, _0, _0, _R, _0, _R]  # what the first row, a reset, makes of the ancilla
    paths = list(_paths(circuit, rows_of(circuit), circuit.scratch, _Path(Fraction(1), {}, plus)))
    fallback = math.fsum(path.probability for path in paths if any(path.bits[bit] for bit in circuit.odds))
    return Assessed(protocol, _distance(paths, _phase(-angle)), min(fallback, 1.0))


def _distance(paths: list[_Path], undoing: Complex) -> float:
    """From the identity, of the channel that then undoes the rotation. An ancilla that is not |+⟩ again is all error.

    Write each Kraus operator as a sum of Paulis, and let χ(P, Q) be the weight of P·state·Q. If only I and Z occur,
    the channel multiplies a coherence by 1 − 2χ(Z, Z) + 2i·Im χ(Z, I), which gives the distance. Otherwise the terms
    with one I weigh at most |χ(P, I)| each, and those with none their trace and what keeps the whole trace at 1.
    """
    scale, lost = 4 * _ONE * _ONE, 0.0
    squares, mixed = [0.0] * 3, [[Fraction(0), Fraction(0)] for _ in range(3)]
    for coins, _, state in paths:
        a, c, *first, b, d, e, f = _applied(state, [Kind.H], _ANCILLA)
        lost += float(coins) * sum(x * x + y * y for x, y in (*first, e, f)) / (_ONE * _ONE)
        c, d = _sum(undoing, c, _0, _0), _sum(undoing, d, _0, _0)
        w, v = a[0] + d[0], a[1] + d[1]
        parts = (b[0] + c[0], b[1] + c[1]), (c[1] - b[1], b[0] - c[0]), (a[0] - d[0], a[1] - d[1])
        for pauli, (x, y) in enumerate(parts):
            squares[pauli] += float(coins) * ((x * x + y * y) / scale)
            mixed[pauli][0] += coins * (x * w + y * v)
            mixed[pauli][1] += coins * (y * w - x * v)
    first_order = [complex(real / scale, imaginary / scale) for real, imaginary in mixed]
    if squares[0] + squares[1] + lost < _NOISE:
        return math.hypot(squares[2], first_order[2].imag)
    return sum(squares) + 2 * lost + sum(abs(each) + abs(each.real) for each in first_order)
