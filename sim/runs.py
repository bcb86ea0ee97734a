"""One run of a schedule on a machine, by either engine."""

from functools import cached_property
from typing import NamedTuple, Protocol

from edpc.hardware.machine.machine import Machine
from edpc.hardware.schedule.schedule import Schedule
from edpc.sim.clocked import ClockedMachine
from edpc.sim.demand import Demand, find_demand
from edpc.sim.draws import Draws, draw_run
from edpc.sim.log import Log, Service
from edpc.sim.measures.occupancy import QubitChanges, qubit_changes
from edpc.support.errors import InputError

ENGINES = ("auto", "simpy", "fast")
MOST_FOR_SIMPY = 10_000  # operations × runs, when the engine is left to us
MOST_STOCK_FOR_SIMPY = 250_000  # states that the factories can hold × runs: in SimPy each is an item of a store


class Engine(Protocol):
    def log(self, clocked: ClockedMachine, draws: Draws) -> Log: ...

    def time(self, clocked: ClockedMachine, draws: Draws) -> tuple[float, Service]: ...


class Run(NamedTuple):
    clocked: ClockedMachine
    draws: Draws
    log: Log

    @property
    def ticks(self) -> float:
        return self.log.finish.ticks

    @property
    def steps(self) -> float:
        return self.ticks / self.clocked.clock.step


class Runner:
    """What all runs of a schedule on a machine have in common. `engine_name` is simpy or fast."""

    def __init__(self, schedule: Schedule, machine: Machine, seed: int, engine_name: str) -> None:
        self.schedule, self.machine, self.seed, self.engine_name = schedule, machine, seed, engine_name
        self.demand = find_demand(schedule, machine)
        self.engine = _engine(engine_name, schedule, self.demand)

    @cached_property
    def qubit_changes(self) -> QubitChanges:
        return qubit_changes(self.schedule)

    def draws(self, clocked: ClockedMachine, number: int) -> Draws:
        rotations, factories = len(self.demand.statement), len(clocked.factories)
        return draw_run(self.schedule, rotations, factories, self.machine.branches, self.seed, number)

    def run(self, clocked: ClockedMachine, number: int) -> Run:
        draws = self.draws(clocked, number)
        return Run(clocked, draws, self.engine.log(clocked, draws))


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
