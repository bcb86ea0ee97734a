"""The geometry of ports: which a layout gets, which three can hold a CCZ, and how fast states come to each."""

from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.compiler.layout.floorplans import Cells
from edpc.hardware.grid.layout import PLAIN, PORT, Layout
from edpc.hardware.machine.supply import NO_POOL, Supply, evenly_spaced
from edpc.hardware.schedule.operations import CCZ_SPAN, Y

LEAD = 0.8  # states are planned to come this much sooner than they do on average, so that no factory waits for a plan


class PortSupply(NamedTuple):
    """What feeds a layout that is yet to be chosen: states of each kind in a step, and the numbers of ports to try.

    With no `counts`, states are unlimited, and any lane at the rim may be a port.
    """

    t_rate: float = np.inf
    ccz_rate: float = np.inf
    counts: tuple[int, ...] = ()

    @classmethod
    def of(cls, supply: Supply | None, ports: int | None) -> "PortSupply":
        if supply is None:
            return cls(counts=(ports,) if ports else ())
        rate, factories = sum(supply.rate), supply.t_factories
        # A port passes a state in the step of its merge and the time that the rotation holds it.
        fewest = max(rate * (1 + max(supply.t_steps, 1)), 1)
        even = [count for count in range(1, max(factories, 2) + 1) if _is_even(factories, count, supply.sharing)]
        chosen = (min(even, key=lambda count: abs(np.log(count / (spare * fewest)))) for spare in (1.5, 3, 1))
        return cls(rate, sum(supply.ccz_rate), (ports,) if ports else tuple(dict.fromkeys(chosen)))


def _is_even(factories: int, ports: int, sharing: str) -> bool:
    """Whether each port gets about the same share of the factories."""
    if ports > factories:
        return sharing != "dedicated" or ports == 1
    return sharing == "pooled" or factories % ports == 0 or factories // ports >= 8


@lru_cache(maxsize=4)
def rim(shape: tuple[int, ...]) -> NDArray[np.intp]:
    """The cells of the outermost rows and columns, in order round the grid."""
    cells = np.arange(shape[0] * shape[1]).reshape(shape)
    ring = np.concatenate([cells[0], cells[1:, -1], cells[-1, -2::-1], cells[-2:0:-1, 0]])
    return ring[np.sort(np.unique(ring, return_index=True)[1])]


def with_ports(cells: Cells, count: int | None) -> Cells | None:
    """So many of the lanes at the rim as ports, evenly spaced, or with None all. None if there are too few."""
    ring = rim(cells.shape)
    lanes, kinds = ring[cells.flat[ring] == PLAIN], cells.copy()
    if count is not None and count > len(lanes):
        return None
    kinds.flat[lanes if count is None else list(evenly_spaced(lanes.tolist(), count))] = PORT
    return kinds


def with_port_rows(cells: Cells, triples: int) -> Cells:
    """A lane above and below, and beyond those up to so many threes of ports for CCZ, or with 0 all that fit."""
    width = max(cells.shape[1], 3)
    kinds = np.pad(cells, ((2, 2), (0, width - cells.shape[1])), constant_values=PLAIN)
    fitting = width // 3
    for row, count in ((0, (triples + 1) // 2), (-1, triples // 2)):
        for place in evenly_spaced(range(fitting), count if triples else fitting):
            kinds[row, 3 * place : 3 * place + 3] = PORT
    return kinds


def fed_ports(layout: Layout, supply: Supply | None, axis: int = Y) -> NDArray[np.int32]:
    """The ports at which a T can happen: on a chip, one about this `axis`, or by default about either."""
    if supply is None:
        return layout.ports
    serves = np.array([*(supply.axes or [Y] * len(supply.rate)), 0]) & axis > 0
    return layout.ports[serves[np.array(supply.source_of_cell)[layout.ports]]]


def triples_of(cells: Cells, *, may_skip: bool) -> NDArray[np.int32]:
    """Three ports of a row or column within `CCZ_SPAN` cells. Unless it `may_skip`, no other port lies between them."""
    ports, width, triples = set(map(tuple, np.argwhere(cells == PORT).tolist())), cells.shape[1], []
    for row, column in sorted(ports):
        for down, right in ((0, 1), (1, 0)):
            steps = [step for step in range(1, CCZ_SPAN) if (row + down * step, column + right * step) in ports]
            first, stride = row * width + column, down * width + right
            for second, third in combinations(steps if may_skip else steps[:2], 2):
                triples.append((first, first + stride * second, first + stride * third))
    return np.array(triples, np.int32).reshape(-1, 3)


def port_triples(layout: Layout, supply: Supply | None) -> NDArray[np.int64]:
    """The triples at which a CCZ can happen: those whose middle port is fed with CCZ states."""
    if supply and supply.triples is not None:
        return np.array(supply.triples, np.int64).reshape(-1, 3)
    triples = triples_of(layout.kinds.reshape(layout.height, layout.width), may_skip=True).astype(np.int64)
    return triples[np.array(supply.ccz_source_of_cell)[triples[:, 1]] != NO_POOL] if supply else triples


def gaps_of(pool_of_cell: tuple[int, ...], rates: tuple[float, ...]) -> NDArray[np.float64]:
    """For each cell and for `NO_CELL`, the steps from one state to the next if a pool's ports take turns."""
    pool = np.array([*pool_of_cell, NO_POOL])
    sharers = np.bincount(pool[pool != NO_POOL], minlength=len(rates))
    return np.append(LEAD * sharers / np.array(rates), np.inf)[pool]
