"""Which patches hold a qubit between the blocks of a schedule."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import Layout, Patch
from edpc.hardware.schedule.operations import EMPTIES, FILLS, HOLDS_AFTER
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.tree import Block

_FILLS_OR_EMPTIES = FILLS + EMPTIES > 0


def cells_of(layout: Layout, ends: Mapping[int, Patch]) -> NDArray[np.int64]:
    """The cells of the inputs, or of the outputs."""
    return np.array([layout.cell(patch) for patch in ends.values()], np.int64)


def holding_at_start(schedule: Schedule) -> NDArray[np.bool_]:
    holds = np.zeros(schedule.layout.kinds.size, np.bool_)
    holds[cells_of(schedule.layout, schedule.inputs)] = True
    return holds


def follow_block(holds: NDArray[np.bool_], block: Block) -> None:
    """Change `holds` to what is so after the block. The last operation that fills or empties a patch decides."""
    body = block.statements
    rows = np.flatnonzero(_FILLS_OR_EMPTIES[body.op])
    cells = np.stack([body.a[rows], body.b[rows]], axis=1)
    holds[cells[cells >= 0]] = HOLDS_AFTER[body.op[rows], :2][cells >= 0]
