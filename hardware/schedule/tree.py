"""A schedule's body as a tree of basic blocks, each with times from its own start, and what each node shows outside.

A stage has one function for a `Block`, and one rule for each of `Seq`, `Repeat` and `While`. An `If` is booked in time
like the statements round it, and a program may have many thousands, so it stays inside its block, where kernels see it.
So does a WHEN, which is one operation from outside.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import mul
from typing import NamedTuple

import numpy as np

from edpc.hardware.schedule.operations import EMPTIES, FILLS, IS_BRANCH_MARKER, IS_TIMED, OPENS_BRANCH, RECORDS, Op
from edpc.hardware.schedule.statements import Statements, arguments_of, is_record, tally

Tests = tuple[tuple[int, int], ...]  # (bit, value) pairs, all of which must hold

_NET_EMPTIED = EMPTIES - FILLS


class Interface(NamedTuple):
    """What a node amounts to when it is unrolled, in Python's integers, which never overflow.

    A loop on measured bits counts with one iteration. Times are from the node's own start.
    """

    counts: tuple[int, ...] = (0,) * len(Op)  # of each kind of statement
    end: int = 0  # of its last operation, or 0 if it has none
    volume: int = 0  # the ends of the lifetimes that it closes, less the starts of those that it opens
    reach: int = 0  # how many records it looks back from its start

    def counted(self, weights: np.ndarray) -> int:
        """The sum of a column of the table of operations over its statements."""
        return sum(map(mul, self.counts, weights.tolist()))

    @property
    def has_work(self) -> bool:
        return self.counted(IS_TIMED) > 0

    @property
    def records(self) -> int:
        return self.counted(RECORDS)

    def followed_by(self, other: Interface, offset: int) -> Interface:
        return Interface(
            tuple(mine + theirs for mine, theirs in zip(self.counts, other.counts, strict=True)),
            max(self.end, offset + other.end if other.has_work else 0),
            self.volume + other.volume + offset * other.counted(_NET_EMPTIED),
            max(self.reach, other.reach - self.records),
        )

    def repeated(self, count: int, period: int) -> Interface:
        if not count:
            return Interface()
        return Interface(
            tuple(count * each for each in self.counts),
            self.end + (count - 1) * period if self.has_work else 0,
            count * self.volume + self.counted(_NET_EMPTIED) * period * count * (count - 1) // 2,
            self.reach,
        )


class If(NamedTuple):
    """An IF or a WHEN within a block: the places of its markers there, and of the statements of its two branches."""

    tests: Tests
    opener: int
    then: range
    otherwise: range
    closer: int


@dataclass(frozen=True, eq=False)
class Block:
    """Statements with no loop. Its own records count from 0, so one that was made above it has a negative number.

    In every node, `span` is where it stands among the statements of the schedule that it was taken from, if any.
    """

    statements: Statements
    span: range = range(0)

    @cached_property
    def interface(self) -> Interface:
        body = self.statements
        counts, end, volume = tally(body, 0, len(body.op))
        reach = -int(body.args[is_record(body)].min(initial=0)) if body.args.min(initial=0) < 0 else 0
        return Interface(tuple(counts.tolist()), int(end), int(volume), reach)

    def ifs(self) -> Iterator[If]:
        body, opener, middle = self.statements, 0, 0
        for index in np.flatnonzero(IS_BRANCH_MARKER[body.op]).tolist():
            if OPENS_BRANCH[body.op[index]]:
                opener, middle = index, 0
            elif body.op[index] == Op.ELSE:
                middle = index
            else:
                then, otherwise = range(opener + 1, middle or index), range((middle or index - 1) + 1, index)
                yield If(tests_of(body, opener), opener, then, otherwise, index)

    def __len__(self) -> int:
        return len(self.statements.op)


@dataclass(frozen=True, eq=False)
class Seq:
    """Children in the order of the text, each of which starts so many steps after the sequence.

    In a schedule's tree, blocks and loops alternate from a block to a block, which may be empty.
    """

    children: tuple[Node, ...]
    offsets: tuple[int, ...]
    span: range = range(0)

    @cached_property
    def interface(self) -> Interface:
        return reduce(lambda so_far, timed: so_far.followed_by(timed[0].interface, timed[1]), self, Interface())

    def __iter__(self) -> Iterator[tuple[Node, int]]:
        return zip(self.children, self.offsets, strict=True)


@dataclass(frozen=True, eq=False)
class Repeat:
    """`count` iterations, one every `period` steps. Its span includes its two markers."""

    body: Seq
    count: int
    period: int
    span: range = range(0)

    @cached_property
    def interface(self) -> Interface:
        return self.body.interface.repeated(self.count, self.period)


@dataclass(frozen=True, eq=False)
class While:
    """An iteration every `period` steps while all `tests` hold, or if `until`, while they do not."""

    body: Seq
    tests: Tests
    until: bool
    period: int
    span: range = range(0)

    @property
    def interface(self) -> Interface:
        return self.body.interface


Loop = Repeat | While
Node = Block | Seq | Loop


def tests_of(body: Statements, index: int) -> Tests:
    return tuple(divmod(test, 2) for test in arguments_of(body, index))


def loops_in(node: Node) -> Iterator[Loop]:
    """Every loop, each before those inside it."""
    if isinstance(node, Seq):
        for child in node.children:
            yield from loops_in(child)
    elif not isinstance(node, Block):
        yield node
        yield from loops_in(node.body)


def has_loop_on_bits(node: Node) -> bool:
    return any(isinstance(loop, While) for loop in loops_in(node))


def blocks_in(node: Node) -> Iterator[Block]:
    if isinstance(node, Block):
        yield node
    else:
        for child in node.children if isinstance(node, Seq) else (node.body,):
            yield from blocks_in(child)
