"""When each patch is busy: one bit for each step, for the latest few thousand steps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.support.kernels import inlined, subkernel

WORDS = 128  # of 32 steps each, used as a ring
MEMORY = 2048  # nothing is booked further than this before the horizon, where the ring may have been reused
STEPS_SEEN = 32


class Calendar(NamedTuple):
    busy: NDArray[np.uint32]  # by word, then cell
    free_from: NDArray[np.int64]  # for each cell, the end of its last booking
    horizon: NDArray[np.int64]  # one entry: the end of the last booking of all


def empty_calendar(cells: int) -> Calendar:
    return Calendar(np.zeros((WORDS, cells), np.uint32), np.zeros(cells, np.int64), np.zeros(1, np.int64))


@inlined
def busy_steps(calendar: Calendar, cell: int, start: int) -> int:
    """A bit for each of the `STEPS_SEEN` steps from `start` on, set where the cell is busy."""
    if start >= calendar.free_from[cell]:
        return 0
    word = start >> 5
    low, high = calendar.busy[word & (WORDS - 1), cell], calendar.busy[(word + 1) & (WORDS - 1), cell]
    return ((np.int64(low) | np.int64(high) << 32) >> (start & 31)) & 0xFFFFFFFF  # type: ignore[return-value]


@inlined
def is_free(calendar: Calendar, cell: int, start: int, end: int) -> bool:
    """Whether nothing is booked from `start` to just before `end`. A long span counts only after the last booking."""
    if end - start > STEPS_SEEN:
        return start >= calendar.free_from[cell]
    return busy_steps(calendar, cell, start) & ((1 << (end - start)) - 1) == 0


@subkernel
def book(calendar: Calendar, cell: int, start: int, end: int) -> None:
    """Mark the steps from `start` to just before `end`. The ring stays clear for two words past the horizon."""
    if end > calendar.horizon[0]:
        first = (calendar.horizon[0] >> 5) + 3
        for word in range(first, min((end >> 5) + 3, first + WORDS)):
            for other in range(len(calendar.free_from)):
                calendar.busy[word & (WORDS - 1), other] = 0
        calendar.horizon[0] = end
    calendar.free_from[cell] = max(calendar.free_from[cell], end)
    for step in range(max(start, calendar.horizon[0] - MEMORY), end):
        calendar.busy[(step >> 5) & (WORDS - 1), cell] |= 1 << (step & 31)
