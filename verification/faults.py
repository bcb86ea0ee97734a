"""What is reported when a schedule is illegal or wrong."""

from dataclasses import dataclass, replace

from edpc.hardware.grid.layout import Patch
from edpc.hardware.schedule.operations import keyword
from edpc.hardware.schedule.schedule import Schedule, source_of
from edpc.hardware.schedule.tree import Call, Definition, definitions_in, own_nodes
from edpc.support.errors import ScheduleError

_MOST_NAMED = 4  # of a merge's patches
_MOST_CALLERS = 5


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


def with_call_path(schedule: Schedule, fault: Fault) -> Fault:
    """The fault, with the definition that its statement stands in, if any, and calls that lead there."""
    if fault.statement is None or not (path := call_path(schedule, fault.statement)):
        return fault
    return replace(fault, message=f"{fault.message} ({path})")


def call_path(schedule: Schedule, index: int) -> str:
    """`in add, called on line 9 of multiply, called on line 14`, or nothing for a statement in no definition."""
    if not (calls := _calls_to(schedule, index)):
        return ""
    path = [f"called on line {schedule.line(call.span.start)}" for call in calls]
    path[:-1] = [f"{words} of {caller.definition.name}" for words, caller in zip(path, calls[1:], strict=False)]
    if len(path) > _MOST_CALLERS:
        path[_MOST_CALLERS - 2 : -1] = ["…"]
    return ", ".join([f"in {calls[0].definition.name}", *path])


def first_start(schedule: Schedule, index: int) -> int:
    """When the definition of a statement starts on that path, or 0 if it is in none."""
    return sum(int(schedule.statements.time[call.span.start]) for call in _calls_to(schedule, index))


def _calls_to(schedule: Schedule, index: int) -> list[Call]:
    """From a call of the definition that holds a statement, out to one that is in no definition."""
    definitions = definitions_in(schedule.tree)
    callers: dict[Definition, tuple[Call, Definition | None]] = {}
    for caller in (None, *reversed(definitions)):
        for node in own_nodes(caller.body if caller else schedule.tree):
            if isinstance(node, Call):
                callers.setdefault(node.definition, (node, caller))
    calls, inner = [], next((each for each in definitions if index in each.span), None)
    while inner:
        call, inner = callers[inner]
        calls.append(call)
    return calls


def describe(schedule: Schedule, index: int) -> str:
    """A statement as a message names it: `MZZ 0,0 1,0 at step 3`."""
    statement = schedule[index]
    words = [keyword(statement.op), *map(patch_name, statement.patches)]
    if statement.paulis:
        words[1:] = [f"{pauli}:{name}" for pauli, name in zip(statement.paulis, words[1:], strict=True)]
        words[1 + _MOST_NAMED :] = ["…"] * (len(statement.paulis) > _MOST_NAMED)
    if statement.rounds is not None:
        words.append(str(statement.rounds))
    if statement.name is not None:
        words.append(statement.name)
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
