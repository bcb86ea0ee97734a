"""A router of your own: each gate in turn takes a shortest path. docs/guide-strategy.md explains it."""

import networkx as nx

import edpc

Patch = tuple[int, int]

VERTICAL, HORIZONTAL = ((-1, 0), (1, 0)), ((0, -1), (0, 1))


class Naive(edpc.Strategy):
    """It never moves a qubit, and never looks for a way round a patch that is busy."""

    name = "naive"

    def route(self, block: edpc.Block) -> edpc.Schedule:
        free = block.layout.graph()
        free.remove_nodes_from(block.placement)
        builder = edpc.ScheduleBuilder(block)
        for gate in block.circuit:
            name, sites = gate.kind.name, [block.placement[qubit] for qubit in gate.qubits]
            if name == "CNOT":
                control, target = sites
                way = shortest(free, beside(free, control, VERTICAL), beside(free, target, HORIZONTAL))
                builder.add(gate, [control, *way, target])
            elif name in block.ports:  # a rotation: about X if its name says so, and otherwise about Z
                exits = beside(free, sites[0], HORIZONTAL if "X" in name else VERTICAL)
                builder.add(gate, [sites[0], *shortest(free, exits, list(block.ports[name]))])
            elif name == "H":
                builder.add(gate, [sites[0], far_corner(free, sites[0])])
            else:  # Paulis, measurements, resets and conditions need no room
                builder.add(gate)
        return builder.schedule()


def beside(free: nx.Graph, site: Patch, steps: tuple[Patch, ...]) -> list[Patch]:
    """The free patches that lie one of these steps from a site."""
    return [patch for down, right in steps if (patch := (site[0] + down, site[1] + right)) in free]


def shortest(free: nx.Graph, starts: list[Patch], ends: list[Patch]) -> list[Patch]:
    """A shortest path of free patches from any start to any end."""
    paths = nx.multi_source_dijkstra_path(free, starts)
    return min((paths[end] for end in ends if end in paths), key=len)


def far_corner(free: nx.Graph, site: Patch) -> Patch:
    """The patch opposite a site in a 2×2 block whose other patches are free."""
    rows, columns = beside(free, site, VERTICAL), beside(free, site, HORIZONTAL)
    return next((row, column) for row, _ in rows for _, column in columns if (row, column) in free)
