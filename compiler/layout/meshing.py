"""The kernels that draw a chip's mesh of lanes and sites round its factories, and count what it lacks.

Every qubit must have its sides on one connected set of lanes, which also reaches each port from opposite its source.
Ports are no part of that set, since a region that crossed one could not then use it.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import DATA, MISSING, PLAIN, PORT
from edpc.hardware.schedule.operations import X, Y, Z
from edpc.support.kernels import kernel, subkernel
from edpc.support.random_numbers import RandomState, below

CUT_OFF = 8  # what a port that cannot be reached counts for, in sites
TOGGLES_FOR_A_CELL, TEMPERATURE = 40, 0.3


class FIELDS(IntEnum):
    """The columns of an array with a row for each factory."""

    IS_BELOW = 0
    LEFT = 1
    HEIGHT = 2
    WIDTH = 3
    PORTS = 4


class Mesh(NamedTuple):
    """Lanes come every `down` rows and `across` columns, through `lane_row` and `lane_column`.

    With `on_lanes` a port takes the end of a lane if it can, and otherwise the place of a site.
    """

    height: int
    width: int
    down: int
    across: int
    lane_row: int
    lane_column: int
    on_lanes: bool
    for_paths: bool


class Canvas(NamedTuple):
    """Arrays by row and column have a frame of missing cells. `needs` counts the qubits by the sides that they need."""

    cells: NDArray[np.uint8]
    is_approach: NDArray[np.bool_]  # a lane by which a port is reached
    is_reached: NDArray[np.bool_]
    walk: NDArray[np.int64]
    needs: NDArray[np.int64]
    offers: NDArray[np.int64]


def canvas_of(mesh: Mesh, counts: tuple[int, ...]) -> Canvas:
    shape = mesh.height + 2, mesh.width + 2
    marks, walk = np.zeros((2, *shape), np.bool_), np.empty((shape[0] * shape[1], 2), np.int64)
    return Canvas(np.full(shape, MISSING, np.uint8), marks[0], marks[1], walk, np.array(counts), np.zeros(4, np.int64))


@kernel
def draw(canvas: Canvas, mesh: Mesh, blocks: NDArray[np.int64]) -> int:
    """Draw the mesh, the factories as missing cells, and their ports. Returns the shortfall."""
    cells = canvas.cells
    for row in range(mesh.height):
        for column in range(mesh.width):
            is_lane = (row - mesh.lane_row) % mesh.down == 0 or (column - mesh.lane_column) % mesh.across == 0
            cells[row + 1, column + 1] = PLAIN if is_lane else DATA
    for margin in range(int(mesh.for_paths), -1, -1):
        for number in range(len(blocks)):
            rows, left = blocks[number, FIELDS.HEIGHT], blocks[number, FIELDS.LEFT] + 1
            top = mesh.height + 1 - rows if blocks[number, FIELDS.IS_BELOW] else 1
            for row in range(max(top - margin, 1), min(top + rows + margin, mesh.height + 1)):
                for column in range(
                    max(left - margin, 1), min(left + blocks[number, FIELDS.WIDTH] + margin, mesh.width + 1)
                ):
                    cells[row, column] = PLAIN if margin else MISSING
    blocked = 0
    for number in range(len(blocks)):
        blocked += not _add_ports(canvas, mesh, blocks[number])
    return _shortfall(canvas) + CUT_OFF * blocked


@subkernel
def _add_ports(canvas: Canvas, mesh: Mesh, block: NDArray[np.int64]) -> bool:
    """Put ports at a factory's inner edge, and lanes from them to the mesh. False if another factory is in the way."""
    cells, left, ports = canvas.cells, block[FIELDS.LEFT] + 1, block[FIELDS.PORTS]
    inward = -1 if block[FIELDS.IS_BELOW] else 1
    row = mesh.height - block[FIELDS.HEIGHT] if block[FIELDS.IS_BELOW] else block[FIELDS.HEIGHT] + 1
    first = last = left + block[FIELDS.WIDTH] - ports
    for column in range(last, left - 1, -1):
        suits = ((column - 1 - mesh.lane_column) % mesh.across == 0) == mesh.on_lanes
        if suits and not mesh.for_paths and (first == last or 2 * column >= left + last):
            first = column
    for column in range(first, first + ports):
        if cells[row, column] == MISSING or cells[row, column] == PORT or cells[row + inward, column] == MISSING:
            return False
        cells[row, column], canvas.is_approach[row + inward, column] = PORT, True
        way = row + inward
        while cells[way, column] == DATA:
            cells[way, column], way = PLAIN, way + inward
    if mesh.for_paths and ports == 1:
        cells[row - inward, first + 1], canvas.is_approach[row, first + 1] = PORT, True
    return True


