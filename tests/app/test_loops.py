"""Loops that are kept, from the circuit to the simulator, against the same written out."""

from dataclasses import replace

import numpy as np
import pytest

import edpc
from edpc.circuits.synthesis.distances import sequence_error
from edpc.compiler.options import Options
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.reader import parse_schedule, read_schedule
from edpc.sim import scaling
from edpc.sim.simulation import simulate
from edpc.studies.comparison import compare_strategies
from tests.oracles import assert_implements, implements
from tests.paths import SCHEDULES
from tests.sim.samples import factory, legal

KEPT = edpc.Limits(unroll_below=0)
HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[3] q;\nbit[2] c;\n'
BODIES = [
    "h q[0]; for int i in [1:{n}] {{ cx q[0], q[1]; t q[1]; h q[1]; swap q[1], q[2]; }} s q[2];",
    "for int i in [1:{n}] {{ t q[0]; for int j in [1:{n}] {{ h q[0]; ccx q[0], q[1], q[2]; }} cx q[2], q[0]; }}",
    "for int i in [1:{n}] {{ h q[0]; c[0] = measure q[0]; if (c[0]) t q[1]; cx q[1], q[2]; }} c = measure q[1:2];",
]
UNTIL_SUCCESS = (
    HEAD + "c[0] = 1;\nwhile (c[0]) { reset q[1]; h q[1]; t q[1]; cx q[1], q[0]; h q[1]; c[0] = measure q[1]; }"
)


def looped(body, rounds):
    return edpc.read_circuit(HEAD + body.format(n=rounds), limits=KEPT)


def straight(schedule):
    return replace(schedule, statements=schedule.unrolled().statements, source=None)


@pytest.mark.parametrize("strategy", ["spacetime", "pauli", "edpc"])
@pytest.mark.parametrize("body", BODIES)
def test_a_kept_loop_does_what_the_loop_written_out_does(body, strategy, tmp_path):
    result = edpc.run(looped(body, 3), strategy=strategy, effort=0, factories=2)
    assert result.schedule.has_loops and result.verified and "in every iteration" in result.reason
    whole = edpc.read_circuit(HEAD + body.format(n=3))
    assert_implements(straight(result.schedule), whole)
    assert result.steps == edpc.simulate(straight(result.schedule), factories=2).steps
    edpc.write_schedule(result.schedule, tmp_path / "loop.sched")
    assert edpc.verify(tmp_path / "loop.sched", whole).verified


@pytest.mark.parametrize("strategy", ["spacetime", "pauli"])
def test_the_counts_of_a_trillion_rounds_are_exact(strategy, monkeypatch):
    monkeypatch.setattr(scaling, "ENOUGH", 2000)
    result = edpc.run(looped(BODIES[0], 10**12), strategy=strategy, effort=0, factories=1)
    assert (result.verified, result.t_count, result.scaled) == (True, 10**12, True)
    assert result.steps == pytest.approx(result.estimate_steps, rel=0.01) and "years" in str(result)


@pytest.mark.parametrize("rounds", [16, 17])
def test_four_rounds_in_one_are_proved_and_leave_the_qubits_in_place(rounds):
    """With two phases of different partners, a circuit with no loop would have its qubits moved."""
    pairs = [(a, (a + step) % 9) for step in (1, 4) for _ in range(6) for a in range(9)]
    body = "".join(f"cx q[{a}], q[{b}]; t q[{b}]; h q[{a}];" for a, b in pairs)
    text = HEAD.replace("[3]", "[9]") + f"for int i in [1:{rounds}] {{ {body} }}"
    result = edpc.run(text, limits=KEPT, prover="fast", engine="fast")
    assert "in every iteration" in result.reason and result.schedule.inputs == result.schedule.outputs
    assert [statement.rounds for statement in result.schedule if statement.op == Op.REPEAT] == [4]
    assert (
        edpc.verify(result, text.replace(f"1:{rounds}", f"1:{33 - rounds}"), limits=KEPT, prover="fast").verified
        is not True
    )


