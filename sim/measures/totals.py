"""Sums over runs, kept as they go by so that memory does not grow with their number."""

import copy
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edpc.hardware.machine.factories import Factories
from edpc.sim.clocked import ClockedMachine
from edpc.sim.log import Production, Service
from edpc.sim.measures.cost import StateUse
from edpc.sim.measures.occupancy import data_ticks, ticks_taken
from edpc.sim.measures.results import CriticalPath, FactoryUse
from edpc.sim.runs import Runner
from edpc.support.progress import tracked


class Totals:
    """The durations, the states used and their waits, which are all that the code distance depends on."""

    def __init__(self, runner: Runner, clocked: ClockedMachine) -> None:
        self.runner, self.clocked = runner, clocked
        self.steps: list[float] = []
        self.used, self.stored = np.zeros((2, len(clocked.factories)))

    def add_runs(self, runs: int) -> None:
        """Until there have been so many."""
        for number in tracked(range(len(self.steps), runs), "simulating", "runs"):
            self.add_run(number)

    def add_run(self, number: int) -> None:
        unrolled, draws = self.runner.start(self.clocked, number)
        self._count(*unrolled.engine.time(self.clocked, draws))

    def _count(self, ticks: float, service: Service) -> NDArray[np.int64]:
        self.steps.append(float(ticks) / self.clocked.clock.step)
        used = service.states_used(len(self.used))
        self.used += used
        self.stored += service.ticks_stored(len(self.used))
        return used

    @classmethod
    def scaled(cls, versions: Sequence[Self], weights: Sequence[float], depth: int) -> Self:
        """The totals of the whole schedule, from those of its shorter versions. See `sim.scaling`."""
        whole = copy.copy(versions[0])
        whole.used = _weighted(weights, [each.used for each in versions])
        whole.stored = _weighted(weights, [each.stored for each in versions])
        least = max(depth, whole._supply_steps())
        whole.steps = _weighted(weights, [each.steps for each in versions]).tolist()
        if (mean := fmean(whole.steps)) < least:  # slack or a stock has hidden the limit so far
            whole.steps = [steps - mean + least for steps in whole.steps]
        return whole

    def _supply_steps(self) -> float:
        """How long the slowest pool takes to make the states that it gives."""
        needed, rate = defaultdict[int, float](float), defaultdict[int, float](float)
        for factory, used in zip(self.clocked.factories, self.used / len(self.steps), strict=True):
            if not factory.group.process:
                needed[factory.pool] += used - factory.initial
                rate[factory.pool] += factory.rate
        return max((float(needed[pool]) / rate[pool] for pool in rate), default=0) / self.clocked.clock.step

    def used_by_group(self) -> dict[Factories, StateUse]:
        """The means over the runs. A state waits on its way to the port too."""
        clock, runs = self.clocked.clock, len(self.steps)
        waits = (self.stored + clock.delivery * self.used) / clock.step
        sums = defaultdict[Factories, NDArray[np.float64]](lambda: np.zeros(2))
        for unit, states, waited in zip(self.clocked.factories, self.used, waits, strict=True):
            sums[unit.group] += states, waited
        return {group: StateUse(*(total / runs).tolist()) for group, total in sums.items()}


