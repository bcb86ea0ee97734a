"""Disjoint sets inside kernels. `parent` starts as 0, 1, 2, …, and the root of a set is its least member."""

import numpy as np
from numpy.typing import NDArray

from edpc.support.kernels import subkernel


@subkernel
def root_of(parent: NDArray[np.int32], index: int) -> int:
    """The root of the set that holds `index`. The way there is halved for next time."""
    while parent[index] != index:
        parent[index] = parent[parent[index]]
        index = parent[index]
    return index


@subkernel
def unite(parent: NDArray[np.int32], one: int, other: int) -> None:
    """Make one set of those that hold `one` and `other`."""
    one, other = root_of(parent, one), root_of(parent, other)
    parent[max(one, other)] = min(one, other)
