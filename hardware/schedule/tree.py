"""A schedule's body as a tree of basic blocks, each with times from its own start, and what each node shows outside.

A stage has one function for a `Block`, and one rule for each of `Seq`, `Repeat`, `While` and `Call`. An `If` is booked
in time like the statements round it, and a program may have many thousands, so it stays inside its block, where kernels
see it. So does a WHEN, which is one operation from outside.

Calls share the body of their `Definition`. Nodes are hashed by identity, so a fold is memoized on them and never
expands a call. Each node has its `steps`, after which a call may start, or what follows a call. That is its latest end,
but a rotation keeps its port for a step, and a loop on measured bits takes its whole period.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, reduce
from operator import mul
from typing import NamedTuple

import numpy as np

from edpc.hardware.schedule.operations import (
    EMPTIES,
    FILLS,
    IS_BRANCH_MARKER,
    IS_ROTATION,
    IS_TIMED,
    IS_WORK,
    OPENS_BRANCH,
    RECORDS,
    STEPS,
    Op,
)
from edpc.hardware.schedule.statements import Statements, arguments_of, is_booked, is_record, tally

Tests = tuple[tuple[int, int], ...]  # (bit, value) pairs, all of which must hold

_NET_EMPTIED = EMPTIES - FILLS
_BUSY_STEPS = np.maximum(STEPS, IS_ROTATION)
_NUMBER_OF_A_COPY = re.compile(r"(?<=.)@[0-9]+$")


class Interface(NamedTuple):
    """What a node amounts to when it is unrolled, in Python's integers, which never overflow.

    A loop on measured bits counts with one iteration. Times are from the node's own start.
    """

    counts: tuple[int, ...] = (0,) * len(Op)  # of each kind of statement, and of the calls that are made
    end: int = 0  # of its last operation, or 0 if it has none
    volume: int = 0  # the ends of the lifetimes that it closes, less the starts of those that it opens
    reach: int = 0  # how many records it looks back from its start

    def counted(self, weights: np.ndarray) -> int:
        """The sum of a column of the table of operations over its statements."""
        return sum(map(mul, self.counts, weights.tolist()))

    @property
    def has_work(self) -> bool:
        return self.counted(IS_WORK) > 0

    @property
    def has_time(self) -> bool:
        """Whether it has work, or a call of none."""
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
    """Statements with no loop or call. Its own records count from 0, so one made above it has a negative number.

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

    @cached_property
    def start(self) -> int:
        """Of its first operation, or 0 if it has none."""
        times = self.statements.time[is_booked(self.statements.op)]
        return int(times.min()) if len(times) else 0

    @cached_property
    def steps(self) -> int:
        body = self.statements
        return int((body.time + _BUSY_STEPS[body.op])[is_booked(body.op)].max(initial=0))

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

    In a schedule's tree, blocks alternate with loops and calls, from a block to a block, which may be empty.
    """

    children: tuple[Node, ...]
    offsets: tuple[int, ...]
    span: range = range(0)

    @cached_property
    def interface(self) -> Interface:
        return reduce(lambda so_far, timed: so_far.followed_by(timed[0].interface, timed[1]), self, Interface())

    @cached_property
    def start(self) -> int:
        """Of its first operation, or 0 if it has none."""
        working = ((child, offset) for child, offset in self if child.interface.has_work)
        return min(
            (at + (each if isinstance(each, Block | Seq) else each.body).start for each, at in working), default=0
        )

    @cached_property
    def steps(self) -> int:
        return max((offset + child.steps for child, offset in self if child.interface.has_time), default=0)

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

    @property
    def steps(self) -> int:
        return self.body.steps + (self.count - 1) * self.period if self.interface.has_time else 0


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

    @property
    def steps(self) -> int:
        return max(self.body.steps, self.body.start + self.period) if self.interface.has_time else 0


@dataclass(frozen=True, eq=False)
class Definition:
    """A body on fixed patches, which leaves the same ones holding as it found. Its span includes its two markers."""

    name: str
    body: Seq = field(repr=False)
    span: range = range(0)

    @property
    def subroutine(self) -> str:
        """The name that it shares with its other copies."""
        return _NUMBER_OF_A_COPY.sub("", self.name)

    @cached_property
    def interface(self) -> Interface:
        """Of one call."""
        once = self.body.interface
        return once._replace(counts=tuple(count + (op == Op.CALL) for op, count in zip(Op, once.counts, strict=True)))


@dataclass(frozen=True, eq=False)
class Call:
    """A definition's body, with nothing else at work meanwhile. Its span is the one statement."""

    definition: Definition
    span: range = range(0)

    @property
    def body(self) -> Seq:
        return self.definition.body

    @property
    def interface(self) -> Interface:
        return self.definition.interface

    @property
    def steps(self) -> int:
        return max(self.body.steps, 1)


Loop = Repeat | While
Node = Block | Seq | Loop | Call


def tests_of(body: Statements, index: int) -> Tests:
    return tuple(divmod(test, 2) for test in arguments_of(body, index))


def own_nodes(node: Node) -> Iterator[Node]:
    """The node and all within it in the order of the text, without going into a call."""
    yield node
    for child in node.children if isinstance(node, Seq) else (node.body,) if isinstance(node, Loop) else ():
        yield from own_nodes(child)


def definitions_in(node: Node) -> list[Definition]:
    """Each that is called, however indirectly, in the order of the text. So each follows those that it calls."""
    found: dict[Definition, None] = {}

    def visit(caller: Node) -> None:
        for each in own_nodes(caller):
            if isinstance(each, Call) and each.definition not in found:
                visit(each.body)
                found[each.definition] = None

    visit(node)
    return sorted(found, key=lambda definition: definition.span.start)


def stored_nodes(node: Node) -> Iterator[Node]:
    """Every node once, in the order of the text, where the definitions come first."""
    for body in (*(definition.body for definition in definitions_in(node)), node):
        yield from own_nodes(body)


def loops_in(node: Node) -> Iterator[Loop]:
    """Every loop that is stored, each before those inside it."""
    return (each for each in stored_nodes(node) if isinstance(each, Loop))


def has_loop_on_bits(node: Node) -> bool:
    return any(isinstance(loop, While) for loop in loops_in(node))


def blocks_in(node: Node) -> Iterator[Block]:
    return (each for each in stored_nodes(node) if isinstance(each, Block))
