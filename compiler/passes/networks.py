"""Write each gadget as CNOTs and rotations, by the shortest network of CNOTs that best suits its three qubits' timing.

A *network* is a sequence of CNOTs on three wires that ends as the identity, and on its way brings each parity that
needs a rotation onto some wire.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE
from edpc.compiler.passes.axial import SLOTS, Axial, Opcode, phase_on, put
from edpc.compiler.passes.dependencies import queue_of, tails
from edpc.support.kernels import kernel, subkernel
from edpc.support.references import by_address

LONGEST_NETWORK = 6
MIXED_PARITIES = (3, 5, 6, 7)
CONTROL, TARGET, PARITY = range(3)
LATEST = 64  # steps that the table of urgency covers


class Timing(NamedTuple):
    """How the wires' clocks are modelled."""

    skew: int = 1  # by how many steps the ends of a CNOT may differ
    softness: float = 4.0  # steps of slack that make a qubit's delay e times less important


class _Context(NamedTuple):
    networks: NDArray[np.int64]  # by network, then position: CONTROL, TARGET and the PARITY that the target then has
    first: NDArray[np.int64]  # for each set of mixed parities, where its networks begin
    tails: NDArray[np.int32]
    steps: NDArray[np.int32]
    following: NDArray[np.int32]
    urgency: NDArray[np.float64]  # by steps of slack
    ready: NDArray[np.int64]
    latest: NDArray[np.int64]  # for each wire, the last gate written on it
    clocks: NDArray[np.int64]  # of the three wires, while a network is tried
    skew: int


def expand_gadgets(gates: Axial, timing: Timing) -> Axial:
    gadgets = int(np.count_nonzero(gates.opcode == Opcode.GADGET))
    if not gadgets:
        return gates
    steps = gates.steps()
    context = _Context(
        *_networks(),
        tails(gates, steps, timing.skew),
        steps,
        queue_of(gates, False).following,
        np.exp(-np.arange(LATEST) / timing.softness),
        np.zeros(gates.wires, np.int64),
        np.full(gates.wires, NONE),
        np.zeros(SLOTS, np.int64),
        timing.skew,
    )
    out = gates.blank(len(steps) + (LONGEST_NETWORK + 6) * gadgets)
    return out.select(slice(_expand(gates, context, out)))


@functools.cache
def _networks() -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """All the shortest networks for each set of mixed parities, padded with `NONE`."""
    pairs = np.array([(control, target) for control in range(3) for target in range(3) if control != target])
    walks, wires = np.zeros((1, 0, 3), np.int64), np.array([[1, 2, 4]])
    shortest: dict[int, NDArray[np.int64]] = {0: np.zeros((0, LONGEST_NETWORK, 3), np.int64)}
    for length in range(1, LONGEST_NETWORK + 1):
        control, target = np.tile(pairs, (len(wires), 1)).T
        wires, walk = np.repeat(wires, len(pairs), axis=0), np.arange(len(control))
        wires[walk, target] ^= wires[walk, control]
        step = np.stack([control, target, wires[walk, target]], axis=1)
        walks = np.concatenate([np.repeat(walks, len(pairs), axis=0), step[:, None]], axis=1)
        closed = walks[(wires == (1, 2, 4)).all(axis=1)]
        seen = sum((closed[:, :, PARITY] == parity).any(axis=1) << bit for bit, parity in enumerate(MIXED_PARITIES))
        for needed in range(1 << len(MIXED_PARITIES)):
            if needed not in shortest and len(enough := closed[seen & needed == needed]):
                shortest[needed] = np.pad(enough, ((0, 0), (0, LONGEST_NETWORK - length), (0, 0)), constant_values=NONE)
    in_order = [shortest[needed] for needed in sorted(shortest)]
    return np.concatenate(in_order), np.cumsum([0, *map(len, in_order)])


