"""The mean figures of a schedule on a clocked machine, from as many runs as they take."""

import math
from collections import defaultdict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edpc.hardware.machine.factories import Factories
from edpc.sim.clocked import ClockedMachine
from edpc.sim.draws import Draws
from edpc.sim.estimates import Estimate, Sums
from edpc.sim.log import Production, Service
from edpc.sim.measures.cost import StateUse
from edpc.sim.measures.occupancy import data_ticks, ticks_taken
from edpc.sim.measures.results import CriticalPath, FactoryUse
from edpc.sim.runs import Run, Runner, Unrolled
from edpc.support.progress import tracked

MOST_ADDED_RUNS = 64  # of each version
MOST_WORK = 8_000_000  # statements of all runs, after which none is added for precision
WORK_OF_UNROLLING = 4  # by which a statement counts more if each run is unrolled anew
# Runs beyond those that a fit needs, before its error is believed. A few short ones may all miss a factory's discards.
SPARE_RUNS, SPARE_RUNS_WITH_DISCARDS = 6, 24

Figures = dict[str, ArrayLike]


class Totals:
    """The durations, the states used and their waits, which are all that the code distance depends on.

    `written` is the mean duration if nothing stalled.
    """

    def __init__(self, runner: Runner, clocked: ClockedMachine, runs: int) -> None:
        self.runner, self.clocked, self._sums = runner, clocked, Sums()
        sample = runner.sample if runner.sample and runner.sample.is_estimated else None
        versions = len(sample.versions) if sample else 1
        self.is_scaled, runs = versions > 1, sample.fewest_runs if sample else runs
        while True:
            for number in tracked(range(len(self._sums.steps), runs * versions), "simulating", "runs"):
                unrolled, draws, path = runner.start(clocked, number)
                ticks, figures = self._run(unrolled, draws)
                features = path.features if sample else np.zeros(0)
                self._sums.add(features, float(ticks) / clocked.clock.step, unrolled.interface.end, figures)
                self.is_scaled |= path.is_cut_short
            self.mean = Estimate(self._sums, sample.census if sample else None)
            if self._is_enough(runs):
                break
            runs *= 2
        on_bits = runner.sample and runner.sample.walker.on_bits
        self.written = float(self.mean["written"]) if on_bits else runner.schedule.depth
        # Slack or a stock that drains slowly may have hidden the limit from the shorter runs.
        least = max(self.written, self._supply_steps() if self.is_scaled else 0) if sample else 0
        self.steps = least if self.mean.steps < least * (1 + 1e-9) else self.mean.steps
        error = math.hypot(self.mean.timing_error, self.mean.census_error)
        self.error = None if runs == 1 else error if error > 1e-12 * self.steps else 0.0
        self.spread = self.mean.spread() + (self.steps - self.mean.steps)
        picks = np.linspace(0, len(self.spread) - 1, runs).astype(int)
        self.each = tuple(self.spread[picks].tolist() if self.is_scaled else self._sums.steps)

    def _is_enough(self, runs: int) -> bool:
        sample, mean = self.runner.sample, self.mean
        if not (sample and sample.is_estimated) or runs >= MOST_ADDED_RUNS:
            return True
        work = 1.5 * sample.size * len(self._sums.steps) * (WORK_OF_UNROLLING if sample.walker.on_bits else 1)
        is_precise = mean.timing_error <= max(sample.precision * mean.steps, mean.census_error / 2)
        may_miss = any(factory.discard for factory in self.clocked.factories) and not self.is_scaled
        is_believed = mean.spare_runs >= (SPARE_RUNS_WITH_DISCARDS if may_miss else SPARE_RUNS) or sample.effort < 1
        return mean.is_determined and (2 * work > sample.effort * MOST_WORK or (is_precise and is_believed))

    def _run(self, unrolled: Unrolled, draws: Draws) -> tuple[float, Figures]:
        ticks, service = unrolled.engine.time(self.clocked, draws)
        return ticks, self._supply(service)

    def _supply(self, service: Service) -> Figures:
        factories = len(self.clocked.factories)
        return {"used": service.states_used(factories), "stored": service.ticks_stored(factories)}

    def _supply_steps(self) -> float:
        """How long the slowest pool takes to make the states that it gives."""
        needed, rate = defaultdict[int, float](float), defaultdict[int, float](float)
        for factory, used in zip(self.clocked.factories, self.mean["used"], strict=True):
            if not factory.group.process:
                needed[factory.pool] += used - factory.initial
                rate[factory.pool] += factory.rate
        return max((float(needed[pool]) / rate[pool] for pool in rate), default=0) / self.clocked.clock.step

    def used_by_group(self) -> dict[Factories, StateUse]:
        """A state waits on its way to the port too."""
        clock, used = self.clocked.clock, self.mean["used"]
        waits = (self.mean["stored"] + clock.delivery * used) / clock.step
        sums = defaultdict[Factories, NDArray[np.float64]](lambda: np.zeros(2))
        for unit, states, waited in zip(self.clocked.factories, used, waits, strict=True):
            sums[unit.group] += states, 0 if unit.is_a_patch else waited  # the grid's patches count anyway
        return {group: StateUse(*total.tolist()) for group, total in sums.items()}


class Measures(Totals):
    """Everything else too, and the whole of the first run."""

    first: Run

    def _run(self, unrolled: Unrolled, draws: Draws) -> tuple[float, Figures]:
        clock, log = self.clocked.clock, unrolled.engine.log(self.clocked, draws)
        if not self._sums.steps:
            self.first = Run(unrolled, self.clocked, draws, log)
        ticks, waited, reactions = log.finish
        made = zip(log.productions, self.clocked.factories, strict=True)
        served = np.count_nonzero(~draws.skipped[unrolled.demand.statement])
        return ticks, self._supply(log.service) | {
            "path": (max(ticks - waited - reactions * clock.reaction, 0), waited, reactions * clock.reaction),
            "taken": ticks_taken(unrolled.schedule, log),
            "data": data_ticks(unrolled.schedule, unrolled.qubit_changes, log),
            "factories": np.reshape([_factory_totals(one, unit.finishing_ticks, ticks) for one, unit in made], (-1, 3)),
            "waits": ((log.service.taken - log.service.asked).sum(), clock.delivery * served),
        }

    def _in_steps(self, name: str) -> NDArray[np.float64]:
        """A figure in ticks, stretched by as much as the duration was raised."""
        return self.mean[name] / self.clocked.clock.step * (self.steps / self.mean.steps if self.mean.steps else 1)

    def critical_path(self) -> CriticalPath:
        path = self.mean["path"] / self.clocked.clock.step
        if not math.isclose(path.sum(), self.steps, rel_tol=1e-12):
            path[int(self._supply_steps() > self.written)] += max(self.steps - path.sum(), 0)
            path *= self.steps / path.sum()
        return CriticalPath(*path.tolist())

    def mean_steps_taken(self) -> NDArray[np.float64]:
        """For each cell."""
        return np.minimum(self._in_steps("taken"), self.steps)

    def mean_data_steps(self) -> float:
        return float(self._in_steps("data"))

    def delivery_share(self) -> float:
        queueing, delivering = self.mean["waits"].tolist()
        return delivering / ((delivering + queueing) or 1)

    def factories(self) -> tuple[FactoryUse, ...]:
        uses, step = [], self.clocked.clock.step
        figures = self.clocked.factories, self.mean["used"].tolist(), self.mean["factories"].tolist()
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
