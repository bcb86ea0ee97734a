"""The Pareto-optimal machines: those that no other beats in both qubits and time."""

from collections.abc import Iterable
from typing import Protocol, TypeVar


class Costed(Protocol):
    @property
    def qubits(self) -> float: ...
    @property
    def seconds(self) -> float: ...


Each = TypeVar("Each", bound=Costed)


def pareto_optimal(points: Iterable[Each]) -> list[Each]:
    """By rising qubits, and so by falling time. Of equal points the first stays."""
    kept: list[Each] = []
    for point in sorted(points, key=lambda each: (each.qubits, each.seconds)):
        if not kept or point.seconds < kept[-1].seconds:
            kept.append(point)
    return kept
