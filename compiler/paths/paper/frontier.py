"""The available gates: those that are not yet done, though everything that they wait for is."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import IS_MARKER, IS_PAULI, NONE, Gates, Kind
from edpc.compiler.paths.paper.jobs import INSTANT, OPCODE_OF_ACTION, Indices, Jobs
from edpc.support.kernels import kernel


class Frontier(NamedTuple):
    """Gate `g` holds up `later[later_start[g]:later_start[g + 1]]`, and is held up by `waits[g]` gates."""

    later_start: Indices
    later: Indices
    waits: Indices
    available: Indices
    size: Indices  # one entry: how many gates are available


class Layers(NamedTuple):
    """Layer `i` is `gates[start[i]:start[i + 1]]`: all that were available of the opcodes `opcodes[i]`."""

    gates: Indices
    start: Indices
    opcodes: Indices


def layers_of(circuit: Circuit, jobs: Jobs, one_pass: tuple[int, ...]) -> Layers:
    """Take the available gates of each entry of `one_pass` in turn, and between them those that take no time."""
    gates, start, opcodes = np.zeros((3, len(circuit) + 1), np.int64)
    cycle = np.array([each for timed in one_pass for each in (INSTANT, timed)])
    count = _take_layers(frontier_of(circuit), jobs, cycle, Layers(gates, start, opcodes))
    return Layers(gates, start[: count + 1], opcodes[:count])


def frontier_of(circuit: Circuit) -> Frontier:
    """Gates wait for their qubits and their bits. Nothing passes an assignment, or the markers of a block."""
    gates, count = circuit.gates, len(circuit)
    earlier, later = map(np.concatenate, zip(*_on_qubits(gates), *_on_bits(gates), *_at_markers(gates), strict=True))
    waits = np.bincount(later, minlength=count)
    later_start = np.append(0, np.cumsum(np.bincount(earlier, minlength=count)))
    free = np.flatnonzero(waits == 0)
    available = np.pad(free, (0, count - len(free)))
    return Frontier(later_start, later[np.argsort(earlier, kind="stable")], waits, available, np.array([len(free)]))


@kernel
def take_available(frontier: Frontier, jobs: Jobs, opcodes: int, taken: Indices) -> int:
    """Move the available gates of these opcodes to the front of `taken`, and count them."""
    count = kept = 0
    for index in range(frontier.size[0]):
        gate = frontier.available[index]
        if OPCODE_OF_ACTION[jobs[gate].action] & opcodes:
            taken[count] = gate
            count += 1
        else:
            frontier.available[kept] = gate
            kept += 1
    frontier.size[0] = kept
    return count


@kernel
def give_back(frontier: Frontier, gate: int) -> None:
    """Make a gate available, for the first time or again."""
    frontier.available[frontier.size[0]] = gate
    frontier.size[0] += 1


@kernel
def retire(frontier: Frontier, gate: int) -> None:
    """Note that a taken gate is done."""
    for index in range(frontier.later_start[gate], frontier.later_start[gate + 1]):
        later = frontier.later[index]
        frontier.waits[later] -= 1
        if frontier.waits[later] == 0:
            give_back(frontier, later)


@kernel
def _take_layers(frontier: Frontier, jobs: Jobs, cycle: Indices, layers: Layers) -> int:
    """Fill `layers` by going round `cycle`, and count them. No layer is empty."""
    count = turn = 0
    while frontier.size[0]:
        taken = layers.gates[layers.start[count] :]
        size = take_available(frontier, jobs, cycle[turn], taken)
        for index in range(size):
            retire(frontier, taken[index])
        if size:
            layers.start[count + 1], layers.opcodes[count] = layers.start[count] + size, cycle[turn]
            count += 1
        if cycle[turn] != INSTANT or size == 0:  # gates that take no time are done until there are none
            turn = (turn + 1) % len(cycle)
    return count


def _on_qubits(gates: Gates) -> list[tuple[Indices, Indices]]:
    """Each gate and the next one on each of its qubits."""
    qubits = np.stack([gates.a, gates.b], axis=1).ravel()
    uses = np.flatnonzero(qubits != NONE)
    uses = uses[np.argsort(qubits[uses], kind="stable")]
    same = qubits[uses[:-1]] == qubits[uses[1:]]
    return [(uses[:-1][same] // 2, uses[1:][same] // 2)]


def _on_bits(gates: Gates) -> list[tuple[Indices, Indices]]:
    """The measurements into a bit stay in order, and each Pauli that reads it stays between the same two."""
    measures = (gates.kind == Kind.MEASURE_Z) | (gates.kind == Kind.MEASURE_X)
    uses = np.flatnonzero((measures | IS_PAULI[gates.kind]) & (gates.arg != NONE))
    uses = uses[np.argsort(gates.arg[uses], kind="stable")]
    pairs = []
    for earlier, later in _around_fences(measures[uses]):
        same = gates.arg[uses[earlier]] == gates.arg[uses[later]]
        pairs.append((uses[earlier[same]], uses[later[same]]))
    return pairs


def _at_markers(gates: Gates) -> list[tuple[Indices, Indices]]:
    return _around_fences(IS_MARKER[gates.kind] | (gates.kind == Kind.ASSIGN))


def _around_fences(is_fence: NDArray[np.bool_]) -> list[tuple[Indices, Indices]]:
    """Every item with the nearest fence before it, and with the nearest one after it."""
    items, fences = np.arange(len(is_fence)), np.flatnonzero(is_fence)
    before, after = np.searchsorted(fences, items) - 1, np.searchsorted(fences, items, side="right")
    has_before, has_after = before >= 0, after < len(fences)
    return [(fences[before[has_before]], items[has_before]), (items[has_after], fences[after[has_after]])]
