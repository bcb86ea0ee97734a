"""The one form in which a circuit and a schedule are compared: gates on wires, and binary variables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from edpc.circuits import gates
from edpc.circuits.circuit import Circuit, Condition
from edpc.circuits.gates import NONE, Gates, Kind, with_ccz_written_out

ADD, BIT, PLACE = range(len(Kind), len(Kind) + 3)  # more kinds of row; the last is only a note for adding frames
KIND, A, B, C, ARG, ORIGIN = COLUMNS = range(6)
Z_AXIS, X_AXIS = 0, 1
ONE = 0  # the variable that is always 1

Row = tuple[int, int, int, int, int]

_ROWS_AT_ONCE = 1 << 14


def kinds_table(*kinds: int) -> NDArray[np.bool_]:
    return np.isin(np.arange(PLACE + 1), kinds)


def _for_rows(table: np.ndarray) -> np.ndarray:
    return np.pad(table, (0, PLACE + 1 - len(Kind)))


MEASURES, PAULIS, MARKERS = map(_for_rows, (gates.IS_MEASUREMENT, gates.IS_PAULI, gates.IS_MARKER))
ONE_QUBIT_GATES, EIGHTHS = _for_rows(gates.IS_ONE_QUBIT_GATE), _for_rows(gates.Z_EIGHTHS + gates.X_EIGHTHS)
RESETS = kinds_table(Kind.RESET_Z, Kind.RESET_X)
CLASSICAL, CCZS = kinds_table(ADD, BIT), kinds_table(Kind.CCZ)
NON_CLIFFORD = (EIGHTHS % 2 == 1) | kinds_table(Kind.CCZ, Kind.RZ)
ON_WIRES = ~MARKERS & ~CLASSICAL
AXIS_OF = (_for_rows(gates.X_EIGHTHS > 0) | kinds_table(Kind.X, Kind.MEASURE_X, Kind.RESET_X)).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Program:
    """Rows with the columns of `Gates`, and last the index of the gate or statement that each comes from.

    Qubit q starts on wire q, and any further wire is reset before it is used. A measurement sets the variable `arg`,
    and a Pauli applies if the variable `arg` is 1. `ADD` adds the variable `arg` to the variable `a`, which starts as
    0. `BIT` gives bit `a` the value of the variable `arg`. A variable that nothing sets is a *random outcome*:
    it is 0 or 1 with equal probability whatever the state, and the frames have failed to cancel. Or it is one
    of the `coins`, which have their own probabilities. Two programs are compared with their n-th coins alike.
    """

    qubits: int
    wires: int
    rows: NDArray[np.int32]
    outputs: Mapping[int, int]  # the wire on which each qubit ends. Other wires are discarded.
    conditions: tuple[Condition, ...] = ()
    angles: tuple[float, ...] = ()
    is_whole: bool = True  # False for a stand-in, such as only some of the runs, by which nothing can be proved
    commutes_cliffords: bool = False  # a hint that its wires need not be the circuit's qubits between the ends
    first_own_bit: int | None = None  # if it has any bits of its own, of which nothing is promised
    coins: Mapping[int, float] = field(default_factory=dict)

    def has(self, kinds: NDArray[np.bool_]) -> bool:
        return bool(kinds[self.rows[:, KIND]].any())

    def count(self, kinds: NDArray[np.bool_]) -> int:
        return int(np.count_nonzero(kinds[self.rows[:, KIND]]))

    def random_outcomes(self) -> NDArray[np.int32]:
        kind, arg = self.rows[:, KIND], self.rows[:, ARG]
        given = np.concatenate([[ONE], arg[MEASURES[kind]], self.rows[kind == ADD, A]])
        return np.setdiff1d(arg[PAULIS[kind] | CLASSICAL[kind]], given)

    def with_fixed_outcomes(self, one: int | None) -> Program:
        """The runs in which the random outcome `one` is 1, and every other is 0."""
        rows, random_outcomes = self.rows.copy(), self.random_outcomes()
        is_classical = CLASSICAL[rows[:, KIND]]
        reads = PAULIS[rows[:, KIND]] | is_classical
        rows[reads & (rows[:, ARG] == one), ARG] = ONE
        is_zero = reads & np.isin(rows[:, ARG], random_outcomes)
        # Sums and bits still have to be set, so a random outcome that they name becomes the sum of two ones.
        named = np.unique(rows[is_zero & is_classical, ARG])
        zeros = as_rows([(ADD, outcome, NONE, NONE, ONE, NONE) for outcome in named] * 2)
        rows = np.concatenate([zeros, rows[~is_zero | is_classical]])
        return replace(self, rows=rows, is_whole=self.is_whole and not len(random_outcomes))


def program_of(circuit: Circuit, outputs: list[int]) -> Program:
    """A circuit as a program that keeps only the qubits `outputs`."""
    origin = np.arange(len(circuit), dtype=np.int32)
    rows = np.stack([*circuit.gates, origin], axis=1, dtype=np.int32)
    kind = circuit.gates.kind
    rows[PAULIS[kind] & (circuit.gates.arg == NONE), ARG] = ONE
    sums = _name_variables(circuit, rows)
    setters = np.flatnonzero(MEASURES[kind] | (kind == Kind.ASSIGN))
    bits = rows[setters]
    bits[:, KIND], bits[:, A] = BIT, circuit.gates.arg[setters]
    for row in bits[kind[setters] == Kind.ASSIGN, ORIGIN].tolist():
        bits[np.searchsorted(setters, row), A] = circuit.assignments[circuit.gates.arg[row]].bit
    rows = np.insert(rows, np.append(setters + 1, sums[:, ORIGIN]), np.concatenate([bits, sums]), axis=0)
    rows = rows[rows[:, KIND] != Kind.ASSIGN] if circuit.assignments else rows
    ends = {qubit: qubit for qubit in outputs}
    assigned = np.flatnonzero(kind == Kind.ASSIGN).tolist()
    drawn = ((index + 1, circuit.assignments[circuit.gates.arg[index]].probability) for index in assigned)
    coins = {variable: probability for variable, probability in drawn if probability is not None}
    return Program(circuit.qubits, circuit.qubits, rows, ends, circuit.conditions, circuit.angles, coins=coins)


def _name_variables(circuit: Circuit, rows: NDArray[np.int32]) -> NDArray[np.int32]:
    """Put variables in place of bits: gate i sets the variable i + 1. Returns the rows that add up the assignments."""
    kind, arg = circuit.gates.kind, circuit.gates.arg
    latest: dict[int, int] = {}
    before_block: dict[int, int | None] = {}
    sums = []
    names_bits = ((MEASURES | PAULIS)[kind] & (arg != NONE)) | (kind == Kind.ASSIGN) | MARKERS[kind]
    for index in np.flatnonzero(names_bits).tolist():
        bit = int(arg[index])
        if MARKERS[kind[index]]:
            for changed, variable in before_block.items() if kind[index] == Kind.ELSE else ():
                latest.pop(changed) if variable is None else latest.update({changed: variable})
            before_block = {}
        elif PAULIS[kind[index]]:
            rows[index, ARG] = latest[bit]
        else:
            if kind[index] == Kind.ASSIGN:
                bit, sources, inverted, probability = circuit.assignments[bit]
                terms = [latest[source] for source in sources if source in latest] + [ONE] * inverted
                if probability is None:
                    sums += [(ADD, index + 1, NONE, NONE, term, index) for term in terms or (ONE, ONE)]
            before_block.setdefault(bit, latest.get(bit))
            rows[index, ARG] = latest[bit] = index + 1
    return as_rows(sums)


def with_own_bits(program: Program, first: int) -> Program:
    """Of the bits from `first` on, those that no block tests are dropped, and the rest numbered as they are tested."""
    rows = program.rows
    tested = (bit for index in rows[rows[:, KIND] == Kind.IF, ARG] for bit, _ in program.conditions[index])
    numbers = {bit: first + place for place, bit in enumerate(dict.fromkeys(bit for bit in tested if bit >= first))}
    own = np.flatnonzero((rows[:, KIND] == BIT) & (rows[:, A] >= first))
    if not len(own) and not numbers:
        return program
    rows = rows.copy()
    rows[own, A] = [numbers.get(bit, NONE) for bit in rows[own, A].tolist()]
    conditions = tuple(tuple((numbers.get(bit, bit), value) for bit, value in tests) for tests in program.conditions)
    rows = np.delete(rows, own[rows[own, A] == NONE], axis=0)
    return replace(program, rows=rows, conditions=conditions, first_own_bit=first if numbers else None)


def as_rows(rows: Sequence[Sequence[int]]) -> NDArray[np.int32]:
    return np.array(rows, np.int32).reshape(-1, len(COLUMNS))


def each_row(rows: NDArray[np.int32]) -> Iterator[Row]:
    """The rows as Python's integers, without their origins, and never all in memory at once."""
    starts = range(0, len(rows), _ROWS_AT_ONCE)
    return chain.from_iterable(zip(*rows[at : at + _ROWS_AT_ONCE, :ORIGIN].T.tolist(), strict=True) for at in starts)


def without_ccz(rows: NDArray[np.int32]) -> NDArray[np.int32]:
    """The rows with each CCZ as seven T and six CNOT."""
    if not (rows[:, KIND] == Kind.CCZ).any():
        return rows
    written, origins = with_ccz_written_out(Gates(*rows[:, :ORIGIN].T))
    return np.stack([*written, rows[origins, ORIGIN]], axis=1, dtype=np.int32)


def wires_used(rows: NDArray[np.int32]) -> NDArray[np.int64]:
    named = rows[ON_WIRES[rows[:, KIND]], A:ARG]
    return np.flatnonzero(np.bincount(named[named != NONE]))
