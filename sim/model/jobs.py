"""A schedule as the SimPy machine takes it: a job for each operation, and the lifetimes that those spend on patches."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress

from edpc.hardware.grid.layout import Patch
from edpc.hardware.schedule.operations import TABLE, Op, OpRow, Shape
from edpc.hardware.schedule.schedule import Schedule, Statement
from edpc.sim.refusals import wrong_state
from edpc.sim.whens import held_by_whens


@dataclass(eq=False, slots=True)
class Lifetime:
    """A stay on a patch, with its written span and the job that opens it, which an input does not have."""

    patch: Patch
    start: float
    opener: int | None
    end: float = math.inf
    latest: int | None = None  # while the schedule is read, the last job so far


@dataclass(slots=True)
class Job:
    """An operation or a WHEN. On each of its patches it `follows` an earlier job, or else opens a lifetime."""

    index: int
    time: int
    row: OpRow
    patches: list[Patch]  # a rotation's ports, or all that a WHEN names
    follows: list[int | Lifetime] = field(default_factory=list)
    closes: list[Lifetime] = field(default_factory=list)
    spaced_from: list[int] = field(default_factory=list)  # for a rotation, the one before it on each of its ports
    block: "Timetable | None" = None  # what a WHEN holds


class Timetable:
    """The jobs outside WHENs, or those of one, and the lifetimes in the order in which they take their patches."""

    def __init__(self, schedule: Schedule, holding: Iterable[Patch]) -> None:
        self._schedule, self._holding = schedule, {patch: Lifetime(patch, -1, None) for patch in holding}
        self.jobs: list[Job] = []
        self.lifetimes = list(self._holding.values())

    def add(self, job: Job, patches: Iterable[tuple[Patch, bool, bool]]) -> None:
        """Each patch comes with whether it holds a qubit before and after."""
        self.jobs.append(job)
        for patch, before, after in patches:
            if (patch in self._holding) != before:
                raise wrong_state(self._schedule, job.index)
            if not before:
                self._holding[patch] = Lifetime(patch, job.time, job.index)
                self.lifetimes.append(self._holding[patch])
            lifetime = self._holding[patch]
            if not before or lifetime.latest is not None:
                job.follows.append(lifetime if lifetime.latest is None else lifetime.latest)
            lifetime.latest = job.index
            if not after:
                lifetime.end = job.time + job.row.steps
                job.closes.append(self._holding.pop(patch))

    def finish(self) -> None:
        self.lifetimes.sort(key=lambda lifetime: (lifetime.start, lifetime.end))
        _space_rotations(self.jobs)

    @cached_property
    def due(self) -> list[tuple[float, tuple[list[Lifetime], list[Job]]]]:
        """What begins in each step, in order of time."""
        due = defaultdict[float, tuple[list[Lifetime], list[Job]]](lambda: ([], []))
        for lifetime in self.lifetimes:
            due[max(lifetime.start, 0)][0].append(lifetime)
        for job in self.jobs:
            due[job.time][1].append(job)
        return sorted(due.items())


def timetable_of(schedule: Schedule, statements: list[Statement]) -> Timetable:
    whens = held_by_whens(schedule)
    named = map(slice, whens.first[:-1], whens.first[1:])
    table = outside = Timetable(schedule, schedule.inputs.values())
    for index, statement in enumerate(statements):
        row = TABLE[statement.op]
        if statement.op == Op.WHEN:
            own = next(named)
            patches, holds = [*map(schedule.layout.patch, whens.cell[own].tolist())], whens.holds[own].tolist()
            table = Timetable(schedule, compress(patches, holds))
            outside.add(
                Job(index, statement.time or 0, row, patches, block=table), zip(patches, holds, holds, strict=True)
            )
        elif statement.time is not None:
            table.add(Job(index, statement.time, row, list(statement.patches)), _patches_taken(statement, row))
        elif statement.op == Op.END and table is not outside:
            table.finish()
            table = outside
    outside.finish()
    return outside


def _patches_taken(statement: Statement, row: OpRow) -> list[tuple[Patch, bool, bool]]:
    """Each patch with whether it holds a qubit before and after, the ancillas last."""
    patches, ancillas = statement.patches, statement.region or statement.sources
    if row.shape == Shape.REGION:
        named = [(patch, True, True) for patch in patches]
    else:
        named = list(zip(patches, row.before, row.after, strict=False))
    if row.shape == Shape.BLOCK and len(patches) == 2:
        (own_row, own_column), corner = patches
        ancillas = (corner[0], own_column), (own_row, corner[1]), corner
    return named + [(patch, False, False) for patch in reversed(ancillas)]


def _space_rotations(jobs: list[Job]) -> None:
    latest: dict[Patch, int] = {}
    for job in sorted((job for job in jobs if job.row.eighths), key=lambda job: job.time):
        job.spaced_from = [latest[port] for port in job.patches if port in latest]
        latest.update(dict.fromkeys(job.patches, job.index))
