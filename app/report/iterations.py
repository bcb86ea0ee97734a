"""Which iterations of a schedule's loops and which calls are played, and which operations belong to each."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from edpc.hardware.schedule.markers import statements_of
from edpc.hardware.schedule.operations import IS_OPERATION
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import Copies
from edpc.hardware.schedule.tree import Block, Call, Loop, Node, Repeat, Seq


class Iterations(NamedTuple):
    """Iterations of one loop that follow each other and have equally many operations. A call is one iteration."""

    depth: int  # how many loops and calls are round it
    line: int  # on which the loop opens
    played: int  # how many are played at this entry to it
    number: int  # of the first of these, from 0
    length: int  # how many these are
    first: int  # their first operation, counted among all that are played
    operations: int  # in each


class Played:
    """The blocks and iterations in order. `numbers` picks those at each entry to a loop or a call, given its start.

    If `only` one call is played, it takes the place of the schedule's own body.
    """

    def __init__(
        self, schedule: Schedule, numbers: Callable[[Loop | Call, int], range], only: Call | None = None
    ) -> None:
        self.blocks: list[tuple[Block, int]] = []  # each with its start
        self.iterations: list[Iterations] = []
        self._schedule, self._numbers, self._operations = schedule, numbers, 0
        self._size = cache(lambda node: node.interface.counted(IS_OPERATION))
        self._add(only or schedule.tree, 0, 0)

    def _add(self, node: Node, start: int, depth: int) -> None:
        if isinstance(node, Block):
            self.blocks.append((node, start))
            self._operations += self._size(node)
        elif isinstance(node, Seq):
            for child, offset in node:
                self._add(child, start + offset, depth)
        elif self._size(node):
            line, numbers = self._schedule.line(node.span.start), self._numbers(node, start)
            (block, *others), period = node.body.children, 0 if isinstance(node, Call) else node.period
            if isinstance(block, Block) and not others:  # an innermost loop may have very many
                size, start = self._size(block), start + node.body.offsets[0]
                self.iterations.append(
                    Iterations(depth, line, len(numbers), numbers.start, len(numbers), self._operations, size)
                )
                self.blocks += [(block, start + number * period) for number in numbers]
                self._operations += len(numbers) * size
                return
            for number in numbers:
                first = self._operations
                self._add(node.body, start + number * period, depth + 1)
                size = self._operations - first
                self.iterations.append(Iterations(depth, line, len(numbers), number, 1, first, size))


def unrolled_near(schedule: Schedule, step: int) -> tuple[Schedule, list[Iterations]]:
    """All outside loops and calls, with the calls that are under way at `step`, and the iterations near it."""
    if not schedule.has_loops:
        return schedule, []
    played = Played(schedule, partial(_near, step))
    blocks, starts = zip(*played.blocks, strict=True)
    origins = np.concatenate([np.arange(block.span.start, block.span.stop, dtype=np.int32) for block in blocks])
    return schedule.with_copies(Copies(statements_of(Seq(blocks, starts)), origins)), played.iterations


def _near(step: int, loop: Loop | Call, start: int) -> range:
    if isinstance(loop, Call):
        return range(start <= step <= start + loop.steps)
    if not isinstance(loop, Repeat) or not loop.period:
        return range(1)
    first, last = (step - start - loop.body.interface.end) // loop.period, (step - start) // loop.period + 1
    return range(max(min(first, loop.count - 1), 0), min(max(last, 0) + 1, loop.count))
