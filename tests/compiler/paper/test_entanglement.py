import math
from itertools import combinations_with_replacement

import networkx as nx
import numpy as np
import pytest

from edpc.circuits.gates import Kind
from edpc.compiler.paths.paper.entanglement import entanglement_bound, is_parallel_cnot_layer
from edpc.hardware.grid.layout import Layout
from tests.compiler.paper.samples import ROUTERS, circuit_of, cnot_layer, gate, random_pairs, scheduled


def bound_by_every_rectangle(layout, pairs):
    graph, bound = layout.graph(), 0
    ends = [[layout.patch(layout.sites[qubit]) for qubit in pair] for pair in pairs]
    for top, bottom in combinations_with_replacement(range(0, layout.height, 2), 2):
        for left, right in combinations_with_replacement(range(0, layout.width, 2), 2):
            region = {(row, column) for row in range(top, bottom + 1) for column in range(left, right + 1)}
            if crossing := sum((a in region) != (b in region) for a, b in ends):
                bound = max(bound, math.ceil(crossing / nx.cut_size(graph, region)))
    return bound


@pytest.mark.parametrize("seed", range(4))
def test_it_is_the_best_bound_of_any_rectangle(seed):
    random = np.random.default_rng(seed)
    pairs = np.stack([random.permutation(21), 21 + random.permutation(21)], axis=1)[: 21 - 2 * seed]
    assert entanglement_bound(cnot_layer(42, pairs)) == bound_by_every_rectangle(Layout.standard(42), pairs)


@pytest.mark.parametrize("side", [8, 16, 40])
def test_the_top_half_entangled_with_the_bottom_half_needs_depth_proportional_to_the_side(side):
    half = side * side // 2
    assert entanglement_bound(cnot_layer(2 * half, [(q, q + half) for q in range(half)])) == math.ceil(
        half / (2 * side + 3)
    )


@pytest.mark.parametrize("strategy", ROUTERS)
def test_no_router_beats_it(strategy):
    for qubits in (4, 30, 256):
        circuit = cnot_layer(qubits, random_pairs(qubits, qubits // 2, seed=qubits))
        assert 1 <= entanglement_bound(circuit) <= scheduled(circuit, strategy).depth


@pytest.mark.parametrize(
    "gates", [[], [gate(Kind.CNOT, 0, 1), gate(Kind.CNOT, 2, 1)], [gate(Kind.CNOT, 0, 1), gate(Kind.H, 2)]]
)
def test_it_is_only_for_a_layer_of_cnots(gates):
    assert not is_parallel_cnot_layer(circuit_of(3, gates))
    with pytest.raises(ValueError, match="one layer of CNOTs"):
        entanglement_bound(circuit_of(3, gates))
