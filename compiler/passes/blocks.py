"""Deal the gates out among the basic blocks between conditionals, by when they can run.

The routers take one basic block after another, so a gate should stand between the conditionals that run at about its
time, and not where the source happened to list it.
"""

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE
from edpc.compiler.passes.axial import IS_MARKER, Axial, Opcode, block_around
from edpc.support.kernels import kernel
from edpc.support.references import by_address


def across_conditionals(gates: Axial) -> Axial:
    """Gates cross conditionals that do not name their qubits. Markers and all gates on bits keep their order."""
    if not IS_MARKER[gates.opcode].any():
        return gates
    starts = np.empty(len(gates.opcode), np.int64)
    _fill_starts(gates, 2 * gates.steps(), np.zeros(gates.wires, np.int64), starts)
    is_marker = IS_MARKER[gates.opcode]
    is_open = np.cumsum((gates.opcode == Opcode.IF) * 1 - (gates.opcode == Opcode.END)) > 0
    by_time = np.argsort(starts, kind="stable")
    is_wall = (is_marker | is_open)[by_time]
    block = np.empty_like(starts)
    block[by_time] = 2 * np.cumsum(is_wall) - is_wall
    return gates.select(np.argsort(block, kind="stable"))


@kernel
def _fill_starts(gates: Axial, steps: NDArray[np.int32], ready: NDArray[np.int64], starts: NDArray[np.int64]) -> None:
    """No gate starts before one that it must follow, so sorting by start is safe.

    Times are in half steps. A whole conditional has one start, which is odd, so that it parts no layer of other gates.
    """
    gates = by_address(gates)
    first = last_marker = last_on_bit = 0
    while first < len(steps):
        last = block_around(gates, first)[1] if gates.opcode[first] == Opcode.IF else first
        is_marker = IS_MARKER[gates.opcode[first]]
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
