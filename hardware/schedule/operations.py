"""The one table of statements: what each costs, needs, leaves and records, and what it does to frames.

The reader, the rules, both engines and the report follow this table. The numbers of `Op` mean nothing: ask the table.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Op(IntEnum):
    """A statement's kind."""

    PREP_Z = 0
    PREP_X = 1
    MEASURE_Z = 2
    MEASURE_X = 3
    MZZ = 4
    MXX = 5
    MOVE = 6
    BELL_PREP = 7
    BELL_MEASURE = 8
    H = 9
    S = 10
    S_DAG = 11
    SX = 12
    SX_DAG = 13
    T = 14
    T_DAG = 15
    TX = 16
    TX_DAG = 17
    CCZ = 18
    FRAME_X = 19
    FRAME_Z = 20
    BIT = 21
    IF = 22
    ELSE = 23
    END = 24
    MERGE = 25
    OWED_H = 26
    OWED_S = 27
    OWED_X = 28
    OWED_Z = 29
    OWED_CX = 30
    REPEAT = 31
    WHILE = 32
    UNTIL = 33
    DONE = 34
    WHEN = 35
    COIN = 36
    DEFINE = 37
    CALL = 38


class Role(IntEnum):
    """What a statement is. Only an operation, a WHEN and a CALL have a start time."""

    OPERATION = 0
    FRAME = 1
    BIT = 2
    BRANCH_MARKER = 3
    OWED = 4
    LOOP_MARKER = 5
    COIN = 6
    NAMES_DEFINITION = 7


class Shape(IntEnum):
    """How a statement's patches must lie."""

    ANY = 0
    VERTICAL = 1
    HORIZONTAL = 2
    NEIGHBOURS = 3
    BLOCK = 4
    PORT = 5
    THREE_PORTS = 6
    REGION = 7


# A Pauli is two flags, so that Y is both of the others. A set of frames is written in the same way.
NO_PAULI, X, Z, Y = range(4)
AS_WRITTEN = 4  # each patch of a merge has a Pauli of its own
PAULI_LETTERS = "IXZY"
FLIPPED_BY = np.array([NO_PAULI, Z, X, Y])  # for each Pauli, the frames that change its sign

HADAMARD_ANCILLAS = 3
CCZ_SPAN = 5  # the three ports of a CCZ lie within this many cells of one row or column


class OpRow(NamedTuple):
    """One kind of statement.

    `before` and `after` say for each patch that it names whether that holds. A merge names any number, which all
    hold. `measures` has the Pauli of each record, on every patch. `axis` is the Pauli that it prepares, rotates about
    by `eighths` of a turn, or applies as a frame. Afterwards the X frame and the Z frame are known when those in
    `frames` were before: the patch's own, or if it `carries`, those of the first patch.
    """

    role: Role
    before: tuple[bool, ...] = ()
    after: tuple[bool, ...] = ()
    steps: int = 0
    shape: Shape = Shape.ANY
    measures: tuple[int, ...] = ()
    axis: int = NO_PAULI
    eighths: int = 0
    frames: tuple[int, int] = (X, Z)
    carries: bool = False
    tests_bits: bool = False

    @property
    def records(self) -> int:
        return len(self.measures)

    @property
    def needs_state(self) -> bool:
        """Whether it is no Clifford gate: it takes a magic state, and waits for the frames that would invert it."""
        return self.eighths % 2 == 1


_HOLDS, _EMPTY = (True,), (False,)
_FRESH = (NO_PAULI, NO_PAULI)


def _operation(before: tuple[bool, ...], after: tuple[bool, ...], steps: int, shape: Shape, **rest: Any) -> OpRow:
    return OpRow(Role.OPERATION, before, after, steps, shape, **rest)


def _rotation(axis: int, eighths: int) -> OpRow:
    """A quarter turn makes the frame of its own axis wait for the other."""
    frames = (X, Z) if eighths % 2 else (X, X | Z) if axis == Z else (X | Z, Z)
    return _operation(_HOLDS, _HOLDS, 0, Shape.PORT, axis=axis, eighths=eighths, frames=frames)


