"""A few rounds of a schedule's loops, written out so that they can be drawn."""

from collections.abc import Iterator, Sequence

import numpy as np

from edpc.hardware.schedule.loops import Part, WrittenOut, selected, totals
from edpc.hardware.schedule.operations import IS_OPERATION
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import Statements


def rounds_near(schedule: Schedule, step: int) -> Schedule:
    """The rounds that are under way at `step` and their neighbours, at their own times, with all outside the loops."""
    body = schedule.statements
    runs = list(_runs_near(body, schedule.parts, step, 0))
    origins = np.concatenate([np.arange(run.start, run.stop) for run, _ in runs])
    copies = selected(body, origins)
    copies.time[:] += np.concatenate([np.full(len(run), shift) for run, shift in runs]) * IS_OPERATION[copies.op]
    return schedule.with_copies(WrittenOut(copies, origins.astype(np.int32)))


def _runs_near(body: Statements, parts: Sequence[Part], step: int, shift: int) -> Iterator[tuple[range, int]]:
    """Runs of statements, each with what is added to its times."""
    for part in parts:
        if isinstance(part, range):
            yield part, shift
            continue
        inside, rounds = slice(part.opener, part.closer), 1 if part.rounds is None else part.rounds
        times, first, last = body.time[inside][IS_OPERATION[body.op[inside]]], 0, 0
        if len(times) and part.period:
            first = (step - shift - totals(body, part.parts).depth) // part.period
            last = (step - shift - int(times.min())) // part.period + 1
        for number in range(max(min(first, rounds - 1), 0), min(max(last, 0) + 1, rounds)):
            yield from _runs_near(body, part.parts, step, shift + number * part.period)
