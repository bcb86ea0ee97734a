"""The machine in SimPy, with a process for each operation. This is the model, which the fast engine must match."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise, product

import numpy as np
import simpy

from edpc.hardware.grid.layout import Patch
from edpc.hardware.machine.supply import NO_POOL
from edpc.hardware.schedule.operations import IS_ROTATION, OPERATIONS, Op
from edpc.hardware.schedule.schedule import Schedule, Statement
from edpc.sim.demand import Demand
from edpc.sim.fast.lifetimes import claimed_twice
from edpc.sim.fast.stock import empty_service
from edpc.sim.luck import Luck
from edpc.sim.model.factories import Dispatcher, Process
from edpc.sim.plant import Plant

X, Z = range(2)

# The frame that each record of an operation needs, and the one that each rotation reads.
_FRAMES_OF_RECORDS = {Op.MEASURE_Z: [X], Op.MZZ: [X], Op.MEASURE_X: [Z], Op.MXX: [Z], Op.BELL_MEASURE: [Z, X]}
_FRAME_OF_ROTATION = {op: Z if "X" in op.name else X for op in Op if IS_ROTATION[op]}


@dataclass
class Job:
    """An operation, with the events that it waits for and those that it causes."""

    index: int
    statement: Statement
    started: simpy.Event
    decided: simpy.Event
    ended: simpy.Event
    after: list[simpy.Event]
    frames: list[simpy.Event] = field(default_factory=list)
    fills: list[Patch] = field(default_factory=list)
    empties: list[Patch] = field(default_factory=list)


@dataclass
class Lifetime:
    """A stay on a patch, with its written span, and the events at which its X and Z frames are known."""

    start: float
    frames: list[simpy.Event]
    end: float = np.inf
    jobs: list[Job] = field(default_factory=list)


class SimPyMachine:
    """One run of a schedule. `run` fills `start` and `end`, in ticks, and `service`."""

    def __init__(self, schedule: Schedule, demand: Demand, plant: Plant, luck: Luck) -> None:
        self.schedule, self.demand, self.clock, self.luck = schedule, demand, plant.clock, luck
        self.env = simpy.Environment()
        self.dispatcher = Dispatcher(self.env, plant.units, luck.streams.tolist())
        self.rotation_of = {index: rotation for rotation, index in enumerate(demand.statement.tolist())}
        self.start, self.end = np.full((2, len(schedule)), np.nan)
        self.service = empty_service(len(demand.statement))
        self.taken = set(schedule.inputs.values())
        self.at_once = self.env.timeout(0)
        self.jobs: list[Job] = []
        self.lifetimes: dict[Patch, list[Lifetime]] = defaultdict(list)
        self.records: list[simpy.Event] = []

    def run(self) -> None:
        """Operations that wait for each other in a circle are left with no start."""
        self.read_schedule()
        self.order_each_patch()
        done = self.env.all_of([self.env.process(self.operate(job)) for job in self.jobs])
        while self.env.peek() < np.inf and (not done.processed or self.env.peek() == self.env.now):
            self.env.step()

    def operate(self, job: Job) -> Process:
        op, skipped = job.statement.op, self.luck.skipped[job.index]
        yield self.env.timeout((job.statement.time or 0) * self.clock.step)
        yield from job.after
        if job.index in self.rotation_of and not skipped:
            yield from self.inject(job, self.rotation_of[job.index])
        else:
            self.begin(job)
            job.decided.succeed()
            rotating = self.clock.s if IS_ROTATION[op] and not skipped else 0
            yield self.env.timeout(OPERATIONS[op].steps * self.clock.step + rotating)
        self.end[job.index] = self.env.now
        self.taken.difference_update(job.empties)
        job.ended.succeed()

    def begin(self, job: Job) -> None:
        for patch in job.fills:
            if patch in self.taken:
                raise claimed_twice(self.schedule, job.index, self.schedule.layout.cell(patch))
            self.taken.add(patch)
        self.start[job.index] = self.env.now
        job.started.succeed()

    def inject(self, job: Job, rotation: int) -> Process:
        """Get a state, inject it, hold the port until the outcome and the frame are known, and perhaps fix up."""
        self.service.asked[rotation] = self.env.now
        if (pool := self.demand.pool[rotation]) != NO_POOL:
            self.service.factory[rotation] = yield self.dispatcher.request(rotation, pool)
        self.service.taken[rotation] = self.env.now
        yield self.env.timeout(self.clock.delivery)
        self.begin(job)
        yield self.env.timeout(self.clock.injection + self.clock.reaction)
        yield from job.frames
        job.decided.succeed()
        if self.luck.fix_up[rotation]:
            yield self.env.timeout(self.clock.s)

    def after(self, *events: simpy.Event, delay: float = 0) -> simpy.Event:
        """An event that comes `delay` after the last of `events`."""

        awaited = [event for event in events if event is not self.at_once] or [self.at_once]

        def wait() -> Process:
            yield from awaited
            yield self.env.timeout(delay)

        return self.env.process(wait()) if delay or len(awaited) > 1 else awaited[0]

    def read_schedule(self) -> None:
        """Make a job of each operation, and an event of each record, frame and bit becoming known."""
        for patch in self.schedule.inputs.values():
            self.lifetimes[patch].append(Lifetime(-1, [self.at_once] * 2))
        bits: dict[int, simpy.Event] = {}
        branch: simpy.Event = self.at_once
        for index, statement in enumerate(self.schedule):
            op, needed = statement.op, [branch, *(self.records[record] for record in statement.records)]
            if op in OPERATIONS:
                self.add_job(Job(index, statement, self.env.event(), self.env.event(), self.env.event(), [branch]))
            elif op in (Op.FRAME_X, Op.FRAME_Z):
                frames, which = self.lifetimes[statement.patches[0]][-1].frames, X if op == Op.FRAME_X else Z
                frames[which] = self.after(frames[which], *needed)
            elif statement.bit is not None:
                bits[statement.bit] = self.after(*needed)
            elif op != Op.ELSE:
                branch = self.after(*(bits.get(bit, self.at_once) for bit, _ in statement.tests))

    def add_job(self, job: Job) -> None:
        op, time, patches = job.statement.op, job.statement.time or 0, job.statement.patches
        holds = list(zip(OPERATIONS[op].before, OPERATIONS[op].after, strict=True))
        if op == Op.H and len(patches) == 2:
            patches, holds = tuple(product(*zip(*patches, strict=True))), holds + [(False, False)] * 3  # type: ignore[arg-type]
        for patch, (before, after) in zip(patches, holds, strict=True):
            if not before:
                job.fills.append(patch)
                self.lifetimes[patch].append(Lifetime(time, [self.at_once] * 2))
            self.lifetimes[patch][-1].jobs.append(job)
            if not after:
                job.empties.append(patch)
                self.lifetimes[patch][-1].end = time + OPERATIONS[op].steps
        self.pass_on_frames(job, [self.lifetimes[patch][-1].frames for patch in patches])
        self.jobs.append(job)

    def pass_on_frames(self, job: Job, qubits: list[list[simpy.Event]]) -> None:
        op = job.statement.op
        for needed in _FRAMES_OF_RECORDS.get(op, []):
            decoded = self.after(job.ended, delay=self.clock.reaction)
            self.records.append(self.after(decoded, *(frames[needed] for frames in qubits)))
        if op == Op.MOVE:
            qubits[1][:] = qubits[0]
        elif op == Op.H:
            qubits[0].reverse()
        elif IS_ROTATION[op]:
            read = _FRAME_OF_ROTATION[op]
            job.frames = [frames[read] for frames in qubits]
            for frames in qubits:
                cause = job.decided if job.index in self.rotation_of else frames[read]
                frames[1 - read] = self.after(frames[1 - read], cause)

    def order_each_patch(self) -> None:
        """Lifetimes follow each other as they are timed, and a port's rotations start a step apart."""
        for lifetimes in self.lifetimes.values():
            jobs = [job for life in sorted(lifetimes, key=lambda life: (life.start, life.end)) for job in life.jobs]
            for earlier, later in pairwise(jobs):
                later.after.append(earlier.ended)
            for earlier, later in pairwise(job for job in jobs if IS_ROTATION[job.statement.op]):
                later.after.append(self.after(earlier.started, delay=self.clock.step))
