"""Pauli-based computation (section 6.1): commute every Clifford gate to the end, and cost what is left."""

from __future__ import annotations

import math
from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

import stim

from edpc.circuits.circuit import Circuit, Condition
from edpc.circuits.gates import IS_MARKER, IS_PAULI, NONE, X_EIGHTHS, Z_EIGHTHS, Kind

MEASUREMENTS_PER_T = 2  # joint measurements, of one step each, where there are no twist defects
MOST_COMMUTED_QUBITS = 20_000  # a tableau takes n² / 2 bytes
_QUARTER_TURN, _HALF_TURN = 2, 4  # in eighths
_INVERSE_IN_STIM = {
    Kind.X: "X", Kind.Y: "Y", Kind.Z: "Z", Kind.H: "H", Kind.CNOT: "CX",
    Kind.S: "S_DAG", Kind.S_DAG: "S", Kind.SX: "SQRT_X_DAG", Kind.SX_DAG: "SQRT_X",
}  # fmt: skip


class Rotation(NamedTuple):
    """exp(−iπ · `eighths` · `axis` / 8), so that T has one eighth. With `if_bit`, only if that bit is 1."""

    axis: stim.PauliString
    eighths: int
    if_bit: int | None = None


class Measurement(NamedTuple):
    """Measure `axis` into `bit`. A reset has no bit, and applies `correction` if the outcome is 1."""

    axis: stim.PauliString
    bit: int | None
    correction: stim.PauliString | None = None


class Marker(NamedTuple):
    """The IF, ELSE or END of a conditional block."""

    kind: Kind
    condition: Condition | None = None


class PauliEstimate(NamedTuple):
    """What Pauli-based computation would cost. It is an estimate: no schedule of our operations stands behind it."""

    t_count: int
    mean_weight: float | None  # of a T rotation once the Cliffords are gone; None with no T, a loop or many qubits
    patches: int
    depth: int

    @property
    def spacetime(self) -> int:
        return self.patches * self.depth


class PauliComputation:
    """Iterate over it for the Pauli-product rotations and measurements of a circuit without CCZ, RZ and loops.

    They, followed by `final_clifford()`, do what the circuit does. Clifford gates that depend on bits can't be
    commuted away at compile time, and stay as rotations by quarter and half turns.
    """

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._inverse = stim.Tableau(circuit.qubits)  # of the Clifford gates so far

    def __iter__(self) -> Iterator[Rotation | Measurement | Marker]:
        inverse = self._inverse = stim.Tableau(self._circuit.qubits)
        inverses = {kind: stim.Tableau.from_named_gate(name) for kind, name in _INVERSE_IN_STIM.items()}
        in_block = False
        for index, (kind, a, b, _, arg) in enumerate(zip(*(c.tolist() for c in self._circuit.gates), strict=True)):
            if IS_MARKER[kind]:
                in_block = kind != Kind.END
                yield Marker(Kind(kind), self._circuit[index].condition)
            elif kind in inverses and not in_block and arg == NONE:
                inverse.prepend(inverses[kind], [a] if b == NONE else [a, b])
            elif kind != Kind.ASSIGN:
                yield from self._commuted(kind, a, b, None if arg == NONE else arg)

    def final_clifford(self) -> stim.Tableau:
        """The Clifford gates that have been passed so far, as one."""
        return self._inverse.inverse()

    def _commuted(self, kind: int, a: int, b: int, bit: int | None) -> list[Rotation | Measurement]:
        x, z = self._inverse.x_output(a), self._inverse.z_output(a)
        if Z_EIGHTHS[kind] or X_EIGHTHS[kind]:
            return [Rotation(z if Z_EIGHTHS[kind] else x, int(Z_EIGHTHS[kind] + X_EIGHTHS[kind]))]
        if IS_PAULI[kind]:
            return [Rotation((x, self._inverse.y_output(a), z)[kind], _HALF_TURN, bit)]
        if kind == Kind.H:
            return [Rotation(axis, _QUARTER_TURN) for axis in (z, x, z)]
        if kind == Kind.CNOT:
            flip = self._inverse.x_output(b)
            return [Rotation(axis, _QUARTER_TURN) for axis in (z, flip, -(z * flip))]
        if kind in (Kind.MEASURE_Z, Kind.MEASURE_X):
            return [Measurement(z if kind == Kind.MEASURE_Z else x, bit)]
        if kind in (Kind.RESET_Z, Kind.RESET_X):
            return [Measurement(z, None, x) if kind == Kind.RESET_Z else Measurement(x, None, z)]
        raise ValueError("Pauli-based computation takes a circuit without CCZ and RZ")


def estimate_pauli_based(circuit: Circuit) -> PauliEstimate:
    """Two steps for each T rotation, one after another, and nothing for anything else, as the paper counts.

    The footprint is the fast block of Litinski's "A Game of Surface Codes": 2n + √(8n) + 1 patches.
    """
    mean_weight = None
    if circuit.t_count and not circuit.loops and circuit.qubits <= MOST_COMMUTED_QUBITS:
        steps = PauliComputation(circuit)
        mean_weight = fmean(step.axis.weight for step in steps if isinstance(step, Rotation) and step.eighths % 2)
    patches = 2 * circuit.qubits + math.ceil(math.sqrt(8 * circuit.qubits)) + 1
    return PauliEstimate(circuit.t_count, mean_weight, patches, MEASUREMENTS_PER_T * circuit.t_count)
