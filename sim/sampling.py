"""Which runs of a schedule are timed, where loops are long or outcomes decide."""

from collections.abc import Mapping
from weakref import WeakKeyDictionary

import numpy as np

from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.tree import Repeat, While, loops_in
from edpc.sim.outcomes.census import Census, moments
from edpc.sim.outcomes.paths import Path, Walker
from edpc.sim.scaling import ENOUGH, Limits, lengthened, limits_for, size_of

PRECISION, SCALED_PRECISION = 0.01, 0.002  # the standard error that is aimed at, as a share of the mean
FEWEST_RUNS = 4
CENSUS_WORK = 8_000_000  # statements
SHARE_ON_BITS = 1 / 8  # of the statements of a run, where each has to be unrolled anew; of a census, where none has
_KEPT_PATHS = 64  # for the next machine or distance
_LENGTHS = 7  # of a loop on bits that is cut short, from its limit to twice that

_latest: WeakKeyDictionary[Schedule, tuple[object, "Sample"]] = WeakKeyDictionary()


class Sample:
    """Runs take turns through the `versions`: the loops as shortened, and then with each of those lengthened.

    `effort` is 1 for figures that are reported, and less for those that are only compared. A part has its `share`.
    """

    def __init__(
        self,
        schedule: Schedule,
        seed: int,
        odds: Mapping[int, float],
        all_branches: bool,
        runs: int,
        effort: float,
        share: float,
    ) -> None:
        walker, tree = Walker(schedule, seed, odds, all_branches), schedule.tree
        is_a_trial, effort = effort < 1, effort * share
        self.walker, self.effort, expected = walker, effort, {}
        if walker.on_bits and any(isinstance(loop, Repeat) for loop in loops_in(tree)):
            expected = dict(Census(walker, limits_for(tree, {}, 0), 4 * FEWEST_RUNS, 0, 1).per_entry)
        is_rough = is_a_trial and not walker.has_costly_branches  # its long runs hardly differ
        limits = limits_for(tree, expected, effort * SHARE_ON_BITS, is_rough)
        self.versions = [limits, *(lengthened(limits, loop) for loop in limits if isinstance(loop, Repeat))]
        self.precision = (SCALED_PRECISION if len(self.versions) > 1 else PRECISION) / effort**0.5
        work = effort ** (1 / 3) * CENSUS_WORK * (1 if walker.on_bits else SHARE_ON_BITS)
        self.census = Census(walker, limits, max(runs, FEWEST_RUNS), work, self.precision)
        self.size = size_of(tree, limits, self.census.per_entry)
        self._first_shots, self._paths = self._spanning_shots(), dict[int, Path]()
        is_long = is_rough and self.size > ENOUGH
        self.is_estimated = len(self.versions) > 1 if is_long else self._needs_more_runs()
        self.fewest_runs = (
            max(runs, 2 if is_long else FEWEST_RUNS, len(self._first_shots)) if self.is_estimated else runs
        )

    def path(self, number: int) -> tuple[Path, Limits, int]:
        """That of a run, with its limits and the shot that it is."""
        turn, version = divmod(number, len(self.versions))
        shot = self._first_shots[turn] if turn < len(self._first_shots) else turn - len(self._first_shots)
        for earlier in self._first_shots if turn >= len(self._first_shots) else ():
            shot += shot >= earlier
        longer = 1 + turn % _LENGTHS / (_LENGTHS - 1)
        limits = {
            loop: int(limit * longer) if isinstance(loop, While) else limit
            for loop, limit in self.versions[version].items()
        }
        path = self._paths.get(number) or self.walker.path(shot, limits)
        if number < _KEPT_PATHS:
            self._paths[number] = path
        return path, limits, shot

    def _needs_more_runs(self) -> bool:
        return self.census.has_varied or len(self.versions) > 1 or self.path(0)[0].is_cut_short

    def _spanning_shots(self) -> list[int]:
        """The earliest shots whose features span those of all, so that even a rare kind of path is timed."""
        order = np.argsort(self.census.shot)
        features = self.census.features[order]
        left = (features - features[0]) / (np.sqrt(moments(features, self.census.shots[order])[1]) + 1e-300)
        found = [0]
        while (is_new := (lengths := np.linalg.norm(left, axis=1)) > 1e-6).any() and len(found) <= left.shape[1]:
            unit = left[is_new.argmax()] / lengths[is_new.argmax()]
            left -= np.outer(left @ unit, unit)
            found.append(int(self.census.shot[order[is_new.argmax()]]))
        return found


def sample_of(
    schedule: Schedule, seed: int, odds: Mapping[int, float], all_branches: bool, runs: int, effort: float, share: float
) -> Sample:
    """A search runs one schedule on many machines, which share its sample."""
    key = seed, dict(odds), all_branches, runs, effort, share
    if schedule not in _latest or _latest[schedule][0] != key:
        _latest[schedule] = key, Sample(schedule, *key)
    return _latest[schedule][1]
