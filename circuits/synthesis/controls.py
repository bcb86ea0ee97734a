"""Gates under any number of controls. Rows lack a global phase, but a control's phases are exact."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count

import numpy as np

from edpc.circuits.circuit import Construction
from edpc.circuits.gates import IS_T, Kind
from edpc.circuits.rows import AND, AND_DAG, CALL, CALL_DAG, MANY_Z, Rows, as_table, inverted, row
from edpc.circuits.synthesis.angles import eighths, ry, rz, u
from edpc.circuits.synthesis.exact import exact_sequence
from edpc.circuits.synthesis.matrices import NOISE, Matrix, eigen_forms, euler_angles
from edpc.circuits.synthesis.standard_gates import controlled_phase, controlled_rz, cz

# About the T gates of each row. An AND has four, but its qubit and its measurement make it dearer than a CCZ.
_COSTS = np.zeros(CALL_DAG + 1, int)
_COSTS[np.flatnonzero(IS_T)] = 1
_COSTS[[Kind.CCZ, AND, MANY_Z, Kind.RZ]] = 7, 8, 14, 40
_COSTS[[CALL, CALL_DAG]] = 10**6  # only very long gates are still calls when their cost is asked


def cost(rows: Rows) -> int:
    return int(_COSTS[as_table(rows)["kind"]].sum())


def flipped(controls: Sequence[int], values: Sequence[int], rows: Rows) -> Rows:
    """`rows`, in which each control that is to act on 0 is flipped."""
    flips = b"".join(row(Kind.X, qubit) for qubit, value in zip(controls, values, strict=True) if not value)
    return flips + rows + flips


def many_z(qubits: Sequence[int]) -> bytes:
    """The sign of the state in which all `qubits` are 1. Beyond three, it will borrow qubits once all are known."""
    if len(qubits) > 3:
        return b"".join(row(MANY_Z, qubit, arg=len(qubits)) for qubit in qubits)
    return cz(*qubits) if len(qubits) == 2 else row(Kind.Z if len(qubits) == 1 else Kind.CCZ, *qubits)


def many_x(controls: Sequence[int], target: int) -> bytes:
    if len(controls) < 2:
        return row(Kind.CNOT if controls else Kind.X, *[*controls, target])
    return row(Kind.H, target) + many_z([*controls, target]) + row(Kind.H, target)


def phase_without_scratch(angle: float, qubits: Sequence[int]) -> bytes:
    """Halves the angle for each qubit that it takes away (Barenco et al., arXiv:quant-ph/9503016, lemma 7.5)."""
    *controls, target = qubits
    rows = b""
    while len(controls) > 1:
        last, angle = controls.pop(), angle / 2
        flip = many_x(controls, last)
        rows += controlled_phase(angle, last, target) + flip + controlled_phase(-angle, last, target) + flip
    return rows + controlled_phase(angle, controls[0], target)


class Controls:
    """Scratch qubits get negative numbers here, and their places when the circuit is finished.

    `is_used` tells whether another construction could have given other rows.
    """

    def __init__(self, construction: Construction) -> None:
        self.construction = construction
        self.has_scratch = construction == Construction.SCRATCH
        self.is_used = False
        self._unused = count(-2, -1)

    def scratch(self) -> int:
        return next(self._unused)

    def joined(self, controls: Sequence[int], body: Callable[[Sequence[int]], Rows]) -> Rows:
        """`body` under `controls`, which it is given as one scratch qubit that holds their AND, if there are such."""
        self.is_used |= len(controls) > 1
        waiting, ands = list(controls), []
        while self.has_scratch and len(waiting) > 1:  # first in, first out, which makes a shallow tree
            ands.append((waiting.pop(0), waiting.pop(0), self.scratch()))
            waiting.append(ands[-1][-1])
        done, undone = (row(AND, *each) for each in ands), (row(AND_DAG, *each) for each in reversed(ands))
        return b"".join([*done, body(waiting), *undone])

    def standard(self, lower: Callable[..., bytes], angles: Sequence[float], qubits: Sequence[int]) -> Rows:
        """A gate that is known by name. The general one may be an exact word in disguise."""
        if lower is u and self.construction != Construction.PLAIN and (word := exact_sequence(angles, qubits[0])):
            self.is_used = True
            return word
        return lower(*angles, *qubits)

    def flip(self, controls: Sequence[int], target: int) -> Rows:
        """X under `controls`."""
        return many_x(controls, target) if len(controls) <= 2 else self.joined(controls, partial(many_x, target=target))

    def phase(self, angle: float, qubits: Sequence[int]) -> Rows:
        """A phase on the state in which all `qubits` are 1."""
        steps = eighths(angle)
        self.is_used |= len(qubits) > (3 if steps == 4 else 1)
        if steps == 0 or not qubits:
            return b""
        if len(qubits) == 1:
            return rz(angle, qubits[0])
        if steps == 4 and (len(qubits) <= 3 or not self.has_scratch):
            return many_z(qubits)
        if not self.has_scratch or (len(qubits) == 2 and (steps is None or steps % 2 == 0)):
            return phase_without_scratch(angle, qubits)
        if steps is not None and steps % 2 == 0:
            return self.joined(qubits[:-1], lambda one: self.phase(angle, [*one, qubits[-1]]))
        return self.joined(qubits, lambda one: rz(angle, one[0]))

    def one_qubit(self, matrix: Matrix, controls: Sequence[int], target: int) -> Rows:
        """The cheapest of several ways, so that a gate stays exact if any of them is."""
        if not controls:
            return self.standard(u, euler_angles(matrix)[:3], [target])
        self.is_used = True
        ways = list(self._ways(matrix, controls, target))
        if self.has_scratch and len(controls) > 1:
            ways.append(self.joined(controls, lambda one: self.one_qubit(matrix, one, target)))
        return min(ways, key=lambda rows: (cost(rows), len(rows)))

    def _ways(self, matrix: Matrix, controls: Sequence[int], target: int) -> Iterator[Rows]:
        every, (theta, phi, lam, gamma) = [*controls, target], euler_angles(matrix)
        if np.allclose(matrix, [[0, 1], [1, 0]], rtol=0, atol=NOISE):
            yield self.flip(controls, target)
        for polar, azimuth, low, high in eigen_forms(matrix):
            axis = u(polar, azimuth, 0, target)
            before, turn = inverted(axis), high - low
            yield before + self.phase(low, controls) + self.phase(turn, every) + axis
            if len(controls) == 1:
                yield before + self.phase(low + turn / 2, controls) + controlled_rz(turn, *every) + axis
        to_y = u(math.pi / 2, math.pi / 2, 0, target)
        middle = inverted(to_y) + self.phase(theta, every) + to_y
        yield b"".join(
            [self.phase(lam, every), middle, self.phase(phi, every), self.phase(gamma - theta / 2, controls)]
        )
        if len(controls) == 1 or not self.has_scratch:  # three rotations whose product is nothing, with X between
            flip = many_x(controls, target)
            first, second = rz((lam - phi) / 2, target), rz(-(phi + lam) / 2, target) + ry(-theta / 2, target)
            last = ry(theta / 2, target) + rz(phi, target) + self.phase(gamma + (phi + lam) / 2, controls)
            yield first + flip + second + flip + last
