"""Which predictions to try next: the cheapest, the two ends of the frontier, and its widest gaps."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from edpc.studies.frontier.surrogate import Prediction
from edpc.studies.pareto import Costed, pareto_optimal

CHEAPEST_IN_A_BATCH, GAPS_IN_A_BATCH = 3, 3
NEARLY = 1.01  # a prediction within this factor of the cheapest may turn out cheaper
FASTER = 1.03  # the fast end is pushed on for such a gain
GAP = 1.08  # a prediction fills a gap if each point has this much more of either qubits or time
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


def next_predictions(predictions: Sequence[Prediction], points: Sequence[Costed], bounds: Caps) -> Iterator[Prediction]:
    """Those that could improve on `points`, the most pressing first. There are none once the search is over."""
    yield from _cheapest(predictions, points, bounds)
    if any(bounds.excess(point) == 1 for point in points):
        predictions = [prediction for prediction in predictions if bounds.excess(prediction) == 1]
        points = [point for point in points if bounds.excess(point) == 1]
    front, points = pareto_optimal(predictions), pareto_optimal(points)
    if not (front and points):
        return
    if front[0].qubits < points[0].qubits:
        yield front[0]
    fastest = next(prediction for prediction in front if prediction.seconds <= NEARLY * front[-1].seconds)
    if FASTER * fastest.seconds < points[-1].seconds:
        yield fastest
    yield from _gaps(front, points)


def _cheapest(predictions: Sequence[Prediction], points: Sequence[Costed], bounds: Caps) -> list[Prediction]:
    """The best prediction of each of a few recipes."""
    excess, cost = min(map(bounds.rank, points), default=(math.inf, math.inf))
    chosen: dict[object, Prediction] = {}
    for prediction in sorted(predictions, key=bounds.rank):
        if bounds.rank(prediction) >= (excess, NEARLY * cost) or len(chosen) == CHEAPEST_IN_A_BATCH:
            break
        chosen.setdefault(prediction.candidate.recipe, prediction)
    return list(chosen.values())


def _gaps(front: Sequence[Prediction], points: Sequence[Costed]) -> Iterator[Prediction]:
    qubits, seconds = np.array([(prediction.qubits, max(prediction.seconds, INSTANT)) for prediction in front]).T

    def lead_over(point: Costed) -> np.ndarray:
        return np.maximum(point.qubits / qubits, point.seconds / seconds)

    lead = np.min([lead_over(point) for point in points], axis=0)
    for _ in range(GAPS_IN_A_BATCH):
        if lead.max() < GAP:
            return
        yield (widest := front[lead.argmax()])
        lead = np.minimum(lead, lead_over(widest))
