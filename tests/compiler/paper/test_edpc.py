import math
from itertools import pairwise

import numpy as np
import pytest

from edpc.api.reading import read_circuit
from edpc.circuits.gates import Kind
from edpc.compiler.driver import compile_circuit
from edpc.compiler.options import Options
from edpc.compiler.paths.lowering import lower
from edpc.compiler.paths.plan import Action
from edpc.hardware.grid.layout import Layout
from edpc.support.errors import InputError
from edpc.verification.verdict import verify
from tests.compiler.paper import reference
from tests.compiler.paper.samples import (
    ROUTERS,
    cells_of_t_gates,
    circuit_of,
    cnot_layer,
    gate,
    paths_in,
    planned,
    random_circuit,
    random_feedback_circuit,
    random_pairs,
    scheduled,
)
from tests.oracles import assert_implements
from tests.paths import SHARED, needs_shared

every_strategy = pytest.mark.parametrize("strategy", ROUTERS)

# The depths under EDPC and EDPCI in an independent model that only counts rounds.
MODEL_DEPTHS = {
    "adder_8": (1159, 981),
    "adder_n433": (10238, 7420),
    "barenco_tof_10": (1097, 1033),
    "csum_mux_9": (256, 244),
    "gf2^16_mult": (4380, 3568),
    "gf2^32_mult": (10721, 9089),
    "ham15-med": (2938, 2734),
    "hwb8": (32564, 29410),
    "mod_adder_1024": (9870, 9314),
    "multiplier_n75": (23919, 20063),
    "qcla_adder_10": (435, 355),
    "qram_n20": (486, 416),
    "cnot_n64": (242, 242),
    "cnot_n256": (464, 464),
    "cnot_n1024": (864, 864),
    "t_n256": (24, 24),
    "t_n1024": (54, 54),
}


@every_strategy
@pytest.mark.parametrize("seed", range(8))
def test_schedules_match_a_state_vector(strategy, seed):
    circuit = random_feedback_circuit(1 + seed % 4, pieces=2, seed=seed)
    assert_implements(scheduled(circuit, strategy), circuit)


@every_strategy
@pytest.mark.parametrize("seed", range(10))
def test_schedules_are_proved_on_any_sites_of_a_roomy_layout(strategy, seed):
    circuit = random_feedback_circuit(2 + 5 * seed, pieces=6, seed=seed)
    layout = Layout.standard(circuit.qubits + 3 * seed)
    sites = np.random.default_rng(seed).permutation(layout.sites)[: circuit.qubits]
    assert verify(lower(ROUTERS[strategy](circuit, layout, sites), circuit), circuit).verified


@every_strategy
@pytest.mark.parametrize(
    ("gates", "depth"),
    [
        ([], 0),
        ([gate(Kind.X, 0), gate(Kind.MEASURE_X, 0, arg=0), gate(Kind.RESET_Z, 0)], 0),
        ([gate(Kind.H, qubit) for qubit in range(100)], 3),
        ([gate(Kind.CNOT, 0, 99)], 2),
        ([gate(Kind.TX, 55)], 2),
        ([gate(Kind.T, 0), gate(Kind.Y, 0), gate(Kind.T, 0), gate(Kind.H, 0)], 7),
    ],
)
def test_depths_that_the_paper_states(strategy, gates, depth):
    assert scheduled(circuit_of(100, gates, bits=1), strategy).depth == depth


def test_edpci_runs_cnots_beside_rotations_and_edpc_after_them():
    circuit = circuit_of(16, [gate(Kind.T, 0), gate(Kind.CNOT, 14, 15)])
    assert (scheduled(circuit, "edpci").depth, scheduled(circuit, "edpc").depth) == (2, 4)


def hard_layers(side):
    """Pairings whose paths all want the same lanes: transposed, mirrored, and turned by half a circle."""
    grid = np.arange(side * side).reshape(side, side)
    for image in (grid.T, grid[::-1], grid[:, ::-1], grid[::-1, ::-1], grid[::-1, ::-1].T):
        yield [(a, b) for a, b in zip(grid.flat, image.flat, strict=True) if a < b]


