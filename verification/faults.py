"""What is reported when a schedule is illegal or wrong."""

from dataclasses import dataclass

from edpc.hardware.grid.layout import Patch
from edpc.hardware.schedule.operations import keyword
from edpc.hardware.schedule.schedule import Schedule, source_of
from edpc.support.errors import ScheduleError

_MOST_NAMED = 4  # of a merge's patches


@dataclass(frozen=True)
class Fault:
    """A broken rule, or `meaning`. `statement` counts from 0, and is None for a fault in no one statement."""

    rule: str
    message: str
    line: int | None = None
    statement: int | None = None
    patch: Patch | None = None
    time: int | None = None

    def __str__(self) -> str:
        return f"line {self.line}: {self.rule}: {self.message}" if self.line else f"{self.rule}: {self.message}"

    def as_error(self, schedule: Schedule) -> ScheduleError:
        """The error to raise where `schedule` has to be right."""
        path = schedule.source.path if schedule.source else None
        return ScheduleError(f"{self.rule}: {self.message}", path, self.line, self.rule)


def fault_at(schedule: Schedule, index: int, rule: str, complaint: str, patch: Patch | None = None) -> Fault:
    """A fault whose message is the description of statement `index`, then `complaint`."""
    statement = schedule[index]
    patch = patch or next(iter(statement.patches), None)
    return Fault(rule, f"{describe(schedule, index)} {complaint}", schedule.line(index), index, patch, statement.time)


def describe(schedule: Schedule, index: int) -> str:
    """A statement as a message names it: `MZZ 0,0 1,0 at step 3`."""
    statement = schedule[index]
    words = [keyword(statement.op), *map(patch_name, statement.patches)]
    if statement.paulis:
        words[1:] = [f"{pauli}:{name}" for pauli, name in zip(statement.paulis, words[1:], strict=True)]
        words[1 + _MOST_NAMED :] = ["…"] * (len(statement.paulis) > _MOST_NAMED)
    if statement.rounds is not None:
        words.append(str(statement.rounds))
    if statement.bit is not None:
        words.append(str(statement.bit))
    words += [f"{bit}={value}" for bit, value in statement.tests]
    if statement.time is not None:
        words.append(f"at step {statement.time}")
    return " ".join(words)


def patch_name(patch: Patch) -> str:
    return f"{patch[0]},{patch[1]}"


def end_line(schedule: Schedule, end: str, qubit: int) -> int:
    """The line of a qubit's INPUT or OUTPUT: in the file that was read, or else in the one that would be written."""
    source = source_of(schedule)
    return (source.input_lines if end == "INPUT" else source.output_lines)[qubit]


def last_line(schedule: Schedule) -> int | None:
    return schedule.line(len(schedule) - 1) if len(schedule) else None
