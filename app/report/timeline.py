"""When each operation and each lifetime of a schedule happened, and which steps the player is given."""

import math
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.schedule.operations import IS_OPERATION, STEPS, Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.report.iterations import Iterations, Played, unrolled_near
from edpc.report.tracks import NONE, Tracks, follow
from edpc.report.whens import enclosing_whens, with_whens_as_gates
from edpc.sim.measures.trace import Trace
from edpc.support.errors import InputError
from edpc.support.progress import log

MOST_OPERATIONS = 500_000  # in a window that nobody chose, which keeps a page under 10 MB
MERGED_AS_ONE = 8  # so many patches of merges take the room of one operation

Steps = tuple[int | None, int | None]
Times = NDArray[np.float64]


class Window(NamedTuple):
    """The first and the last step that the player can show."""

    first: int
    last: int


class RunTimeline(NamedTuple):
    """The times of the simulator's trace, or the written ones where there is none. Step k shows the instant k."""

    schedule: Schedule  # unrolled
    iterations: list[Iterations]
    trace: Trace | None
    tracks: Tracks
    operations: NDArray[np.intp]  # the statements that have times
    drawn: NDArray[np.intp]  # those of them that are in no skipped WHEN
    when: NDArray[np.int32]  # of each statement, the WHEN that it lies within, or NONE
    start: Times
    end: Times
    duration: float

    @property
    def steps(self) -> int:
        """The number of the last step, which shows how the run ends."""
        return math.ceil(self.duration)

    def window(self, wanted: Steps | None, fault: int | None) -> Window:
        """The steps `wanted`, unless they leave out that of the `fault`. An end that is not given is set to fit."""
        (first, last), around = _checked(wanted or (None, None), self.steps), min(fault or 0, self.steps)
        if fault is not None and not (first or 0) <= around <= (self.steps if last is None else last):
            log.warning(f"the fault is at step {fault:,}, outside --steps, so the report plays the steps around it")
            return self.window(None, fault)
        if last is not None:
            return Window(first or 0, min(last, self.steps))
        body = self.schedule.statements
        sizes = 1 + (body.op == Op.MERGE) * np.diff(body.arg_start) // MERGED_AS_ONE
        starts = np.sort(np.repeat(self.start[self.drawn], sizes[self.drawn]))
        if first is None:
            skipped = min(int(np.searchsorted(starts, around)) - MOST_OPERATIONS // 2, len(starts) - MOST_OPERATIONS)
            first = int(starts[skipped]) if skipped > 0 else 0
        beyond = np.searchsorted(starts, first) + MOST_OPERATIONS
        last = max(first, around, int(starts[beyond]) - 1) if beyond < len(starts) else self.steps
        if last < self.steps or (first and not wanted):
            log.warning(f"the report plays steps {first:,} to {last:,} of {self.steps:,}; choose with --steps A:B")
        return Window(first, last)


def timeline_of(schedule: Schedule, trace: Trace | None, step: int) -> RunTimeline:
    """Without a trace, there are only the iterations and the calls near `step`."""
    if trace is None:
        played, iterations = unrolled_near(schedule, step)
        start = played.statements.time.astype(np.float64)
        end, duration = start + STEPS[played.statements.op], float(played.depth)
    else:
        count = trace.counter()
        iterations = Played(schedule, lambda node, _: range(count(node)), trace.part.call).iterations
        played, start, end, duration = trace.schedule, trace.start, trace.end, trace.steps
    operations, when = np.flatnonzero(IS_OPERATION[played.statements.op]), enclosing_whens(played.statements.op)
    # A WHEN that did not run is one instant, as the rules see it.
    is_instant = (when != NONE) & (True if trace is None else trace.skipped)
    if is_instant.any():
        start, end = (np.where(is_instant, start[when], times) for times in (start, end))
    drawn = operations if trace is None else operations[~is_instant[operations]]
    tracks = with_whens_as_gates(follow(played), played, when)
    return RunTimeline(played, iterations, trace, tracks, operations, drawn, when, start, end, duration)


def _checked(wanted: Steps, steps: int) -> Steps:
    is_pair = isinstance(wanted, tuple | list) and len(wanted) == 2
    if not is_pair or not all(end is None or (isinstance(end, Integral) and end >= 0) for end in wanted):
        raise InputError(f"steps is {wanted!r}; give the first and the last step, such as (100, 400)")
    first, last = (None if end is None else int(end) for end in wanted)
    if last is not None and last < (first or 0):
        raise InputError(f"the steps {first}:{last} end before they start; give {last}:{first}")
    if (first or 0) > steps:
        raise InputError(f"the report cannot start at step {first:,}, because the run ends at step {steps:,}")
    return first, last
