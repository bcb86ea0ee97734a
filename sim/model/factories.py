"""The factories of the SimPy machine, and the dispatcher that hands out their states."""

from collections import defaultdict, deque
from collections.abc import Generator
from itertools import count
from typing import Any, NamedTuple

import simpy

from edpc.sim.luck import attempts_needed
from edpc.sim.plant import Unit

Process = Generator[simpy.Event, Any, None]


class Bell:
    """Wakes the process that waits for it, if one does."""

    def __init__(self, env: simpy.Environment) -> None:
        self.env, self.rung = env, env.event()

    def ring(self) -> None:
        rung, self.rung = self.rung, self.env.event()
        rung.succeed()


class Factory:
    """Runs attempts while its buffer has room. `buffer` has the time at which each of its states was made."""

    def __init__(self, env: simpy.Environment, unit: Unit, stream: int, news: Bell) -> None:
        self.env, self.unit, self.stream, self.news = env, unit, stream, news
        self.buffer = deque([0.0] * unit.initial)
        self.state_taken = Bell(env)
        self.made = self.discarded = 0
        env.process(self.work())

    def work(self) -> Process:
        for batch in count():
            while len(self.buffer) >= self.unit.buffer:
                yield self.state_taken.rung
            for _ in range(attempts_needed(self.stream, batch, self.unit.discard) - 1):
                yield self.env.timeout(self.unit.attempt_ticks)
                self.discarded += 1
            yield self.env.timeout(self.unit.attempt_ticks)
            self.made += self.unit.states
            self.buffer.extend([self.env.now] * self.unit.states)
            self.news.ring()

    def give(self) -> None:
        self.buffer.popleft()
        self.state_taken.ring()


class _Request(NamedTuple):
    rotation: int
    pool: int
    granted: simpy.Event


class Dispatcher:
    """Keeps a queue for each pool. It acts last in each instant, so that no tie is left to SimPy."""

    def __init__(self, env: simpy.Environment, units: tuple[Unit, ...], streams: list[int]) -> None:
        self.env, self.news = env, Bell(env)
        self.factories = [Factory(env, unit, stream, self.news) for unit, stream in zip(units, streams, strict=True)]
        self.pools: dict[int, list[int]] = defaultdict(list)
        for number, unit in enumerate(units):
            self.pools[unit.pool].append(number)
        self.arrivals: list[_Request] = []
        self.queues: dict[int, deque[_Request]] = defaultdict(deque)
        env.process(self.work())

    def request(self, rotation: int, pool: int) -> simpy.Event:
        """An event whose value is the factory that gave the state."""
        self.arrivals.append(_Request(rotation, pool, self.env.event()))
        self.news.ring()
        return self.arrivals[-1].granted

    def work(self) -> Process:
        while True:
            while self.env.peek() == self.env.now:
                yield self.env.timeout(0)
            if not self.serve_a_queue() and not self.admit_an_arrival():
                yield self.news.rung

    def serve_a_queue(self) -> bool:
        for pool, queue in self.queues.items():
            if queue and (stocked := [number for number in self.pools[pool] if self.factories[number].buffer]):
                oldest = min(stocked, key=lambda number: self.factories[number].buffer[0])
                self.factories[oldest].give()
                queue.popleft().granted.succeed(oldest)
                return True
        return False

    def admit_an_arrival(self) -> bool:
        if not self.arrivals:
            return False
        self.arrivals.remove(first := min(self.arrivals))
        self.queues[first.pool].append(first)
        return True
