"""All that is random in a run. Each draw belongs to a rotation, a record or a factory, never to an order of events."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.machine.supply import FIX_UP_CHANCE
from edpc.hardware.schedule.operations import IS_BIT, IS_BRANCH_MARKER, Op, first_records
from edpc.hardware.schedule.schedule import Schedule
from edpc.support.kernels import kernel
from edpc.support.random_numbers import word_at

THEN, OTHERWISE, BOTH_BRANCHES = range(3)


class Draws(NamedTuple):
    fix_up: NDArray[np.bool_]  # for each entry of the demand
    streams: NDArray[np.int64]  # for each factory
    skipped: NDArray[np.bool_]  # for each statement
    taken: NDArray[np.uint8]  # for each IF, which branch


def draw_run(schedule: Schedule, rotations: int, factories: int, branches: str, seed: int, run: int) -> Draws:
    fix_ups, streams, outcomes = np.random.default_rng([run, seed]).spawn(3)
    blocks = schedule.count(Op.IF)
    if branches == "random" and blocks:
        skipped, taken = _follow_branches(schedule, outcomes)
    else:
        skipped, taken = np.zeros(len(schedule), np.bool_), np.full(blocks, BOTH_BRANCHES, np.uint8)
    return Draws(fix_ups.random(rotations) < FIX_UP_CHANCE, streams.integers(2**63, size=factories), skipped, taken)


@kernel
def attempts_needed(stream: int, batch: int, discard: float) -> int:
    """How many attempts a factory's batch takes, the successful one included. One draw stands for them all."""
    if discard == 0:
        return 1
    uniform = (word_at(stream, batch) >> np.uint64(11)) / 2.0**53
    return 1 + int(math.log(1 - uniform) / math.log(discard))


@kernel
def fill_attempts(attempts: NDArray[np.int64], stream: int, discard: float) -> None:
    """`attempts_needed` for a factory's first batches."""
    for batch in range(len(attempts)):
        attempts[batch] = attempts_needed(stream, batch, discard)


def _follow_branches(schedule: Schedule, outcomes: np.random.Generator) -> tuple[NDArray[np.bool_], NDArray[np.uint8]]:
    """The statements skipped and the branches taken, if each measurement that happens gives 0 or 1 with equal odds."""
    body = schedule.statements
    records_until = first_records(body.op)[1:]
    records = outcomes.integers(2, size=records_until[-1], dtype=np.uint8)
    skipped = np.zeros(len(schedule), np.bool_)
    bits: dict[int, int] = {}
    happens, branch, taken = True, 0, []
    for index in np.flatnonzero((IS_BIT | IS_BRANCH_MARKER)[body.op]).tolist():
        statement = schedule[index]
        if statement.bit is not None:
            if happens:
                bits[statement.bit] = int(records[list(statement.records)].sum() % 2)
            continue
        if not happens:
            skipped[branch + 1 : index] = True
            records[records_until[branch] : records_until[index]] = 0
        if statement.op == Op.IF:
            happens = all(bits.get(bit, 0) == value for bit, value in statement.tests)
            taken.append(THEN if happens else OTHERWISE)
        else:
            happens = statement.op == Op.END or not happens
        branch = index
    return skipped, np.array(taken, np.uint8)
