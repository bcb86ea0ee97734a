"""A circuit's gates that are not Clifford, as `COMBINE` statements number them, and the circuit with other angles."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import IS_T, X_EIGHTHS, Z_EIGHTHS, Kind
from edpc.circuits.synthesis.angles import EIGHTH, eighths, rx, rz, within_a_turn
from edpc.circuits.synthesis.splicing import spliced

_ANGLES = {kind: EIGHTH * (int(Z_EIGHTHS[kind] + X_EIGHTHS[kind] + 1) % 8 - 1) for kind in Kind if IS_T[kind]}
_ANGLES[Kind.CCZ] = math.pi


def rotation_places(circuit: Circuit) -> NDArray[np.int64]:
    """Where the T gates, the rotations by arbitrary angles and the CCZs stand."""
    kind = circuit.gates.kind
    return np.flatnonzero(IS_T[kind] | (kind == Kind.RZ) | (kind == Kind.CCZ))


def angle_at(circuit: Circuit, place: int) -> float:
    kind = circuit.gates.kind[place]
    return within_a_turn(circuit.angles[circuit.gates.arg[place]]) if kind == Kind.RZ else _ANGLES[kind]


def quarter_turns(angle: float) -> int | None:
    """`angle` in quarter turns, if a rotation by it is a Clifford gate."""
    count = eighths(angle)
    return None if count is None or count % 2 else count // 2


def with_angles(circuit: Circuit, angles: Mapping[int, float]) -> Circuit:
    """`circuit` with the rotation at each place made one by the angle given. A CCZ can only be given whole turns."""
    kinds, qubits = circuit.gates.kind, circuit.gates.a
    rows = {place: (rx if X_EIGHTHS[kinds[place]] else rz)(angle, qubits[place]) for place, angle in angles.items()}
    return spliced(circuit, rows) if rows else circuit
