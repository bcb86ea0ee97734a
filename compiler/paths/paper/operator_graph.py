"""The paper's operator graph (section 3.3): the edges that a CNOT's path may use, and shortest paths along them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.compiler.paths.paper.jobs import Records, records
from edpc.compiler.paths.plan import Rows, add_cell
from edpc.hardware.grid.layout import DATA, DOWN, NO_CELL, UP, Layout, standard_rows
from edpc.support.errors import InputError
from edpc.support.kernels import subkernel

NO_PATH = -1
_FOR_EVER = np.iinfo(np.int64).max


class OperatorGraph(NamedTuple):
    """Edge `4 * cell + direction` leads to its `head`, and is open while its `closed_in` is before this round.

    One counter numbers both rounds and searches, so that no mark ever has to be wiped.
    """

    width: int
    vertex_disjoint: bool
    edges: Records
    cells: Records  # row, came_from, seen_in, and cut_off_in: the latest failed search that reached the cell
    stacks: NDArray[np.int32]  # two stacks of edges, then the cells that a search has reached
    numbers: NDArray[np.int64]  # of this round and of the latest search


def objection_to(layout: Layout) -> str | None:
    """The paper's lemmas rest on its pattern. Any number of rows and columns will do."""
    across, down = (layout.width - 3) // 2, (layout.height - 3) // 2
    is_standard = min(across, down) >= 1 and layout.rows == standard_rows(down, across)
    return None if is_standard else "needs the standard layout; leave out --layout, or use --strategy spacetime"


def require_standard(layout: Layout, user: str) -> None:
    if objection := objection_to(layout):
        raise InputError(f"{user} {objection}")


def inner_ancillas(layout: Layout) -> NDArray[np.bool_]:
    """The cells that a path may pass through: neither data nor the ring."""
    inside = np.pad(np.ones((layout.height - 2, layout.width - 2), bool), 1)
    return inside.ravel() & (layout.kinds != DATA)


def operator_graph(layout: Layout, vertex_disjoint: bool) -> OperatorGraph:
    """Searches run from the target back to the control, so a data site has its horizontal edges, outward only."""
    cells, head = layout.kinds.size, layout.neighbours
    is_open = (head != NO_CELL) & inner_ancillas(layout)[head]
    is_open[layout.sites, UP] = is_open[layout.sites, DOWN] = False
    return OperatorGraph(
        layout.width,
        vertex_disjoint,
        records(4 * cells, head=head.ravel(), closed_in=np.where(is_open, 0, _FOR_EVER).ravel()),
        records(cells, row=np.arange(cells) // layout.width, came_from=0, seen_in=0, cut_off_in=0),
        np.zeros((3, 4 * cells), np.int32),
        np.zeros(2, np.int64),
    )


@subkernel
def begin_round(graph: OperatorGraph) -> None:
    """Open every edge again."""
    graph.numbers[1] += 1
    graph.numbers[0] = graph.numbers[1]


@subkernel
def remove_path(graph: OperatorGraph, paths: Rows, path: int) -> None:
    """Close a path's edges for this round; if paths must be vertex-disjoint, every edge that touches it."""
    for position in range(paths.start[path] + 1, paths.start[path + 1] - 1):
        cell = paths.cells[position]
        for direction in range(4):
            other = graph.edges[4 * cell + direction].head
            if graph.vertex_disjoint or other == paths.cells[position - 1] or other == paths.cells[position + 1]:
                for edge in (4 * cell + direction, 4 * other + (direction ^ 1)):
                    graph.edges[edge].closed_in = max(graph.edges[edge].closed_in, graph.numbers[0])


@subkernel
def least_length(graph: OperatorGraph, control: int, cell: int) -> int:
    """The edges from `cell` to the control on an empty grid, arriving vertically."""
    down = graph.cells[cell].row - graph.cells[control].row
    return abs(cell - control - down * graph.width) + abs(abs(down) - 1) + 1


@subkernel
def find_path(graph: OperatorGraph, control: int, target: int) -> int:
    """The length of a shortest operator path, which `add_found_path` can then write, or `NO_PATH`.

    This is A*. An edge leaves the estimate of the whole length as it is or raises it by two, so two stacks
    serve as the priority queue: `now` has the edges with the estimate `length`, and `later` those with two more.
    """
    if _are_cut_off(graph, control, target):
        return NO_PATH
    graph.numbers[1] += 1
    search, now, later, reached = graph.numbers[1], graph.stacks[0], graph.stacks[1], graph.stacks[2]
    now_size = later_size = count = 0
    cell, length = target, least_length(graph, control, target)
    while abs(cell - control) != graph.width:
        graph.cells[cell].seen_in, reached[count] = search, cell
        count += 1
        remaining = least_length(graph, control, cell)
        for edge in range(4 * cell, 4 * cell + 4):
            if graph.edges[edge].closed_in < graph.numbers[0] and graph.cells[graph.edges[edge].head].seen_in != search:
                if least_length(graph, control, graph.edges[edge].head) < remaining:
                    now[now_size] = edge
                    now_size += 1
                else:
                    later[later_size] = edge
                    later_size += 1
        while graph.cells[cell].seen_in == search:
            if now_size == 0:
                now, later, now_size, later_size, length = later, now, later_size, 0, length + 2
            if now_size == 0:
                for index in range(count):
                    graph.cells[reached[index]].cut_off_in = search
                return NO_PATH
            now_size -= 1
            cell = graph.edges[now[now_size]].head
        graph.cells[cell].came_from = now[now_size] // 4
    graph.cells[control].came_from = cell
    return length


@subkernel
def add_found_path(graph: OperatorGraph, paths: Rows, control: int, target: int) -> None:
    """Add to the latest path the cells that the search left between `control` and `target`."""
    cell = control
    while cell != target:
        add_cell(paths, cell, 0)
        cell = graph.cells[cell].came_from
    add_cell(paths, target, 0)


@subkernel
def _are_cut_off(graph: OperatorGraph, control: int, target: int) -> bool:
    """Whether failed searches already part the two. Cells that are still connected carry the same mark."""
    for way_out in (control - graph.width, control + graph.width):
        for way_in in (target - 1, target + 1):
            if max(graph.cells[way_out].cut_off_in, graph.numbers[0]) == max(
                graph.cells[way_in].cut_off_in, graph.numbers[0]
            ):
                return False
    return True
