"""Sums over runs, kept as they go by so that memory does not grow with their number."""

import logging
import time

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.machine.factories import Factories
from edpc.sim.fast.network import critical_waits
from edpc.sim.measures.occupancy import data_ticks, ticks_taken
from edpc.sim.measures.production import factory_totals, states_used
from edpc.sim.measures.results import CriticalPath, FactoryUse
from edpc.sim.plant import Plant
from edpc.sim.runs import Run, Runner

QUIET_SECONDS = 5  # until then, the progress that the caller reports says more


class Totals:
    """The durations and the states used, which are all that the code distance depends on."""

    def __init__(self, runner: Runner, plant: Plant) -> None:
        self.runner, self.plant = runner, plant
        self.steps: list[float] = []
        self.used = np.zeros(len(plant.units))

    def add_runs(self, runs: int) -> None:
        began = time.monotonic()
        for number in range(runs):
            if number and time.monotonic() - began > QUIET_SECONDS:
                logging.getLogger("edpc").info(f"simulating run {number + 1:,} of {runs:,}")
            self.add(self.runner.run(self.plant, number))

    def add(self, run: Run) -> None:
        self.steps.append(run.steps)
        self.used += states_used(run)

    def used_by_group(self) -> dict[Factories, float]:
        used: dict[Factories, float] = {}
        for unit, states in zip(self.plant.units, self.used.tolist(), strict=True):
            used[unit.group] = used.get(unit.group, 0) + states / len(self.steps)
        return used


class Measures(Totals):
    """Everything else too, and the whole of the first run."""

    def __init__(self, runner: Runner, plant: Plant) -> None:
        super().__init__(runner, plant)
        self.path = np.zeros(3)
        self.taken = np.zeros(runner.schedule.layout.kinds.size)
        self.by_factory = np.zeros((len(plant.units), 4))
        self.data = self.queueing = self.delivering = 0.0

    def add(self, run: Run) -> None:
        if not self.steps:
            self.first = run
        super().add(run)
        schedule, clock = self.runner.schedule, self.plant.clock
        waited, reactions = critical_waits(run.network, run.last)
        self.path += max(run.ticks - waited - reactions * clock.reaction, 0), waited, reactions * clock.reaction
        self.taken += ticks_taken(schedule, run.network, run.ticks)
        self.data += data_ticks(schedule, self.runner.qubit_changes, run.network, run.ticks)
        self.by_factory += factory_totals(run)
        self.queueing += (run.service.taken - run.service.asked).sum()
        self.delivering += clock.delivery * np.count_nonzero(~run.luck.skipped[self.runner.demand.statement])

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
            for unit, (made, discarded, used, blocked) in zip(self.plant.units, means, strict=True)
        )

    def _ticks_in_mean_step(self) -> float:
        """What turns a sum of ticks over the runs into a mean number of steps."""
        return self.plant.clock.step * len(self.steps)
