"""Many shots of a schedule. A shot costs little beside its timing, so far more are drawn than runs are timed."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.schedule.tree import Loop, Repeat
from edpc.sim.outcomes.paths import WORD, Numbers, Walker
from edpc.sim.outcomes.walk import HALVES, SURPLUS, VARIED, WALKED
from edpc.sim.scaling import Limits, size_of

MOST_WORDS = 64  # that walk together
WORDS_IN_A_STATEMENT = 16  # which take as long as the rest of walking one
WORK_OF_A_PATH = 2_000  # statements, in the time of which shots are parted and counted
FEWEST_SHOTS = 2**16  # before a small variance is believed, since a rare path may be a long one


class Census:
    """At least `fewest` shots, and more until `work` statements are walked or their features have that `precision`.

    Attributes:
        shot: For each path that was taken, its first shot.
        shots: How many took it.
        features: Its features, scaled up to the whole of each loop.
        expected: The same with each branch counted by its probability, where that is known. They vary far less.
        mean: Of those.
        errors: Its standard errors.
        spread: The features, but varying only as much as those of whole runs would.
        iterations: The mean for each loop on bits, for each time that the schedule's measures count it.
        iteration_errors: Their standard errors.
        counted: How often the schedule's measures count each.
        total_iterations: For each path, those of all such loops, scaled up likewise.
        per_entry: The mean for each entry to such a loop.
        undrawn: The bits that were always certain.
        has_varied: Whether any test came out both ways.
    """

    def __init__(self, walker: Walker, limits: Limits, fewest: int, work: float, precision: float) -> None:
        counted: Limits = {loop: limit for loop, limit in limits.items() if isinstance(loop, Repeat)}
        whole, short = (
            np.array([math.prod(float(counts.get(loop, loop.count)) for loop in within) for _, within in walker.nodes])
            for counts in (dict[Loop, int](), counted)
        )
        scale, tests = np.divide(whole, short, out=np.ones(len(short)), where=short > 0), list(walker.on_bits.values())
        by_scale = np.stack([scale == 1, scale * (scale > 1), np.sqrt(scale) * (scale > 1)]).repeat(3, axis=1)[:, None]
        # A very long schedule gets less than a word of shots.
        in_word = int(np.clip(work // (size_of(walker.tree, limits, {}) + 1), min(fewest, WORD), WORD))
        paths, weights, draws = list[tuple[int, int, Numbers, Numbers]](), walker.weights(limits), 0 * walker.bits
        total, words, self.has_varied = 0, 1, False
        while words:
            cost = longest = 0
            for first, count, shots, walked in walker.paths(counted, total // WORD, words, in_word):
                paths.append(
                    (
                        first,
                        count,
                        by_scale * shots.counts.reshape(len(shots.counts), -1) @ weights,
                        shots.counts[HALVES].sum(0)[tests],
                    )
                )
                draws, self.has_varied = draws + shots.draws, self.has_varied or bool(shots.registers[VARIED])
                cost, longest = cost + walked + WORK_OF_A_PATH, max(longest, int(shots.registers[WALKED]))
            total, work = total + words * in_word, work - cost - longest * words / WORDS_IN_A_STATEMENT
            self.shot, self.shots, rows, loops = map(np.array, zip(*paths, strict=True))
            self.features, self.spread = _scaled_features(rows[:, :, HALVES], self.shots)
            self.expected = self.features + rows[:, :2, SURPLUS].sum(axis=1)
            self.mean, variance = moments(self.expected, self.shots)
            wanted = max((variance / np.where(self.mean, self.mean, 1) ** 2).max() / precision**2, FEWEST_SHOTS)
            # Further words walk the longest path together, and the other paths each by itself.
            affordable = (work - 1.5 * longest) // ((cost - longest) / words + longest / WORDS_IN_A_STATEMENT)
            missing = max(min(wanted - total, WORD * affordable), fewest - total, 0)
            words = math.ceil(min(missing / WORD, MOST_WORDS)) if in_word == WORD and walker.depends_on_outcomes else 0
        self.errors = np.sqrt(variance / total)
        (iterations, variance), entries = moments(loops[..., 0], self.shots), moments(loops[..., 1], self.shots)[0]
        self.iterations, self.iteration_errors = np.array([iterations, np.sqrt(variance / total)]) / short[tests].clip(
            1
        )
        self.per_entry: Mapping[Loop, float] = dict(zip(walker.on_bits, iterations / entries.clip(1e-300), strict=True))
        self.counted, self.total_iterations = whole[tests], loops[..., 0] @ scale[tests]
        self.undrawn = frozenset(walker.bits[draws == 0].tolist())


def moments(rows: Numbers, counts: NDArray[np.int64]) -> tuple[Numbers, Numbers]:
    """The mean and the sample variance of rows that each occur so many times."""
    mean = rows[0] + counts @ (rows - rows[0]) / counts.sum()
    return mean, counts @ (rows - mean) ** 2 / max(counts.sum() - 1, 1)


def _scaled_features(rows: Numbers, counts: NDArray[np.int64]) -> tuple[Numbers, Numbers]:
    """From those outside the shortened loops, inside them scaled up, and scaled by the root of that, each by half.

    The spread of a sum of independent iterations grows with the root of their number. But where a loop's two halves
    are correlated, something before it has decided for all, and the spread grows with their number.
    """
    outside, inside, by_root = rows.sum(axis=2).transpose(1, 0, 2)
    (mean, variance), halves = moments(inside, counts), rows[:, 1]
    is_correlated = variance > 3 * moments(halves[:, 0] - halves[:, 1], counts)[1]
    spread = inside if is_correlated.any() else mean + by_root - moments(by_root, counts)[0]
    return outside + inside, outside + spread
