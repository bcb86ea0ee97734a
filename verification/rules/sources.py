"""The rule `source`: a rotation on a chip, and no other, takes its state from a neighbour that can give it.

That an empty patch is empty, and free at that instant, is left to `state` and `overlap`, as for any ancilla.
"""

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import MISSING, NO_CELL, NO_FACTORY, Layout
from edpc.hardware.schedule.operations import AXIS, IS_ROTATION, IS_T, Op, X
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import rotation_cells
from edpc.verification.faults import Fault, fault_at, patch_name


def first_bad_source(schedule: Schedule, before: int) -> Fault | None:
    """Among the statements `before` this one, whose ports must all exist."""
    layout, body = schedule.layout, schedule.statements
    if not layout.chip:
        rotations = np.flatnonzero(IS_ROTATION[body.op[:before]])
        named = rotations[body.arg_start[rotations + 1] - body.arg_start[rotations] > (body.op[rotations] == Op.CCZ)]
        complaint = "names a source, which only a chip has; write CHIP before the rows, or drop FROM"
        return fault_at(schedule, int(named[0]), "source", complaint) if len(named) else None
    index, port, source = rotation_cells(body)
    count = int(np.searchsorted(index, before))
    flaws = _flaws_on_a_chip(layout, body.op[index[:count]], port[:count], source[:count])
    found = [(int(flawed.argmax()), complaint) for complaint, flawed in flaws.items() if flawed.any()]
    if not found:
        return None
    entry, complaint = min(found, key=lambda each: index[each[0]])
    statement = schedule[int(index[entry])]
    place = entry - int(np.searchsorted(index, index[entry]))
    complaint = complaint.format(source=patch_name(statement.sources[place]) if statement.sources else "")
    return fault_at(schedule, int(index[entry]), "source", complaint, statement.patches[place])


def _flaws_on_a_chip(
    layout: Layout, op: NDArray[np.uint8], port: NDArray[np.int32], source: NDArray[np.int32]
) -> dict[str, NDArray[np.bool_]]:
    """For each complaint, which of the rotations' ports it is true of. An earlier complaint goes first."""
    cell = np.maximum(source, NO_CELL)
    factory, is_patch = layout.factory_of_cell[cell], np.append(layout.kinds != MISSING, False)[cell]
    down, across = abs(cell // layout.width - port // layout.width), abs(cell % layout.width - port % layout.width)
    about_x, is_ccz, is_away = AXIS[op] == X, op == Op.CCZ, down + across != 1
    is_nothing, is_uncultivated = ~is_patch & (factory == NO_FACTORY), is_patch & (layout.cultivation is None)
    strays, second_exit = np.zeros((2, len(op)), np.bool_)
    second_exit[~is_ccz] = _differs_from_first(factory[~is_ccz], cell[~is_ccz, None])
    makers, cells = factory[is_ccz].reshape(-1, 3), np.sort(cell[is_ccz].reshape(-1, 3))
    strays[is_ccz] = (makers != makers[:, :1]).ravel()
    second_exit[is_ccz] = np.repeat(_differs_from_first(makers[:, 0], cells), 3)
    return {
        "is on a chip, so it needs FROM and the cell that its state comes from": source == NO_CELL,
        "takes its state from {source}, which is neither a patch nor a factory's cell": is_nothing,
        "needs its source directly above or below it, not on {source}": ~about_x & (is_away | (across > 0)),
        "needs its source directly left or right of it, not on {source}": about_x & (is_away | (down > 0)),
        "takes a CCZ state from the patch {source}, but only a factory makes one": is_patch & is_ccz,
        "takes a T state from the patch {source}, which needs ASSUME CULTIVATION": is_uncultivated & IS_T[op],
        "takes a part of its state from {source}, in another factory than the rest": strays,
        "takes its state from {source}, but earlier states left that factory by another exit": second_exit,
    }


def _differs_from_first(factory: NDArray[np.int32], exits: NDArray[np.int32]) -> NDArray[np.bool_]:
    """For each row of `exits`, whether the first row of the same factory is another."""
    _, first, which = np.unique(factory, return_index=True, return_inverse=True)
    return (exits != exits[first[which]]).any(axis=1) & (factory != NO_FACTORY)
