"""A machine as it stands round one layout at one code distance, with all its times in whole ticks.

Ticks are kept in floats. Those count exactly up to 2⁵³, and beyond that lose digits where integers would overflow.
"""

from collections.abc import Sequence
from typing import NamedTuple

from edpc.hardware.grid.layout import Layout
from edpc.hardware.machine.factories import Factories
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.presets import CCZ, T
from edpc.hardware.machine.supply import pools

TICKS = 100_000  # in a step, or in a code cycle if some time is given in cycles or microseconds


class Clock(NamedTuple):
    """How many ticks each thing lasts."""

    step: float
    delivery: float
    injection: float
    s: float
    reaction: float


class ClockedFactory(NamedTuple):
    """One factory. It stands at the port `cell`, and has `initial` states at the start.

    Each attempt lasts `attempt_ticks`, and one that succeeds `finishing_ticks` more. One that `is_a_patch`
    of a chip works only while that is empty, and starts afresh whenever it has been used.
    """

    group: Factories
    makes: str
    pool: int
    cell: int
    buffer: int
    initial: int
    states: int
    attempt_ticks: float
    discard: float
    finishing_ticks: float
    is_a_patch: bool

    @property
    def rate(self) -> float:
        """The mean number of states for each tick, if it is never blocked."""
        return self.states / (self.attempt_ticks / (1 - self.discard) + self.finishing_ticks)


class ClockedMachine(NamedTuple):
    """All that a run needs of a machine, so equal ones give equal runs. `factories` are listed pool by pool.

    The pools are numbered as `supply.pools` lists them, those of T states first, or on a chip as `chips` does.
    """

    clock: Clock
    factories: tuple[ClockedFactory, ...]


def clocked_machine(machine: Machine, layout: Layout, distance: int, exits: Sequence[int] = ()) -> ClockedMachine:
    """`exits` has a cell for each pool of a chip."""
    groups = machine.factories or ()
    if layout.chip:
        placed = [(groups[min(pool, len(groups) - 1)], pool, cell) for pool, cell in enumerate(exits)]
    else:
        placed = [
            (group, number, pool.cells[(2 * place + 1) * len(pool.cells) // (2 * len(pool.factories))])
            for number, pool in enumerate(pools(machine, layout, T) + pools(machine, layout, CCZ))
            for place, group in enumerate(pool.factories)
        ]
    figures = {group: machine.figures(group, distance) for group in dict.fromkeys(group for group, _, _ in placed)}
    in_cycles = machine.reaction_us or any(factory.cycles for factory in figures.values())
    step = TICKS * (distance if in_cycles else 1)

    def ticks(steps: float) -> float:
        return float(round(steps * step))

    def unit(group: Factories, pool: int, cell: int) -> ClockedFactory:
        one, initial = figures[group], group.buffer if machine.buffers_start == "full" and group.count else 0
        finishing = one.finishing_steps(distance)
        attempt = ticks(one.attempt_steps(distance) - (1 - one.discard) * finishing)
        work = one.states, attempt, one.discard, ticks(finishing)
        return ClockedFactory(group, one.makes, pool, cell, group.buffer, initial, *work, not group.count)

    delays = (1, machine.delivery_steps, machine.injection_steps, machine.s_steps, machine.reaction(distance))
    return ClockedMachine(Clock(*map(ticks, delays)), tuple(unit(*each) for each in placed))
