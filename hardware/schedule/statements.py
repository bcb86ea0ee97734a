"""A schedule's body as columns of arrays, which is how kernels see it, and the patches of one statement."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import NO_CELL
from edpc.hardware.schedule.operations import (
    AS_WRITTEN,
    EMPTIES,
    FILLS,
    FLIPPED_BY,
    HADAMARD_ANCILLAS,
    HOLDS_AFTER,
    HOLDS_BEFORE,
    IS_OPERATION,
    IS_ROTATION,
    IS_TIMED,
    LAST_PLACE,
    MEASURED,
    NAMES_RECORDS,
    PATCHES,
    SHAPE,
    STEPS,
    Op,
    Shape,
    first_records,
)
from edpc.support.kernels import inlined, kernel

OFF_GRID = -2  # in place of a cell, where a file names a patch beyond the rows
COUNT_BITS = 30  # a count of iterations is kept in two arguments, the second with so many bits
_HALF_BITS = 31  # and so are the bits of a probability, as a double


class Statements(NamedTuple):
    """One entry for each statement between the inputs and the outputs, in file order.

    Statement `i` has the arguments `args[arg_start[i]:arg_start[i + 1]]`. Unused cells are `NO_CELL`.

    | statement    | time   | a          | b                  | args                                                 |
    |--------------|--------|------------|--------------------|------------------------------------------------------|
    | operation    | start  | a cell     | the second cell    | the third cell of a CCZ; a rotation's FROM cells     |
    | MERGE        | start  | first cell | how many it merges | 4 × cell + Pauli for each, then 4 × cell of a region |
    | frame        | 0      | a cell     |                    | records, counted from 0                              |
    | BIT          | 0      | the bit    |                    | records, counted from 0                              |
    | IF           | 0      |            |                    | 2 × bit + value for each test                        |
    | WHEN         | start  |            |                    | as for IF                                            |
    | COIN         | 0      |            |                    | see `coin_arguments`                                 |
    | OWED         | 0      | a cell     | the target of a CX |                                                      |
    | REPEAT       | period |            |                    | the iterations: see `COUNT_BITS`                     |
    | WHILE, UNTIL | period |            |                    | as for IF                                            |
    | DEFINE       | 0      |            |                    | its name: see `definitions.name_at`                  |
    | CALL         | start  |            |                    | as for DEFINE                                        |

    Records are counted as they stand in the text, as if each loop had one iteration and a call made none. So one from
    many iterations back can have a negative number. Within a WHEN, which holds no loop, times count from its start.
    """

    op: NDArray[np.uint8]
    time: NDArray[np.int64]
    a: NDArray[np.int32]
    b: NDArray[np.int32]
    arg_start: NDArray[np.int32]
    args: NDArray[np.int32]


class Copies(NamedTuple):
    """Statements, and for each the statement of a schedule that it is a copy of."""

    statements: Statements
    origins: NDArray[np.int32]


def arguments_of(body: Statements, index: int) -> list[int]:
    return body.args[body.arg_start[index] : body.arg_start[index + 1]].tolist()


def coin_arguments(probability: float) -> tuple[int, int]:
    """Those of a COIN. From 0 to 1, a double has 62 bits."""
    return divmod(struct.unpack("q", struct.pack("d", abs(probability)))[0], 1 << _HALF_BITS)


def coin_probabilities(body: Statements, coins: NDArray[np.integer]) -> NDArray[np.float64]:
    """Of these statements, which are COINs."""
    high, low = body.args[body.arg_start[coins]], body.args[body.arg_start[coins] + 1]
    return (high.astype(np.int64) << _HALF_BITS | low).view(np.float64)


def when_markers(ops: NDArray[np.uint8]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The index of each WHEN, and of its END."""
    openers = np.flatnonzero(ops == Op.WHEN.value)
    ends = np.flatnonzero(ops == Op.END.value) if len(openers) else openers
    return openers, np.append(ends, len(ops) - 1)[np.searchsorted(ends, openers)]


