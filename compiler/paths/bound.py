"""A depth that no routing by timed paths can beat, for one gate list on one layout.

It holds in any order that commutation allows, wherever the ends of each path lie in time. It assumes that each CNOT,
rotation and CCZ takes a step of each of its qubits, that a Hadamard takes three, and that data rests only on `Q` sites.

It is the greatest of these bounds.

- the busiest qubit: Each CNOT and rotation takes one step of the qubit, and a Hadamard three. A conditional block
  waits for its bits.
- frames and ports: A T waits for the frames of earlier gates, along chains through any number of qubits, and a port
  does one rotation a step.
- rings: A path from a qubit to a port holds a free patch of each ring between them for two steps.
- rows and columns: A CNOT holds a free patch of each row and column between its qubits for two steps. Only where the
  placement is fixed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import NONE
from edpc.compiler.layout.distances import FAR, distances
from edpc.compiler.passes.axial import COMMUTES, IS_BRANCH_MARKER, SLOTS, Axial, Opcode, operation_of
from edpc.compiler.paths.conditions import BitTables, bit_tables
from edpc.compiler.paths.frames import (
    bits_known,
    branch_times,
    earliest_start,
    follow_branches,
    outcome_known,
    pass_through,
    wait_for,
)
from edpc.hardware.grid.layout import DATA, MISSING, Layout
from edpc.hardware.schedule.operations import NEEDS_STATE, Op
from edpc.support.kernels import kernel, subkernel
from edpc.support.references import by_address

STEPS_ON_A_PATCH = 2  # the least for which a path holds each patch inside it
AXIS, START, END, VISITS = range(4)


class _Chains(NamedTuple):
    """The earliest that anything can happen, as far as the gates have been followed.

    Each wire has the AXIS of its present group of commuting gates, the group's earliest START and END, and whether it
    VISITS a port.
    """

    wires: NDArray[np.int64]
    known: NDArray[np.int64]  # see `frames.py`
    branches: NDArray[np.int64]
    earliest: NDArray[np.int64]  # for each gate, its end


def lower_bound(gates: Axial, circuit: Circuit, layout: Layout, sites: NDArray[np.int32] | None) -> int:
    """The greatest of the bounds. With `sites` of None it holds for every placement, and for qubits that move."""
    wires, earliest = np.zeros((gates.wires, 4), np.int64), np.zeros(len(gates.opcode), np.int64)
    chains = _Chains(wires, np.zeros(2 * gates.wires, np.int64), branch_times(gates), earliest)
    _follow_chains(gates, gates.steps(), bit_tables(circuit), chains)
    is_cnot = gates.opcode == Opcode.CNOT
    times = np.concatenate([earliest[gates.rotations()], np.repeat(earliest[gates.opcode == Opcode.CCZ], 3)])
    bounds = [wires[:, END].max(initial=0), STEPS_ON_A_PATCH * is_cnot.any(), _by_ports(times, len(layout.ports))]
    if sites is not None:
        bounds += [_by_lines(layout, sites, gates.operands[is_cnot, :2] >> 1, axis) for axis in range(2)]
    return int(max(*bounds, _by_rings(layout, sites, wires[: gates.qubits, VISITS])))


@kernel
def _follow_chains(gates: Axial, steps: NDArray[np.int32], bits: BitTables, chains: _Chains) -> None:
    """Fill in `chains`. No time in it is later than the same time in any valid schedule of the gates."""
    gates, bits, chains = by_address(gates), by_address(bits), by_address(chains)
    guard = 0
    for gate in range(len(steps)):
        opcode, arg = gates.opcode[gate], gates.arg[gate]
        if IS_BRANCH_MARKER[opcode]:
            follow_branches(chains.known, chains.branches, gates, gate)
            if opcode != Opcode.ELSE:
                guard = bits_known(chains.known, gates.qubits, bits.conditions, arg) if opcode == Opcode.IF else 0
        elif opcode == Opcode.ASSIGN:  # the records of its sources may cancel, so it may wait for none
            chains.known[2 * gates.qubits + bits.assignments.items[bits.assignments.start[arg]]] = 0
        else:
            _occupy(gates, chains, gate, steps[gate], guard)
            _follow_frames(gates, chains, gate)


@subkernel
def _occupy(gates: Axial, chains: _Chains, gate: int, steps: int, guard: int) -> None:
    """Add a gate's steps to each of its qubits. It may come first in its group, so it counts from the START."""
    opcode = gates.opcode[gate]
    for slot in range(SLOTS):
        operand = gates.operands[gate, slot]
        if operand == NONE or operand >> 1 >= gates.qubits:
            break
        wire = chains.wires[operand >> 1]
        if wire[AXIS] != operand or not COMMUTES[opcode]:
            wire[AXIS], wire[START] = operand if COMMUTES[opcode] else NONE, wire[END]
        if steps or opcode == Opcode.MEASURE or opcode == Opcode.RESET:
            wire[END] = max(wire[END], guard) + steps
        end = max(wire[START], guard) + steps
        if opcode == Opcode.CCZ or (opcode == Opcode.PHASE and steps):
            wire[VISITS] = 1
            end = max(end, earliest_start(chains.known, operand >> 1, operation_of(gates, gate)))
        chains.earliest[gate] = max(chains.earliest[gate], end)


@subkernel
def _follow_frames(gates: Axial, chains: _Chains, gate: int) -> None:
    """What the frames of a gate's qubits must wait for afterwards, at the least."""
    known, opcode, a, b = chains.known, gates.opcode[gate], gates.operands[gate, 0], gates.operands[gate, 1]
    if opcode == Opcode.CNOT:
        wait_for(known, a ^ 1, max(known[b], chains.wires[b >> 1, START] + 1))
        wait_for(known, b ^ 1, max(known[a], chains.wires[a >> 1, START] + 1))
    elif opcode == Opcode.HADAMARD:
        pass_through(known, a >> 1, Op.H)
    elif opcode == Opcode.RESET:
        pass_through(known, a >> 1, Op.PREP_Z)
    elif opcode == Opcode.MEASURE:
        known[b] = outcome_known(known, a >> 1, operation_of(gates, gate), chains.earliest[gate])
        pass_through(known, a >> 1, Op.PREP_Z)
        wait_for(known, a, known[b])
    elif opcode == Opcode.FEEDBACK:
        wait_for(known, a ^ 1, known[b])
    elif opcode == Opcode.PHASE and NEEDS_STATE[operation_of(gates, gate)]:
        wait_for(known, a ^ 1, chains.earliest[gate])


def _by_ports(times: NDArray[np.int64], ports: int) -> int:
    """A port does one rotation a step, so the k rotations that can start last need k ÷ ports steps from then."""
    if not len(times):
        return 0
    from_then_on = np.cumsum(np.bincount(times)[::-1])[::-1]
    return int((np.arange(len(from_then_on)) + (from_then_on - 1) // ports).max())


def _by_lines(layout: Layout, sites: NDArray[np.int32], cnot_operands: NDArray[np.int32], axis: int) -> int:
    """A CNOT holds a free patch of each row (axis 0) or column (axis 1) that lies between its qubits."""
    lines = np.divmod(sites, layout.width)[axis]
    free = (layout.kinds != MISSING).reshape(layout.height, layout.width).sum(axis=1 - axis)
    free -= np.bincount(lines, minlength=len(free))
    low, high = np.sort(lines[cnot_operands], axis=1).T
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
