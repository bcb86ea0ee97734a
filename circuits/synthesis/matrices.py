"""The angles of a matrix on one qubit, and what rows do to a state."""

import cmath
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE, X_EIGHTHS, Z_EIGHTHS, Kind
from edpc.circuits.rows import Rows, as_table
from edpc.circuits.synthesis.angles import EIGHTH, nearest_eighths

Matrix = NDArray[np.complex128]
NOISE = 1e-11  # that floating point may leave in a product of some thousand gates


def euler_angles(matrix: Matrix) -> tuple[float, float, float, float]:
    """θ, φ and λ of Qiskit's general gate, and the global phase that makes it `matrix`."""
    (a, b), (c, d) = matrix.tolist()
    theta = 2 * math.atan2(abs(c), abs(a))
    if abs(c) < NOISE:
        gamma, phi, lam = cmath.phase(a), 0.0, cmath.phase(d / a)
    elif abs(a) < NOISE:
        gamma, phi, lam = cmath.phase(c), 0.0, cmath.phase(-b / c)
    else:  # a small entry has a noisy phase, which must not reach the large ones
        gamma, phi = cmath.phase(a), cmath.phase(c / a)
        lam = cmath.phase(d / c) if abs(a) > abs(c) else cmath.phase(-b / a)
    return _snapped(theta), _snapped(phi), _snapped(lam), _snapped(gamma)


def eigen_forms(matrix: Matrix) -> Iterator[tuple[float, float, float, float]]:
    """For each end of the matrix's axis: its polar angle and azimuth, and the phases of that state and the opposite."""
    (a, b), (c, d) = matrix.tolist()
    gamma = cmath.phase(a * d - b * c) / 2
    a, c = (entry * cmath.exp(-1j * gamma) for entry in (a, c))
    x, y, z = -c.imag, c.real, -a.imag
    half = math.atan2(math.hypot(x, y, z), a.real)
    for sign in (1, -1):
        is_along_z = math.hypot(x, y) < NOISE
        polar = math.pi * (sign * z < 0) if is_along_z else math.atan2(math.hypot(x, y), sign * z)
        azimuth = 0 if is_along_z else math.atan2(sign * y, sign * x)
        yield _snapped(polar), _snapped(azimuth), _snapped(gamma - sign * half), _snapped(gamma + sign * half)


def evolved(rows: Rows, states: Matrix) -> Matrix:
    """Each column of `states` after unitary `rows` with no loop. Qubit 0 is the lowest bit of a row's index."""
    count = len(states).bit_length() - 1
    found = states.astype(complex).reshape((2,) * count + (-1,))
    for kind, operands, angle in as_table(rows).tolist():
        *controls, target = (count - 1 - qubit for qubit in operands.tolist() if qubit != NONE)
        index: list[int | slice] = [1 if axis in controls else slice(None) for axis in range(count)]
        low, high = (found[(*index[:target], value, *index[target + 1 :])] for value in (0, 1))
        if kind in (Kind.Y, Kind.Z, Kind.CCZ):
            high *= -1
        if kind in (Kind.X, Kind.Y, Kind.CNOT):
            low[...], high[...] = high, low.copy()
        elif kind == Kind.H:
            low[...], high[...] = (low + high) / math.sqrt(2), (low - high) / math.sqrt(2)
        elif X_EIGHTHS[kind]:
            change = (low - high) * (cmath.exp(1j * EIGHTH * X_EIGHTHS[kind]) - 1) / 2
            low[...], high[...] = low + change, high - change
        elif kind == Kind.RZ or Z_EIGHTHS[kind]:
            high *= cmath.exp(1j * (angle if kind == Kind.RZ else EIGHTH * Z_EIGHTHS[kind]))
    return found.reshape(states.shape)


def _snapped(angle: float) -> float:
    rest = nearest_eighths(angle)[1]
    return angle - rest if abs(rest) < NOISE else angle
