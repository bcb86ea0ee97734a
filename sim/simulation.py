"""Run a legal schedule on a machine, at the code distance that its own duration asks for."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any, TypeVar

import numpy as np

from edpc.hardware.grid.layout import NO_FACTORY
from edpc.hardware.machine.error_models import DISTANCES, patch_qubits
from edpc.hardware.machine.machine import IDEAL, Machine, has_own_process
from edpc.hardware.machine.presets import CCZ, T
from edpc.hardware.schedule.operations import OPENS_BRANCH, Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.tree import has_loop_on_bits
from edpc.sim.chips import fitting_distance, on_chip
from edpc.sim.measures.cost import PhysicalCost, Used, cost_warnings, factory_patches, least_distance, physical_cost
from edpc.sim.measures.limit import what_limits
from edpc.sim.measures.results import Durations, Simulation, SpaceTime
from edpc.sim.measures.totals import MOST_ADDED_RUNS, Measures, Totals
from edpc.sim.measures.trace import Trace
from edpc.sim.outcomes.census import Census
from edpc.sim.outcomes.paths import ITERATED, STATES
from edpc.sim.runs import ENGINES, Runner, chosen_engine
from edpc.sim.sampling import sample_of
from edpc.sim.scaling import limits_for
from edpc.support.errors import InputError
from edpc.support.values import Choice, Number

__all__ = ["ENGINES", "census_of", "cost_runs", "simulate", "synthesis_failure", "time_runs"]

Kept = TypeVar("Kept", bound=Totals)

TRIAL_EFFORT = 1 / 16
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
    """All that the runs tell. `runs` is the least number: more are made where outcomes decide or loops are scaled.

    `synthesis_error` is that of the rotations, with one iteration of each loop on bits.
    """
    runner = _runner(schedule, machine, seed, engine, runs, odds := odds or {}, 1)
    notices = list(_factories_left_out(machine, runner))
    machine = runner.machine
    durations, cost, measures = _solve(runner, runs, synthesis_error, Measures)
    notices += _outcome_warnings(runner, odds, cost)
    steps, layout = durations.mean, schedule.layout
    path, factories, taken = measures.critical_path(), measures.factories(), measures.mean_steps_taken()
    data, held = measures.mean_data_steps(), float(taken.sum())
    used = {state: sum(factory.used for factory in factories if factory.makes == state) for state in (T, CCZ)}
    return Simulation(
        machine=machine,
        engine=runner.engine_name,
        durations=durations,
        stall_steps=steps - measures.written,
        critical_path=path,
        spacetime=SpaceTime(data, held - data, durations.patches * steps - held, durations.factory_patches * steps),
        factories=factories,
        patch_use=(taken / (steps or 1)).reshape(layout.height, layout.width),
        estimate_steps=None if machine.factories is None else _count_over_rate(measures, durations.distance, used),
        limit=what_limits(path, factories, measures.delivery_share()),
        cost=cost,
        warnings=(*notices, *_frame_warnings(schedule), *cost_warnings(machine, cost, measures.used_by_group())),
        trace=Trace(measures.first),
        is_scaled=measures.is_scaled,
        odds=odds if _depends_on_outcomes(schedule, machine) else None,
        seed=runner.seed,
        iteration_steps=measures.written - schedule.depth,
        states_used=_states_used(runner),
        t_error=float(runner.sample.census.errors[STATES][0]) if runner.sample else 0.0,
    )


def time_runs(schedule: Schedule, machine: Machine, **how: Any) -> Durations:
    """The durations of `cost_runs`."""
    return cost_runs(schedule, machine, **how)[0]


def cost_runs(
    schedule: Schedule,
    machine: Machine,
    *,
    runs: int = 1,
    seed: int = 0,
    synthesis_error: float = 0.0,
    odds: Mapping[int, float] | None = None,
) -> tuple[Durations, PhysicalCost]:
    """The durations and the cost that `simulate` finds. Where outcomes decide, they are rougher: enough to compare."""
    engine = "simpy" if has_own_process(machine) else "fast"
    runner = _runner(schedule, machine, seed, engine, runs, odds or {}, TRIAL_EFFORT)
    return _solve(runner, runs, synthesis_error, Totals)[:2]


def census_of(schedule: Schedule, seed: int = 0, odds: Mapping[int, float] | None = None, effort: float = 1) -> Census:
    """What the paths of a schedule amount to, on no machine."""
    return sample_of(schedule, seed, odds or {}, False, 1, effort).census


def synthesis_failure(schedule: Schedule, error: float, iterations: Sequence[float]) -> float:
    """The error of the rotations, over the mean `iterations` of each loop on bits.

    `error` counts one iteration of each. Unless the schedule says which part lies in which, all of it is taken to lie
    in the loop with the most.
    """
    stated, parts = schedule.derivation.stated_error, schedule.derivation.loop_errors
    if stated is None or not parts or len(parts) != len(iterations):
        return error * float(max([1, *iterations]))
    return max(stated - math.fsum(parts), 0) + float(np.dot(parts, iterations))


def _runner(
    schedule: Schedule, machine: Machine, seed: int, engine: str, runs: int, odds: Mapping[int, float], effort: float
) -> Runner:
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed is {seed!r}; give a whole number from 0")
    if schedule.layout.chip:
        machine = on_chip(machine, schedule.layout)
    elif not len(schedule.layout.ports):
        machine = replace(machine, factories=None)
    engine, runs = Choice(ENGINES).checked("engine", engine), int(_RUNS.checked("runs", runs))
    sample, operations, most_runs = None, float(schedule.operations), runs
    if _depends_on_outcomes(schedule, machine) or (schedule.has_loops and limits_for(schedule.tree, {}, 1)):
        sample = sample_of(schedule, int(seed), odds, machine.branches == "all", runs, effort)
        operations = sample.size if schedule.has_loops else operations
        most_runs = max(runs, MOST_ADDED_RUNS * sample.is_estimated)
    return Runner(schedule, machine, int(seed), chosen_engine(engine, operations, machine, most_runs), sample)


def _solve(runner: Runner, runs: int, synthesis_error: float, kind: type[Kept]) -> tuple[Durations, PhysicalCost, Kept]:
    """Raise the distance from what the written times need until it is enough for the runs made at that distance.

    A run has no fewer code cycles at a larger distance, so none that would do is passed over.
    """
    machine, schedule, census = runner.machine, runner.schedule, runner.sample.census if runner.sample else None
    layout, distance, totals = schedule.layout, DISTANCES[0], None
    synthesis = synthesis_failure(schedule, synthesis_error, census.iterations.tolist() if census else ())
    least = census.mean[ITERATED].max() if census and census.per_entry else schedule.depth

    def enough(steps: float, used: Used) -> int:
        found = least_distance(machine, layout.patches, steps, used, synthesis, distance)
        return fitting_distance(machine, layout, found) if layout.chip else found

    while (needed := enough(least, {})) != distance:
        distance = needed
    while True:
        clocked = runner.clocked(distance)
        if totals is None or totals.clocked != clocked:
            totals = kind(runner, clocked, int(runs))
        if (needed := enough(totals.steps, used := totals.used_by_group())) == distance:
            break
        distance = needed
    shots = int(census.shots.sum()) if census and census.has_varied else None
    written = schedule.t_count, schedule.count(Op.CCZ)  # a state that no shot took may still be asked for
    t, ccz = map(max, _states_used(runner), (min(count, 1) for count in written))
    cost = physical_cost(machine, distance, layout.patches, totals.steps, used, synthesis)
    sizes = distance, layout.patches, factory_patches(machine, distance)
    if layout.chip:  # every cell is paid for
        cells, in_factories = layout.kinds.size, int(np.count_nonzero(layout.factory_of_cell != NO_FACTORY))
        sizes, qubits = (distance, cells - in_factories, in_factories), patch_qubits(distance)
        cost = cost._replace(qubits=cells * qubits, factory_qubits=in_factories * qubits)
    durations = Durations(totals.each, *sizes, totals.steps, totals.error, shots, (t, ccz), totals.spread)
    return durations, cost, totals


def _states_used(runner: Runner) -> tuple[float, float]:
    if runner.sample and runner.sample.walker.depends_on_outcomes:
        return tuple(runner.sample.census.mean[STATES].tolist())
    return runner.schedule.t_count, runner.schedule.count(Op.CCZ)


def _depends_on_outcomes(schedule: Schedule, machine: Machine) -> bool:
    branches = schedule.tree.interface.counted(OPENS_BRANCH) and machine.branches == "random"
    return has_loop_on_bits(schedule.tree) or bool(branches)


def _factories_left_out(given: Machine, runner: Runner) -> Iterator[str]:
    kept = {group.preset for group in runner.machine.factories or ()}
    if not runner.schedule.layout.chip and runner.machine != given:
        yield "the layout has no ports, so the machine's factories are left out"
    elif lacking := dict.fromkeys(group.preset for group in given.factories or () if group.preset not in kept):
        yield f"a chip runs on its own factories, so the machine's {', '.join(lacking)} is left out"


def _outcome_warnings(runner: Runner, odds: Mapping[int, float], cost: PhysicalCost) -> Iterator[str]:
    if not runner.sample or not runner.sample.walker.depends_on_outcomes:
        return
    if unused := sorted(runner.sample.census.undrawn & odds.keys()):
        yield (
            f"the probability of bit {unused[0]} was never used, since the stabilizer state always fixed its value; "
            "if that follows from a bit which the schedule measures earlier, give the probability of that one"
        )
    if cost.synthesis_failure and runner.sample.walker.on_bits and not runner.schedule.derivation.loop_errors:
        yield (
            "the schedule does not say which loops its rotations are in, so their whole error is charged for each "
            "iteration of the longest; compile it again"
        )


def _count_over_rate(totals: Totals, distance: int, used: dict[str, float]) -> float:
    """The duration if every factory of the scarcer state worked all the time, and nothing else took any."""
    rates = dict.fromkeys(used, 0.0)
    for group, count in Counter(unit.group for unit in totals.clocked.factories).items():
        factory = totals.runner.machine.figures(group, distance)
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
