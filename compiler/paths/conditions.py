"""The bits that a circuit's conditions test and its assignments read, as arrays for kernels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit


class Lists(NamedTuple):
    """List `i` is `items[start[i]:start[i + 1]]`."""

    start: NDArray[np.int64]
    items: NDArray[np.int64]


class BitTables(NamedTuple):
    """Each item is 2 × bit + value, as in a schedule's `IF`."""

    conditions: Lists
    assignments: Lists  # the bit that is set and then its sources, all with the value 0


def as_lists(lists: Sequence[Sequence[int]]) -> Lists:
    return Lists(np.cumsum([0, *map(len, lists)]), np.array([item for items in lists for item in items], np.int64))


def bit_tables(circuit: Circuit) -> BitTables:
    return BitTables(
        as_lists([[2 * bit + value for bit, value in condition] for condition in circuit.conditions]),
        as_lists([[2 * bit for bit in (each.bit, *each.sources)] for each in circuit.assignments]),
    )
