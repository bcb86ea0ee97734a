"""The loops of a control-flow graph, and an order of its blocks in which every other edge leads forward."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TypeVar

import networkx as nx

from edpc.circuits.errors import CircuitError

Node = TypeVar("Node", bound=Hashable)


def ordered(successors: Mapping[Node, Sequence[Node]], entry: Node) -> tuple[list[Node], dict[Node, int]]:
    """The blocks that can be reached. Those of a loop stand together behind its header, which is given their number."""
    graph = nx.DiGraph({block: targets[::-1] for block, targets in successors.items()})
    rank = {block: -at for at, block in enumerate(nx.dfs_postorder_nodes(graph, entry))}
    graph.remove_nodes_from(set(graph) - rank.keys())
    order: list[Node] = []
    sizes: dict[Node, int] = {}

    def place(blocks: set[Node], header: Node) -> None:
        inner = nx.DiGraph([(one, other) for one, other in graph.edges(blocks) if other in blocks and other != header])
        inner.add_node(header)
        groups = nx.condensation(inner)
        members = nx.get_node_attributes(groups, "members")
        firsts = {group: min(each, key=rank.__getitem__) for group, each in members.items()}
        for group in nx.lexicographical_topological_sort(groups, lambda each: rank[firsts[each]]):
            first = firsts[group]
            if len(members[group]) == 1 and not inner.has_edge(first, first):
                order.append(first)
                continue
            if any(set(graph.predecessors(block)) - members[group] for block in members[group] - {first}):
                raise CircuitError("a jump leads into the middle of a loop; give each loop one way in")
            sizes[first] = len(members[group])
            place(members[group], first)

    place(set(graph), entry)
    return order, sizes