@pytest.mark.parametrize("side", [2, 3, 5, 8, 12])
def test_a_cnot_layer_takes_no_more_rounds_than_theorem_3_3_allows(side):
    qubits = side * side
    layout = Layout.standard(qubits)
    for pairs in (*hard_layers(side), *(random_pairs(qubits, qubits // 2, seed) for seed in range(5))):
        colours = len(reference.coloured_rounds([[layout.patch(layout.sites[q]) for q in pair] for pair in pairs]))
        assert colours <= 2 * side - 1
        assert scheduled(cnot_layer(qubits, pairs), "edpc").depth <= 4 * colours


def layer_of_few_colours(layout, colours, seed):
    """Random pairs, each kept only if the L-shaped paths still fit in so many rounds. Greedy paths can do worse."""
    random, free, pairs = np.random.default_rng(seed), set(range(len(layout.sites))), []
    used = [set() for _ in range(colours)]
    for pair in random.integers(len(free), size=(4 * len(free), 2)).tolist():
        if len(free.intersection(pair)) == 2:
            edges = set(map(frozenset, pairwise(reference.l_path(*map(layout.patch, layout.sites[pair])))))
            if (colour := next((each for each in used if not each & edges), None)) is not None:
                colour |= edges
                free -= set(pair)
                pairs.append(pair)
    return pairs


@pytest.mark.parametrize("colours", [1, 2])
def test_l_shaped_paths_are_taken_when_they_need_fewer_rounds(colours):
    layout, taken = Layout.standard(144), 0
    for seed in range(20):
        pairs = layer_of_few_colours(layout, colours, seed)
        circuit = cnot_layer(144, pairs)
        bounded, greedy = planned(circuit, "edpc"), planned(circuit, "edpci")
        schedule, paths = lower(bounded, circuit), paths_in(bounded.rows, layout)
        assert schedule.depth <= min(4 * colours, lower(greedy, circuit).depth)
        if paths != paths_in(greedy.rows, layout):
            taken += 1
            rounds = reference.coloured_rounds([list(map(layout.patch, layout.sites[pair])) for pair in pairs])
            assert paths == [path for each in rounds for path in each]
            assert verify(schedule, circuit).verified
    assert taken


@pytest.mark.parametrize("side", [2, 6, 12, 20])
def test_a_square_of_rotations_takes_depth_proportional_to_its_side(side):
    square = np.arange(24 * 24).reshape(24, 24)[2 : 2 + side, 2 : 2 + side]
    depth = scheduled(circuit_of(24 * 24, [gate(Kind.T, qubit) for qubit in square.flat]), "edpc").depth
    edges_out = 4 * (2 * side - 1)
    assert side * side / edges_out <= depth <= 4 * math.ceil(side / 2)


@every_strategy
def test_depth_is_close_to_the_networkx_reference(strategy):
    """They break ties between equally good paths differently, so only the totals agree."""
    circuits = [random_circuit(qubits, 5 * qubits, seed=qubits) for qubits in (5, 12, 20, 30, 36)]
    ours = sum(scheduled(circuit, strategy).depth for circuit in circuits)
    assert ours == pytest.approx(sum(reference.reference_depth(circuit, strategy) for circuit in circuits), rel=0.1)


@needs_shared
@pytest.mark.parametrize("name", MODEL_DEPTHS)
def test_benchmarks_are_proved_and_at_most_a_tenth_deeper_than_the_model(name):
    circuit = read_circuit(next(SHARED.glob(f"circuits/*/{name}.qasm")))
    for strategy, depth in zip(("edpc", "edpci"), MODEL_DEPTHS[name], strict=True):
        schedule = compile_circuit(circuit, Options(strategy=strategy, placement="rows", optimize=False)).schedule
        assert schedule.depth <= 1.1 * depth
        assert verify(schedule, circuit).verified


@every_strategy
def test_t_gates_keep_to_the_ports_that_are_fed(strategy):
    circuit, layout = random_circuit(20, 300, seed=1), Layout.standard(20)
    fed = np.isin(np.arange(layout.kinds.size), layout.ports[[0, 9]])
    schedule = scheduled(circuit, strategy, t_ports=fed)
    assert cells_of_t_gates(schedule) == set(layout.ports[[0, 9]])
    assert verify(schedule, circuit).verified


def test_only_t_gates_need_a_port_that_is_fed():
    none = np.zeros(Layout.standard(4).kinds.size, bool)
    assert scheduled(circuit_of(4, [gate(Kind.S, 0)]), "edpc", t_ports=none).depth == 2
    with pytest.raises(InputError, match="no port is fed"):
        scheduled(circuit_of(4, [gate(Kind.T, 0)]), "edpc", t_ports=none)


@every_strategy
@pytest.mark.parametrize("rows", [("Q.Q",), ("..P..", ".....", "P.Q.x", ".....", "..P.."), ("....", "....", "....")])
def test_other_layouts_are_refused(strategy, rows):
    layout = Layout(rows)
    with pytest.raises(InputError, match=f"the {strategy} strategy needs the standard layout"):
        ROUTERS[strategy](circuit_of(0, []), layout, layout.sites[:0])


def test_a_plan_that_outgrows_its_room_loses_and_doubles_nothing():
    circuit = cnot_layer(400, random_pairs(400, 200, seed=3))
    plan = planned(circuit, "edpc")
    assert plan.rows.start[plan.rows.used[0]] > 16 * len(circuit)
    assert list(plan.rows.action[: plan.rows.used[0]]) == [Action.CNOT] * 200
    assert verify(lower(plan, circuit), circuit).verified
