"""The gate set, and a gate list as columns of arrays, which is how kernels see it."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

NONE = -1


class Kind(IntEnum):
    """The paper's gates, then two that stand for several of them, then what is no gate.

    `IF`, `ELSE` and `END` mark a conditional block, `ASSIGN` sets a bit, and `LOOP` and `DONE` mark a loop.
    The numbers mean nothing: ask the tables below.
    """

    X = 0
    Y = 1
    Z = 2
    H = 3
    S = 4
    S_DAG = 5
    SX = 6
    SX_DAG = 7
    T = 8
    T_DAG = 9
    TX = 10
    TX_DAG = 11
    CNOT = 12
    MEASURE_Z = 13
    MEASURE_X = 14
    RESET_Z = 15
    RESET_X = 16
    CCZ = 17
    RZ = 18
    IF = 19
    ELSE = 20
    END = 21
    ASSIGN = 22
    LOOP = 23
    DONE = 24


class Gates(NamedTuple):
    """One entry for each gate. `a`, `b` and `c` are its qubits, control first; what is unused is `NONE`.

    `arg` is a measurement's bit, the bit that must be 1 for a Pauli to apply, the index of an RZ's angle,
    or the index of an IF's condition, of an assignment or of a loop.
    """

    kind: NDArray[np.uint8]
    a: NDArray[np.int32]
    b: NDArray[np.int32]
    c: NDArray[np.int32]
    arg: NDArray[np.int32]

    def select(self, which: NDArray[np.integer] | NDArray[np.bool_] | slice) -> "Gates":
        return Gates(self.kind[which], self.a[which], self.b[which], self.c[which], self.arg[which])


def gates_from_rows(rows: object) -> Gates:
    """Columns from anything that numpy reads as rows of (kind, a, b, c, arg)."""
    kind, a, b, c, arg = np.asarray(rows, np.int32).reshape(-1, 5).T
    return Gates(kind.astype(np.uint8), a.copy(), b.copy(), c.copy(), arg.copy())


def _table(values: dict[Kind, int]) -> NDArray[np.int64]:
    return np.array([values.get(kind, 0) for kind in Kind])


def _among(*kinds: Kind) -> NDArray[np.bool_]:
    return np.isin(np.arange(len(Kind)), kinds)


# A rotation's angle in eighths of a turn, about Z and about X; 0 for every other gate.
Z_EIGHTHS = _table({Kind.T: 1, Kind.S: 2, Kind.S_DAG: 6, Kind.T_DAG: 7})
X_EIGHTHS = _table({Kind.TX: 1, Kind.SX: 2, Kind.SX_DAG: 6, Kind.TX_DAG: 7})
IS_ROTATION = (Z_EIGHTHS + X_EIGHTHS) > 0
IS_T = (Z_EIGHTHS + X_EIGHTHS) % 2 == 1
IS_PAULI = _among(Kind.X, Kind.Y, Kind.Z)
IS_ONE_QUBIT_GATE = IS_PAULI | IS_ROTATION | _among(Kind.H)  # with no angle
IS_MEASUREMENT = _among(Kind.MEASURE_Z, Kind.MEASURE_X)
IS_UNITARY = IS_ONE_QUBIT_GATE | _among(Kind.CNOT, Kind.CCZ, Kind.RZ)
IS_MARKER = _among(Kind.IF, Kind.ELSE, Kind.END)
IS_LOOP_MARKER = _among(Kind.LOOP, Kind.DONE)

# CCZ on qubits 0, 1, 2 as seven T and six CNOT: the textbook Toffoli without its two Hadamards.
CCZ_AS_CLIFFORD_T = (
    (Kind.CNOT, 1, 2), (Kind.T_DAG, 2, NONE), (Kind.CNOT, 0, 2), (Kind.T, 2, NONE),
    (Kind.CNOT, 1, 2), (Kind.T_DAG, 2, NONE), (Kind.CNOT, 0, 2), (Kind.T, 1, NONE), (Kind.T, 2, NONE),
    (Kind.CNOT, 0, 1), (Kind.T, 0, NONE), (Kind.T_DAG, 1, NONE), (Kind.CNOT, 0, 1),
)  # fmt: skip


def with_ccz_written_out(gates: Gates) -> tuple[Gates, NDArray[np.int64]]:
    """The gates with each CCZ as those thirteen, and for each new gate the old one that it comes from."""
    is_ccz = gates.kind == Kind.CCZ
    lengths = np.where(is_ccz, len(CCZ_AS_CLIFFORD_T), 1)
    starts, origins = (np.cumsum(lengths) - lengths)[is_ccz], np.repeat(np.arange(len(lengths)), lengths)
    operands, written = (gates.a[is_ccz], gates.b[is_ccz], gates.c[is_ccz]), gates.select(origins)
    for offset, (kind, first, second) in enumerate(CCZ_AS_CLIFFORD_T):
        written.kind[starts + offset], written.a[starts + offset] = kind, operands[first]
        written.b[starts + offset], written.c[starts + offset] = NONE if second == NONE else operands[second], NONE
    return written, origins
