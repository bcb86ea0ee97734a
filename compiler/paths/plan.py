"""What every router hands to the lowering: timed paths, and the few things that happen between them.

A *timed path* has a time step on each edge, and neighbouring edges have different times. A patch inside it is
opened by its earlier edge and closed by its later one, and is busy from the one to the end of the other.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import Kind
from edpc.hardware.grid.layout import Layout
from edpc.hardware.schedule.operations import PAULI_LETTERS, Op
from edpc.support.kernels import kernel, subkernel


class Action(IntEnum):
    """What one row of a plan does."""

    CNOT = 0  # cells: control … target. The first edge is vertical, the last horizontal.
    COPY_Z = 1  # cells: qubit … port. The first edge is vertical, and the last opens the port.
    COPY_X = 2  # the same, leaving horizontally
    MOVE = 3  # cells: from … to. The first edge closes the one, and the last opens the other.
    ROTATE = 4  # cells: the port, or the three of a CCZ. arg: the gate's `Kind`.
    RELEASE_Z = 5  # cells: port, qubit. Measures a copy away; no row since the copy may have used the qubit.
    RELEASE_X = 6
    HADAMARD = 7  # cells: the qubit and the far corner of its block, or the qubit alone
    PAULI = 8  # cells: the qubit. arg: `PAULIS` × (1 + the bit that it depends on, if any) + its Pauli.
    MEASURE_Z = 9  # cells: the qubit, which is prepared again in the measured state. arg: the bit.
    MEASURE_X = 10
    RESET_Z = 11  # cells: the qubit
    RESET_X = 12
    IF = 13  # arg: the index of the circuit's condition
    ELSE = 14
    END = 15
    ASSIGN = 16  # arg: the index of the circuit's assignment
    WHEN = 17  # arg: as for IF. It has a time, beside `NO_CELL`, from which the times up to its END count.


def _among(*actions: Action) -> NDArray[np.bool_]:
    return np.array([action in actions for action in Action])


IS_PATH = _among(Action.CNOT, Action.COPY_Z, Action.COPY_X, Action.MOVE)
IS_BRANCH_MARKER = _among(Action.IF, Action.WHEN, Action.ELSE, Action.END)
OPENS_BRANCH = _among(Action.IF, Action.WHEN)
SETS_BIT = _among(Action.MEASURE_Z, Action.MEASURE_X, Action.ASSIGN)

PAULIS = len(PAULI_LETTERS)
PAULI_OF_KIND = np.array([PAULI_LETTERS.index(kind.name) if kind.name in set("XYZ") else 0 for kind in Kind])
# The statement of the same name, where there is one.
OP_OF_KIND, OP_OF_ACTION = (np.array([Op.__members__.get(each.name, 0) for each in names]) for names in (Kind, Action))


class Rows(NamedTuple):
    """Actions in an order that is valid for the file, with room to add more.

    Row `i` has the cells `cells[start[i]:start[i + 1]]`. In a path, `times[k]` is the time of the edge from
    `cells[k]` to `cells[k + 1]`; any other row happens at the time that stands beside its first cell.
    """

    action: NDArray[np.uint8]
    arg: NDArray[np.int32]
    start: NDArray[np.int32]
    cells: NDArray[np.int32]
    times: NDArray[np.int32]
    used: NDArray[np.int64]  # one entry: how many rows there are


class Plan(NamedTuple):
    """A routed circuit. `first_sites` and `last_sites` give each qubit's cell at the start and at the end."""

    layout: Layout
    first_sites: NDArray[np.int32]
    last_sites: NDArray[np.int32]
    rows: Rows


def empty_rows(rows: int, cells: int) -> Rows:
    """Room for so many rows, with so many cells between them."""
    return Rows(
        np.empty(rows, np.uint8),
        np.empty(rows, np.int32),
        np.zeros(rows + 1, np.int32),
        np.empty(cells, np.int32),
        np.empty(cells, np.int32),
        np.zeros(1, np.int64),
    )


def with_room(rows: Rows, more_rows: int, more_cells: int) -> Rows:
    """`rows` itself if so much more fits, and otherwise a larger copy. Kernels never grow a plan themselves."""
    used = int(rows.used[0])
    filled = int(rows.start[used])
    if used + more_rows <= len(rows.action) and filled + more_cells <= len(rows.cells):
        return rows
    larger = empty_rows(max(len(rows.action), 2 * used + more_rows), max(len(rows.cells), 2 * filled + more_cells))
    for old, new, length in zip(rows, larger, (used, used, used + 1, filled, filled, 1), strict=True):
        new[:length] = old[:length]  # type: ignore[index]
    return larger


@subkernel
def has_room(rows: Rows, more_rows: int, more_cells: int) -> bool:
    """Whether so many more rows and cells fit."""
    used = rows.used[0]
    return used + more_rows <= len(rows.action) and rows.start[used] + more_cells <= len(rows.cells)


@kernel
def add_row(rows: Rows, action: int, arg: int) -> None:
    """Begin a row, which `add_cell` then fills."""
    row = rows.used[0]
    rows.action[row] = action
    rows.arg[row] = arg
    rows.start[row + 1] = rows.start[row]
    rows.used[0] = row + 1


@kernel
def add_cell(rows: Rows, cell: int, time: int) -> None:
    """Add a cell to the latest row, with the time of the edge that leaves it, or of the row."""
    position = rows.start[rows.used[0]]
    rows.cells[position] = cell
    rows.times[position] = time
    rows.start[rows.used[0]] = position + 1
