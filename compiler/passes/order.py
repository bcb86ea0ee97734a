"""Put gates that commute in an order that lets many of them run at once, by list scheduling with no grid."""

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE
from edpc.compiler.passes.axial import SLOTS, Axial, Opcode, native_basis
from edpc.compiler.passes.dependencies import OPEN_UNTIL, SIZE, Queue, finish, open_next, queue_of, tails, take_first
from edpc.hardware.schedule.operations import HADAMARD_STEPS
from edpc.support.kernels import kernel
from edpc.support.random_numbers import scrambled
from edpc.support.references import by_address


def reorder(gates: Axial, lookahead: float, jitter: float, seed: int) -> Axial:
    """Take gates by their ready time, less `lookahead` × the work that follows them, plus up to `jitter` steps."""
    steps, order = gates.steps(), np.empty(len(gates.opcode), np.int64)
    ahead = tails(gates, steps, 0)
    bonus = lookahead * np.maximum(np.maximum(ahead[:, 0], ahead[:, 1]), ahead[:, 2])
    ready, current = np.zeros(gates.wires, np.int64), np.zeros(gates.wires, np.int64)
    _schedule(gates, queue_of(gates, True), steps, bonus, jitter / 2**31, seed, ready, current, order)
    return gates.select(order)


@kernel
def _schedule(
    gates: Axial,
    queue: Queue,
    steps: NDArray[np.int32],
    bonus: NDArray[np.float64],
    jitter: float,
    seed: int,
    ready: NDArray[np.int64],
    current: NDArray[np.int64],
    order: NDArray[np.int64],
) -> None:
    """`current` has the basis that each wire would be in if every gate kept the basis that it came in."""
    gates, queue = by_address(gates), by_address(queue)
    count = 0
    while count < len(order):
        if queue.counts[SIZE] == 0:
            if queue.counts[OPEN_UNTIL] >= 0:
                order[count] = queue.counts[OPEN_UNTIL]
                count += 1
            open_next(queue, gates.opcode)
            continue
        gate, start = int(queue.heap.entries[0]), 0
        for slot in range(SLOTS):
            wire, basis = gates.operands[gate, slot] >> 1, native_basis(gates, gate, slot)
            if wire != NONE:
                start = max(start, ready[wire] + HADAMARD_STEPS * (basis != NONE and basis != current[wire]))
        if take_first(queue, start - bonus[gate] + jitter * scrambled(seed << 32 | gate)):
            for slot in range(SLOTS):
                wire, basis = gates.operands[gate, slot] >> 1, native_basis(gates, gate, slot)
                if wire != NONE:
                    ready[wire] = start + steps[gate]
                    current[wire] = current[wire] if basis == NONE else basis * (gates.opcode[gate] != Opcode.HADAMARD)
            finish(queue, gates.operands, gate)
            order[count] = gate
            count += 1
