"""The circuits of the paper's experiments (section 6.4 and Table 1)."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import NONE, Kind, gates_from_rows
from edpc.circuits.generators import half_cknot, random_cnots
from edpc.compiler.strategy import ROUTERS

DENSITIES = (0.1, 0.5, 1.0)
RIVALS = ("edpci", "swap", "spacetime")
FEW_ROTATIONS = 4


class Scale(NamedTuple):
    """How far the experiments go. Grids are square, so that their shape adds no noise."""

    samples: int
    seeds: int
    cnot_sides: tuple[int, ...]
    controls: tuple[int, ...]
    fit_sides: tuple[int, ...]


FULL = Scale(10, 3, (4, 6, 8, 12, 16, 24, 32), tuple(2**power for power in range(1, 10)), (8, 12, 16, 24, 32, 48))
QUICK = Scale(2, 2, (4, 6, 8), (2, 4, 8), (4, 8, 12))


class Series(NamedTuple):
    """Circuits that grow with `variable`: for each of its values, the samples to average over."""

    name: str
    variable: str
    circuits: dict[int, list[Circuit]]


class Experiment(NamedTuple):
    """Each circuit is compiled with each strategy and each of `seeds` seeds."""

    name: str
    series: Sequence[Series]
    strategies: Sequence[str]
    seeds: int = 1


def random_cnot_experiment(scale: Scale) -> Experiment:
    """One layer of CNOTs on a random share of the qubits."""

    def layers(qubits: int, density: float) -> list[Circuit]:
        return [random_cnots(qubits=qubits, layers=1, density=density, seed=seed) for seed in range(scale.samples)]

    series = [
        Series(f"CNOTs on {density:.0%} of the qubits", "n", {s * s: layers(s * s, density) for s in scale.cnot_sides})
        for density in DENSITIES
    ]
    return Experiment("random_cnots", series, RIVALS)


def half_cknot_experiment(scale: Scale) -> Experiment:
    """There is one circuit of each size, but SWAP compilation gives out the ports in a random order.

    How the paper numbers the qubits is not known to us, and placement by rows feels it, so there are two orders.
    """
    circuits = {controls: half_cknot(controls) for controls in scale.controls}
    series = [
        Series("half CᵏNOT", "k", {k: [circuit] for k, circuit in circuits.items()}),
        Series("half CᵏNOT, interleaved", "k", {k: [_interleaved(circuit, k)] for k, circuit in circuits.items()}),
    ]
    return Experiment("half_cknot", series, RIVALS, scale.seeds)


def table_1_experiment(scale: Scale) -> Experiment:
    """The table is about worst cases, so these are the hard circuits of its proofs rather than random ones.

    Its column for rotations speaks of both k and n, and gets a series for each.
    """
    sides, widest = scale.fit_sides, max(scale.fit_sides)
    squares = [side // 2 for side in sides]  # well inside the widest grid
    series = [
        Series("one long CNOT", "n", {s * s: [_opposite_cnots(s * s, 1)] for s in sides}),
        Series("n/2 parallel CNOTs", "n", {s * s: [_opposite_cnots(s * s, s * s // 2)] for s in sides}),
        Series(f"k rotations, n = {widest**2}", "k", {s * s: [_central_rotations(widest, s)] for s in squares}),
        Series(
            f"{FEW_ROTATIONS} rotations",
            "n",
            {s * s: [_central_rotations(s, math.isqrt(FEW_ROTATIONS))] for s in sides},
        ),
    ]
    return Experiment("table_1", series, ROUTERS)


def _interleaved(tree: Circuit, controls: int) -> Circuit:
    """`half_cknot(controls)` with each ancilla numbered halfway between the two inputs of its AND."""
    numbers = list(range(0, 2 * controls, 2))
    for ancilla in range(controls - 1):
        numbers.append((numbers[2 * ancilla] + numbers[2 * ancilla + 1]) // 2)
    renumbered = np.array([*numbers, NONE], np.int32)
    return Circuit(tree.qubits, 0, tree.gates._replace(a=renumbered[tree.gates.a], b=renumbered[tree.gates.b]))


def _opposite_cnots(qubits: int, count: int) -> Circuit:
    """CNOTs from the first qubits to those opposite them through the centre of the grid."""
    return _circuit(qubits, ((Kind.CNOT, qubit, qubits - 1 - qubit) for qubit in range(count)))


def _central_rotations(grid_side: int, side: int) -> Circuit:
    """A T gate on each qubit of a square in the middle of the grid."""
    middle = slice((grid_side - side) // 2, (grid_side + side) // 2)
    square = np.arange(grid_side**2).reshape(grid_side, grid_side)[middle, middle]
    return _circuit(grid_side**2, ((Kind.T, qubit, NONE) for qubit in square.ravel().tolist()))


def _circuit(qubits: int, gates: Iterable[tuple[Kind, int, int]]) -> Circuit:
    return Circuit(qubits, 0, gates_from_rows([(*gate, NONE, NONE) for gate in gates]))
