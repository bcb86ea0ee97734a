"""The factories as the fast engine sees them: for each, only the time at which its next state is ready.

A pool serves its queue in order, so when a factory's stock runs out, all that decides its next batch has happened.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.sim.clocked import ClockedFactory
from edpc.sim.draws import attempts_needed
from edpc.sim.log import Service
from edpc.support.heaps import Heap, empty_heap, push, replace_top
from edpc.support.kernels import inlined

_FACTORY = np.dtype(
    [(name, np.int64) for name in ("pool", "buffer", "states", "stream", "left", "batches", "used", "oldest", "newest")]
    + [("cell", np.int64), ("is_a_patch", np.bool_)]
    + [(name, np.float64) for name in ("attempt_ticks", "discard", "finishing_ticks")]
)


class Stock(NamedTuple):
    """A factory has `left` states from the time `ready` on. Pool `p` keeps a heap by that time, from `base[p]`.

    The latest `buffer` rotations that a factory served are chained by `successor`, from `oldest` to `newest`.
    """

    factories: NDArray
    ready: NDArray[np.float64]
    heap: Heap
    base: NDArray[np.int64]
    successor: NDArray[np.int64]


def empty_stock(units: tuple[ClockedFactory, ...], streams: NDArray[np.int64], rotations: int) -> Stock:
    factories = np.zeros(len(units), _FACTORY)
    for name in ("pool", "cell", "buffer", "states", "attempt_ticks", "discard", "finishing_ticks", "is_a_patch"):
        factories[name] = [getattr(unit, name) for unit in units]
    factories["left"], factories["stream"] = [unit.initial for unit in units], streams
    base = np.append(0, np.cumsum(np.bincount(factories["pool"])))
    return Stock(factories, np.zeros(len(units)), empty_heap(len(units)), base, np.zeros(rotations, np.int64))


@inlined
def open_factories(stock: Stock, service: Service) -> None:
    """Start every factory, and put it in its pool's heap."""
    for number in range(len(stock.factories)):
        _refill(stock, service, number)
        base = stock.base[stock.factories[number]["pool"]]
        push(stock.heap, base, number - base, stock.ready[number], number, True)


@inlined
def restart(stock: Stock, number: int, emptied: float) -> None:
    """Have a patch begin its next state at the time when it was `emptied`."""
    stock.ready[number] = emptied + _batch_ticks(stock.factories[number], stock.factories[number]["used"])


@inlined
def take_state(stock: Stock, service: Service, pool: int, rotation: int) -> None:
    """Give `rotation` the oldest state of its pool, or the next to be made."""
    base = stock.base[pool]
    number = stock.heap.entries[base]
    factory = stock.factories[number]
    service.taken[rotation], service.factory[rotation] = max(service.asked[rotation], stock.ready[number]), number
    service.stored[rotation] = service.taken[rotation] - stock.ready[number]
    if factory["used"]:
        stock.successor[factory["newest"]] = rotation
    else:
        factory["oldest"] = rotation
    factory["newest"] = rotation
    factory["used"] += 1
    factory["left"] -= 1
    if factory["used"] > factory["buffer"]:
        factory["oldest"] = stock.successor[factory["oldest"]]
    _refill(stock, service, number)
    replace_top(stock.heap, base, stock.base[pool + 1] - base, stock.ready[number], number, True)


@inlined
def _refill(stock: Stock, service: Service, number: int) -> None:
    """If no state is left, go on to the next batch, which began once the last had ended and the buffer had room."""
    factory = stock.factories[number]
    if factory["left"] == 0:
        room = service.taken[factory["oldest"]] if factory["used"] >= factory["buffer"] else 0.0
        stock.ready[number] = max(stock.ready[number], room) + _batch_ticks(factory, factory["batches"])
        factory["batches"] += 1
        factory["left"] = factory["states"]


@inlined
def _batch_ticks(factory: np.void, batch: int) -> float:
    """How long a factory's n-th batch takes, with its discarded attempts."""
    attempts = attempts_needed(factory["stream"], batch, factory["discard"])
    return attempts * factory["attempt_ticks"] + factory["finishing_ticks"]
