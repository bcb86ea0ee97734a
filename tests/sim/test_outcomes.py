"""Outcomes against Stim, and the means over them against closed forms."""

import numpy as np
import pytest
import stim

import edpc
from edpc.hardware.schedule.reader import parse_schedule
from edpc.sim import scaling
from edpc.sim.draws import THEN
from edpc.sim.outcomes.paths import Walker
from edpc.sim.simulation import census_of, simulate
from tests.sim.samples import factory, legal, plain

GATES = ["H", "S", "S_DAG", "SQRT_X", "SQRT_X_DAG", "X", "Z", "CX", "CX", "CZ", "M", "MX", "M", "R"]


def with_tests(schedule, bits):
    """With an empty IF for each bit at the end, so that a path shows their values."""
    lines = edpc.format_schedule(schedule).splitlines()
    end = next((at for at, line in enumerate(lines) if line.startswith(("OWED", "OUTPUT"))), len(lines))
    return parse_schedule("\n".join([*lines[:end], *(f"IF {bit}=1\nEND" for bit in range(bits)), *lines[end:]]))


def affine_span(rows):
    found = {tuple(rows[0])}
    for row in rows:
        if tuple(row) not in found:
            found |= {tuple(np.array(each) ^ row ^ rows[0]) for each in found}
    return found


@pytest.mark.parametrize("strategy", ["spacetime", "pauli"])
@pytest.mark.parametrize("seed", range(12))
def test_the_outcomes_of_a_clifford_circuit_are_those_that_stim_can_give(seed, strategy):
    """One input is unknown, which Stim models by a random flip."""
    random, circuit = np.random.default_rng(seed), stim.Circuit("R 0 1 2")
    while circuit.num_measurements < 7:
        gate = random.choice(GATES)
        circuit.append(gate, random.permutation(4)[: 1 + gate.startswith("C")].tolist())
    walker = Walker(with_tests(edpc.compile(circuit, strategy=strategy, effort=0), 7), seed, {}, False)
    ours = np.array([walker.path(shot, {}).taken[-7:] == THEN for shot in range(32)])
    stims = (stim.Circuit("X_ERROR(0.5) 3") + circuit).compile_sampler(seed=seed).sample(64)
    assert affine_span(ours) == affine_span(stims)


def share_of_shots(body, odds=None):
    """In which `f` is 1, so that a last T is done."""
    head = 'OPENQASM 3.0; include "stdgates.inc"; qubit[3] q; qubit last; bit a; bit b; bit f;'
    result = edpc.run(f"{head} {body} if (f) t last;", effort=0, optimize=False, factories=1, odds=odds, engine="fast")
    return result.factories[0]["used"] - body.count(" t q")


@pytest.mark.parametrize(
    ("body", "share"),
    [
        ("f = measure q[0];", 0.5),
        ("reset q; x q[0]; cx q[0], q[1]; f = measure q[1];", 1),
        ("a = measure q[0]; b = measure q[0]; f = a ^ b;", 0),
        ("reset q; h q[0]; cx q[0], q[1]; a = measure q[0]; b = measure q[1]; f = a ^ b;", 0),
        ("reset q; t q[0]; f = measure q[0];", 0),
        ("reset q; h q[0]; t q[0]; h q[0]; f = measure q[0];", 0.5),
        ("reset q[1]; a = measure q[0]; if (a) h q[1]; cx q[2], q[0]; if (a) h q[1]; f = measure q[1];", 0),
        ("reset q[1]; a = measure q[0]; if (a) h q[1]; f = measure q[1];", 0.25),
        ("a = measure q[0]; b = measure q[1]; if (a || b) f = 1;", 0.75),
        ("a = 1; while (a) { h q[0]; a = measure q[0]; } f = measure q[0];", 0),
    ],
)
def test_only_what_the_stabilizer_state_leaves_open_is_drawn(body, share):
    assert share_of_shots(body) == pytest.approx(share, abs=0.04 if 0 < share < 1 else 1e-9)


