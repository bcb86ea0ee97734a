"""Where a chip's states come from. Each of its factories is a pool, and so is each patch that cultivates for a T."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import NO_FACTORY, Layout
from edpc.hardware.machine.chip import cultivation_on, groups_on, misfit
from edpc.hardware.machine.error_models import DISTANCES
from edpc.hardware.machine.machine import IDEAL, Machine
from edpc.hardware.machine.presets import CCZ, T
from edpc.hardware.schedule.operations import NEEDS_STATE, Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import rotation_cells
from edpc.support.errors import InputError


def on_chip(machine: Machine, layout: Layout) -> Machine:
    """The machine with the chip's own factories, in their order, and last a group of none for its cultivation."""
    machine = Machine() if machine == IDEAL else machine
    cultivation = cultivation_on(machine, layout)
    groups = (
        *groups_on(machine, layout),
        *([replace(cultivation, count=0, states=None, process=None)] if cultivation else []),
    )
    return replace(machine, factories=groups, supply=Machine.supply, buffer_patches=0)


def exits_of(schedule: Schedule, machine: Machine) -> tuple[int, ...]:
    """A cell for each pool: the exit of each factory, and then each patch that cultivates."""
    layout, body = schedule.layout, schedule.statements
    index, _, source = rotation_cells(body)
    index, source = index[NEEDS_STATE[body.op[index]]], source[NEEDS_STATE[body.op[index]]]
    factory = layout.factory_of_cell[source]
    makes_ccz = np.array([*(group.state == CCZ for group in (machine.factories or ())[: len(layout.factories)]), False])
    for at in np.flatnonzero(makes_ccz[factory] != (body.op[index] == Op.CCZ))[:1]:
        made, asked = (CCZ, T) if makes_ccz[factory[at]] else (T, CCZ)
        message = f"this takes a {asked} state from `{layout.factories[factory[at]]}`, which makes {made} states"
        path = schedule.source and schedule.source.path
        raise InputError(f"{message}; name another source or preset", path, schedule.line(index[at]))
    exits = np.array([layout.cell(each.corner) for each in layout.factories], np.int32)
    exits[factory[factory != NO_FACTORY]] = source[factory != NO_FACTORY]
    return (*exits.tolist(), *np.unique(source[factory == NO_FACTORY]).tolist())


def pools_on_chip(schedule: Schedule, statements: NDArray[np.int64], exits: tuple[int, ...]) -> NDArray[np.int64]:
    """For each of these T and CCZ statements."""
    body, layout = schedule.statements, schedule.layout
    pool = layout.factory_of_cell.astype(np.int64)
    pool[list(exits)] = np.arange(len(exits))
    return pool[body.args[body.arg_start[statements + 1] - 1]]


def fitting_distance(machine: Machine, layout: Layout, least: int) -> int:
    """The first distance from `least` on at which the chip can be built. The machine's own is kept or refused."""
    for distance in [machine.distance] if machine.distance else DISTANCES[DISTANCES.index(least) :]:
        if not misfit(machine, layout, distance):
            return distance
    why = "give another distance" if machine.distance else f"the error budget needs {least} or more, so raise that"
    raise InputError(f"the chip does not fit the machine: {misfit(machine, layout, least)}; {why}, or redraw the chip")
