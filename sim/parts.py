"""The parts of a schedule that are timed, each a schedule with no call.

A small program is one part, with its calls inlined. In a large one, each large definition is a part too, and is timed
once for all its calls. In the caller such a call leaves a barrier of no steps: a COIN whose `a` is `BARRIER`.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import NO_CELL
from edpc.hardware.schedule.markers import unrolled_sizes
from edpc.hardware.schedule.operations import IS_BIT, RECORDS, TESTS_BITS, Op, first_records
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import (
    Copies,
    Statements,
    coin_arguments,
    concatenated,
    is_booked,
    joined_ranges,
    selected,
)
from edpc.hardware.schedule.tree import (
    Block,
    Call,
    Definition,
    Node,
    Repeat,
    Seq,
    While,
    definitions_in,
    loops_in,
    own_nodes,
    stored_nodes,
)
from edpc.sim import scaling
from edpc.sim.frequencies import Frequencies
from edpc.sim.measures.occupancy import lifetime_sums

BARRIER = 0
MOST_IN_A_ROW = 16  # calls of a small definition in one run, so that the factories' cold start counts for little
_SMALL = 1 / 16  # of `scaling.ENOUGH`: the size of a definition for which the edges of a call begin to matter

_Runs = NDArray[np.int64]  # of statements, each with its first, its length, its shift in time and a period's change
_Bits = tuple[frozenset[int], frozenset[int]]  # some that are tested, and some that are set
_Row = tuple[Op, int, int, tuple[int, ...]]  # a statement's kind, time, `a` and arguments

_latest: WeakKeyDictionary[Schedule, tuple[object, list["Part"]]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Part:
    """So many `calls` of a `definition` one after another, or with none the schedule's own body.

    Attributes:
        origins: For each statement, the stored one that it is a copy of. None if the schedule has no calls.
        loops: For each loop on bits, the stored one likewise.
        apart: The first statement of each definition that is timed apart.
        redrawn: The bits that may carry a value across the edge of its calls, where they are drawn anew.
    """

    schedule: Schedule
    loops: tuple[While, ...] = ()
    origins: NDArray[np.int32] | None = None
    definition: Definition | None = None
    calls: int = 1
    apart: frozenset[int] = frozenset()
    redrawn: frozenset[int] = frozenset()

    @property
    def call(self) -> Call | None:
        """One of those that it stands for, as if that stood where the definition does."""
        return Call(self.definition, self.definition.span[:1]) if self.definition else None


def parts_of(schedule: Schedule, odds: Mapping[int, float]) -> list[Part]:
    """The schedule's own body, and then each definition that is timed apart before those that it calls."""
    if not schedule.has_loops or not definitions_in(schedule.tree):
        return [Part(schedule, tuple(loop for loop in loops_in(schedule.tree) if isinstance(loop, While)))]
    key = dict(odds), scaling.ENOUGH, scaling.MOST_WHOLE
    if schedule not in _latest or _latest[schedule][0] != key:
        _latest[schedule] = key, list(_Inliner(schedule, _timed_apart(schedule.tree), odds).parts())
    return _latest[schedule][1]


def barriers_in(body: Statements) -> NDArray[np.intp]:
    return np.flatnonzero((body.op == Op.COIN.value) & (body.a == BARRIER))


def _timed_apart(tree: Seq) -> dict[Definition, int]:
    """As few of the largest definitions as keep the parts small, each with how many of its calls a run has."""
    calls, unrolled = Frequencies(tree).calls, unrolled_sizes()

    def above(size: float) -> dict[Definition, float]:
        """With the size of each part."""
        apart = [each for each in definitions_in(tree) if calls[each] > 1 and unrolled(each.body) > size]
        sizes = _sizes(frozenset(apart))
        return {Definition("", tree): sizes(tree)} | {each: sizes(each.body) for each in apart}

    size, parts, least = 2.0 * scaling.ENOUGH, above(math.inf), 2 * sum(above(0).values())
    most = max(scaling.MOST_WHOLE, least)
    while sum(parts.values()) > most:
        parts, size = above(size / 2), size / 2
        most = max(2 * scaling.ENOUGH if size >= _SMALL * scaling.ENOUGH else 2 * scaling.MOST_WHOLE, least)
    room = 2 * scaling.ENOUGH / max(len(parts), 8)
    return {
        each: 2 ** int(math.log2(max(min(MOST_IN_A_ROW, calls[each], room / (size + 1)), 1)))
        for each, size in list(parts.items())[1:]
    }


