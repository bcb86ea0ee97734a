"""The machine in SimPy. This is the model, which the fast engine must match.

A patch is a `Resource`, which each lifetime requests at its written time and releases at its real end. An operation
is a process. Outcomes are events (`decoder`), and a factory is a process that fills a `Store` (`factories`).
"""

import math
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import simpy
from simpy.resources.resource import Request

from edpc.hardware.grid.layout import Patch
from edpc.hardware.machine.supply import NO_POOL
from edpc.hardware.schedule.schedule import Schedule
from edpc.sim.clocked import ClockedMachine
from edpc.sim.demand import Demand
from edpc.sim.draws import Draws
from edpc.sim.log import Log, Moment, Service
from edpc.sim.model.decoder import Decoder
from edpc.sim.model.events import START, Process, later, latest
from edpc.sim.model.factories import CultivatingPatch, Dispatcher
from edpc.sim.model.jobs import Job, Lifetime, Timetable, timetable_of
from edpc.sim.parts import barriers_in
from edpc.sim.refusals import circular_wait, claimed_twice
from edpc.support.errors import InputError

MOST_IDLE_EVENTS = 2_000_000  # with no operation ending, before a user's factory process is taken to give nothing


class SimPyEngine:
    """Runs of one schedule, on any machines that have the pools of `demand`."""

    def __init__(self, schedule: Schedule, demand: Demand) -> None:
        self.schedule, self.demand, self.statements = schedule, demand, list(schedule)
        self.timetable = timetable_of(schedule, self.statements)
        self.jobs = [each for job in self.timetable.jobs for each in (job, *(job.block.jobs if job.block else ()))]
        self.barriers = set(barriers_in(schedule.statements).tolist())
        self.rotation_of = {index: rotation for rotation, index in enumerate(demand.statement.tolist())}

    def log(self, clocked: ClockedMachine, draws: Draws) -> Log:
        return SimPyMachine(self, clocked, draws).run()

    def time(self, clocked: ClockedMachine, draws: Draws) -> tuple[float, Service]:
        log = self.log(clocked, draws)
        return log.finish.ticks, log.service


class GridPatch(simpy.Resource):
    """One lifetime at a time. `claimant` is the last to have asked for it, and `freed` when the last one left."""

    claimant: Lifetime
    freed = START


class Grid(NamedTuple):
    """The patches as the schedule or one WHEN takes them, and the moment from which its written times count."""

    patches: dict[Patch, GridPatch]
    origin: Moment


