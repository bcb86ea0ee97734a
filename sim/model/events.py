"""Events whose value is a `Moment`, so that the last event of a run tells what its critical path was made of."""

from collections.abc import Generator, Iterable
from typing import Any

import simpy

from edpc.sim.log import Moment

Process = Generator[simpy.Event, Any, Any]
START = Moment()


def latest(moments: Iterable[Moment], floor: Moment = START) -> Moment:
    """The one that binds. Of equal times the last does, and none does unless it is later than `floor`."""
    binding = floor
    for moment in moments:
        if moment.ticks >= binding.ticks and moment.ticks > floor.ticks:
            binding = moment
    return binding


def later(moment: Moment, ticks: float, reactions: int = 0) -> Moment:
    return Moment(moment.ticks + ticks, moment.waited, moment.reactions + reactions)


class AllKnown(simpy.Event):
    """Like `simpy.AllOf`, with the `latest` of the events' moments as its value."""

    def __init__(self, env: simpy.Environment, events: list[simpy.Event]) -> None:
        super().__init__(env)
        self.events, self.missing = events, len(events)
        for event in events:
            event.callbacks.append(self._note)

    def _note(self, _: simpy.Event) -> None:
        self.missing -= 1
        if not self.missing:
            self.succeed(latest([event.value for event in self.events]))  # type: ignore[misc]
