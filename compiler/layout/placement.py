"""Choose each qubit's site by simulated annealing: qubits that interact stand close, and busy ones near the ports.

The cost is the length of all paths, counted without the first and last patches, which no other path would use.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE
from edpc.compiler.layout.distances import FAR, distances, open_cells
from edpc.compiler.layout.needs import WAYS_OF_AXIS, Needs, has_block
from edpc.hardware.grid.layout import Layout
from edpc.support.kernels import kernel, subkernel
from edpc.support.random_numbers import RandomState, below, random_state
from edpc.support.references import by_address

IMPOSSIBLE = 1e6  # the cost of each gate that a site may not allow
STAGES = 32
ROW, COLUMN = range(2)


class Sites(NamedTuple):
    """What annealing needs to know of a layout."""

    cells: NDArray[np.int32]
    places: NDArray[np.int32]  # ROW and COLUMN
    nearest: NDArray[np.int32]  # for each row and column of the grid, the index of a site on it or close by
    costs: NDArray[np.float64]  # for each site: of a path along Z and along X, of a rotation likewise, of a Hadamard


class Annealing(NamedTuple):
    moves: int  # for each qubit
    heat: float = 1.0  # how far the start is melted
    port_pull: float = 1.0  # what the way to a port counts, against the way to another qubit
    inertia: float = 0.0  # the cost for a qubit of being anywhere but where it started
    seed: int = 0


class _Placing(NamedTuple):
    start: NDArray[np.int64]  # for each qubit, where its partners begin
    partners: NDArray[np.int32]
    weights: NDArray[np.int32]
    demand: NDArray[np.float64]  # for each qubit, how many of each of `Sites.costs`
    home: NDArray[np.int32]
    inertia: float
    site_of: NDArray[np.int32]
    qubit_on: NDArray[np.int32]
    rows: NDArray[np.int32]  # for each qubit
    columns: NDArray[np.int32]


def sites_of(layout: Layout, cells: NDArray[np.int32], ports: NDArray[np.int32]) -> Sites:
    """The sites `cells`, in reading order, as they would be if all held data."""
    is_open = open_cells(layout, cells)
    to_port, around = distances(layout, is_open, ports), layout.neighbours[cells]
    walled_in = [IMPOSSIBLE * ~is_open[around[:, ways]].any(axis=1) for ways in WAYS_OF_AXIS.values()]
    lengths = [to_port[around[:, ways]].min(axis=1) for ways in WAYS_OF_AXIS.values()]
    costs = [*walled_in, *(np.where(length < FAR, length, IMPOSSIBLE) for length in lengths)]
    costs.append(IMPOSSIBLE * ~has_block(layout, is_open, cells))
    # The site on each cell, or else the last one before it in reading order.
    nearest = np.maximum(np.searchsorted(cells, np.arange(layout.kinds.size), side="right") - 1, 0).astype(np.int32)
    places = np.stack(np.divmod(cells, layout.width), axis=1).astype(np.int32)
    return Sites(cells, places, nearest.reshape(layout.height, layout.width), np.stack(costs, axis=1))


def anneal(needs: Needs, sites: Sites, start: NDArray[np.int32], annealing: Annealing) -> NDArray[np.int32]:
    """A cell for each qubit, beginning from the cells `start`."""
    qubits = len(start)
    if not needs.paths.any() and not needs.hadamards.any():
        return start
    ends = np.concatenate([needs.pairs, needs.pairs[:, ::-1]])
    order = np.argsort(ends[:, 0], kind="stable")
    site_of, qubit_on = np.searchsorted(sites.cells, start).astype(np.int32), np.full(len(sites.cells), NONE, np.int32)
    qubit_on[site_of] = np.arange(qubits)
    problem = _Placing(
        np.searchsorted(ends[order, 0], np.arange(qubits + 1)),
        ends[order, 1].astype(np.int32),
        np.tile(needs.cnots, 2)[order].astype(np.int32),
        np.column_stack([needs.paths > 0, annealing.port_pull * needs.rotations, needs.hadamards > 0]),
        site_of.copy(),
        float(annealing.inertia),
        site_of,
        qubit_on,
        sites.places[site_of, ROW],
        sites.places[site_of, COLUMN],
    )
    # A qubit's partners pull in all directions, so the cost of a step grows like the root of their squares.
    pull = np.sqrt((2 * np.sum(needs.cnots.astype(np.float64) ** 2) + np.sum(needs.rotations**2.0) + 1) / qubits)
    hottest, random = annealing.heat * pull * np.sqrt(qubits) / 4 + pull / 2, random_state(annealing.seed)
    for temperature in hottest * (pull / 8 / hottest) ** np.linspace(0, 1, STAGES):
        _stir(problem, sites, annealing.moves * qubits // STAGES, temperature, int(2 + 2 * temperature / pull), random)
    return sites.cells[site_of]


@kernel
def _stir(problem: _Placing, sites: Sites, moves: int, temperature: float, reach: int, random: RandomState) -> None:
    """Try so many moves of a qubit to a site within `reach` of itself or a partner, exchanging with any there."""
    problem, sites = by_address(problem), by_address(sites)
    height, width = sites.nearest.shape
    for _ in range(moves):
        anchor = qubit = below(random, len(problem.site_of))
        partners = problem.start[qubit + 1] - problem.start[qubit]
        if below(random, partners + 2) < min(partners, 2):
            anchor = problem.partners[problem.start[qubit] + below(random, partners)]
        row = min(max(problem.rows[anchor] + 2 * (below(random, reach + 1 | 1) - (reach + 1 >> 1)), 0), height - 1)
        column = min(max(problem.columns[anchor] + 2 * (below(random, reach + 1 | 1) - (reach + 1 >> 1)), 0), width - 1)
        here, there = problem.site_of[qubit], sites.nearest[row, column]
        other = problem.qubit_on[there]
        change = _change(problem, sites, qubit, other, here, there)
        if other != NONE:
            change += _change(problem, sites, other, qubit, there, here)
        if change <= 0 or (
            change < 12 * temperature and below(random, 1 << 20) < np.exp(-change / temperature) * 2**20
        ):
            _put(problem, sites, qubit, there)
            _put(problem, sites, other, here)


@subkernel
def _change(problem: _Placing, sites: Sites, qubit: int, other: int, here: int, there: int) -> float:
    """What the paths of `qubit` gain in length if it moves, but for those to `other`, which moves the opposite way."""
    old_row, old_column, new_row, new_column = (*_place(sites, here), *_place(sites, there))
    paths = 0
    for index in range(problem.start[qubit], problem.start[qubit + 1]):
        partner = problem.partners[index]
        row, column = problem.rows[partner], problem.columns[partner]
        change = max(abs(row - new_row), 2) + max(abs(column - new_column), 2)
        change -= max(abs(row - old_row), 2) + max(abs(column - old_column), 2)
        paths += change * problem.weights[index] * (partner != other)
    total = paths + problem.inertia * (int(here == problem.home[qubit]) - int(there == problem.home[qubit]))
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
