"""Which numbers of factories to try, so that few of them settle both of the questions that sizing asks."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

NEAR = 1.10  # a duration within this factor of that under unlimited supply
LEVEL = 0.99  # doubling the factories gains nothing if it leaves this much of the duration
BELOW_FLOOR = 0.97  # by chance or by a better schedule, a duration may be this much of what should be its floor


class CountOutcome(NamedTuple):
    """What one count gives. `estimate` is the T count ÷ the rate."""

    steps: float
    spacetime: float
    estimate: float


def cheapest(tried: Mapping[int, CountOutcome]) -> int:
    """The count with the least space-time."""
    return min(sorted(tried), key=lambda count: tried[count].spacetime)


def enough(tried: Mapping[int, CountOutcome], unlimited_steps: float) -> int | None:
    """The least count that comes near the duration under unlimited supply."""
    return min((count for count in tried if tried[count].steps <= NEAR * unlimited_steps), default=None)


def next_counts(tried: Mapping[int, CountOutcome], unlimited_steps: float, most: int, most_tries: int) -> list[int]:
    """The counts to try next, up to `most`; none once the search is over.

    It doubles the count until more is no use, then halves the gaps beside the two answers until they are closed. A
    smooth curve would be settled by that, but ports are shared out unevenly, so it goes on to the `doubtful` counts
    while it has tried fewer than `most_tries`.
    """
    if not tried:
        return [1]
    counts = sorted(tried)
    least, near = cheapest(tried), enough(tried, unlimited_steps)
    if counts[-1] < most and (least == counts[-1] or not (near or _has_levelled(tried, counts))):
        return [min(2 * counts[-1], most)]
    gaps = [(low, high) for low, high in pairwise(counts) if high - low > 1]
    if halves := [(low + high) // 2 for low, high in gaps if least in (low, high) or high == near]:
        return halves
    left = doubtful(tried, unlimited_steps) if len(tried) < most_tries else []
    return [max(left, key=lambda count: min(abs(count - other) for other in counts) / count)] if left else []


def likely_tries(tried: Mapping[int, CountOutcome], unlimited_steps: float, most: int, most_tries: int) -> int:
    """Roughly how many counts the whole search takes, for its progress."""
    saturating = min(tried[1].estimate / max(unlimited_steps, 1), most)
    smooth = 1 + 3 * math.log2(1 + saturating)  # to double the count, and then to close the gaps at the two answers
    return round(max(smooth, min(len(tried) + len(doubtful(tried, unlimited_steps)) / 2, most_tries)))


def doubtful(tried: Mapping[int, CountOutcome], unlimited_steps: float) -> list[int]:
    """The counts between those tried that could change an answer, if they ran as fast as their supply allows."""
    least_spacetime, near = tried[cheapest(tried)].spacetime, enough(tried, unlimited_steps) or 0
    steps_of_one = min(count * outcome.estimate for count, outcome in tried.items())
    found = []
    for low, high in pairwise(sorted(tried)):
        low_area, high_area = (tried[count].spacetime / tried[count].steps for count in (low, high))
        for count in range(low + 1, high):
            steps = BELOW_FLOOR * max(steps_of_one / count, unlimited_steps)
            area = low_area + (high_area - low_area) * (count - low) / (high - low)
            if area * steps < least_spacetime or (count < near and steps <= NEAR * unlimited_steps):
                found.append(count)
    return found


def _has_levelled(tried: Mapping[int, CountOutcome], counts: list[int]) -> bool:
    """Whether two doublings in a row have gained nothing."""
    quarter = [count for count in counts if 4 * count <= counts[-1]]
    return bool(quarter) and tried[counts[-1]].steps >= LEVEL * tried[quarter[-1]].steps
