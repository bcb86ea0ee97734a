"""What a pass over a schedule takes and gives, whichever of the two extractions makes it."""

from collections.abc import Callable, Set
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.schedule.operations import IS_BRANCH_MARKER, OPENS_BRANCH, Op, first_records
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import Statements, coin_probabilities, is_record
from edpc.verification.rules.holding import cells_of
from edpc.verification.segments.program import Program


class Listing(NamedTuple):
    """A schedule's statements in the order in which to read them. Its cells may be any names for the patches."""

    body: Statements
    order: NDArray[np.int32]  # the statements, or nothing for the file's order
    first_record: NDArray[np.int32]  # of each statement, likewise
    heir_of: NDArray[np.int32]  # for each patch, where a qubit was measured away that a preparation here brings back
    cells: NDArray[np.int32]  # for each patch, its cell in the schedule
    inputs: NDArray[np.int64]  # by qubit
    outputs: NDArray[np.int64]  # in the order of the schedule's


class Segment(NamedTuple):
    """A part of a listing, at both ends of which each patch that holds is exactly a wire, and the rows made of it.

    `places` has (patch, its wire before, its wire after) for the patches that it names; an empty one has `NONE`.
    """

    positions: range
    rows: range
    places: list[tuple[int, int, int]]


class Reading(NamedTuple):
    """A program, and what it takes to check that against the listing. `variables_of` gives the sum that a record is."""

    listing: Listing
    program: Program
    segments: list[Segment]
    variables_of: Callable[[int], Set[int]]


def as_written(schedule: Schedule) -> Listing:
    layout, nothing = schedule.layout, np.zeros(0, np.int32)
    inputs, outputs = cells_of(layout, dict(sorted(schedule.inputs.items()))), cells_of(layout, schedule.outputs)
    cells = np.arange(layout.kinds.size, dtype=np.int32)
    return Listing(schedule.statements, nothing, nothing, cells, cells, inputs, outputs)


def conditions_of(schedule: Schedule) -> tuple[tuple[tuple[int, int], ...], ...]:
    return tuple(schedule[index].tests for index in np.flatnonzero(OPENS_BRANCH[schedule.statements.op]).tolist())


def coins_of(schedule: Schedule) -> dict[int, float]:
    """The variable of each COIN in turn, with its probability."""
    body, coins = schedule.statements, np.flatnonzero(schedule.statements.op == Op.COIN.value)
    variables = first_records(body.op)[coins] + 1 if len(coins) else coins
    return dict(zip(variables.tolist(), coin_probabilities(body, coins).tolist(), strict=True))


def named_outside_their_branch(schedule: Schedule) -> NDArray[np.bool_]:
    """The records that a statement names after the next IF, ELSE or END."""
    escapes, body = np.zeros(schedule.records, np.bool_), schedule.statements
    if schedule.count(Op.END):
        since = np.maximum.accumulate(np.where(IS_BRANCH_MARKER[body.op], first_records(body.op)[:-1], 0))
        escapes[body.args[is_record(body) & (body.args < np.repeat(since, np.diff(body.arg_start)))]] = True
    return escapes
