"""The rules that each statement keeps by itself: its patches exist, lie as they must, and are ports if need be."""

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import MISSING, NO_CELL, PORT
from edpc.hardware.schedule.operations import CCZ_SPAN, HOLDS_AFTER, HOLDS_BEFORE, IS_ROTATION, QUBITS, SHAPE, Op, Shape
from edpc.hardware.schedule.statements import Statements
from edpc.support.kernels import kernel, subkernel
from edpc.support.references import by_address

FINE, NO_SUCH_PATCH, MISSHAPEN, NO_PORT = range(4)


@subkernel
def operand(body: Statements, index: int, position: int) -> int:
    """The first, second or third cell that a statement names."""
    if position == 2:
        return body.args[body.arg_start[index]]
    return body.b[index] if position else body.a[index]


@subkernel
def hadamard_ancillas(body: Statements, index: int, width: int) -> tuple[int, int, int]:
    """The three other cells of a Hadamard's block."""
    a, b = body.a[index], body.b[index]
    down, across = (b // width - a // width) * width, b % width - a % width
    return a + down, a + across, a + down + across


@subkernel
def _lies_well(body: Statements, index: int, width: int) -> bool:
    shape, a, b = SHAPE[body.op[index]], body.a[index], body.b[index]
    if shape == Shape.ANY or shape == Shape.PORT:
        return True
    down, across = abs(a // width - b // width), abs(a % width - b % width)
    if shape == Shape.THREE_PORTS:
        c = body.args[body.arg_start[index]]
        down = max(down, abs(a // width - c // width), abs(b // width - c // width))
        across = max(across, abs(a % width - c % width), abs(b % width - c % width))
        return a != b and b != c and a != c and down * across == 0 and down + across < CCZ_SPAN
    if shape == Shape.BLOCK:
        return down == 1 and across == 1
    if down + across != 1:
        return False
    return shape == Shape.NEIGHBOURS or (shape == Shape.VERTICAL) == (down == 1)


@kernel
def check_geometry(
    body: Statements, kinds: NDArray[np.uint8], width: int, in_place_hadamard: bool, claims: NDArray[np.int64]
) -> tuple[int, int, int]:
    """The first statement that lies badly (or their number), what is wrong with it, and the cell at fault.

    On the way it counts in `claims` the lifetimes of each cell, and after those the rotations on each.
    """
    body = by_address(body)
    for index in range(len(body.op)):
        op = body.op[index]
        for position in range(1 if op == Op.FRAME_X or op == Op.FRAME_Z else QUBITS[op]):
            cell = operand(body, index, position)
            if not 0 <= cell < len(kinds) or kinds[cell] == MISSING:
                return index, NO_SUCH_PATCH, cell
            claims[cell] += HOLDS_AFTER[op, position] and not HOLDS_BEFORE[op, position]
            claims[len(kinds) + cell] += IS_ROTATION[op]
        if op == Op.H and body.b[index] == NO_CELL:
            if in_place_hadamard:
                continue
            return index, MISSHAPEN, NO_CELL
        if op == Op.H and not 0 <= body.b[index] < len(kinds):
            return index, NO_SUCH_PATCH, body.b[index]
        if not _lies_well(body, index, width):
            return index, MISSHAPEN, NO_CELL
        if op == Op.H:
            for cell in hadamard_ancillas(body, index, width):
                if kinds[cell] == MISSING:
                    return index, NO_SUCH_PATCH, cell
                claims[cell] += 1
        for position in range(QUBITS[op] if IS_ROTATION[op] else 0):
            if kinds[operand(body, index, position)] != PORT:
                return index, NO_PORT, operand(body, index, position)
    return len(body.op), FINE, NO_CELL
