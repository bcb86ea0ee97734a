"""Unrolling a circuit's counted loops, fully or by a factor."""

from collections.abc import Mapping

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import Gates
from edpc.circuits.tree import Block, Node, Repeat, Seq, blocks_of, gates_of, loops_in, with_repeats


def without_counted_loops(circuit: Circuit) -> Circuit:
    """The same circuit with no counted loop. Raises `CircuitError` at once if that is beyond its limits."""
    if all(loop.rounds is None for loop in circuit.loops):
        return circuit
    circuit.limits.check_gates(sum(len(block) * times for block, times in blocks_of(circuit.tree)))
    return circuit.with_tree(with_repeats(circuit.tree, lambda loop, body: _copies(body, loop.count)))


def partly_unrolled(circuit: Circuit, factors: Mapping[int, int]) -> Circuit:
    """The same circuit with so many iterations of a counted loop in one, and those that remain after it.

    `factors` is keyed by a loop's place in `loops_in`, and names only loops that hold no other. Raises `CircuitError`
    if an iteration would be beyond the circuit's limits.
    """
    factor_of = {loop: factors.get(number, 1) for number, loop in enumerate(loops_in(circuit.tree))}

    def rewrite(loop: Repeat, body: Seq) -> Node:
        count, rest = divmod(loop.count, factor_of[loop])
        circuit.limits.check_gates(factor_of[loop] * sum(len(block) for block, _ in blocks_of(body)))
        return Seq((Repeat(Seq((_copies(body, factor_of[loop]),)), count), _copies(body, rest)))

    return circuit.with_tree(with_repeats(circuit.tree, rewrite)) if factors else circuit


def _copies(body: Seq, count: int) -> Node:
    gates, loops = gates_of(body)
    if loops:
        return Seq((body,) * count)
    return Block(Gates._make(np.tile(column, count if len(column) else 0) for column in gates))
