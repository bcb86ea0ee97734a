"""Merges with no Y."""

import random

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st

import edpc
from edpc.circuits.paulis import positive
from edpc.compiler.pbc import strategy
from edpc.compiler.pbc.twists import after, has_twist, untwisting
from edpc.hardware.schedule.writer import format_schedule
from tests.compiler.test_pauli import OPTIONS, assert_proved, by_merges
from tests.oracles import assert_implements, small_circuits
from tests.verification.samples import COLLAPSES, UNITARY, random_circuit

ABOUT_Y = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; ry(pi/4) q[0]; cx q[0], q[1]; ry(pi/4) q[1];'


def test_up_to_three_commuting_products_lose_their_ys_by_cliffords_that_have_none():
    dice = random.Random(0)
    for _ in range(200):
        gates = (f"{dice.choice('HS')} {dice.randrange(6)}\nCX {a} {b}" for a, b in pairs(dice))
        tableau = stim.Circuit("\n".join(["I 5", *gates])).to_tableau()
        strings = (tableau.z_output(qubit).to_numpy(bit_packed=True) for qubit in range(dice.randint(1, 3)))
        paulis = [positive(int(x[0]), int(z[0])) for x, z in strings]
        cliffords = untwisting(paulis, []) if has_twist(paulis) else []
        assert not any(map(has_twist, [after(cliffords, paulis), *cliffords]))
        assert len(cliffords) <= 5


def pairs(dice):
    return [dice.sample(range(6), 2) for _ in range(30)]


@settings(max_examples=40)
@given(small_circuits(feedback=True, ccz=True), st.sampled_from(OPTIONS), st.sampled_from([np.inf, 1]))
def test_any_small_circuit_is_carried_out_and_proved_with_no_y(circuit, options, limit):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(strategy, "LIMITS", (limit,))
        schedule = by_merges(circuit, twists=False, **options)
    assert "Y:" not in format_schedule(schedule)
    assert_proved(schedule, circuit)
    assert_implements(schedule, circuit, shots=2)


@pytest.mark.parametrize("options", [{}, {"ccz": True}, {"settle": True}])
def test_wide_circuits_are_proved_with_no_y_and_no_more_t(options):
    circuit = random_circuit(10, 120, seed=1, names=UNITARY + COLLAPSES)
    twisted, schedule = (by_merges(circuit, twists=twists, **options) for twists in (True, False))
    assert "Y:" not in format_schedule(schedule)
    assert schedule.t_count == twisted.t_count
    assert_proved(schedule, circuit)


@pytest.mark.parametrize(("twists", "words"), [(True, "some with a twist"), (False, "none with a twist")])
def test_the_summary_says_whether_there_are_twists(twists, words):
    result = edpc.run(ABOUT_Y, strategy="pauli", effort=0, twists=twists)
    assert result.verified
    assert words in str(result)
    assert ("Y:" in format_schedule(result.schedule)) == twists
