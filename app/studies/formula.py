"""The formula of Microsoft's resource estimator (Beverland et al., arXiv:2211.07629), as a reference.

It makes no schedule. It counts the gates of the circuit as written, and takes Pauli-based computation on a fixed
number of tiles for granted. It also keeps the estimator's own figures for cultivation, which are better than ours.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import IS_T, NONE, Gates, Kind
from edpc.hardware.machine.error_models import DISTANCES, patch_qubits
from edpc.hardware.machine.factories import MOST_DISCARDED, Factories
from edpc.hardware.machine.formulas import preset_named
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.presets import T
from edpc.studies.pareto import pareto_optimal

LABEL = "the estimator's formula"
STEPS_OF_A_TOFFOLI, T_OF_A_TOFFOLI = 3, 4
T_FOR_A_BIT, T_TO_START = 0.53, 4.86  # mixed fallback synthesis takes 0.53 log₂(1/ε) + 4.86 T for one rotation
SLOW_DOWNS = (1, 1.5, 2, 3)  # a slower run needs fewer factories
_LARGER_DISTANCES, _LONGER_SEQUENCES = 3, 8  # how many are tried, from the least that keeps to the budget


class LogicalCounts(NamedTuple):
    """All that the formula knows of a circuit. `rotations` are by other angles than multiples of π/4."""

    qubits: int
    t_gates: int
    toffolis: int
    measurements: int
    rotations: int
    rotation_layers: int

    @property
    def tiles(self) -> int:
        return 2 * self.qubits + math.ceil(math.sqrt(8 * self.qubits)) + 1

    def t_for_a_rotation(self, error: float) -> int:
        """The fewest T for each, if all rotations together may err by `error`."""
        return math.ceil(T_FOR_A_BIT * math.log2(self.rotations / error) + T_TO_START) if self.rotations else 0

    def steps(self, t_for_a_rotation: int) -> int:
        singles = self.t_gates + self.measurements + self.rotations
        return singles + STEPS_OF_A_TOFFOLI * self.toffolis + t_for_a_rotation * self.rotation_layers

    def t_states(self, t_for_a_rotation: int) -> int:
        return self.t_gates + T_OF_A_TOFFOLI * self.toffolis + t_for_a_rotation * self.rotations


class FormulaPoint(NamedTuple):
    """One machine by the formula: `factories` of the preset `factory` beside the tiles."""

    qubits: int
    seconds: float
    distance: int
    factory: str | None
    factories: int

    @property
    def qubit_seconds(self) -> float:
        return self.qubits * self.seconds


def logical_counts(circuit: Circuit) -> LogicalCounts:
    """Loops count with all their iterations, and conditional gates as if they always happened."""
    toffolis, rotations = circuit.count(Kind.CCZ), circuit.count(Kind.RZ)
    spans = circuit.spans() if rotations else ()
    return LogicalCounts(
        circuit.qubits,
        sum(circuit.count(kind) for kind in Kind if IS_T[kind]),
        toffolis,
        circuit.count(Kind.MEASURE_Z) + circuit.count(Kind.MEASURE_X),
        rotations,
        sum(times * _rotation_layers(circuit.gates, span, circuit.qubits) for span, times in spans),
    )


def formula_frontier(counts: LogicalCounts, machine: Machine, presets: Sequence[str]) -> list[FormulaPoint]:
    """The formula's own frontier for the physics and the budget of `machine`, with those presets that make T."""
    least = counts.t_for_a_rotation(machine.error_budget)
    lengths = range(least, least + _LONGER_SEQUENCES) if counts.rotations else [0]
    return pareto_optimal(
        point
        for length, slow in product(lengths, SLOW_DOWNS)
        for point in _points(counts, machine, presets, length, slow)
    )


def _points(
    counts: LogicalCounts, machine: Machine, presets: Sequence[str], t_for_a_rotation: int, slow_down: float
) -> Iterator[FormulaPoint]:
    steps, states = math.ceil(slow_down * counts.steps(t_for_a_rotation)), counts.t_states(t_for_a_rotation)
    left = machine.error_budget - counts.rotations * 2 ** ((T_TO_START - t_for_a_rotation) / T_FOR_A_BIT)
    distances = [machine.distance] if machine.distance else DISTANCES
    tried = 0
    for distance in distances:
        logical_error = machine.cycle_error(distance)
        for_states = left - counts.tiles * steps * distance * logical_error
        if for_states < 0:
            continue
        qubits, seconds = counts.tiles * patch_qubits(distance), steps * distance * machine.cycle_us / 1e6
        if not states:
            yield FormulaPoint(qubits, seconds, distance, None, 0)
        for name in presets if states else ():
            factory = preset_named(name).by_estimator or machine.unchecked_figures(Factories(preset=name), distance)
            error = factory.error + factory.patch_steps * distance * logical_error
            if factory.makes != T or factory.discard > MOST_DISCARDED or states * error > for_states:
                continue
            if batches := math.floor(steps * factory.rate(distance) / factory.states):
                count = math.ceil(states / (batches * factory.states))
                yield FormulaPoint(qubits + count * factory.footprint_qubits(distance), seconds, distance, name, count)
        if (tried := tried + 1) == _LARGER_DISTANCES:
            return


def _rotation_layers(gates: Gates, span: slice, qubits: int) -> int:
    """How many layers have a rotation, when each gate that is no Clifford takes the first layer that it can."""
    reached, with_rotation = [0] * qubits, set()
    takes_a_layer = IS_T | np.isin(np.arange(len(Kind)), (Kind.RZ, Kind.CCZ))
    for kind, *operands in zip(*(column[span].tolist() for column in gates[:4]), strict=True):
        operands = [qubit for qubit in operands if qubit != NONE]
        layer = max((reached[qubit] for qubit in operands), default=0) + int(takes_a_layer[kind])
        for qubit in operands:
            reached[qubit] = layer
        if kind == Kind.RZ:
            with_rotation.add(layer)
    return len(with_rotation)
