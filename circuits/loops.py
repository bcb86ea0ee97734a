"""Unrolling a circuit's counted loops, fully or by a factor."""

from collections.abc import Mapping

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import Gates
from edpc.circuits.tree import Block, Call, Node, Repeat, Seq, blocks_of, gates_of, loops_in, nodes_of, rewritten


def without_counted_loops(circuit: Circuit) -> Circuit:
    """The same circuit with no counted loop and no call. Raises `CircuitError` at once if that is beyond its limits."""
    if not any(isinstance(node, Repeat | Call) for node, _ in nodes_of(circuit.tree)):
        return circuit
    circuit.limits.check_gates(sum(len(block) * times for block, times in blocks_of(circuit.tree)))

    def rewrite(_: Node, node: Node) -> Node:
        if isinstance(node, Repeat | Call):
            return _copies(node.body, node.count if isinstance(node, Repeat) else 1)
        return node

    return circuit.with_tree(rewritten(circuit.tree, rewrite))


def partly_unrolled(circuit: Circuit, factors: Mapping[int, int]) -> Circuit:
    """The same circuit with so many iterations of a counted loop in one, and those that remain after it.

    `factors` is keyed by a loop's place in `loops_in`, and names only loops that hold no other. Raises `CircuitError`
    if an iteration would be beyond the circuit's limits.
    """
    factor_of = {loop: factors.get(number, 1) for number, loop in enumerate(loops_in(circuit.tree))}

    def rewrite(old: Node, node: Node) -> Node:
        if not (isinstance(old, Repeat) and isinstance(node, Repeat)) or (factor := factor_of[old]) == 1:
            return node
        count, rest = divmod(node.count, factor)
        circuit.limits.check_gates(factor * sum(len(block) for block, _ in blocks_of(node.body)))
        return Seq((Repeat(Seq((_copies(node.body, factor),)), count), _copies(node.body, rest)))

    return circuit.with_tree(rewritten(circuit.tree, rewrite)) if factors else circuit


def _copies(body: Seq, count: int) -> Node:
    gates, loops = gates_of(body)
    if loops:
        return Seq((body,) * count)
    return Block(Gates._make(np.tile(column, count if len(column) else 0) for column in gates))
