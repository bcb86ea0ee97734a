"""Choose each qubit's site by simulated annealing: qubits that interact stand close, and busy ones near the ports.

One annealer serves the routers (`anneal`) and Pauli-based compilation (`anneal_for_merges`). Its cost is the weighted
distance between partners, plus what each qubit's demands cost on its site.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE
from edpc.compiler.layout.distances import FAR, distances, open_cells
from edpc.compiler.layout.floorplans import DEAD_END, Cells, offered_sides
from edpc.compiler.layout.needs import WAYS_OF_AXIS, Needs, has_block
from edpc.hardware.grid.layout import DATA, PORT, Layout
from edpc.hardware.schedule.operations import X, Z
from edpc.support.kernels import kernel, subkernel
from edpc.support.random_numbers import RandomState, below, random_state
from edpc.support.references import by_address

IMPOSSIBLE = 1e6  # the cost of each gate that a site may not allow
STAGES, STAGES_FOR_MERGES = 32, 24
PITCH = 2  # of the sites between lanes. A path's first and last patches serve no other, so less counts as this much.
ROW, COLUMN = range(2)


class Sites(NamedTuple):
    """What annealing needs to know of a layout. On one that `is_dense`, sites stand side by side."""

    cells: NDArray[np.int32]
    places: NDArray[np.int32]  # ROW and COLUMN
    nearest: NDArray[np.int32]  # for each row and column of the grid, the index of the site there or close by
    costs: NDArray[np.float64]  # for each site, of each kind of demand that a qubit may have
    is_dense: bool


class InteractionGraph(NamedTuple):
    """Qubit q has the `partners` from `start[q]` to `start[q + 1]`, which pull on it with `weights`."""

    start: NDArray[np.int64]
    partners: NDArray[np.int32]
    weights: NDArray[np.float64]


class Affinity(NamedTuple):
    """What merges ask of each qubit's site: the Paulis by which it is merged, its partners, and the pull of ports."""

    sides: NDArray[np.uint8]
    graph: InteractionGraph
    to_port: NDArray[np.float64]


class Annealing(NamedTuple):
    moves: int  # for each qubit
    heat: float = 1.0  # how far the start is melted
    port_pull: float = 1.0  # what the way to a port counts, against the way to another qubit
    inertia: float = 0.0  # the cost for a qubit of being anywhere but where it started
    seed: int = 0


class _Placing(NamedTuple):
    graph: InteractionGraph
    demand: NDArray[np.float64]  # for each qubit, how many of each of `Sites.costs`
    home: NDArray[np.int32]
    inertia: float
    site_of: NDArray[np.int32]
    qubit_on: NDArray[np.int32]
    rows: NDArray[np.int32]  # for each qubit
    columns: NDArray[np.int32]


def interaction_graph(qubits: int, pairs: NDArray[np.int64], weights: NDArray) -> InteractionGraph:
    """`pairs` has a row of two qubits for each of `weights`."""
    ends = np.concatenate([pairs, pairs[:, ::-1]])
    order = np.argsort(ends[:, 0], kind="stable")
    start = np.searchsorted(ends[order, 0], np.arange(qubits + 1))
    return InteractionGraph(start, ends[order, 1].astype(np.int32), np.tile(weights, 2)[order].astype(np.float64))


def sites_of(layout: Layout, cells: NDArray[np.int32], ports: NDArray[np.int32]) -> Sites:
    """The sites `cells`, in reading order, as they would be if all held data.

    The costs are those of a path along Z and along X, of a rotation likewise, and of a Hadamard.
    """
    is_open = open_cells(layout, cells)
    to_port, around = distances(layout, is_open, ports), layout.neighbours[cells]
    walled_in = [IMPOSSIBLE * ~is_open[around[:, ways]].any(axis=1) for ways in WAYS_OF_AXIS.values()]
    lengths = [to_port[around[:, ways]].min(axis=1) for ways in WAYS_OF_AXIS.values()]
    costs = [*walled_in, *(np.where(length < FAR, length, IMPOSSIBLE) for length in lengths)]
    costs.append(IMPOSSIBLE * ~has_block(layout, is_open, cells))
    # The site on each cell, or else the last one before it in reading order.
    nearest = np.maximum(np.searchsorted(cells, np.arange(layout.kinds.size), side="right") - 1, 0).astype(np.int32)
    places = np.stack(np.divmod(cells, layout.width), axis=1).astype(np.int32)
    return Sites(cells, places, nearest.reshape(layout.height, layout.width), np.stack(costs, axis=1), False)


