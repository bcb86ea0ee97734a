"""The factories of the SimPy machine, and the dispatcher that hands out their states."""

import heapq
from collections import defaultdict, deque
from contextlib import suppress
from functools import cached_property
from itertools import count

import numpy as np
import simpy

from edpc.hardware.machine.factories import LONGEST
from edpc.sim.clocked import ClockedFactory, ClockedMachine
from edpc.sim.draws import attempts_needed
from edpc.sim.log import Production
from edpc.sim.model.events import Process
from edpc.support.errors import InputError
from edpc.support.values import Number

_STEPS, _STATES = Number(0.001, LONGEST), Number(0, 1_000_000, whole=True)


class Bell:
    """Wakes the process that waits for it, if one does."""

    def __init__(self, env: simpy.Environment) -> None:
        self.env, self.rung = env, env.event()

    def ring(self) -> None:
        if self.rung.callbacks:
            rung, self.rung = self.rung, self.env.event()
            rung.succeed()


class RunningFactory:
    """What a factory's process is given. `buffer` holds, for each state, the time at which it was made.

    The clock of `env` counts ticks, of which `ticks_in_step` make a step.
    """

    def __init__(self, env: simpy.Environment, figures: ClockedFactory, stream: int, step: float, news: Bell) -> None:
        self.env, self.ticks_in_step = env, step
        self.buffer = simpy.Store(env)
        self.buffer.items += [0.0] * figures.initial
        self._figures, self._stream, self._news = figures, stream, news
        self._state_taken = Bell(env)
        self._batches: list[tuple[float, float, int, int]] = []
        self._begin()

    def _begin(self) -> None:
        own = self._figures.group.process
        process = own(self) if own else self._usual_process()
        if not hasattr(process, "throw"):
            raise InputError("a factory's process must be a generator function, as in: yield from factory.attempt(11)")
        self.env.process(process)

    @cached_property
    def random(self) -> np.random.Generator:
        """This factory's own random numbers, which follow from the run's seed."""
        return np.random.default_rng(self._stream)

    def attempt(self, steps: float, states: int = 1) -> Process:
        """Wait for room in the buffer, work for `steps`, and put `states` states in it: none if it is discarded."""
        ticks = float(round(_STEPS.checked("the steps of an attempt", steps) * self.ticks_in_step))
        states = int(states) if isinstance(states, bool | np.bool_) else states
        return self._batch(1, ticks, int(_STATES.checked("the states of an attempt", states)))

    def _usual_process(self) -> Process:
        """Discarded attempts are drawn together with the successful one, so their number costs no time."""
        figures = self._figures
        for batch in count():
            attempts = attempts_needed(self._stream, batch, float(figures.discard))
            yield from self._batch(attempts, attempts * figures.attempt_ticks + figures.finishing_ticks, figures.states)

    def _batch(self, attempts: int, ticks: float, states: int) -> Process:
        while len(self.buffer.items) >= self._figures.buffer:
            yield self._state_taken.rung
        self._batches.append((self.env.now, self.env.now + ticks, attempts, states))
        yield self.env.timeout(ticks)
        for _ in range(states):
            self.buffer.put(self.env.now)
        self._news.ring()

    def give_state(self) -> float:
        """Returns how long the state was stored."""
        made = self.buffer.items[0]
        self.buffer.get()
        self._state_taken.ring()
        return self.env.now - made

    def production(self, ticks: float) -> Production:
        """The batches begun in a run that lasted `ticks`."""
        start, end, *counts = np.array([batch for batch in self._batches if batch[0] < ticks]).reshape(-1, 4).T
        return Production(start, end, *(column.astype(np.int64) for column in counts))


class CultivatingPatch(RunningFactory):
    """A patch of a chip, which makes a state while it is empty. Whatever else takes the patch interrupts it."""

    def _begin(self) -> None:
        self._growing: simpy.Process | None = None

    def cultivate(self) -> None:
        self.interrupt()
        self._growing = self.env.process(self._grow())

    def interrupt(self) -> None:
        """The state is lost, whether it is finished or not."""
        self.buffer.items.clear()
        if self._growing and self._growing.is_alive:
            self._growing.interrupt()
        self._growing = None

    def _grow(self) -> Process:
        figures = self._figures
        attempts = attempts_needed(self._stream, len(self._batches), float(figures.discard))
        start, ticks = self.env.now, attempts * figures.attempt_ticks + figures.finishing_ticks
        with suppress(simpy.Interrupt):
            yield self.env.timeout(ticks)
            self._batch_held = start, self.env.now, attempts, 1
            self.buffer.put(self.env.now)
            self._news.ring()

    def give_state(self) -> float:
        self._batches.append(self._batch_held)
        return super().give_state()


class Dispatcher:
    """Keeps a queue for each pool. It acts last in each instant, so that no tie is left to SimPy."""

    def __init__(self, env: simpy.Environment, clocked: ClockedMachine, streams: list[int]) -> None:
        self.env, self.news = env, Bell(env)
        self.factories = [
            (CultivatingPatch if figures.is_a_patch else RunningFactory)(
                env, figures, stream, clocked.clock.step, self.news
            )
            for figures, stream in zip(clocked.factories, streams, strict=True)
        ]
        self.pools: dict[int, list[int]] = defaultdict(list)
        for number, figures in enumerate(clocked.factories):
            self.pools[figures.pool].append(number)
        self.arrivals: list[tuple[int, int, simpy.Event]] = []
        self.queues: dict[int, deque[simpy.Event]] = defaultdict(deque)
        env.process(self.work())

    @property
    def has_queue(self) -> bool:
        return any(self.queues.values())

    def request(self, rotation: int, pool: int) -> simpy.Event:
        """An event whose value is the factory that gave the state, and how long it had stored it."""
        granted = self.env.event()
        heapq.heappush(self.arrivals, (rotation, pool, granted))
        self.news.ring()
        return granted

    def work(self) -> Process:
        while True:
            while self.env.peek() == self.env.now:
                yield self.env.timeout(0)
            if not self.serve_a_queue() and not self.admit_an_arrival():
                yield self.news.rung

    def serve_a_queue(self) -> bool:
        for pool, queue in self.queues.items():
            if queue and (stocked := [number for number in self.pools[pool] if self.factories[number].buffer.items]):
                oldest = min(stocked, key=lambda number: self.factories[number].buffer.items[0])
                queue.popleft().succeed((oldest, self.factories[oldest].give_state()))
                return True
        return False

    def admit_an_arrival(self) -> bool:
        if not self.arrivals:
            return False
        _, pool, granted = heapq.heappop(self.arrivals)
        self.queues[pool].append(granted)
        return True
