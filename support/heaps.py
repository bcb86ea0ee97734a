"""Binary heaps inside kernels: `entries` with their `keys` beside them, least key first.

A heap takes the `size` places from `base` on, so that several can share their arrays. With `stable`, the lesser of two
entries with equal keys comes first. Without, their order follows from the order of the calls.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.support.kernels import inlined


class Heap(NamedTuple):
    keys: NDArray[np.float64]
    entries: NDArray[np.int32]


def empty_heap(room: int) -> Heap:
    return Heap(np.empty(room), np.empty(room, np.int32))


@inlined
def push(heap: Heap, base: int, size: int, key: float, entry: int, stable: bool) -> None:
    """Add `entry`. The caller then counts one more in `size`."""
    keys, entries, place = heap.keys, heap.entries, size
    while place:
        parent = base + ((place - 1) >> 1)
        if not _is_before(key, entry, keys[parent], entries[parent], stable):
            break
        keys[base + place], entries[base + place] = keys[parent], entries[parent]
        place = parent - base
    keys[base + place], entries[base + place] = key, entry


@inlined
def replace_top(heap: Heap, base: int, size: int, key: float, entry: int, stable: bool) -> None:
    """Put `entry` in place of the first. To remove the first, count one less in `size` and put the last there."""
    keys, entries, place = heap.keys, heap.entries, 0
    while 2 * place + 1 < size:
        child = base + 2 * place + 1
        if child + 1 < base + size:
            child += _is_before(keys[child + 1], entries[child + 1], keys[child], entries[child], stable)
        if not _is_before(keys[child], entries[child], key, entry, stable):
            break
        keys[base + place], entries[base + place] = keys[child], entries[child]
        place = child - base
    keys[base + place], entries[base + place] = key, entry


@inlined
def _is_before(key: float, entry: int, other_key: float, other: int, stable: bool) -> bool:
    """The order of the heap."""
    return key < other_key or (stable and key == other_key and entry < other)
