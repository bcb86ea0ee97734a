"""SWAP compilation (Algorithm 5): permute the qubits until the available gates are local, do them, and repeat.

There are no rounds: each SWAP and each gate starts as soon as its own patches are free.

The phases of a permutation begin with rows or columns, whichever ends sooner. A move onto an empty site uses one
ancilla.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import NONE
from edpc.compiler.paths.paper.frontier import Frontier, frontier_of, give_back, retire, take_available
from edpc.compiler.paths.paper.jobs import (
    CNOT,
    HADAMARD,
    INSTANT,
    ROTATION,
    Indices,
    Jobs,
    jobs_of,
    require_magic_states,
)
from edpc.compiler.paths.paper.mapper import greedy_depth_mapping, places_on
from edpc.compiler.paths.paper.permutations import permute
from edpc.compiler.paths.paper.swap_grid import Grid, local_cnot, rotated_grid, rotated_layout
from edpc.compiler.paths.plan import PAULIS, Action, Plan, Rows, add_cell, add_row, empty_rows, with_room
from edpc.hardware.grid.layout import Layout
from edpc.hardware.schedule.operations import HADAMARD_STEPS
from edpc.support.kernels import kernel, subkernel
from edpc.support.progress import Progress

_CELLS_PER_GATE = 3


class _Clocks(NamedTuple):
    bit_known_at: Indices
    port_ready_at: Indices  # for each site, a step after its latest rotation


def swap_layout(qubits: int) -> tuple[Layout, NDArray[np.int32]]:
    """The rotated grid for so many qubits, and its sites in the order of the standard layout's."""
    grid = rotated_grid(qubits)
    return rotated_layout(grid), grid.cell.astype(np.int32)


def route_swap(
    circuit: Circuit, seed: int = 0, sites: NDArray[np.int32] | None = None, t_ports: NDArray[np.bool_] | None = None
) -> Plan:
    """Route a circuit without CCZ and RZ on its `swap_layout`. Lower the plan with in-place Hadamards.

    `seed` decides the order in which rotations choose their ports. The qubits start on `sites`, or else row by
    row. `t_ports` marks the only cells at which T gates may happen.
    """
    grid, jobs, frontier = rotated_grid(circuit.qubits, sites), jobs_of(circuit), frontier_of(circuit)
    layout = rotated_layout(grid)
    require_magic_states(circuit, layout, t_ports)
    places, random = places_on(grid, t_ports), np.random.default_rng(seed)
    clocks = _Clocks(np.zeros(circuit.bits, np.int64), np.zeros(len(grid.cell), np.int64))
    first_sites = sites_at_if = grid.site.copy()
    rows, taken = empty_rows(0, 0), np.empty(len(circuit), np.int64)
    with Progress("routing", len(circuit)) as progress:
        while frontier.size[0]:
            gates = taken[: take_available(frontier, jobs, INSTANT | HADAMARD, taken)]
            if len(gates) == 0:
                gates = taken[: take_available(frontier, jobs, ROTATION | CNOT, taken)]
                random.shuffle(gates)
                goal = greedy_depth_mapping(grid, places, jobs, gates, rows)
                gates = gates[: _keep_mapped(frontier, grid, jobs, goal, gates)]
                rows = permute(grid, goal, rows)
            elif jobs[gates[0]]["a"] == NONE:  # a marker or an assignment, which is always available alone
                if jobs[gates[0]]["action"] == Action.IF:
                    sites_at_if = grid.site.copy()
                elif jobs[gates[0]]["action"] != Action.ASSIGN:
                    rows = permute(grid, np.append(sites_at_if, NONE)[grid.holder], rows)
                grid.free_at[:] = grid.free_at.max()  # by then every frame and bit is known, whichever branch is taken
            rows = with_room(rows, len(gates), _CELLS_PER_GATE * len(gates))
            _run_local_gates(frontier, grid, clocks, jobs, gates, rows)
            progress.advance(len(gates))
    cell = grid.cell.astype(np.int32)
    return Plan(layout, cell[first_sites], cell[grid.site], rows)


@kernel
def _keep_mapped(frontier: Frontier, grid: Grid, jobs: Jobs, goal: Indices, gates: Indices) -> int:
    """Keep the gates that got a place at the front of `gates`, and count them. The others stay available."""
    count = 0
    for gate in gates:
        if goal[grid.site[jobs[gate].a]] == NONE:
            give_back(frontier, gate)
        else:
            gates[count] = gate
            count += 1
    return count


@kernel
def _run_local_gates(frontier: Frontier, grid: Grid, clocks: _Clocks, jobs: Jobs, gates: Indices, rows: Rows) -> None:
    """Do gates whose qubits already stand where they can happen."""
    for gate in gates:
        action = jobs[gate].action
        if jobs[gate].a == NONE:
            add_row(rows, action, jobs[gate].arg)
        elif action == Action.CNOT:
            local_cnot(grid, grid.site[jobs[gate].a], grid.site[jobs[gate].b], rows)
        else:
            _run_on_site(grid, clocks, action, jobs[gate].arg, grid.site[jobs[gate].a], rows)
        retire(frontier, gate)


@subkernel
def _run_on_site(grid: Grid, clocks: _Clocks, action: int, arg: int, site: int, rows: Rows) -> None:
    """Do a gate on one qubit, as soon as its patch is free and its port or its bit is ready."""
    cell = grid.cell[site]
    start, rotates = grid.free_at[cell], action == Action.COPY_Z or action == Action.COPY_X
    if rotates:
        start = max(start, clocks.port_ready_at[site])
        clocks.port_ready_at[site] = start + 1
    elif action == Action.PAULI and arg // PAULIS:
        start = max(start, clocks.bit_known_at[arg // PAULIS - 1])
    elif action == Action.MEASURE_Z or action == Action.MEASURE_X:
        clocks.bit_known_at[arg] = start
    add_row(rows, Action.ROTATE.value if rotates else action, arg)
    add_cell(rows, cell, start)
    grid.free_at[cell] = start + (HADAMARD_STEPS if action == Action.HADAMARD else 0)