def mutants(schedule):
    body = schedule.statements
    swaps = {Op.T: Op.T_DAG, Op.TX: Op.TX_DAG, Op.FRAME_X: Op.FRAME_Z, Op.FRAME_Z: Op.FRAME_X}
    for index, op in enumerate(body.op.tolist()):
        if op in swaps:
            yield replace(
                schedule,
                statements=body._replace(op=np.where(np.arange(len(schedule)) == index, np.uint8(swaps[op]), body.op)),
            )
        if op == Op.REPEAT:
            args, periods = body.args.copy(), body.time.copy()
            args[body.arg_start[index] + 1] += 1
            periods[index] //= 2
            yield from (
                replace(schedule, statements=body._replace(**change)) for change in ({"args": args}, {"time": periods})
            )


@pytest.mark.parametrize("strategy", ["spacetime", "pauli"])
def test_the_verdict_is_that_on_the_text_written_out(strategy):
    circuit, whole = looped(BODIES[0], 3), edpc.read_circuit(HEAD + BODIES[0].format(n=3))
    verdicts = []
    for mutant in mutants(edpc.compile(circuit, strategy=strategy, effort=0)):
        verdicts.append(edpc.verify(mutant, circuit).verified)
        assert verdicts[-1] == edpc.verify(straight(mutant), whole).verified
    assert verdicts.count(False) > 5


def test_faults_that_show_only_across_rounds():
    """The qubits change places in each round, which an even number of rounds undoes."""
    rows = "SCHEDULE 1\nROW Q.\nROW .Q\nINPUT 0 0,0\nINPUT 1 1,1\nREPEAT {n} EVERY 2\n"
    moves = "0 MOVE 0,0 0,1\n0 MOVE 1,1 1,0\n1 MOVE 0,1 1,1\n1 MOVE 1,0 0,0\nDONE\nOUTPUT 0 0,0\nOUTPUT 1 1,1\n"
    for rounds, is_right in ((2, True), (3, False)):
        circuit = edpc.read_circuit(f"OPENQASM 3.0;\nqubit[2] q;\nfor int i in [1:{rounds}] {{ }}", limits=KEPT)
        assert edpc.verify(parse_schedule(rows.format(n=rounds) + moves), circuit).verified is is_right


def test_the_shared_example_is_verified_and_simulated():
    path = SCHEDULES / "loops" / "three_rounds.sched"
    assert edpc.verify(path, path.with_suffix(".qasm")).verified
    assert edpc.simulate(path).steps == read_schedule(path).depth


@pytest.mark.parametrize(
    "machine",
    [
        edpc.Machine(factories=[factory(7, discard=0.3)]),
        edpc.Machine(reaction_steps=9),
        edpc.Machine(factories=[factory(0.5)], s_steps=2),
        edpc.Machine(factories=[factory(7, buffer=3000)], buffers_start="full"),
    ],
    ids=["supply", "reaction", "neither", "a stock that drains"],
)
def test_scaled_figures_are_within_a_hundredth_of_those_of_every_round(machine, monkeypatch):
    inner = ["REPEAT 400 EVERY 2", "0 T 0,0", "1 TX 0,0", "DONE"]
    schedule = legal("P", "0,0", "REPEAT 100 EVERY 801", *inner, "800 T 0,0", "DONE")
    whole = simulate(schedule, machine, runs=2)
    monkeypatch.setattr(scaling, "MOST_WHOLE", 0)
    monkeypatch.setattr(scaling, "ENOUGH", 2000)
    scaled = simulate(schedule, machine)
    assert scaled.is_scaled and not whole.is_scaled and scaled.durations.standard_error is not None
    assert scaled.steps == pytest.approx(whole.steps, rel=0.01)
    assert sum(scaled.critical_path) == pytest.approx(scaled.steps)
    assert [each.used for each in scaled.factories] == pytest.approx([each.used for each in whole.factories])


@pytest.mark.parametrize("strategy", ["spacetime", "pauli"])
def test_a_loop_on_a_bit_has_as_many_rounds_as_its_odds_give(strategy):
    result = edpc.run(UNTIL_SUCCESS, strategy=strategy, effort=0, factories=1, runs=300, odds={0: 0.75}, engine="fast")
    assert result.verified and result.schedule.count(Op.T) + result.schedule.count(Op.TX) == 1
    assert result.factories[0]["used"] == pytest.approx(4, rel=0.15)
    assert "bit 0 is 1 with probability 0.75" in str(result)
    model, fast = (edpc.simulate(result, reaction=3, runs=5, engine=name).simulation for name in ("simpy", "fast"))
    assert (model.durations, model.critical_path) == (fast.durations, fast.critical_path)


