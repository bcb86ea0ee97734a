"""Any strategy on a chip. One that does not name sources itself routes on the chip's lanes, and they are added here."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from edpc.compiler.layout.chips import chip_for_paths
from edpc.compiler.layout.sources import routable
from edpc.compiler.strategy import Candidate, Program, Strategy
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.supply import chip_supply, port_supply
from edpc.support.errors import InputError


def with_chip(program: Program, strategy: Strategy) -> Program:
    """The program with the supply of its chip, and with a floor plan unless it has one or the strategy makes one."""
    drawn, supply = program.options.layout, program.supply
    if drawn and drawn.chip:
        return replace(program, supply=supply or port_supply(Machine(), drawn))
    if drawn or program.placement:
        given = "layout has no factories" if drawn else "placement is for the standard layout"
        raise InputError(f"the {given}, so it allows no chip; draw a chip in a layout file, or drop --chip")
    supply = supply or chip_supply(Machine(), (), None)
    if program.options.spare_patches is not None:
        supply = supply._replace(factories=(), cultivation=supply.factories[0])
    if strategy.names_sources:
        return replace(program, supply=supply)
    chip = chip_for_paths(program.blocks[0][0].qubits, supply.factories)
    if strategy.objection(chip):
        raise InputError(f"the {strategy.name} strategy cannot run on a chip; use the spacetime or pauli strategy")
    return replace(program, layout=chip, supply=supply)


def with_sources(
    search: Callable[[Program], Iterable[Candidate]], program: Program, strategy: Strategy
) -> Iterator[Candidate]:
    assert program.layout and program.supply
    lanes = routable(program.layout, program.supply)
    for candidate in search(replace(program, layout=lanes.layout, supply=lanes.supply)):
        schedules = []
        for schedule in candidate.schedules:
            if schedule.layout != lanes.layout or (body := lanes.with_sources(schedule.statements)) is None:
                raise InputError(
                    f"the {strategy.name} strategy put a rotation where the chip has no source for it; one about Z "
                    "needs its source above or below its port, and one about X beside it"
                )
            schedules.append(replace(schedule, layout=program.layout, statements=body))
        yield candidate._replace(schedules=schedules)
