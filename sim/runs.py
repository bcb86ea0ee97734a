"""One run of a schedule on a machine, by either engine.

Each engine writes a log from which every figure is read, and they share only the random draws. The tests hold them to
equal results on random schedules and machines, and to closed forms: a starved chain, geometric retries, a chain
limited by the reaction time, and factories of several states.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from edpc.hardware.machine.machine import Machine
from edpc.hardware.schedule.loops import LoopSpan, has_loop_on_bits, written_out
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.sim.clocked import ClockedMachine
from edpc.sim.demand import Demand, find_demand
from edpc.sim.draws import Draws, draw_run
from edpc.sim.log import Log, Service
from edpc.sim.measures.occupancy import QubitChanges, qubit_changes
from edpc.sim.outcomes import Course, draw_course
from edpc.support.errors import InputError

ENGINES = ("auto", "simpy", "fast")
MOST_FOR_SIMPY = 10_000  # operations × runs, when the engine is left to us
MOST_STOCK_FOR_SIMPY = 250_000  # states that the factories can hold × runs: in SimPy each is an item of a store


class Engine(Protocol):
    def log(self, clocked: ClockedMachine, draws: Draws) -> Log: ...

    def time(self, clocked: ClockedMachine, draws: Draws) -> tuple[float, Service]: ...


class Unrolled:
    """A schedule as an engine takes it: with its loops written out, and an empty one for each test of bits."""

    def __init__(self, schedule: Schedule, machine: Machine, engine_name: str) -> None:
        self.schedule, self.demand = schedule, find_demand(schedule, machine)
        self.engine = _engine(engine_name, schedule, self.demand)
        self.iterations: dict[int, list[int]] = {}  # for each loop's opener, how many it has at each entry

    def __getstate__(self) -> dict[str, object]:
        """A result that is sent to another process needs no engine."""
        return {"schedule": self.schedule, "demand": self.demand, "iterations": self.iterations}

    @cached_property
    def qubit_changes(self) -> QubitChanges:
        return qubit_changes(self.schedule)


class Run(NamedTuple):
    unrolled: Unrolled
    clocked: ClockedMachine
    draws: Draws
    log: Log

    @property
    def ticks(self) -> float:
        return self.log.finish.ticks

    @property
    def steps(self) -> float:
        return self.ticks / self.clocked.clock.step


@dataclass(frozen=True, eq=False)
class Runner:
    """What all runs of a schedule on a machine have in common. `engine_name` is simpy or fast.

    `odds` has the probability that a bit is 1, and `rounds` a smaller count for some loops, by their openers.
    """

    schedule: Schedule
    machine: Machine
    seed: int
    engine_name: str
    odds: Mapping[int, float] = field(default_factory=dict)
    rounds: Mapping[int, int] = field(default_factory=dict)

    def start(self, clocked: ClockedMachine, number: int) -> tuple[Unrolled, Draws]:
        """All that is settled before a run begins."""
        schedule, is_random = self.schedule, self.machine.branches == "random"
        fix_ups, streams, outcomes = np.random.default_rng([number, self.seed]).spawn(3)
        if has_loop_on_bits(schedule.parts):
            course = draw_course(schedule, outcomes, self.odds, self.rounds)
            counts = iter(course.rounds)
            unrolled = self._unrolled(lambda _: next(counts))
        elif (unrolled := self._always).schedule.count(Op.IF) and is_random:
            course = draw_course(unrolled.schedule, outcomes, self.odds, {})
        else:
            course = Course(
                np.zeros(len(unrolled.schedule), np.bool_), np.zeros(unrolled.schedule.count(Op.IF), np.uint8)
            )
        course = course if is_random else course.with_all_branches()
        return unrolled, draw_run(course, len(unrolled.demand.statement), len(clocked.factories), fix_ups, streams)

    def run(self, clocked: ClockedMachine, number: int) -> Run:
        unrolled, draws = self.start(clocked, number)
        return Run(unrolled, clocked, draws, unrolled.engine.log(clocked, draws))

    @cached_property
    def _always(self) -> Unrolled:
        return self._unrolled(lambda loop: self.rounds.get(loop.opener, loop.rounds or 0))

    def _unrolled(self, rounds: Callable[[LoopSpan], int]) -> Unrolled:
        schedule, iterations = self.schedule, dict[int, list[int]]()

        def noted(loop: LoopSpan) -> int:
            iterations.setdefault(loop.opener, []).append(count := rounds(loop))
            return count

        if schedule.has_loops:
            schedule = schedule.with_copies(written_out(schedule.statements, noted, keep_tests=True))
        unrolled = Unrolled(schedule, self.machine, self.engine_name)
        unrolled.iterations = iterations
        return unrolled


def chosen_engine(engine: str, operations: int, machine: Machine, runs: int) -> str:
    """simpy or fast."""
    groups = [group for group in machine.factories or () if group.count]
    if any(group.process for group in groups):
        if engine == "fast":
            raise InputError(
                "a factory has a process of its own, which only SimPy can run; use the engine auto or simpy"
            )
        return "simpy"
    if engine != "auto":
        return engine
    stock = sum(group.count * (group.buffer + group.figures(0, 0).states) for group in groups)
    return "simpy" if operations * runs <= MOST_FOR_SIMPY and stock * runs <= MOST_STOCK_FOR_SIMPY else "fast"


def _engine(name: str, schedule: Schedule, demand: Demand) -> Engine:
    if name == "fast":
        from edpc.sim.fast.engine import FastEngine

        return FastEngine(schedule, demand)
    from edpc.sim.model.machine import SimPyEngine

    return SimPyEngine(schedule, demand)
