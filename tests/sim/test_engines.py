"""The two engines against each other, and against what must hold of any run."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
import pytest

import edpc
from edpc.circuits.generators import adder
from edpc.hardware.machine.machine import IDEAL, Machine
from edpc.hardware.schedule.operations import IS_OPERATION, IS_ROTATION, OPERATIONS, STEPS, Op
from edpc.hardware.schedule.reader import read_schedule
from edpc.sim.demand import find_demand
from edpc.sim.luck import draw_luck
from edpc.sim.model.machine import SimPyMachine
from edpc.sim.plant import build_plant
from edpc.sim.simulation import ENGINES, simulate
from edpc.support.errors import ScheduleError
from edpc.verification.rules.legality import first_fault
from tests.paths import SCHEDULES
from tests.sim.samples import EXAMPLES, legal, random_machine, random_schedule

CASES = [(seed % 12, seed) for seed in range(96)]


def simpy_machine(schedule, machine, distance=3, seed=0):
    demand, plant = find_demand(schedule, machine), build_plant(machine, schedule.layout, distance)
    luck = draw_luck(schedule, len(demand.statement), len(plant.units), machine.branches, seed, 0)
    return SimPyMachine(schedule, demand, plant, luck)


def assert_engines_agree(schedule, machine, seed):
    fast = simulate(schedule, machine, seed=seed)
    reference = simpy_machine(schedule, machine, fast.durations.distance, seed)
    reference.run()
    step = reference.clock.step
    np.testing.assert_array_equal(fast.trace.start, reference.start / step)
    np.testing.assert_array_equal(fast.trace.end, reference.end / step)
    assert fast.steps == reference.env.now / step
    served_by = dict(zip(reference.demand.statement, reference.service.factory, strict=True))
    assert [served_by[index] for index in fast.trace.uses.statement] == fast.trace.uses.factory.tolist()
    counted = [(one.made, one.discarded, len(one.buffer)) for one in reference.dispatcher.factories]
    assert [(one.made, one.discarded, one.left_over) for one in fast.factories] == counted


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
    assert {Op(op) for one in schedules for op in one.statements.op} >= set(Op) - {Op.S_DAG, Op.SX, Op.TX_DAG}
    fills = [one.statements.time[(one.statements.op == Op.PREP_X) & (one.statements.a == 1)] for one in schedules]
    assert any((np.diff(times) < 0).any() for times in fills)


@pytest.mark.parametrize("seed", range(12))
def test_either_engine_tells_the_same(seed):
    fast, simpy = (simulate(random_schedule(seed), random_machine(seed), runs=2, engine=name) for name in ENGINES)
    for figure in ("durations", "critical_path", "spacetime", "factories", "limit", "cost"):
        assert getattr(fast, figure) == getattr(simpy, figure)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_ideal_machine_keeps_to_the_written_times(engine):
    for schedule in [*map(read_schedule, EXAMPLES), *map(random_schedule, range(12))]:
        result, body = simulate(schedule, engine=engine), schedule.statements
        timed = IS_OPERATION[body.op]
        assert (result.steps, result.stall_steps) == (schedule.depth, 0)
        assert result.critical_path == (schedule.depth, 0, 0)
        assert np.array_equal(result.trace.start[timed], body.time[timed])
        assert np.array_equal(result.trace.end[timed], (body.time + STEPS[body.op])[timed])
        assert result.spacetime.data + result.spacetime.routing == schedule.active_volume


@pytest.mark.parametrize(("shape", "seed"), CASES[:24])
def test_no_patch_is_used_twice_at_once_and_patch_use_sums_the_real_lifetimes(shape, seed):
    schedule = random_schedule(shape)
    result = simulate(schedule, random_machine(seed), seed=seed)
    opened, lifetimes, rotations = dict.fromkeys(schedule.inputs.values(), 0), defaultdict(list), defaultdict(list)
    for statement, start, end in zip(schedule, result.trace.start, result.trace.end, strict=True):
        if row := OPERATIONS.get(statement.op):
            assert start >= statement.time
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


def test_the_simpy_machine_notices_a_second_claim_as_it_runs(monkeypatch):
    monkeypatch.setattr(SimPyMachine, "order_each_patch", lambda _: None)
    with pytest.raises(ScheduleError, match="while that patch is taken"):
        simpy_machine(read_schedule(SCHEDULES / "invalid" / "overlap_crossing.sched"), IDEAL).run()


@pytest.mark.parametrize("engine", ENGINES)
def test_operations_that_wait_for_each_other_are_reported(engine):
    """The T needs an outcome from its own port, which is measured only after the T has left it."""
    schedule = legal(
        "P Q",
        "1,0",
        *("1 PREP_Z 0,0", "1 MEASURE_Z 0,0", "FRAME_X 1,0 rec[-1]"),
        *("0 MOVE 1,0 0,0", "1 T 0,0", "1 MEASURE_Z 0,0"),
        outputs="",
    )
    with pytest.raises(ScheduleError, match="wait for each other"):
        simulate(schedule, Machine(), engine=engine)
