"""Binary heaps of numbers, ordered by a table of times and then by the numbers themselves."""

import numpy as np
from numpy.typing import NDArray

from edpc.support.kernels import inlined


@inlined
def _before(time: NDArray[np.float64], one: int, other: int) -> bool:
    return time[one] < time[other] or (time[one] == time[other] and one < other)


@inlined
def push(heap: NDArray[np.int64], time: NDArray[np.float64], base: int, size: int, entry: int) -> None:
    """Add `entry` to the heap of `size` entries that begins at `base`."""
    place = size
    while place and _before(time, entry, heap[base + (place - 1) // 2]):
        heap[base + place] = heap[base + (place - 1) // 2]
        place = (place - 1) // 2
    heap[base + place] = entry


@inlined
def replace_top(heap: NDArray[np.int64], time: NDArray[np.float64], base: int, size: int, entry: int) -> None:
    """Put `entry` in place of the first of that heap."""
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and _before(time, heap[base + child + 1], heap[base + child]):
            child += 1
        if not _before(time, heap[base + child], entry):
            break
        heap[base + place] = heap[base + child]
        place = child
    heap[base + place] = entry
