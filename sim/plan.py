"""What is timed of a schedule and how much each part counts, which is the same on all machines."""

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from edpc.hardware.schedule.operations import OPENS_BRANCH, Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.tree import While, has_loop_on_bits, loops_in
from edpc.sim.frequencies import Caller, Frequencies
from edpc.sim.outcomes.census import Census
from edpc.sim.outcomes.paths import STATES, Numbers
from edpc.sim.parts import Part, parts_of
from edpc.sim.sampling import FEWEST_RUNS, Sample, sample_of
from edpc.sim.scaling import limits_for

LEAST_SHARE = 1 / 64  # of the effort, which a part gets however few of the statements are its


class Plan:
    """`effort` is 1 for figures that are reported, and less for those that are only compared.

    Attributes:
        parts: What is timed.
        seeds: One for each part, so that their noise is independent.
        samples: For each, which runs are timed. None if it is run whole and no outcome decides anything.
        runs: The least number for each.
        weights: How often each happens in the mean.
        weight_errors: Their standard errors, which loops on bits bring.
        written_weights: How often the schedule's measures count each.
        iterations: The mean for each loop on bits, for each time that the schedule's measures count it.
        iteration_errors: Their standard errors.
    """

    def __init__(
        self,
        schedule: Schedule,
        seed: int,
        odds: Mapping[int, float],
        all_branches: bool = False,
        runs: int = 1,
        effort: float = 1,
    ) -> None:
        self.schedule, self.parts, self._all_branches = schedule, parts_of(schedule, odds), all_branches
        written = Frequencies(schedule.tree)
        self.written_weights = self._weights(written)
        sizes = self.written_weights * [float(sum(part.schedule.tree.interface.counts)) + 1 for part in self.parts]
        self.runs = max(runs, FEWEST_RUNS) if len(self.parts) > 1 and effort == 1 else runs
        self.seeds = [seed + (number << 64) for number in range(len(self.parts))]
        self.samples: list[Sample | None] = [
            sample_of(part.schedule, own_seed, odds, all_branches, self.runs, effort, max(share, LEAST_SHARE))
            if self._needs_sample(part)
            else None
            for part, own_seed, share in zip(self.parts, self.seeds, (sizes / sizes.sum()).tolist(), strict=True)
        ]
        self.frequencies = self.frequencies_with(lambda _, census: census.iterations)
        more = self.frequencies_with(lambda _, census: census.iterations + census.iteration_errors)
        self.weights = self._weights(self.frequencies)
        self.weight_errors = self._weights(more) - self.weights
        loops = [loop for loop in loops_in(schedule.tree) if isinstance(loop, While)]
        mean, high = (
            np.array([each.loops[loop] / (written.loops[loop] or 1) for loop in loops])
            for each in (self.frequencies, more)
        )
        self.iterations, self.iteration_errors = mean, high - mean

    @property
    def depends_on_outcomes(self) -> bool:
        return _depends_on_outcomes(self.schedule, self._all_branches)

    def states_used(self) -> tuple[float, float, float]:
        """The mean T and CCZ states of the branches that are taken, and the standard error of the first."""
        if not self.depends_on_outcomes:
            return self.schedule.t_count, self.schedule.count(Op.CCZ), 0.0
        means, errors = np.array([*map(_states, self.parts, self.samples)], float).transpose(1, 0, 2)
        t, ccz = (self.weights @ means).tolist()
        return t, ccz, math.hypot(*(self.weights * errors[:, 0]), self.weight_errors @ means[:, 0])

    def weights_by_outer_loops(self) -> Numbers:
        """The part of `weights` that lies within the loops on bits of the first part."""
        without = self.frequencies_with(lambda caller, census: census.iterations * bool(caller))
        return self.weights - self._weights(without)

    def frequencies_with(self, means: Callable[[Caller, Census], Numbers]) -> Frequencies:
        """If the loops on bits of each part have these mean iterations."""
        by_caller = {part.definition: (part, sample) for part, sample in zip(self.parts, self.samples, strict=True)}

        def iterations(caller: Caller, calls: float) -> Iterator[tuple[While, float]]:
            part, sample = by_caller.get(caller, (None, None))
            if part and sample:
                in_all = calls / part.calls * sample.census.counted * means(caller, sample.census)
                yield from zip(part.loops, in_all.tolist(), strict=True)

        return Frequencies(self.schedule.tree, iterations)

    def _weights(self, frequencies: Frequencies) -> Numbers:
        return np.array([frequencies.calls[part.definition] / part.calls for part in self.parts])

    def _needs_sample(self, part: Part) -> bool:
        own = part.schedule
        return _depends_on_outcomes(own, self._all_branches) or bool(own.has_loops and limits_for(own.tree, {}, 1))


def _depends_on_outcomes(schedule: Schedule, all_branches: bool) -> bool:
    return has_loop_on_bits(schedule.tree) or (not all_branches and schedule.tree.interface.counted(OPENS_BRANCH) > 0)


def _states(part: Part, sample: Sample | None) -> tuple[object, object]:
    """The mean T and CCZ states of one run, and their errors."""
    if sample and sample.walker.depends_on_outcomes:
        return sample.census.mean[STATES], sample.census.errors[STATES]
    return (part.schedule.t_count, part.schedule.count(Op.CCZ)), (0, 0)
