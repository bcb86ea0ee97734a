"""ASAP compaction: a packing without its waits for magic states, which the simulator finds.

Each patch keeps its order of use, merge by merge, so nothing ends later than it was planned to.
"""

import numpy as np
from numpy.typing import NDArray

from edpc.compiler.pbc.packing import ANCILLA, MERGES, REGION_END, REGION_START, STATE_FROM, STEPS, TIME, Packed
from edpc.compiler.pbc.products import Opcode
from edpc.compiler.pbc.queues import NO_GROUP, PARTS, Queues
from edpc.hardware.grid.layout import NO_CELL
from edpc.support.kernels import kernel, subkernel


def compacted(queues: Queues, packed: Packed, sites: NDArray[np.int32]) -> Packed:
    counts = MERGES[queues.opcode]
    products, parts = np.nonzero(np.arange(PARTS) < np.maximum(counts, 1)[:, None])  # a frame counts as one merge
    listed = PARTS * products + parts
    sequence = listed[np.lexsort((packed.order[products], packed.merges[listed, TIME]))]
    merges = packed.merges.copy()
    _retime(queues, sequence, merges, packed.regions, sites, len(packed.use))
    return packed._replace(merges=merges)


@kernel
def _retime(
    queues: Queues,
    sequence: NDArray[np.int64],
    merges: NDArray[np.int64],
    regions: NDArray[np.int32],
    sites: NDArray[np.int32],
    cells: int,
) -> None:
    """Start each merge of `sequence` as soon as its patches are free, and what precedes it is over.

    For a product's first merge that is the groups before its own, and for any other the merge before it.
    """
    free_at, begins_at = np.zeros(cells, np.int64), np.zeros(len(queues.following), np.int64)
    for merge in sequence:
        index, row = merge // PARTS, merges[merge]
        opcode, first, start = queues.opcode[index], PARTS * index, 0
        if merge > first:
            start = merges[merge - 1, TIME] + 1
        else:
            for place in range(queues.group_start[index], queues.group_start[index + 1]):
                start = max(start, begins_at[queues.groups[place]])
            for place in range(queues.part_start[first], queues.part_start[first + MERGES[opcode]]):
                start = max(start, free_at[sites[queues.factors[place] >> 2]])
        if opcode != Opcode.FRAME:
            for place in range(row[REGION_START], row[REGION_END]):
                start = max(start, free_at[regions[place]])
            if row[ANCILLA] != NO_CELL:
                start = max(start, free_at[row[ANCILLA]])
            if opcode == Opcode.ROTATION and queues.needs_state[index]:
                start = max(start, free_at[row[STATE_FROM]])
                free_at[row[STATE_FROM]] = start + STEPS[opcode]
            for place in range(row[REGION_START], row[REGION_END]):
                free_at[regions[place]] = start + 1
        row[TIME] = start
        if merge + 1 >= first + MERGES[opcode]:
            _release(queues, merges, sites, free_at, begins_at, index, start + (opcode != Opcode.FRAME))


@subkernel
def _release(
    queues: Queues,
    merges: NDArray[np.int64],
    sites: NDArray[np.int32],
    free_at: NDArray[np.int64],
    begins_at: NDArray[np.int64],
    index: int,
    end: int,
) -> None:
    """Free what a product holds, given the `end` of its last merge. A controlled Pauli frees its first part sooner."""
    opcode = queues.opcode[index]
    for part in range(MERGES[opcode]):
        merge = PARTS * index + part
        for place in range(queues.part_start[merge], queues.part_start[merge + 1]):
            free_at[sites[queues.factors[place] >> 2]] = end - (opcode == Opcode.CONTROLLED and part == 0)
        if merges[merge, ANCILLA] != NO_CELL:
            free_at[merges[merge, ANCILLA]] = end + STEPS[opcode] - MERGES[opcode]
    for place in range(queues.group_start[index], queues.group_start[index + 1]):
        following = queues.following[queues.groups[place]]
        if following != NO_GROUP:
            is_sooner = opcode == Opcode.CONTROLLED and queues.parts[place] == 0
            begins_at[following] = max(begins_at[following], end - is_sooner)
