"""For a chip whose ports serve rotations about one axis only: the others go between two Hadamards."""

import numpy as np

from edpc.compiler.passes.axial import Axial, Opcode


def with_rotations_about(gates: Axial, axis: int) -> Axial:
    is_turned = gates.rotations() & (gates.operands[:, 0] & 1 != axis)
    copies = 1 + 2 * is_turned
    gates, first = gates.select(np.repeat(np.arange(len(copies)), copies)), (np.cumsum(copies) - copies)[is_turned]
    gates.operands[first + 1, 0] ^= 1
    for hadamards in (first, first + 2):
        gates.opcode[hadamards], gates.arg[hadamards] = Opcode.HADAMARD, 1
        gates.operands[hadamards, 0] &= ~1
    return gates
