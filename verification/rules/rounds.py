"""A schedule's loops written out, with only as many rounds as the rules need to see.

While one loop is at work and nothing else is, the lifetimes on the grid repeat with its period. Whole periods can be
cut from such a stretch, and all that comes later moved up, without mending or breaking a rule. Outer loops are cut
first. A loop on measured bits is a barrier, so two rounds show all that any number could.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.schedule.loops import LoopSpan, Part, WrittenOut, loop_tree, loops_in, selected, totals
from edpc.hardware.schedule.operations import IS_OPERATION, NAMES_RECORDS, RECORDS, STEPS, Op, first_records
from edpc.hardware.schedule.statements import Statements
from edpc.verification.rules.spans import NEVER, Span, broken_barrier, span_of, span_of_round, starts_below

MOST_STATEMENTS = 20_000_000
_GLIMPSE = 1_000_000  # statements of a loop that is too long to check whole


class Cutting(NamedTuple):
    """`boldly` cuts where `causality` may come out differently, and if need be stops in the middle of the text.

    `true_times` only leaves rounds out, well away from anything else, and moves nothing. That is for messages.
    """

    boldly: bool = False
    true_times: bool = False


class Shortened(NamedTuple):
    """`text` is `whole` unless it stops early. `barrier` is a WHILE or UNTIL at fault, and what to say of it."""

    text: WrittenOut
    whole: bool = True
    barrier: tuple[int, str] | None = None


class TooLong(Exception):
    """The loop of statement `args[0]` cannot be cut to a size that can be held."""


class _Cut(NamedTuple):
    first_round: int
    rounds: int
    steps: int
    until: int  # what starts at this step or later is moved up


def shortened(body: Statements, cutting: Cutting) -> Shortened:
    text, whole = _without_empty_loops(body), True
    while len(parts := loop_tree(text.statements)) > 1:
        spans = [span_of(text.statements, part) for part in parts]
        if broken := broken_barrier(text.statements, parts, spans):
            return Shortened(text, whole, (int(text.origins[broken[0]]), broken[1]))
        cuts = _Stretches(text.statements, parts, spans, cutting).cuts()
        text, is_whole = _outer_loops_written_out(text, parts, spans, cuts, cutting)
        whole &= is_whole
    return Shortened(text, whole)


def _without_empty_loops(body: Statements) -> WrittenOut:
    kept = np.ones(len(body.op), np.bool_)
    for loop in loops_in(loop_tree(body)):
        kept[loop.opener : loop.closer + 1] &= loop.rounds != 0
    origins = np.flatnonzero(kept).astype(np.int32)
    return WrittenOut(body if kept.all() else selected(body, origins), origins)


class _Stretches:
    """Finds the stretches of time in which one of the outer loops runs steadily and alone."""

    def __init__(self, body: Statements, parts: Sequence[Part], spans: Sequence[Span], cutting: Cutting) -> None:
        self.body, self.parts, self.spans, self.cutting = body, parts, spans, cutting
        outside = IS_OPERATION[body.op]
        for loop in parts[1::2]:
            assert isinstance(loop, LoopSpan)
            outside[loop.opener : loop.closer] = False
        self.starts = np.unique(body.time[outside])
        self.loops = np.array([span if span else (-1, -1) for span in spans[1::2]], object).reshape(-1, 2)
        earliest, made = _earliest_named(body), first_records(body.op)
        self.furthest = int((made[:-1] - earliest).max(initial=0))
        self.is_heeded = (RECORDS[body.op] > 0) & (np.minimum.accumulate(earliest[::-1])[::-1] < made[1:])

    def cuts(self) -> list[list[_Cut]]:
        """For each part, its cuts in order."""
        found, heeded = [], 0
        for number, (part, below) in enumerate(zip(self.parts, starts_below(self.spans), strict=True)):
            found.append(list(self._cuts(number, part, heeded, below)) if isinstance(part, LoopSpan) else [])
            if isinstance(part, LoopSpan):
                heeded = max(heeded, self.spans[number].end * bool(self.is_heeded[part.opener : part.closer].any()))
            else:
                times = self.body.time[part.start : part.stop][self.is_heeded[part.start : part.stop]]
                heeded = max(heeded, int(times.max(initial=0)) + 1)
        return found

    def _cuts(self, number: int, loop: LoopSpan, heeded: int, below: int) -> Iterator[_Cut]:
        """Outcomes above the loop come until step `heeded`, and operations below it from step `below`."""
        if loop.rounds is None:
            return
        counts, period = totals(self.body, loop.parts).counts, loop.period
        if not (once := span_of_round(self.body, loop)):  # in a round, news can only pass from one bit to the next
            if (spare := loop.rounds - 2 - counts[Op.BIT]) > 0:
                yield _Cut(1, spare, 0, NEVER)
            return
        records = sum(count * int(each) for count, each in zip(counts, RECORDS, strict=True))
        named_rounds = self.furthest // records if records else 0
        first, last = once.end + 1, once.start + (loop.rounds - 1 - named_rounds) * period
        if not self.cutting.boldly:
            # A late outcome can travel through the frames of many rounds, and an early operation can wait for bits.
            first, last = max(first, heeded + 1), min(last, below if counts[Op.IF] and counts[Op.BIT] else NEVER)
        margin = (once.end - once.start + period) * self.cutting.true_times
        for start, end in self._free(number // 2, first, last) if period else ():
            if (rounds := (end - start - 2 * margin - 2) // period - 1) > 0:
                yield _Cut(-((once.start - start - margin) // period), rounds, rounds * period, end)

    def _free(self, loop: int, first: int, last: int) -> Iterator[tuple[int, int]]:
        """The stretches from `first` to `last` in which nothing but this loop is at work."""
        if first >= last:
            return
        longest, others = int(STEPS.max()), np.delete(self.loops, loop, axis=0)
        bounds = np.searchsorted(self.starts, [first - longest, min(last, NEVER // 4)])
        busy = [(start, start + longest) for start in self.starts[slice(*bounds)].tolist()]
        for start, end in sorted([*busy, *map(tuple, others[(others[:, 1] >= first) & (others[:, 0] < last)])]):
            yield first, start
            first = max(first, end + 1)
        yield first, last


def _earliest_named(body: Statements) -> NDArray[np.int64]:
    """For each statement, the earliest record that it names, or one that does not exist."""
    earliest = np.full(len(body.op), np.iinfo(np.int32).max, np.int64)
    if len(with_args := np.flatnonzero(np.diff(body.arg_start))):
        least = np.minimum.reduceat(body.args, body.arg_start[with_args])
        earliest[with_args] = np.where(NAMES_RECORDS[body.op[with_args]], least, earliest[with_args])
    return earliest


def _outer_loops_written_out(
    text: WrittenOut, parts: Sequence[Part], spans: Sequence[Span], cuts: Sequence[list[_Cut]], cutting: Cutting
) -> tuple[WrittenOut, bool]:
    """The text with the rounds of its outer loops that the cuts leave, and whether that is all of it."""
    body, moves = text.statements, sorted((cut.until, cut.steps) for each in cuts for cut in each if cut.steps)
    untils, steps = np.array(moves * (not cutting.true_times), np.int64).reshape(-1, 2).T
    saved = np.append(0, np.cumsum(steps))
    pieces: list[tuple[range, NDArray[np.int64]]] = []  # statements, and how far each copy of them is put off
    time, room, added, whole = body.time.copy(), MOST_STATEMENTS, 0, True
    for part, span, own in zip(parts, spans, cuts, strict=True):
        if not isinstance(part, LoopSpan):
            own_times = time[part.start : part.stop]
            own_times -= saved[np.searchsorted(untils, own_times, side="right")]
            pieces.append((part, np.array([added])))
            continue
        inside = range(part.opener + 1, part.closer)
        count = 2 - cutting.true_times if part.rounds is None else part.rounds - sum(cut.rounds for cut in own)
        if count > 1 and (room := room - count * len(inside)) < 0:
            if not cutting.boldly:
                raise TooLong(int(text.origins[part.opener]))
            count, whole = min(count, 2 + _GLIMPSE // len(inside)), False
        rounds = np.arange(count)
        for cut in own if cutting.true_times else ():
            rounds[rounds >= cut.first_round] += cut.rounds
        moved = saved[np.searchsorted(untils, span.start, side="right")] if span else 0
        pieces.append((inside, rounds * part.period * bool(span) + added - moved))
        added += (count - 1) * part.period * bool(span) * (part.rounds is None)
        if not whole:
            break
    which = np.concatenate([np.tile(np.arange(run.start, run.stop, dtype=np.int32), len(by)) for run, by in pieces])
    copies = selected(body._replace(time=time), which)
    timed, at = IS_OPERATION[copies.op], 0
    for run, by in pieces:
        rows = slice(at, at := at + len(run) * len(by))
        copies.time[rows] = np.where(timed[rows], copies.time[rows] + np.repeat(by, len(run)), body.time[which[rows]])
    return WrittenOut(copies, text.origins[which]), whole
