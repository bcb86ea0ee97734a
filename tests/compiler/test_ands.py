"""Temporary ANDs: the compiler's search and the verifier's check, each against state vectors."""

import random
from dataclasses import replace

import numpy as np
import pytest

import edpc
from edpc.circuits.gates import Kind
from edpc.circuits.loops import without_counted_loops
from edpc.compiler.passes.ands import with_ands
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.preamble import ANDS, AndLine
from edpc.hardware.schedule.reader import parse_schedule
from edpc.hardware.schedule.writer import format_schedule
from edpc.verification.ands import AndError, with_stated_ands
from tests.oracles import REFERENCE, assert_implements, run_circuit

HEADER = 'OPENQASM 3.0; include "stdgates.inc"; qubit[2] x; qubit out; qubit w; bit m;'
PAIR = HEADER + "reset w; ccx x[0], x[1], w; cx w, out; ccx x[0], x[1], w;"
SPELLINGS = {
    "toffoli": "ccx A, B, W;",
    "gidney": "h W; t W; cx A, W; cx B, W; cx W, A; cx W, B; tdg A; tdg B; t W; cx W, A; cx W, B; h W; s W;",
    "relative phase": "h W; t W; cx B, W; tdg W; cx A, W; t W; cx B, W; tdg W; h W;",
    "margolus": "ry(pi/4) W; cx B, W; ry(pi/4) W; cx A, W; ry(-pi/4) W; cx B, W; ry(-pi/4) W;",
    "seven T": "h W; cx B, W; tdg W; cx A, W; t W; cx B, W; tdg W; cx A, W; t B; t W; h W; "
    "cx A, B; t A; tdg B; cx A, B;",
}
OTHERS = (
    *("x A;", "y A;", "h A;", "t A;", "s A;", "sx A;", "rz(0.3) A;", "cx A, B;", "cx A, B;", "cz A, B;", "reset A;"),
    *("ccx A, B, W;", "m = measure A; if (m) x B;", "m = measure A; if (m) { cx B, W; }", "if (m) { cz A, B; }"),
)
QUBITS = ("x[0]", "x[1]", "out", "w")


def on(text, a, b, target):
    return text.replace("A", a).replace("B", b).replace("W", target)


def random_circuit(dice, others=OTHERS):
    """An AND and its inverse, among gates that may or may not spoil them."""

    def some(most):
        return "".join(on(dice.choice(others), *dice.sample(QUBITS, 3)) for _ in range(dice.randint(0, most)))

    def spelled():
        return on(dice.choice([*SPELLINGS.values(), *[SPELLINGS["toffoli"]] * 3]), *dice.sample(QUBITS[:2], 2), "w")

    body = f"{some(1)} {spelled()} {some(2)} {spelled()} {some(1)}"
    body = f"for int i in [0:1] {{ {body} }}" if dice.random() < 0.3 and "measure" not in body else body
    start = f"m = measure out; {some(1)} reset w; {'x w;' * (dice.random() < 0.2)}"
    return edpc.read_circuit(HEADER + start + body, limits=edpc.Limits(unroll_below=0))


def channel(circuit):
    """The density matrix of a random entangled state, for each history of the source's bits."""
    state, found = np.random.default_rng(0).normal(size=(2,) * 6) @ [1, 1j], {}
    for branch in run_circuit(without_counted_loops(circuit), state):
        matrix, history = branch.matrix((0, 1, 2, 3, REFERENCE)), tuple(each for each in branch.history if each[0] < 1)
        found[history] = found.get(history, 0) + matrix @ matrix.conj().T
    return found


def act_alike(first, second):
    one, other = channel(first), channel(second)
    return all(np.allclose(one.get(history, 0), other.get(history, 0)) for history in one | other)


def adder(bits):
    """Gidney's, with each AND and each inverse written as a Toffoli."""
    up = down = ""
    for i in range(bits - 1):
        toffoli, add = f"ccx a[{i}], b[{i}], c[{i}];", f"cx c[{i - 1}], c[{i}];" * (i > 0)
        up += f"cx c[{i - 1}], a[{i}]; cx c[{i - 1}], b[{i}];" * (i > 0) + f"reset c[{i}];" + toffoli + add
        down = add + toffoli + f"cx c[{i - 1}], a[{i}];" * (i > 0) + f"cx a[{i}], b[{i}];" + down
    top = f"cx c[{bits - 2}], b[{bits - 1}]; cx a[{bits - 1}], b[{bits - 1}];"
    return f'OPENQASM 2.0; include "qelib1.inc"; qreg a[{bits}]; qreg b[{bits}]; qreg c[{bits - 1}];' + up + top + down


def test_rewritten_circuits_act_as_before_and_the_verifier_agrees():
    dice, keywords = random.Random(0), []
    for number in range(60):
        source = random_circuit(dice, [gate for gate in OTHERS if "rz" not in gate])
        circuit, lines = with_ands(source, lambda same: same, ccz=number % 3 == 0)
        keywords += [line.keyword for line in lines]
        if lines:
            assert act_alike(source, circuit)
            assert act_alike(source, with_stated_ands(source, lines))
    assert min(map(keywords.count, ANDS)) > 3


def test_the_verifier_accepts_only_claims_that_keep_the_meaning():
    dice, accepted, refused = random.Random(1), 0, 0
    for _ in range(20):
        source = random_circuit(dice)
        hadamards = np.flatnonzero(source.gates.kind == Kind.H).tolist()
        for line in (AndLine(name, first, last) for name in ANDS for first in hadamards for last in hadamards):
            try:
                circuit = with_stated_ands(source, [line] * (0 < line.last - line.first < 13))
            except AndError:
                refused += 1
            else:
                accepted += circuit is not source
                assert circuit is source or act_alike(source, circuit), line
    assert refused > accepted > 15