@kernel
def _expand(gates: Axial, context: _Context, out: Axial) -> int:
    """Copy the gates to `out`, each gadget as the network of CNOTs that costs least just then. Give their number."""
    gates, context, out = by_address(gates), by_address(context), by_address(out)
    count = 0
    for gate in range(len(gates.opcode)):
        operands, written = gates.operands[gate], count
        if gates.opcode[gate] == Opcode.GADGET:
            needed = 0
            for bit in range(len(MIXED_PARITIES)):
                needed |= (phase_on(gates.arg[gate], MIXED_PARITIES[bit]) != 0) << bit
            best, least_cost = NONE, np.inf
            for network in range(context.first[needed], context.first[needed + 1]):
                _write(gates, context, gate, network, out, count)
                cost = _cost(gates, context, gate, network, out)
                if cost < least_cost:
                    best, least_cost = network, cost
            count = _write(gates, context, gate, best, out, count)
            for slot in range(SLOTS):
                context.ready[operands[slot] >> 1] = context.clocks[slot]
        else:
            count = put(out, count, gates.opcode[gate], operands[0], operands[1], operands[2], gates.arg[gate])
            start = 0
            for operand in operands:
                start = start if operand == NONE else max(start, context.ready[operand >> 1] - context.skew)
            for operand in operands:
                if operand != NONE:
                    context.ready[operand >> 1] = max(start, context.ready[operand >> 1]) + context.steps[gate]
        for index in range(written, count):
            for operand in out.operands[index]:
                if operand != NONE:
                    context.latest[operand >> 1] = index
    return count


@subkernel
def _write(gates: Axial, context: _Context, gate: int, network: int, out: Axial, count: int) -> int:
    """Write one network from `count` on, and leave its wires' end times in `context.clocks`.

    A wire's own rotation fills a step in which the wire waits, or else comes last.
    """
    operands, clocks, phases = gates.operands[gate], context.clocks, gates.arg[gate]
    due, own = 0, 0b111  # a bit for each parity that still needs its rotation, and for each wire that has its own
    for parity in range(1, 8):
        due |= (phase_on(phases, parity) != 0) << parity
    for slot in range(SLOTS):
        clocks[slot] = context.ready[operands[slot] >> 1]
    for position in range(LONGEST_NETWORK):
        control, target, parity = context.networks[network, position]
        if control == NONE:
            break
        start = max(clocks[control], clocks[target]) - context.skew
        for slot in (control, target):
            if clocks[slot] < start and own >> slot & 1 and due >> (1 << slot) & 1:
                count = put(out, count, Opcode.PHASE, operands[slot], NONE, NONE, phase_on(phases, 1 << slot))
                due ^= 1 << (1 << slot)
            clocks[slot] = max(clocks[slot], start) + 1
        first, second = _cnot(operands[control], operands[target])
        count = put(out, count, Opcode.CNOT, first, second, NONE, 0)
        own = own & ~(1 << target) | (parity == 1 << target) << target
        if due >> parity & 1 and parity & (parity - 1):
            count = put(out, count, Opcode.PHASE, operands[target], NONE, NONE, phase_on(phases, parity))
            due ^= 1 << parity
            clocks[target] += 1
    for slot in range(SLOTS):
        if due >> (1 << slot) & 1:
            count = put(out, count, Opcode.PHASE, operands[slot], NONE, NONE, phase_on(phases, 1 << slot))
            clocks[slot] += 1
    return count


@subkernel
def _cnot(control: int, target: int) -> tuple[int, int]:
    """The operands of the CNOT that adds one axis to another, Z first."""
    return (target ^ 1, control) if control & 1 else (control, target ^ 1)


@subkernel
def _cost(gates: Axial, context: _Context, gate: int, network: int, out: Axial) -> float:
    """A soft maximum of when the three wires' chains would end, allowing for CNOTs that cancel at either end."""
    operands, steps, last = gates.operands[gate], context.networks[network], LONGEST_NETWORK - 1
    while steps[last, CONTROL] == NONE:
        last -= 1
    reference, cost = 0, 0.0
    for slot in range(SLOTS):
        reference = max(reference, context.ready[operands[slot] >> 1] + context.tails[gate, slot] + LATEST // 3)
    for position in (0, last):
        control, target = steps[position, CONTROL], steps[position, TARGET]
        first, second = _cnot(operands[control], operands[target])
        beside, other = out, context.latest[operands[target] >> 1]
        if position:
            beside, other = gates, context.following[SLOTS * gate + target] // SLOTS
        if other != NONE and beside.operands[other, 0] == first and beside.operands[other, 1] == second:
            context.clocks[control] -= 2 * (beside.opcode[other] == Opcode.CNOT)
            context.clocks[target] -= 2 * (beside.opcode[other] == Opcode.CNOT)
    for slot in range(SLOTS):
        entry = context.following[SLOTS * gate + slot]
        end = context.clocks[slot] + (0 if entry == NONE else context.tails[entry // SLOTS, entry % SLOTS])
        cost += context.urgency[min(max(reference - end, 0), LATEST - 1)]
    return cost
