"""One round's paths, held to networkx, and the subroutines that time them."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from edpc.circuits.gates import Z_EIGHTHS, Kind
from edpc.compiler.paths.plan import Action
from edpc.hardware.grid.layout import Layout
from tests.compiler.paper import reference
from tests.compiler.paper.samples import ROTATIONS, circuit_of, cnot_layer, gate, paths_in, planned, random_pairs

both_kinds_of_path = pytest.mark.parametrize("vertex_disjoint", [False, True])


def one_round(circuit, vertex_disjoint, t_ports=None):
    """The layout, and the times and patches of the first round's paths. Only crossings carry a path past step 2."""
    plan = planned(circuit, "vdp" if vertex_disjoint else "edpci", t_ports=t_ports)
    rows = plan.rows
    spans = [rows.start[row : row + 2] for row in range(rows.used[0]) if rows.action[row] <= Action.MOVE]
    times = [rows.times[start : end - 1] for start, end in spans]
    end = 4 if any(each.min() < 2 <= each.max() for each in times) else 2
    count = sum(each.max() < end for each in times)
    return plan.layout, times[:count], paths_in(rows, plan.layout)[:count]


def mixed_layer(qubits, rotations, cnots, seed):
    random = np.random.default_rng(seed)
    order = random.permutation(qubits)
    gates = [gate(random.choice(ROTATIONS), qubit) for qubit in order[:rotations]]
    gates += [gate(Kind.CNOT, *pair) for pair in order[rotations : rotations + 2 * cnots].reshape(-1, 2)]
    return circuit_of(qubits, gates)


def patches_of(circuit, layout):
    return [tuple(layout.patch(layout.sites[qubit]) for qubit in each.qubits) for each in circuit]


def assert_disjoint(paths, vertex_disjoint):
    parts = paths if vertex_disjoint else [map(frozenset, pairwise(path)) for path in paths]
    assert max(Counter(part for path in parts for part in path).values()) == 1
    assert all(len(set(path)) == len(path) for path in paths)


@both_kinds_of_path
@pytest.mark.parametrize("seed", range(12))
def test_rotations_get_a_maximum_flow(seed, vertex_disjoint):
    random = np.random.default_rng(seed)
    qubits = int(random.integers(20, 100))
    layout = Layout.standard(qubits)
    t_ports = random.random(layout.kinds.size) < (0.7 if seed % 2 else 1)
    kinds = [Kind.T, Kind.TX] if seed % 3 else [Kind.T]
    crowd = np.argsort(np.abs(np.arange(qubits) - random.integers(qubits)))[: random.integers(qubits // 4, qubits)]
    circuit = circuit_of(qubits, [gate(random.choice(kinds), qubit) for qubit in random.permutation(crowd)])
    sources = {ends[0]: Z_EIGHTHS[each.kind] for ends, each in zip(patches_of(circuit, layout), circuit, strict=True)}
    ports = layout.ports[t_ports[layout.ports]]

    _, _, paths = one_round(circuit, vertex_disjoint, t_ports)

    graph = reference.ancilla_graph(layout)
    assert len(paths) == len(reference.flow_paths(layout, graph, sources, vertex_disjoint, ports))
    assert_disjoint(paths, vertex_disjoint)
    for path in paths:
        assert path[1] in reference.ways_out(path[0], sources[path[0]])
        assert all(graph.has_edge(*edge) for edge in pairwise(path[1:-1]))
        assert layout.cell(path[-1]) in ports


@both_kinds_of_path
@pytest.mark.parametrize("seed", range(6))
def test_each_cnot_in_turn_has_the_shortest_path_that_is_left(seed, vertex_disjoint):
    circuit = mixed_layer(64, rotations=6 * (seed % 2), cnots=28, seed=seed)
    layout, _, paths = one_round(circuit, vertex_disjoint)
    graph, waiting = reference.ancilla_graph(layout), {ends for ends in patches_of(circuit, layout) if len(ends) == 2}

    def lengths():
        return [len(path) for pair in waiting if (path := reference.operator_path(graph, *pair))]

    for path in paths:
        if (path[0], path[-1]) in waiting:
            assert len(path) == min(lengths())
            assert all(graph.has_edge(*edge) for edge in pairwise(path[1:-1]))
            waiting.remove((path[0], path[-1]))
        reference.remove_path(graph, path, vertex_disjoint)
    assert waiting and not lengths()
    assert_disjoint(paths, vertex_disjoint)


@pytest.mark.parametrize("seed", range(40))
def test_fragmentation_keeps_crossing_paths_apart_within_depth_four(seed):
    _, all_times, paths = one_round(mixed_layer(100, rotations=seed, cnots=30, seed=seed), vertex_disjoint=False)
    busy = Counter()
    for path, times in zip(paths, all_times, strict=True):
        for patch, (before, after) in zip(path[1:-1], pairwise(times), strict=True):
            assert before != after
            busy.update((patch, step) for step in range(min(before, after), max(before, after) + 1))
    assert max(busy.values()) == 1
    assert {step for _, step in busy} == {0, 1, 2, 3}


def test_vertex_disjoint_paths_take_depth_two():
    _, all_times, paths = one_round(cnot_layer(100, random_pairs(100, 50, seed=0)), vertex_disjoint=True)
    assert len(paths) > 5
    assert all(list(times) == [edge % 2 for edge in range(len(times))] for times in all_times)
