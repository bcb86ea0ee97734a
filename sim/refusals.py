"""The errors for a statement that the machine cannot carry out."""

from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.support.errors import ScheduleError


def claimed_twice(schedule: Schedule, index: int, cell: int) -> ScheduleError:
    row, column = schedule.layout.patch(cell)
    return _refusal(schedule, index, "overlap", f"claims {row},{column} while that patch is taken")


def wrong_state(schedule: Schedule, index: int) -> ScheduleError:
    return _refusal(schedule, index, "state", "does not find its patches holding or empty as it needs them")


def circular_wait(schedule: Schedule, index: int) -> ScheduleError:
    complaint = "waits for operations of the same step that wait for each other; list them in order of time"
    return _refusal(schedule, index, "order", complaint)


def _refusal(schedule: Schedule, index: int, rule: str, complaint: str) -> ScheduleError:
    path = schedule.source.path if schedule.source else None
    return ScheduleError(f"{Op(schedule.statements.op[index]).name} {complaint}", path, schedule.line(int(index)), rule)
