"""The rules of the model, each on a schedule small enough to time by hand."""

import numpy as np
import pytest

from edpc.hardware.machine.machine import Machine
from edpc.hardware.schedule.operations import OPERATIONS
from edpc.sim.simulation import ENGINES, simulate, time_runs
from edpc.support.errors import InputError
from tests.sim.samples import chain, example, factory, legal, plain, random_machine, random_schedule


@pytest.fixture(params=ENGINES)
def log(request):
    """Each operation's name, real start and real end."""

    def log(schedule, machine, **options):
        trace = simulate(schedule, machine, engine=request.param, **options).trace
        rows = zip(schedule, trace.start, trace.end, strict=True)
        return [(statement.op.name, start, end) for statement, start, end in rows if statement.op in OPERATIONS]

    return log


def test_a_remote_t_waits_for_its_state_and_then_for_the_decoder(log):
    assert log(example("remote_t"), plain(factory(11), reaction_steps=2, delivery_steps=0.5)) == [
        ("PREP_X", 0, 0),
        ("MZZ", 0, 1),
        ("MOVE", 1, 2),
        ("T", 11.5, 14.5),
        ("MEASURE_X", 14.5, 14.5),
    ]


def test_a_stall_holds_up_just_what_depends_on_it(log):
    schedule = legal("P. Q.", "0,0 1,0", "0 T 0,0", "0 MOVE 0,0 0,1", "3 MOVE 1,0 1,1", outputs="0,1 1,1")
    assert log(schedule, plain(factory(11))) == [("T", 11, 12), ("MOVE", 12, 13), ("MOVE", 3, 4)]


def test_lifetimes_take_a_patch_in_the_order_of_their_times_and_not_of_the_file(log):
    schedule = legal("P", "", "5 PREP_Z 0,0", "6 MEASURE_Z 0,0", "0 PREP_X 0,0", "0 T 0,0", "0 MEASURE_X 0,0")
    assert log(schedule, plain(factory(11)))[:2] == [("PREP_Z", 12, 12), ("MEASURE_Z", 12, 12)]


def test_lifetimes_may_be_listed_in_any_order_at_all():
    times = np.random.default_rng(0).permutation(2000)
    schedule = legal("P", "", *(f"{time} {op} 0,0" for time in times for op in ("PREP_X", "T", "MEASURE_X")))
    assert np.array_equal(simulate(schedule, plain(factory(3))).trace.start[1::3], 3 * (times + 1))


@pytest.mark.parametrize(
    ("frame", "between", "rotation", "waits"),
    [
        ("X", [], "T", True),
        ("Z", [], "T", False),
        ("Z", [], "TX", True),
        ("X", [], "TX_DAG", False),
        ("Z", ["0 H 0,0 1,1"], "T", True),
        ("X", ["0 H 0,0 1,1"], "T", False),
        ("X", ["0 S 0,0"], "TX", True),
        ("Z", ["0 SX 0,0"], "T", True),
        ("Z", ["0 S 0,0"], "T", False),
    ],
)
def test_a_t_holds_its_port_until_the_frame_that_it_needs_is_known(frame, between, rotation, waits, log):
    """The frame hangs on a measurement that a CCZ's slow factory delays until step 50 + 1 + 2."""
    late = ["0 CCZ 0,2 0,3 0,4", "0 MEASURE_Z 0,4", f"FRAME_{frame} 0,0 rec[-1]"]
    schedule = legal("P.PPP .....", "0,0 0,2 0,3 0,4", *late, *between, f"4 {rotation} 0,0", outputs="0,0 0,2 0,3")
    machine = plain(factory(1), factory(50, makes="CCZ"), reaction_steps=2)
    assert log(schedule, machine)[-1] == (rotation, 4, 55 if waits else 7)


def test_rotations_on_a_port_stay_a_step_apart_when_they_take_no_time(log):
    assert [start for _, start, _ in log(chain(3), plain(factory(9, states=3), injection_steps=0))] == [9, 10, 11]


def test_a_queue_is_served_by_the_time_of_asking_and_then_by_the_written_time(log):
    schedule = legal("PPP", "0,0 0,1 0,2", "0 S 0,0", "2 T 0,2", "1 T 0,0", "0 S 0,1", "1 TX 0,1", "2 T 0,1")
    rotations = log(schedule, Machine(factories=[factory(10)], s_steps=2))
    assert [start for name, start, _ in rotations if name != "S"] == [30, 10, 20, 40]


