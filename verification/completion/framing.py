"""Adding frames to a schedule."""

from collections import defaultdict, deque
from dataclasses import replace
from functools import reduce
from operator import xor

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import NO_CELL
from edpc.hardware.schedule.operations import (
    AXIS,
    CARRIES,
    IS_BRANCH_MARKER,
    IS_FRAME,
    IS_OPERATION,
    IS_OWED,
    IS_ROTATION,
    NEEDS_STATE,
    RECORDS,
    Op,
    X,
    Y,
    Z,
    first_records,
)
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import (
    Statements,
    holds_after,
    joined_ranges,
    measured_pauli,
    patch_at,
    patch_count,
)

ALWAYS = -1  # among a frame's records, the constant 1

# By the statement before which it stands, its cell, and the Pauli that it flips (0 for Z): a frame's records.
Frames = dict[tuple[int, int, int], set[int]]
_Addition = tuple[int, int, int, list[int]]  # the statement before which it stands, its kind, its `a`, its records

_FRAME_FLIPPING = Op.FRAME_X, Op.FRAME_Z
_AXES_OF = {X: (1,), Z: (0,), Y: (0, 1)}


def with_frames(schedule: Schedule, frames: Frames, *, keep_own: bool) -> tuple[Schedule, NDArray[np.int64]]:
    """The schedule with these frames, and for each of its statements the old one that it is or stands before."""
    body, made = schedule.statements, first_records(schedule.statements.op)
    kept = np.ones(len(schedule), np.bool_) if keep_own else ~IS_FRAME[body.op]
    frames = _before_owed(schedule, frames)
    additions: list[_Addition] = []
    if any(max(records, default=ALWAYS) >= made[position] for (position, _, _), records in frames.items()):
        frames, additions = _put_off(schedule, frames, made.tolist())
        kept &= body.op != Op.BIT
    for (position, cell, axis), records in frames.items():
        lists = [list[int]()] * (ALWAYS in records) + [named for named in [sorted(records - {ALWAYS})] if named]
        additions += [(position, _FRAME_FLIPPING[axis], cell, named) for named in lists]
    old = np.flatnonzero(kept)
    positions, ops, cells = np.array([addition[:3] for addition in additions], np.int64).reshape(-1, 3).T
    new_args = np.array([record for addition in additions for record in addition[3]], np.int32)
    new_lengths = np.array([len(addition[3]) for addition in additions], np.int64)
    origins = np.concatenate([positions, old])
    order = np.argsort(origins, kind="stable")

    def column(new: NDArray, own: NDArray) -> NDArray:
        return np.concatenate([new.astype(own.dtype), own[old]])[order]

    lengths = column(new_lengths, np.diff(body.arg_start))
    starts = column(len(body.args) + np.cumsum(new_lengths) - new_lengths, body.arg_start)
    arg_start = np.append(0, np.cumsum(lengths)).astype(np.int32)
    args = np.concatenate([body.args, new_args])[joined_ranges(starts, lengths)]
    times, seconds = column(np.zeros_like(ops), body.time), column(np.full_like(ops, NO_CELL), body.b)
    statements = Statements(column(ops, body.op), times, column(cells, body.a), seconds, arg_start, args)
    return replace(schedule, statements=statements, source=None), origins[order]


def _before_owed(schedule: Schedule, frames: Frames) -> Frames:
    """No frame may follow an owed gate, so those at the end are taken back through them."""
    if not schedule.owed:
        return frames
    body, first = schedule.statements, len(schedule) - schedule.owed
    moved: Frames = defaultdict(set, {key: records for key, records in frames.items() if key[0] <= first})
    late = defaultdict(set, {key[1:]: set(records) for key, records in frames.items() if key[0] > first})
    for op, a, b in zip(*(column[first:][::-1].tolist() for column in (body.op, body.a, body.b)), strict=True):
        if op == Op.OWED_H:
            late[a, 0], late[a, 1] = late[a, 1], late[a, 0]
        elif op == Op.OWED_S:
            late[a, 1] ^= late[a, 0]
        elif op == Op.OWED_CX:
            late[b, 0] ^= late[a, 0]
            late[a, 1] ^= late[b, 1]
    for (cell, axis), records in late.items():
        moved[first, cell, axis] = moved[first, cell, axis] ^ records
    return moved


