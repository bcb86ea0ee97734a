"""Writing a schedule file: one line for each statement and no others, which `Schedule.line` relies on."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from edpc.hardware.grid.layout import NO_CELL, Patch
from edpc.hardware.schedule.definitions import name_at
from edpc.hardware.schedule.operations import (
    IS_ROTATION,
    IS_TIMED,
    NAMES_DEFINITION,
    NAMES_RECORDS,
    OPENS_LOOP,
    PAULI_LETTERS,
    RECORDS,
    TESTS_BITS,
    Op,
)
from edpc.hardware.schedule.reader import VERSION
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statement_scanner import NAME_LENGTHS, NAMES, Text
from edpc.hardware.schedule.statements import (
    COUNT_BITS,
    Statements,
    ancilla_at,
    ancilla_count,
    coin_probabilities,
    measured_pauli,
    patch_at,
    patch_count,
)
from edpc.support.errors import ScheduleError
from edpc.support.files import FilePath, written_whole
from edpc.support.kernels import kernel, subkernel

_CHUNK_STATEMENTS = 1 << 16
_MOST_BYTES_A_STATEMENT = 96  # a time, a name and two patches
_MOST_BYTES_AN_ARG = 32
_SPACE, _NEWLINE, _COMMA, _EQUALS, _ZERO, _MINUS, _CLOSE, _COLON = b" \n,=0-]:"
_RECORD_PREFIX, _VIA, _FROM, _EVERY = (
    np.frombuffer(word, np.uint8) for word in (b" rec[", b" VIA", b" FROM", b" EVERY ")
)
_LETTERS = np.frombuffer(PAULI_LETTERS.encode(), np.uint8)


def write_schedule(schedule: Schedule, path: FilePath) -> None:
    """Write a schedule to a file, which appears whole or not at all.

    Args:
        schedule: Any schedule, legal or not.
        path: A `.sched` file, a `.sched.gz` file to compress it, or `-` for standard output.

    Example:
        >>> edpc.write_schedule(edpc.compile("examples/toffoli.qasm"), "toffoli.sched.gz")
    """
    with written_whole(path) as file:
        file.writelines(_chunks(schedule))


def format_schedule(schedule: Schedule) -> str:
    """Write a schedule as text.

    Args:
        schedule: Any schedule, legal or not.

    Returns:
        The text that `write_schedule` would write.

    Example:
        >>> edpc.format_schedule(edpc.compile("examples/toffoli.qasm")).splitlines()[0]
        'SCHEDULE 1'
    """
    return b"".join(_chunks(schedule)).decode()


def _chunks(schedule: Schedule) -> Iterator[bytes]:
    if schedule.source and schedule.source.off_grid:
        line = schedule.line(min(schedule.source.off_grid))
        raise ScheduleError("a patch beyond the grid cannot be written", schedule.source.path, line, "geometry")
    yield (_head(schedule) + _qubits("INPUT", schedule.inputs)).encode()
    body, records = schedule.statements, 0
    for first in range(0, len(schedule), _CHUNK_STATEMENTS):
        last = min(first + _CHUNK_STATEMENTS, len(schedule))
        args = int(body.arg_start[last] - body.arg_start[first])
        text = np.empty(_MOST_BYTES_A_STATEMENT * (last - first) + _MOST_BYTES_AN_ARG * args, np.uint8)
        length, records = _put_statements(text, body, first, last, records, schedule.layout.width)
        yield _with_words(text[:length].tobytes(), body, slice(first, last))
    yield _qubits("OUTPUT", schedule.outputs).encode()


def _with_words(text: bytes, body: Statements, rows: slice) -> bytes:
    """The kernel writes neither decimal numbers nor names."""
    if len(coins := rows.start + np.flatnonzero(body.op[rows] == Op.COIN.value)):
        text = text.replace(b"COIN", b"COIN %r") % tuple(coin_probabilities(body, coins).tolist())
    if len(named := rows.start + np.flatnonzero(NAMES_DEFINITION[body.op[rows]])):
        names = (name_at(body, index).encode() for index in named)
        text = re.sub(rb"DEFINE|CALL", lambda keyword: keyword[0] + b" " + next(names), text)
    return text


def _head(schedule: Schedule) -> str:
    lines = [f"SCHEDULE {VERSION}", *schedule.preamble, *schedule.layout.lines("ROW ")]
    return "\n".join(lines) + "\n"


def _qubits(name: str, patches: Mapping[int, Patch]) -> str:
    return "".join(f"{name} {qubit} {row},{column}\n" for qubit, (row, column) in sorted(patches.items()))


@subkernel
def _put_number(text: Text, at: int, value: int) -> int:
    """Write a number at `at` and return where it ends, as each `_put` does."""
    if value < 0:
        text[at] = _MINUS
        at, value = at + 1, -value
    end, rest = at + 1, value // 10
    while rest:
        end, rest = end + 1, rest // 10
    for place in range(end - 1, at - 1, -1):
        text[place] = _ZERO + value % 10
        value //= 10
    return end


@subkernel
def _put_word(text: Text, at: int, word: Text) -> int:
    """Write these letters."""
    for letter in range(len(word)):
        text[at + letter] = word[letter]
    return at + len(word)


@subkernel
def _put_patch(text: Text, at: int, cell: int, width: int, pauli: int) -> int:
    """Write a space and a patch, if there is one, with its Pauli if it has one."""
    if cell == NO_CELL:
        return at
    text[at] = _SPACE
    if pauli:
        text[at + 1], text[at + 2] = _LETTERS[pauli], _COLON
        at += 2
    at = _put_number(text, at + 1, cell // width)
    text[at] = _COMMA
    return _put_number(text, at + 1, cell % width)


@subkernel
def _put_cells(text: Text, at: int, body: Statements, index: int, width: int) -> int:
    """Write a merge's patches and its region, or a rotation's ports and their sources."""
    for place in range(patch_count(body, index)):
        at = _put_patch(text, at, patch_at(body, index, place), width, measured_pauli(body, index, 0, place))
    if body.op[index] == Op.MERGE:
        at = _put_word(text, at, _VIA)
    elif ancilla_count(body, index):
        at = _put_word(text, at, _FROM)
    for place in range(ancilla_count(body, index)):
        at = _put_patch(text, at, ancilla_at(body, index, place, width), width, 0)
    return at


@subkernel
def _put_record(text: Text, at: int, offset: int) -> int:
    """Write `rec[offset]`."""
    at = _put_number(text, _put_word(text, at, _RECORD_PREFIX), offset)
    text[at] = _CLOSE
    return at + 1


@subkernel
def _put_test(text: Text, at: int, test: int) -> int:
    """Write `bit=value`."""
    text[at] = _SPACE
    at = _put_number(text, at + 1, test // 2)
    text[at], text[at + 1] = _EQUALS, _ZERO + test % 2
    return at + 2


@subkernel
def _put_name(text: Text, at: int, op: int, time: int) -> int:
    """Write the name of a statement, after its time if it has one."""
    if IS_TIMED[op]:
        at = _put_number(text, at, time) + 1
        text[at - 1] = _SPACE
    for letter in range(NAME_LENGTHS[op]):
        text[at + letter] = NAMES[op, letter]
    return at + NAME_LENGTHS[op]


@kernel
def _put_statements(text: Text, body: Statements, first: int, last: int, records: int, width: int) -> tuple[int, int]:
    """Write statements `first` to `last`, which `records` records precede. Returns the length and the new count."""
    at = 0
    for index in range(first, last):
        op = body.op[index]
        at = _put_name(text, at, op, body.time[index])
        args = body.args[body.arg_start[index] : body.arg_start[index + 1]]
        if op == Op.MERGE or IS_ROTATION[op]:
            at = _put_cells(text, at, body, index, width)
        elif op == Op.BIT or op == Op.REPEAT:
            text[at] = _SPACE
            at = _put_number(text, at + 1, body.a[index] if op == Op.BIT else np.int64(args[0]) << COUNT_BITS | args[1])
        else:
            at = _put_patch(text, _put_patch(text, at, body.a[index], width, 0), body.b[index], width, 0)
        for arg in args:
            if TESTS_BITS[op]:
                at = _put_test(text, at, arg)
            elif NAMES_RECORDS[op]:
                at = _put_record(text, at, arg - records)
        if OPENS_LOOP[op]:
            at = _put_number(text, _put_word(text, at, _EVERY), body.time[index])
        text[at] = _NEWLINE
        at += 1
        records += RECORDS[op]
    return at, records
