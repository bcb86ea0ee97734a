"""What each factory did in a run, which follows from its luck and from when its states were taken."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.sim.fast.lifetimes import NONE
from edpc.sim.luck import fill_attempts
from edpc.sim.plant import Unit
from edpc.sim.runs import Run


class Production(NamedTuple):
    """The batches that one factory began, in ticks, and how many of its states were used."""

    start: NDArray[np.float64]
    end: NDArray[np.float64]
    attempts: NDArray[np.int64]
    used: int


def productions(run: Run) -> Iterator[Production]:
    """One for each factory."""
    service, units = run.service, run.plant.units
    served = np.flatnonzero(service.factory != NONE)
    taken = service.taken[served[np.argsort(service.factory[served], kind="stable")]]
    shares = np.split(taken, np.cumsum(states_used(run)))
    for unit, stream, share in zip(units, run.luck.streams.tolist(), shares, strict=False):
        yield _production(unit, stream, np.sort(share), run.ticks)


def states_used(run: Run) -> NDArray[np.int64]:
    """For each factory."""
    return np.bincount(run.service.factory - NONE, minlength=len(run.plant.units) + 1)[1:]


def factory_totals(run: Run) -> NDArray[np.float64]:
    """For each factory, the states made, the attempts discarded, the states used and the steps spent blocked."""
    totals = np.zeros((len(run.plant.units), 4))
    for row, unit, (start, end, attempts, used) in zip(totals, run.plant.units, productions(run), strict=True):
        discarded = np.minimum(attempts - 1, (run.ticks - start) // unit.attempt_ticks).sum()
        blocked = run.ticks - (np.minimum(end, run.ticks) - start).sum()
        row[:] = unit.states * np.count_nonzero(end <= run.ticks), discarded, used, blocked / run.plant.clock.step
    return totals


def _production(unit: Unit, stream: int, taken: NDArray[np.float64], ticks: float) -> Production:
    """A batch begins when the last has ended and the buffer has room, so it waits for one state to be taken."""
    most = unit.states * (int(ticks // unit.attempt_ticks) + 1)
    first_awaited = unit.initial - unit.buffer
    awaited = np.arange(first_awaited, min(len(taken), first_awaited + most), unit.states)
    room = np.append(0.0, taken)[np.maximum(awaited + 1, 0)]
    attempts = np.empty(len(room), np.int64)
    fill_attempts(attempts, stream, unit.discard)
    lasts = attempts * unit.attempt_ticks
    worked = np.cumsum(lasts) - lasts
    start = worked + np.maximum.accumulate(room - worked)
    begun = start < ticks
    return Production(start[begun], (start + lasts)[begun], attempts[begun], len(taken))
