"""Writing out the counted loops that a circuit has kept, wholly or a few rounds at a time."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit, Loop
from edpc.circuits.gates import IS_LOOP_MARKER, Kind


def without_counted_loops(circuit: Circuit) -> Circuit:
    """The same circuit with no counted loop. Raises `CircuitError` at once if that is beyond its limits."""
    if all(loop.rounds is None for loop in circuit.loops):
        return circuit
    circuit.limits.check_gates(sum((span.stop - span.start) * times for span, times in circuit.spans()))
    kind, arg = circuit.gates.kind, circuit.gates.arg
    bodies: list[list[NDArray[np.integer]]] = [[]]  # the indices of the gates so far, for each loop that is open
    beginnings, start = [], 0
    for at in np.flatnonzero(IS_LOOP_MARKER[kind]).tolist():
        bodies[-1].append(np.arange(start, at))
        start = at + 1
        if kind[at] == Kind.LOOP:
            beginnings.append(at)
            bodies.append([])
            continue
        beginning, body = beginnings.pop(), np.concatenate(bodies.pop())
        if (rounds := circuit.loops[arg[beginning]].rounds) is None:
            bodies[-1].append(np.r_[beginning, body, at])
        elif len(body):
            bodies[-1].append(np.tile(body, rounds))
    gates = circuit.gates.select(np.concatenate([*bodies[0], np.arange(start, len(circuit))]))
    is_loop = gates.kind == Kind.LOOP
    left, gates.arg[is_loop] = np.unique(gates.arg[is_loop], return_inverse=True)
    return replace(circuit, gates=gates, loops=tuple(circuit.loops[number] for number in left))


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
