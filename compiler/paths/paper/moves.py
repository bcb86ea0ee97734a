"""Long-range moves (the paper's conclusion): data goes any distance in constant depth."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import NONE, Kind, gates_from_rows
from edpc.compiler.paths.paper.edpc import route_edpc
from edpc.compiler.paths.paper.operator_graph import require_standard
from edpc.compiler.paths.plan import Action, Plan, Rows, add_cell, add_row, empty_rows
from edpc.hardware.grid.layout import Layout
from edpc.support.errors import InputError


def route_moves(layout: Layout, sites: NDArray[np.int32], moves: Mapping[int, int]) -> Plan:
    """Move each qubit in `moves` to the vacant data site given for it, along the operator path of a CNOT.

    Moves with edge-disjoint paths form one set, which takes depth 4, or 2 if no paths cross.
    """
    require_standard(layout, "a long-range move")
    qubits, goals = np.array(list(moves), np.int64), np.array(list(moves.values()), np.int32)
    if len(np.intersect1d(goals, np.setdiff1d(layout.sites, sites))) < len(goals):
        raise InputError("each move needs a vacant data site of its own")
    # Route a CNOT from each qubit to an imagined one on its goal, and keep only the paths.
    ends = np.append(sites[qubits], goals)
    cnots = gates_from_rows([(Kind.CNOT, move, len(goals) + move, NONE, NONE) for move in range(len(goals))])
    rows = route_edpc(Circuit(len(ends), 0, cnots), layout, ends).rows
    rows.action[:] = Action.MOVE
    last_sites = sites.copy()
    last_sites[qubits] = goals
    return Plan(layout, sites, last_sites, rows)


def swap_corners(layout: Layout) -> Plan:
    """Exchange the top left and bottom right qubits of a full standard layout in depth 3, whatever its size.

    The two go round opposite sides of the grid, each to the ancilla beside the other's site, and step in.
    """
    require_standard(layout, "a long-range move")
    if len(layout.sites) < 2:
        raise InputError("a layout with one data site has no corners to exchange")
    top, left, bottom, right = 1, 1, layout.height - 2, layout.width - 2
    over_the_top = [(top + 1, left + 1)]
    over_the_top += [(top, column) for column in range(left + 1, right)]
    over_the_top += [(row, right) for row in range(top, bottom)]
    clockwise = [layout.cell(patch) for patch in over_the_top]
    opposite = [layout.kinds.size - 1 - cell for cell in clockwise]  # the same, turned by half a circle
    rows = empty_rows(4, 2 * len(clockwise) + 4)
    for path in (clockwise, opposite):
        _add_move(rows, path, 0)
    for path, other in ((clockwise, opposite), (opposite, clockwise)):
        _add_move(rows, [path[-1], other[0]], 2)
    last_sites = layout.sites.copy()
    last_sites[[0, -1]] = last_sites[[-1, 0]]
    return Plan(layout, layout.sites, last_sites, rows)


def _add_move(rows: Rows, path: Sequence[int], start: int) -> None:
    add_row(rows, int(Action.MOVE), 0)
    for position, cell in enumerate(path):
        add_cell(rows, cell, start + position % 2)
