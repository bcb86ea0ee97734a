"""EDPC, EDPCI and the vertex-disjoint variant, written plainly on networkx: what the kernels are held to.

Patches are (row, column). A gate is a `Gate` record, and qubits stand row by row on the standard layout.
"""

from collections import Counter, deque
from itertools import combinations, pairwise

import networkx as nx

from edpc.circuits.gates import X_EIGHTHS, Z_EIGHTHS, Kind
from edpc.hardware.grid.layout import Layout


def ancilla_graph(layout):
    """The patches that a path may pass through."""
    graph = layout.graph()
    inside = [(r, c) for r, c in graph if 0 < r < layout.height - 1 and 0 < c < layout.width - 1]
    return graph.subgraph(patch for patch in inside if graph.nodes[patch]["kind"] != "Q").copy()


def ways_out(patch, vertical):
    row, column = patch
    return [(row - 1, column), (row + 1, column)] if vertical else [(row, column - 1), (row, column + 1)]


def operator_path(graph, control, target):
    """A shortest path that leaves the control vertically and enters the target horizontally, or None."""
    ends = [(control, way) for way in ways_out(control, True)] + [(target, way) for way in ways_out(target, False)]
    graph.add_nodes_from([control, target])
    graph.add_edges_from(edge for edge in ends if edge[1] in graph)
    try:
        return nx.shortest_path(graph, control, target)
    except nx.NetworkXNoPath:
        return None
    finally:
        graph.remove_nodes_from([control, target])


def remove_path(graph, path, vertex_disjoint):
    if vertex_disjoint:
        graph.remove_nodes_from(path)
    else:
        graph.remove_edges_from(pairwise(path))


def greedy_paths(graph, pairs, vertex_disjoint):
    """Take the shortest path of any pair, remove it from `graph`, and so on."""
    shortest, taken = {pair: operator_path(graph, *pair) for pair in pairs}, []
    while shortest := {pair: path for pair, path in shortest.items() if path}:
        taken.append(shortest.pop(min(shortest, key=lambda pair: len(shortest[pair]))))
        remove_path(graph, taken[-1], vertex_disjoint)
        for pair, path in shortest.items():
            if not set(path).isdisjoint(taken[-1]):
                shortest[pair] = operator_path(graph, *pair)
    return taken


def flow_paths(layout, graph, sources, vertex_disjoint, ports=None):
    """A largest set of paths to ports. `sources` says for each patch whether its path leaves vertically."""
    network = graph.to_directed()
    for patch, vertical in sources.items():
        network.add_edges_from([("source", patch), *((patch, way) for way in ways_out(patch, vertical))])
    for port in map(layout.patch, layout.ports if ports is None else ports):
        (beside,) = (way for way in ways_out(port, True) + ways_out(port, False) if way in graph)
        network.add_edges_from([(beside, port), (port, "sink")])
    disjoint_paths = nx.node_disjoint_paths if vertex_disjoint else nx.edge_disjoint_paths
    return [path[1:-1] for path in disjoint_paths(network, "source", "sink")]


def l_path(control, target):
    lane_row, lane_column = control[0] - 1, target[1] - 1
    right, down = (1 if control[1] < lane_column else -1), (1 if lane_row < target[0] else -1)
    along = [(lane_row, column) for column in range(control[1], lane_column, right)]
    return [control, *along, *((row, lane_column) for row in range(lane_row, target[0] + down, down)), target]


def coloured_rounds(pairs):
    paths = [l_path(*pair) for pair in pairs]
    edges = [set(map(frozenset, pairwise(path))) for path in paths]
    clashes = nx.empty_graph(len(paths))
    clashes.add_edges_from((i, j) for i, j in combinations(clashes, 2) if edges[i] & edges[j])
    colours = nx.greedy_color(clashes, strategy=lambda graph, _: graph)
    return [[path for i, path in enumerate(paths) if colours[i] == colour] for colour in sorted(set(colours.values()))]


def layer_rounds(layout, ancillas, gates, strategy):
    """The sets of paths that carry out a layer of rotations and CNOTs."""
    patches = [[layout.patch(layout.sites[qubit]) for qubit in gate.qubits] for gate in gates]
    sources = {ends[0]: bool(Z_EIGHTHS[gate.kind]) for gate, ends in zip(gates, patches, strict=True) if len(ends) == 1}
    pairs = waiting = [tuple(ends) for ends in patches if len(ends) == 2]
    vertex_disjoint, rounds = strategy == "vdp", []
    while sources or waiting:
        graph = ancillas.copy()
        paths = flow_paths(layout, graph, sources, vertex_disjoint) if sources else []
        for path in paths:
            remove_path(graph, path, vertex_disjoint)
        rounds.append(paths + greedy_paths(graph, waiting, vertex_disjoint))
        done = {path[0] for path in rounds[-1]}
        sources = {patch: vertical for patch, vertical in sources.items() if patch not in done}
        waiting = [pair for pair in waiting if pair[0] not in done]
    return min(rounds, coloured_rounds(pairs), key=len) if strategy == "edpc" and pairs else rounds


def round_steps(paths):
    return 4 if max(Counter(patch for path in paths for patch in path).values()) > 1 else 2


def reference_depth(circuit, strategy):
    """The depth of a circuit without CCZ, RZ or feedback under "edpc", "edpci" or "vdp"."""
    layout = Layout.standard(circuit.qubits)
    ancillas = ancilla_graph(layout)
    rotations = {kind for kind in Kind if Z_EIGHTHS[kind] or X_EIGHTHS[kind]}
    gates = [gate for gate in circuit if gate.kind in rotations | {Kind.H, Kind.CNOT}]  # the rest take no time
    wires = [deque() for _ in range(circuit.qubits)]
    for index, gate in enumerate(gates):
        for qubit in gate.qubits:
            wires[qubit].append(index)

    def take(kinds):
        heads = Counter(wire[0] for wire in wires if wire)
        ready = [gates[i] for i, count in heads.items() if count == len(gates[i].qubits) and gates[i].kind in kinds]
        for qubit in (qubit for gate in ready for qubit in gate.qubits):
            wires[qubit].popleft()
        return ready

    depth = 0
    while any(wires):
        depth += 3 * bool(take({Kind.H}))
        for kinds in (rotations, {Kind.CNOT}) if strategy == "edpc" else (rotations | {Kind.CNOT},):
            depth += sum(map(round_steps, layer_rounds(layout, ancillas, take(kinds), strategy)))
    return depth
