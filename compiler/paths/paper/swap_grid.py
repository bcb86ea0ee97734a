"""The SWAP baseline's rotated grid (section 6.3), and its local gates, each as early as its patches allow.

*Site* `i * across + j` is the data site in row i and column j of the grid before it is rotated.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE
from edpc.compiler.paths.plan import Action, Rows, add_cell, add_row
from edpc.hardware.grid.layout import DATA, MISSING, PLAIN, PORT, Layout
from edpc.support.errors import InputError
from edpc.support.kernels import subkernel

ROWS_PER_SWAP, CELLS_PER_SWAP = 4, 8
LOCAL_STEPS = 2  # of a SWAP or a CNOT between neighbouring sites


class Grid(NamedTuple):
    """Where the qubits stand, and from when each patch is free."""

    down: int
    across: int
    cell: NDArray[np.int64]  # of each site
    holder: NDArray[np.int64]  # the qubit on each site, or NONE
    site: NDArray[np.int64]  # of each qubit
    free_at: NDArray[np.int64]  # for each cell. The frames of the qubit on it are known by then, too.


def rotated_grid(qubits: int, cells: NDArray[np.int32] | None = None) -> Grid:
    """A nearly square grid with each qubit on its entry of `cells`, or else row by row."""
    across = math.isqrt(max(qubits, 1) - 1) + 1
    down = -(-max(qubits, 1) // across)
    side, sites = down + across + 1, np.arange(down * across)
    i, j = np.divmod(sites, across)
    cell = (i + j + 1) * side + j - i + down
    site, holder = np.arange(qubits), np.full(len(sites), NONE)
    if cells is not None:
        site_of_cell = dict(zip(cell.tolist(), sites.tolist(), strict=True))
        if len(site_of_cell.keys() & cells.tolist()) < qubits:
            raise InputError("the swap strategy needs each qubit on a data site or port of its own rotated grid")
        site[:] = [site_of_cell[each] for each in cells.tolist()]
    holder[site] = np.arange(qubits)
    return Grid(down, across, cell, holder, site, np.zeros(side * side, np.int64))


def rim_sites(grid: Grid) -> NDArray[np.int64]:
    i, j = np.divmod(np.arange(len(grid.cell)), grid.across)
    return np.flatnonzero((i == 0) | (i == grid.down - 1) | (j == 0) | (j == grid.across - 1))


def rotated_layout(grid: Grid) -> Layout:
    """The sites, of which those on the rim are the ports, and the ancillas beside them."""
    side = grid.down + grid.across + 1
    kinds = np.full(side * side, MISSING, np.uint8)
    kinds[grid.cell[:, None] + np.array([-side, -1, 1, side])] = PLAIN
    kinds[grid.cell] = DATA
    kinds[grid.cell[rim_sites(grid)]] = PORT
    return Layout(tuple(row.tobytes().decode() for row in kinds.reshape(side, side)))


@subkernel
def offset(grid: Grid, site: int, other: int) -> tuple[int, int]:
    """How many rows and how many columns apart two sites are."""
    return abs(site // grid.across - other // grid.across), abs(site % grid.across - other % grid.across)


@subkernel
def _ancilla(grid: Grid, site: int, neighbour: int) -> int:
    """Of the two ancillas that neighbouring sites share, the one above or below the first."""
    side = grid.down + grid.across + 1
    return grid.cell[site] + (side if grid.cell[neighbour] > grid.cell[site] else -side)


@subkernel
def local_swap(grid: Grid, site: int, neighbour: int) -> int:
    """Exchange neighbouring sites in two steps, and say when they start. An empty site needs no ancilla."""
    here, there = grid.cell[site], grid.cell[neighbour]
    leaving, coming = grid.holder[site], grid.holder[neighbour]
    start = max(grid.free_at[here], grid.free_at[there])
    if leaving == NONE and coming == NONE:
        return start
    way_out = _ancilla(grid, site, neighbour) if leaving != NONE else here
    way_in = _ancilla(grid, neighbour, site) if coming != NONE else here
    start = max(start, grid.free_at[way_out], grid.free_at[way_in])
    grid.free_at[here] = grid.free_at[there] = grid.free_at[way_out] = grid.free_at[way_in] = start + LOCAL_STEPS
    grid.holder[site], grid.holder[neighbour] = coming, leaving
    if leaving != NONE:
        grid.site[leaving] = neighbour
    if coming != NONE:
        grid.site[coming] = site
    return start


@subkernel
def write_swap(grid: Grid, site: int, neighbour: int, start: int, rows: Rows) -> None:
    """Write the `local_swap` just made: each qubit moves to one of the two shared ancillas, and on."""
    for step in range(LOCAL_STEPS):
        for source, goal in ((site, neighbour), (neighbour, site)):
            if grid.holder[goal] != NONE:
                ancilla = _ancilla(grid, source, goal)
                add_row(rows, Action.MOVE, 0)
                add_cell(rows, ancilla if step else grid.cell[source], start + step)
                add_cell(rows, grid.cell[goal] if step else ancilla, start + step)


@subkernel
def local_cnot(grid: Grid, control: int, target: int, rows: Rows) -> None:
    """A CNOT between neighbouring sites, in two steps and with one ancilla."""
    path = (grid.cell[control], _ancilla(grid, control, target), grid.cell[target])
    start = max(grid.free_at[path[0]], grid.free_at[path[1]], grid.free_at[path[2]])
    add_row(rows, Action.CNOT, 0)
    for position, cell in enumerate(path):
        add_cell(rows, cell, start + position)
        grid.free_at[cell] = start + LOCAL_STEPS
