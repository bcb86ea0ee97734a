"""Which ports a gate goes to, given the factories that feed them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.compiler.layout.distances import FAR
from edpc.compiler.layout.ports import port_triples
from edpc.compiler.paths.spacetime.board import Board
from edpc.compiler.paths.spacetime.search import End
from edpc.hardware.grid.layout import Layout
from edpc.hardware.machine.supply import NO_POOL, Supply
from edpc.support.kernels import subkernel

ALL_PORTS = 0  # the first set of ports; each pool of T factories has one of the others
NO_PORTS = -1


class Pools(NamedTuple):
    """A running estimate of the supply, in the schedule's steps."""

    interval: NDArray[np.float64]  # for each pool, the time from one state to the next
    spent_until: NDArray[np.float64]  # when it will have made the states that are taken so far
    axes: NDArray[np.int64]  # on a chip, those about which each pool serves rotations; elsewhere empty


def port_sets(layout: Layout, supply: Supply | None) -> list[NDArray[np.int32]]:
    if supply is None:
        return [layout.ports]
    pool_of_port = np.array(supply.source_of_cell)[layout.ports]
    return [layout.ports, *(layout.ports[pool_of_port == pool] for pool in range(len(supply.rate)))]


def pools_of(rates: tuple[float, ...], supply: Supply | None) -> Pools:
    slowdown = 1 + supply.t_steps / 2 if supply else 1  # how much slower a machine runs though states are at hand
    axes = np.array((supply.axes or ()) if supply else (), np.int64)
    return Pools(1 / (slowdown * np.maximum(np.array(rates, np.float64), 1e-12)), np.zeros(len(rates)), axes)


@subkernel
def ports_for(board: Board, pools: Pools, source: End, states: int, axes: int) -> int:
    """The set of ports with the best sum of distance and wait, from which `states` are then counted as taken.

    It serves rotations about these `axes`, or is `NO_PORTS`.
    """
    if len(pools.interval) == 0 or states + len(pools.axes) == 0:
        return ALL_PORTS
    best, chosen, spent_until = np.inf, NO_POOL, 0.0
    for pool in range(len(pools.interval)):
        distance = FAR
        for way in range(4):
            cell = board.neighbours[source.cell, way]
            if source.ways >> way & 1 and board.spots[cell].is_open:
                distance = min(distance, board.port_distance[1 + pool, cell])
        last_state = max(pools.spent_until[pool], source.ready - pools.interval[pool]) + states * pools.interval[pool]
        score = distance + board.tuning.supply_weight / 100 * (last_state - source.ready)
        serves = len(pools.axes) == 0 or axes & ~pools.axes[pool] == 0
        if distance < FAR and score < best and serves:
            best, chosen, spent_until = score, pool, last_state
    if chosen == NO_POOL:
        return NO_PORTS
    pools.spent_until[chosen] = spent_until
    return 1 + chosen


class Triples:
    """The sets of three ports at which a CCZ can happen."""

    def __init__(self, layout: Layout, supply: Supply | None) -> None:
        self.cells = port_triples(layout, supply)
        self._places = np.stack(np.divmod(self.cells, layout.width), axis=-1)
        self._width = layout.width
        self._pools = pools_of(supply.ccz_rate if supply else (), supply)
        self._pool = np.array(supply.ccz_source_of_cell)[self.cells[:, 1]] if supply else None

    def choose(self, board: Board, sites: NDArray[np.int64], ready: int) -> NDArray[np.int64]:
        """A port for each of three sites, near and soon free, in an order that keeps their paths from crossing."""
        places = np.stack(np.divmod(sites, self._width), axis=-1)
        distance = np.abs(self._places[:, 1, None] - places).sum(axis=(1, 2))
        score = distance / 8 + np.maximum(board.calendar.free_from[self.cells].max(axis=1) - ready, 0)
        if self._pool is not None:
            spent = np.maximum(self._pools.spent_until, ready - self._pools.interval) + self._pools.interval
            score += board.tuning.supply_weight / 200 * spent[self._pool]
        best = score.argmin()
        if self._pool is not None:
            self._pools.spent_until[self._pool[best]] = spent[self._pool[best]]
        along = int(self._places[best, 0, 0] == self._places[best, 1, 0])
        return self.cells[best][places[:, along].argsort(kind="stable").argsort()]
