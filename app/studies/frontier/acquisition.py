"""Which guesses to try next: the cheapest, the two ends of the frontier, and its widest gaps."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from edpc.studies.frontier.surrogate import Guess
from edpc.studies.pareto import Costed, unbeaten

CHEAPEST_IN_A_ROUND, GAPS_IN_A_ROUND = 3, 3
NEARLY = 1.01  # a guess within this factor of the cheapest may turn out cheaper
FASTER = 1.03  # the fast end is pushed on for such a gain
GAP = 1.08  # a guess fills a gap if each point has this much more of either qubits or time
INSTANT = 1e-15  # seconds, for a schedule that takes none


class Caps(NamedTuple):
    """The most physical qubits and seconds that a point may have."""

    qubits: float = math.inf
    seconds: float = math.inf

    def excess(self, point: Costed) -> float:
        """By what factor it is beyond them; 1 if it is within."""
        return max(point.qubits / self.qubits, point.seconds / self.seconds, 1)

    def rank(self, point: Costed) -> tuple[float, float]:
        """Least for the cheapest point within the bounds, or else for the nearest."""
        return self.excess(point), point.qubits * max(point.seconds, INSTANT)


def next_guesses(guesses: Sequence[Guess], points: Sequence[Costed], bounds: Caps) -> Iterator[Guess]:
    """Those that could improve on `points`, the most pressing first. There are none once the search is over."""
    yield from _cheapest(guesses, points, bounds)
    if any(bounds.excess(point) == 1 for point in points):
        guesses = [guess for guess in guesses if bounds.excess(guess) == 1]
        points = [point for point in points if bounds.excess(point) == 1]
    front, points = unbeaten(guesses), unbeaten(points)
    if not (front and points):
        return
    if front[0].qubits < points[0].qubits:
        yield front[0]
    fastest = next(guess for guess in front if guess.seconds <= NEARLY * front[-1].seconds)
    if FASTER * fastest.seconds < points[-1].seconds:
        yield fastest
    yield from _gaps(front, points)


def _cheapest(guesses: Sequence[Guess], points: Sequence[Costed], bounds: Caps) -> list[Guess]:
    """The best guess of each of a few recipes."""
    excess, cost = min(map(bounds.rank, points), default=(math.inf, math.inf))
    chosen: dict[object, Guess] = {}
    for guess in sorted(guesses, key=bounds.rank):
        if bounds.rank(guess) >= (excess, NEARLY * cost) or len(chosen) == CHEAPEST_IN_A_ROUND:
            break
        chosen.setdefault(guess.candidate.recipe, guess)
    return list(chosen.values())


def _gaps(front: Sequence[Guess], points: Sequence[Costed]) -> Iterator[Guess]:
    qubits, seconds = np.array([(guess.qubits, max(guess.seconds, INSTANT)) for guess in front]).T

    def lead_over(point: Costed) -> np.ndarray:
        return np.maximum(point.qubits / qubits, point.seconds / seconds)

    lead = np.min([lead_over(point) for point in points], axis=0)
    for _ in range(GAPS_IN_A_ROUND):
        if lead.max() < GAP:
            return
        yield (widest := front[lead.argmax()])
        lead = np.minimum(lead, lead_over(widest))
