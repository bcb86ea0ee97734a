"""The grid as the router sees it, once the qubits are placed."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.compiler.layout.distances import FAR, distances, open_cells
from edpc.compiler.paths.spacetime.calendar import Calendar, empty_calendar
from edpc.compiler.paths.spacetime.lanes import LANES
from edpc.compiler.paths.spacetime.tuning import Tuning
from edpc.hardware.grid.layout import Layout, is_standard

START, END, TOLL = range(3)  # the rows of `Board.curves`
SEARCHES, CROSSINGS, HISTORY_COST = range(3)

SPOT = np.dtype(
    [
        ("used", np.int32),  # for how many steps paths have held it
        ("row", np.int32),
        ("column", np.int32),
        ("is_open", np.bool_),  # whether paths may cross it
        ("open_ways", np.uint8),  # a bit for each neighbour that is ever open
        ("search", np.int32),  # the latest search that reached this cell; the fields below are that search's
        ("estimate", np.int32),  # how many edges are left to the goal
        ("place", np.int32),  # where the cell stands in the path
        ("is_queued", np.bool_),
    ],
    align=True,
)


class Board(NamedTuple):
    """`spots` has one more entry than there are cells, so that `NO_CELL` finds a blocked one."""

    spots: NDArray[Any]
    neighbours: NDArray[np.int32]
    port_distance: NDArray[np.int32]  # by set of ports, then cell
    calendar: Calendar
    enter: NDArray[np.uint16]  # for each cell, the least cost of an edge into it at each step of the window
    leave: NDArray[np.uint16]  # and of an edge out of it
    curves: NDArray[np.uint16]  # costs by step that are the same for every cell
    queues: NDArray[np.int32]
    path: NDArray[np.int64]  # (cell, time of the edge that leaves it), from the goal back to the source
    counts: NDArray[np.int64]  # SEARCHES, CROSSINGS of a cell, and HISTORY_COST: 2¹⁶ × the toll for each used step
    most_detours: int  # what a search may take when it has found nothing
    tuning: Tuning


def board_for(layout: Layout, sites: NDArray[np.int32], port_sets: list[NDArray[np.int32]], tuning: Tuning) -> Board:
    cells = layout.kinds.size
    is_open = open_cells(layout, sites)
    spots = np.zeros(cells + 1, SPOT)
    spots["row"], spots["column"] = np.divmod(np.arange(cells + 1), layout.width)
    spots["is_open"] = is_open
    ever_open = spots["is_open"].copy()
    ever_open[layout.ports] = True
    spots["open_ways"][:cells] = ever_open[layout.neighbours] @ (1 << np.arange(4))
    curves = np.zeros((3, LANES), np.uint16)
    curves[TOLL] = tuning.patch_cost + np.arange(LANES) * tuning.lateness // 8
    # On the standard layout only other paths are in the way, and waiting for them beats a long way round.
    most_detours = 0 if is_standard(layout) else FAR
    return Board(
        spots,
        layout.neighbours,
        np.stack([distances(layout, is_open, ports) for ports in port_sets]),
        empty_calendar(cells),
        np.empty((cells, LANES), np.uint16),
        np.empty((cells, LANES), np.uint16),
        curves,
        np.empty((3, cells + 1), np.int32),
        np.zeros((cells + 2, 2), np.int64),
        np.zeros(3, np.int64),
        most_detours,
        tuning,
    )
