"""WHEN and COIN, against closed forms."""

import numpy as np
import pytest

import edpc
from edpc.hardware.machine.machine import IDEAL, Machine
from edpc.hardware.schedule.reader import parse_schedule, read_schedule
from edpc.hardware.schedule.writer import format_schedule
from edpc.sim import scaling
from edpc.sim.outcomes.census import moments
from edpc.sim.outcomes.paths import MOST_FOLLOWED
from edpc.sim.simulation import census_of, simulate
from tests.paths import SCHEDULES
from tests.sim.samples import factory, legal, plain, random_schedule
from tests.sim.test_engines import ENGINES


def lines(text):
    return text.split("; ")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("probability", "steps", "used"), [(0, 0, 0), (0.25, 0.75, 0.5), (1, 3, 2)])
def test_the_ideal_machine_charges_a_block_whenever_it_is_taken(probability, steps, used, engine):
    found = simulate(read_schedule(SCHEDULES / "when" / "unbooked_branch.sched"), odds={0: probability}, engine=engine)
    assert (found.steps, *found.states_used) == pytest.approx((steps, used, 0))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("text", "machine", "steps"),
    [
        ("2 WHEN 0=0; 4 H 0,0 1,1; END; 2 H 0,2 1,1", IDEAL, 2 + 7 + 3),
        ("2 WHEN 0=0; 4 H 0,0 1,1; END; 2 H 0,2 1,3", IDEAL, 2 + 7),
        ("2 WHEN 0=1; 4 H 0,0 1,1; END; 2 H 0,2 1,1", IDEAL, 2 + 3),
        ("2 WHEN 0=1; 4 H 0,0 1,1; END; 2 H 0,2 1,1", plain(injection_steps=0, branches="all"), 2 + 7 + 3),
        ("2 WHEN 0=0; 4 H 0,0 1,1; END; 20 H 0,2 1,1", IDEAL, 20 + 3),
        ("0 WHEN 0=0; 0 S 0,2; 4 H 0,0 1,1; END; 0 H 0,2 1,3", IDEAL, 7 + 3),
        ("0 WHEN 0=0; 3 H 0,0 1,1; 0 H 0,2 1,1; END", IDEAL, 6),
        ("0 WHEN 0=0; 0 MOVE 0,0 1,0; 5 MOVE 1,0 0,0; END; 0 WHEN 0=0; 1 H 0,0 1,1; END", IDEAL, 6 + 4),
        ("0 PREP_Z 1,0; 0 MEASURE_Z 1,0; BIT 0 rec[-1]; 0 WHEN 0=1; 9 S 0,0; END", Machine(reaction_steps=5), 5),
        ("COIN 1; BIT 0 rec[-1]; 0 WHEN 0=1; 9 S 0,0; END", Machine(reaction_steps=5, s_steps=1), 10),
        ("0 WHEN 0=0; 0 T 0,0; 1 T 0,0; END; 0 T 0,0", plain(factory(11), supply="pooled"), 3 * 11 + 1),
        ("0 WHEN 0=1; 0 T 0,0; 1 T 0,0; END; 0 T 0,0", plain(factory(11), supply="pooled"), 11 + 1),
    ],
)
def test_only_what_needs_the_patches_of_a_block_waits_for_it(text, machine, steps, engine):
    assert simulate(legal("P.P. ....", "0,0 0,2", *lines(text)), machine, engine=engine).steps == steps


def test_a_block_that_is_not_taken_brings_no_faults():
    def failure(probability):
        schedule = legal("P", "0,0", *lines(f"0 T 0,0; COIN {probability}; BIT 0 rec[-1]; 1 WHEN 0=1; 0 T 0,0; END"))
        return simulate(schedule, plain(factory(error=1e-6), distance=25)).cost.magic_failure

    assert [failure(0), failure(0.1), failure(1)] == pytest.approx([1e-6, 1.1e-6, 2e-6], rel=1e-3)


def test_the_summary_has_the_mean_t_beside_those_that_are_written():
    result = edpc.simulate(read_schedule(SCHEDULES / "when" / "unbooked_branch.sched"), odds={0: 0.25})
    assert (result.t_count, result.mean_t_count, result.mean_t_error) == pytest.approx((2, 0.5, 0))
    assert "a mean of 0.5 T, against 2 T written" in str(result)


def test_a_schedule_too_large_to_follow_keeps_its_probabilities_and_says_that_nothing_is_certain(monkeypatch):
    monkeypatch.setitem(MOST_FOLLOWED, True, 0)
    measured = "0 PREP_Z 0,1; 0 MEASURE_Z 0,1"
    schedule = legal("P.", "0,0", *lines(f"{measured}; {measured}; BIT 0 rec[-1] rec[-2]; 0 WHEN 0=1; 5 T 0,0; END"))
    found = simulate(schedule, odds={0: 0.2}, engine="fast")
    assert found.steps == pytest.approx(1) and "too large to follow" in found.warnings[0]


def test_the_probability_that_a_schedule_states_holds_unless_another_is_given():
    text = format_schedule(read_schedule(SCHEDULES / "when" / "unbooked_branch.sched"))
    schedule = parse_schedule(text.replace("ROW", "ODDS 0 0.01\nROW", 1))
    assert [simulate(schedule, odds=odds).steps for odds in ({}, {0: 0.5})] == pytest.approx([0.03, 1.5])


@pytest.mark.parametrize("shape", range(6))
def test_counting_branches_by_their_probabilities_keeps_the_means(shape):
    census = census_of(random_schedule(shape), odds={0: 0.2}, effort=1e-3).samples[0].census
    surplus, variance = moments(census.expected - census.features, census.shots)
    assert (abs(surplus) <= 4 * np.sqrt(variance / census.shots.sum()) + 1e-9).all()


def test_rare_blocks_side_by_side_in_a_long_loop_cost_the_mean_of_the_longest(monkeypatch):
    """A merge joins the qubits in each iteration, so that one takes a step, and 20 more if any of 8 blocks is taken."""
    monkeypatch.setattr(scaling, "ENOUGH", 5000)
    ports = [f"0,{column}" for column in range(8)]
    blocks = [f"COIN 0.02; BIT 0 rec[-1]; 0 WHEN 0=1; 0 T {port}; 20 T {port}; END" for port in ports]
    merge = f"0 MERGE Z:{' Z:'.join(ports)} VIA {' '.join(ports).replace('0,', '1,')}"
    schedule = legal(
        "PPPPPPPP ........", " ".join(ports), f"REPEAT {10**5} EVERY 1", *lines("; ".join([*blocks, merge])), "DONE"
    )
    found = [simulate(schedule, seed=seed) for seed in range(4)]
    misses = [(each.steps - 1e5 * (1 + 20 * (1 - 0.98**8))) / each.durations.standard_error for each in found]
    assert all(each.is_scaled and each.durations.standard_error < 0.02 * each.steps for each in found)
    assert max(map(abs, misses)) < 4 and found[0].states_used[0] == pytest.approx(1e5 * 8 * 0.02 * 2)