def within_whens(ops: NDArray[np.uint8]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The index of each statement between a WHEN and its END, and of that WHEN."""
    openers, closers = when_markers(ops)
    lengths = np.maximum(closers - openers - 1, 0)
    return joined_ranges(openers + 1, lengths), np.repeat(openers, lengths)


def is_booked(ops: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """Whether each statement starts at a step of the schedule's own: any that has a time and is in no WHEN."""
    booked = IS_TIMED[ops]
    booked[within_whens(ops)[0]] = False
    return booked


def booked_times(body: Statements) -> NDArray[np.int64]:
    """The times as seen from outside, where all within a WHEN happens at its start."""
    within, openers = within_whens(body.op)
    times = body.time.copy() if len(within) else body.time
    if len(within):
        times[within] = times[openers]
    return times


def concatenated(pieces: Sequence[Statements]) -> Statements:
    """The pieces one after another, with their times and records as they are."""
    if len(pieces) == 1:
        return pieces[0]
    arg_start = np.cumsum(np.concatenate([[0], *(np.diff(piece.arg_start) for piece in pieces)]), dtype=np.int32)
    return Statements(*map(np.concatenate, zip(*pieces, strict=True)))._replace(arg_start=arg_start)


def is_record(body: Statements) -> NDArray[np.bool_]:
    """For each argument, whether it names a record."""
    return np.repeat(NAMES_RECORDS[body.op], np.diff(body.arg_start))


def selected(body: Statements, which: NDArray[np.integer]) -> Statements:
    """Copies of these statements, in which each `rec[-k]` keeps its k."""
    op, lengths = body.op[which], np.diff(body.arg_start)[which]
    with_args = np.flatnonzero(lengths)
    args = body.args[joined_ranges(body.arg_start[which[with_args]], lengths[with_args])]
    args += np.repeat((first_records(op)[:-1] - first_records(body.op)[which]) * NAMES_RECORDS[op], lengths)
    arg_start = np.concatenate([[0], np.cumsum(lengths, dtype=np.int32)], dtype=np.int32)
    return Statements(op, body.time[which], body.a[which], body.b[which], arg_start, args)


def joined_ranges(starts: NDArray[np.integer], lengths: NDArray[np.integer]) -> NDArray[np.int64]:
    """The numbers of several ranges, one after another."""
    return np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())


def rotation_cells(body: Statements) -> tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.int32]]:
    """For each port of each rotation, in file order: the statement, the port, and its source or `NO_CELL`."""
    rotations = np.flatnonzero(IS_ROTATION[body.op])
    counts = PATCHES[body.op[rotations]]
    index, place = np.repeat(rotations, counts), joined_ranges(np.zeros_like(counts), counts)
    args, first = np.append(body.args, np.int32(NO_CELL)), body.arg_start[index]
    at = first + (np.repeat(counts, counts) > 1) + place
    ports = np.choose(place, [body.a[index], body.b[index], args[first]])
    return index, ports, args[np.where(at < body.arg_start[index + 1], at, -1)]


def with_sources(body: Statements, sources: NDArray[np.int32]) -> Statements:
    """Statements that name no sources, with one for each entry of `rotation_cells`."""
    added = PATCHES[body.op] * IS_ROTATION[body.op]
    args = np.insert(body.args, np.repeat(body.arg_start[1:], added), sources)
    return body._replace(arg_start=body.arg_start + np.append(0, np.cumsum(added)).astype(np.int32), args=args)


@inlined
def patch_count(body: Statements, index: int) -> int:
    """How many patches a statement acts on, without its ancillas."""
    return body.b[index] if SHAPE[body.op[index]] == Shape.REGION else PATCHES[body.op[index]]


@inlined
def patch_at(body: Statements, index: int, place: int) -> int:
    """The cell of one of those."""
    if place == 0:
        return body.a[index]
    if SHAPE[body.op[index]] == Shape.REGION:
        return body.args[body.arg_start[index] + place] >> 2
    return body.b[index] if place == 1 else body.args[body.arg_start[index]]


