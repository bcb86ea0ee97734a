"""How the frontier does arbitrary angles: what its formula chooses, and what each point says of that."""

from dataclasses import replace

import pytest

import edpc
from edpc.circuits.algorithms import ising
from edpc.compiler.options import Options
from edpc.compiler.passes.synthesis import prepared
from edpc.studies.frontier import question
from edpc.studies.frontier.kinds import kinds_named
from edpc.studies.frontier.rotations import RotationModel

PAULI = Options(strategy="pauli", epsilon=0.005)


def lattice(side, steps):
    return "\n".join(ising(side, steps))


def model_of(text, factory=None):
    circuit, machine = edpc.read_circuit(text, limits=edpc.Limits(unroll_below=0)), edpc.Machine()
    return circuit, RotationModel(circuit, machine, kinds_named(factory, machine), PAULI)


@pytest.fixture(scope="module")
def long():
    return model_of(lattice(4, 10**6))


def test_a_long_simulation_is_batched_and_a_few_rotations_are_not(long):
    best = long[1].promising(PAULI, {}, False)[0]
    assert best.synthesis == "fallback" and best.phasing >= 7
    _, few = model_of("OPENQASM 3.0; qubit[3] q; U(0, 0, 0.3) q[0]; U(0, 0, 0.3) q[1]; U(0, 0, 0.4) q[2];")
    assert not any(way.phasing for way in few.promising(PAULI, {}, False))


@pytest.mark.parametrize(
    "given", [{"synthesis": "single"}, {"phasing": 0}, {"phasing": 5}, {"adder_depth": 1}], ids=str
)
def test_an_option_that_is_given_is_held(long, given):
    ((key, value),) = given.items()
    ways = long[1].promising(replace(PAULI, **given), given, False)
    assert {getattr(way, key) for way in ways} == {value}


def test_no_ancilla_is_asked_of_a_layout_without_room_and_a_limit_on_qubits_adds_a_way_with_none(long):
    (way,) = long[1].promising(replace(PAULI, layout=edpc.Layout.standard(16)), {}, False)
    assert (way.synthesis, way.phasing) == ("mixed", 0)
    assert replace(PAULI, synthesis="mixed") in long[1].promising(PAULI, {}, True)


@pytest.mark.parametrize("batches", [{}, {"phasing": 15}, {"phasing": 12, "adder_depth": 2}], ids=str)
def test_the_formula_is_near_the_t_of_the_synthesis(long, batches):
    circuit, model = long
    way = replace(PAULI, synthesis="fallback", **batches)
    assert model.demand(way).t_states == pytest.approx(prepared(circuit, way).mean_t, rel=0.15)


def test_a_search_keeps_a_long_loop_of_rotations_rolled_unless_told_otherwise():
    assert question._read(lattice(4, 100), edpc.Limits()).loops
    assert not question._read(lattice(4, 10), edpc.Limits()).loops
    assert not question._read(lattice(4, 100), edpc.Limits(unroll_below=10**6)).loops


def test_a_point_names_its_choices_and_they_give_its_gates_again():
    text = 'OPENQASM 3.0; include "stdgates.inc"; qubit[3] q; rz(0.3) q;'
    fixed = {"strategy": "pauli", "effort": 0, "epsilon": 1e-6, "phasing": 3, "synthesis": "fallback"}
    found = edpc.frontier(text, factory="15-to-1-twice", max_physical_qubits=100_000, chip=False, **fixed)
    best = found.cheapest
    assert "fallback, epsilon 1e-06, phasing 3" in str(found)
    said = {key: best.as_dict()[key] for key in ("synthesis", "epsilon", "fallback_ancillas", "phasing", "adder_depth")}
    again = edpc.compile(text, strategy="pauli", effort=0, **said)
    assert again.derivation == best.schedule.derivation and len(again.derivation.batches) == 1
