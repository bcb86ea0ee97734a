"""The pauli strategy against a state vector, the verifier's normal forms and the simulator."""

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st

import edpc
from edpc.circuits.generators import adder
from edpc.circuits.paulis import is_negative, positive, turned, turns_to_identity
from edpc.compiler.driver import compile_circuit
from edpc.compiler.options import Options
from edpc.compiler.pbc import strategy
from edpc.compiler.pbc.packing import TIME
from edpc.compiler.pbc.queues import PARTS
from edpc.hardware.schedule.operations import Op
from edpc.verification.equivalence.meaning import proved
from edpc.verification.rules.legality import first_fault
from edpc.verification.segments.provers import Prover
from tests.oracles import assert_implements, circuit_of, small_circuits
from tests.verification.samples import COLLAPSES, UNITARY, random_circuit

BLOCKS = edpc.Layout(("xPPPxxx", ".......", ".QQ.QQ.", ".QQ.QQ.", "......."))
OPTIONS = [{}, {"ccz": True}, {"settle": True}, {"optimize": False, "placement": "rows"}, {"layout": BLOCKS}]


def by_merges(circuit, **options):
    return compile_circuit(circuit, Options(**{"strategy": "pauli", "effort": 0, **options})).schedule


def assert_proved(schedule, circuit):
    assert first_fault(schedule) is None
    assert proved(schedule, circuit, Prover("stim"))


def assert_ports_are_on_the_rim(schedule):
    layout = schedule.layout
    for row, column in map(layout.patch, layout.ports):
        assert row in (0, layout.height - 1) or column in (0, layout.width - 1)
        assert (row, column) not in (*schedule.inputs.values(), *schedule.outputs.values())


@settings(max_examples=70)
@given(small_circuits(feedback=True, ccz=True), st.sampled_from(OPTIONS), st.sampled_from([np.inf, 1, 2]))
def test_any_small_circuit_is_carried_out_and_proved(circuit, options, limit):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(strategy, "LIMITS", (limit,))
        schedule = by_merges(circuit, **options)
    assert_proved(schedule, circuit)
    assert_implements(schedule, circuit, shots=2)
    assert_ports_are_on_the_rim(schedule)
    assert not (schedule.owed and options.get("settle"))


@pytest.mark.parametrize("options", [{"effort": 1}, {"ccz": True}, {"settle": True}, {"ports": 3}])
def test_wide_circuits_are_proved(options):
    circuit = random_circuit(14, 120, seed=1, names=UNITARY + COLLAPSES)
    schedule = by_merges(circuit, **options)
    assert_proved(schedule, circuit)
    assert_ports_are_on_the_rim(schedule)
    assert len(schedule.layout.ports) == options.get("ports", len(schedule.layout.ports))


@settings(max_examples=30)
@given(small_circuits(feedback=True, ccz=True), st.booleans())
def test_a_schedule_for_slow_factories_is_proved_and_plans_no_waits(circuit, ccz):
    groups = [edpc.Factories(count=2, steps=1000, makes=state) for state in ("T", "CCZ")]
    schedule = edpc.compile(circuit, strategy="pauli", effort=0, ccz=ccz, machine=edpc.Machine(factories=groups))
    assert_proved(schedule, circuit)
    assert schedule.depth <= 4 * schedule.count(Op.MERGE)


def test_a_dependent_chain_takes_a_step_for_each_t():
    circuit = circuit_of(1, *[("T", 0), ("H", 0)] * 20)
    assert edpc.simulate(by_merges(circuit, effort=1), machine=edpc.Machine(s_steps=0)).steps == 21


def test_cliffords_cost_nothing_but_are_said_to_be_owed():
    result = edpc.run(circuit_of(3, ("H", 0), ("CNOT", 0, 1), ("CNOT", 1, 2)), strategy="pauli")
    assert (result.verified, result.depth, result.patches) == (True, 0, 3)
    assert "deferred" in str(result) and "owed to software" in result.reason and "LONG_MERGES" in result.reason
    with pytest.raises(edpc.InputError, match="defers Clifford gates"):
        edpc.compile(circuit_of(3), after=result)


