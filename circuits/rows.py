"""Gates as packed rows, which is how readers hold them: bytes are cheap to join, repeat and keep in a cache."""

import struct
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE, Kind

Rows = bytes | bytearray

# The columns of `Gates`, but that an RZ's `arg` is the angle itself.
_FIELDS = np.dtype([("kind", "<i4"), ("qubits", "<i4", 3), ("arg", "<f8")])
_pack = struct.Struct("<4id").pack
ROW_BYTES = _FIELDS.itemsize

# Kinds that only rows have. AND puts a ∧ b on a fresh qubit c, and AND_DAG takes it off. A Z under many controls is
# one MANY_Z for each qubit, with their number as `arg`. A qubit below NONE is a scratch qubit that has no place yet.
# A call lists its qubits, three to a row and then at least one NONE, with its definition's number as each `arg`.
AND, AND_DAG, MANY_Z, CALL, CALL_DAG = range(len(Kind), len(Kind) + 5)

_DAGGERS: dict[int, int] = {
    AND: AND_DAG,
    CALL: CALL_DAG,
    Kind.S: Kind.S_DAG,
    Kind.SX: Kind.SX_DAG,
    Kind.T: Kind.T_DAG,
    Kind.TX: Kind.TX_DAG,
    Kind.LOOP: Kind.DONE,
}
_DAGGERS |= {dagger: kind for kind, dagger in _DAGGERS.items()}
_INVERSE = np.array([_DAGGERS.get(kind, kind) for kind in range(CALL_DAG + 1)])


def row(kind: int, a: int = NONE, b: int = NONE, c: int = NONE, arg: float = NONE) -> bytes:
    return _pack(kind, a, b, c, arg)


def rows_of(kind: int, qubits: NDArray[np.int32], arg: float) -> bytes:
    """Rows that list any number of qubits."""
    table = np.zeros(len(qubits) // 3 + 1, _FIELDS)
    table["kind"], table["arg"] = kind, arg
    table["qubits"] = np.append(qubits, [NONE] * (3 - len(qubits) % 3)).reshape(-1, 3)
    return table.tobytes()


def length(rows: Rows) -> int:
    return len(rows) // ROW_BYTES


def as_table(rows: Rows) -> NDArray[np.void]:
    """A view of `rows` with the fields `kind`, `qubits` and `arg`."""
    return np.frombuffer(rows, _FIELDS)


def relabeled(rows: Rows, qubits: Sequence[int] | NDArray[np.integer]) -> bytes:
    """`rows` with each qubit `i` replaced by `qubits[i]`."""
    table = as_table(bytearray(rows))
    own = table["qubits"] > NONE
    table["qubits"][own] = np.asarray(qubits, np.int32)[table["qubits"][own]]
    return table.tobytes()


def inverted(rows: Rows) -> bytes:
    """The inverse of unitary gates, which may stand in counted loops."""
    table = as_table(rows)[::-1].copy()
    table["kind"] = _INVERSE[table["kind"]]
    table["arg"][table["kind"] == Kind.RZ] *= -1
    return table.tobytes()