def _sizes(apart: frozenset[Definition]) -> Callable[[Node], float]:
    """A function for about how many statements a run of a node has, once its long loops are shortened."""

    @cache
    def size(node: Node) -> float:
        if isinstance(node, Block):
            return len(node)
        if isinstance(node, Seq):
            return sum(map(size, node.children))
        if isinstance(node, Call):
            return 1 if node.definition in apart else size(node.body)
        once, count = size(node.body), node.count if isinstance(node, Repeat) else scaling.FEWEST_ITERATIONS
        return 2 + min(count * once, max(scaling.ENOUGH, 2 * scaling.FEWEST_ITERATIONS * once))

    return size


class _Inliner:
    """Copies each part from the schedule's statements, after which stand a few that it adds."""

    def __init__(self, schedule: Schedule, apart: dict[Definition, int], odds: Mapping[int, float]) -> None:
        self._schedule, self._apart, self._odds = schedule, apart, {**schedule.derivation.odds, **odds}
        self._added: list[_Row] = []
        self._added_for: list[int] = []
        self._records = int(first_records(schedule.statements.op)[-1])
        self._runs = cache(self._runs_of)
        self._bits = _bits_across_calls(schedule.tree) if apart else {}
        barrier: list[_Row] = [(Op.COIN, 0, BARRIER, coin_arguments(0))]
        self._stand_ins = {each: self._add(each, barrier, self._bits[each][1]) for each in apart}

    def parts(self) -> Iterator[Part]:
        schedule, layout, stored = self._schedule, self._schedule.layout, self._schedule.statements
        bodies = {None: self._runs(schedule.tree)[0]} | {each: self._in_a_row(each) for each in reversed(self._apart)}
        text = concatenated([stored, _statements(self._added)])
        stands_for = np.append(np.arange(len(schedule)), self._added_for).astype(np.int32)
        loops = {loop.span.start: loop for loop in loops_in(schedule.tree) if isinstance(loop, While)}
        apart = frozenset(each.span.start for each in self._apart)
        holding: dict[int, NDArray[np.intp]] = {}  # at a call of the definition that begins with this statement
        for definition, (starts, lengths, shifts, periods) in ((each, runs.T) for each, runs in bodies.items()):
            copies = selected(text, which := joined_ranges(starts, lengths))
            copies.time[:] += np.repeat(shifts, lengths) * is_booked(copies.op) + np.repeat(periods, lengths)
            part = schedule.with_copies(Copies(copies, origins := stands_for[which]))
            if definition:
                qubits = dict(enumerate(map(layout.patch, holding[definition.span.start].tolist())))
                part = replace(part, inputs=qubits, outputs=qubits)
            barriers = barriers_in(copies)
            for opener, first in zip(*np.unique(origins[barriers], return_index=True), strict=True):
                if opener not in holding:
                    holding[opener] = _holding_at(part, barriers[first])
            own = tuple(loops[origins[each.span.start]] for each in loops_in(part.tree) if isinstance(each, While))
            redrawn = frozenset().union(*self._bits[definition]) if definition else frozenset()
            yield Part(part, own, origins, definition, self._apart[definition] if definition else 1, apart, redrawn)

    def _in_a_row(self, definition: Definition) -> _Runs:
        runs, saved = self._runs(definition.body)
        runs = np.concatenate([self._add(definition, [], self._bits[definition][0]), runs])
        if (count := self._apart[definition]) == 1:
            return runs
        opener = self._add(definition, [(Op.REPEAT, max(definition.body.steps, 1) - saved, NO_CELL, (0, count))])
        closer = self._add(definition, [(Op.COIN, 0, BARRIER, coin_arguments(0)), (Op.DONE, 0, NO_CELL, ())])
        return np.concatenate([opener, runs, closer])

    def _runs_of(self, node: Node) -> tuple[_Runs, int]:
        """With the written steps that it loses, which are those of the calls that are timed apart."""
        if isinstance(node, Block):
            return np.array([[node.span.start, len(node), 0, 0]])[: len(node) > 0], 0
        if isinstance(node, Seq):
            pieces, saved = [], 0
            for runs, more in map(self._runs, node.children):
                pieces.append(runs - (0, 0, saved, 0) if len(runs) else runs)
                saved += more
            return np.concatenate(pieces), saved
        if isinstance(node, Call):
            if node.definition in self._apart:
                return self._stand_ins[node.definition], node.steps
            runs, saved = self._runs(node.body)
            return np.add(runs, (0, 0, self._schedule.statements.time[node.span.start], 0)), saved
        if not (count := node.count if isinstance(node, Repeat) else 1):
            return np.zeros((0, 4), np.int64), 0
        runs, saved = self._runs(node.body)
        return np.concatenate([[[node.span[0], 1, 0, -saved]], runs, [[node.span[-1], 1, 0, 0]]]), count * saved

    def _add(self, definition: Definition, rows: list[_Row], drawn: frozenset[int] = frozenset()) -> _Runs:
        """These statements, and then those that draw some bits anew."""
        first = len(self._schedule) + len(self._added)
        self._added += rows
        self._records += sum(int(RECORDS[op]) for op, *_ in rows)
        for bit in sorted(drawn):
            coin = coin_arguments(self._odds.get(bit, 0.5))
            self._added += [(Op.COIN, 0, NO_CELL, coin), (Op.BIT, 0, bit, (self._records,))]
            self._records += 1
        self._added_for += [definition.span.start] * (count := len(rows) + 2 * len(drawn))
        return np.array([[first, count, 0, 0]])


