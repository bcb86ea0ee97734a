"""Simplifying, placing and routing a program one basic block at a time."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from edpc.circuits.gates import IS_ROTATION, IS_T, X_EIGHTHS, Kind
from edpc.compiler.layout.ports import fed_ports
from edpc.compiler.passes.axial import to_circuit
from edpc.compiler.paths.problem import Problem, Start, renamed
from edpc.compiler.paths.spacetime.effort import first_choices
from edpc.compiler.placement import data_cells
from edpc.compiler.strategy import Block, Candidate, Program, Strategy
from edpc.hardware.machine.supply import NO_POOL, Supply
from edpc.hardware.schedule.operations import X, Z
from edpc.support.errors import InputError


def routed_by(strategy: Strategy, program: Program) -> Iterator[Candidate]:
    """The search of a strategy that has only `route`."""
    if program.layout is None:
        raise InputError(f"the {strategy.name} strategy gave no layout, and has no `search` that makes one")
    return block_by_block(
        program, lambda problem: [routed_once(strategy, problem, first_choices(problem))], not strategy.assumes
    )


def routed_once(strategy: Strategy, problem: Problem, start: Start) -> Candidate:
    layout, circuit = problem.layout, to_circuit(start.simplified.gates, problem.circuit)
    supply, ports = problem.supply, {}
    for kind in (kind for kind in Kind if IS_ROTATION[kind]):
        needs_source = IS_T[kind] or (supply and supply.axes is not None)  # on a chip, an S has one too
        cells = fed_ports(layout, supply if needs_source else None, X if X_EIGHTHS[kind] else Z)
        ports[kind.name] = tuple(map(layout.patch, cells))
    schedule = strategy.route(
        Block(circuit, layout, tuple(map(layout.patch, start.sites)), ports, problem.options.seed)
    )
    return Candidate([renamed(schedule, start.simplified)], circuit)


def block_by_block(
    program: Program, candidates: Callable[[Problem], Iterable[Candidate]], by_paths: bool = True
) -> Iterator[Candidate]:
    """With loops, the block that counts for most places the qubits, and each block gives only its last candidate."""
    blocks, layout, supply = program.blocks, program.layout, _binding_supply(program)
    assert layout
    placement, schedules = program.placement, {}
    for number in sorted(range(len(blocks)), key=lambda number: -len(blocks[number][0]) * blocks[number][1]):
        circuit, is_alone = blocks[number][0], len(blocks) == 1
        sites = data_cells(placement, circuit, layout)
        found = candidates(Problem(circuit, program.options, layout, sites, supply, is_alone, by_paths))
        if is_alone:
            yield from found
            return
        *_, (schedules[number],) = (each.schedules for each in found)
        placement = tuple(patch for _, patch in sorted(schedules[number].inputs.items()))
    yield Candidate([schedules[number] for number in range(len(blocks))])


def _binding_supply(program: Program) -> Supply | None:
    """The supply, if some port gets no states, or on a chip only for some rotations."""
    supply, layout = program.supply, program.layout
    if supply is None or layout is None:
        return None
    pools = [supply.source_of_cell, *[supply.ccz_source_of_cell] * program.options.ccz]
    return supply if supply.axes is not None or NO_POOL in np.array(pools)[:, layout.ports] else None
