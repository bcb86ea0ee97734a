"""The mean figures of a whole schedule on a clocked machine, which are weighted sums over its parts."""

import math
from collections import defaultdict
from collections.abc import Sequence
from copy import copy

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.machine.factories import Factories
from edpc.hardware.schedule.tree import definitions_in
from edpc.sim.clocked import ClockedMachine
from edpc.sim.draws import Draws
from edpc.sim.log import Production, Service
from edpc.sim.measures.cost import StateUse
from edpc.sim.measures.occupancy import data_ticks, ticks_taken
from edpc.sim.measures.profile import own_figures, profile_of
from edpc.sim.measures.results import CriticalPath, FactoryUse, Subroutine
from edpc.sim.outcomes.paths import Numbers
from edpc.sim.parts import Part
from edpc.sim.plan import Plan
from edpc.sim.runs import Run, Runner, Unrolled
from edpc.sim.timing import Figures, Timing, supply_steps


class Totals:
    """The durations, the states used and their waits, which are all that the code distance depends on.

    `written` is the mean duration if nothing stalled. A definition that is timed apart starts with empty buffers.
    """

    def __init__(self, plan: Plan, runners: Sequence[Runner], clocked: ClockedMachine) -> None:
        self.plan, self.clocked = plan, clocked
        cold = clocked._replace(factories=tuple(factory._replace(initial=0) for factory in clocked.factories))
        self._timings = [
            Timing(each, cold if each.part.definition else clocked, plan.runs, self._run) for each in runners
        ]
        first, *apart = self._timings
        self.is_scaled = first.is_scaled or bool(apart)
        self.written, self.steps, self.error, self.spread = first.written, first.steps, first.error, first.spread
        if apart:
            self._add_calls()
        picks = np.linspace(0, len(self.spread) - 1, first.runs).astype(int)
        self.each = tuple(self.spread[picks].tolist() if self.is_scaled else first.each)

    def _add_calls(self) -> None:
        plan, timings = self.plan, self._timings
        written, steps, errors = np.array([(each.written, each.steps, each.error) for each in timings], float).T
        idle = plan.schedule.depth - plan.written_weights @ [float(part.schedule.depth) for part in plan.parts]
        self.written, self.steps = (float(idle + plan.weights @ each) for each in (written, steps))
        self.error = (
            None if np.isnan(errors).any() else math.hypot(*(plan.weights * errors), plan.weight_errors @ steps)
        )
        size = max(len(each.spread) for each in timings)
        noise = np.sqrt(plan.weights) @ [np.resize(each.spread - each.spread.mean(), size) for each in timings]
        if plan.parts[0].loops and (sample := plan.samples[0]):  # calls within them come and go with the iterations
            iterations = np.resize(np.repeat(sample.census.total_iterations, sample.census.shots), size)
            noise += plan.weights_by_outer_loops() @ steps * (iterations / (iterations.mean() or 1) - 1)
        self.spread = (self.steps + noise).clip(0)

    def mean(self, name: str) -> Numbers:
        """Of a figure that `_run` gives."""
        return np.tensordot(self.plan.weights, [each.mean[name] for each in self._timings], 1)

    def _run(self, unrolled: Unrolled, clocked: ClockedMachine, draws: Draws) -> tuple[float, Figures]:
        ticks, service = unrolled.engine.time(clocked, draws)
        return ticks, self._supply(service)

    def _supply(self, service: Service) -> Figures:
        factories = len(self.clocked.factories)
        return {"used": service.states_used(factories), "stored": service.ticks_stored(factories)}

    def used_by_group(self) -> dict[Factories, StateUse]:
        """A state waits on its way to the port too."""
        clock, used = self.clocked.clock, self.mean("used")
        waits = (self.mean("stored") + clock.delivery * used) / clock.step
        sums = defaultdict[Factories, NDArray[np.float64]](lambda: np.zeros(2))
        for unit, states, waited in zip(self.clocked.factories, used, waits, strict=True):
            sums[unit.group] += states, 0 if unit.is_a_patch else waited  # the grid's patches count anyway
        return {group: StateUse(*total.tolist()) for group, total in sums.items()}


