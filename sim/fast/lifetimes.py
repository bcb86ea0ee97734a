"""The lifetimes of each patch, and the order in which they take it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.unbooked import Whens
from edpc.sim.measures.occupancy import lifetime_sums
from edpc.support.kernels import inlined, kernel

NONE = -1

_FOREVER = np.iinfo(np.int64).max
_NEARLY_SORTED = 64  # the mean number of places that an entry may have to move
# The written span, the place among the graph's sources where the opener names what it follows, and the closer.
_LIFETIME = np.dtype([("start", np.int64), ("end", np.int64), ("slot", np.int32), ("closer", np.int32)])


class Lifetimes(NamedTuple):
    """Cell `c` has the entries from `first[c]` up to `after[c]`. A lifetime lasts for ever until it is closed.

    If there are WHENs, the cells are listed a second time for the lifetimes within those.
    """

    first: NDArray[np.int64]
    after: NDArray[np.int64]
    entries: NDArray


def room_for_lifetimes(schedule: Schedule, whens: Whens) -> Lifetimes:
    """Room for them all, with those of the inputs begun."""
    inputs = [schedule.layout.cell(patch) for patch in schedule.inputs.values()]
    counts = lifetime_sums(schedule, *(np.broadcast_to(each, len(schedule)) for each in (-1.0, 0.0))).astype(np.int64)
    counts[inputs] += 1
    if len(whens.opener):
        counts = np.tile(counts + 2 * np.bincount(whens.cell, minlength=len(counts)), 2)
    first = np.cumsum(counts) - counts
    lifetimes = Lifetimes(first, first.copy(), np.empty(counts.sum(), _LIFETIME))
    lifetimes.entries[first[inputs]] = -1, _FOREVER, NONE, NONE
    lifetimes.after[inputs] += 1
    return lifetimes


@inlined
def open_lifetime(lifetimes: Lifetimes, cell: int, start: int, slot: int) -> None:
    """Begin the next lifetime of `cell`. `slot` is where its opener will name the lifetime before."""
    entry = lifetimes.entries[lifetimes.after[cell]]
    entry["start"], entry["end"], entry["slot"] = start, _FOREVER, slot
    lifetimes.after[cell] += 1


@inlined
def close_lifetime(lifetimes: Lifetimes, cell: int, end: int, closer: int) -> None:
    """End the latest lifetime of `cell`, by the statement `closer`."""
    entry = lifetimes.entries[lifetimes.after[cell] - 1]
    entry["end"], entry["closer"] = end, closer


@kernel
def hand_over(lifetimes: Lifetimes, sources: NDArray[np.int32]) -> tuple[int, int]:
    """Have each lifetime follow the one before it in time. Returns the slot and cell of one that overlaps, or `NONE`.

    Most files are nearly in order of time, which suits an insertion sort. Any other gets the passes of a Shell sort.
    """
    entries = lifetimes.entries
    for cell in range(len(lifetimes.first)):
        first, after = lifetimes.first[cell], lifetimes.after[cell]
        gap, moves = 1, _NEARLY_SORTED * (after - first)
        while gap:
            if _insertion_pass(entries, first, after, gap, moves):
                gap //= 3
            else:
                moves = _FOREVER
                while 3 * gap + 1 < after - first:
                    gap = 3 * gap + 1
        for place in range(first + 1, after):
            if entries[place - 1]["end"] > entries[place]["start"]:
                return entries[place]["slot"], cell
            sources[entries[place]["slot"]] = entries[place - 1]["closer"]
    return NONE, NONE


@inlined
def _insertion_pass(entries: NDArray, first: int, after: int, gap: int, moves: int) -> bool:
    """Sort the entries that lie `gap` apart by start, end and file order. Gives up if that takes more than `moves`."""
    for place in range(first + gap, after):
        entry = entries[place]
        key, closer = (entry["start"], entry["end"], entry["slot"]), entry["closer"]
        while place - gap >= first:
            other = entries[place - gap]
            if (other["start"], other["end"], other["slot"]) < key:
                break
            entries[place] = other
            place, moves = place - gap, moves - 1
        entry = entries[place]
        (entry["start"], entry["end"], entry["slot"]), entry["closer"] = key, closer
        if moves < 0:
            return False
    return True
