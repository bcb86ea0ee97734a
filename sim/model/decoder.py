"""The classical side of the SimPy machine: an event for each outcome, frame and bit becoming known."""

from collections import ChainMap
from collections.abc import Container, Iterable, Mapping, MutableMapping

import simpy

from edpc.hardware.grid.layout import Patch
from edpc.hardware.schedule.operations import AS_WRITTEN, FLIPPED_BY, PAULI_LETTERS, TABLE, Op, OpRow, Role, X, Z
from edpc.hardware.schedule.schedule import Statement
from edpc.sim.draws import OTHERWISE, THEN
from edpc.sim.model.events import AllKnown

Known = simpy.Event | None  # None is known from the start
Thing = tuple[Patch, int] | int  # one frame of a patch, or a bit
_FLIPPED_BY = FLIPPED_BY.tolist()


class Decoder:
    """Reads the statements before the run starts, and links events as the format's rule of causality says.

    For an operation, `outcome` is the event of its own result being decoded, which its process triggers. `guard` is
    that of its IF, or the latest test of a loop, being decided, and `frames` that of the frames which a T or CCZ needs.
    Within a WHEN the guard is its start, which its process triggers as its `outcome`. Each of the `barriers` waits
    until the operations above it have `ended`, and then acts as the test of a loop.
    """

    def __init__(
        self,
        env: simpy.Environment,
        statements: Iterable[Statement],
        taken: Iterable[int],
        barriers: Container[int],
        ended: Mapping[int, simpy.Event],
    ) -> None:
        self.env, self._taken = env, iter(taken)
        self.outcome: dict[int, simpy.Event] = {}
        self.guard: dict[int, Known] = {}
        self.frames: dict[int, Known] = {}
        self._records: list[Known] = []
        self._outside: dict[Thing, Known] = {}
        self._known: MutableMapping[Thing, Known] = self._outside
        self._branches: tuple[dict[Thing, Known], ...] = ()
        self._stated_in_branch: list[Thing] = []
        self._decided: Known = None
        self._loop_tested: Known = None
        since_barrier: list[Known] = []
        for index, statement in enumerate(statements):
            row = TABLE[statement.op]
            if row.role == Role.OPERATION:
                self._read_operation(index, statement, row)
                since_barrier.append(ended[index])
            elif row.role in (Role.FRAME, Role.BIT):
                self._read_parity(statement, row)
            elif row.role == Role.BRANCH_MARKER:
                self._read_marker(index, statement)
            elif row.role == Role.COIN:
                self._records.append(None)
                if index in barriers:
                    self._loop_tested = self._decided = self._all(*since_barrier, self._loop_tested)
                    since_barrier = []
            elif row.tests_bits:
                self._loop_tested = self._decided = self._tested(statement)

    def _all(self, *parts: Known) -> Known:
        events = [part for part in parts if part is not None]
        return AllKnown(self.env, events) if len(events) > 1 else next(iter(events), None)

    def _frames(self, patch: Patch, which: int) -> list[Known]:
        return [self._known.get((patch, frame)) for frame in (X, Z) if frame & which]

    def _read_operation(self, index: int, statement: Statement, row: OpRow) -> None:
        patches = statement.patches[: len(row.before)] if not statement.paulis else statement.patches
        if self._decided is not None:
            self.guard[index] = self._decided
        if row.measures:
            self.outcome[index] = self.env.event()
        for pauli in row.measures:
            paulis = map(PAULI_LETTERS.index, statement.paulis) if pauli == AS_WRITTEN else [pauli] * len(patches)
            needed = (self._frames(patch, _FLIPPED_BY[own]) for patch, own in zip(patches, paulis, strict=True))
            self._records.append(self._all(self.outcome[index], *(frame for frames in needed for frame in frames)))
        if row.needs_state:
            needed = (self._frames(patch, _FLIPPED_BY[row.axis]) for patch in patches)
            self.frames[index] = self._all(*(frame for frames in needed for frame in frames))
        if row.carries or row.frames != (X, Z):
            for patch in patches:
                source = patches[0] if row.carries else patch
                x, z = (self._all(*self._frames(source, which)) for which in row.frames)
                self._known[patch, X], self._known[patch, Z] = x, z

    def _read_parity(self, statement: Statement, row: OpRow) -> None:
        thing: Thing = (statement.patches[0], row.axis) if statement.bit is None else statement.bit
        before = self._known.get(thing) if statement.bit is None else None
        self._known[thing] = self._all(before, *(self._records[record] for record in statement.records), self._decided)
        if self._branches:
            self._stated_in_branch.append(thing)

    def _tested(self, statement: Statement) -> Known:
        return self._all(*(self._known.get(bit) for bit, _ in statement.tests), self._loop_tested)

    def _read_marker(self, index: int, statement: Statement) -> None:
        if statement.tests:
            self._decided, self._branches = self._tested(statement), ({}, {})
        if statement.op == Op.WHEN:
            self.guard[index] = self._decided
            self.outcome[index] = self._decided = self.env.event()
        if statement.op == Op.END:
            self._join(next(self._taken))
        else:
            self._known = ChainMap(self._branches[statement.op == Op.ELSE], self._outside)

    def _join(self, taken: int) -> None:
        """After END each thing is as the branch taken left it. That a frame or bit was skipped is known with the IF."""
        then, otherwise = self._branches
        paths = {THEN: [then], OTHERWISE: [otherwise]}.get(taken, [then, otherwise])
        known = self._known = self._outside
        for thing in then | otherwise:
            known[thing] = self._all(*(path.get(thing, known.get(thing)) for path in paths))
        for thing in self._stated_in_branch:
            known[thing] = self._all(known[thing], self._decided)
        self._decided, self._branches, self._stated_in_branch = self._loop_tested, (), []
