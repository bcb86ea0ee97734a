"""A schedule as the SimPy machine takes it: a job for each operation, and the lifetimes that those spend on patches."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

from edpc.hardware.grid.layout import Patch
from edpc.hardware.schedule.operations import OPERATIONS, OpRow, Shape
from edpc.hardware.schedule.schedule import Schedule, Statement
from edpc.sim.refusals import wrong_state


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
    """An operation. On each of its patches it `follows` an earlier job, or else opens a lifetime."""

    index: int
    time: int
    row: OpRow
    follows: list[int | Lifetime] = field(default_factory=list)
    closes: list[Lifetime] = field(default_factory=list)
    spaced_from: list[int] = field(default_factory=list)  # for a rotation, the one before it on each of its ports


@dataclass
class Timetable:
    """The jobs by their statements' indices, and the lifetimes in the order in which they take their patches."""

    statements: list[Statement]
    jobs: dict[int, Job]
    lifetimes: list[Lifetime]


def timetable_of(schedule: Schedule) -> Timetable:
    holding = {patch: Lifetime(patch, -1, None) for patch in schedule.inputs.values()}
    table = Timetable(list(schedule), {}, list(holding.values()))
    for index, statement in enumerate(table.statements):
        if statement.time is None:
            continue
        job = table.jobs[index] = Job(index, statement.time, OPERATIONS[statement.op])
        for patch, before, after in _patches_taken(statement, job.row):
            if (patch in holding) != before:
                raise wrong_state(schedule, index)
            if not before:
                holding[patch] = Lifetime(patch, job.time, index)
                table.lifetimes.append(holding[patch])
            lifetime = holding[patch]
            if not before or lifetime.latest is not None:
                job.follows.append(lifetime if lifetime.latest is None else lifetime.latest)
            lifetime.latest = index
            if not after:
                lifetime.end = job.time + job.row.steps
                job.closes.append(holding.pop(patch))
    table.lifetimes.sort(key=lambda lifetime: (lifetime.start, lifetime.end))
    _space_rotations(table)
    return table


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


def _space_rotations(table: Timetable) -> None:
    on_port: dict[Patch, list[Job]] = defaultdict(list)
    rotations = [job for job in table.jobs.values() if job.row.eighths]
    for job in sorted(rotations, key=lambda job: job.time):
        for port in table.statements[job.index].patches:
            on_port[port].append(job)
    earlier = {(port, job.index): last.index for port, jobs in on_port.items() for last, job in pairwise(jobs)}
    for job in rotations:
        uses = ((port, job.index) for port in table.statements[job.index].patches)
        job.spaced_from = [earlier[use] for use in uses if use in earlier]