def _put_off(schedule: Schedule, frames: Frames, made: list[int]) -> tuple[Frames, list[_Addition]]:
    """Propagate each frame through the operations, as a machine's software would, until its records are measured.

    It flips the records that it passes, so later frames name more records, and so do the BITs, which are all returned.
    """
    body, due = schedule.statements, defaultdict(list)
    for (position, cell, axis), records in frames.items():
        due[position].append((cell, axis, records))
    pending: dict[tuple[int, int], set[int]] = {}
    flips: dict[int, set[int]] = {}  # for a record, the others by which it now differs from what it would have been
    placed: Frames = {}
    bits: list[_Addition] = []
    unset = deque[tuple[int, set[int]]]()  # the BITs that wait for a record

    def spelled_out(records: set[int]) -> set[int]:
        """A sum of records as they would have been, in terms of the records as they are."""
        result, waiting = set[int](), set(records)
        while waiting:
            record = waiting.pop()
            result ^= {record}
            waiting ^= flips.get(record, set())
        return result

    def is_measured(records: set[int], position: int) -> bool:
        return max(spelled_out(records), default=ALWAYS) < made[position]

    columns = zip(body.op.tolist(), body.a.tolist(), strict=True)
    for position, (op, a) in enumerate([*columns, (Op.END, NO_CELL)]):
        for cell, axis, records in due.pop(position, ()):
            pending[cell, axis] = pending.get((cell, axis), set()) ^ records
        count = patch_count(body, position) if IS_OPERATION[op] else 0
        cells = tuple(int(patch_at(body, position, place)) for place in range(count))
        is_wall = IS_BRANCH_MARKER[op] or IS_OWED[op]
        for key in list(pending) if is_wall else [(cell, axis) for cell in cells for axis in (0, 1)]:
            if ready := {record for record in pending.get(key, ()) if is_measured({record}, position)}:
                placed[position, *key] = spelled_out(ready)
                pending[key] -= ready
        if op == Op.BIT:
            unset.append((a, reduce(xor, ({record} for record in schedule[position].records), set())))
        while unset and is_measured(unset[0][1], position):
            bit, records = unset.popleft()
            bits.append((position, Op.BIT, bit, sorted(spelled_out(records))))
        for record in range(made[position], made[position] + RECORDS[op]):
            for place, cell in enumerate(cells):
                for axis in _AXES_OF[measured_pauli(body, position, record - made[position], place)]:
                    flips[record] = flips.get(record, set()) ^ pending.get((cell, axis), set())
            if _depends_on_itself(record, flips):  # no frames can do that, so the proof will turn these down
                del flips[record]
        _propagate(pending, op, cells)
    return placed, bits


def _depends_on_itself(record: int, flips: dict[int, set[int]]) -> bool:
    reached, waiting = set[int](), set(flips.get(record, ()))
    while waiting:
        reached.add(other := waiting.pop())
        waiting |= flips.get(other, set()) - reached
    return record in reached


def _propagate(pending: dict[tuple[int, int], set[int]], op: int, cells: tuple[int, ...]) -> None:
    """Take the frames on an operation's cells through it."""
    for place, cell in enumerate(cells):
        pair = [pending.pop((cell, axis), set()) for axis in (0, 1)]
        if IS_ROTATION[op] and not NEEDS_STATE[op]:
            pair[int(AXIS[op] == Z)] = pair[0] ^ pair[1]
        if CARRIES[op] or holds_after(op, place):
            for axis, records in enumerate(pair):
                if records:
                    pending[cells[-1] if op == Op.MOVE else cell, axis ^ (op == Op.H)] = records
