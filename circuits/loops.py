"""Unrolling a circuit's counted loops, fully or by a factor."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from edpc.circuits.circuit import Circuit, Loop
from edpc.circuits.gates import IS_LOOP_MARKER, Gates, Kind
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


def with_rounds_grouped(circuit: Circuit, group_of: Callable[[int, int, int], int]) -> Circuit:
    """The same circuit with several rounds in one, and the rest after it, for counted loops that hold no other.

    `group_of` says how many, given such a loop's place among the markers, its rounds and its length.
    """
    kind, arg, loops = circuit.gates.kind, circuit.gates.arg.copy(), list(circuit.loops)
    pieces, start = [], 0
    for place, (opener, closer) in enumerate(pairwise(np.flatnonzero(IS_LOOP_MARKER[kind]).tolist())):
        rounds = loops[arg[opener]].rounds if (kind[opener], kind[closer]) == (Kind.LOOP, Kind.DONE) else None
        if rounds is not None and (group := group_of(place, rounds, closer - opener - 1)) > 1:
            arg[opener], body = len(loops), np.arange(opener + 1, closer)
            loops.append(Loop(rounds // group))
            pieces += [np.arange(start, opener + 1), *[body] * group, np.array([closer]), *[body] * (rounds % group)]
            start = closer + 1
    if not pieces:
        return circuit
    gates = circuit.gates._replace(arg=arg).select(np.concatenate([*pieces, np.arange(start, len(circuit))]))
    return replace(circuit, gates=gates, loops=tuple(loops))
