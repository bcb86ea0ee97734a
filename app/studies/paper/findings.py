"""From the runs of an experiment to what can be said of them: means, exponents, and who is ahead."""

import math
from collections.abc import Sequence
from statistics import fmean, linear_regression, stdev
from typing import NamedTuple


class CurvePoint(NamedTuple):
    """One method on the circuits of one size. The errors are standard errors of the mean."""

    series: str
    method: str
    size: int
    qubits: int
    samples: int
    depth: float
    depth_error: float | None
    spacetime: float | None
    spacetime_error: float | None


class Fit(NamedTuple):
    """Depth grows as `variable` to the power `exponent`. A depth of 0 has no exponent."""

    series: str
    variable: str
    method: str
    exponent: float | None


class Lead(NamedTuple):
    """EDPCI against SWAP in space-time. From the size `ahead_from` on, EDPCI costs less at every size tried."""

    series: str
    variable: str
    ahead_from: int | None
    largest: int
    swap_over_edpci: float  # at the largest size
    edpci_over_spacetime: float


def mean_and_error(values: Sequence[float]) -> tuple[float, float | None]:
    return fmean(values), stdev(values) / math.sqrt(len(values)) if len(values) > 1 else None


def curves(points: Sequence[CurvePoint], series: str) -> dict[str, list[CurvePoint]]:
    """The points of one series, by method."""
    found: dict[str, list[CurvePoint]] = {}
    for point in points:
        if point.series == series:
            found.setdefault(point.method, []).append(point)
    return found


def exponent(curve: Sequence[CurvePoint]) -> float | None:
    """The slope of the least-squares line through log depth against log size."""
    if not all(point.depth for point in curve):
        return None
    sizes, depths = [math.log(point.size) for point in curve], [math.log(point.depth) for point in curve]
    return round(linear_regression(sizes, depths).slope, 3) + 0.0  # the sum turns −0.0 into 0.0


def lead(points: Sequence[CurvePoint], series: str, variable: str) -> Lead:
    costs = {
        method: {point.size: point.spacetime or 0.0 for point in curve}
        for method, curve in curves(points, series).items()
    }
    edpci, swap, largest = costs["edpci"], costs["swap"], max(costs["edpci"])
    last_behind = max((size for size in edpci if edpci[size] >= swap[size]), default=0)
    ahead_from = min((size for size in edpci if size > last_behind), default=None)
    ratios = swap[largest] / edpci[largest], edpci[largest] / costs["spacetime"][largest]
    return Lead(series, variable, ahead_from, largest, *ratios)
