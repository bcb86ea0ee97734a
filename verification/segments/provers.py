"""How much of a reading Stim checks."""

from typing import NamedTuple

from edpc.hardware.schedule.schedule import Schedule
from edpc.verification.segments.reading import Reading

PROVERS = ("auto", "stim", "fast")
MOST_FOR_STIM = 10_000  # operations, when the prover is left to us
SAMPLED_OPERATIONS = 2_000  # about so many are checked by Stim for the fast prover, in no longer segments than this


class Prover(NamedTuple):
    """`stim` checks every segment, and `fast` a seeded sample: one in `every`."""

    name: str = "fast"
    every: int = 1

    @classmethod
    def chosen(cls, name: str, operations: int) -> "Prover":
        if name == "stim" or (name == "auto" and operations <= MOST_FOR_STIM):
            return cls("stim")
        return cls("fast", max(operations // SAMPLED_OPERATIONS, 8))

    def confirm(self, schedule: Schedule, reading: Reading) -> None:
        """A disagreement says nothing about the schedule, so it is no verdict."""
        from edpc.verification.segments.flows import first_unsound

        if segment := first_unsound(reading, SAMPLED_OPERATIONS if self.name == "fast" else len(schedule)):
            order, position = reading.listing.order, segment.positions.start
            line = schedule.line(order[position] if len(order) else position)
            raise RuntimeError(f"Stim and edpc disagree on what the statements from line {line} of the schedule do")
