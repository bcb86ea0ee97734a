import numpy as np
import pytest

from edpc.circuits.gates import NONE, Kind
from edpc.compiler.paths.lowering import lower
from edpc.compiler.paths.paper.jobs import jobs_of
from edpc.compiler.paths.paper.mapper import greedy_depth_mapping, places_on
from edpc.compiler.paths.paper.permutations import permute
from edpc.compiler.paths.paper.swap import swap_layout
from edpc.compiler.paths.paper.swap_grid import rotated_grid, rotated_layout
from edpc.compiler.paths.plan import Plan, empty_rows
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.reader import read_schedule
from edpc.support.errors import InputError
from edpc.verification.rules.legality import first_fault
from edpc.verification.verdict import verify
from tests.compiler.paper.samples import (
    cells_of_t_gates,
    circuit_of,
    cnot_layer,
    gate,
    random_circuit,
    random_feedback_circuit,
    random_pairs,
    scheduled,
)
from tests.oracles import assert_implements
from tests.paths import SCHEDULES


def permuted(qubits, goal):
    grid = rotated_grid(qubits)
    rows, cell = permute(grid, goal, empty_rows(0, 0)), grid.cell.astype(np.int32)
    return grid, lower(Plan(rotated_layout(grid), cell[:qubits], cell[grid.site], rows), circuit_of(qubits, []))


def test_the_layout_is_that_of_the_format_s_example():
    example, schedule = read_schedule(SCHEDULES / "valid" / "swap_round.sched"), scheduled(circuit_of(20, []), "swap")
    assert (schedule.layout, schedule.inputs) == (example.layout, example.inputs)


def test_a_swap_is_four_moves_in_two_steps():
    _, schedule = permuted(4, np.array([1, 0, NONE, NONE]))
    assert [(each.op, each.time) for each in schedule] == [(Op.MOVE, 0), (Op.MOVE, 0), (Op.MOVE, 1), (Op.MOVE, 1)]


@pytest.mark.parametrize("qubits", [2, 3, 7, 20, 49, 90, 144])
@pytest.mark.parametrize("share", [0.1, 0.6, 1])
def test_partial_permutations_arrive_within_the_paper_s_bound(qubits, share):
    sites = len(rotated_grid(qubits).cell)
    for seed in range(6):
        random = np.random.default_rng(seed)
        goal = random.permutation(sites) if seed else np.arange(sites)[::-1].copy()
        goal[(random.random(sites) > share) | (np.arange(sites) >= qubits)] = NONE
        grid, schedule = permuted(qubits, goal)
        assert list(grid.site[np.flatnonzero(goal != NONE)]) == list(goal[goal != NONE])
        assert schedule.depth <= 4 * grid.down + 2 * grid.across
        assert first_fault(schedule) is None


def test_a_lone_qubit_goes_straight_to_its_goal():
    goal = np.full(100, NONE)
    goal[12] = 87
    assert permuted(100, goal)[1].depth == 2 * (7 + 5)


@pytest.mark.parametrize(("target", "apart"), [(1, 1), (10, 1), (2, 2), (9, 9), (55, 10), (99, 18)])
def test_the_ends_of_a_long_cnot_meet_in_the_middle(target, apart):
    """Section 2.3: depth 2⌈(k − 1)/2⌉ to meet, and 2 more."""
    assert scheduled(cnot_layer(100, [(0, target)]), "swap").depth == 2 * (apart // 2) + 2


def test_a_rotation_goes_to_the_nearest_port():
    assert scheduled(circuit_of(100, [gate(Kind.T, 35)]), "swap").depth == 2 * 3


def test_cnots_between_neighbours_move_nothing():
    assert scheduled(cnot_layer(16, [(0, 4), (2, 1), (11, 7), (13, 14)]), "swap").count(Op.MOVE) == 0


@pytest.mark.parametrize("qubits", [16, 49, 64, 90])
def test_a_full_layer_is_mapped_onto_neighbours_at_once(qubits):
    pairs, grid = random_pairs(qubits, qubits // 2, seed=qubits), rotated_grid(qubits)
    jobs = jobs_of(cnot_layer(qubits, pairs))
    goal = greedy_depth_mapping(grid, places_on(grid), jobs, np.arange(len(pairs)), empty_rows(0, 0))
    rows, columns = np.divmod(goal[pairs], grid.across)
    assert len(set(goal[pairs].flat) - {NONE}) == pairs.size
    assert (np.abs(np.diff(rows)) + np.abs(np.diff(columns)) == 1).all()


@pytest.mark.parametrize("seed", range(10))
def test_schedules_match_a_state_vector(seed):
    circuit = random_feedback_circuit(1 + seed % 5, pieces=2, seed=seed)
    assert_implements(scheduled(circuit, "swap"), circuit)


@pytest.mark.parametrize("seed", range(12))
def test_schedules_with_feedback_are_proved_from_any_sites(seed):
    circuit = random_feedback_circuit(2 + 3 * seed, pieces=6, seed=seed)
    layout, sites = swap_layout(circuit.qubits)
    sites = np.random.default_rng(seed).permutation(sites)[: circuit.qubits]
    schedule = scheduled(circuit, "swap", seed=seed, sites=sites)
    assert list(schedule.inputs.values()) == list(map(layout.patch, sites))
    assert verify(schedule, circuit).verified


def test_a_qubit_cannot_start_on_an_ancilla():
    with pytest.raises(InputError, match="its own rotated grid"):
        scheduled(circuit_of(4, []), "swap", sites=swap_layout(4)[1] + 1)


def test_t_gates_keep_to_the_ports_that_are_fed():
    circuit, (layout, _) = random_circuit(20, 300, seed=1), swap_layout(20)
    schedule = scheduled(circuit, "swap", t_ports=np.isin(np.arange(layout.kinds.size), layout.ports[[0, 9]]))
    assert cells_of_t_gates(schedule) == set(layout.ports[[0, 9]])
    assert verify(schedule, circuit).verified


def test_a_full_layer_on_a_thousand_qubits_takes_one_permutation():
    circuit = cnot_layer(1024, random_pairs(1024, 512, seed=0))
    schedule = scheduled(circuit, "swap")
    assert schedule.depth <= 6 * 32 + 2 * 4  # CNOTs that share an ancilla take turns, and four sites share each
    assert verify(schedule, circuit).verified


def test_the_seed_decides_the_schedule():
    circuit = random_circuit(36, 400, seed=0)
    first, again, other = (list(scheduled(circuit, "swap", seed=seed)) for seed in (1, 1, 2))
    assert first == again != other