def _statements(rows: list[_Row]) -> Statements:
    op, time, a = (np.array([row[at] for row in rows], kind) for at, kind in enumerate((np.uint8, np.int64, np.int32)))
    bounds = np.cumsum([0, *(len(row[3]) for row in rows)], dtype=np.int32)
    args = np.array([each for row in rows for each in row[3]], np.int32)
    return Statements(op, time, a, np.full_like(a, NO_CELL), bounds, args)


def _holding_at(schedule: Schedule, index: int) -> NDArray[np.intp]:
    """The cells that hold a qubit before a statement."""
    above = (np.arange(len(schedule)) < index).astype(np.float64)
    holds = -lifetime_sums(schedule, above, above)
    holds[[schedule.layout.cell(patch) for patch in schedule.inputs.values()]] += 1
    return np.flatnonzero(holds > 0)


def _bits_across_calls(tree: Seq) -> Mapping[Node | Definition, _Bits]:
    """For each definition, the bits that it may test as another has set them, and those that it may set for another."""
    own: dict[Node | Definition, _Bits] = {
        node: _bits_of(node) for node in stored_nodes(tree) if isinstance(node, Block | While)
    }
    tested, assigned = (frozenset().union(*column) for column in zip(*own.values(), strict=True))
    for definition in definitions_in(tree):
        within = {node.definition if isinstance(node, Call) else node for node in own_nodes(definition.body)}
        pairs = [own[each] for each in within if each in own]
        tests, sets = (frozenset().union(*column) for column in zip(*pairs, strict=True))
        own[definition] = tests & assigned, sets & tested
    return own


def _bits_of(node: Block | While) -> _Bits:
    """Those that it tests before it has set them, and those that it sets."""
    if isinstance(node, While):
        return frozenset(bit for bit, _ in node.tests), frozenset()
    body = node.statements
    setters, testers = np.flatnonzero(IS_BIT[body.op]), np.flatnonzero(TESTS_BITS[body.op])
    counts = body.arg_start[testers + 1] - body.arg_start[testers]
    first_set = dict(zip(body.a[setters[::-1]].tolist(), setters[::-1].tolist(), strict=True))
    bits = body.args[joined_ranges(body.arg_start[testers], counts)] >> 1
    tests = zip(bits.tolist(), np.repeat(testers, counts).tolist(), strict=True)
    return frozenset(bit for bit, index in tests if index <= first_set.get(bit, index)), frozenset(first_set)
