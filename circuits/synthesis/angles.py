"""Rotations by any angle, as gates of the set. Those by a multiple of π/4 are exact; the rest keep their angle."""

import math

from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import Kind
from edpc.circuits.rows import row

EIGHTH = math.pi / 4
ROUNDING = 1e-13  # an angle this near to a multiple of π/4 is that multiple, written or computed in floating point

# The gates of a rotation by 0 to 7 eighths of a turn.
ABOUT_Z = (
    (), (Kind.T,), (Kind.S,), (Kind.Z, Kind.T_DAG),
    (Kind.Z,), (Kind.Z, Kind.T), (Kind.S_DAG,), (Kind.T_DAG,),
)  # fmt: skip
ABOUT_X = (
    (), (Kind.TX,), (Kind.SX,), (Kind.X, Kind.TX_DAG),
    (Kind.X,), (Kind.X, Kind.TX), (Kind.SX_DAG,), (Kind.TX_DAG,),
)  # fmt: skip


def within_a_turn(angle: float) -> float:
    """The same rotation, by little more than a turn at most."""
    if -7 < angle < 7:
        return angle
    if not math.isfinite(angle):
        raise CircuitError(f"an angle is {angle}; it must be a finite number")
    return math.atan2(math.sin(angle), math.cos(angle))  # exact where `%` by a rounded 2π is not


def nearest_eighths(angle: float) -> tuple[int, float]:
    """The nearest whole number of eighths of a turn, from 0 to 7, and the angle that is left over."""
    angle = within_a_turn(angle)
    count = round(angle / EIGHTH)
    return count % 8, angle - count * EIGHTH


def eighths(angle: float) -> int | None:
    """`angle` in eighths of a turn, if that is a whole number."""
    count, rest = nearest_eighths(angle)
    return count if -ROUNDING < rest < ROUNDING else None


def rz(angle: float, qubit: int) -> bytes:
    count = eighths(angle)
    return row(Kind.RZ, qubit, arg=angle) if count is None else _on(qubit, ABOUT_Z[count])


def rx(angle: float, qubit: int) -> bytes:
    count = eighths(angle)
    if count is None:
        return row(Kind.H, qubit) + row(Kind.RZ, qubit, arg=angle) + row(Kind.H, qubit)
    return _on(qubit, ABOUT_X[count])


def ry(angle: float, qubit: int) -> bytes:
    return u(angle, 0.0, 0.0, qubit)


def u(theta: float, phi: float, lam: float, qubit: int) -> bytes:
    """The general one-qubit gate: rotations by `lam` about Z, `theta` about Y, and `phi` about Z."""
    count = eighths(theta)
    if count == 0:
        return rz(phi + lam, qubit)
    if count == 4:
        return rz(lam - phi, qubit) + row(Kind.Y, qubit)
    before, after = eighths(lam), eighths(phi)
    if (before, after) in ((2, 6), (6, 2)):
        return rx(theta if before == 2 else -theta, qubit)
    # A quarter turn about Y is a Hadamard and a Pauli. As three rotations it would escape the Hadamard's cost.
    if count == 2:
        return _with_z(lam, qubit) + row(Kind.H, qubit) + rz(phi, qubit)
    if count == 6:
        return rz(lam, qubit) + row(Kind.H, qubit) + _with_z(phi, qubit)
    return rz(lam, qubit) + row(Kind.SX, qubit) + rz(theta, qubit) + row(Kind.SX_DAG, qubit) + rz(phi, qubit)


def _with_z(angle: float, qubit: int) -> bytes:
    count = eighths(angle)
    return rz(angle, qubit) + row(Kind.Z, qubit) if count is None else _on(qubit, ABOUT_Z[(count + 4) % 8])


def _on(qubit: int, kinds: tuple[Kind, ...]) -> bytes:
    return b"".join([row(kind, qubit) for kind in kinds])
