"""The rules that each statement keeps by itself: its patches exist, lie as they must, and are ports if need be."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import MISSING, NO_CELL, PORT
from edpc.hardware.schedule.operations import CCZ_SPAN, IS_ROTATION, SHAPE, Shape, X, Z
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import (
    Statements,
    ancilla_at,
    ancilla_count,
    holds_after,
    holds_before,
    measured_pauli,
    patch_at,
    patch_count,
)
from edpc.support.kernels import inlined, kernel, subkernel
from edpc.support.references import by_address

FINE, NO_SUCH_PATCH, MISSHAPEN, NO_PORT, NOT_ASSUMED, NAMED_TWICE, SPLIT_REGION, NO_Z_SIDE, NO_X_SIDE = range(9)

_MERGED, _IN_REGION, _REACHED = 1, 2, 3  # marks on the cells of the merge at hand


class Grounds(NamedTuple):
    """The grid and the assumptions that statements are held to, and room to walk a merge's region."""

    kinds: NDArray[np.uint8]
    width: int
    in_place_hadamard: bool
    long_merges: bool
    marks: NDArray[np.uint8]
    walk: NDArray[np.int32]


def grounds_of(schedule: Schedule) -> Grounds:
    kinds, assumed = schedule.layout.kinds, (bool(schedule.in_place_hadamard), bool(schedule.long_merges))
    return Grounds(
        kinds, schedule.layout.width, *assumed, np.zeros(kinds.size, np.uint8), np.empty(kinds.size, np.int32)
    )


@kernel
def check_geometry(body: Statements, grid: Grounds, claims: NDArray[np.int64]) -> tuple[int, int, int]:
    """The first statement that lies badly (or their number), what is wrong with it, and the cell at fault.

    On the way it counts in `claims` the lifetimes of each cell, and after those the rotations on each.
    """
    body, grid = by_address(body), by_address(grid)
    for index in range(len(body.op)):
        op = body.op[index]
        for place in range(patch_count(body, index)):
            cell = patch_at(body, index, place)
            if not _exists(grid, cell):
                return index, NO_SUCH_PATCH, cell
            claims[cell] += holds_after(op, place) and not holds_before(op, place)
            claims[len(grid.kinds) + cell] += IS_ROTATION[op]
        flaw, cell = _flaw_of_shape(body, index, grid)
        if flaw != FINE:
            return index, flaw, cell
        for place in range(ancilla_count(body, index)):
            cell = ancilla_at(body, index, place, grid.width)
            if _exists(grid, cell):
                claims[cell] += 1
            elif not IS_ROTATION[op]:  # `source` judges where a state comes from
                return index, NO_SUCH_PATCH, cell
        for place in range(patch_count(body, index) if IS_ROTATION[op] else 0):
            if grid.kinds[patch_at(body, index, place)] != PORT:
                return index, NO_PORT, patch_at(body, index, place)
    return len(body.op), FINE, NO_CELL


@inlined
def _exists(grid: Grounds, cell: int) -> bool:
    """Whether the grid has a patch at `cell`."""
    return 0 <= cell < len(grid.kinds) and grid.kinds[cell] != MISSING


@inlined
def _flaw_of_shape(body: Statements, index: int, grid: Grounds) -> tuple[int, int]:
    """What is wrong with how a statement's patches lie, given that they exist."""
    shape, a, b, width = SHAPE[body.op[index]], body.a[index], body.b[index], grid.width
    if shape == Shape.ANY or shape == Shape.PORT:
        return (NAMED_TWICE if patch_count(body, index) == 2 and a == b else FINE), a
    if shape == Shape.REGION:
        return _flaw_of_merge(body, index, grid)
    if shape == Shape.BLOCK and b == NO_CELL:
        return (FINE if grid.in_place_hadamard else NOT_ASSUMED), a
    if not 0 <= b < len(grid.kinds):
        return NO_SUCH_PATCH, b
    down, across = abs(a // width - b // width), abs(a % width - b % width)
    if shape == Shape.THREE_PORTS:
        c = patch_at(body, index, 2)
        down = max(down, abs(a // width - c // width), abs(b // width - c // width))
        across = max(across, abs(a % width - c % width), abs(b % width - c % width))
        lies_well = a != b and b != c and a != c and down * across == 0 and down + across < CCZ_SPAN
    elif shape == Shape.BLOCK:
        lies_well = down == 1 and across == 1
    else:
        lies_well = down + across == 1 and (shape == Shape.NEIGHBOURS or (shape == Shape.VERTICAL) == (down == 1))
    return (FINE if lies_well else MISSHAPEN), a


@subkernel
def _flaw_of_merge(body: Statements, index: int, grid: Grounds) -> tuple[int, int]:
    """The same for a merge. No cell is marked before, nor afterwards if it is fine."""
    merged, region = patch_count(body, index), ancilla_count(body, index)
    if not grid.long_merges or not region:
        return (MISSHAPEN if grid.long_merges else NOT_ASSUMED), body.a[index]
    for place in range(merged + region):
        cell = patch_at(body, index, place)  # the region's cells follow the merged ones
        if not _exists(grid, cell):
            return NO_SUCH_PATCH, cell
        if grid.marks[cell]:
            return NAMED_TWICE, cell
        grid.marks[cell] = _MERGED if place < merged else _IN_REGION
    _walk_region(grid, patch_at(body, index, merged))
    for place in range(merged, merged + region):
        if grid.marks[patch_at(body, index, place)] != _REACHED:
            return SPLIT_REGION, patch_at(body, index, place)
    for place in range(merged):
        cell, pauli = patch_at(body, index, place), measured_pauli(body, index, 0, place)
        if pauli & Z and not (
            _mark_beside(grid, cell, -1, 0) == _REACHED or _mark_beside(grid, cell, 1, 0) == _REACHED
        ):
            return NO_Z_SIDE, cell
        if pauli & X and not (
            _mark_beside(grid, cell, 0, -1) == _REACHED or _mark_beside(grid, cell, 0, 1) == _REACHED
        ):
            return NO_X_SIDE, cell
    for place in range(merged + region):
        grid.marks[patch_at(body, index, place)] = 0
    return FINE, NO_CELL


@subkernel
def _walk_region(grid: Grounds, first: int) -> None:
    """Mark as reached each cell of the region that shared edges join to `first`."""
    grid.marks[first], grid.walk[0], waiting = _REACHED, first, 1
    while waiting:
        waiting -= 1
        cell = grid.walk[waiting]
        for down, across in ((-1, 0), (1, 0), (0, -1), (0, 1)):
            if _mark_beside(grid, cell, down, across) == _IN_REGION:
                grid.walk[waiting] = cell + down * grid.width + across
                grid.marks[grid.walk[waiting]] = _REACHED
                waiting += 1


@subkernel
def _mark_beside(grid: Grounds, cell: int, down: int, across: int) -> int:
    """The mark of the cell so far down and across from `cell`, or 0 off the grid."""
    other = cell + down * grid.width + across
    return grid.marks[other] if 0 <= other < len(grid.marks) and 0 <= cell % grid.width + across < grid.width else 0
