"""The mean figures of one part of a schedule on a clocked machine, from as many runs as they take."""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from edpc.sim.clocked import ClockedMachine
from edpc.sim.draws import Draws
from edpc.sim.estimates import Estimate, Sums
from edpc.sim.outcomes.paths import Numbers
from edpc.sim.runs import Runner, Unrolled
from edpc.support.progress import tracked

MOST_ADDED_RUNS = 64  # of each version
MOST_WORK = 8_000_000  # statements of all runs, after which none is added for precision
WORK_OF_UNROLLING = 4  # by which a statement counts more if each run is unrolled anew
# Runs beyond those that a fit needs, before its error is believed. A few short ones may all miss a factory's discards.
SPARE_RUNS, SPARE_RUNS_WITH_DISCARDS = 6, 24

Figures = dict[str, ArrayLike]
Measure = Callable[[Unrolled, ClockedMachine, Draws], tuple[float, Figures]]  # makes a run, and gives its ticks too


class Timing:
    """Durations are in steps.

    Attributes:
        mean: Of each figure.
        written: The mean duration if nothing stalled.
        steps: The mean duration.
        error: Its standard error, or None after one run.
        each: The duration of each run that was made.
        spread: Durations of whole runs.
    """

    def __init__(self, runner: Runner, clocked: ClockedMachine, runs: int, measure: Measure) -> None:
        self._sample, self._clocked, sums = runner.sample, clocked, Sums()
        sample = runner.sample if runner.sample and runner.sample.is_estimated else None
        versions = len(sample.versions) if sample else 1
        self.each, self.is_scaled, runs = sums.steps, versions > 1, sample.fewest_runs if sample else runs
        while True:
            for number in tracked(range(len(self.each), runs * versions), "simulating", "runs"):
                unrolled, draws, path = runner.start(clocked, number)
                ticks, figures = measure(unrolled, clocked, draws)
                features = path.features if sample else np.zeros(0)
                sums.add(features, float(ticks) / clocked.clock.step, unrolled.interface.end, figures)
                self.is_scaled |= path.is_cut_short
            self.mean = Estimate(sums, sample.census if sample else None)
            if self._is_enough(runs):
                break
            runs *= 2
        self.runs, self.written = runs, float(self.mean["written"]) if runner.part.loops else runner.schedule.depth
        # Slack or a stock that drains slowly may have hidden the limit from the shorter runs.
        least = max(self.written, supply_steps(clocked, self.mean["used"]) if self.is_scaled else 0) if sample else 0
        self.steps = least if self.mean.steps < least * (1 + 1e-9) else self.mean.steps
        error = math.hypot(self.mean.timing_error, self.mean.census_error)
        self.error = None if runs == 1 else error if error > 1e-12 * self.steps else 0.0
        self.spread = self.mean.spread() + (self.steps - self.mean.steps)

    def _is_enough(self, runs: int) -> bool:
        sample, mean = self._sample, self.mean
        if not (sample and sample.is_estimated) or runs >= MOST_ADDED_RUNS:
            return True
        work = 1.5 * sample.size * len(self.each) * (WORK_OF_UNROLLING if sample.walker.on_bits else 1)
        is_precise = mean.timing_error <= max(sample.precision * mean.steps, mean.census_error / 2)
        may_miss = any(factory.discard for factory in self._clocked.factories) and not self.is_scaled
        is_believed = mean.spare_runs >= (SPARE_RUNS_WITH_DISCARDS if may_miss else SPARE_RUNS) or sample.effort < 1
        return mean.is_determined and (2 * work > sample.effort * MOST_WORK or (is_precise and is_believed))


def supply_steps(clocked: ClockedMachine, used: Numbers) -> float:
    """How long the slowest pool takes to make the states that are `used` of each factory."""
    needed, rate = defaultdict[int, float](float), defaultdict[int, float](float)
    for factory, count in zip(clocked.factories, used, strict=True):
        if not factory.group.process:
            needed[factory.pool] += count - factory.initial
            rate[factory.pool] += factory.rate
    return max((float(needed[pool]) / rate[pool] for pool in rate), default=0) / clocked.clock.step