class Measures(Totals):
    """Everything else too, and the whole of one run."""

    def __init__(self, plan: Plan, runners: Sequence[Runner], clocked: ClockedMachine) -> None:
        self._first_runs, self._definitions = dict[Part, Run](), definitions_in(plan.schedule.tree)
        super().__init__(plan, runners, clocked)
        times = plan.weights * [each.mean.steps for each in self._timings]
        self._fitted_steps, first = times.sum(), self._first_runs[plan.parts[times.argmax()]]
        self.first = first._replace(unrolled=copy(first.unrolled))

    def _run(self, unrolled: Unrolled, clocked: ClockedMachine, draws: Draws) -> tuple[float, Figures]:
        clock, log = clocked.clock, unrolled.engine.log(clocked, draws)
        self._first_runs.setdefault(unrolled.part, run := Run(unrolled, clocked, draws, log))
        ticks, waited, reactions = log.finish
        made = zip(log.productions, clocked.factories, strict=True)
        served = np.count_nonzero(~draws.skipped[unrolled.demand.statement])
        return ticks, self._supply(log.service) | {
            "path": (max(ticks - waited - reactions * clock.reaction, 0), waited, reactions * clock.reaction),
            "taken": ticks_taken(unrolled.schedule, log),
            "data": data_ticks(unrolled.schedule, unrolled.qubit_changes, log),
            "factories": np.reshape([_factory_totals(one, unit.finishing_ticks, ticks) for one, unit in made], (-1, 3)),
            "waits": ((log.service.taken - log.service.asked).sum(), clock.delivery * served),
            "own": own_figures(run, self._definitions) if self._definitions else (),
        }

    def _in_steps(self, name: str) -> NDArray[np.float64]:
        """A figure in ticks, stretched by as much as the duration was raised."""
        stretch = self.steps / self._fitted_steps if self._fitted_steps else 1
        return self.mean(name) / self.clocked.clock.step * stretch

    def profile(self, patches: float) -> tuple[Subroutine, ...]:
        """The longest first. `patches` are those of the grid and the factories."""
        if not self._definitions:
            return ()
        rows = profile_of(self._definitions, self.plan.frequencies, self.mean("own"), self.steps, patches)
        return tuple(sorted(rows, key=lambda row: (-round(row.steps / (self.steps or 1), 9), row.calls)))

    def critical_path(self) -> CriticalPath:
        path = self.mean("path") / self.clocked.clock.step
        if not math.isclose(path.sum(), self.steps, rel_tol=1e-12):
            path[int(supply_steps(self.clocked, self.mean("used")) > self.written)] += max(self.steps - path.sum(), 0)
            path *= self.steps / path.sum()
        return CriticalPath(*path.tolist())

    def mean_steps_taken(self) -> NDArray[np.float64]:
        """For each cell."""
        return np.minimum(self._in_steps("taken"), self.steps)

    def mean_data_steps(self) -> float:
        return float(self._in_steps("data"))

    def delivery_share(self) -> float:
        queueing, delivering = self.mean("waits").tolist()
        return delivering / ((delivering + queueing) or 1)

    def factories(self) -> tuple[FactoryUse, ...]:
        uses, step = [], self.clocked.clock.step
        figures = self.clocked.factories, self.mean("used").tolist(), self.mean("factories").tolist()
        for unit, used, (made, discarded, blocked) in zip(*figures, strict=True):
            if self.is_scaled:  # what is left over fits the factory
                made = max(min(made, used - unit.initial + unit.buffer + unit.states - 1), used - unit.initial)
            busy = max(1 - blocked / step / self.steps, 0.0) if self.steps else 0.0
            own = made, discarded, used, unit.initial + made - used, blocked / step, busy
            name = unit.group.name + " on a patch" * unit.is_a_patch
            uses.append(FactoryUse(name, unit.makes, unit.cell, unit.buffer, unit.initial, *own))
        return tuple(uses)


def _factory_totals(production: Production, finishing_ticks: float, ticks: float) -> tuple[float, float, float]:
    """The states made, the attempts discarded and the ticks spent blocked, in a run that lasted `ticks`."""
    start, end, attempts, states = production
    discarded = np.minimum(attempts - (states > 0), (ticks - start) // ((end - start - finishing_ticks) / attempts))
    return states[end <= ticks].sum(), discarded.sum(), ticks - (np.minimum(end, ticks) - start).sum()
