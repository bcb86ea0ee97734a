"""A schedule's loops unrolled, with only as many iterations as the rules need to see.

The rules are checked on one basic block, so each way of joining blocks has a rule for becoming part of one:

- A `Seq` stays in the order of the text.
- While a `Repeat` is at work and nothing else is, the lifetimes on the grid repeat with its period. Whole periods can
  be cut from such an interval, and all that comes later moved up, without mending or breaking a rule.
- A `While` must be a barrier, and then two iterations show all that any number could.

The outer loops go first, and those inside them are then the outer ones.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.schedule.markers import tree_of
from edpc.hardware.schedule.operations import NAMES_RECORDS, OPENS_BRANCH, RECORDS, STEPS, Op, first_records
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import Copies, Statements, booked_times, is_booked, selected
from edpc.hardware.schedule.tree import Block, Call, Node, Repeat, Seq, While, loops_in

MOST_STATEMENTS = 20_000_000
_GLIMPSE = 1_000_000  # statements of a loop that is too long to check whole
_NEVER = 2**64


class Cutting(NamedTuple):
    """`boldly` cuts where `causality` may come out differently, and if need be stops in the middle of the text.

    `true_times` only leaves iterations out, well away from anything else, and moves nothing. That is for messages.
    """

    boldly: bool = False
    true_times: bool = False


class Shortened(NamedTuple):
    """`text` is `whole` unless it stops early. `barrier` is a WHILE or UNTIL at fault, and what to say of it."""

    text: Copies
    whole: bool = True
    barrier: tuple[int, str] | None = None


class TooLong(Exception):
    """The loop of statement `args[0]` cannot be cut to a size that can be held."""


class _Child(NamedTuple):
    """A child of the root, from the first start of an operation to the last end. With none, `start` is after `end`."""

    node: Node
    start: int
    end: int
    above: int  # the latest end of the children before it
    below: int  # the first start of those after it


class _Cut(NamedTuple):
    first_iteration: int
    iterations: int
    steps: int
    until: int  # what starts at this step or later is moved up


def shortened(schedule: Schedule, cutting: Cutting) -> Shortened:
    text, whole = _without_empty_loops(schedule), True
    while len((tree := tree_of(text.statements)).children) > 1:
        children = _children(tree)
        for child in children:
            if isinstance(child.node, While) and (complaint := _broken_barrier(child, child.node.period)):
                return Shortened(text, whole, (int(text.origins[child.node.span.start]), complaint))
        cuts = _SteadyIntervals(text.statements, children, cutting).cuts()
        text, is_whole = _outer_loops_unrolled(text, children, cuts, cutting)
        whole &= is_whole
    return Shortened(text, whole)


def _without_empty_loops(schedule: Schedule) -> Copies:
    body, kept = schedule.statements, np.ones(len(schedule), np.bool_)
    for loop in loops_in(schedule.tree):
        kept[_rows(loop)] &= isinstance(loop, While) or loop.count > 0
    origins = np.flatnonzero(kept).astype(np.int32)
    return Copies(body if kept.all() else selected(body, origins), origins)


def _rows(node: Node) -> slice:
    return slice(node.span.start, node.span.stop)


def _children(tree: Seq) -> list[_Child]:
    starts = [offset if child.interface.has_work else _NEVER for child, offset in tree]
    ends = [offset + _duration(child) if child.interface.has_work else -_NEVER for child, offset in tree]
    above, below = accumulate(ends[:-1], max, initial=-_NEVER), accumulate(starts[:0:-1], min, initial=_NEVER)
    return list(map(_Child, tree.children, starts, ends, above, list(below)[::-1]))


def _duration(node: Node) -> int:
    """Of a node with an operation. A loop on measured bits counts with one iteration, which takes its whole period."""
    match node:
        case Block():
            return node.interface.end
        case Seq():
            return max(offset + _duration(child) for child, offset in node if child.interface.has_work)
        case Repeat():
            return _duration(node.body) + (node.count - 1) * node.period
        case While():
            return max(_duration(node.body), node.period)
        case Call():
            return node.steps


def _broken_barrier(loop: _Child, period: int) -> str | None:
    """What to say of a loop on measured bits whose iterations are not alone in their time.

    Each outcome is known once all operations have ended, so a barrier also waits for the bits that it tests.
    """
    if loop.start < loop.above:
        return f"begins {loop.above - loop.start} steps before all operations above it have ended"
    if loop.end - loop.start > period:
        return f"has a period of {period}, but an iteration takes {loop.end - loop.start} steps"
    if loop.below < loop.end:
        return f"is followed by an operation that starts {loop.end - loop.below} steps before its period ends"
    return None


class _SteadyIntervals:
    """Finds the intervals of time in which one of the outer loops runs steadily and alone."""

    def __init__(self, body: Statements, children: Sequence[_Child], cutting: Cutting) -> None:
        self.body, self.children, self.cutting = body, children, cutting
        loops, outside = [child for child in children if not isinstance(child.node, Block)], is_booked(body.op)
        for loop in loops:
            outside[_rows(loop.node)] = False
        self.times = booked_times(body)
        self.starts = np.unique(body.time[outside])
        self.loops = np.array([(loop.node.span.start, loop.start, loop.end) for loop in loops], object)
        earliest, made = _earliest_named(body), first_records(body.op)
        self.furthest = int((made[:-1] - earliest).max(initial=0))
        self.is_read = (RECORDS[body.op] > 0) & (np.minimum.accumulate(earliest[::-1])[::-1] < made[1:])

    def cuts(self) -> list[list[_Cut]]:
        """For each child, its cuts in order."""
        found, read_until = [], 0
        for child in self.children:
            found.append(list(self._cuts(child, child.node, read_until)) if isinstance(child.node, Repeat) else [])
            times = self.times[_rows(child.node)][self.is_read[_rows(child.node)]]
            if isinstance(child.node, Block):
                read_until = max(read_until, int(times.max(initial=0)) + 1)
            elif len(times):
                read_until = max(read_until, child.end)
        return found

    def _cuts(self, child: _Child, loop: Repeat, read_until: int) -> Iterator[_Cut]:
        """Outcomes from above the loop, which a later statement may read, come until step `read_until`."""
        once, period = loop.body.interface, loop.period
        named_iterations = self.furthest // once.records if once.records else 0
        if not once.has_work:  # in an iteration, news can only pass from one bit to the next
            if (spare := loop.count - 2 - once.counts[Op.BIT] - named_iterations - bool(once.records)) > 0:
                yield _Cut(1, spare, 0, _NEVER)
            return
        duration = _duration(loop.body)
        first, last = child.start + duration + 1, child.start + (loop.count - 1 - named_iterations) * period
        if not self.cutting.boldly:
            # A late outcome can travel through the frames of many iterations, and an early operation can wait for bits.
            first = max(first, read_until + 1)
            last = min(last, child.below if once.counted(OPENS_BRANCH) and once.counts[Op.BIT] else _NEVER)
        margin = (duration + period) * self.cutting.true_times
        for start, end in self._free(loop, first, last) if period else ():
            if (iterations := (end - start - 2 * margin - 2) // period - 1) > 0:
                yield _Cut(-((child.start - start - margin) // period), iterations, iterations * period, end)

    def _free(self, loop: Repeat, first: int, last: int) -> Iterator[tuple[int, int]]:
        """The intervals from `first` to `last` in which nothing but this loop is at work."""
        if first >= last:
            return
        longest, (openers, starts, ends) = int(STEPS.max()), self.loops.T
        bounds = np.searchsorted(self.starts, [first - longest, min(last, _NEVER // 4)])
        busy = [(start, start + longest) for start in self.starts[slice(*bounds)].tolist()]
        others = self.loops[(openers != loop.span.start) & (ends >= first) & (starts < last), 1:]
        for start, end in sorted([*busy, *map(tuple, others)]):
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


def _outer_loops_unrolled(
    text: Copies, children: Sequence[_Child], cuts: Sequence[list[_Cut]], cutting: Cutting
) -> tuple[Copies, bool]:
    """The text with the iterations of its outer loops that the cuts leave, and whether that is all of it."""
    body, moves = text.statements, sorted((cut.until, cut.steps) for each in cuts for cut in each if cut.steps)
    untils, steps = np.array(moves * (not cutting.true_times), np.int64).reshape(-1, 2).T
    saved = np.append(0, np.cumsum(steps))
    pieces: list[tuple[range, NDArray[np.int64]]] = []  # statements, and how far each copy of them is put off
    time, room, added, whole = body.time.copy(), MOST_STATEMENTS, 0, True
    booked = is_booked(body.op)
    for (node, start, *_), own in zip(children, cuts, strict=True):
        if not isinstance(node, Repeat | While):
            time[_rows(node)] -= saved[np.searchsorted(untils, time[_rows(node)], side="right")] * booked[_rows(node)]
            pieces.append((node.span, np.array([added])))
            continue
        inside, has_work = node.body.span, node.interface.has_work
        count = 2 - cutting.true_times if isinstance(node, While) else node.count - sum(cut.iterations for cut in own)
        if count > 1 and (room := room - count * len(inside)) < 0:
            if not cutting.boldly:
                raise TooLong(int(text.origins[node.span.start]))
            count, whole = min(count, 2 + _GLIMPSE // len(inside)), False
        iterations = np.arange(count)
        for cut in own if cutting.true_times else ():
            iterations[iterations >= cut.first_iteration] += cut.iterations
        moved = saved[np.searchsorted(untils, start, side="right")] if has_work else 0
        pieces.append((inside, iterations * node.period * has_work + added - moved))
        added += (count - 1) * node.period * has_work * isinstance(node, While)
        if not whole:
            break
    which = np.concatenate([np.tile(np.arange(span.start, span.stop, dtype=np.int32), len(by)) for span, by in pieces])
    copies = selected(body._replace(time=time), which)
    timed, at = booked[which], 0
    for span, by in pieces:
        rows = slice(at, at := at + len(span) * len(by))
        copies.time[rows] = np.where(timed[rows], copies.time[rows] + np.repeat(by, len(span)), body.time[which[rows]])
    return Copies(copies, text.origins[which]), whole
