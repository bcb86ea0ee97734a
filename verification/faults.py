"""What is reported when a schedule is illegal or wrong."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from edpc.hardware.grid.layout import Patch
from edpc.hardware.schedule.loops import WrittenOut
from edpc.hardware.schedule.operations import keyword
from edpc.hardware.schedule.schedule import Schedule, Source, source_of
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


def copied_from(schedule: Schedule, text: WrittenOut) -> Schedule:
    """The schedule with copies of its statements as its body. Messages name the lines of the originals."""
    if source := schedule.source:
        strays = np.flatnonzero(np.isin(text.origins, list(source.off_grid))).tolist() if source.off_grid else []
        off_grid = {index: source.off_grid[int(text.origins[index])] for index in strays}
        source = source._replace(statement_lines=source.statement_lines[text.origins], off_grid=off_grid)
    else:
        first, after = schedule.line(0) - len(schedule.inputs), schedule.line(len(schedule))
        inputs = {qubit: first + place for place, qubit in enumerate(sorted(schedule.inputs))}
        outputs = {qubit: after + place for place, qubit in enumerate(sorted(schedule.outputs))}
        words = {angle: 2 + len(schedule.assumptions) + place for place, angle in enumerate(schedule.synthesis)}
        source = Source(None, text.origins + schedule.line(0), inputs, outputs, words, {})
    return replace(schedule, statements=text.statements, source=source)


def patch_name(patch: Patch) -> str:
    return f"{patch[0]},{patch[1]}"


def input_line(schedule: Schedule, qubit: int) -> int:
    """The line of a qubit's INPUT: in the file that was read, or else in the one that would be written."""
    return source_of(schedule).input_lines[qubit]


def output_line(schedule: Schedule, qubit: int) -> int:
    """The line of a qubit's OUTPUT, likewise."""
    return source_of(schedule).output_lines[qubit]


def synthesis_line(schedule: Schedule, angle: float) -> int:
    """The line of an angle's SYNTHESIS, likewise."""
    return source_of(schedule).synthesis_lines[angle]
