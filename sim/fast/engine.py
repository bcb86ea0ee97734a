"""The fast engine: the log that the SimPy model writes, with no process for any operation.

`precedence` turns the schedule into a graph of what waits for what, and `network` puts one run's durations on it. A
node starts when the last of its sources allows, so most of a run is a longest path, which `_settle` carries forward
as soon as a node's sources are settled, however far ahead that is. Only requests for magic states compete with each
other. They wait in a heap and are met in order of time, by `stock`.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.machine.supply import NO_POOL
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.unbooked import Whens
from edpc.sim.clocked import ClockedMachine
from edpc.sim.demand import Demand
from edpc.sim.draws import Draws
from edpc.sim.fast.lifetimes import NONE
from edpc.sim.fast.network import (
    PENDING,
    Network,
    build_network,
    critical_waits,
    earliest_start,
    last_to_end,
    source_emptied,
)
from edpc.sim.fast.precedence import build_precedence, fix_ups
from edpc.sim.fast.production import productions
from edpc.sim.fast.stock import Stock, empty_stock, open_factories, restart, take_state
from edpc.sim.log import Log, Moment, Service
from edpc.sim.refusals import circular_wait
from edpc.sim.whens import held_by_whens
from edpc.support.heaps import Heap, empty_heap, push, replace_top
from edpc.support.kernels import inlined, kernel

# Until it starts, the node of the demand's entry `n` has the start `_FIRST_REQUEST - n`, which saves a column.
_FIRST_REQUEST = PENDING - 1
_UNSEEN = NONE - 1


class FastEngine:
    """Runs of one schedule, on any machines that have the pools of `demand`."""

    def __init__(self, schedule: Schedule, demand: Demand, counts: Sequence[int]) -> None:
        self.schedule, self.demand = schedule, demand
        self.whens = held_by_whens(schedule)
        self.graph = build_precedence(schedule, self.whens, np.array(counts))
        self.fix_ups = fix_ups(self.graph, demand.statement)

    def log(self, clocked: ClockedMachine, draws: Draws) -> Log:
        network, service = self._settled(clocked, draws)
        kind, start = network.graph.kind, network.start[: len(self.schedule)]
        last, ticks = last_to_end(network, end := np.empty(len(start)))
        end[self.demand.statement] = network.start[self.fix_ups] + network.lasts[kind[self.fix_ups]]
        end[self.whens.opener] = start[self.whens.closer]
        made = productions(clocked.factories, draws.streams, service, ticks)
        return Log(Moment(ticks, *critical_waits(network, last)), start, end, service, made)

    def time(self, clocked: ClockedMachine, draws: Draws) -> tuple[float, Service]:
        """Only the duration and the service of that log."""
        network, service = self._settled(clocked, draws)
        return last_to_end(network, np.empty(0))[1], service

    def _settled(self, clocked: ClockedMachine, draws: Draws) -> tuple[Network, Service]:
        network, demand = build_network(self.graph, self.whens, self.fix_ups, clocked.clock, draws), self.demand
        rotations, nodes = len(demand.statement), len(network.start)
        requests = np.flatnonzero(~draws.skipped[demand.statement])
        network.start[demand.statement[requests]] = _FIRST_REQUEST - requests
        service, stock = Service.empty(rotations), empty_stock(clocked.factories, draws.streams, rotations)
        waiter, behind = np.full(nodes, NONE, np.int32), np.full(nodes, _UNSEEN, np.int32)
        queue = empty_heap(rotations)
        _settle(network, self.whens, demand, stock, service, clocked.clock.delivery, waiter, behind, queue)
        if network.start.min(initial=0) < 0:
            raise circular_wait(self.schedule, int(np.argmax(network.start < 0)))
        return network, service


@kernel
def _settle(
    network: Network,
    whens: Whens,
    demand: Demand,
    stock: Stock,
    service: Service,
    delivery: float,
    waiter: NDArray[np.int32],
    behind: NDArray[np.int32],
    queue: Heap,
) -> None:
    """A node that was seen and is not settled is in one place: the `queue` for states, the chain of nodes to look at
    from `top`, or the chain of those that wait for a source, from `waiter[source]`. `behind` links the chains.

    The queue is served only when nothing else can move, so no earlier request can still arrive.
    """
    open_factories(stock, service)
    top, swept, queued = NONE, 0, 0
    while top != NONE or swept < len(waiter) or queued:
        if top == NONE and swept == len(waiter):
            rotation, queued = queue.entries[0], queued - 1
            replace_top(queue, 0, queued, queue.keys[queued], queue.entries[queued], True)
            _cultivate(network, whens, stock, demand.pool[rotation], demand.statement[rotation])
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
                push(queue, 0, queued, earliest, rotation, True)
                queued += 1
                continue
            earliest += delivery
        top = _start(network, waiter, behind, top, node, earliest)


@inlined
def _cultivate(network: Network, whens: Whens, stock: Stock, pool: int, node: int) -> None:
    """If the pool is a patch, its next state is begun only when that was last emptied."""
    number = stock.base[pool]
    if stock.factories[number]["is_a_patch"]:
        restart(stock, number, source_emptied(network, whens, node, stock.factories[number]["cell"]))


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
