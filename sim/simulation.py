"""Run a legal schedule on a machine, at the code distance that its own duration asks for."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from numbers import Integral
from statistics import fmean, stdev
from typing import TypeVar

import numpy as np

from edpc.hardware.machine.error_models import DISTANCES
from edpc.hardware.machine.machine import IDEAL, Machine, has_own_process
from edpc.hardware.machine.presets import CCZ, T
from edpc.hardware.schedule.loops import has_loop_on_bits
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.sim.clocked import clocked_machine
from edpc.sim.measures.cost import PhysicalCost, cost_warnings, factory_patches, least_distance, physical_cost
from edpc.sim.measures.limit import what_limits
from edpc.sim.measures.results import Durations, Simulation, SpaceTime
from edpc.sim.measures.totals import Measures, Totals
from edpc.sim.measures.trace import Trace
from edpc.sim.runs import ENGINES, Runner, chosen_engine
from edpc.sim.scaling import versions_of
from edpc.support.errors import InputError
from edpc.support.values import Choice, Number

__all__ = ["ENGINES", "cost_runs", "simulate", "time_runs"]

Kept = TypeVar("Kept", bound=Totals)

FEWEST_SCALED_RUNS, MOST_SCALED_RUNS, SCALED_ERROR = 4, 32, 0.002
_RUNS = Number(1, 1_000_000, whole=True)


def simulate(
    schedule: Schedule,
    machine: Machine = IDEAL,
    *,
    runs: int = 1,
    seed: int = 0,
    engine: str = "auto",
    synthesis_error: float = 0.0,
    odds: Mapping[int, float] | None = None,
) -> Simulation:
    """All that the runs tell. `synthesis_error` is the part of the error budget that the compiler has spent."""
    runner = replace(_runner(schedule, machine, seed, engine, runs), odds=odds or {})
    notices = [] if runner.machine == machine else ["the layout has no ports, so the machine's factories are left out"]
    machine = runner.machine
    durations, cost, measures = _solve(runner, runs, synthesis_error, Measures)
    steps, layout = durations.mean, schedule.layout
    path, factories, taken = measures.critical_path(), measures.factories(), measures.mean_steps_taken()
    data, held = measures.mean_data_steps(), float(taken.sum())
    used = {state: sum(factory.used for factory in factories if factory.makes == state) for state in (T, CCZ)}
    return Simulation(
        machine=machine,
        engine=runner.engine_name,
        durations=durations,
        stall_steps=steps - schedule.depth,
        critical_path=path,
        spacetime=SpaceTime(data, held - data, layout.patches * steps - held, durations.factory_patches * steps),
        factories=factories,
        patch_use=(taken / (steps or 1)).reshape(layout.height, layout.width),
        estimate_steps=None if machine.factories is None else _count_over_rate(machine, durations.distance, used),
        limit=what_limits(path, factories, measures.delivery_share()),
        cost=cost,
        warnings=(*notices, *_frame_warnings(schedule), *cost_warnings(machine, cost, measures.used_by_group())),
        trace=Trace(measures.first),
        is_scaled=bool(measures.runner.rounds),
        odds=_odds_used(schedule, machine, runner.odds),
        seed=runner.seed,
    )


def time_runs(
    schedule: Schedule, machine: Machine, *, runs: int = 1, seed: int = 0, synthesis_error: float = 0.0
) -> Durations:
    """The durations that `simulate` finds, and nothing else."""
    return cost_runs(schedule, machine, runs=runs, seed=seed, synthesis_error=synthesis_error)[0]


def cost_runs(
    schedule: Schedule, machine: Machine, *, runs: int = 1, seed: int = 0, synthesis_error: float = 0.0
) -> tuple[Durations, PhysicalCost]:
    """The same, and the cost."""
    engine = "simpy" if has_own_process(machine) else "fast"
    return _solve(_runner(schedule, machine, seed, engine, runs), runs, synthesis_error, Totals)[:2]


def _runner(schedule: Schedule, machine: Machine, seed: int, engine: str, runs: int) -> Runner:
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed is {seed!r}; give a whole number from 0")
    if not len(schedule.layout.ports):
        machine = replace(machine, factories=None)
    engine, runs = Choice(ENGINES).checked("engine", engine), int(_RUNS.checked("runs", runs))
    return Runner(schedule, machine, int(seed), chosen_engine(engine, schedule.operations, machine, runs))


def _solve(runner: Runner, runs: int, synthesis_error: float, kind: type[Kept]) -> tuple[Durations, PhysicalCost, Kept]:
    """Raise the distance from what the depth needs until it is enough for the runs made at that distance.

    A run has no fewer code cycles at a larger distance, so none that would do is passed over.
    """
    machine, layout = runner.machine, runner.schedule.layout
    patches, depth, distance = layout.patches, runner.schedule.depth, DISTANCES[0]
    while (needed := least_distance(machine, patches, depth, {}, synthesis_error, distance)) != distance:
        distance = needed
    totals, versions = None, versions_of(runner.schedule)
    runners, weights = [replace(runner, rounds=each.rounds) for each in versions], [each.weight for each in versions]
    while True:
        clocked = clocked_machine(machine, layout, distance)
        if totals is None or totals.clocked != clocked:
            totals = _totals([kind(each, clocked) for each in runners], weights, int(runs), runner.schedule.depth)
        durations = Durations(tuple(totals.steps), distance, layout.patches, factory_patches(machine, distance))
        spent = patches, durations.mean, totals.used_by_group(), synthesis_error
        if (needed := least_distance(machine, *spent, distance)) == distance:
            return durations, physical_cost(machine, distance, *spent), totals
        distance = needed


def _totals(versions: list[Kept], weights: list[float], runs: int, depth: int) -> Kept:
    """Figures that are scaled up get further runs, until their standard error is small."""
    if len(versions) == 1:
        versions[0].add_runs(runs)
        return versions[0]
    runs = max(runs, FEWEST_SCALED_RUNS)
    while True:
        for version in versions:
            version.add_runs(runs)
        whole = type(versions[0]).scaled(versions, weights, depth)
        if runs >= MOST_SCALED_RUNS or stdev(whole.steps) <= SCALED_ERROR * fmean(whole.steps) * runs**0.5:
            return whole
        runs *= 2


def _odds_used(schedule: Schedule, machine: Machine, odds: Mapping[int, float]) -> Mapping[int, float] | None:
    on_bits = has_loop_on_bits(schedule.parts)
    return odds if on_bits or (schedule.count(Op.IF) and machine.branches == "random") else None


def _count_over_rate(machine: Machine, distance: int, used: dict[str, float]) -> float:
    """The duration if every factory of the scarcer state worked all the time, and nothing else took any."""
    rates = dict.fromkeys(used, 0.0)
    for count, factory in machine.built(distance):
        rates[factory.makes] += count * factory.rate(distance)
    return max((count / rates[state] for state, count in used.items() if count), default=0.0)


def _frame_warnings(schedule: Schedule) -> Iterator[str]:
    body, rotations = schedule.statements, schedule.t_count + schedule.count(Op.CCZ)
    outcomes = sum(map(schedule.count, (Op.MZZ, Op.MXX, Op.BELL_MEASURE, Op.MERGE)))
    frames = np.flatnonzero((body.op == Op.FRAME_X.value) | (body.op == Op.FRAME_Z.value))
    if rotations and outcomes and (body.arg_start[frames] == body.arg_start[frames + 1]).all():
        yield (
            "the schedule has T rotations but no frames that depend on outcomes, so no rotation waits for one and the "
            "duration may be too short; add them with edpc verify --up-to-frames -o FILE"
        )
