"""Seeded circuits for the tests of the paper's algorithms, and ways to look at what comes of them."""

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import NONE, Kind, gates_from_rows
from edpc.compiler.paths.lowering import lower
from edpc.compiler.paths.paper.edpc import route_edpc, route_edpci, route_vdp
from edpc.compiler.paths.paper.swap import route_swap
from edpc.compiler.paths.plan import Action
from edpc.hardware.grid.layout import Layout
from edpc.hardware.schedule.operations import IS_T

ROUTERS = {"edpc": route_edpc, "edpci": route_edpci, "vdp": route_vdp}
ROTATIONS = [Kind(code) for code in range(Kind.S, Kind.TX_DAG + 1)]
UNITARIES = [Kind.X, Kind.Y, Kind.Z, Kind.H, Kind.H, *ROTATIONS, *[Kind.CNOT] * 8]
MEASUREMENTS = [Kind.MEASURE_Z, Kind.MEASURE_X]


def gate(kind, a=NONE, b=NONE, arg=NONE):
    return (kind, a, b, NONE, arg)


def circuit_of(qubits, gates, bits=0, conditions=()):
    return Circuit(qubits, bits, gates_from_rows(gates), conditions=tuple(conditions))


def cnot_layer(qubits, pairs):
    return circuit_of(qubits, [gate(Kind.CNOT, *pair) for pair in pairs])


def random_pairs(qubits, count, seed):
    return np.random.default_rng(seed).permutation(qubits)[: 2 * count].reshape(-1, 2)


def random_gates(qubits, count, random, kinds=UNITARIES):
    kinds = [kind for kind in kinds if qubits > 1 or kind != Kind.CNOT]
    return [gate(kind, *random.permutation(qubits)[: 1 + (kind == Kind.CNOT)]) for kind in random.choice(kinds, count)]


def random_circuit(qubits, count, seed):
    return circuit_of(qubits, random_gates(qubits, count, np.random.default_rng(seed)))


def random_feedback_circuit(qubits, pieces, seed):
    """Every kind of gate that the routers take: measurements into two bits, resets, Paulis on bits, and blocks."""
    random, gates = np.random.default_rng(seed), []
    for _ in range(pieces):
        bit = random.integers(2)
        gates += random_gates(qubits, qubits, random, [*UNITARIES, Kind.RESET_Z, Kind.RESET_X])
        gates += [gate(random.choice(MEASUREMENTS), random.integers(qubits), arg=bit)]
        gates += random_gates(qubits, 2, random)
        gates += [gate(random.integers(3), qubit, arg=bit) for qubit in random.integers(qubits, size=2)]
        if random.integers(2):
            gates += [gate(Kind.IF, arg=random.integers(2)), *random_gates(qubits, 3, random)]
            gates += [gate(Kind.ELSE), *random_gates(qubits, 2, random)] * random.integers(2) + [gate(Kind.END)]
    return circuit_of(qubits, gates, 2, [((0, 1),), ((0, 0), (1, 1))])


def planned(circuit, strategy, **options):
    if strategy == "swap":
        return route_swap(circuit, **options)
    layout = Layout.standard(circuit.qubits)
    return ROUTERS[strategy](circuit, layout, layout.sites[: circuit.qubits], **options)


def scheduled(circuit, strategy, **options):
    return lower(planned(circuit, strategy, **options), circuit, in_place_hadamard=strategy == "swap")


def paths_in(rows, layout):
    """The paths among the rows, as lists of patches."""
    spans = [rows.start[row : row + 2] for row in range(rows.used[0]) if rows.action[row] <= Action.MOVE]
    return [[layout.patch(cell) for cell in rows.cells[start:end]] for start, end in spans]


def cells_of_t_gates(schedule):
    return set(schedule.statements.a[IS_T[schedule.statements.op]])
