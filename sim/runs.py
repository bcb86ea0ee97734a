"""One run of a schedule on a machine, by either engine.

Each engine writes a log from which every figure is read, and they share only the random draws. The tests hold them to
equal results on random schedules and machines, and to closed forms: a starved chain, geometric retries, a chain
limited by the reaction time, and factories of several states.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.machine.machine import IDEAL, Machine
from edpc.hardware.schedule.operations import OPENS_BRANCH, Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.tree import Block, Interface, Loop, Repeat
from edpc.sim.chips import pools_on_chip
from edpc.sim.clocked import ClockedMachine
from edpc.sim.demand import Demand, find_demand
from edpc.sim.draws import BOTH_BRANCHES, Draws, draw_run
from edpc.sim.log import Log, Service
from edpc.sim.measures.occupancy import QubitChanges, qubit_changes
from edpc.sim.outcomes.paths import Path
from edpc.sim.parts import Part
from edpc.sim.sampling import Sample
from edpc.support.errors import InputError

ENGINES = ("auto", "simpy", "fast")
MOST_FOR_SIMPY = 10_000  # operations × runs, when the engine is left to us
MOST_STOCK_FOR_SIMPY = 250_000  # states that the factories can hold × runs: in SimPy each is an item of a store
NO_PATH = Path({}, np.zeros(0, np.uint8), np.zeros(0), False)


class Engine(Protocol):
    def log(self, clocked: ClockedMachine, draws: Draws) -> Log: ...

    def time(self, clocked: ClockedMachine, draws: Draws) -> tuple[float, Service]: ...


class Unrolled:
    """A part as an engine takes it: one basic block, in which a loop's test holds up all that follows it.

    `iterations` has, for the stored opener of each loop, how many it has at each entry.
    """

    def __init__(self, runner: "Runner", count: Callable[[Loop], int]) -> None:
        self.part, schedule, self.iterations = runner.part, runner.schedule, dict[int, list[int]]()

        def noted(loop: Loop) -> int:
            opener = loop.span.start if self.part.origins is None else int(self.part.origins[loop.span.start])
            self.iterations.setdefault(opener, []).append(found := count(loop))
            return found

        copies = schedule.unrolled(noted, True) if schedule.has_loops else None
        self.schedule = schedule.with_copies(copies) if copies else schedule
        self._copied: NDArray[np.int32] | None = copies.origins if copies else None
        self.interface = Block(self.schedule.statements).interface if schedule.has_loops else schedule.tree.interface
        self.demand = find_demand(self.schedule, IDEAL if schedule.layout.chip else runner.machine)
        if schedule.layout.chip:
            self.demand.pool[:] = pools_on_chip(self.schedule, self.demand.statement, runner.exits)
        self.engine = _engine(runner.engine_name, self.schedule, self.demand, self.interface)

    def __getstate__(self) -> dict[str, object]:
        """A copy, which a result keeps or sends to another process, needs no engine."""
        return {name: value for name, value in vars(self).items() if name != "engine"}

    @cached_property
    def origins(self) -> NDArray[np.int32]:
        """For each statement, the stored one that it is a copy of."""
        in_part = np.arange(len(self.schedule), dtype=np.int32) if self._copied is None else self._copied
        return in_part if self.part.origins is None else self.part.origins[in_part]

    @cached_property
    def qubit_changes(self) -> QubitChanges:
        return qubit_changes(self.schedule)


class Run(NamedTuple):
    unrolled: Unrolled
    clocked: ClockedMachine
    draws: Draws
    log: Log

    @property
    def steps(self) -> float:
        return self.log.finish.ticks / self.clocked.clock.step


@dataclass(frozen=True, eq=False)
class Runner:
    """What all runs of a part on a machine have in common. `engine_name` is simpy or fast.

    There is no `sample` if the part is run whole and no outcome decides anything. `exits` are those of a chip.
    """

    part: Part
    machine: Machine
    seed: int
    engine_name: str
    sample: Sample | None = None
    exits: tuple[int, ...] = ()
    _versions: dict[tuple[int, ...], Unrolled] = field(default_factory=dict)

    @property
    def schedule(self) -> Schedule:
        return self.part.schedule

    def start(self, clocked: ClockedMachine, number: int) -> tuple[Unrolled, Draws, Path]:
        """All that is settled before a run begins."""
        path, limits, shot = self.sample.path(number) if self.sample else (NO_PATH, {}, number)
        entries = {opener: iter(counts) for opener, counts in path.iterations.items()}

        def count(loop: Loop) -> int:
            return limits.get(loop, loop.count) if isinstance(loop, Repeat) else next(entries[loop.span.start])

        if entries:
            unrolled = Unrolled(self, count)
        elif not (unrolled := self._versions.get(version := tuple(limits.values()))):  # type: ignore[assignment]
            unrolled = self._versions[version] = Unrolled(self, count)
        is_random, branches = self.machine.branches == "random", unrolled.interface.counted(OPENS_BRANCH)
        taken = path.taken if is_random else np.full(branches, BOTH_BRANCHES, np.uint8)
        sizes = len(unrolled.demand.statement), len(clocked.factories)
        draws = draw_run(body := unrolled.schedule.statements, taken, *sizes, [shot, self.seed])
        if self.schedule.layout.chip:
            draws.fix_up[body.op[unrolled.demand.statement] == Op.CCZ] = True
        return unrolled, draws, path


def chosen_engine(engine: str, operations: float, machine: Machine, runs: int) -> str:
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


def _engine(name: str, schedule: Schedule, demand: Demand, interface: Interface) -> Engine:
    if name == "fast":
        from edpc.sim.fast.engine import FastEngine

        return FastEngine(schedule, demand, interface.counts)
    from edpc.sim.model.machine import SimPyEngine

    return SimPyEngine(schedule, demand)
