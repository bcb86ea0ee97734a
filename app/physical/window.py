"""The operations in some steps of a schedule, in the order of time. What has no physical circuit is refused here."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import Patch
from edpc.hardware.schedule.operations import IS_BRANCH_MARKER, IS_OPERATION, IS_ROTATION, OPENS_BRANCH, STEPS, Op
from edpc.hardware.schedule.schedule import Schedule, Statement
from edpc.hardware.schedule.statements import Copies, is_booked, joined_ranges, selected
from edpc.hardware.schedule.tree import Block, Call, Node, Seq, While
from edpc.report.tracks import NONE, follow
from edpc.support.errors import InputError
from edpc.support.values import BadValue, Number

Steps = tuple[int | None, int | None]

MOST_STATEMENTS = 5_000_000  # that the loops in a window may come to
_OTHER_STEPS = "choose --steps A:B without it"
_BRANCH = "has operations that depend on a measurement, and a Stim circuit cannot branch"
_REASONS = {
    Op.IF: f"{_BRANCH}; if it undoes an AND, compile with --no-optimize, or else {_OTHER_STEPS}",
    Op.WHEN: f"{_BRANCH}; if it mends a rotation, compile with --synthesis single, or else {_OTHER_STEPS}",
    Op.CCZ: "has no Clifford gate of the same shape; compile with --no-ccz",
    Op.MERGE: "with a Y needs a twist defect, for which bloq has no circuit; compile with --no-twists",
    Op.H: "in place is an assumption of the swap strategy, and no lattice surgery; compile with another --strategy",
}


class Window(NamedTuple):
    """Times count from its start, when the patches in `inputs` hold. Each operation has its line."""

    steps: range
    inputs: list[Patch]
    operations: list[tuple[Statement, int]]


def steps_of(schedule: Schedule, steps: Steps | None) -> range:
    """From the first step up to the second, which is left out. None stands for an end of the schedule."""
    if not isinstance(steps := steps or (None, None), tuple | list) or len(steps) != 2:
        raise BadValue(f"steps is {steps!r}; give its two ends, such as (100, 120)", "steps")
    first, last = (None if end is None else int(Number(0, 10**18, whole=True).checked("steps", end)) for end in steps)
    whole = max(schedule.depth, 1)
    if not (chosen := range(first or 0, whole if last is None else min(last, whole))):
        given = ":".join("" if end is None else str(end) for end in (first, last))
        raise BadValue(f"--steps {given} has no step of this schedule, all of which lie in 0:{whole}", "steps")
    return chosen


def window_of(schedule: Schedule, steps: range) -> Window:
    """`schedule` must be legal. A Hadamard that is under way when the window starts counts as idling."""
    flat = _unrolled_over(schedule, steps) if schedule.has_loops else schedule
    body, tracks = flat.statements, follow(flat)
    branch = _branches(body.op)
    is_in_when = (branch != NONE) & (body.op[branch] == Op.WHEN)
    start = np.where(is_in_when, body.time[branch], body.time)
    begins, _, ends = tracks.spans(start, start + STEPS[body.op] * ~is_in_when)
    begins[tracks.lifetimes.opener == NONE] = -1
    # A lifetime that ends just as a window starts belongs to the window before.
    is_present = (ends > steps.start) | (steps.start == 0)
    is_chosen = IS_OPERATION[body.op] & (start >= steps.start) & ((start < steps.stop) | (steps.stop >= schedule.depth))
    chosen = np.flatnonzero(is_chosen)
    chosen = chosen[is_present[tracks.lifetime[chosen]]]
    for index in chosen.tolist():
        _check(flat, index if branch[index] == NONE else int(branch[index]))
    chosen = _in_time_order(flat, chosen, tracks.lifetime[chosen], begins, ends)
    inputs = tracks.lifetimes.cell[is_present & (begins < steps.start)].tolist()
    operations = [(flat[at]._replace(time=int(start[at]) - steps.start), flat.line(at)) for at in chosen.tolist()]
    return Window(steps, [flat.layout.patch(cell) for cell in inputs], operations)


def refusal(schedule: Schedule, line: int, message: str) -> InputError:
    return InputError(message, (schedule.source and schedule.source.path) or "the compiled schedule", line)


def _check(schedule: Schedule, index: int) -> None:
    statement = schedule[index]
    op = statement.op
    if op in (Op.IF, Op.WHEN, Op.CCZ) or "Y" in statement.paulis or (op == Op.H and len(statement.patches) == 1):
        raise refusal(schedule, schedule.line(index), f"{op.name} {_REASONS[op]}")


def _branches(ops: NDArray[np.uint8]) -> NDArray[np.intp]:
    """For each statement, the IF or WHEN that it stands in, or NONE."""
    is_bound = IS_BRANCH_MARKER[ops] & (ops != Op.ELSE)
    latest = np.maximum.accumulate(np.where(is_bound, np.arange(len(ops)), NONE))
    return np.where((latest != NONE) & OPENS_BRANCH[ops[latest]], latest, NONE)


def _in_time_order(
    schedule: Schedule, chosen: NDArray[np.intp], life: NDArray[np.int32], begins: NDArray, ends: NDArray
) -> NDArray[np.intp]:
    """Within an instant, patches are emptied first and filled last, which leaves the most room beside a rotation."""
    op, time = schedule.statements.op[chosen], schedule.statements.time[chosen]
    rotates, stays = np.isin(life, life[IS_ROTATION[op]]), ends[life] > time
    return chosen[np.lexsort((life, rotates != stays, begins[life] == time, stays, STEPS[op] > 0, time))]


def _unrolled_over(schedule: Schedule, steps: range) -> Schedule:
    """Only the iterations and calls near the steps are written: each leaves the same patches holding as it found."""
    runs, size = [], 0
    for span, shift in _runs(schedule, schedule.tree, 0, 0, steps):
        runs.append((span.start, len(span), shift))
        if (size := size + len(span) + 1) > MOST_STATEMENTS + len(schedule):
            problem = f"unrolled, its loops and calls come to more than {MOST_STATEMENTS:,} statements"
            raise refusal(schedule, schedule.line(span.start - 1), f"{problem}; choose fewer --steps A:B")
    starts, lengths, shifts = np.array(runs, np.int64).T
    origins = joined_ranges(starts, lengths).astype(np.int32)
    copies = selected(schedule.statements, origins)
    copies.time[:] += np.repeat(shifts, lengths) * is_booked(copies.op)
    return schedule.with_copies(Copies(copies, origins))


def _runs(schedule: Schedule, node: Node, start: int, shift: int, steps: range) -> Iterator[tuple[range, int]]:
    """The statements of each basic block, and by how much they are put off. `start` is the node's own time."""
    if isinstance(node, Block):
        yield node.span, shift
    elif isinstance(node, Seq):
        for child, offset in node:
            yield from _runs(schedule, child, start + offset, shift, steps)
    elif not node.interface.has_work or start > steps.stop or start + node.steps < steps.start:
        return
    elif isinstance(node, Call):
        yield from _runs(schedule, node.body, start, start, steps)
    elif isinstance(node, While):
        if (start < steps.stop or steps.stop >= schedule.depth) and start + node.steps > steps.start:
            reason = f"repeats until a bit has some value, and a Stim circuit cannot; {_OTHER_STEPS}"
            raise refusal(schedule, schedule.line(node.span.start), f"{'UNTIL' if node.until else 'WHILE'} {reason}")
    else:
        first, last = 0, node.count - 1
        if node.period:
            first = max(first, -((start + node.body.steps - steps.start) // node.period))
            last = min(last, (steps.stop - start) // node.period)
        for number in range(first, last + 1):
            yield from _runs(schedule, node.body, start + number * node.period, shift + number * node.period, steps)
