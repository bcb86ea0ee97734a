"""What a WHEN holds when it is taken, and for how long as written."""

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import Layout
from edpc.hardware.schedule.operations import STEPS
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import Statements, when_markers
from edpc.hardware.schedule.unbooked import Whens, whens_of


def held_by_whens(schedule: Schedule) -> Whens:
    """Every cell that each names. A factory's exit is among them, since a rotation holds its source."""
    return whens_of(schedule.statements, Layout(("." * schedule.layout.width,) * schedule.layout.height))


def when_steps(body: Statements) -> NDArray[np.int64]:
    """For each WHEN, the latest written end within it."""
    openers, closers = when_markers(body.op)
    bounds = np.column_stack([openers + 1, closers]).ravel()
    return np.maximum.reduceat(body.time + STEPS[body.op], bounds)[::2] if len(openers) else openers
