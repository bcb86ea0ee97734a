"""A WHEN in the picture: one gate, which holds all its patches from its start to its end."""

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.schedule.operations import IS_OPERATION
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import within_whens
from edpc.hardware.schedule.unbooked import whens_of
from edpc.report.tracks import NONE, TrackedLifetimes, Tracks


def enclosing_whens(op: NDArray[np.uint8]) -> NDArray[np.int32]:
    """For each statement, the index of the WHEN that it opens or lies within, or `NONE`."""
    (inner, openers), found = within_whens(op), np.full(len(op), NONE, np.int32)
    found[inner], found[openers] = openers, openers
    return found


def with_whens_as_gates(tracks: Tracks, schedule: Schedule, when: NDArray[np.int32]) -> Tracks:
    """The ancillas within a WHEN give way to one lifetime for each of its empty patches. `lifetime` is lost."""
    if (when == NONE).all():
        return tracks
    whens, lives = whens_of(schedule.statements, schedule.layout), tracks.lifetimes
    is_kept = (lives.qubit != NONE) | (np.append(when, NONE)[lives.opener] == NONE)
    cells, openers = whens.cell[~whens.holds], whens.opener[whens.owners()][~whens.holds]
    held = cells, np.full(len(cells), NONE), openers, openers, np.full(len(cells), NONE)
    joined = (np.append(old[is_kept], new).astype(np.int32) for old, new in zip(lives, held, strict=True))
    is_part = (when != NONE) & (IS_OPERATION[schedule.statements.op] | (when == np.arange(len(when))))
    gate = np.where(is_part, when, tracks.gate)
    return Tracks(TrackedLifetimes(*joined), np.full_like(tracks.lifetime, NONE), tracks.qubit, gate)
