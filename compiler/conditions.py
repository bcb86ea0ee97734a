"""A circuit's conditions as arrays, for kernels."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Condition
from edpc.support.kernels import subkernel


class ConditionTable(NamedTuple):
    start: NDArray[np.int64]  # for each condition, where its tests begin
    codes: NDArray[np.int64]  # for each test, 2 × bit + value


def condition_table(conditions: tuple[Condition, ...]) -> ConditionTable:
    codes = [2 * bit + value for condition in conditions for bit, value in condition]
    return ConditionTable(np.cumsum([0, *map(len, conditions)]), np.array(codes, np.int64))


@subkernel
def decided_at(table: ConditionTable, condition: int, known: NDArray[np.int64], qubits: int) -> int:
    """When all of a condition's bits are known. `known` has a time for each operand."""
    time = 0
    for test in range(table.start[condition], table.start[condition + 1]):
        time = max(time, known[2 * qubits + (table.codes[test] & ~1)])
    return time
