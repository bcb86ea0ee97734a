"""Remote rotations (section 4): as many paths from qubits to ports as there can be at once, by maximum flow.

Here `jobs` names cells in place of qubits, and a set of paths is `Rows` whose arguments are the gates.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import IS_T
from edpc.compiler.paths.paper.jobs import OPCODE_OF_ACTION, ROTATION, Indices, Jobs, Records, records
from edpc.compiler.paths.paper.operator_graph import inner_ancillas
from edpc.compiler.paths.plan import Action, Rows, add_cell, add_row
from edpc.hardware.grid.layout import DATA, LEFT, NO_CELL, PORT, Layout
from edpc.support.kernels import subkernel

# A node's arcs: the four directions, then the two between the halves of a split cell. `slot ^ 1` is the way back.
_THROUGH, _BACK, _SLOTS = 4, 5, 6
_EXIT, _ENTRY = 0, 1
_NO_SINK, _FOR_S, _FOR_S_AND_T = 0, 1, 2


class FlowNetwork(NamedTuple):
    """Arc `6 * node + slot` leads to its `head`. Its `flow` is skew symmetric, and at most its `capacity`.

    Node `2 * cell` stands for a cell. For vertex-disjoint paths it is only the cell's exit, and node
    `2 * cell + 1` is its entry, with one arc of capacity 1 between them.
    """

    arcs: Records
    nodes: Records  # seen_in, came_by
    cells: Records  # sink: the rotations that it serves; place: where in `paths` it was last written
    queue: NDArray[np.int32]
    search: Indices  # one entry: the number of the current search


def flow_network(layout: Layout, vertex_disjoint: bool, t_ports: NDArray[np.bool_] | None = None) -> FlowNetwork:
    """A port has one inner neighbour, so no two paths can end on it."""
    cells, around = np.arange(layout.kinds.size), layout.neighbours
    inner, is_port = inner_ancillas(layout), layout.kinds == PORT
    head, capacity = np.zeros((len(cells), 2, _SLOTS), np.int32), np.zeros((len(cells), 2, _SLOTS), np.int8)
    capacity[:, _EXIT, :_THROUGH] = inner[:, None] & (inner | is_port)[around]
    head[:, _EXIT, :_THROUGH] = 2 * around + vertex_disjoint
    if vertex_disjoint:
        head[:, _ENTRY, :_THROUGH] = 2 * around
        head[:, _ENTRY, _THROUGH], head[:, _EXIT, _BACK] = 2 * cells + _EXIT, 2 * cells + _ENTRY
        capacity[:, _ENTRY, _THROUGH] = layout.kinds != DATA
    sink = np.where(is_port, _FOR_S_AND_T if t_ports is None else np.where(t_ports, _FOR_S_AND_T, _FOR_S), _NO_SINK)
    nodes = 2 * len(cells)
    return FlowNetwork(
        records(head.size, np.int32, head=head.ravel(), capacity=capacity.ravel(), flow=0),
        records(nodes, seen_in=0, came_by=0),
        records(len(cells), sink=sink, place=NO_CELL),
        np.zeros(nodes, np.int32),
        np.zeros(1, np.int64),
    )


@subkernel
def max_rotations(network: FlowNetwork, jobs: Jobs, gates: Indices, paths: Rows) -> None:
    """Add to `paths` a largest set of disjoint paths from the rotations among `gates` to ports (Algorithm 3).

    This is Ford and Fulkerson's method, one source at a time: a source with no augmenting path never gets one
    later. While any T waits, the sinks are the ports that serve T.
    """
    wanted = _NO_SINK
    for gate in gates:
        if OPCODE_OF_ACTION[jobs[gate].action] == ROTATION:
            wanted = max(wanted, _FOR_S_AND_T if IS_T[jobs[gate].arg] else _FOR_S)
    if wanted == _NO_SINK:
        return
    for arc in range(len(network.arcs)):
        network.arcs[arc].flow = 0
    network.search[0] += 1
    for gate in gates:
        if OPCODE_OF_ACTION[jobs[gate].action] == ROTATION:
            for direction in range(_THROUGH):
                allowed = (direction >= LEFT) == (jobs[gate].action == Action.COPY_X)
                network.arcs[2 * _SLOTS * jobs[gate].a + direction].capacity = allowed
            _augment(network, 2 * jobs[gate].a, wanted)
    for gate in gates:
        if OPCODE_OF_ACTION[jobs[gate].action] == ROTATION and _arc_with_flow(network, 2 * jobs[gate].a) >= 0:
            add_row(paths, jobs[gate].action, gate)
            _follow_flow(network, 2 * jobs[gate].a, paths)


@subkernel
def _augment(network: FlowNetwork, source: int, wanted: int) -> None:
    """Send one more unit along a shortest augmenting path, if there is one.

    A failure leaves its marks standing, since the next source can't reach a port through those nodes either.
    """
    search, queue = network.search[0], network.queue
    network.nodes[source].seen_in, queue[0] = search, source
    front, back = 0, 1
    while front < back:
        node = queue[front]
        front += 1
        if network.cells[node // 2].sink >= wanted:
            while node != source:
                arc = network.nodes[node].came_by
                _push(network, arc, 1)
                node = arc // _SLOTS
            network.search[0] += 1
            return
        for arc in range(_SLOTS * node, _SLOTS * (node + 1)):
            head = network.arcs[arc].head
            if network.arcs[arc].flow < network.arcs[arc].capacity and network.nodes[head].seen_in != search:
                network.nodes[head].seen_in, network.nodes[head].came_by, queue[back] = search, arc, head
                back += 1


@subkernel
def _follow_flow(network: FlowNetwork, node: int, paths: Rows) -> None:
    """Take one unit of flow off the network and write it as the latest path, without any loop that it makes."""
    path = paths.used[0] - 1
    while True:
        cell, place = node // 2, network.cells[node // 2].place
        if paths.start[path] <= place < paths.start[path + 1] and paths.cells[place] == cell:
            paths.start[path + 1] = place
        network.cells[cell].place = paths.start[path + 1]
        add_cell(paths, cell, 0)
        if network.cells[cell].sink != _NO_SINK:
            return
        arc = _arc_with_flow(network, node)
        _push(network, arc, -1)
        node = network.arcs[arc].head


@subkernel
def _arc_with_flow(network: FlowNetwork, node: int) -> int:
    """An arc by which flow leaves `node`, or -1."""
    for arc in range(_SLOTS * node, _SLOTS * (node + 1)):
        if network.arcs[arc].flow > 0:
            return arc
    return -1


@subkernel
def _push(network: FlowNetwork, arc: int, units: int) -> None:
    """Add flow to an arc, and take as much from its reverse."""
    network.arcs[arc].flow += units
    network.arcs[_SLOTS * network.arcs[arc].head + ((arc % _SLOTS) ^ 1)].flow -= units