@subkernel
def _shortfall(canvas: Canvas) -> int:
    """0 if all is well. It sums the breaches of Hall's condition for matching qubits to sites, and ports cut off."""
    cells, reached, needs, offers = canvas.cells, canvas.is_reached, canvas.needs, canvas.offers
    _walk_lanes(canvas)
    cut_off = 0
    for sides in range(len(offers)):
        offers[sides] = 0
    for row in range(1, len(cells) - 1):
        for column in range(1, cells.shape[1] - 1):
            cut_off += canvas.is_approach[row, column] and not reached[row, column]
            if cells[row, column] == DATA:
                vertical = reached[row - 1, column] or reached[row + 1, column]
                offers[Z * vertical + X * (reached[row, column - 1] or reached[row, column + 1])] += 1
    both, z, x, none = needs[Y] - offers[Y], needs[Z] - offers[Z], needs[X] - offers[X], needs[0] - offers[0]
    breaches = max(both, 0) + max(both + z, 0) + max(both + x, 0) + max(both + z + x, 0)
    return breaches + max(both + z + x + none, 0) + CUT_OFF * cut_off


@subkernel
def _walk_lanes(canvas: Canvas) -> None:
    """Mark the lanes that are joined to the first approach, or with no port to the lane nearest the middle row."""
    cells, reached, walk = canvas.cells, canvas.is_reached, canvas.walk
    best = -len(cells)
    for row in range(len(cells)):
        for column in range(cells.shape[1]):
            reached[row, column] = False
            merit = len(cells) * canvas.is_approach[row, column] - abs(2 * row - len(cells)) // 2
            if cells[row, column] == PLAIN and merit > best:
                best, walk[0, 0], walk[0, 1] = merit, row, column
    waiting = int(best > -len(cells))
    if waiting:
        reached[walk[0, 0], walk[0, 1]] = True
    while waiting:
        waiting -= 1
        here_row, here_column = walk[waiting, 0], walk[waiting, 1]
        for down, across in ((-1, 0), (1, 0), (0, -1), (0, 1)):
            row, column = here_row + down, here_column + across
            if cells[row, column] == PLAIN and not reached[row, column]:
                reached[row, column], walk[waiting, 0], walk[waiting, 1] = True, row, column
                waiting += 1


@kernel
def squeeze(canvas: Canvas, mesh: Mesh, random: RandomState) -> int:
    """Turn lanes into sites and back, by the Metropolis rule, until nothing is lacking. Returns what still is."""
    cells, lacking = canvas.cells, _shortfall(canvas)
    for _ in range(TOGGLES_FOR_A_CELL * mesh.height * mesh.width):
        if not lacking:
            break
        row, column = 1 + below(random, mesh.height), 1 + below(random, mesh.width)
        before = cells[row, column]
        if before == DATA or before == PLAIN:
            cells[row, column] = DATA if before == PLAIN else PLAIN
            after = _shortfall(canvas)
            if after <= lacking or below(random, 1 << 20) < np.exp((lacking - after) / TEMPERATURE) * 2**20:
                lacking = after
            else:
                cells[row, column] = before
    return _shortfall(canvas)