@pytest.mark.parametrize("strategy", ["spacetime", "pauli"])
def test_a_pair_takes_four_t_and_an_adder_four_for_each_carry(strategy):
    pair, summed = (edpc.run(source, strategy=strategy, effort=0) for source in (PAIR, adder(12)))
    assert (pair.verified, pair.t_count, summed.verified, summed.t_count) == (True, 4, True, 44)
    assert_implements(pair.schedule, edpc.read_circuit(PAIR), shots=8)
    assert edpc.verify(parse_schedule(format_schedule(pair.schedule)), PAIR).verified


@pytest.mark.parametrize("options", [{}, {"strategy": "pauli"}, {"ccz": True}, {"strategy": "pauli", "ccz": True}])
def test_schedules_of_random_circuits_are_proved_and_never_take_more_t(options):
    dice = random.Random(2)
    for _ in range(8):
        source = random_circuit(dice, [gate for gate in OTHERS if "rz" not in gate])
        schedule = edpc.compile(source, effort=0, **options)
        assert edpc.verify(schedule, source).verified
        assert schedule.t_count <= source.t_count
        if not source.loops:
            assert_implements(schedule, source, shots=2)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_an_and_comes_from_a_ccz_state_however_it_is_spelled(spelling):
    result = edpc.run(HEADER + "reset w;" + on(SPELLINGS[spelling], "x[0]", "x[1]", "w"), ccz=True, effort=0)
    assert (result.verified, result.t_count, result.schedule.count(Op.CCZ)) == (True, 0, 1)


def test_an_and_lasts_across_a_rotation_and_a_loop_and_its_ancilla_across_iterations():
    toffoli, limits = "ccx x[0], x[1], w;", edpc.Limits(unroll_below=0)
    loop = "for int i in [1:1000] {{ {} }}".format
    around = edpc.run(f"{HEADER} reset w; {toffoli} {loop('cx w, out; h out;')} {toffoli}", limits=limits, effort=0)
    within = edpc.run(f"{HEADER} reset w; {loop(f'{toffoli} cx w, out; {toffoli} h x[0];')}", limits=limits, effort=0)
    rotated = edpc.run(f"{HEADER} reset w; {toffoli} rz(pi/4 + 1e-6) w; {toffoli}", effort=0)
    assert (around.verified, around.t_count, within.verified, within.t_count) == (True, 4, True, 4000)
    assert rotated.verified
    assert [line.keyword for line in rotated.schedule.derivation.ands] == ["AND", "AND_DAG"]


@pytest.mark.parametrize(("state", "t_count"), [("T", 4), ("CCZ", 0)])
def test_an_and_takes_the_states_that_the_machine_makes(state, t_count):
    source = HEADER + "reset w;" + on(SPELLINGS["gidney"], "x[0]", "x[1]", "w")
    result = edpc.run(source, ccz=True, machine=edpc.Machine(factories=[edpc.Factories(count=1, steps=5, makes=state)]))
    assert (result.verified, result.t_count) == (True, t_count)


@pytest.mark.parametrize("strategy", ["spacetime", "pauli"])
def test_a_32_bit_adder_has_a_chain_of_at_most_70_reactions(strategy):
    schedule = edpc.compile(adder(32), strategy=strategy, effort=int(strategy == "spacetime"))
    slow, slower = (edpc.simulate(schedule, reaction=reaction, engine="fast").steps for reaction in (1000, 2000))
    assert (slower - slow) / 1000 <= 70


def test_a_qubit_that_was_not_reset_is_not_taken_for_zero():
    assert not edpc.compile(PAIR.replace("reset w;", "reset out;"), effort=0).derivation.ands
    assert not edpc.compile(PAIR, optimize=False, effort=0).derivation.ands


def test_a_toffoli_stays_whole_where_it_shares_t_gates_with_another():
    source = HEADER + "reset w; ccx x[0], x[1], w; ccx x[0], x[1], out;"
    assert edpc.compile(source, effort=0).t_count == 8


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (PAIR.replace("reset w;", "reset out;"), "not shown to hold 0 or 1"),
        (PAIR.replace("cx w, out;", "cx out, x[0];"), "not shown to hold the AND"),
        (PAIR.replace("cx w, out;", "h x[1];"), "not shown to hold the AND"),
        (PAIR.replace("ccx x[0], x[1], w;", "h w; t w; h w;", 1), "fewer than three qubits"),
        (HEADER + "reset w;", "not gates of one basic block"),
    ],
)
def test_a_false_claim_is_refuted_at_its_line(other, words):
    result = edpc.verify(edpc.compile(PAIR, effort=0), other)
    assert result.verified is False
    assert words in result.reason


@pytest.mark.parametrize("strategy", ["spacetime", "pauli"])
def test_a_wrong_fix_up_is_refuted(strategy):
    schedule = edpc.compile(PAIR, strategy=strategy, effort=0)
    text = format_schedule(schedule)
    assert "IF 1=1" in text
    assert edpc.verify(parse_schedule(text.replace("IF 1=1", "IF 1=0")), PAIR).verified is False
    only_computed = replace(schedule.derivation, ands=schedule.derivation.ands[:1])
    assert edpc.verify(replace(schedule, derivation=only_computed), PAIR).verified is not False
