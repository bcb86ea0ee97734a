"""Simplifying, placing and routing a program one basic block at a time."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import IS_ROTATION, IS_T, X_EIGHTHS, Kind
from edpc.compiler.jobs import for_each_block
from edpc.compiler.layout.ports import fed_ports
from edpc.compiler.passes.axial import to_circuit
from edpc.compiler.paths.problem import Problem, Start, renamed
from edpc.compiler.paths.spacetime.effort import first_choices
from edpc.compiler.placement import data_cells
from edpc.compiler.strategy import Block, Candidate, Program, Strategy
from edpc.hardware.machine.supply import NO_POOL, Supply
from edpc.hardware.schedule.operations import X, Z
from edpc.hardware.schedule.schedule import Schedule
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
    """With loops, the block that counts for most places the qubits, and each block gives only its last candidate.

    The other blocks are jobs, so `candidates` may be sent to workers.
    """
    blocks, layout, supply = program.blocks, program.layout, _binding_supply(program)
    assert layout
    circuits = [circuit for circuit, _ in blocks]
    first = max(range(len(blocks)), key=lambda number: len(circuits[number]) * blocks[number][1])
    sites = data_cells(program.placement, circuits[first], layout)
    problem = Problem(circuits.pop(first), program.options, layout, sites, supply, len(blocks) == 1, by_paths)
    if not circuits:
        yield from candidates(problem)
        return
    placing = _last_schedule(candidates, problem, problem.circuit)
    placement = tuple(patch for _, patch in sorted(placing.inputs.items()))
    placed = replace(problem, circuit=circuits[0], given_sites=data_cells(placement, problem.circuit, layout))
    others = for_each_block(partial(_last_schedule, candidates, placed), circuits, program.run_all)
    yield Candidate([*others[:first], placing, *others[first:]])


def _last_schedule(candidates: Callable[[Problem], Iterable[Candidate]], like: Problem, block: Circuit) -> Schedule:
    *_, last = candidates(replace(like, circuit=block))
    (schedule,) = last.schedules
    return schedule


def _binding_supply(program: Program) -> Supply | None:
    """The supply, if some port gets no states, or on a chip only for some rotations."""
    supply, layout = program.supply, program.layout
    if supply is None or layout is None:
        return None
    pools = [supply.source_of_cell, *[supply.ccz_source_of_cell] * program.options.ccz]
    return supply if supply.axes is not None or NO_POOL in np.array(pools)[:, layout.ports] else None
