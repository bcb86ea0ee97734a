"""What happened in one run, in ticks. Either engine writes a whole log, and every measure is read from one."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

NO_FACTORY = -1


class Service(NamedTuple):
    """For each entry of the demand, when it asked for a state, when it took one, and from which factory.

    `stored` is how long that state had waited since it was made.
    """

    asked: NDArray[np.float64]
    taken: NDArray[np.float64]
    factory: NDArray[np.int64]  # NO_FACTORY if states are unlimited or the rotation was skipped
    stored: NDArray[np.float64]

    @classmethod
    def empty(cls, rotations: int) -> "Service":
        return cls(np.zeros(rotations), np.zeros(rotations), np.full(rotations, NO_FACTORY), np.zeros(rotations))

    def states_used(self, factories: int) -> NDArray[np.int64]:
        """For each factory."""
        return np.bincount(self.factory - NO_FACTORY, minlength=factories + 1)[1:]

    def ticks_stored(self, factories: int) -> NDArray[np.float64]:
        """For each factory, summed over the states that were used."""
        return np.bincount(self.factory - NO_FACTORY, self.stored, factories + 1)[1:].astype(np.float64)


class Production(NamedTuple):
    """The batches that one factory began. `attempts` attempts fill each, and the last gives `states` states."""

    start: NDArray[np.float64]
    end: NDArray[np.float64]
    attempts: NDArray[np.int64]
    states: NDArray[np.int64]


class Moment(NamedTuple):
    """A time, and what the chain of events that led to it spent on waits for states and on the decoder."""

    ticks: float = 0.0
    waited: float = 0.0
    reactions: int = 0


class Log(NamedTuple):
    """`start` and `end` have an entry for each statement, which means something only for an operation or a WHEN.

    A T or CCZ starts with its injection and ends after its fix-up.
    """

    finish: Moment
    start: NDArray[np.float64]
    end: NDArray[np.float64]
    service: Service
    productions: tuple[Production, ...]  # for each factory
