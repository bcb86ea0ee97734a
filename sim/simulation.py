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
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.sim.chips import exits_of, fitting_distance, on_chip
from edpc.sim.clocked import ClockedMachine, clocked_machine
from edpc.sim.measures.cost import PhysicalCost, Used, cost_warnings, factory_patches, least_distance, physical_cost
from edpc.sim.measures.limit import what_limits
from edpc.sim.measures.results import Durations, FactoryUse, Simulation, SpaceTime
from edpc.sim.measures.totals import Measures, Totals
from edpc.sim.measures.trace import Trace
from edpc.sim.outcomes.paths import ITERATED
from edpc.sim.plan import Plan
from edpc.sim.runs import ENGINES, Runner, chosen_engine
from edpc.sim.timing import MOST_ADDED_RUNS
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
    plan, runners = _prepared(schedule, machine, seed, engine, runs, odds := odds or {}, 1)
    notices = list(_factories_left_out(schedule, machine, runners[0].machine))
    machine, layout = runners[0].machine, schedule.layout
    durations, cost, measures = _solve(plan, runners, synthesis_error, Measures)
    notices += _outcome_warnings(plan, odds, cost)
    steps, (t, ccz, t_error) = durations.mean, plan.states_used()
    path, factories, taken = measures.critical_path(), measures.factories(), measures.mean_steps_taken()
    data, held = measures.mean_data_steps(), float(taken.sum())
    return Simulation(
        machine=machine,
        engine=runners[0].engine_name,
        durations=durations,
        stall_steps=steps - measures.written,
        critical_path=path,
        spacetime=SpaceTime(data, held - data, durations.patches * steps - held, durations.factory_patches * steps),
        factories=factories,
        patch_use=(taken / (steps or 1)).reshape(layout.height, layout.width),
        estimate_steps=_count_over_rate(machine, measures.clocked, durations.distance, factories),
        limit=what_limits(path, factories, measures.delivery_share()),
        cost=cost,
        warnings=(*notices, *_frame_warnings(schedule), *cost_warnings(machine, cost, measures.used_by_group())),
        trace=Trace(measures.first),
        is_scaled=measures.is_scaled,
        odds=odds if plan.depends_on_outcomes else None,
        seed=int(seed),
        iteration_steps=measures.written - schedule.depth if len(plan.iterations) else 0,
        states_used=(t, ccz),
        t_error=t_error,
        profile=measures.profile(durations.patches + durations.factory_patches),
        timed_apart=tuple(dict.fromkeys(part.definition.subroutine for part in plan.parts if part.definition)),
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
    plan, runners = _prepared(schedule, machine, seed, engine, runs, odds or {}, TRIAL_EFFORT)
    return _solve(plan, runners, synthesis_error, Totals)[:2]


def census_of(schedule: Schedule, seed: int = 0, odds: Mapping[int, float] | None = None, effort: float = 1) -> Plan:
    """What the paths of a schedule amount to, on no machine."""
    return Plan(schedule, seed, odds or {}, effort=effort)


def synthesis_failure(schedule: Schedule, error: float, iterations: Sequence[float]) -> float:
    """The error of the rotations, over the mean `iterations` of each loop on bits.

    `error` counts one iteration of each. Unless the schedule says which part lies in which, all of it is taken to lie
    in the loop with the most.
    """
    stated, parts = schedule.derivation.stated_error, schedule.derivation.loop_errors
    if stated is None or not parts or len(parts) != len(iterations):
        return error * float(max([1, *iterations]))
    return max(stated - math.fsum(parts), 0) + float(np.dot(parts, iterations))


def _prepared(
    schedule: Schedule, machine: Machine, seed: int, engine: str, runs: int, odds: Mapping[int, float], effort: float
) -> tuple[Plan, list[Runner]]:
    """With a runner for each part, on the machine as the layout has it."""
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed is {seed!r}; give a whole number from 0")
    if schedule.layout.chip:
        machine = on_chip(machine, schedule.layout)
    elif not len(schedule.layout.ports):
        machine = replace(machine, factories=None)
    engine, runs = Choice(ENGINES).checked("engine", engine), int(_RUNS.checked("runs", runs))
    plan = Plan(schedule, int(seed), odds, machine.branches == "all", runs, effort)
    operations = sum(
        sample.size if sample and part.schedule.has_loops else part.schedule.operations
        for part, sample in zip(plan.parts, plan.samples, strict=True)
    )
    most_runs = max(plan.runs, MOST_ADDED_RUNS * any(sample and sample.is_estimated for sample in plan.samples))
    engine = chosen_engine(engine, operations, machine, most_runs)
    exits = exits_of(schedule, machine) if schedule.layout.chip else ()
    parts = zip(plan.parts, plan.seeds, plan.samples, strict=True)
    return plan, [Runner(part, machine, own_seed, engine, sample, exits) for part, own_seed, sample in parts]


def _solve(
    plan: Plan, runners: list[Runner], synthesis_error: float, kind: type[Kept]
) -> tuple[Durations, PhysicalCost, Kept]:
    """Raise the distance from what the written times need until it is enough for the runs made at that distance.

    A run has no fewer code cycles at a larger distance, so none that would do is passed over.
    """
    machine, schedule, first = runners[0].machine, plan.schedule, plan.samples[0]
    layout, distance, totals = schedule.layout, DISTANCES[0], None
    synthesis = synthesis_failure(schedule, synthesis_error, plan.iterations.tolist())
    least = schedule.depth if not len(plan.iterations) else first.census.mean[ITERATED].max() if first else 0

    def enough(steps: float, used: Used) -> int:
        found = least_distance(machine, layout.patches, steps, used, synthesis, distance)
        return fitting_distance(machine, layout, found) if layout.chip else found

    while (needed := enough(least, {})) != distance:
        distance = needed
    while True:
        clocked = clocked_machine(machine, layout, distance, runners[0].exits)
        if totals is None or totals.clocked != clocked:
            totals = kind(plan, runners, clocked)
        if (needed := enough(totals.steps, used := totals.used_by_group())) == distance:
            break
        distance = needed
    shots = min(
        (int(each.census.shots.sum()) for each in plan.samples if each and each.census.has_varied), default=None
    )
    written = schedule.t_count, schedule.count(Op.CCZ)  # a state that no shot took may still be asked for
    t, ccz = map(max, plan.states_used(), (min(count, 1) for count in written))
    cost = physical_cost(machine, distance, layout.patches, totals.steps, used, synthesis)
    sizes = distance, layout.patches, factory_patches(machine, distance)
    if layout.chip:  # every cell is paid for
        cells, in_factories = layout.kinds.size, int(np.count_nonzero(layout.factory_of_cell != NO_FACTORY))
        sizes, qubits = (distance, cells - in_factories, in_factories), patch_qubits(distance)
        cost = cost._replace(qubits=cells * qubits, factory_qubits=in_factories * qubits)
    durations = Durations(totals.each, *sizes, totals.steps, totals.error, shots, (t, ccz), totals.spread)
    return durations, cost, totals


def _factories_left_out(schedule: Schedule, given: Machine, machine: Machine) -> Iterator[str]:
    kept = {group.preset for group in machine.factories or ()}
    if not schedule.layout.chip and machine != given:
        yield "the layout has no ports, so the machine's factories are left out"
    elif lacking := dict.fromkeys(group.preset for group in given.factories or () if group.preset not in kept):
        yield f"a chip runs on its own factories, so the machine's {', '.join(lacking)} is left out"


def _outcome_warnings(plan: Plan, odds: Mapping[int, float], cost: PhysicalCost) -> Iterator[str]:
    if not plan.depends_on_outcomes:
        return
    samples, redrawn = [sample for sample in plan.samples if sample], [part for part in plan.parts if part.redrawn]
    undrawn = set().union(*(each.census.undrawn for each in samples))
    drawn = set().union(*({*each.walker.bits.tolist()} - each.census.undrawn for each in samples))
    if unused := sorted((undrawn & odds.keys()).difference(drawn, *(part.redrawn for part in redrawn))):
        yield (
            f"the probability of bit {unused[0]} was never used, since the stabilizer state always fixed its value; "
            "if that follows from a bit which the schedule measures earlier, give the probability of that one"
        )
    if any(each.walker.has_costly_branches and not each.walker.follows_state for each in samples):
        yield "the schedule is too large to follow its stabilizer state, so no outcome was taken to be certain"
    if redrawn and (definition := redrawn[-1].definition):
        yield (
            f"bit {min(redrawn[-1].redrawn)} may carry a value into or out of {definition.subroutine}, which is too "
            "large to time with its callers, so the bit is drawn anew at each call; give its --odds unless it is fair"
        )
    if cost.synthesis_failure and len(plan.iterations) and not plan.schedule.derivation.loop_errors:
        yield (
            "the schedule does not say which loops its rotations are in, so their whole error is charged for each "
            "iteration of the longest; compile it again"
        )


def _count_over_rate(
    machine: Machine, clocked: ClockedMachine, distance: int, factories: Sequence[FactoryUse]
) -> float | None:
    """The duration if every factory of the scarcer state worked all the time, and nothing else took any."""
    if machine.factories is None:
        return None
    used = {state: sum(factory.used for factory in factories if factory.makes == state) for state in (T, CCZ)}
    rates = dict.fromkeys(used, 0.0)
    for group, count in Counter(unit.group for unit in clocked.factories).items():
        factory = machine.figures(group, distance)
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