def test_it_takes_less_room_and_time_than_the_default_on_an_adder():
    circuit = adder(3)
    assert 2 * by_merges(circuit).spacetime < edpc.compile(circuit, effort=0).spacetime


def test_a_reset_after_a_measurement_is_only_a_frame():
    assert by_merges(circuit_of(1, ("H", 0), ("MEASURE_Z", 0, 0), ("RESET_Z", 0))).count(Op.MERGE) == 1


@pytest.mark.parametrize("supply", ["nearest", "pooled", "dedicated"])
@pytest.mark.parametrize("count", [1, 3, 40])
def test_the_ports_suit_the_factories(supply, count):
    machine = edpc.Machine(factories=[edpc.Factories(count=count)], supply=supply)
    result = edpc.run(adder(3), strategy="pauli", effort=0, machine=machine)
    assert result.verified and result.steps < 1.4 * result.estimate_steps + 3 * result.depth
    assert supply != "dedicated" or len(result.schedule.layout.ports) <= count


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (("QQ", "..", "P."), "no region of free patches joins q"),
        (("Q.", "P."), "add more Q"),
        (("Q.Q", "..."), "a port"),
    ],
)
def test_a_layout_with_no_room_is_refused(rows, words):
    with pytest.raises(edpc.InputError, match=words):
        by_merges(circuit_of(2, ("H", 0), ("T", 0), ("T", 1)), layout=edpc.Layout(rows))


@pytest.mark.parametrize("qubits", [1, 2, 5, 9])
def test_quarter_turns_undo_any_clifford_as_stim_has_it(qubits):
    random = np.random.default_rng(qubits)
    simulator = stim.TableauSimulator()
    simulator.set_num_qubits(qubits)
    for name in random.choice(["H", "S", "CX"][: 2 + (qubits > 1)], 60):
        simulator.do(stim.CircuitInstruction(name, random.choice(qubits, len(name), replace=False).tolist()))
    tableau = simulator.current_inverse_tableau()

    def own(string):
        return positive(*(sum(int(bit) << qubit for qubit, bit in enumerate(bits)) for bits in string.to_numpy()))

    def stims(pauli):
        letters = ("IXZY"[(pauli[0] >> qubit & 1) + 2 * (pauli[1] >> qubit & 1)] for qubit in range(qubits))
        return stim.PauliString("+-"[is_negative(pauli)] + "".join(letters))

    images = {qubit: (own(tableau.z_output(qubit)), own(tableau.x_output(qubit))) for qubit in range(qubits)}
    for axis in turns_to_identity(images):
        turn = stim.Circuit(f"SPP {'*'.join(f'{p}{q}' for q, p in enumerate(str(stims(axis))[1:]) if p != '_')}")
        after = {qubit: tuple(turned(each, axis) for each in pair) for qubit, pair in images.items()}
        assert all(stims(images[qubit][0]).after(turn.decomposed()) == stims(after[qubit][0]) for qubit in images)
        images = after
    assert all((z[:2], x[:2]) == ((0, 1 << qubit), (1 << qubit, 0)) for qubit, (z, x) in images.items())


@pytest.mark.parametrize("ccz", [False, True])
def test_compaction_delays_no_merge_of_a_crowded_plan(monkeypatch, ccz):
    delays, compact = [], strategy.compacted

    def watched(queues, packed, sites):
        found = compact(queues, packed, sites)
        delays.append(found.merges[::PARTS, TIME] - packed.merges[::PARTS, TIME])
        return found

    monkeypatch.setattr(strategy, "compacted", watched)
    monkeypatch.setattr(strategy, "LIMITS", (1,))
    circuit = random_circuit(30, 500, 0, ("CNOT", "CNOT", "CCZ", "H", "T", "MEASURE_Z"))
    factories = [edpc.Factories(preset=name, count=6) for name in ("15-to-1", "8-to-ccz")[: 1 + ccz]]
    schedule = edpc.compile(circuit, strategy="pauli", ccz=ccz, effort=0, machine=edpc.Machine(factories=factories))
    assert edpc.verify(schedule, circuit, prover="fast").verified
    assert delays and all(each.max() <= 0 and each.min() < 0 for each in delays)
