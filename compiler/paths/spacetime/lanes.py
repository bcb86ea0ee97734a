"""A cost for each of 32 consecutive time steps. Sums saturate, so `NEVER` plus anything is `NEVER`.

Inside kernels the costs are held in the processor's vector registers, and `lane_intrinsics` does what is written here.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edpc.support.kernels import native

LANES = 32
NEVER = 0xFFFF

Lanes = Any

_instruction = native("edpc.compiler.paths.spacetime.lane_intrinsics")


@_instruction
def load(table: NDArray[np.uint16], index: int) -> Lanes:
    """One row of a contiguous array that has `LANES` columns."""
    return table.reshape(-1, LANES)[index].astype(np.int64)


@_instruction
def store(table: NDArray[np.uint16], index: int, costs: Lanes) -> None:
    table.reshape(-1, LANES)[index] = costs


@_instruction
def everywhere(cost: int) -> Lanes:
    """The same cost at every step."""
    return np.full(LANES, int(cost) & NEVER)


@_instruction
def cost_at(bits: Any, cost: int) -> Lanes:
    """`cost` at the steps whose bit is set, and 0 at the others."""
    return (int(bits) % 2**LANES >> np.arange(LANES) & 1) * (int(cost) & NEVER)


@_instruction
def plus(first: Lanes, second: Lanes) -> Lanes:
    return np.minimum(first + second, NEVER)


@_instruction
def cheaper(first: Lanes, second: Lanes) -> Lanes:
    return np.minimum(first, second)


@_instruction
def later(costs: Lanes) -> Lanes:
    """Each cost moved to the next step."""
    return np.concatenate(([NEVER], costs[:-1]))


@_instruction
def earlier(costs: Lanes) -> Lanes:
    return np.concatenate((costs[1:], [NEVER]))


@_instruction
def least(costs: Lanes) -> int:
    return int(costs.min())


@_instruction
def where_equal(first: Lanes, second: Lanes) -> int:
    """A bit for each step at which the costs are the same."""
    return int(((first == second) << np.arange(LANES)).sum())
