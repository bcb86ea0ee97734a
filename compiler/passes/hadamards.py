"""Put back as few Hadamards as the hardware needs, and where they delay least.

A rotation or a measurement runs along either axis, but a CNOT must join a Z to an X. So it can run in two ways:
as it came, or *flipped*, with both qubits in the Hadamard basis, which reverses the CNOT. A wire needs a Hadamard
wherever two gates in a row disagree on its basis. Choosing the flips is a weighted maximum cut, here by local search.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE
from edpc.compiler.passes.axial import SLOTS, Axial, Opcode, native_basis, put
from edpc.hardware.schedule.operations import HADAMARD_STEPS
from edpc.support.kernels import kernel, subkernel
from edpc.support.random_numbers import RandomState, below, random_state
from edpc.support.references import by_address
from edpc.support.union_find import unite

CRITICAL_WEIGHT = 8.0  # of a Hadamard on the critical path, against one with slack
SLACK_SCALE = 6.0  # steps
SWEEPS_PER_ROUND = 6
EARLIER, LATER, ENTRY, DISAGREE = range(4)


class _FlipGraph(NamedTuple):
    """A node for each gate, and one more for all that cannot flip. An edge joins gates that follow on a wire."""

    edges: NDArray[np.int32]  # the EARLIER and LATER node, the later's ENTRY, and whether they DISAGREE unflipped
    flipped: NDArray[np.uint8]


def with_hadamards(gates: Axial, rounds: int, seed: int) -> Axial:
    """Gates in the hardware's bases, from those that `cancel` gives when it moves Hadamards."""
    count, steps = len(gates.opcode), np.where(gates.opcode == Opcode.HADAMARD, np.int32(0), gates.steps())
    edges = np.empty((SLOTS * count, 4), np.int32)
    edges = edges[: _find_edges(gates, np.full((gates.wires, 2), (count, 0)), edges)]
    graph, random = _FlipGraph(edges, np.zeros(count + 1, np.uint8)), random_state(seed)
    best, least_cost, weights = graph.flipped, np.inf, np.zeros(len(edges))
    for done in range(rounds + 1):
        is_needed = edges[:, DISAGREE] ^ graph.flipped[edges[:, EARLIER]] ^ graph.flipped[edges[:, LATER]]
        delay, through = np.zeros(SLOTS * count, np.int32), np.zeros(SLOTS * count, np.int32)
        delay[edges[:, ENTRY]] = HADAMARD_STEPS * is_needed
        length = _longest_chains(gates.operands, steps, delay, np.zeros((2, gates.wires + 1), np.int64), through)
        # Every Hadamard also blocks a junction, so those off the critical path count a little.
        if (cost := length + HADAMARD_STEPS * is_needed.sum() / max(gates.qubits, 1)) < least_cost:
            best, least_cost = graph.flipped ^ graph.flipped[count], cost
        if done == rounds or not is_needed.any():
            break
        slack = np.maximum(length - HADAMARD_STEPS - through[edges[:, ENTRY]], 0)
        weights += (1 + CRITICAL_WEIGHT * SLACK_SCALE / (SLACK_SCALE + slack) - weights) / (done + 1)
        _flip_clusters(graph, weights, np.empty(count + 1, np.int32), np.empty(count + 1), random)
    out = gates.blank((SLOTS + 1) * count)
    return out.select(
        slice(_write(gates, best, np.zeros((count, SLOTS), np.int8), np.zeros(gates.wires, np.int8), out))
    )


@subkernel
def _node(gates: Axial, gate: int) -> int:
    """A gate's node in the graph. All gates that cannot flip share the last."""
    return gate if gates.opcode[gate] == Opcode.CNOT or gates.opcode[gate] == Opcode.GADGET else len(gates.opcode)


@kernel
def _find_edges(gates: Axial, latest: NDArray[np.int64], edges: NDArray[np.int32]) -> int:
    """`latest` has each wire's last node and the basis that it wants unflipped."""
    gates, count = by_address(gates), 0
    for gate in range(len(gates.opcode)):
        for slot in range(SLOTS):
            wire, basis = gates.operands[gate, slot] >> 1, native_basis(gates, gate, slot)
            if basis != NONE:
                edges[count, EARLIER], edges[count, LATER] = latest[wire, 0], _node(gates, gate)
                edges[count, ENTRY], edges[count, DISAGREE] = SLOTS * gate + slot, basis ^ latest[wire, 1]
                latest[wire, 0], latest[wire, 1] = edges[count, LATER], basis * (gates.opcode[gate] != Opcode.HADAMARD)
                count += 1
    return count


