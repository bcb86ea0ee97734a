"""The classical course of a run: which branches are taken, and how many rounds each loop has."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.schedule.loops import LoopSpan, Part
from edpc.hardware.schedule.operations import IS_BIT, IS_BRANCH_MARKER, RECORDS, Op, first_records
from edpc.hardware.schedule.schedule import Schedule, Statement
from edpc.support.errors import InputError

THEN, OTHERWISE, BOTH_BRANCHES = range(3)
_SETTLED = 2  # beside a record's value
MOST_ROUNDS = 100_000  # of one loop on measured bits
MOST_STATEMENTS = 10_000_000  # of a run that has such loops


class Course(NamedTuple):
    """For the text written out with its tests kept: the statements skipped, and the branch that each IF takes."""

    skipped: NDArray[np.bool_]
    taken: NDArray[np.uint8]
    rounds: Sequence[int] = ()  # at each entry to a loop

    def with_all_branches(self) -> "Course":
        return self._replace(skipped=np.zeros_like(self.skipped), taken=np.full_like(self.taken, BOTH_BRANCHES))


def draw_course(
    schedule: Schedule, random: np.random.Generator, odds: Mapping[int, float], rounds: Mapping[int, int]
) -> Course:
    """Each measurement that happens is uniformly random, but a bit of `odds` is 1 with the probability given.

    `rounds` has the count for some counted loops, by their openers, in place of their own.
    """
    walk = _Walk(schedule, random, odds, rounds)
    walk.through(schedule.parts)
    return Course(np.concatenate(walk.skipped), np.array(walk.taken, np.uint8), walk.entries)


class _Walk:
    def __init__(
        self, schedule: Schedule, random: np.random.Generator, odds: Mapping[int, float], rounds: Mapping[int, int]
    ) -> None:
        self.schedule, self.random, self.odds, self.rounds = schedule, random, odds, rounds
        self.first_record, self.constants = first_records(schedule.statements.op), _constants(schedule)
        self.records, self.bits, self.statements = bytearray(), dict[int, int](), 0
        self.skipped: list[NDArray[np.bool_]] = []
        self.taken: list[int] = []
        self.entries: list[int] = []

    def through(self, parts: Sequence[Part]) -> None:
        for part in parts:
            if isinstance(part, range):
                self._run(part)
            elif part.rounds is None:
                self._loop_on_bits(part)
            else:
                self.entries.append(rounds := self.rounds.get(part.opener, part.rounds))
                for _ in range(rounds):
                    self.through(part.parts)

    def _holds(self, statement: Statement) -> bool:
        return all(self.bits.get(bit, 0) == value for bit, value in statement.tests)

    def _loop_on_bits(self, loop: LoopSpan) -> None:
        marker, entry = self.schedule[loop.opener], len(self.entries)
        self.entries.append(0)
        self.skipped.append(test := np.zeros(2, np.bool_))
        while self._holds(marker) == (marker.op == Op.WHILE):
            if self.entries[entry] == MOST_ROUNDS or self.statements > MOST_STATEMENTS:
                bits = ", ".join(str(bit) for bit, _ in marker.tests)
                message = (
                    f"this loop had not ended after {self.entries[entry]:,} rounds; see that it measures the bits that "
                    f"it tests ({bits}), and give their odds with --odds"
                )
                source = self.schedule.source
                raise InputError(message, source and source.path, self.schedule.line(loop.opener))
            self.entries[entry] += 1
            self.through(loop.parts)
            self.skipped.append(test)

    def _run(self, run: range) -> None:
        first, records = self.first_record, self.records
        offset, skipped = len(records) - first[run.start], np.zeros(len(run), np.bool_)
        constants = self.constants[first[run.start] : first[run.stop]]
        records += np.where(
            constants, constants, self.random.integers(2, size=len(constants), dtype=np.uint8)
        ).tobytes()
        happens, branch, ops = True, 0, self.schedule.statements.op[run.start : run.stop]
        for index in (run.start + np.flatnonzero((IS_BIT | IS_BRANCH_MARKER)[ops])).tolist():
            statement = self.schedule[index]
            if statement.bit is not None:
                if happens:
                    self._set(statement.bit, [offset + record for record in statement.records])
                continue
            if not happens:
                skipped[branch + 1 - run.start : index - run.start] = True
                records[offset + first[branch] : offset + first[index]] = bytes(first[index] - first[branch])
            if statement.op == Op.IF:
                happens = self._holds(statement)
                self.taken.append(THEN if happens else OTHERWISE)
            else:
                happens = statement.op == Op.END or not happens
            branch = index
        self.skipped.append(skipped)
        self.statements += len(run)

    def _set(self, bit: int, records: list[int]) -> None:
        """Odds are met by turning a record that no bit has named yet, so a bit which copies this one follows it."""
        value = sum(self.records[record] for record in records) % 2
        still_open = [record for record in records if not self.records[record] & _SETTLED]
        if still_open and bit in self.odds and (self.random.random() < self.odds[bit]) != value:
            self.records[still_open[-1]] ^= 1
            value ^= 1
        for record in still_open:
            self.records[record] |= _SETTLED
        self.bits[bit] = value


def _constants(schedule: Schedule) -> NDArray[np.uint8]:
    """For each record 0, unless it measures a patch right after `PREP_Z` and perhaps `FRAME_X`: a bit's constant."""
    body = schedule.statements
    constants, first = np.zeros(RECORDS[body.op].sum(), np.uint8), first_records(body.op)
    at = np.flatnonzero(body.op == Op.MEASURE_Z.value)

    def stands_before(op: Op, distance: int) -> NDArray[np.bool_]:
        index = np.maximum(at - distance, 0)
        return (body.op[index] == op) & (body.a[index] == body.a[at]) & (body.arg_start[index] == body.arg_start[at])

    constants[first[at[stands_before(Op.PREP_Z, 1)]]] = _SETTLED
    constants[first[at[stands_before(Op.PREP_Z, 2) & stands_before(Op.FRAME_X, 1)]]] = _SETTLED | 1
    return constants
