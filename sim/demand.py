"""The rotations of a schedule that need a magic state, and the pool of factories that each draws on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.presets import CCZ, T
from edpc.hardware.machine.supply import NO_POOL, pool_of_cell, pools
from edpc.hardware.schedule.operations import NEEDS_STATE, Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import booked_times
from edpc.support.errors import InputError

_ADVICE = {
    T: "give it one, as with --factories 1 --factory 15-to-1",
    CCZ: "give it one, as with --factory 15-to-1,8-to-ccz, or compile without --ccz",
}


class Demand(NamedTuple):
    """One entry for each T and CCZ, by written time and then file order: the order that settles ties in a queue.

    `pool` is `NO_POOL` if magic states are unlimited.
    """

    statement: NDArray[np.int64]
    pool: NDArray[np.int64]


def find_demand(schedule: Schedule, machine: Machine) -> Demand:
    """Refuses a schedule that would wait for ever for a state."""
    body, layout = schedule.statements, schedule.layout
    statement = np.flatnonzero(NEEDS_STATE[body.op])
    statement = statement[np.argsort(booked_times(body)[statement], kind="stable")]
    demand = Demand(statement, np.full(len(statement), NO_POOL))
    if machine.factories is None:
        return demand
    is_ccz, cell = body.op[statement] == Op.CCZ, body.a[statement]
    triples = statement[is_ccz]
    cell[is_ccz] = np.sort([body.a[triples], body.b[triples], body.args[body.arg_start[triples]]], axis=0)[1]
    earlier_pools = 0
    for state, wanted in ((T, ~is_ccz), (CCZ, is_ccz)):
        found = pools(machine, layout, state)
        pool = np.array(pool_of_cell(found, layout))[cell[wanted]]
        if len(pool) and not found:
            raise InputError(
                f"the schedule needs {state} states, but the machine has no factory of them; {_ADVICE[state]}"
            )
        if len(unfed := cell[wanted][pool == NO_POOL]):
            row, column = layout.patch(unfed[0])
            raise InputError(
                f"the schedule needs a {state} state at the port {row},{column}, which no factory feeds; "
                "add it to a group's ports, give more factories, or compile for this machine"
            )
        demand.pool[wanted] = earlier_pools + pool
        earlier_pools += len(found)
    return demand
