"""All that is random in a run. Each draw belongs to a rotation, a record or a factory, never to an order of events."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.machine.supply import FIX_UP_PROBABILITY
from edpc.hardware.schedule.operations import IS_BRANCH_MARKER, OPENS_BRANCH, Op
from edpc.hardware.schedule.statements import Statements
from edpc.support.kernels import kernel
from edpc.support.random_numbers import word_at

THEN, OTHERWISE, BOTH_BRANCHES = range(3)


class Draws(NamedTuple):
    fix_up: NDArray[np.bool_]  # for each entry of the demand
    streams: NDArray[np.int64]  # for each factory
    skipped: NDArray[np.bool_]  # for each statement; of the markers, only a WHEN can be
    taken: NDArray[np.uint8]  # for each IF and WHEN, which branch


def draw_run(body: Statements, taken: NDArray[np.uint8], rotations: int, factories: int, seed: list[int]) -> Draws:
    fix_ups, streams = np.random.default_rng(seed).spawn(2)
    skipped = np.zeros(len(body.op), np.bool_)
    if len(taken):
        markers = np.flatnonzero(IS_BRANCH_MARKER[body.op])
        ops = body.op[markers]
        branch = taken[np.cumsum(OPENS_BRANCH[ops]) - 1]
        skips = np.where(OPENS_BRANCH[ops], branch == OTHERWISE, (ops == Op.ELSE) & (branch == THEN))
        skipped[markers[0] :] = np.repeat(skips, np.diff(markers, append=len(skipped)))
        skipped[markers[ops != Op.WHEN]] = False
    return Draws(
        fix_ups.random(rotations) < FIX_UP_PROBABILITY, streams.integers(2**63, size=factories), skipped, taken
    )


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