@inlined
def holds_before(op: int, place: int) -> bool:
    """Whether a statement needs its patch at this place to hold a qubit."""
    return HOLDS_BEFORE[op, min(place, LAST_PLACE)]


@inlined
def holds_after(op: int, place: int) -> bool:
    """Whether it leaves a qubit there."""
    return HOLDS_AFTER[op, min(place, LAST_PLACE)]


@inlined
def measured_pauli(body: Statements, index: int, record: int, place: int) -> int:
    """The Pauli on one patch, of the product that an operation's first or second record measures."""
    pauli = MEASURED[body.op[index], record]
    return body.args[body.arg_start[index] + place] & 3 if pauli == AS_WRITTEN else pauli


@inlined
def record_waits_for(body: Statements, index: int, record: int, place: int) -> int:
    """The frames of one patch that must be known for that record to be."""
    return FLIPPED_BY[measured_pauli(body, index, record, place)]


@inlined
def ancilla_count(body: Statements, index: int) -> int:
    """How many empty cells an operation takes while it lasts: a Hadamard's block, a region, or a rotation's sources."""
    shape = SHAPE[body.op[index]]
    if IS_ROTATION[body.op[index]]:
        return body.arg_start[index + 1] - body.arg_start[index] - (shape == Shape.THREE_PORTS)
    if shape == Shape.REGION:
        return body.arg_start[index + 1] - body.arg_start[index] - body.b[index]
    return HADAMARD_ANCILLAS if shape == Shape.BLOCK and body.b[index] != NO_CELL else 0


@inlined
def ancilla_at(body: Statements, index: int, place: int, width: int) -> int:
    """The cell of one of those, on a grid of this width."""
    a, b = body.a[index], body.b[index]
    if IS_ROTATION[body.op[index]]:
        return body.args[body.arg_start[index] + (SHAPE[body.op[index]] == Shape.THREE_PORTS) + place]
    if SHAPE[body.op[index]] == Shape.REGION:
        return body.args[body.arg_start[index] + b + place] >> 2
    if place == 0:
        return b - b % width + a % width
    return a - a % width + b % width if place == 1 else b


@inlined
def patches_taken(body: Statements, index: int) -> int:
    """How many patches a statement occupies, its ancillas included."""
    return patch_count(body, index) + ancilla_count(body, index) if IS_OPERATION[body.op[index]] else 0


@inlined
def cell_taken(body: Statements, index: int, place: int, width: int) -> tuple[int, bool, bool]:
    """One of an operation's patches, its ancillas last, and whether that holds a qubit before and after."""
    op, named = body.op[index], patch_count(body, index)
    if place < named:
        return patch_at(body, index, place), holds_before(op, place), holds_after(op, place)
    return ancilla_at(body, index, named + ancilla_count(body, index) - 1 - place, width), False, False


@kernel
def tally(body: Statements, first: int, after: int) -> tuple[NDArray[np.int64], int, int]:
    """Of a run of statements: the count of each kind, the latest end, and the lifetimes' ends less their starts.

    Every lifetime adds its end and takes away its start, so the two need not be paired up. What a WHEN
    holds is counted, but takes no time.
    """
    counts = np.zeros(len(STEPS), np.int64)
    depth = volume = 0
    is_unbooked = False
    for index in range(first, after):
        op, start = body.op[index], body.time[index]
        counts[op] += 1
        if op == Op.WHEN or op == Op.END:
            depth, is_unbooked = max(depth, start), op == Op.WHEN
        elif IS_OPERATION[op] and not is_unbooked:
            depth = max(depth, start + STEPS[op])
            volume += EMPTIES[op] * (start + STEPS[op]) - FILLS[op] * start + ancilla_count(body, index) * STEPS[op]
    return counts, depth, volume