@kernel
def _longest_chains(
    operands: NDArray[np.int32],
    steps: NDArray[np.int32],
    delay: NDArray[np.int32],
    clocks: NDArray[np.int64],
    through: NDArray[np.int32],
) -> int:
    """The longest chain of all. `through` gets the longest that comes to each entry, less the `delay` before it."""
    longest = 0
    for gate in range(len(steps)):
        start = 0
        for slot in range(SLOTS):
            if operands[gate, slot] != NONE:
                through[SLOTS * gate + slot] = clocks[0, operands[gate, slot] >> 1]
                start = max(start, through[SLOTS * gate + slot] + delay[SLOTS * gate + slot])
        for slot in range(SLOTS):
            clocks[0, operands[gate, slot] >> 1] = start + steps[gate]
        longest = max(longest, start + steps[gate])
    for gate in range(len(steps) - 1, -1, -1):
        tail = 0
        for slot in range(SLOTS):
            if operands[gate, slot] != NONE:
                tail = max(tail, clocks[1, operands[gate, slot] >> 1] + steps[gate])
        for slot in range(SLOTS):
            through[SLOTS * gate + slot] += tail
            clocks[1, operands[gate, slot] >> 1] = tail + delay[SLOTS * gate + slot]
    return longest


@kernel
def _flip_clusters(
    graph: _FlipGraph,
    weights: NDArray[np.float64],
    root: NDArray[np.int32],
    gain: NDArray[np.float64],
    random: RandomState,
) -> None:
    """Join agreeing neighbours into random clusters, and flip those that gain by it, no two side by side."""
    edges, flipped = graph.edges, graph.flipped
    for _ in range(SWEEPS_PER_ROUND):
        joining = below(random, 100)
        for node in range(len(root)):
            root[node], gain[node] = node, (below(random, 1000) - 500) * 1e-6
        for edge in range(len(edges)):
            earlier, later = edges[edge, EARLIER], edges[edge, LATER]
            if edges[edge, DISAGREE] == flipped[earlier] ^ flipped[later] and below(random, 100) < joining:
                unite(root, earlier, later)
        for node in range(len(root)):
            root[node] = root[root[node]]
        for edge in range(len(edges)):
            earlier, later = edges[edge, EARLIER], edges[edge, LATER]
            if root[earlier] != root[later]:
                saved = weights[edge] * (2 * (edges[edge, DISAGREE] ^ flipped[earlier] ^ flipped[later]) - 1)
                gain[root[earlier]] += saved
                gain[root[later]] += saved
        for edge in range(len(edges)):
            earlier, later = root[edges[edge, EARLIER]], root[edges[edge, LATER]]
            if earlier != later and min(gain[earlier], gain[later]) > 0:
                gain[earlier if gain[earlier] < gain[later] else later] = 0
        for node in range(len(root)):
            flipped[node] ^= gain[root[node]] > 0


@kernel
def _write(
    gates: Axial, flipped: NDArray[np.uint8], bases: NDArray[np.int8], current: NDArray[np.int8], out: Axial
) -> int:
    """Each Hadamard goes as early as it can, where it hides the wait for a frame."""
    gates, out = by_address(gates), by_address(out)
    for gate in range(len(gates.opcode) - 1, -1, -1):
        for slot in range(SLOTS):
            wire, basis = gates.operands[gate, slot] >> 1, native_basis(gates, gate, slot)
            if basis != NONE:
                current[wire] = basis ^ flipped[_node(gates, gate)]
            bases[gate, slot] = 0 if wire == NONE else current[wire]
    for wire in range(len(current)):
        current[wire] = 0
    count = 0
    for gate in range(len(gates.opcode)):
        opcode, operands = gates.opcode[gate], gates.operands[gate]
        for slot in range(SLOTS):
            if operands[slot] != NONE and current[operands[slot] >> 1] != bases[gate, slot]:
                current[operands[slot] >> 1] ^= 1
                count = put(out, count, Opcode.HADAMARD, operands[slot] & ~1, NONE, NONE, 1)
        a, b, c = operands[0] ^ bases[gate, 0], operands[1] ^ bases[gate, 1], operands[2] ^ bases[gate, 2]
        if opcode == Opcode.HADAMARD:
            current[a >> 1] = 0
        elif opcode == Opcode.CNOT and a & 1:
            count = put(out, count, opcode, b, a, c, 0)
        else:
            count = put(out, count, opcode, a, b, c, gates.arg[gate])
    return count
