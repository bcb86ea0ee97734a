"""Deal the gates out among the stretches between blocks, by when they can run.

The routers take one stretch after another, so a gate should stand between the blocks that run at about its time,
and not where the source happened to list it.
"""

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE
from edpc.compiler.passes.axial import IS_MARKER, Axial, Sort, block_around
from edpc.support.kernels import kernel
from edpc.support.references import by_address


def across_blocks(gates: Axial) -> Axial:
    """Gates cross the blocks that do not name their qubits. Blocks, assignments and all on bits keep their order."""
    if not IS_MARKER[gates.sort].any():
        return gates
    starts = np.empty(len(gates.sort), np.int64)
    _fill_starts(gates, 2 * gates.steps(), np.zeros(gates.wires, np.int64), starts)
    is_marker, is_open = IS_MARKER[gates.sort], np.cumsum((gates.sort == Sort.IF) * 1 - (gates.sort == Sort.END)) > 0
    by_time = np.argsort(starts, kind="stable")
    is_wall = (is_marker | is_open)[by_time]
    stretch = np.empty_like(starts)
    stretch[by_time] = 2 * np.cumsum(is_wall) - is_wall
    return gates.select(np.argsort(stretch, kind="stable"))


@kernel
def _fill_starts(gates: Axial, steps: NDArray[np.int32], ready: NDArray[np.int64], starts: NDArray[np.int64]) -> None:
    """No gate starts before one that it must follow, so sorting by start is safe.

    Times are in half steps. A whole block has one start, which is odd, so that it parts no layer of other gates.
    """
    gates = by_address(gates)
    first = last_marker = last_on_bit = 0
    while first < len(steps):
        last = block_around(gates, first)[1] if gates.sort[first] == Sort.IF else first
        is_marker = IS_MARKER[gates.sort[first]]
        is_on_bit = gates.operands[first, 1] >> 1 >= gates.qubits
        start = max(last_marker, last_on_bit) if is_marker else last_marker * is_on_bit
        for gate in range(first, last + 1):
            for operand in gates.operands[gate]:
                start = start if operand == NONE else max(start, ready[operand >> 1])
        start |= is_marker
        for gate in range(first, last + 1):
            starts[gate] = end = start
            for operand in gates.operands[gate]:
                end = end if operand == NONE else max(end, ready[operand >> 1])
            for operand in gates.operands[gate]:
                if operand != NONE:
                    ready[operand >> 1] = end + steps[gate]
        if is_marker:
            last_marker = start
        elif is_on_bit:
            last_on_bit = max(last_on_bit, start)
        first = last + 1
