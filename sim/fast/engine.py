"""The fast engine. It gives each operation the time that the SimPy machine gives it, with no process for any.

Only requests for magic states have to be met in order of time. Everything else is carried forward as soon as its
sources are settled, however far ahead that is.
"""

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.machine.supply import NO_POOL
from edpc.sim.demand import Demand
from edpc.sim.fast.lifetimes import NONE
from edpc.sim.fast.network import PENDING, Network, earliest_start
from edpc.sim.fast.stock import Service, Stock, empty_service, empty_stock, open_factories, take_state
from edpc.sim.luck import Luck
from edpc.sim.plant import Plant
from edpc.support.heaps import push, replace_top
from edpc.support.kernels import inlined, kernel

# Until it starts, the node of the demand's entry `n` has the start `_FIRST_REQUEST - n`, which saves a column.
_FIRST_REQUEST = PENDING - 1
_UNSEEN = NONE - 1


def run_fast(network: Network, demand: Demand, plant: Plant, luck: Luck) -> Service:
    """Settle every node that has no start yet, but for those that wait for each other in a circle."""
    rotations, nodes = len(demand.statement), len(network.start)
    requests = np.flatnonzero(~luck.skipped[demand.statement] & (network.start[demand.statement] < 0))
    network.start[demand.statement[requests]] = _FIRST_REQUEST - requests
    service, stock = empty_service(rotations), empty_stock(plant.units, luck.streams, rotations)
    waiter, behind = np.full(nodes, NONE, np.int32), np.full(nodes, _UNSEEN, np.int32)
    _settle(network, demand, stock, service, plant.clock.delivery, waiter, behind, np.empty(rotations, np.int64))
    return service


@kernel
def _settle(
    network: Network,
    demand: Demand,
    stock: Stock,
    service: Service,
    delivery: float,
    waiter: NDArray[np.int32],
    behind: NDArray[np.int32],
    queue: NDArray[np.int64],
) -> None:
    """A node that was seen and is not settled is in one place: the `queue` for states, the chain of nodes to look at
    from `top`, or the chain of those that wait for a source, from `waiter[source]`. `behind` links the chains.

    The queue is served only when nothing else can move, so no earlier request can still arrive.
    """
    open_factories(stock, service)
    top, swept, queued = NONE, 0, 0
    while top != NONE or swept < len(waiter) or queued:
        if top == NONE and swept == len(waiter):
            rotation, queued = queue[0], queued - 1
            replace_top(queue, service.asked, 0, queued, queue[queued])
            take_state(stock, service, demand.pool[rotation], rotation)
            top = _start(network, waiter, behind, top, demand.statement[rotation], service.taken[rotation] + delivery)
            continue
        if top == NONE:
            node, swept = swept, swept + 1
            if behind[node] != _UNSEEN or network.start[node] >= 0:
                continue
            behind[node] = NONE
        else:
            node, top = top, behind[top]
        earliest, source = earliest_start(network, node)
        if earliest == PENDING:
            behind[node], waiter[source] = waiter[source], node
            if behind[source] == _UNSEEN:
                behind[source], top = top, source
            continue
        if network.start[node] != PENDING:
            rotation = int(_FIRST_REQUEST - network.start[node])
            service.asked[rotation] = service.taken[rotation] = earliest
            if demand.pool[rotation] != NO_POOL:
                push(queue, service.asked, 0, queued, rotation)
                queued += 1
                continue
            earliest += delivery
        top = _start(network, waiter, behind, top, node, earliest)


@inlined
def _start(
    network: Network, waiter: NDArray[np.int32], behind: NDArray[np.int32], top: int, node: int, time: float
) -> int:
    """Settle `node`, and put those that waited for it before `top`. Returns the new top."""
    network.start[node] = time
    woken = waiter[node]
    while woken != NONE:
        following = behind[woken]
        behind[woken], top = top, woken
        woken = following
    return top
