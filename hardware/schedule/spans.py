"""A tree as places among the statements. Only `Schedule.parts` gives this form, for programs written for 0.1.0."""

from __future__ import annotations

from typing import NamedTuple

from edpc.hardware.schedule.tree import Loop, Repeat, Seq


class LoopSpan(NamedTuple):
    """The statements between `opener` and `closer`. A loop on bits has no `rounds`."""

    opener: int
    closer: int
    rounds: int | None
    period: int
    parts: tuple[range | LoopSpan, ...]


def spans_of(sequence: Seq) -> tuple[range | LoopSpan, ...]:
    return tuple(_loop_span(child) if isinstance(child, Loop) else child.span for child in sequence.children)


def _loop_span(loop: Loop) -> LoopSpan:
    count = loop.count if isinstance(loop, Repeat) else None
    return LoopSpan(loop.span.start, loop.span.stop - 1, count, loop.period, spans_of(loop.body))
