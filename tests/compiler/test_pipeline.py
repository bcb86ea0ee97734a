from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edpc.circuits.generators import adder, random_cnots, rotations
from edpc.compiler.driver import compile_circuit
from edpc.compiler.options import Options
from edpc.compiler.paths.spacetime import effort
from edpc.compiler.strategy import ROUTERS
from edpc.hardware.grid.layout import Layout
from edpc.hardware.schedule.operations import Op
from edpc.support.errors import InputError
from tests.compiler.samples import proved, random_circuit
from tests.oracles import assert_implements, circuit_of, small_circuits

PAPER = ("edpc", "edpci", "vdp")


@settings(max_examples=100)
@given(small_circuits(feedback=True, ccz=True), st.sampled_from(ROUTERS + ("spacetime",) * 4), st.integers(0, 7))
def test_schedules_do_what_a_state_vector_says(circuit, strategy, flags):
    options = {"optimize": flags & 1 == 0, "placement": ("auto", "rows")[flags >> 1 & 1]}
    compilation = proved(circuit, strategy=strategy, ccz=flags > 3 and strategy == "spacetime", **options)
    assert_implements(compilation.schedule, circuit, shots=2)


@pytest.mark.parametrize("strategy", ["spacetime", *PAPER])
@pytest.mark.parametrize("placement", ["auto", "rows"])
def test_larger_circuits_are_proved_and_keep_their_lower_bound(strategy, placement):
    for seed in range(6):
        proved(random_circuit(5 + 9 * seed, 400, seed), strategy=strategy, placement=placement, optimize=seed % 2 == 0)


@pytest.mark.parametrize("placement", ["auto", "rows"])
@pytest.mark.parametrize("qubits", [4, 9, 16, 36, 100])
def test_a_single_layer_is_never_deeper_than_by_rounds(qubits, placement):
    for circuit in (*(random_cnots(qubits, 1, 1.0, seed) for seed in range(3)), rotations(qubits, 1, 1.0, 0)):
        rivals = [compile_circuit(circuit, Options(strategy=name, placement=placement)).schedule for name in PAPER]
        assert proved(circuit, placement=placement).schedule.depth <= min(rival.depth for rival in rivals)


def test_a_chain_of_cnots_ends_below_the_circuits_own_depth():
    assert proved(circuit_of(64, *(("CNOT", qubit, qubit + 1) for qubit in range(63)))).schedule.depth < 63 / 4


def test_more_effort_gives_less_depth():
    for seed in range(3):
        quick, usual, patient = (proved(adder(4), effort=level, seed=seed).schedule.depth for level in (0, 1, 2))
        assert quick > patient <= usual


def test_the_schedule_depends_on_the_seed_and_not_on_the_threads(monkeypatch):
    def statements(seed):
        return list(compile_circuit(adder(5), Options(seed=seed)).schedule)

    on_two_threads, pool = statements(1), effort.ThreadPoolExecutor
    monkeypatch.setattr(effort, "ThreadPoolExecutor", lambda _: pool(1))
    assert statements(1) == on_two_threads != statements(2)


def test_a_long_run_of_rotations_stays_at_one_port():
    circuit = circuit_of(9, *[("T", 4), ("TX", 4)] * 700)
    schedule = proved(circuit).schedule
    assert schedule.operations < 1400 + 100
    assert schedule.inputs == schedule.outputs


def test_a_circuit_longer_than_the_routers_memory_keeps_the_rules():
    late_and_idle = [*[("H", 0), ("CNOT", 0, 1)] * 1500, ("CNOT", 2, 3), ("CNOT", 0, 2)]
    assert proved(circuit_of(4, *late_and_idle), optimize=False, effort=0).schedule.depth > 6000


def test_a_remote_ccz_takes_the_place_of_seven_t():
    schedule = proved(adder(4), ccz=True).schedule
    assert (schedule.t_count, schedule.count(Op.CCZ)) == (0, adder(4).t_count // 7)


@pytest.mark.parametrize("strategy", ROUTERS)
@pytest.mark.parametrize("qubits", [0, 3])
def test_a_circuit_with_no_gates_has_no_depth(strategy, qubits):
    assert proved(circuit_of(qubits), strategy=strategy).schedule.depth == 0


def test_given_sites_are_kept():
    sites = ((4, 4), (2, 2), (2, 4))
    assert tuple(proved(random_circuit(3, 30, 0), sites=sites).schedule.inputs.values()) == sites


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sites": ((2, 2), (2, 2))}, "given twice"),
        ({"sites": ((2, 2), (1, 1))}, "no data site"),
        ({"sites": ((2, 2), (99, 1))}, "no patch"),
        ({"layout": Layout((".Q.",))}, "2 qubits but the layout has 1"),
        ({"layout": Layout(("Q.", ".Q")), "strategy": "edpc"}, "standard layout"),
        ({"layout": Layout(("Q.", ".Q")), "strategy": "swap"}, "grid of its own"),
        ({"effort": 4}, "no effort 4"),
        ({"epsilon": np.nan}, "epsilon"),
        ({"ccz": True, "strategy": "vdp"}, "no remote CCZ"),
    ],
)
def test_options_that_cannot_work_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        compile_circuit(circuit_of(2, ("CNOT", 0, 1)), replace(Options(), **options))