def test_a_loop_that_cannot_end_is_cut_off(monkeypatch):
    monkeypatch.setattr("edpc.sim.outcomes.paths.MOST_WALKED", 5000)
    with pytest.raises(edpc.InputError, match=r"had not ended after \d+ iterations"):
        edpc.run(UNTIL_SUCCESS, effort=0, odds={0: 1})


@pytest.mark.parametrize(
    ("odds", "words"), [({7: 0.5}, "sets no such bit"), ({0: 2}, "probability for bit 0"), (0.5, "odds is")]
)
def test_odds_that_make_no_sense_are_refused(odds, words):
    with pytest.raises(edpc.InputError, match=words):
        edpc.run(UNTIL_SUCCESS, effort=0, odds=odds)


@pytest.mark.parametrize("strategy", ["spacetime", "pauli"])
def test_an_altered_loop_on_a_bit_is_verified_only_if_a_round_is_right(strategy):
    body = "cx q[0], q[1]; t q[1]; h q[1]; t q[0]; h q[0]; c[0] = measure q[2];"
    text, one_round = HEAD + f"c[0] = 1; while (c[0]) {{ {body} }}", edpc.read_circuit(HEAD + f"c[0] = 1; {body}")
    schedule = edpc.compile(text, strategy=strategy, effort=0)
    for mutant in (schedule, *mutants(schedule)):
        assert bool(edpc.verify(mutant, text)) == implements(straight(mutant), one_round, shots=None)
    for change in (("WHILE 0=1", "WHILE 0=0"), ("WHILE", "UNTIL"), ("BIT 0", "BIT 1")):
        assert not edpc.verify(parse_schedule(edpc.format_schedule(schedule).replace(*change)), text)


@pytest.mark.parametrize("text", [HEAD + BODIES[0].format(n=10**9), UNTIL_SUCCESS, HEAD + "t q[0]; c[0] = 1;"])
def test_compare_takes_loops_and_assignments(text):
    found = compare_strategies(edpc.read_circuit(text), ["spacetime", "pauli"], Options(effort=0))
    assert [entry.verified for entry in found.entries.values()] == [True, True]


ROTATING = HEAD + "rz(0.7) q[2]; while (c != 3) { rz(0.3) q[0]; h q[0]; reset q[1:2]; h q[1:2]; c = measure q[1:2]; }"


def test_the_error_of_a_rotation_counts_in_every_iteration_and_the_sum_keeps_to_epsilon(tmp_path):
    """The loop ends once in a hundred iterations."""
    result = edpc.run(ROTATING, effort=0, epsilon=0.01, odds={"c": 0.1})
    outside, inside = (sequence_error(angle, result.schedule.synthesis[angle]) for angle in (0.7, 0.3))
    assert result.verified and result.cost["synthesis_failure"] == result.synthesis_error <= 0.01
    assert result.synthesis_error == pytest.approx(outside + 100 * inside, rel=0.05)
    edpc.write_schedule(result.schedule, path := tmp_path / "loop.sched")
    assert edpc.simulate(path, odds={0: 0.1, 1: 0.1}).cost == result.cost
    assert edpc.verify(path, ROTATING).synthesis_error == pytest.approx(outside + 4 * inside, rel=0.05)
    unstated = replace(result.schedule, derivation=replace(result.schedule.derivation, loop_errors=()))
    assert edpc.simulate(unstated).cost["synthesis_failure"] == pytest.approx(4 * (outside + inside), rel=0.05)


def test_a_frontier_is_of_mean_times_and_takes_odds():
    text = HEAD + "c[0] = measure q[0]; while (c[0] && !c[1]) { t q[1]; h q[1]; h q[2]; t q[2]; c[1] = measure q[2]; }"
    found = edpc.frontier(text, factory="15-to-1", strategy="spacetime", effort=0, odds={"c[0]": 0.1, "c[1]": 0.05})
    point = found.cheapest
    assert sum(each["used"] for each in point.result.factories) == pytest.approx(2 * 0.1 * 20, rel=0.1)
    assert 0 < point.as_dict()["seconds_error"] < 0.05 * point.seconds and "±" in str(found)