class SimPyMachine:
    """One run."""

    def __init__(self, engine: SimPyEngine, clocked: ClockedMachine, draws: Draws) -> None:
        self.engine, self.clock, self.draws = engine, clocked.clock, draws
        self.env = env = simpy.Environment()
        self.requests: dict[Lifetime, Request] = {}
        self.dispatcher = Dispatcher(env, clocked, draws.streams.tolist())
        self.cultivating = {
            engine.schedule.layout.patch(figures.cell): factory
            for figures, factory in zip(clocked.factories, self.dispatcher.factories, strict=True)
            if isinstance(factory, CultivatingPatch)
        }
        for patch in self.cultivating.keys() - engine.schedule.inputs.values():
            self.cultivating[patch].cultivate()
        self.ended = {job.index: env.event() for job in engine.jobs}
        self.decoder = Decoder(env, engine.statements, draws.taken.tolist(), engine.barriers, self.ended)
        self.port_free = {job.index: env.event() for job in engine.jobs if job.row.eighths}
        self.has_own_process = any(factory.group.process for factory in clocked.factories)
        self.unfinished = len(self.ended)
        self.start, self.end = np.full((2, len(engine.schedule)), np.nan)
        self.service = Service.empty(len(engine.demand.statement))
        self.worked: dict[int, Moment] = {}  # for each operation, its end but for a wait for the decoder and a fix-up

    def run(self) -> Log:
        self.env.process(self.control(self.engine.timetable, self.new_grid(START)))
        try:
            self.advance()
        except InputError as copy:
            raise copy.__cause__ or copy from None  # SimPy's copy of an error has lost its line
        jobs = self.engine.jobs
        moments = [self.worked[job.index] for job in jobs] + [
            self.ended[job.index].value for job in jobs if not job.block
        ]
        finish = latest(reversed(moments))  # type: ignore[arg-type]
        productions = tuple(factory.production(finish.ticks) for factory in self.dispatcher.factories)
        return Log(finish, self.start, self.end, self.service, productions)

    def advance(self) -> None:
        """Until the instant in which the last operation ends is over."""
        env, idle, unfinished = self.env, 0, self.unfinished
        while (upcoming := env.peek()) < math.inf and (self.unfinished or upcoming == env.now):
            env.step()
            idle, unfinished = idle + 1 if unfinished == self.unfinished else 0, self.unfinished
            if idle > MOST_IDLE_EVENTS and self.has_own_process:
                break
        if self.unfinished and (self.dispatcher.has_queue or idle > MOST_IDLE_EVENTS):
            raise InputError("a rotation waits for a state that no factory's process gives; have it make more attempts")
        if self.unfinished:
            raise circular_wait(self.engine.schedule, next(job for job in self.ended if job not in self.worked))

    def control(self, timetable: Timetable, grid: Grid) -> Process:
        """Issue each step's operations when its written time comes."""
        for step, (lifetimes, jobs) in timetable.due:
            yield self.env.timeout(grid.origin.ticks + step * self.clock.step - self.env.now)
            for lifetime in lifetimes:
                self.claim(lifetime, grid.patches[lifetime.patch])
            for job in jobs:
                self.env.process(self.branch(job, job.block, grid) if job.block else self.operate(job, grid))

    def claim(self, lifetime: Lifetime, patch: GridPatch) -> None:
        """A lifetime may queue behind one that is late, but not behind one that is still due to be there."""
        if patch.count and patch.claimant.end > lifetime.start:
            schedule = self.engine.schedule
            raise claimed_twice(schedule, lifetime.opener or 0, schedule.layout.cell(lifetime.patch))
        patch.claimant, self.requests[lifetime] = lifetime, patch.request()

    def operate(self, job: Job, grid: Grid) -> Process:
        moment = yield from self.wait_for_turn(job, grid)
        happens = not self.draws.skipped[job.index]
        if job.row.needs_state and happens:
            moment = yield from self.inject(job, self.engine.rotation_of[job.index], moment)
        else:
            for lifetime in job.follows:
                if isinstance(lifetime, Lifetime) and lifetime.patch in self.cultivating:
                    self.cultivating[lifetime.patch].interrupt()
            lasts = self.clock.s * happens if job.row.eighths else job.row.steps * self.clock.step
            moment = yield from self.work(job, moment, lasts)
        self.finish(job, moment, grid)
        for lifetime in job.closes:
            if lifetime.patch in self.cultivating:
                self.cultivating[lifetime.patch].cultivate()
        if job.row.measures:
            self.after(self.clock.reaction, self.decoder.outcome[job.index], later(moment, self.clock.reaction, 1))

    def branch(self, job: Job, block: Timetable, grid: Grid) -> Process:
        """A WHEN holds its patches while its block runs on them, with a clock of its own. If not taken, it passes."""
        moment = self.worked[job.index] = yield from self.wait_for_turn(job, grid)
        self.start[job.index] = self.env.now
        self.decoder.outcome[job.index].succeed(moment)
        if self.draws.skipped[job.index]:
            for each in block.jobs:
                self.start[each.index], self.worked[each.index] = self.env.now, moment
                self.finish(replace(each, closes=[]), moment, grid)
                if each.row.measures:
                    self.decoder.outcome[each.index].succeed(moment)
        else:
            self.env.process(self.control(block, self.new_grid(moment)))
            yield self.env.all_of([self.ended[each.index] for each in block.jobs])
            last = {lifetime.patch: lifetime.latest for lifetime in block.lifetimes if lifetime.latest is not None}
            moment = latest([*(self.ended[last[patch]].value for patch in job.patches if patch in last), moment])  # type: ignore[list-item]
        self.finish(job, moment, grid)

    def new_grid(self, origin: Moment) -> Grid:
        return Grid(defaultdict(lambda: GridPatch(self.env)), origin)

    def finish(self, job: Job, moment: Moment, grid: Grid) -> None:
        self.end[job.index], self.unfinished = self.env.now, self.unfinished - 1
        self.ended[job.index].succeed(moment)
        for lifetime in job.closes:
            grid.patches[lifetime.patch].freed = moment
            grid.patches[lifetime.patch].release(self.requests.pop(lifetime))

    def wait_for_turn(self, job: Job, grid: Grid) -> Process:
        """Wait for its patches, its ports and its branch. Gives the moment at which it may start."""
        moments = []
        for earlier in job.follows:
            if isinstance(earlier, Lifetime):
                yield self.requests[earlier]
                moments.append(grid.patches[earlier.patch].freed)
            else:
                moments.append((yield self.ended[earlier]))
        for rotation in job.spaced_from:
            moments.append((yield self.port_free[rotation]))
        if guard := self.decoder.guard.get(job.index):
            moments.append((yield guard))
        return latest(moments, later(grid.origin, job.time * self.clock.step))

    def work(self, job: Job, moment: Moment, lasts: float) -> Process:
        self.start[job.index] = self.env.now
        if job.row.eighths:
            self.after(self.clock.step, self.port_free[job.index], later(moment, self.clock.step))
        if lasts:
            yield self.env.timeout(lasts)
        self.worked[job.index] = later(moment, lasts)
        return self.worked[job.index]

    def inject(self, job: Job, rotation: int, asked: Moment) -> Process:
        """Get a state, inject it, hold the port until the outcome and the frames are known, and perhaps fix up."""
        env, clock = self.env, self.clock
        self.service.asked[rotation] = env.now
        if (pool := self.engine.demand.pool[rotation]) != NO_POOL:
            self.service.factory[rotation], self.service.stored[rotation] = yield self.dispatcher.request(
                rotation, pool
            )
        self.service.taken[rotation] = env.now
        yield env.timeout(clock.delivery)
        delivered = Moment(env.now, asked.waited + env.now - asked.ticks, asked.reactions)
        injected = yield from self.work(job, delivered, clock.injection)
        yield env.timeout(clock.reaction)
        moments = [later(injected, clock.reaction, 1)]
        if frames := self.decoder.frames[job.index]:
            moments.append((yield frames))
        fix_up = clock.s if self.draws.fix_up[rotation] else 0.0
        yield env.timeout(fix_up)
        return later(latest(moments), fix_up)

    def after(self, ticks: float, event: simpy.Event, moment: Moment) -> None:
        if ticks:
            self.env.timeout(ticks).callbacks.append(lambda _: event.succeed(moment))  # type: ignore[arg-type]
        else:
            event.succeed(moment)
