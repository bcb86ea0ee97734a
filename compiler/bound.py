"""A depth that no routing by timed paths can beat, for one gate list on one layout.

It holds in any order that commutation allows, wherever the ends of each path lie in time. It assumes that each CNOT,
rotation and CCZ takes a step of each of its qubits, that a Hadamard takes three, and that data rests only on `Q` sites.
"""

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Condition
from edpc.circuits.gates import NONE
from edpc.compiler.axial import SLOTS, Axial, Sort
from edpc.compiler.conditions import ConditionTable, condition_table, decided_at
from edpc.compiler.distances import FAR, distances
from edpc.hardware.grid.layout import DATA, MISSING, Layout
from edpc.support.kernels import kernel

STEPS_ON_A_PATCH = 2  # the least for which a path holds each patch inside it
AXIS, START, END, VISITS = range(4)


def lower_bound(
    gates: Axial, conditions: tuple[Condition, ...], layout: Layout, sites: NDArray[np.int32] | None
) -> int:
    """The greatest of the bounds. With `sites` of None it holds for every placement, and for qubits that move."""
    wires, earliest = np.zeros((gates.wires, 4), np.int64), np.zeros(len(gates.sort), np.int64)
    known = np.zeros(2 * gates.wires, np.int64)
    _follow_chains(gates, gates.steps(), condition_table(conditions), wires, known, earliest)
    coupled = gates.operands[gates.sort == Sort.COUPLING, :2] >> 1
    times = np.concatenate([earliest[gates.rotations()], np.repeat(earliest[gates.sort == Sort.CCZ], 3)])
    bounds = [wires[:, END].max(initial=0), STEPS_ON_A_PATCH * (len(coupled) > 0), _by_ports(times, len(layout.ports))]
    if sites is not None:
        bounds += [_by_lines(layout, sites, coupled, axis) for axis in range(2)]
    return int(max(*bounds, _by_rings(layout, sites, wires[: gates.qubits, VISITS])))


@kernel
def _follow_chains(
    gates: Axial,
    steps: NDArray[np.int32],
    tests: ConditionTable,
    wires: NDArray[np.int64],
    known: NDArray[np.int64],
    earliest: NDArray[np.int64],
) -> None:
    """The busiest qubit, and the earliest time of each rotation given the frames that it waits for.

    Each wire has the AXIS of its present group of commuting gates, the group's earliest START and END, and whether it
    VISITS a port. A gate may come first in its group, so it counts from the START.
    """
    guard = 0
    for gate in range(len(steps)):
        sort, a, b = gates.sort[gate], gates.operands[gate, 0], gates.operands[gate, 1]
        if sort == Sort.IF:
            guard = decided_at(tests, gates.arg[gate], known, gates.qubits)
        guard = 0 if sort == Sort.END else guard
        for slot in range(SLOTS):
            operand = gates.operands[gate, slot]
            if operand == NONE or operand >> 1 >= gates.qubits:
                break
            wire = wires[operand >> 1]
            if wire[AXIS] != operand or sort > Sort.FEEDBACK:
                wire[AXIS], wire[START] = NONE if sort > Sort.FEEDBACK else operand, wire[END]
            start = max(wire[START], guard)
            if steps[gate] or sort >= Sort.MEASURE:
                wire[END] = max(wire[END], guard) + steps[gate]
            is_t = sort == Sort.CCZ or sort == Sort.MEASURE or (sort == Sort.PHASE and gates.arg[gate] % 2 == 1)
            earliest[gate] = max(earliest[gate], start + steps[gate], known[operand] * is_t)
            if sort == Sort.CCZ or (sort == Sort.PHASE and steps[gate]):
                wire[VISITS] = 1
        if sort == Sort.COUPLING:
            known[a ^ 1] = max(known[a ^ 1], known[b], wires[b >> 1, START] + 1)
            known[b ^ 1] = max(known[b ^ 1], known[a], wires[a >> 1, START] + 1)
        elif sort == Sort.TURN:
            known[a], known[a ^ 1] = known[a ^ 1], known[a]
        elif sort == Sort.MEASURE or sort == Sort.RESET:
            known[a], known[a ^ 1] = earliest[gate] * (sort == Sort.MEASURE), 0
            if sort == Sort.MEASURE:
                known[b] = earliest[gate]
        elif sort == Sort.FEEDBACK:
            known[a ^ 1] = max(known[a ^ 1], known[b])
        elif sort == Sort.PHASE and gates.arg[gate] % 2:
            known[a ^ 1] = max(known[a ^ 1], earliest[gate])


def _by_ports(times: NDArray[np.int64], ports: int) -> int:
    """A port does one rotation a step, so the k rotations that can start last need k ÷ ports steps from then."""
    if not len(times):
        return 0
    from_then_on = np.cumsum(np.bincount(times)[::-1])[::-1]
    return int((np.arange(len(from_then_on)) + (from_then_on - 1) // ports).max())


def _by_lines(layout: Layout, sites: NDArray[np.int32], coupled: NDArray[np.int32], axis: int) -> int:
    """A CNOT holds a free patch of each row (axis 0) or column (axis 1) that lies between its qubits."""
    lines = np.divmod(sites, layout.width)[axis]
    free = (layout.kinds != MISSING).reshape(layout.height, layout.width).sum(axis=1 - axis)
    free -= np.bincount(lines, minlength=len(free))
    low, high = np.sort(lines[coupled], axis=1).T
    begun, ended = (np.bincount(ends[low < high], minlength=len(free) + 1) for ends in (low + 1, high))
    return _steps_through(np.cumsum(begun - ended)[:-1], free)


def _by_rings(layout: Layout, sites: NDArray[np.int32] | None, visits: NDArray[np.int64]) -> int:
    """A qubit with a rotation holds a free patch of each ring that lies between it and the ports."""
    if not visits.any():
        return 0
    ring = distances(layout, np.append(layout.kinds != MISSING, False), layout.ports)[:-1]
    ring[ring == FAR] = 0
    patches, data = np.bincount(ring), np.bincount(ring[layout.kinds == DATA], minlength=ring.max() + 1)
    if sites is None:
        rings, free = (
            np.sort(ring[layout.sites])[: visits.sum()],
            patches - np.maximum(data - (len(layout.sites) - len(visits)), 0),
        )
    else:
        rings, free = ring[sites[visits > 0]], patches - np.bincount(ring[sites], minlength=len(patches))
    inside = len(rings) - np.cumsum(np.bincount(rings, minlength=len(patches)))
    return _steps_through(inside[1:], free[1:])


def _steps_through(paths: NDArray[np.int64], patches: NDArray[np.int64]) -> int:
    return STEPS_ON_A_PATCH * int((-(-paths // np.maximum(patches, 1))).max(initial=0))
