"""When each part of a body is at work, and the rule that makes a loop on measured bits a barrier."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from edpc.hardware.schedule.loops import LoopSpan, Part
from edpc.hardware.schedule.operations import IS_OPERATION, STEPS
from edpc.hardware.schedule.statements import Statements

NEVER = 2**64


class Span(NamedTuple):
    """From the first start of an operation to the last end. With no operation, `start` is after `end`."""

    start: int = NEVER
    end: int = -NEVER

    def __bool__(self) -> bool:
        return self.start <= self.end


def span_of(body: Statements, part: Part) -> Span:
    """A loop on measured bits counts with one round, which takes its whole period."""
    if isinstance(part, LoopSpan):
        if part.rounds == 0 or not (once := span_of_round(body, part)):
            return Span()
        if part.rounds is None:
            return Span(once.start, max(once.end, once.start + part.period))
        return Span(once.start, once.end + (part.rounds - 1) * part.period)
    ops = body.op[part.start : part.stop]
    if not (timed := IS_OPERATION[ops]).any():
        return Span()
    starts = body.time[part.start : part.stop][timed]
    return Span(int(starts.min()), int((starts + STEPS[ops[timed]]).max()))


def span_of_round(body: Statements, loop: LoopSpan) -> Span:
    starts, ends = zip(*(span_of(body, part) for part in loop.parts), strict=True)
    return Span(min(starts), max(ends))


def ends_above(spans: Sequence[Span]) -> list[int]:
    """For each part, the latest end of those before it in the file."""
    return list(accumulate((span.end for span in spans[:-1]), max, initial=-NEVER))


def starts_below(spans: Sequence[Span]) -> list[int]:
    """For each part, the first start of those after it."""
    return list(accumulate((span.start for span in spans[:0:-1]), min, initial=NEVER))[::-1]


def broken_barrier(body: Statements, parts: Sequence[Part], spans: Sequence[Span]) -> tuple[int, str] | None:
    """The first WHILE or UNTIL among `parts` whose rounds are not alone in their time, and what to say of it.

    Each outcome is known once all operations have ended, so a barrier also waits for the bits that it tests.
    """
    for part, span, above, below in zip(parts, spans, ends_above(spans), starts_below(spans), strict=True):
        if not isinstance(part, LoopSpan) or part.rounds is not None or not span:
            continue
        if span.start < above:
            return part.opener, f"begins {above - span.start} steps before all operations above it have ended"
        if span.end - span.start > part.period:
            return part.opener, f"has a period of {part.period}, but a round takes {span.end - span.start} steps"
        if below < span.end:
            return (
                part.opener,
                f"is followed by an operation that starts {span.end - below} steps before its period ends",
            )
    return None
