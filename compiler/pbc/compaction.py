"""ASAP compaction: a packing without its waits for magic states, which the simulator finds.

Each patch keeps its order of use.
"""

import numpy as np
from numpy.typing import NDArray

from edpc.compiler.pbc.packing import ANCILLA, MERGES, REGION_END, REGION_START, STATE_FROM, STEPS, TIME, Packed
from edpc.compiler.pbc.products import Opcode
from edpc.compiler.pbc.queues import NO_GROUP, PARTS, Queues
from edpc.hardware.grid.layout import NO_CELL
from edpc.support.kernels import kernel


def compacted(queues: Queues, packed: Packed, sites: NDArray[np.int32]) -> Packed:
    sequence = np.lexsort((packed.order, MERGES[queues.opcode], packed.merges[::PARTS, TIME]))
    merges = packed.merges.copy()
    _retime(queues, sequence, merges, packed.regions, sites, len(packed.use))
    return packed._replace(merges=merges, order=np.argsort(sequence).astype(np.int32))


@kernel
def _retime(
    queues: Queues,
    sequence: NDArray[np.int64],
    merges: NDArray[np.int64],
    regions: NDArray[np.int32],
    sites: NDArray[np.int32],
    cells: int,
) -> None:
    """Start each product of `sequence` as soon as the groups before its own are over and its patches are free."""
    free_at, begins_at = np.zeros(cells, np.int64), np.zeros(len(queues.following), np.int64)
    for index in sequence:
        opcode, start = queues.opcode[index], 0
        for place in range(queues.group_start[index], queues.group_start[index + 1]):
            start = max(start, begins_at[queues.groups[place]])
        for part in range(MERGES[opcode]):
            merge = PARTS * index + part
            for place in range(queues.part_start[merge], queues.part_start[merge + 1]):
                start = max(start, free_at[sites[queues.factors[place] >> 2]])
            for place in range(merges[merge, REGION_START], merges[merge, REGION_END]):
                start = max(start, free_at[regions[place]] - part)
            if merges[merge, ANCILLA] != NO_CELL:
                start = max(start, free_at[merges[merge, ANCILLA]] - part)
        if opcode == Opcode.ROTATION and queues.needs_state[index]:
            start = max(start, free_at[merges[PARTS * index, STATE_FROM]])
            free_at[merges[PARTS * index, STATE_FROM]] = start + STEPS[opcode]
        merges[PARTS * index, TIME] = start
        for part in range(MERGES[opcode]):
            merge = PARTS * index + part
            merges[merge, TIME] = start + part
            for place in range(queues.part_start[merge], queues.part_start[merge + 1]):
                free_at[sites[queues.factors[place] >> 2]] = start + (PARTS if opcode == Opcode.CCZ else part + 1)
            for place in range(merges[merge, REGION_START], merges[merge, REGION_END]):
                free_at[regions[place]] = start + part + 1
            if merges[merge, ANCILLA] != NO_CELL:
                free_at[merges[merge, ANCILLA]] = start + STEPS[opcode]
        for place in range(queues.group_start[index], queues.group_start[index + 1]):
            following = queues.following[queues.groups[place]]
            lasts = MERGES[opcode] if opcode != Opcode.CONTROLLED else queues.parts[place] + 1
            if following != NO_GROUP:
                begins_at[following] = max(begins_at[following], start + lasts)
