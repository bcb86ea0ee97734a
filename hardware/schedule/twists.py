"""Whether a schedule needs twist defects, as a merge with a Y does."""

import numpy as np

from edpc.hardware.schedule.operations import Op, Y
from edpc.hardware.schedule.schedule import Schedule


def has_twists(schedule: Schedule) -> bool:
    body = schedule.statements
    return bool((body.args[np.repeat(body.op == Op.MERGE, np.diff(body.arg_start))] & 3 == Y).any())
