"""The two engines against each other, and against what must hold of any run."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
import pytest

import edpc
from edpc.circuits.generators import adder
from edpc.hardware.machine.machine import IDEAL, Machine
from edpc.hardware.schedule.operations import (
    IS_LOOP_MARKER,
    IS_OPERATION,
    IS_OWED,
    IS_ROTATION,
    NAMES_DEFINITION,
    OPERATIONS,
    STEPS,
    Op,
)
from edpc.hardware.schedule.reader import read_schedule
from edpc.sim.clocked import clocked_machine
from edpc.sim.fast import engine as fast_engine
from edpc.sim.fast import network as fast_network
from edpc.sim.fast import precedence as fast_precedence
from edpc.sim.model import decoder as model_decoder
from edpc.sim.model import factories as model_factories
from edpc.sim.model import jobs as model_jobs
from edpc.sim.model import machine as model_machine
from edpc.sim.model.events import later
from edpc.sim.parts import Part
from edpc.sim.runs import Runner, chosen_engine
from edpc.sim.simulation import simulate
from edpc.support.errors import ScheduleError
from edpc.verification.rules.legality import first_fault
from tests.paths import SCHEDULES
from tests.sim.samples import EXAMPLES, chain, factory, legal, plain, random_machine, random_schedule, unchecked

pytestmark = pytest.mark.usefixtures("no_further_runs")

ENGINES = ("fast", "simpy")
CASES = [(seed % 12, seed) for seed in range(96)]


def assert_engines_agree(schedule, machine, seed, runs=1):
    fast, model = (simulate(schedule, machine, seed=seed, runs=runs, engine=engine) for engine in ("fast", "simpy"))
    assert (fast.engine, model.engine) == ("fast", "simpy")
    for figure in ("durations", "critical_path", "spacetime", "factories", "limit", "cost", "warnings", "profile"):
        assert getattr(fast, figure) == getattr(model, figure), figure
    np.testing.assert_array_equal(fast.patch_use, model.patch_use)
    for column in ("start", "end", "skipped", "uses", "batches"):
        np.testing.assert_array_equal(getattr(fast.trace, column), getattr(model.trace, column))


@pytest.mark.parametrize(("shape", "seed"), CASES)
def test_the_engines_agree_on_random_schedules_and_machines(shape, seed):
    assert_engines_agree(random_schedule(shape), random_machine(seed), seed)


@pytest.mark.parametrize("strategy", ["spacetime", "edpc", "swap"])
def test_the_engines_agree_on_compiled_schedules(strategy):
    schedule = edpc.compile(adder(2), strategy=strategy)
    for seed in range(4):
        assert_engines_agree(schedule, random_machine(seed), seed)


def test_the_random_schedules_have_every_kind_of_statement_and_stray_from_the_order_of_time():
    schedules = [random_schedule(shape) for shape in range(12)]
    straight = {op for op in Op if not (IS_OWED | IS_LOOP_MARKER | NAMES_DEFINITION)[op]}
    assert {Op(op) for one in schedules for op in one.statements.op} >= straight - {Op.S_DAG, Op.SX, Op.TX_DAG}
    fills = [
        one.statements.time[(one.statements.op == Op.PREP_X) & (one.statements.a == a)]
        for one in schedules
        for a in range(5)
    ]
    assert any((np.diff(times) < 0).any() for times in fills)


def test_the_engines_agree_over_several_runs():
    assert_engines_agree(random_schedule(1), random_machine(1), 0, runs=3)


@pytest.mark.parametrize(
    ("module", "name", "faulty"),
    [
        (model_machine, "later", lambda moment, ticks, reactions=0: later(moment, ticks)),
        (model_factories, "attempts_needed", lambda *_: 1),
        (model_jobs, "_space_rotations", lambda _: None),
        (model_decoder.Decoder, "_frames", lambda *_: []),
        (fast_precedence, "_space_rotations", lambda *_: None),
        (fast_network, "_JOINED", fast_network._JOINED[[0, 0, 0]]),
        (fast_engine, "critical_waits", lambda *_: (0.0, 0)),
    ],
)
def test_a_fault_planted_in_either_engine_ends_their_agreement(module, name, faulty, monkeypatch):
    monkeypatch.setattr(module, name, faulty)
    with pytest.raises(AssertionError):
        for shape, seed in CASES:
            assert_engines_agree(random_schedule(shape), random_machine(seed), seed)


def test_the_model_needs_nothing_of_the_fast_engine_and_gives_nothing_without_simpy(monkeypatch):
    monkeypatch.delattr(fast_engine, "FastEngine")
    assert simulate(chain(3), plain(factory(11))).steps == 34
    monkeypatch.setattr(model_machine.SimPyMachine, "advance", lambda _: None)
    with pytest.raises(KeyError):
        simulate(chain(3), plain(factory(11)))


def test_auto_is_simpy_up_to_ten_thousand_operations_in_all_runs():
    assert [chosen_engine("auto", 100, IDEAL, runs) for runs in (1, 100, 101)] == ["simpy", "simpy", "fast"]
    assert edpc.simulate(chain(2)).as_dict()["engine"] == "simpy"
    assert edpc.simulate(chain(2), engine="fast").engine == "fast"


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("branch", [["0 H 0,0 1,1"], ["0 MEASURE_Z 0,0", "0 PREP_Z 0,0"]])
def test_a_skipped_branch_changes_no_frame(branch, engine):
    """Bit 0 is never set. The X frame comes from an outcome at step 10, so the T is decided a reaction after that."""
    lines = ["10 MEASURE_Z 0,2", "FRAME_X 0,0 rec[-1]", "IF 0=1", *branch, "END", "10 T 0,0"]
    schedule = legal("P.P ...", "0,0 0,2", "10 T 0,2", *lines, outputs="0,0")
    machine = Machine(reaction_steps=5, injection_steps=0, s_steps=0)
    assert simulate(schedule, machine, engine=engine).steps == 10 + 5 + 5


@pytest.mark.parametrize("engine", ENGINES)
def test_the_ideal_machine_keeps_to_the_written_times(engine):
    for schedule in [*map(read_schedule, EXAMPLES), *(random_schedule(shape, whens=0) for shape in range(6))]:
        result, body = simulate(schedule, engine=engine), schedule.statements
        timed = IS_OPERATION[body.op]
        assert (result.steps, result.stall_steps) == (schedule.depth, 0)
        assert result.critical_path == (schedule.depth, 0, 0)
        assert np.array_equal(result.trace.start[timed], body.time[timed])
        assert np.array_equal(result.trace.end[timed], (body.time + STEPS[body.op])[timed])
        assert result.spacetime.data + result.spacetime.routing == schedule.active_volume


@pytest.mark.parametrize(("shape", "seed"), CASES[:24])
def test_no_patch_is_used_twice_at_once_and_patch_use_sums_the_real_lifetimes(shape, seed):
    schedule = random_schedule(shape % 6, whens=0)
    result = simulate(schedule, random_machine(seed), seed=seed)
    opened, lifetimes, rotations = dict.fromkeys(schedule.inputs.values(), 0), defaultdict(list), defaultdict(list)
    for statement, start, end in zip(schedule, result.trace.start, result.trace.end, strict=True):
        if row := OPERATIONS.get(statement.op):
            assert start >= statement.time
            for patch in statement.region:
                lifetimes[patch].append((start, end))
            for patch, before, after in zip(statement.patches, row.before, row.after, strict=False):
                opened[patch] = opened[patch] if before else start
                lifetimes[patch] += [] if after else [(opened.pop(patch), end)]
                rotations[patch] += [start] if IS_ROTATION[statement.op] else []
        if statement.op == Op.H:
            (row, column), corner = statement.patches
            for patch in (corner, (row, corner[1]), (corner[0], column)):
                lifetimes[patch].append((start, end))
    for patch, spans in lifetimes.items():
        spans += [(opened[patch], result.steps)] if patch in opened else []
        assert all(earlier[1] <= later[0] for earlier, later in pairwise(sorted(spans)))
        assert (np.diff(sorted(rotations[patch])) > 1 - 1e-9).all()
        assert result.patch_use[patch] * result.steps == pytest.approx(sum(end - start for start, end in spans))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "name", ["overlap_crossing", "overlap_hadamard", "state_empty_patch", "state_through_idle_qubit"]
)
def test_a_patch_that_is_claimed_twice_or_never_is_refused(name, engine):
    schedule = read_schedule(SCHEDULES / "invalid" / f"{name}.sched")
    with pytest.raises(ScheduleError) as refusal:
        simulate(schedule, engine=engine)
    fault = first_fault(schedule)
    assert (refusal.value.rule, refusal.value.line) == (fault.rule, fault.line)


def test_the_model_finds_an_overlap_only_by_running_into_it():
    schedule = read_schedule(SCHEDULES / "invalid" / "overlap_crossing.sched")
    runner = Runner(Part(schedule), IDEAL, 0, "simpy")
    unrolled, draws, _ = runner.start(clocked := clocked_machine(IDEAL, schedule.layout, 3), 0)
    with pytest.raises(ScheduleError, match="while that patch is taken"):
        unrolled.engine.log(clocked, draws)


@pytest.mark.parametrize("engine", ENGINES)
def test_operations_that_wait_for_each_other_are_reported(engine):
    """The T needs an outcome from its own port, which is measured only after the T has left it."""
    schedule = unchecked(
        "P Q",
        "1,0",
        *("1 PREP_Z 0,0", "1 MEASURE_Z 0,0", "FRAME_X 1,0 rec[-1]"),
        *("0 MOVE 1,0 0,0", "1 T 0,0", "1 MEASURE_Z 0,0"),
        outputs="",
    )
    with pytest.raises(ScheduleError, match="wait for each other"):
        simulate(schedule, Machine(), engine=engine)
