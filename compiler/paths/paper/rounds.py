"""Rounds of disjoint paths that carry out a circuit, layer by layer.

Here `jobs` names cells in place of qubits.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE
from edpc.compiler.paths.paper.frontier import Layers
from edpc.compiler.paths.paper.jobs import CNOT, ROTATION, Indices, Jobs, Records
from edpc.compiler.paths.paper.operator_graph import OperatorGraph, begin_round, operator_graph, remove_path
from edpc.compiler.paths.paper.operator_sets import (
    colour_l_paths,
    empty_buckets,
    greedy_operator_set,
    l_paths_of_colour,
)
from edpc.compiler.paths.paper.rotations import FlowNetwork, flow_network, max_rotations
from edpc.compiler.paths.paper.subroutines import edp_subroutine, empty_crossings
from edpc.compiler.paths.plan import Action, Rows, add_cell, add_row, empty_rows, has_room, with_room
from edpc.hardware.grid.layout import Layout
from edpc.hardware.schedule.operations import HADAMARD_STEPS
from edpc.support.kernels import kernel, subkernel
from edpc.support.progress import tracked

_NO_ROOM = -1
_ROWS_PER_PATH, _MORE_CELLS_PER_PATH = 3, 3  # at most: a copy is followed by a rotation and a release
_LIKELY_CELLS_PER_GATE = 8
_PAUSES = 50  # to show progress, and to notice Ctrl-C


class _Workspace(NamedTuple):
    graph: OperatorGraph
    network: FlowNetwork
    buckets: Records
    crossings: Records
    paths: Rows  # of this round; each row's argument is its gate
    waiting: Indices
    routed: Indices  # for each cell, the latest round in which its gate got a path
    colours: Indices


def route_layers(
    layout: Layout, jobs: Jobs, layers: Layers, vertex_disjoint: bool, t_ports: NDArray[np.bool_] | None
) -> Rows:
    """In each round the rotations of a layer take a maximum flow, and its CNOTs take greedily what is left.

    A layer that may hold only CNOTs gets the bounded T-operator set algorithm (Algorithm 2): the greedy rounds
    give way to L-shaped paths if those need fewer.
    """
    cells = layout.kinds.size
    work = _Workspace(
        operator_graph(layout, vertex_disjoint),
        flow_network(layout, vertex_disjoint, t_ports),
        empty_buckets(cells),
        empty_crossings(cells),
        empty_rows(cells, 2 * cells),  # at most two paths share a cell
        *np.zeros((3, cells), np.int64),
    )
    rows, done, time = empty_rows(_ROWS_PER_PATH * len(jobs), _LIKELY_CELLS_PER_GATE * len(jobs)), 0, 0
    count = len(layers.opcodes)
    for last in tracked(range(count, 0, -(count // _PAUSES + 1))[::-1], "routing"):
        while True:
            done, time = _route_while_room(work, jobs, layers._replace(opcodes=layers.opcodes[:last]), done, time, rows)
            if done == last:
                break
            rows = with_room(rows, 0, 2 * len(rows.cells))
    return rows


@kernel
def _route_while_room(
    work: _Workspace, jobs: Jobs, layers: Layers, done: int, start: int, rows: Rows
) -> tuple[int, int]:
    """Go on from layer `done` at time `start`, and say how far that got. A layer that doesn't fit is undone."""
    graph, paths, waiting = work.graph, work.paths, work.waiting
    while done < len(layers.opcodes):
        layer, first_row = layers.gates[layers.start[done] : layers.start[done + 1]], rows.used[0]
        count, rounds, time = 0, 0, start
        if layers.opcodes[done] & (ROTATION | CNOT):
            for gate in layer:
                waiting[count] = gate
                count += 1
        else:
            time = _run_in_place(jobs, layer, graph.width, start, rows)
        while count and time != _NO_ROOM:
            gates, paths.used[0] = waiting[:count], 0
            begin_round(graph)
            max_rotations(work.network, jobs, gates, paths)
            for path in range(paths.used[0]):
                remove_path(graph, paths, path)
            greedy_operator_set(graph, work.buckets, jobs, gates, paths)
            time = _run_round(paths, work.crossings, jobs, time, rows)
            count, rounds = _drop_routed(gates, paths, jobs, work.routed, graph.numbers[0]), rounds + 1
        if layers.opcodes[done] == CNOT and rounds > 1 and time != _NO_ROOM:
            colours = colour_l_paths(graph.width, jobs, layer, work.colours, waiting)
            if colours < rounds:
                rows.used[0], time, colour = first_row, start, 0
                while colour < colours and time != _NO_ROOM:
                    l_paths_of_colour(graph.width, jobs, layer, work.colours, colour, paths)
                    time, colour = _run_round(paths, work.crossings, jobs, time, rows), colour + 1
        if time == _NO_ROOM:
            rows.used[0] = first_row
            break
        done, start = done + 1, time
    return done, start


@subkernel
def _run_in_place(jobs: Jobs, gates: Indices, width: int, start: int, rows: Rows) -> int:
    """Write gates that need no path. Each Hadamard has the block above and to the left, so no two meet."""
    if not has_room(rows, len(gates), 2 * len(gates)):
        return _NO_ROOM
    end = start
    for gate in gates:
        add_row(rows, jobs[gate].action, jobs[gate].arg)
        if jobs[gate].a != NONE:
            add_cell(rows, jobs[gate].a, start)
        if jobs[gate].action == Action.HADAMARD:
            add_cell(rows, jobs[gate].a - width - 1, start)
            end = start + HADAMARD_STEPS
    return end


@subkernel
def _drop_routed(waiting: Indices, paths: Rows, jobs: Jobs, routed: Indices, this_round: int) -> int:
    """Keep the gates that have no path at the front of `waiting`, and count them."""
    for path in range(paths.used[0]):
        routed[jobs[paths.arg[path]].a] = this_round
    count = 0
    for gate in waiting:
        if routed[jobs[gate].a] != this_round:
            waiting[count] = gate
            count += 1
    return count


@subkernel
def _run_round(paths: Rows, crossings: Records, jobs: Jobs, start: int, rows: Rows) -> int:
    """Time the paths and add their gates to the plan. Return when the round ends, or `_NO_ROOM`."""
    count = paths.used[0]
    if not has_room(rows, _ROWS_PER_PATH * count, paths.start[count] + _MORE_CELLS_PER_PATH * count):
        return _NO_ROOM
    end = edp_subroutine(paths, start, crossings)
    for path in range(count):
        action, first, last = paths.action[path], paths.start[path], paths.start[path + 1] - 1
        add_row(rows, action, 0)
        for visit in range(first, last + 1):
            add_cell(rows, paths.cells[visit], paths.times[visit])
        if action != Action.CNOT:
            add_row(rows, Action.ROTATE, jobs[paths.arg[path]].arg)
            add_cell(rows, paths.cells[last], end)
            add_row(rows, Action.RELEASE_Z if action == Action.COPY_Z else Action.RELEASE_X, 0)
            add_cell(rows, paths.cells[last], end)
            add_cell(rows, paths.cells[first], end)
    return end
