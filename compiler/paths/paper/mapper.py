"""The greedy-depth mapper of Algorithm 5: where the qubits of the available gates should go.

The paper prices every pair of sites for every CNOT, at every turn, by routing the whole permutation. Here an
estimate, the rounds that the CNOT would take alone, decides whose turn it is and shortlists its pairs. Only
those are priced by routing.

The shortlist has up to 16 pairs, and shrinks to one in the largest layers. The paper offers the pairs of one maximum
matching. Here any two free neighbours are on offer, unless the layer covers over two thirds of the sites.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import IS_T, NONE
from edpc.compiler.paths.paper.jobs import Indices, Jobs
from edpc.compiler.paths.paper.permutations import best_lines
from edpc.compiler.paths.paper.swap_grid import Grid, offset, rim_sites
from edpc.compiler.paths.plan import Action, Rows
from edpc.support.kernels import kernel, subkernel

LONGEST_SHORTLIST = 16
PRICING_BUDGET = 2**26  # of a layer, in routings × sites × the side of the grid: a few seconds
CROWDED = 2 / 3  # of the sites; pairs that are chosen freely can jam once they cover so many

_SETTLED = -1


class Places(NamedTuple):
    """Where gates can happen. Pairs of neighbouring sites are listed both ways round."""

    ports: Indices
    t_ports: Indices
    edges: Indices
    matching: Indices  # a maximum matching of the grid


def places_on(grid: Grid, t_ports: NDArray[np.bool_] | None = None) -> Places:
    sites, rim = np.arange(len(grid.cell)).reshape(grid.down, grid.across), rim_sites(grid)
    edges = np.concatenate([np.stack([s[:, :-1], s[:, 1:]], axis=-1).reshape(-1, 2) for s in (sites, sites.T)])
    snake = np.where(np.arange(grid.down)[:, None] % 2, sites[:, ::-1], sites).ravel()
    matching = snake[: len(snake) // 2 * 2].reshape(-1, 2)
    fed = rim if t_ports is None else rim[t_ports[grid.cell[rim]]]
    return Places(rim, fed, *(np.concatenate([pairs, pairs[:, ::-1]]) for pairs in (edges, matching)))


@kernel
def greedy_depth_mapping(grid: Grid, places: Places, jobs: Jobs, gates: Indices, rows: Rows) -> Indices:
    """For each site, where its qubit must go, or NONE. Gates that find no place get no goal, and wait.

    Rotations take the nearest free port, in the order given. CNOTs then take any two free neighbours, or in a
    crowded layer a pair of the matching. Nothing is written to `rows`.
    """
    sites, cnots = len(grid.cell), 0
    goal, claimed = np.full(sites, NONE), np.full(sites, 0)
    for gate in gates:
        if jobs[gate].action == Action.CNOT:
            cnots += 1
        else:
            ports = places.t_ports if IS_T[jobs[gate].arg] else places.ports
            _claim_nearest_port(grid, ports, grid.site[jobs[gate].a], goal, claimed)
    if cnots:
        pairs = places.matching if len(gates) + cnots > CROWDED * sites else places.edges
        shortlist = max(1, min(LONGEST_SHORTLIST, PRICING_BUDGET // (cnots * sites * grid.across)))
        _map_cnots(grid, pairs, jobs, gates, goal, claimed, shortlist, rows)
    return goal


@subkernel
def _claim_nearest_port(grid: Grid, ports: Indices, site: int, goal: Indices, claimed: Indices) -> None:
    """Make the nearest unclaimed port the goal of `site`, if any is left."""
    nearest = len(claimed)
    for port in ports:
        down, across = offset(grid, site, port)
        if not claimed[port] and down + across < nearest:
            goal[site], nearest = port, down + across
    if goal[site] != NONE:
        claimed[goal[site]] = True


@kernel
def _map_cnots(
    grid: Grid, pairs: Indices, jobs: Jobs, gates: Indices, goal: Indices, claimed: Indices, shortlist: int, rows: Rows
) -> None:
    """Place the CNOT whose best free pair is dearest, and so on, until there is no CNOT or no pair left."""
    choice, price = np.full(len(gates), NONE), np.full(len(gates), _SETTLED)
    estimates = np.full(len(pairs), NONE)
    for index, gate in enumerate(gates):
        if jobs[gate].action == Action.CNOT:
            price[index] = 0
    while True:
        dearest = 0
        for index, gate in enumerate(gates):
            pair = choice[index]
            if price[index] != _SETTLED and (pair == NONE or claimed[pairs[pair, 0]] or claimed[pairs[pair, 1]]):
                _estimate(grid, pairs, claimed, grid.site[jobs[gate].a], grid.site[jobs[gate].b], estimates)
                choice[index] = _cheapest(estimates)
                if choice[index] == NONE:
                    return
                price[index] = estimates[choice[index]]
            if price[index] > price[dearest]:
                dearest = index
        if price[dearest] == _SETTLED:
            return
        control, target = grid.site[jobs[gates[dearest]].a], grid.site[jobs[gates[dearest]].b]
        best = choice[dearest]
        if shortlist > 1:
            _estimate(grid, pairs, claimed, control, target, estimates)
            best = _best_by_routing(grid, pairs, estimates, control, target, goal, shortlist, rows)
        goal[control], goal[target], price[dearest] = pairs[best, 0], pairs[best, 1], _SETTLED
        claimed[goal[control]] = claimed[goal[target]] = True


@kernel
def _best_by_routing(
    grid: Grid, pairs: Indices, estimates: Indices, control: int, target: int, goal: Indices, shortlist: int, rows: Rows
) -> int:
    """Of the pairs with the lowest `estimates`, the one with which the permutation so far costs least."""
    best, best_cost = NONE, (0, 0)
    for _ in range(shortlist):
        pair = _cheapest(estimates)
        if pair == NONE:
            break
        goal[control], goal[target], estimates[pair] = pairs[pair, 0], pairs[pair, 1], NONE
        cost = best_lines(grid, goal, rows)[1]
        if best == NONE or cost < best_cost:
            best, best_cost = pair, cost
    return best


@subkernel
def _estimate(grid: Grid, pairs: Indices, claimed: Indices, control: int, target: int, estimates: Indices) -> None:
    """For each free pair, the most rows plus the most columns to cross. The length of both ways settles ties."""
    for pair in range(len(pairs)):
        estimates[pair] = NONE
        if not claimed[pairs[pair, 0]] and not claimed[pairs[pair, 1]]:
            down, across = offset(grid, control, pairs[pair, 0])
            other_down, other_across = offset(grid, target, pairs[pair, 1])
            rounds = max(down, other_down) + max(across, other_across)
            estimates[pair] = rounds * 2 * len(claimed) + down + across + other_down + other_across


@subkernel
def _cheapest(estimates: Indices) -> int:
    """The first pair with the least estimate, or `NONE` if no pair has one."""
    best = NONE
    for pair in range(len(estimates)):
        if estimates[pair] != NONE and (best == NONE or estimates[pair] < estimates[best]):
            best = pair
    return best