def anneal(needs: Needs, sites: Sites, start: NDArray[np.int32], annealing: Annealing) -> NDArray[np.int32]:
    """A cell for each qubit, beginning from the cells `start`."""
    qubits = len(start)
    if not needs.paths.any() and not needs.hadamards.any():
        return start
    # A qubit's partners pull in all directions, so the cost of a step grows like the root of their squares.
    pull = np.sqrt((2 * np.sum(needs.cnots.astype(np.float64) ** 2) + np.sum(needs.rotations**2.0) + 1) / qubits)
    hottest = annealing.heat * pull * np.sqrt(qubits) / 4 + pull / 2
    temperatures = hottest * (pull / 8 / hottest) ** np.linspace(0, 1, STAGES)
    stages = ((annealing.moves * qubits // STAGES, each, int(2 + 2 * each / pull)) for each in temperatures)
    demand = np.column_stack([needs.paths > 0, annealing.port_pull * needs.rotations, needs.hadamards > 0])
    graph = interaction_graph(qubits, needs.pairs, needs.cnots)
    return _annealed(graph, demand, sites, start, stages, annealing.seed, annealing.inertia)


def anneal_for_merges(
    cells: Cells, affinity: Affinity, start: NDArray[np.int32], moves: int, seed: int
) -> NDArray[np.int32]:
    """A cell of a floorplan for each qubit, after so many `moves` for each. On `start`, each has its sides."""
    pull = (affinity.graph.weights.sum() + affinity.to_port.sum()) / max(len(start), 1)
    if not pull:
        return start
    data, ports = np.flatnonzero(cells == DATA).astype(np.int32), np.argwhere((cells == PORT) | (cells == DEAD_END))
    places, nearest = np.argwhere(cells == DATA).astype(np.int32, order="C"), np.full(cells.shape, NONE, np.int32)
    nearest.flat[data] = np.arange(len(data))
    ways = [abs(places - port).sum(axis=1) for port in ports[:: len(ports) // 64 + 1]] or [np.zeros(len(data))]
    lacks = (IMPOSSIBLE * (offered_sides(cells)[data] & side == 0) for side in (Z, X))
    sites = Sites(data, places, nearest, np.column_stack([*lacks, np.minimum.reduce(ways)]), True)
    demand = np.column_stack([affinity.sides & Z > 0, affinity.sides & X > 0, affinity.to_port])
    count = STAGES_FOR_MERGES
    stages = (
        (moves * len(start) // count, temperature, 3 + max(cells.shape) * (count - stage) // (2 * count))
        for stage, temperature in enumerate(pull * np.geomspace(1.5, 0.02, count))
    )
    return _annealed(affinity.graph, demand, sites, start, stages, seed)


def _annealed(
    graph: InteractionGraph,
    demand: NDArray[np.float64],
    sites: Sites,
    start: NDArray[np.int32],
    stages: Iterable[tuple[int, float, int]],
    seed: int,
    inertia: float = 0.0,
) -> NDArray[np.int32]:
    """Each stage has its number of moves, its temperature, and the reach of a move."""
    site_of, qubit_on = np.searchsorted(sites.cells, start).astype(np.int32), np.full(len(sites.cells), NONE, np.int32)
    qubit_on[site_of] = np.arange(len(start))
    rows, columns, random = sites.places[site_of, ROW], sites.places[site_of, COLUMN], random_state(seed)
    problem = _Placing(graph, demand, site_of.copy(), float(inertia), site_of, qubit_on, rows, columns)
    for moves, temperature, reach in stages:
        _stir(problem, sites, moves, temperature, reach, random)
    return sites.cells[site_of]


@kernel
def _stir(problem: _Placing, sites: Sites, moves: int, temperature: float, reach: int, random: RandomState) -> None:
    """Try so many moves of a qubit to another site, exchanging it with any there, by the Metropolis rule."""
    problem, sites = by_address(problem), by_address(sites)
    hopeless = IMPOSSIBLE / 2 if sites.is_dense else 12 * temperature  # a rise in cost that is not worth a draw
    for _ in range(moves):
        qubit = below(random, len(problem.site_of))
        here, there = problem.site_of[qubit], _proposal(problem, sites, qubit, reach, random)
        if there == NONE:
            continue
        other = problem.qubit_on[there]
        change = _change(problem, sites, qubit, other, here, there)
        if other != NONE:
            change += _change(problem, sites, other, qubit, there, here)
        if change <= 0 or (change < hopeless and below(random, 1 << 20) < np.exp(-change / temperature) * 2**20):
            _put(problem, sites, qubit, there)
            _put(problem, sites, other, here)


@subkernel
def _proposal(problem: _Placing, sites: Sites, qubit: int, reach: int, random: RandomState) -> int:
    """A site within `reach` of the qubit, or `NONE`. Between lanes it may be one near a partner instead."""
    height, width = sites.nearest.shape
    if sites.is_dense:
        column = problem.columns[qubit] + below(random, 2 * reach + 1) - reach
        row = problem.rows[qubit] + below(random, 2 * reach + 1) - reach
        return sites.nearest[row, column] if 0 <= row < height and 0 <= column < width else NONE
    anchor, partners = qubit, problem.graph.start[qubit + 1] - problem.graph.start[qubit]
    if below(random, partners + 2) < min(partners, 2):
        anchor = problem.graph.partners[problem.graph.start[qubit] + below(random, partners)]
    row = problem.rows[anchor] + PITCH * (below(random, reach + 1 | 1) - (reach + 1 >> 1))
    column = problem.columns[anchor] + PITCH * (below(random, reach + 1 | 1) - (reach + 1 >> 1))
    return sites.nearest[min(max(row, 0), height - 1), min(max(column, 0), width - 1)]


@subkernel
def _change(problem: _Placing, sites: Sites, qubit: int, other: int, here: int, there: int) -> float:
    """What the cost of `qubit` gains if it moves, but for its distance to `other`, which moves the opposite way."""
    old_row, old_column, new_row, new_column = (*_place(sites, here), *_place(sites, there))
    graph, least, total = problem.graph, 0 if sites.is_dense else PITCH, 0.0
    for index in range(graph.start[qubit], graph.start[qubit + 1]):
        partner = graph.partners[index]
        row, column = problem.rows[partner], problem.columns[partner]
        change = max(abs(row - new_row), least) + max(abs(column - new_column), least)
        change -= max(abs(row - old_row), least) + max(abs(column - old_column), least)
        total += graph.weights[index] * (change * (partner != other) * (partner != qubit))
    total += problem.inertia * (int(here == problem.home[qubit]) - int(there == problem.home[qubit]))
    for kind in range(sites.costs.shape[1]):
        total += problem.demand[qubit, kind] * (sites.costs[there, kind] - sites.costs[here, kind])
    return total


@subkernel
def _place(sites: Sites, site: int) -> tuple[int, int]:
    """The row and column of a site."""
    return sites.places[site, ROW], sites.places[site, COLUMN]


@subkernel
def _put(problem: _Placing, sites: Sites, qubit: int, site: int) -> None:
    """Put `qubit`, or `NONE`, on `site`, keeping the tables in both directions in step."""
    problem.qubit_on[site] = qubit
    if qubit != NONE:
        problem.site_of[qubit] = site
        problem.rows[qubit], problem.columns[qubit] = _place(sites, site)