def test_a_pool_lends_an_idle_factory_to_a_busy_port():
    schedule = legal("P.P", "0,0", *(f"{step} T 0,0" for step in range(10)))
    nearest, pooled = (simulate(schedule, plain(factory(10, count=2), supply=way)) for way in ("nearest", "pooled"))
    assert (nearest.steps, sorted(one.used for one in nearest.factories)) == (101, [0, 10])
    assert (pooled.steps, [one.used for one in pooled.factories]) == (52, [5, 5])
    assert "wrong times or ports" in nearest.limit and "more would help" in pooled.limit


def test_a_ccz_takes_one_state_from_the_pool_of_its_middle_port(log):
    groups = factory(5, makes="CCZ", ports=[(0, 0), (0, 4)]), factory(20, makes="CCZ", ports=[(0, 2)])
    assert ("CCZ", 20, 22) in log(example("remote_ccz"), plain(*groups, reaction_steps=1))


def test_a_branch_waits_for_its_bit_and_a_skipped_t_takes_no_state(log):
    machine, schedule = plain(factory(11), reaction_steps=3), example("conditional_t")
    logs = {tuple(log(schedule, machine, seed=seed)[1:5]) for seed in range(8)}
    way_there = ("PREP_X", 3, 3), ("MZZ", 3, 4), ("MOVE", 4, 5)
    assert logs == {(*way_there, ("T", 11, 15)), (*way_there, ("T", 5, 5))}
    assert simulate(schedule, machine, runs=400).factories[0].used == pytest.approx(0.5, abs=0.08)
    assert simulate(schedule, plain(factory(11), branches="all"), runs=20).factories[0].used == 1


def test_branches_agree_with_their_bits():
    schedule = legal(
        "PQ",
        "0,0 0,1",
        *("0 MEASURE_Z 0,1", "BIT 0 rec[-1]", "BIT 2000000 rec[-1]"),
        *("IF 0=1", "0 T 0,0", "0 PREP_X 0,1", "0 MEASURE_Z 0,1", "ELSE", "1 T 0,0", "END", "BIT 1 rec[-1]"),
        *("IF 2000000=1", "2 T 0,0", "END", "IF 0=0 1=1", "3 T 0,0", "END", "IF 7=0", "4 T 0,0", "END"),
        outputs="0,0",
    )
    done = (simulate(schedule, seed=seed).trace.uses.statement for seed in range(12))
    assert {tuple(schedule.statements.time[rotations]) for rotations in done} == {(0, 2, 4), (1, 4)}


@pytest.mark.parametrize(
    ("name", "machine", "message"),
    [
        ("remote_t", plain(factory(count=0)), "needs T states, but the machine has no factory"),
        ("remote_t", plain(factory(makes="CCZ")), "needs T states"),
        ("remote_ccz", plain(factory()), "needs CCZ states.*8-to-ccz"),
        ("remote_ccz", plain(factory(makes="CCZ", ports=[(0, 0)])), "port 0,2, which no factory feeds"),
    ],
)
def test_a_rotation_that_no_factory_feeds_is_refused_at_once(name, machine, message):
    with pytest.raises(InputError, match=message):
        simulate(example(name), machine)


def test_a_clifford_schedule_needs_no_factory_and_no_port():
    assert simulate(legal("QP", "0,0", "0 MOVE 0,0 0,1", outputs="0,1"), plain(factory(count=0))).steps == 1
    result = simulate(example("long_cnot"), plain(factory(count=2)))
    assert (result.steps, result.factories, result.spacetime.factories, result.cost.factory_qubits) == (2, (), 0, 0)
    assert "no ports" in result.warnings[0]


@pytest.mark.parametrize("option", [{"runs": 0}, {"runs": 1.5}, {"seed": -1}, {"seed": "a"}, {"engine": "quick"}])
def test_an_impossible_option_is_refused_by_name(option):
    with pytest.raises(InputError, match=next(iter(option))):
        simulate(chain(1), **option)


def test_runs_repeat_exactly_and_more_runs_begin_with_the_same():
    machine = Machine(factories=[factory(discard=0.5)])
    three, five, other = (time_runs(chain(30), machine, runs=n, seed=seed).each for n, seed in ((3, 1), (5, 1), (5, 2)))
    assert three == five[:3] and len({*five, *other}) > 7


def test_a_rotation_keeps_its_fix_up_whatever_the_factories_do():
    uses = (simulate(random_schedule(1), Machine(factories=f)).trace.uses for f in (None, random_machine(1).factories))
    one, other = (use.fix_up[np.argsort(use.statement)] for use in uses)
    assert np.array_equal(one, other) and 0 < one.sum() < len(one)
