"""Sums of variables modulo 2, for kernels.

Each sum is a linked list of its variables, highest first, so that the newest outcome is the quickest to add.
Node 0 ends every list.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.support.kernels import subkernel

FREE, USED, FULL = range(3)  # in `counts`: the first freed node, the nodes ever used, and whether one was lacking


class Parities(NamedTuple):
    """Sum `s` starts at node `after[s]`: the first nodes hold no variable, and only head a sum each."""

    after: NDArray[np.int32]
    variable: NDArray[np.int32]
    counts: NDArray[np.int64]


def empty_parities(sums: int, nodes: int) -> Parities:
    """Sums numbered from 1 up to `sums`. Pages that are never written cost no memory."""
    size = sums + 1 + nodes
    return Parities(np.zeros(size, np.int32), np.zeros(size, np.int32), np.array([0, sums + 1, 0]))


@subkernel
def toggle(sums: Parities, place: int, variable: int) -> int:
    """Add a variable to the list that follows node `place`. Returns a node from which to add a lower one."""
    after, counts = sums.after, sums.counts
    while after[place] and sums.variable[after[place]] > variable:
        place = after[place]
    node = after[place]
    if node and sums.variable[node] == variable:
        after[place], after[node], counts[FREE] = after[node], counts[FREE], node
        return place
    if counts[FREE]:
        new = counts[FREE]
        counts[FREE] = after[new]
    elif counts[USED] < len(after):
        new = counts[USED]
        counts[USED] += 1
    else:
        counts[FULL] = 1
        return place
    sums.variable[new], after[new], after[place] = variable, node, new
    return new


@subkernel
def add(sums: Parities, target: int, source: int) -> None:
    """Add one sum to another."""
    node = sums.after[source]
    while node:
        target = toggle(sums, target, sums.variable[node])
        node = sums.after[node]


@subkernel
def pour(sums: Parities, target: int, source: int) -> None:
    """Add one sum to another and leave it empty, in no more steps than it takes for either list to run out."""
    after = sums.after
    while after[source] and after[target]:
        if sums.variable[after[target]] > sums.variable[after[source]]:
            target = after[target]
        else:
            target = toggle(sums, target, pop(sums, source))
    if after[source]:
        after[target], after[source] = after[source], 0


@subkernel
def pop(sums: Parities, source: int) -> int:
    """Take the highest variable out of a sum that has one."""
    node = sums.after[source]
    sums.after[source], sums.after[node], sums.counts[FREE] = sums.after[node], sums.counts[FREE], node
    return sums.variable[node]


@subkernel
def clear(sums: Parities, source: int) -> None:
    """Empty a sum."""
    while sums.after[source]:
        pop(sums, source)


def terms_of(sums: Parities, source: int) -> set[int]:
    terms, node = set(), sums.after[source]
    while node:
        terms.add(int(sums.variable[node]))
        node = sums.after[node]
    return terms
