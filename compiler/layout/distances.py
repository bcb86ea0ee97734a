"""Which cells paths may cross, and how far each is from some others."""

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import MISSING, NO_CELL, Layout
from edpc.support.kernels import kernel

FAR = 1 << 28


def open_cells(layout: Layout, sites: NDArray[np.int32]) -> NDArray[np.bool_]:
    """For each cell and then `NO_CELL`, whether it is a patch that holds no data."""
    is_open = np.append(layout.kinds != MISSING, False)
    is_open[sites] = False
    return is_open


def distances(layout: Layout, is_open: NDArray[np.bool_], origins: NDArray[np.int32]) -> NDArray[np.int32]:
    """For each cell and then `NO_CELL`, how many edges over open cells lead to the nearest origin, or `FAR`."""
    found, queue = np.full(len(is_open), FAR, np.int32), np.empty(len(is_open), np.int32)
    found[origins], queue[: len(origins)] = 0, origins
    _spread(layout.neighbours, is_open, found, queue, len(origins))
    return found


@kernel
def _spread(
    neighbours: NDArray[np.int32],
    is_open: NDArray[np.bool_],
    found: NDArray[np.int32],
    queue: NDArray[np.int32],
    size: int,
) -> None:
    """Breadth-first search from the `size` cells in `queue`. A cell is `FAR` in `found` until it is reached."""
    head = 0
    while head < size:
        cell = queue[head]
        head += 1
        for way in range(4):
            other = neighbours[cell, way]
            if other != NO_CELL and is_open[other] and found[other] == FAR:
                found[other], queue[size] = found[cell] + 1, other
                size += 1
