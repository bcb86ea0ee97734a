"""Which gates may go next, and how much work follows each.

On each wire, gates in a row along the same axis form a *group* and may go in any order. A gate is available when
the groups before its own are done, and so is everything before the latest marker.
An *entry* is one operand of one gate: `SLOTS` × gate + slot.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE
from edpc.compiler.passes.axial import COMMUTES, IS_MARKER, SLOTS, Axial
from edpc.support.heaps import Heap, empty_heap, push, replace_top
from edpc.support.kernels import kernel, subkernel

LARGEST_GROUP = 48  # each gate that is done may send the rest of its group back into the queue
DONE = -1
NEW = -np.inf  # the key of a gate that has just become available, so that it comes up to be given its own
SIZE, OPEN_UNTIL = range(2)


class Queue(NamedTuple):
    """The gates that are not done. The available ones stand in a heap, least key first."""

    following: NDArray[np.int32]  # for each entry, the next one on its wire
    leader: NDArray[np.int32]  # for each entry, the first one of its group
    left: NDArray[np.int8]  # for each leader, how many of its group are not done
    waits: NDArray[np.int8]  # for each gate, on how many wires it is held up, or DONE
    heap: Heap
    counts: NDArray[np.int64]  # the SIZE of the heap, and the marker that the queue is OPEN_UNTIL

    def copy(self) -> "Queue":
        """A queue that goes its own way, of one that has not been opened."""
        changing = (self.left.copy(), self.waits.copy(), empty_heap(len(self.waits)))
        return Queue(self.following, self.leader, *changing, self.counts.copy())


def queue_of(gates: Axial, commute: bool) -> Queue:
    """A queue in which nothing is available until `open_next` is called."""
    count = len(gates.opcode)
    queue = Queue(
        np.full(SLOTS * count, NONE, np.int32),
        np.empty(SLOTS * count, np.int32),
        np.zeros(SLOTS * count, np.int8),
        np.zeros(count, np.int8),
        empty_heap(count),
        np.array([0, -1]),
    )
    _link(gates, queue, LARGEST_GROUP if commute else 1, np.full((gates.wires, 2), NONE))
    return queue


def tails(gates: Axial, steps: NDArray[np.int32], skew: int) -> NDArray[np.int32]:
    """For each gate and slot, the longest chain of work from there to the end, the gate itself included.

    The ends of a path need not be simultaneous, so a chain gains `skew` steps each time that it changes wire.
    """
    found = np.zeros(gates.operands.shape, np.int32)
    _fill_tails(gates.operands, steps, skew, np.zeros(gates.wires, np.int64), found)
    return found


@kernel
def _fill_tails(
    operands: NDArray[np.int32], steps: NDArray[np.int32], skew: int, ahead: NDArray[np.int64], found: NDArray[np.int32]
) -> None:
    """Going backwards, `ahead` has for each wire the longest chain that begins with its next gate."""
    for gate in range(len(steps) - 1, -1, -1):
        longest = 0
        for slot in range(SLOTS):
            if operands[gate, slot] != NONE:
                longest = max(longest, ahead[operands[gate, slot] >> 1])
        for slot in range(SLOTS):
            if operands[gate, slot] != NONE:
                wire = operands[gate, slot] >> 1
                found[gate, slot] = ahead[wire] = steps[gate] + max(ahead[wire], longest - skew)


@kernel
def _link(gates: Axial, queue: Queue, largest_group: int, latest: NDArray[np.int64]) -> None:
    """`latest` holds, for each wire, its last entry and the first leader that it ever had."""
    for gate in range(len(gates.opcode)):
        for slot in range(SLOTS):
            operand, entry = gates.operands[gate, slot], SLOTS * gate + slot
            if operand == NONE:
                break
            wire, leader = operand >> 1, entry
            before = latest[wire, 0]
            if before == NONE:
                latest[wire, 1] = entry
            else:
                queue.following[before] = entry
                agree = gates.operands[before // SLOTS, before % SLOTS] == operand
                commute = agree and COMMUTES[gates.opcode[gate]] and COMMUTES[gates.opcode[before // SLOTS]]
                if commute and queue.left[queue.leader[before]] < largest_group:
                    leader = queue.leader[before]
            latest[wire, 0] = entry
            queue.leader[entry] = leader
            queue.left[leader] += 1
            queue.waits[gate] += leader != latest[wire, 1]


@subkernel
def open_next(queue: Queue, opcode: NDArray[np.uint8]) -> None:
    """Let in the gates as far as the next marker, or the end."""
    gate = queue.counts[OPEN_UNTIL] + 1
    while gate < len(opcode) and not IS_MARKER[opcode[gate]]:
        if queue.waits[gate] == 0:
            _offer(queue, gate)
        gate += 1
    queue.counts[OPEN_UNTIL] = gate


@subkernel
def finish(queue: Queue, operands: NDArray[np.int32], gate: int) -> None:
    """Note that `gate` is done, and let in what waited for it."""
    queue.waits[gate] = DONE
    for slot in range(SLOTS):
        if operands[gate, slot] == NONE:
            break
        entry = SLOTS * gate + slot
        leader = queue.leader[entry]
        queue.left[leader] -= 1
        if queue.left[leader] == 0:
            while entry != NONE and queue.leader[entry] == leader:
                entry = queue.following[entry]
            leader = entry
            while entry != NONE and queue.leader[entry] == leader:
                later = entry // SLOTS
                queue.waits[later] -= 1
                if queue.waits[later] == 0 and later < queue.counts[OPEN_UNTIL]:
                    _offer(queue, later)
                entry = queue.following[entry]


@subkernel
def _offer(queue: Queue, gate: int) -> None:
    """Make `gate` available. Its key is worked out when it first comes to the top."""
    push(queue.heap, 0, queue.counts[SIZE], NEW, gate, False)
    queue.counts[SIZE] += 1


@subkernel
def take_first(queue: Queue, key: float) -> bool:
    """Take the first entry out if `key`, its true key, is no more than was thought. Otherwise let it sink to its place.

    Keys only grow, as other gates take the same wires, so they are brought up to date only here.
    """
    heap = queue.heap
    gate, taken = heap.entries[0], key <= heap.keys[0]
    if taken:
        queue.counts[SIZE] -= 1
        key, gate = heap.keys[queue.counts[SIZE]], heap.entries[queue.counts[SIZE]]
    replace_top(heap, 0, queue.counts[SIZE], key, gate, False)
    return taken