def test_a_given_probability_is_followed_by_what_is_correlated_and_never_overrules_what_is_certain(caplog):
    twice = "a = measure q[0]; cx q[0], q[1]; f = measure q[0];"
    assert share_of_shots(twice, {"a": 0.9}) == pytest.approx(0.9, abs=0.02) and "never used" not in caplog.text
    assert share_of_shots(twice, {"f": 0.9}) == pytest.approx(0.5, abs=0.04) and "never used" in caplog.text


def retries(count=1):
    """Each try is a T and a coin, in 3 steps."""
    begin = ["0 PREP_Z 0,1", "FRAME_X 0,1", "0 MEASURE_Z 0,1", "BIT 0 rec[-1]", "WHILE 0=1 EVERY 3"]
    one = [*begin, "0 T 0,0", "3 PREP_X 0,1", "3 MEASURE_Z 0,1", "BIT 0 rec[-1]", "DONE"]
    return legal("P.", "0,0", *(one if count == 1 else [f"REPEAT {count} EVERY 3", *one, "DONE"]))


@pytest.mark.parametrize("again", [0.5, 0.99])
def test_tries_are_geometric_and_no_stalls(again):
    found = simulate(retries(), odds={0: again})
    assert abs(found.steps - 3 / (1 - again)) < 4 * found.durations.standard_error < 0.1 * found.steps
    assert (found.stall_steps, found.iteration_steps) == (0, pytest.approx(found.steps - 3))
    assert found.durations.percentile(95) == pytest.approx(3 * np.ceil(np.log(0.05) / np.log(again)), rel=0.1)


def test_the_standard_error_is_the_scatter_between_seeds():
    machine = plain(factory(3, discard=0.1))
    found = [simulate(retries(), machine, seed=seed, engine="fast").durations for seed in range(8)]
    scatter = np.std([each.mean for each in found], ddof=1)
    assert 0.5 < scatter / np.mean([each.standard_error for each in found]) < 2


def test_a_million_retries_have_the_mean_and_the_spread_of_their_sum():
    """A try's count has the mean 2 and the variance 2."""
    found = simulate(retries(10**6))
    assert (found.engine, found.is_scaled) == ("fast", True)
    assert abs(found.steps - 6e6) < 4 * found.durations.standard_error < 0.01 * found.steps
    width = found.durations.percentile(95) - found.durations.percentile(5)
    assert width == pytest.approx(2 * 1.645 * 3 * 2e6**0.5, rel=0.3)


def test_an_outcome_that_decides_all_iterations_keeps_its_whole_spread(monkeypatch):
    monkeypatch.setattr(scaling, "ENOUGH", 200)
    coin = ["0 PREP_X 0,1", "0 MEASURE_Z 0,1", "BIT 0 rec[-1]"]
    schedule = legal("P.", "0,0", *coin, f"REPEAT {10**9} EVERY 1", "IF 0=1", "0 T 0,0", "END", "DONE")
    durations = simulate(schedule, plain(factory(11))).durations
    assert [durations.percentile(5), durations.percentile(95)] == pytest.approx([1e9, 11e9], rel=0.01)
    assert durations.mean == pytest.approx(6e9, rel=0.03)


def test_a_rare_branch_is_timed_though_the_first_runs_miss_it():
    coin = ["0 PREP_X 0,1", "0 MEASURE_Z 0,1", "BIT 0 rec[-1]"]
    schedule = legal("P.", "0,0", *coin, "IF 0=1", "0 T 0,0", "END")
    found = simulate(schedule, plain(factory(9999)), odds={0: 0.001}, engine="fast")
    assert found.steps == pytest.approx(10)


def test_a_shortened_loop_leaves_the_state_of_the_whole_one(monkeypatch):
    monkeypatch.setattr(scaling, "ENOUGH", 100)
    for count in (10**9, 10**9 + 1):
        flips = ["0 PREP_Z 0,1", f"REPEAT {count} EVERY 0", "FRAME_X 0,1", "DONE", "0 MEASURE_Z 0,1", "BIT 0 rec[-1]"]
        assert census_of(legal("P.", "0,0", *flips, "IF 0=1", "0 T 0,0", "END")).states_used()[0] == count % 2
