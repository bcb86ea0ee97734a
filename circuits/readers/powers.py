"""Powers of gates, folded into the gates. A fractional power takes each eigenphase from the range (−π, π]."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction

import numpy as np

from edpc.circuits.circuit import Construction
from edpc.circuits.errors import CircuitError, LimitError
from edpc.circuits.gates import NONE, Z_EIGHTHS, Kind
from edpc.circuits.readers.draft import Draft
from edpc.circuits.rows import AND, AND_DAG, CALL, CALL_DAG, MANY_Z, ROW_BYTES, Rows, as_table, inverted, length, row
from edpc.circuits.synthesis.angles import EIGHTH, rz, within_a_turn
from edpc.circuits.synthesis.controls import cost
from edpc.circuits.synthesis.matrices import Matrix

MOST_QUBITS_IN_A_MATRIX = 5
_MOST_DENOMINATOR = 4096  # of a fraction of a turn that a float is taken to mean
_PHASE_NOISE = 1e-14  # turns, in the eigenphases of a product of gates
_MOST_EXPONENT_OF_A_MATRIX = 2**40  # beyond it the error of an eigenphase would be magnified to about 10⁻⁴
_MOST_EXPONENT_UNREMARKED = 2**30
_MOST_ORDER = 16  # of the permutation that the CNOTs and X of a gate make
_ROTATION_COST = cost(row(Kind.RZ, 0))
_MOVES = (Kind.X, Kind.CNOT, AND, AND_DAG)
_SIGNS = (Kind.Z, Kind.CCZ, MANY_Z)
_PHASES = (Kind.S, Kind.S_DAG, Kind.T, Kind.T_DAG, Kind.RZ)

Turns = Fraction | float  # a fraction is exact


def whole_power(
    once: Rows,
    exponent: int,
    draft: Draft,
    matrix: Callable[[], Matrix] | None = None,
    synthesized: Callable[[Matrix], Rows] | None = None,
    repeated: Callable[[Rows, int], Rows] | None = None,
) -> Rows:
    """The cheapest rows found for a power of the gate `once`, which includes its controls. The last resort is a loop.

    `matrix` gives that of the gate without its controls, if it is small, and `synthesized` gives the rows of another
    such matrix under the same controls.
    """
    repeated = repeated or draft.repeated
    if abs(exponent) < 2 or draft.controls.construction == Construction.PLAIN:
        return repeated(inverted(once) if exponent < 0 else once, abs(exponent))
    draft.controls.is_used = True
    outer, core = _peeled(inverted(once) if exponent < 0 else once)
    copies = abs(exponent)
    if (scaled := _scaled_phases(core, copies)) is not None:
        return outer + scaled + inverted(outer) if scaled else b""
    if matrix and synthesized and (unitary := _unless_too_long(matrix)) is not None:
        phases = _eigensystem(unitary)[0]
        if is_periodic := all(isinstance(each, Fraction) for each in phases):
            order = math.lcm(*(Fraction(each).denominator for each in phases))
            copies %= order
            if 2 * copies > order:
                core, copies = inverted(core), order - copies
        price = 2 * cost(outer) + copies * cost(core)
        is_dear = len(unitary) == 2 or price > _ROTATION_COST * unitary.size  # a matrix has about so many angles
        if copies > 1 and is_dear and (is_periodic or copies <= _MOST_EXPONENT_OF_A_MATRIX):
            rows = synthesized(matrix_power(unitary, [exponent]))
            if (cost(rows), length(rows)) < (price, 2 * length(outer) + copies * length(core)):
                if not is_periodic and copies > _MOST_EXPONENT_UNREMARKED:
                    draft.notice("a power above 10^9 magnifies rounding in its gate's matrix, which epsilon leaves out")
                return rows
    return outer + repeated(core, copies) + inverted(outer) if copies else b""


def _unless_too_long(matrix: Callable[[], Matrix]) -> Matrix | None:
    with suppress(LimitError):  # a power inside the gate could not be folded
        return matrix()
    return None


def matrix_power(unitary: Matrix, exponents: Sequence[float]) -> Matrix:
    """`unitary` to each of `exponents` in turn."""
    phases, vectors = _eigensystem(unitary)
    for exponent in exponents:
        phases = [_principal(phase * (int(exponent) if exponent % 1 == 0 else exponent)) for phase in phases]
    return vectors * np.exp(1j * math.tau * np.array(phases, float)) @ vectors.conj().T


def _eigensystem(unitary: Matrix) -> tuple[list[Turns], Matrix]:
    from scipy.linalg import schur

    diagonal, vectors = schur(unitary, output="complex")
    return [_principal(turns) for turns in (np.angle(diagonal.diagonal()) / math.tau).tolist()], vectors


def _principal(turns: Turns) -> Turns:
    near = Fraction(turns).limit_denominator(_MOST_DENOMINATOR)
    turns = near if math.isclose(near, turns, rel_tol=0, abs_tol=_PHASE_NOISE) else turns
    return turns - math.ceil(turns - Fraction(1, 2))


def multiple(angle: float, times: int) -> float:
    """`angle` times a whole number of any size, up to whole turns. The float for π/3 is taken to mean π/3."""
    turns = Fraction(angle / math.tau)
    near = turns if turns.numerator.bit_length() < 20 else turns.limit_denominator(_MOST_DENOMINATOR)
    if math.isclose(near, turns, rel_tol=1e-15):
        return math.tau * float(near * times - round(near * times))
    if times.bit_length() + math.frexp(angle)[1] > 1000:
        raise CircuitError("this power is too large; keep the angle times the exponent below 10^300")
    # Doubling a float is exact, and so is taking whole turns off the result.
    doubled = (math.ldexp(angle, at) for at in range(times.bit_length()) if times >> at & 1)
    return within_a_turn(math.fsum(map(within_a_turn, doubled)))


def _peeled(rows: Rows) -> tuple[Rows, Rows]:
    """The longest beginning that the end undoes, and the gates between the two."""
    table = as_table(rows)
    is_undone = (table == as_table(inverted(rows))) & ~np.isin(table["kind"], (Kind.LOOP, MANY_Z, CALL, CALL_DAG))
    size = int(np.append(is_undone[: len(table) // 2], False).argmin()) * ROW_BYTES
    return rows[:size], rows[size : len(rows) - size]


def _scaled_phases(rows: Rows, times: int) -> Rows | None:
    """The power of gates that only permute basis states and give them phases, if few copies undo the permutation."""
    if not np.isin(as_table(rows)["kind"], (*_MOVES, *_SIGNS, *_PHASES)).all():
        return None
    gates = [(kind, *qubits.tolist(), angle) for kind, qubits, angle in as_table(rows).tolist()]
    if (order := _order([(a, b) for kind, a, b, *_ in gates if kind in (Kind.X, Kind.CNOT)])) is None:
        return None
    periods, rest = divmod(times, order)
    scaled = bytearray()
    for kind, a, b, c, angle in gates:
        if kind in _PHASES:
            scaled += rz(multiple(angle if kind == Kind.RZ else EIGHTH * Z_EIGHTHS[kind], periods), a)
        elif kind in _MOVES or periods % 2:
            scaled += row(kind, a, b, c, angle)
    has_phases = not np.isin(as_table(scaled)["kind"], _MOVES).all()
    return bytes(scaled * order * has_phases + rows * rest)


def _order(flips: Sequence[tuple[int, int]]) -> int | None:
    """The fewest copies of some CNOTs and X gates that do nothing. An X has `NONE` for its second qubit."""
    inputs = {qubit: frozenset([qubit]) for pair in flips for qubit in pair}
    parities = dict(inputs)  # each qubit's value as a sum of inputs, where `NONE` stands for 1
    for order in range(1, _MOST_ORDER + 1):
        for control, target in ((b, a) if b == NONE else (a, b) for a, b in flips):
            parities[target] ^= parities[control]
        if parities == inputs:
            return order
    return None
