"""When frames and bits become known, by the table of operations. The router and the lower bound both keep these times.

`known` has a time for each operand: that of the frame which changes the sign of its axis. So a qubit's Z operand has
its X frame, and its X operand its Z frame. A bit's time stands at its Z operand.
"""

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE
from edpc.compiler.passes.axial import X_AXIS, Z_AXIS, Axial, Opcode, block_around
from edpc.compiler.paths.conditions import Lists
from edpc.hardware.schedule.operations import (
    FLIPPED_BY,
    MEASURED,
    WAITS_FOR_FRAMES,
    X_FRAME_FROM,
    Z_FRAME_FROM,
    X,
    Z,
)
from edpc.support.kernels import inlined, subkernel

Times = NDArray[np.int64]

AT_IF, OTHER_BRANCH = range(2)


def branch_times(gates: Axial) -> Times:
    """Room for `follow_branches` to keep each frame's time `AT_IF`, and at the end of the `OTHER_BRANCH`."""
    return np.zeros((2, 2 * gates.qubits), np.int64)


@inlined
def wait_for(known: Times, operand: int, time: int) -> None:
    """Make one frame or bit known no sooner than `time`."""
    known[operand] = max(known[operand], time)


@inlined
def _all_known(known: Times, qubit: int, frames: int) -> int:
    """When each of a set of the qubit's frames is known."""
    return max(known[2 * qubit + Z_AXIS] if frames & X else 0, known[2 * qubit + X_AXIS] if frames & Z else 0)


@inlined
def earliest_start(known: Times, qubit: int, op: int) -> int:
    """When the frames are known that `op` must wait for."""
    return _all_known(known, qubit, WAITS_FOR_FRAMES[op])


@inlined
def outcome_known(known: Times, qubit: int, op: int, end: int) -> int:
    """When the record is known of a measurement of one qubit that ends at `end`."""
    return max(end, _all_known(known, qubit, FLIPPED_BY[MEASURED[op, 0]]))


@inlined
def pass_through(known: Times, qubit: int, op: int) -> None:
    """Give the qubit's frames the times that they have after `op`."""
    x_frame, z_frame = _all_known(known, qubit, X_FRAME_FROM[op]), _all_known(known, qubit, Z_FRAME_FROM[op])
    known[2 * qubit + Z_AXIS], known[2 * qubit + X_AXIS] = x_frame, z_frame


@subkernel
def bits_known(known: Times, qubits: int, lists: Lists, index: int) -> int:
    """When all the bits of one condition or assignment are known."""
    time = 0
    for item in range(lists.start[index], lists.start[index + 1]):
        time = max(time, known[2 * qubits + (lists.items[item] & ~1)])
    return time


@subkernel
def follow_branches(known: Times, saved: Times, gates: Axial, marker: int) -> None:
    """Pass an IF, ELSE or END. Each branch starts from the times at the IF, and after END the later of the two holds.

    Only the block's own qubits are looked at. One may come up many times, so each step can be repeated harmlessly.
    """
    opcode = gates.opcode[marker]
    first, last = block_around(gates, marker)
    for is_restoring in (False, True):
        for gate in range(first, last):
            for operand in gates.operands[gate]:
                if operand == NONE or operand >> 1 >= gates.qubits:
                    break
                for frame in (operand & ~1, operand | 1):
                    if opcode == Opcode.IF:  # a missing ELSE is an empty branch
                        saved[AT_IF, frame] = saved[OTHER_BRANCH, frame] = known[frame]
                    elif opcode == Opcode.END:
                        wait_for(known, frame, saved[OTHER_BRANCH, frame])
                    elif is_restoring:
                        known[frame] = saved[AT_IF, frame]
                    else:
                        saved[OTHER_BRANCH, frame] = known[frame]
        if opcode != Opcode.ELSE:
            break
