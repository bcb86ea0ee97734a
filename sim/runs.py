"""One run of a schedule on a machine, by either engine."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from edpc.hardware.machine.machine import Machine
from edpc.hardware.schedule.operations import IS_OPERATION
from edpc.hardware.schedule.schedule import Schedule
from edpc.sim.demand import find_demand
from edpc.sim.fast.engine import run_fast
from edpc.sim.fast.lifetimes import refusal
from edpc.sim.fast.network import Network, build_network, last_to_end
from edpc.sim.fast.precedence import build_precedence, fix_ups
from edpc.sim.fast.stock import Service
from edpc.sim.luck import Luck, draw_luck
from edpc.sim.measures.occupancy import QubitChanges, qubit_changes
from edpc.sim.plant import Plant

ENGINES = ("fast", "simpy")


class Run(NamedTuple):
    """What happened, in ticks. The node `last` is the one that ended at the time `ticks`."""

    plant: Plant
    luck: Luck
    network: Network
    service: Service
    last: int
    ticks: float

    @property
    def steps(self) -> float:
        return self.ticks / self.plant.clock.step


class Runner:
    """What all runs of a schedule on a machine have in common."""

    def __init__(self, schedule: Schedule, machine: Machine, seed: int, engine: str) -> None:
        self.schedule, self.machine, self.seed, self.engine = schedule, machine, seed, engine
        self.demand = find_demand(schedule, machine)
        self.graph = build_precedence(schedule)
        self.fix_ups = fix_ups(self.graph, self.demand.statement)

    @cached_property
    def qubit_changes(self) -> QubitChanges:
        return qubit_changes(self.schedule)

    def luck(self, plant: Plant, number: int) -> Luck:
        rotations, factories = len(self.demand.statement), len(plant.units)
        return draw_luck(self.schedule, rotations, factories, self.machine.branches, self.seed, number)

    def run(self, plant: Plant, number: int) -> Run:
        luck = self.luck(plant, number)
        network = build_network(self.graph, self.fix_ups, plant.clock, luck)
        if self.engine == "fast":
            service = run_fast(network, self.demand, plant, luck)
        else:
            service = self._run_in_simpy(network, plant, luck)
        if network.start.min(initial=0) < 0:
            complaint = "waits for operations of the same step that wait for each other; list them in order of time"
            raise refusal(self.schedule, int(np.argmax(network.start < 0)), "order", complaint)
        return Run(plant, luck, network, service, *last_to_end(network))

    def _run_in_simpy(self, network: Network, plant: Plant, luck: Luck) -> Service:
        from edpc.sim.model.machine import SimPyMachine

        machine = SimPyMachine(self.schedule, self.demand, plant, luck)
        machine.run()
        operations = np.flatnonzero(IS_OPERATION[self.schedule.statements.op] & ~np.isnan(machine.end))
        network.start[operations] = machine.start[operations]
        fixing = network.lasts[network.graph.kind[self.fix_ups]]
        network.start[self.fix_ups] = np.nan_to_num(machine.end[self.demand.statement] - fixing, nan=-1)
        # The critical path also needs the times at which things became known, which follow from these.
        run_fast(network, self.demand, plant, luck)
        return machine.service
