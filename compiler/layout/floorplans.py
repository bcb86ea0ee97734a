"""Families of dense layouts, and the sites on one that suit each qubit.

A qubit needs a lane above or below it only if it is ever merged by Z or Y, and one beside it only for X or Y.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import DATA, MISSING, NO_CELL, PLAIN, PORT, Layout, Patch
from edpc.hardware.schedule.operations import X, Y, Z

Cells = NDArray[np.uint8]  # by row and column, the letters of a layout
DEAD_END = ord("E")  # a port that no region may cross, and that so gives no site a side


def mesh(sides: NDArray[np.uint8], periods: tuple[int, int], is_ringed: bool, aspect: float = 1.0) -> Cells:
    """Blocks of sites between lanes that come every so many rows and columns: as few as the qubits fit on.

    Unless it `is_ringed` by lanes, the blocks at the rim are half as deep.
    """
    down, across = periods
    area = len(sides) * down * across / ((down - 1) * (across - 1))
    rows = max(round(math.sqrt(area / aspect) / down), 1)
    columns = max(int(area / rows / down / across) - 2, 1)
    while True:
        lanes = [_lane_lines(count, period, is_ringed) for count, period in ((rows, down), (columns, across))]
        cells = np.where(lanes[0][:, None] | lanes[1], PLAIN, DATA).astype(np.uint8)
        if fitting_sites(cells, sides) is not None:
            return cells
        rows, columns = (rows + 1, columns) if columns * across > 2 * aspect * rows * down else (rows, columns + 1)


def _lane_lines(blocks: int, period: int, is_ringed: bool) -> NDArray[np.bool_]:
    """Which rows, or columns, are lanes."""
    if is_ringed:
        return np.arange(blocks * period + 1) % period == 0
    return np.arange((blocks - 1) * period + 3) % period == 1


def bus(sides: NDArray[np.uint8], ports: int) -> Cells:
    """One lane with room for one or two ports at each end, in the fewest patches.

    It runs down between qubits that need only X, as a staircase between those that need both, and across for Z.
    """
    counts = np.bincount(sides, minlength=Y + 1)
    down, stairs, across = (counts[X] + 1) // 2, counts[Y], (counts[Z] + 1) // 2
    while True:
        moves = [(1, 0)] * down + [((1, 0), (0, 1))[stair % 2] for stair in range(stairs)] + [(0, 1)] * across
        path = np.cumsum([(1, 1), *moves], axis=0)
        cells = np.full(path[-1] + 2, DATA, np.uint8)
        cells[tuple(path.T)] = cells[0, 1] = cells[-2, -1] = PLAIN
        for end in [(1, 0), (-1, -2)][: max(ports - 2, 0)]:
            cells[end] = PLAIN
        if fitting_sites(cells, sides) is not None:
            return cells
        stairs += 1


def meshes(sides: NDArray[np.uint8], ports: int) -> Iterator[Cells]:
    """Those that are worth a trial, the likeliest first."""
    counts = np.bincount(sides, minlength=Y + 1)
    yield mesh(sides, (3, 3), is_ringed=False)
    yield mesh(sides, (3, 3), is_ringed=True)
    for pauli, periods in ((Z, (3, 5)), (X, (5, 3))):
        if 3 * counts[pauli] >= len(sides):
            yield mesh(sides, periods, is_ringed=False)
    yield mesh(sides, (3, 3), is_ringed=False, aspect=3)
    yield mesh(sides, (3, 2), is_ringed=True, aspect=2)
    ringed = mesh(sides, (3, 3), is_ringed=True)
    margin = max(-(-(ports // 2 - sum(ringed.shape)) // 2), 1)  # a ring for the ports alone, long enough for them all
    yield np.pad(ringed, ((1, 1), (margin, margin)), constant_values=PLAIN)


@lru_cache(maxsize=4)
def neighbours_of(shape: tuple[int, ...]) -> NDArray[np.int32]:
    """`Layout.neighbours` for a full grid, with one more row for `NO_CELL`."""
    return np.vstack([Layout(("." * shape[1],) * shape[0]).neighbours, np.full((1, 4), NO_CELL, np.int32)])


def open_sides(is_lane: NDArray[np.bool_]) -> NDArray[np.uint8]:
    """For each cell, Z if a lane is above or below it, and X if one is beside it."""
    framed = np.zeros((is_lane.shape[0] + 2, is_lane.shape[1] + 2), np.uint8)
    framed[1:-1, 1:-1] = is_lane
    return (Z * (framed[:-2, 1:-1] | framed[2:, 1:-1]) | X * (framed[1:-1, :-2] | framed[1:-1, 2:])).astype(np.uint8)


def offered_sides(cells: Cells) -> NDArray[np.uint8]:
    """`open_sides` for each cell of a floorplan, in reading order."""
    return open_sides((cells == PLAIN) | (cells == PORT)).ravel()


def fitting_sites(cells: Cells, sides: NDArray[np.uint8]) -> NDArray[np.int32] | None:
    """A site for each qubit that has the sides which it needs, as nearly in order as can be, if there are enough."""
    offered, free, sites = offered_sides(cells), cells.ravel() == DATA, np.zeros(len(sides), np.int32)
    for wanted, kinds in ((Y, (Y,)), (Z, (Z, Y)), (X, (X, Y)), (0, (0, X, Z, Y))):
        qubits = np.flatnonzero(sides == wanted)
        found = np.concatenate([np.flatnonzero(free & (offered == kind)) for kind in kinds])[: len(qubits)]
        if len(found) < len(qubits):
            return None
        sites[qubits], free[found] = np.sort(found), False
    return sites


def with_only(cells: Cells, sites: NDArray[np.int32]) -> Cells:
    """The sites with no qubit become lanes, or no patch if no lane is near."""
    kinds = np.where(cells == DATA, np.where(offered_sides(cells).reshape(cells.shape), PLAIN, MISSING), cells)
    kinds.flat[sites] = DATA
    return kinds.astype(np.uint8)


def trimmed(cells: Cells, is_kept: NDArray[np.bool_], needs_lane: bool) -> tuple[Cells, NDArray[np.int64], Patch]:
    """Only the kept cells, in the least rectangle; each old cell's number there; and where that rectangle began."""
    kinds = np.where(is_kept.reshape(cells.shape), cells, MISSING).astype(np.uint8)
    if needs_lane and not np.isin(kinds, (PLAIN, PORT)).any():
        kinds.flat[np.argmax(kinds == MISSING)] = PLAIN
    rows, columns = (np.flatnonzero((kinds != MISSING).any(axis=axis)).tolist() for axis in (1, 0))
    row, column = np.divmod(np.arange(kinds.size), kinds.shape[1])
    kinds = kinds[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    return kinds, (row - rows[0]) * kinds.shape[1] + column - columns[0], (rows[0], columns[0])
