"""What each factory did in a run, which follows from its draws and from when its states were taken."""

import numpy as np
from numpy.typing import NDArray

from edpc.sim.clocked import ClockedFactory
from edpc.sim.draws import fill_attempts
from edpc.sim.log import NO_FACTORY, Production, Service


def productions(
    factories: tuple[ClockedFactory, ...], streams: NDArray[np.int64], service: Service, ticks: float
) -> tuple[Production, ...]:
    """One for each factory, in a run that lasted `ticks`."""
    served = np.flatnonzero(service.factory != NO_FACTORY)
    by_factory = served[np.argsort(service.factory[served], kind="stable")]
    shares = np.split(by_factory, np.cumsum(service.states_used(len(factories))))
    return tuple(
        _cultivated(unit, stream, np.sort(service.taken[share] - service.stored[share]))
        if unit.is_a_patch
        else _production(unit, stream, np.sort(service.taken[share]), ticks)
        for unit, stream, share in zip(factories, streams.tolist(), shares, strict=False)
    )


def _cultivated(unit: ClockedFactory, stream: int, made: NDArray[np.float64]) -> Production:
    """Only the states that were used."""
    attempts, lasts = _batches(unit, stream, len(made))
    return Production(made - lasts, made, attempts, np.ones_like(attempts))


def _batches(unit: ClockedFactory, stream: int, count: int) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The attempts and the ticks of each of the first."""
    fill_attempts(attempts := np.empty(count, np.int64), stream, float(unit.discard))
    return attempts, attempts * unit.attempt_ticks + unit.finishing_ticks


def _production(unit: ClockedFactory, stream: int, taken: NDArray[np.float64], ticks: float) -> Production:
    """A batch begins when the last has ended and the buffer has room, so it waits for one state to be taken."""
    most = unit.states * (int(ticks // unit.attempt_ticks) + 1)
    first_awaited = unit.initial - unit.buffer
    awaited = np.arange(first_awaited, min(len(taken), first_awaited + most), unit.states)
    room = np.append(0.0, taken)[np.maximum(awaited + 1, 0)]
    attempts, lasts = _batches(unit, stream, len(room))
    worked = np.cumsum(lasts) - lasts
    start = worked + np.maximum.accumulate(room - worked)
    begun = start < ticks
    return Production(start[begun], (start + lasts)[begun], attempts[begun], np.full(begun.sum(), unit.states))
