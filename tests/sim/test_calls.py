"""Calls, against the same schedules unrolled and against closed forms."""

from functools import cache

import numpy as np
import pytest

import edpc
from edpc.hardware.machine.machine import IDEAL, Machine
from edpc.hardware.schedule.writer import format_schedule
from edpc.sim import scaling
from edpc.sim.simulation import simulate
from tests.sim.samples import factory, legal, plain, random_machine, random_schedule
from tests.sim.test_engines import ENGINES, assert_engines_agree


@pytest.fixture
def timed_apart(monkeypatch):
    """Every definition of more than a few statements."""
    monkeypatch.setattr(scaling, "MOST_WHOLE", 20)
    monkeypatch.setattr(scaling, "ENOUGH", 20)


def with_calls(text, rows="P.P ...", qubits="0,0 0,2"):
    return legal(rows, qubits, *text.split("; "))


def tree_of_calls(levels, leaf=("0 T 0,0", "1 H 0,0 1,1", "4 T 0,0"), steps=5, grid=("P. ..", "0,0")):
    """Each level calls the one below three times."""
    lines = ["DEFINE level0", *leaf, "DONE"]
    for level in range(levels):
        lines += [f"DEFINE level{level + 1}", *(f"{n * steps * 3**level} CALL level{level}" for n in range(3)), "DONE"]
    return legal(*grid, *lines, f"0 CALL level{levels}")


@cache
def random_calls(shape):
    leaf = random_schedule(shape)
    lines = [line for line in format_schedule(leaf).splitlines() if line[:3] not in ("SCH", "ASS", "ROW", "INP", "OUT")]
    return tree_of_calls(2, lines, leaf.tree.steps, ("PPPPP Q.Q.Q .....", "1,0 1,2 1,4"))


def unrolled(schedule):
    return schedule.with_copies(schedule.unrolled())


@pytest.mark.parametrize("seed", range(4))
def test_a_small_program_takes_exactly_as_long_as_when_it_is_unrolled(seed, no_further_runs):
    rolled, flat = (
        simulate(each, random_machine(seed), engine="fast") for each in (random_calls(0), unrolled(random_calls(0)))
    )
    assert (rolled.durations, rolled.cost, rolled.is_scaled) == (flat.durations, flat.cost, False)


@pytest.mark.parametrize("seed", range(3))
def test_the_engines_agree_on_calls_that_are_timed_apart(seed, no_further_runs, timed_apart):
    assert_engines_agree(random_calls(seed), random_machine(seed), seed)


@pytest.mark.parametrize("machine", [Machine(reaction_steps=2), plain(factory(20, discard=0.3, count=3, buffer=2))])
def test_calls_that_are_timed_apart_take_about_as_long_as_unrolled(machine, monkeypatch):
    schedule = tree_of_calls(9)
    flat = simulate(unrolled(schedule), machine, runs=4)
    monkeypatch.setattr(scaling, "MOST_WHOLE", 5000)
    monkeypatch.setattr(scaling, "ENOUGH", 5000)
    rolled = simulate(schedule, machine, engine="fast")
    assert rolled.timed_apart and rolled.is_scaled and 0 < rolled.durations.standard_error < 0.01 * rolled.steps
    for figure in (
        lambda run: run.steps,
        lambda run: run.cost.faults,
        lambda run: [*run.spacetime, *run.critical_path],
    ):
        assert figure(rolled) == pytest.approx(figure(flat), rel=0.03)


def test_billions_of_calls_have_the_written_time_on_the_ideal_machine_and_a_profile(monkeypatch):
    monkeypatch.setattr(scaling, "ENOUGH", 2000)
    monkeypatch.setattr(scaling, "MOST_WHOLE", 5000)
    found = simulate(schedule := tree_of_calls(20), IDEAL, engine="fast")
    assert (found.steps, found.stall_steps, found.states_used) == (schedule.depth, 0, (2 * 3**20, 0))
    assert [(row.name, row.calls) for row in found.profile] == [(f"level{20 - n}", 3**n) for n in range(21)]
    for row in found.profile:
        own = found.steps * (row.name == "level0")
        assert row[2:] == pytest.approx((found.steps, own, 2 * 3**20, 0, 4 * found.steps))


def test_the_profile_shares_a_callee_among_its_callers_and_joins_the_copies_of_a_subroutine():
    leaves = "DEFINE t; 0 T 0,0; DONE; DEFINE t@2; 0 T 0,2; DONE; DEFINE h; 0 H 0,0 1,1; DONE"
    text = (
        f"{leaves}; DEFINE both; 0 CALL t; 1 CALL h; 4 H 0,2 1,1; DONE; 0 CALL both; 7 CALL t@2; 8 CALL t; 9 H 0,0 1,1"
    )
    result = edpc.simulate(with_calls(text))
    assert [tuple(row.values()) for row in result.profile] == [
        ("both", 1, 7, 3, 1, 0, 42),
        ("h", 1, 3, 3, 0, 0, 18),
        ("t", 3, 3, 3, 3, 0, 18),
    ]


SLOW = "DEFINE slow; " + "; ".join(f"{step} T 0,0" for step in range(30)) + "; DONE"


@pytest.mark.parametrize("engine", ENGINES)
def test_nothing_runs_across_a_call_that_is_timed_apart(engine, timed_apart):
    calls = "; ".join(f"{31 * n} T 0,{2 * (n % 2)}; {31 * n + 1} CALL slow" for n in range(4))
    found = simulate(with_calls(f"{SLOW}; {calls}"), plain(injection_steps=5), engine=engine)
    assert found.steps == pytest.approx(4 * 31 * 5, abs=4) and found.trace.part.definition.name == "slow"


def test_a_call_that_is_timed_apart_leaves_nothing_certain(timed_apart):
    flip = SLOW.replace("DONE", "FRAME_X 0,2; DONE")
    calls = "; ".join(f"{30 * n} CALL slow" for n in range(5))
    test = "150 MEASURE_Z 0,2; 150 PREP_Z 0,2; BIT 0 rec[-1]; IF 0=1; 150 T 0,2; END"
    schedule = with_calls(f"{flip}; 0 MEASURE_Z 0,2; 0 PREP_Z 0,2; {calls}; {test}")
    assert simulate(schedule, engine="fast").states_used[0] == 150.5


def test_a_call_in_a_loop_on_bits_counts_for_each_iteration_and_its_bit_is_drawn_anew(timed_apart):
    attempt = SLOW.replace("DONE", "0 PREP_X 1,0; 0 MEASURE_Z 1,0; BIT 0 rec[-1]; DONE")
    calls = "; ".join(f"{30 * n} CALL slow" for n in range(4))
    schedule = with_calls(f"{attempt}; COIN 1; BIT 0 rec[-1]; WHILE 0=1 EVERY 120; {calls}; DONE")
    found = simulate(schedule, plain(injection_steps=2), odds={0: 0.75}, engine="fast")
    assert abs(found.steps - 4 * 240) < 4 * found.durations.standard_error < 0.05 * found.steps
    assert found.profile[0].calls == pytest.approx(16, rel=0.03) and "drawn anew" in found.warnings[0]
    assert found.durations.percentile(95) == pytest.approx(240 * np.ceil(np.log(0.05) / np.log(0.75)), rel=0.1)
