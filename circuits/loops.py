"""Writing out the counted loops that a circuit has kept."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit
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
