"""The one form in which a circuit and a schedule are compared: gates on wires, and binary variables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit, Condition
from edpc.circuits.gates import CCZ_AS_CLIFFORD_T, IS_MARKER, IS_PAULI, IS_T, NONE, Kind

ADD, BIT, PLACE = range(len(Kind), len(Kind) + 3)  # more kinds of row; the last is only a note for adding frames
KIND, A, B, C, ARG, ORIGIN = COLUMNS = range(6)
ONE = 0  # the variable that is always 1

Row = tuple[int, int, int, int, int]

_ROWS_AT_ONCE = 1 << 14


def kinds_table(*kinds: int) -> NDArray[np.bool_]:
    return np.isin(np.arange(PLACE + 1), kinds)


MEASURES = kinds_table(Kind.MEASURE_Z, Kind.MEASURE_X)
RESETS = kinds_table(Kind.RESET_Z, Kind.RESET_X)
PAULIS = kinds_table(*np.flatnonzero(IS_PAULI))
MARKERS = kinds_table(*np.flatnonzero(IS_MARKER))
NON_CLIFFORD = kinds_table(*np.flatnonzero(IS_T), Kind.CCZ, Kind.RZ)
ON_WIRES = ~MARKERS & ~kinds_table(ADD, BIT)


@dataclass(frozen=True, eq=False)
class Program:
    """Rows with the columns of `Gates`, and last the index of the gate or statement that each comes from.

    Qubit q starts on wire q, and any further wire is reset before it is used. A measurement sets the variable `arg`,
    and a Pauli applies if the variable `arg` is 1. `ADD` adds the variable `arg` to the variable `a`, which starts as
    0. `BIT` gives bit `a` the value of the variable `arg`. A variable that nothing sets is a *coin*: an outcome that
    is 0 or 1 with equal chance whatever the state, and that the frames have failed to cancel.
    """

    qubits: int
    wires: int
    rows: NDArray[np.int32]
    outputs: Mapping[int, int]  # the wire on which each qubit ends. Other wires are discarded.
    conditions: tuple[Condition, ...] = ()
    angles: tuple[float, ...] = ()
    is_whole: bool = True  # False for a stand-in, such as only some of the runs, by which nothing can be proved

    def has(self, kinds: NDArray[np.bool_]) -> bool:
        return bool(kinds[self.rows[:, KIND]].any())

    def count(self, kinds: NDArray[np.bool_]) -> int:
        return int(np.count_nonzero(kinds[self.rows[:, KIND]]))

    def coins(self) -> NDArray[np.int32]:
        kind, arg = self.rows[:, KIND], self.rows[:, ARG]
        given = np.concatenate([[ONE], arg[MEASURES[kind]], self.rows[kind == ADD, A]])
        return np.setdiff1d(arg[PAULIS[kind] | (kind >= ADD)], given)

    def with_coins(self, heads: int | None) -> Program:
        """The runs in which the coin `heads` is 1, and every other is 0."""
        rows, coins = self.rows.copy(), self.coins()
        reads = PAULIS[rows[:, KIND]] | (rows[:, KIND] >= ADD)
        rows[reads & (rows[:, ARG] == heads), ARG] = ONE
        is_zero = reads & np.isin(rows[:, ARG], coins)
        # Sums and bits still have to be set, so a coin that they name becomes the sum of two ones.
        named = np.unique(rows[is_zero & (rows[:, KIND] >= ADD), ARG])
        zeros = np.array([(ADD, coin, NONE, NONE, ONE, NONE) for coin in named] * 2, np.int32).reshape(-1, len(COLUMNS))
        rows = np.concatenate([zeros, rows[~is_zero | (rows[:, KIND] >= ADD)]])
        return replace(self, rows=rows, is_whole=self.is_whole and not len(coins))


def program_of(circuit: Circuit, outputs: list[int]) -> Program:
    """A circuit as a program that keeps only the qubits `outputs`."""
    origin = np.arange(len(circuit), dtype=np.int32)
    rows = np.stack([*circuit.gates, origin], axis=1, dtype=np.int32)
    kind = circuit.gates.kind
    rows[PAULIS[kind] & (circuit.gates.arg == NONE), ARG] = ONE
    latest = {}
    for index in np.flatnonzero((MEASURES[kind] | PAULIS[kind]) & (circuit.gates.arg != NONE)).tolist():
        if MEASURES[kind[index]]:
            latest[rows[index, ARG]] = index + 1
        rows[index, ARG] = latest[rows[index, ARG]]
    measured = np.flatnonzero(MEASURES[kind])
    bits = rows[measured]
    bits[:, KIND], bits[:, A] = BIT, circuit.gates.arg[measured]
    rows = np.insert(rows, measured + 1, bits, axis=0)
    ends = {qubit: qubit for qubit in outputs}
    return Program(circuit.qubits, circuit.qubits, rows, ends, circuit.conditions, circuit.angles)


def each_row(rows: NDArray[np.int32]) -> Iterator[Row]:
    """The rows as Python's integers, without their origins, and never all in memory at once."""
    starts = range(0, len(rows), _ROWS_AT_ONCE)
    return chain.from_iterable(zip(*rows[at : at + _ROWS_AT_ONCE, :ORIGIN].T.tolist(), strict=True) for at in starts)


def without_ccz(rows: NDArray[np.int32]) -> NDArray[np.int32]:
    """The rows with each CCZ as seven T and six CNOT."""
    is_ccz = rows[:, KIND] == Kind.CCZ
    if not is_ccz.any():
        return rows
    lengths = np.where(is_ccz, len(CCZ_AS_CLIFFORD_T), 1)
    starts, wires = (np.cumsum(lengths) - lengths)[is_ccz], rows[is_ccz, A:ARG]
    rows = np.repeat(rows, lengths, axis=0)
    for offset, (kind, first, second) in enumerate(CCZ_AS_CLIFFORD_T):
        rows[starts + offset, KIND], rows[starts + offset, A] = kind, wires[:, first]
        rows[starts + offset, B], rows[starts + offset, C] = NONE if second == NONE else wires[:, second], NONE
    return rows


def wires_used(rows: NDArray[np.int32]) -> NDArray[np.int64]:
    named = rows[ON_WIRES[rows[:, KIND]], A:ARG]
    return np.flatnonzero(np.bincount(named[named != NONE]))
