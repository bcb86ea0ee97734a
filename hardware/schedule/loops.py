"""A schedule's loops as a tree, their measures, and the statements with some or all rounds written out."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from edpc.hardware.schedule.operations import (
    EMPTIES,
    FILLS,
    IS_LOOP_MARKER,
    IS_OPERATION,
    Op,
)
from edpc.hardware.schedule.statements import COUNT_BITS, Copies, Statements, joined_ranges, selected, tally
from edpc.hardware.schedule.statements import is_record as is_record


class LoopSpan(NamedTuple):
    """The statements between `opener` and `closer`. One on measured bits has no `rounds`, and is measured by one."""

    opener: int
    closer: int
    rounds: int | None
    period: int
    parts: tuple[Part, ...]


Part = range | LoopSpan  # a range is a run of statements with no loop


class Tally(NamedTuple):
    """What `tally` gives, for the text written out and in Python's integers, which never overflow."""

    counts: tuple[int, ...]
    depth: int
    volume: int


WrittenOut = Copies


def loop_tree(body: Statements) -> tuple[Part, ...]:
    """The parts of a body whose markers pair up. Runs and loops alternate, from a run to a run, which may be empty."""
    levels: list[list[Part]] = [[]]
    openers: list[int] = []
    start = 0
    for index in np.flatnonzero(IS_LOOP_MARKER[body.op]).tolist():
        levels[-1].append(range(start, index))
        start = index + 1
        if body.op[index] == Op.DONE:
            opener, parts = openers.pop(), tuple(levels.pop())
            levels[-1].append(LoopSpan(opener, index, rounds_of(body, opener), int(body.time[opener]), parts))
        else:
            openers.append(index)
            levels.append([])
    return (*levels[0], range(start, len(body.op)))


def loops_in(parts: Sequence[Part]) -> Iterator[LoopSpan]:
    """Every loop, each before those inside it."""
    for part in parts:
        if isinstance(part, LoopSpan):
            yield part
            yield from loops_in(part.parts)


def has_loop_on_bits(parts: Sequence[Part]) -> bool:
    return any(loop.rounds is None for loop in loops_in(parts))


def rounds_of(body: Statements, opener: int) -> int | None:
    if body.op[opener] != Op.REPEAT:
        return None
    high, low = body.args[body.arg_start[opener] : body.arg_start[opener + 1]].tolist()
    return high << COUNT_BITS | low


def totals(body: Statements, parts: Sequence[Part]) -> Tally:
    counts, depth, volume = np.zeros(len(Op), object), 0, 0
    for part in parts:
        found = _loop_totals(body, part) if isinstance(part, LoopSpan) else _run_totals(body, part)
        counts, depth, volume = counts + np.array(found.counts, object), max(depth, found.depth), volume + found.volume
    return Tally(tuple(counts.tolist()), depth, volume)


def _run_totals(body: Statements, run: range) -> Tally:
    counts, depth, volume = tally(body, run.start, run.stop)
    return Tally(tuple(counts.tolist()), int(depth), int(volume))


def _loop_totals(body: Statements, loop: LoopSpan) -> Tally:
    rounds = 1 if loop.rounds is None else loop.rounds
    once = totals(body, loop.parts)
    has_work = rounds and any(count for count, timed in zip(once.counts, IS_OPERATION, strict=True) if timed)
    emptied = sum(count * int(net) for count, net in zip(once.counts, EMPTIES - FILLS, strict=True))
    return Tally(
        tuple(rounds * count for count in once.counts),
        once.depth + (rounds - 1) * loop.period if has_work else 0,
        rounds * once.volume + emptied * loop.period * rounds * (rounds - 1) // 2,
    )


def written_out(
    body: Statements, rounds: Callable[[LoopSpan], int] | None = None, keep_tests: bool = False
) -> WrittenOut:
    """The body with no loop. `rounds` is asked at each entry to a loop how many to write; by default all.

    What follows a loop moves in time by one period for each round that was added or left out. A loop on measured bits
    keeps its place in time if it has no round. A record that is named must still exist. With `keep_tests`, such a loop
    leaves an empty one wherever its bits are tested.
    """
    pieces: list[tuple[range, int]] = []

    def write(parts: Sequence[Part], shift: int) -> int:
        for part in parts:
            if not isinstance(part, LoopSpan):
                pieces.append((part, shift))
                continue
            stated = 1 if part.rounds is None else part.rounds
            count = rounds(part) if rounds else stated
            markers = (part.opener, part.closer) if keep_tests and part.rounds is None else ()
            test = [(range(marker, marker + 1), 0) for marker in markers]
            pieces.extend(test)
            for number in range(count if test or _has_statements(part) else 0):
                shift = write(part.parts, shift + number * part.period) - number * part.period
                pieces.extend(test)
            shift += ((max(count, 1) if part.rounds is None else count) - stated) * part.period
        return shift

    write(loop_tree(body), 0)
    starts, lengths, shifts = np.array([(run.start, len(run), shift) for run, shift in pieces], np.int64).T
    origins = joined_ranges(starts, lengths).astype(np.int32)
    copies = selected(body, origins)
    copies.time[:] = (copies.time + np.repeat(shifts, lengths)) * IS_OPERATION[copies.op]
    return WrittenOut(copies, origins)


def _has_statements(part: Part) -> bool:
    """A loop of nothing may have more rounds than could ever be gone through."""
    if not isinstance(part, LoopSpan):
        return len(part) > 0
    return part.rounds is None or (part.rounds > 0 and any(map(_has_statements, part.parts)))