class Measures(Totals):
    """Everything else too, and the whole of the first run."""

    def __init__(self, runner: Runner, clocked: ClockedMachine) -> None:
        super().__init__(runner, clocked)
        self.path = np.zeros(3)
        self.taken = np.zeros(runner.schedule.layout.kinds.size)
        self.by_factory = np.zeros((len(clocked.factories), 4))
        self.data = self.queueing = self.delivering = 0.0

    def add_run(self, number: int) -> None:
        run = self.runner.run(self.clocked, number)
        if not self.steps:
            self.first = run
        schedule, clock, log = run.unrolled.schedule, self.clocked.clock, run.log
        ticks, waited, reactions = log.finish
        used = self._count(ticks, log.service)
        self.path += max(ticks - waited - reactions * clock.reaction, 0), waited, reactions * clock.reaction
        self.taken += ticks_taken(schedule, log)
        self.data += data_ticks(schedule, run.unrolled.qubit_changes, log)
        units = self.clocked.factories
        for row, unit, production, states in zip(self.by_factory, units, log.productions, used, strict=True):
            made, discarded, blocked = _factory_totals(production, unit.finishing_ticks, ticks)
            row += made, discarded, states, blocked / clock.step
        self.queueing += (log.service.taken - log.service.asked).sum()
        self.delivering += clock.delivery * np.count_nonzero(~run.draws.skipped[run.unrolled.demand.statement])

    @classmethod
    def scaled(cls, versions: Sequence[Self], weights: Sequence[float], depth: int) -> Self:
        whole = super().scaled(versions, weights, depth)
        for name in ("path", "taken", "by_factory", "data", "queueing", "delivering"):
            setattr(whole, name, _weighted(weights, [getattr(each, name) for each in versions]))
        runs, ticks = len(whole.steps), sum(whole.steps) * whole.clocked.clock.step
        stretch = ticks / (whole.path.sum() or 1)
        whole.path[1 if whole._supply_steps() > depth else 0] += max(ticks - whole.path.sum(), 0)
        whole.path *= ticks / (whole.path.sum() or 1)
        whole.taken, whole.data = np.minimum(whole.taken * stretch, ticks), float(whole.data * stretch)
        whole.queueing, whole.delivering = float(whole.queueing), float(whole.delivering)
        made, _, used, _ = whole.by_factory.T
        initial, held = np.array(
            [(each.initial, each.buffer + each.states - 1) for each in whole.clocked.factories] or np.zeros((0, 2))
        ).T
        made[:] = made.clip(used - runs * initial, used + runs * (held - initial)).clip(0)
        return whole

    def critical_path(self) -> CriticalPath:
        return CriticalPath(*(self.path / self._ticks_in_mean_step()).tolist())

    def mean_steps_taken(self) -> NDArray[np.float64]:
        """For each cell."""
        return self.taken / self._ticks_in_mean_step()

    def mean_data_steps(self) -> float:
        return self.data / self._ticks_in_mean_step()

    def delivery_share(self) -> float:
        return self.delivering / ((self.delivering + self.queueing) or 1)

    def factories(self) -> tuple[FactoryUse, ...]:
        steps, means = sum(self.steps) / len(self.steps), (self.by_factory / len(self.steps)).tolist()
        return tuple(
            FactoryUse(
                *(unit.group.name, unit.makes, unit.cell, unit.buffer, unit.initial),
                *(made, discarded, used, unit.initial + made - used, blocked),
                busy=max(1 - blocked / steps, 0.0) if steps else 0.0,
            )
            for unit, (made, discarded, used, blocked) in zip(self.clocked.factories, means, strict=True)
        )

    def _ticks_in_mean_step(self) -> float:
        """What turns a sum of ticks over the runs into a mean number of steps."""
        return self.clocked.clock.step * len(self.steps)


def _factory_totals(production: Production, finishing_ticks: float, ticks: float) -> tuple[float, float, float]:
    """The states made, the attempts discarded and the ticks spent blocked, in a run that lasted `ticks`."""
    start, end, attempts, states = production
    discarded = np.minimum(attempts - (states > 0), (ticks - start) // ((end - start - finishing_ticks) / attempts))
    return states[end <= ticks].sum(), discarded.sum(), ticks - (np.minimum(end, ticks) - start).sum()


def _weighted(weights: Sequence[float], figures: Sequence[ArrayLike]) -> NDArray[np.float64]:
    """The weights sum to 1, so the large ones need only multiply differences."""
    first, *others = np.asarray(figures, float)
    return np.maximum(
        first + sum(weight * (other - first) for weight, other in zip(weights[1:], others, strict=True)), 0
    )