TABLE: dict[Op, OpRow] = {
    Op.PREP_Z: _operation(_EMPTY, _HOLDS, 0, Shape.ANY, axis=Z, frames=_FRESH),
    Op.PREP_X: _operation(_EMPTY, _HOLDS, 0, Shape.ANY, axis=X, frames=_FRESH),
    Op.MEASURE_Z: _operation(_HOLDS, _EMPTY, 0, Shape.ANY, measures=(Z,)),
    Op.MEASURE_X: _operation(_HOLDS, _EMPTY, 0, Shape.ANY, measures=(X,)),
    Op.MZZ: _operation(2 * _HOLDS, 2 * _HOLDS, 1, Shape.VERTICAL, measures=(Z,)),
    Op.MXX: _operation(2 * _HOLDS, 2 * _HOLDS, 1, Shape.HORIZONTAL, measures=(X,)),
    Op.MERGE: _operation(_HOLDS, _HOLDS, 1, Shape.REGION, measures=(AS_WRITTEN,)),
    Op.MOVE: _operation(_HOLDS + _EMPTY, _EMPTY + _HOLDS, 1, Shape.NEIGHBOURS, carries=True),
    Op.BELL_PREP: _operation(2 * _EMPTY, 2 * _HOLDS, 1, Shape.NEIGHBOURS, frames=_FRESH),
    Op.BELL_MEASURE: _operation(2 * _HOLDS, 2 * _EMPTY, 1, Shape.NEIGHBOURS, measures=(X, Z)),
    Op.H: _operation(_HOLDS, _HOLDS, 3, Shape.BLOCK, frames=(Z, X)),
    Op.S: _rotation(Z, 2),
    Op.S_DAG: _rotation(Z, 6),
    Op.SX: _rotation(X, 2),
    Op.SX_DAG: _rotation(X, 6),
    Op.T: _rotation(Z, 1),
    Op.T_DAG: _rotation(Z, 7),
    Op.TX: _rotation(X, 1),
    Op.TX_DAG: _rotation(X, 7),
    Op.CCZ: _operation(3 * _HOLDS, 3 * _HOLDS, 0, Shape.THREE_PORTS, axis=Z, eighths=1),  # like a T on each port
    Op.FRAME_X: OpRow(Role.FRAME, _HOLDS, _HOLDS, axis=X),
    Op.FRAME_Z: OpRow(Role.FRAME, _HOLDS, _HOLDS, axis=Z),
    Op.BIT: OpRow(Role.BIT),
    Op.COIN: OpRow(Role.COIN, measures=(NO_PAULI,)),
    Op.IF: OpRow(Role.BRANCH_MARKER, tests_bits=True),
    Op.WHEN: OpRow(Role.BRANCH_MARKER, tests_bits=True),
    Op.ELSE: OpRow(Role.BRANCH_MARKER),
    Op.END: OpRow(Role.BRANCH_MARKER),
    **dict.fromkeys((Op.OWED_H, Op.OWED_S, Op.OWED_X, Op.OWED_Z), OpRow(Role.OWED, _HOLDS, _HOLDS)),
    Op.OWED_CX: OpRow(Role.OWED, 2 * _HOLDS, 2 * _HOLDS),
    Op.REPEAT: OpRow(Role.LOOP_MARKER),
    Op.WHILE: OpRow(Role.LOOP_MARKER, tests_bits=True),
    Op.UNTIL: OpRow(Role.LOOP_MARKER, tests_bits=True),
    Op.DONE: OpRow(Role.LOOP_MARKER),  # it closes a definition too
    Op.DEFINE: OpRow(Role.NAMES_DEFINITION),
    Op.CALL: OpRow(Role.NAMES_DEFINITION),
}
OPERATIONS = {op: TABLE[op] for op in Op if TABLE[op].role == Role.OPERATION}
HADAMARD_STEPS = TABLE[Op.H].steps
LAST_PLACE = 2  # in `HOLDS_BEFORE` and `HOLDS_AFTER`, it stands for all later places too


def keyword(op: Op) -> str:
    """The statement's name in a file."""
    return op.name.replace("_", " ") if TABLE[op].role == Role.OWED else op.name


def _column(entry: Callable[[OpRow], object]) -> NDArray:
    return np.array([entry(TABLE[op]) for op in Op])


def _by_place(row: OpRow, holds: tuple[bool, ...]) -> tuple[bool, ...]:
    return (*holds, *[row.shape == Shape.REGION] * (LAST_PLACE + 1))[: LAST_PLACE + 1]


# The table again as arrays indexed by `Op`, for kernels. For a merge's patches, see `statements.py`.
IS_OPERATION, IS_FRAME, IS_BIT, IS_BRANCH_MARKER, IS_OWED, IS_LOOP_MARKER, IS_COIN, NAMES_DEFINITION = (
    _column(lambda row: row.role) == role for role in Role
)
STEPS = _column(lambda row: row.steps)
SHAPE = _column(lambda row: row.shape)
RECORDS = _column(lambda row: row.records)
PATCHES = _column(lambda row: len(row.before))
QUBITS = PATCHES * IS_OPERATION
HOLDS_BEFORE = _column(lambda row: _by_place(row, row.before))
HOLDS_AFTER = _column(lambda row: _by_place(row, row.after))
FILLS = (HOLDS_AFTER & ~HOLDS_BEFORE).sum(axis=1)
EMPTIES = (HOLDS_BEFORE & ~HOLDS_AFTER).sum(axis=1)
MEASURED = _column(lambda row: (*row.measures, NO_PAULI, NO_PAULI)[:2])
AXIS = _column(lambda row: row.axis)
EIGHTHS = _column(lambda row: row.eighths)
IS_ROTATION = EIGHTHS > 0
NEEDS_STATE = _column(lambda row: row.needs_state)
IS_T = NEEDS_STATE & (PATCHES == 1)
WAITS_FOR_FRAMES = FLIPPED_BY[AXIS] * NEEDS_STATE  # on each of its patches, before it may start
X_FRAME_FROM, Z_FRAME_FROM = _column(lambda row: row.frames).T.copy()
CARRIES = _column(lambda row: row.carries)
TESTS_BITS = _column(lambda row: row.tests_bits)
NAMES_RECORDS = IS_FRAME | IS_BIT
OPENS_BRANCH = IS_BRANCH_MARKER & TESTS_BITS
IS_WORK = IS_OPERATION | (np.arange(len(Op)) == Op.WHEN)
IS_TIMED = IS_WORK | (np.arange(len(Op)) == Op.CALL)
OPENS_LOOP = IS_LOOP_MARKER & (np.arange(len(Op)) != Op.DONE)


def first_records(ops: NDArray[np.uint8]) -> NDArray[np.int32]:
    """For each of these statements and for the end, how many records come before it."""
    return np.concatenate([[0], np.cumsum(RECORDS.astype(np.uint8)[ops], dtype=np.int32)], dtype=np.int32)
