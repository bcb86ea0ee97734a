"""Dense layouts to start from, and where each qubit stands on one.

A qubit needs a lane above or below it only if it is ever merged by Z or Y, and one beside it only for X or Y.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.compiler.pbc.products import Deed
from edpc.compiler.pbc.queues import PARTS, Queues
from edpc.hardware.grid.layout import DATA, MISSING, PLAIN, PORT
from edpc.hardware.schedule.operations import X, Y, Z
from edpc.support.kernels import kernel, subkernel
from edpc.support.random_numbers import RandomState, below, random_state

Cells = NDArray[np.uint8]  # by row and column, the letters of a layout
NO_QUBIT = -1
STAGES = 24


class Affinity(NamedTuple):
    """`sides` has the Paulis by which each qubit is merged. Its partners, from `start`, pull on it with `weights`."""

    sides: NDArray[np.uint8]
    start: NDArray[np.int64]
    partners: NDArray[np.int64]
    weights: NDArray[np.float64]
    to_port: NDArray[np.float64]


def affinity_of(qubits: int, works: Sequence[tuple[Queues, int]]) -> Affinity:
    """Each product, of queues that are done so many times, pulls its qubits together as a ring."""
    sides, to_port, pairs, pulls = np.zeros(qubits, np.uint8), np.zeros(qubits), [], []
    most = max(times for _, times in works)
    for queues, times in works:
        bounds = queues.part_start[::PARTS]
        sizes, qubit = np.diff(bounds), queues.factors >> 2
        is_merged = np.repeat(queues.deed != Deed.FRAME, sizes)
        np.bitwise_or.at(sides, qubit[is_merged], (queues.factors[is_merged] & 3).astype(np.uint8))
        to_port += np.bincount(qubit, np.repeat(queues.needs_state / sizes, sizes), qubits) * (times / most)
        following = np.arange(len(qubit)) + 1
        following[bounds[1:] - 1] = bounds[:-1]
        one, other = qubit[is_merged].astype(np.int64), qubit[following][is_merged].astype(np.int64)
        pairs += [one * qubits + other, other * qubits + one]
        pulls.append(np.full(2 * len(one), times / most / 2))
    codes, which = np.unique(np.concatenate(pairs), return_inverse=True)
    start = np.searchsorted(codes, qubits * np.arange(qubits + 1))
    return Affinity(
        sides, start, codes % max(qubits, 1), np.bincount(which, np.concatenate(pulls)).astype(float), to_port
    )


def mesh(sides: NDArray[np.uint8], periods: tuple[int, int], is_ringed: bool, aspect: float = 1.0) -> Cells:
    """Blocks of sites between lanes that come every so many rows and columns: as few as the qubits fit on.

    Unless it `is_ringed` by lanes, the blocks at the rim are half as deep.
    """
    down, across = periods
    area = len(sides) * down * across / ((down - 1) * (across - 1))
    rows = max(round(math.sqrt(area / aspect) / down), 1)
    columns = max(int(area / rows / down / across) - 2, 1)
    while True:
        lanes = [_lane_lines(count, period, is_ringed) for count, period in ((rows, down), (columns, across))]
        cells = np.where(lanes[0][:, None] | lanes[1], PLAIN, DATA).astype(np.uint8)
        if fitting_sites(cells, sides) is not None:
            return cells
        rows, columns = (rows + 1, columns) if columns * across > 2 * aspect * rows * down else (rows, columns + 1)


def _lane_lines(blocks: int, period: int, is_ringed: bool) -> NDArray[np.bool_]:
    """Which rows, or columns, are lanes."""
    if is_ringed:
        return np.arange(blocks * period + 1) % period == 0
    return np.arange((blocks - 1) * period + 3) % period == 1


def bus(sides: NDArray[np.uint8], ports: int) -> Cells:
    """One lane with room for one or two ports at each end, in the fewest patches.

    It runs down between qubits that need only X, as a staircase between those that need both, and across for Z.
    """
    counts = np.bincount(sides, minlength=Y + 1)
    down, stairs, across = (counts[X] + 1) // 2, counts[Y], (counts[Z] + 1) // 2
    while True:
        moves = [(1, 0)] * down + [((1, 0), (0, 1))[stair % 2] for stair in range(stairs)] + [(0, 1)] * across
        path = np.cumsum([(1, 1), *moves], axis=0)
        cells = np.full(path[-1] + 2, DATA, np.uint8)
        cells[tuple(path.T)] = cells[0, 1] = cells[-2, -1] = PLAIN
        for end in [(1, 0), (-1, -2)][: max(ports - 2, 0)]:
            cells[end] = PLAIN
        if fitting_sites(cells, sides) is not None:
            return cells
        stairs += 1


def meshes(sides: NDArray[np.uint8], ports: int) -> Iterator[Cells]:
    """Those that are worth a trial, the likeliest first."""
    counts = np.bincount(sides, minlength=Y + 1)
    yield mesh(sides, (3, 3), is_ringed=False)
    yield mesh(sides, (3, 3), is_ringed=True)
    for pauli, periods in ((Z, (3, 5)), (X, (5, 3))):
        if 3 * counts[pauli] >= len(sides):
            yield mesh(sides, periods, is_ringed=False)
    yield mesh(sides, (3, 3), is_ringed=False, aspect=3)
    yield mesh(sides, (3, 2), is_ringed=True, aspect=2)
    ringed = mesh(sides, (3, 3), is_ringed=True)
    margin = max(-(-(ports // 2 - sum(ringed.shape)) // 2), 1)  # a ring for the ports alone, long enough for them all
    yield np.pad(ringed, ((1, 1), (margin, margin)), constant_values=PLAIN)


def open_sides(is_lane: NDArray[np.bool_]) -> NDArray[np.uint8]:
    """For each cell, Z if a lane is above or below it, and X if one is beside it."""
    framed = np.zeros((is_lane.shape[0] + 2, is_lane.shape[1] + 2), np.uint8)
    framed[1:-1, 1:-1] = is_lane
    return (Z * (framed[:-2, 1:-1] | framed[2:, 1:-1]) | X * (framed[1:-1, :-2] | framed[1:-1, 2:])).astype(np.uint8)


def _offered(cells: Cells) -> NDArray[np.uint8]:
    return open_sides((cells == PLAIN) | (cells == PORT)).ravel()


def fitting_sites(cells: Cells, sides: NDArray[np.uint8]) -> NDArray[np.int32] | None:
    """A site for each qubit that has the sides which it needs, as nearly in order as can be, if there are enough."""
    offered, free, sites = _offered(cells), cells.ravel() == DATA, np.zeros(len(sides), np.int32)
    for wanted, kinds in ((Y, (Y,)), (Z, (Z, Y)), (X, (X, Y)), (0, (0, X, Z, Y))):
        qubits = np.flatnonzero(sides == wanted)
        found = np.concatenate([np.flatnonzero(free & (offered == kind)) for kind in kinds])[: len(qubits)]
        if len(found) < len(qubits):
            return None
        sites[qubits], free[found] = np.sort(found), False
    return sites


def placed(cells: Cells, affinity: Affinity, start: NDArray[np.int32], moves: int, seed: int) -> NDArray[np.int32]:
    """Simulated annealing, with so many `moves` for each qubit, toward short regions."""
    height, width = cells.shape
    rows, columns = np.indices(cells.shape)
    ports = np.argwhere(cells == PORT)
    to_port = np.zeros(cells.shape)
    if len(ports):
        to_port = np.minimum.reduce(
            [abs(rows - row) + abs(columns - column) for row, column in ports[:: len(ports) // 64 + 1]]
        )
    qubit_on = np.where(cells.ravel() == DATA, NO_QUBIT, NO_QUBIT - 1).astype(np.int32)
    sites, random = start.copy(), random_state(seed)
    qubit_on[sites] = np.arange(len(sites))
    pull = (affinity.weights.sum() + affinity.to_port.sum()) / max(len(sites), 1)
    for stage, temperature in enumerate(pull * np.geomspace(1.5, 0.02, STAGES) if pull else ()):
        reach = 3 + max(height, width) * (STAGES - stage) // (2 * STAGES)
        grid = _offered(cells), to_port.ravel().astype(float), width
        _stir(affinity, *grid, sites, qubit_on, moves * len(sites) // STAGES, temperature, reach, random)
    return sites


def with_only(cells: Cells, sites: NDArray[np.int32]) -> Cells:
    """The sites with no qubit become lanes, or no patch if no lane is near."""
    kinds = np.where(cells == DATA, np.where(_offered(cells).reshape(cells.shape), PLAIN, MISSING), cells)
    kinds.flat[sites] = DATA
    return kinds.astype(np.uint8)


@kernel
def _stir(
    affinity: Affinity,
    offered: NDArray[np.uint8],
    to_port: NDArray[np.float64],
    width: int,
    sites: NDArray[np.int32],
    qubit_on: NDArray[np.int32],
    moves: int,
    temperature: float,
    reach: int,
    random: RandomState,
) -> None:
    """Anneal at one temperature: try `moves` exchanges of a qubit with a site within `reach` that has its sides."""
    for _ in range(moves):
        qubit = below(random, len(sites))
        here = sites[qubit]
        column = here % width + below(random, 2 * reach + 1) - reach
        there = (here // width + below(random, 2 * reach + 1) - reach) * width + column
        if not (0 <= column < width and 0 <= there < len(qubit_on)) or qubit_on[there] < NO_QUBIT:
            continue
        other = qubit_on[there]
        if affinity.sides[qubit] & ~offered[there] or (other != NO_QUBIT and affinity.sides[other] & ~offered[here]):
            continue
        change = _change(affinity, to_port, width, sites, qubit, other, there)
        change += 0.0 if other == NO_QUBIT else _change(affinity, to_port, width, sites, other, qubit, here)
        if change <= 0 or below(random, 1 << 20) < np.exp(-change / temperature) * 2**20:
            sites[qubit], qubit_on[there], qubit_on[here] = there, qubit, other
            if other != NO_QUBIT:
                sites[other] = here


@subkernel
def _change(
    affinity: Affinity,
    to_port: NDArray[np.float64],
    width: int,
    sites: NDArray[np.int32],
    qubit: int,
    other: int,
    there: int,
) -> float:
    """By how much a qubit's weighted distances grow if it goes `there`, leaving out that to `other`."""
    here = sites[qubit]
    change = affinity.to_port[qubit] * (to_port[there] - to_port[here])
    for place in range(affinity.start[qubit], affinity.start[qubit + 1]):
        partner = affinity.partners[place]
        if partner != qubit and partner != other:
            row, column = sites[partner] // width, sites[partner] % width
            longer = abs(row - there // width) + abs(column - there % width)
            change += affinity.weights[place] * (longer - abs(row - here // width) - abs(column - here % width))
    return change
