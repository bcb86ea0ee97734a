"""The kernel that reads a schedule's body, from its first operation to its first output, out of bytes.

The text ends in a newline, which stops every loop here before the end of the array.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import NO_CELL
from edpc.hardware.schedule.definitions import DEEPEST_NESTING
from edpc.hardware.schedule.operations import (
    IS_OWED,
    IS_ROTATION,
    IS_TIMED,
    NAMES_DEFINITION,
    NAMES_RECORDS,
    OPENS_LOOP,
    PATCHES,
    PAULI_LETTERS,
    RECORDS,
    TESTS_BITS,
    Op,
    keyword,
)
from edpc.hardware.schedule.statements import COUNT_BITS, OFF_GRID, Statements
from edpc.support.kernels import kernel, subkernel

Text = NDArray[np.uint8]

LARGEST_NUMBER = 10**17  # anything larger reads as this, which no limit or grid reaches
LARGEST_INDEX = 10**8  # of a qubit or a bit
FURTHEST_RECORD = 2**31 - 1

_NEWLINE, _COMMA, _EQUALS, _ZERO, _CLOSE, _COLON = b"\n,=0]:"
_IS_SPACE = np.array([byte in b" \t\v\f" for byte in range(256)])
_ENDS_WORD = _IS_SPACE | np.array([byte in b"\n#" for byte in range(256)])
_UPPER = np.frombuffer(bytes(range(256)).upper(), np.uint8)
_RECORD_PREFIX, _OWED, _VIA, _EVERY, _FROM = (
    np.frombuffer(word, np.uint8) for word in (b"REC[-", b"OWED", b"VIA", b"EVERY", b"FROM")
)
_PAULI_OF = np.array([max(PAULI_LETTERS.find(chr(byte)), 0) for byte in _UPPER])
_NONE = -1

NAME_LENGTHS = np.array([len(keyword(op)) for op in Op])
NAMES = np.array([list(keyword(op).encode().ljust(NAME_LENGTHS.max())) for op in Op], np.uint8)


class Stop(IntEnum):
    """Why scanning stopped."""

    NONE = 0
    UNKNOWN_WORD = 1  # which may be OUTPUT, where the body ends
    NO_TIME = 2
    NEEDLESS_TIME = 3
    LATE_TIME = 4
    BAD_PATCH = 5
    BAD_BIT = 6
    LARGE_BIT = 7
    BAD_RECORD = 8
    NO_SUCH_RECORD = 9
    BAD_TEST = 10
    EXTRA_WORD = 11
    BAD_FACTOR = 12
    NO_VIA = 13
    BAD_COUNT = 14
    NO_EVERY = 15
    LONG_LOOP = 16
    DEEP_LOOP = 17
    BAD_PROBABILITY = 18
    NO_NAME = 19


class Bounds(NamedTuple):
    """The grid, and the latest time that is allowed before any loop."""

    height: int
    width: int
    last_step: int


@subkernel
def _word(text: Text, start: int) -> tuple[int, int]:
    """Where the next word starts and ends. It is empty at a comment and at the end of the line."""
    while _IS_SPACE[text[start]]:
        start += 1
    end = start
    while not _ENDS_WORD[text[end]]:
        end += 1
    return start, end


@subkernel
def _digits(text: Text, start: int) -> tuple[int, int]:
    """The number that starts here, or `_NONE`, and where it ends."""
    value, end = 0, start
    while _ZERO <= text[end] <= _ZERO + 9:
        value = min(10 * value + text[end] - _ZERO, LARGEST_NUMBER)
        end += 1
    return (value if end > start else _NONE), end


@subkernel
def _pair(text: Text, start: int, end: int) -> tuple[int, int, int]:
    """A word such as `3,4` or `0=1` as a number, a byte and a number. The byte is `_NONE` for any other word."""
    first, middle = _digits(text, start)
    if first == _NONE or middle == end:
        return 0, _NONE, 0
    second, stop = _digits(text, middle + 1)
    return first, (text[middle] if second != _NONE and stop == end else _NONE), second


@subkernel
def _spells(text: Text, start: int, end: int, word: Text) -> bool:
    """Whether these bytes are `word`, in any case."""
    if end - start != len(word):
        return False
    same = 0
    while same < len(word) and _UPPER[text[start + same]] == word[same]:
        same += 1
    return same == len(word)


@subkernel
def _keyword(text: Text, start: int, end: int) -> tuple[int, int]:
    """The `Op` whose name starts with this word, or `_NONE`, and where the name ends."""
    skipped = len(_OWED) + 1 if _spells(text, start, end, _OWED) else 0
    if skipped:
        start, end = _word(text, end)
    for op in range(len(NAMES)):
        is_alike = NAME_LENGTHS[op] == skipped + end - start and IS_OWED[op] == (skipped > 0)
        if is_alike and _spells(text, start, end, NAMES[op, skipped : NAME_LENGTHS[op]]):
            return op, end
    return _NONE, end


@subkernel
def _lookback(text: Text, start: int, end: int) -> int:
    """The k of a word `rec[-k]`, or `_NONE`."""
    for offset in range(len(_RECORD_PREFIX)):
        if _UPPER[text[start + offset]] != _RECORD_PREFIX[offset]:
            return _NONE
    back, stop = _digits(text, start + len(_RECORD_PREFIX))
    return back if stop == end - 1 and text[stop] == _CLOSE else _NONE


@subkernel
def _add_arg(body: Statements, index: int, value: int) -> None:
    """Give the latest statement one more argument."""
    body.args[body.arg_start[index + 1]] = value
    body.arg_start[index + 1] += 1


@subkernel
def _cell(text: Text, start: int, end: int, bounds: Bounds) -> int:
    """The cell that a word such as `3,4` names, `OFF_GRID`, or for any other word `NO_CELL`."""
    row, separator, column = _pair(text, start, end)
    if separator != _COMMA:
        return NO_CELL
    return row * bounds.width + column if row < bounds.height and column < bounds.width else OFF_GRID


@subkernel
def _scan_merge(text: Text, end: int, body: Statements, index: int, bounds: Bounds) -> tuple[Stop, int]:
    """Read a merge's patches, each with its Pauli, and then its region."""
    body.b[index] = 0
    start, end = _word(text, end)
    while body.b[index] == 0 or not _spells(text, start, end, _VIA):
        pauli = _PAULI_OF[text[start]]
        cell = _cell(text, start + 2, end, bounds) if pauli and text[start + 1] == _COLON else NO_CELL
        if cell == NO_CELL:
            return (Stop.NO_VIA if body.b[index] and not pauli else Stop.BAD_FACTOR), start
        _add_arg(body, index, 4 * cell + pauli)
        body.b[index] += 1
        start, end = _word(text, end)
    body.a[index] = body.args[body.arg_start[index]] >> 2
    while True:
        start, end = _word(text, end)
        if start == end:
            return Stop.NONE, end
        cell = _cell(text, start, end, bounds)
        if cell == NO_CELL:
            return Stop.BAD_PATCH, start
        _add_arg(body, index, 4 * cell)


@subkernel
def _scan_patches(text: Text, end: int, body: Statements, index: int, bounds: Bounds) -> tuple[Stop, int]:
    """Read the patches of any other statement. A Hadamard may have a second, which names its block."""
    op = body.op[index]
    for place in range(2 if op == Op.H else PATCHES[op]):
        start, end = _word(text, end)
        if start == end and op == Op.H and place == 1:
            break
        cell = _cell(text, start, end, bounds)
        if cell == NO_CELL:
            return Stop.BAD_PATCH, start
        if place == 0:
            body.a[index] = cell
        elif place == 1:
            body.b[index] = cell
        else:
            _add_arg(body, index, cell)
    return Stop.NONE, end


@subkernel
def _scan_sources(text: Text, at: int, body: Statements, index: int, bounds: Bounds) -> tuple[Stop, int]:
    """Read the word FROM and a cell for each of a rotation's ports, if that word comes next."""
    start, end = _word(text, at)
    if not _spells(text, start, end, _FROM):
        return Stop.NONE, at
    for _ in range(PATCHES[body.op[index]]):
        start, end = _word(text, end)
        cell = _cell(text, start, end, bounds)
        if cell == NO_CELL:
            return Stop.BAD_PATCH, start
        _add_arg(body, index, cell)
    return Stop.NONE, end


@subkernel
def _scan_bit(text: Text, end: int, body: Statements, index: int) -> tuple[Stop, int]:
    """Read the number of the bit that a BIT sets."""
    start, end = _word(text, end)
    bit, stop = _digits(text, start)
    if bit == _NONE or stop != end:
        return Stop.BAD_BIT, start
    if bit > LARGEST_INDEX:
        return Stop.LARGE_BIT, start
    body.a[index] = bit
    return Stop.NONE, end


@subkernel
def _scan_records(text: Text, end: int, body: Statements, index: int, records: int, reach: int) -> tuple[Stop, int]:
    """Read records, of which `records` stand above in the text, and `reach` may be named."""
    while True:
        start, end = _word(text, end)
        if start == end:
            return Stop.NONE, end
        back = _lookback(text, start, end)
        if back == _NONE:
            return Stop.BAD_RECORD, start
        if back == 0 or back > reach:
            return Stop.NO_SUCH_RECORD, start
        _add_arg(body, index, records - back)


@subkernel
def _scan_tests(text: Text, end: int, body: Statements, index: int) -> tuple[Stop, int]:
    """Read one test or more, up to the end of the line or the word EVERY."""
    while True:
        start, end = _word(text, end)
        if (start == end or _spells(text, start, end, _EVERY)) and body.arg_start[index + 1] > body.arg_start[index]:
            return Stop.NONE, start
        bit, separator, value = _pair(text, start, end)
        if separator != _EQUALS or value > 1:
            return Stop.BAD_TEST, start
        if bit > LARGEST_INDEX:
            return Stop.LARGE_BIT, start
        _add_arg(body, index, 2 * bit + value)


@subkernel
def _scan_count(text: Text, end: int) -> tuple[int, int]:
    """The next word as a whole number and its end, or else `_NONE` and its start."""
    start, end = _word(text, end)
    count, stop = _digits(text, start)
    return (count, end) if count != _NONE and stop == end else (_NONE, start)


@subkernel
def _scan_loop(text: Text, at: int, body: Statements, index: int) -> tuple[Stop, int]:
    """Read a REPEAT's count, and any loop's period."""
    if body.op[index] == Op.REPEAT:
        iterations, at = _scan_count(text, at)
        if iterations == _NONE:
            return Stop.BAD_COUNT, at
        _add_arg(body, index, iterations >> COUNT_BITS)
        _add_arg(body, index, iterations & (1 << COUNT_BITS) - 1)
    at, end = _word(text, at)
    if not _spells(text, at, end, _EVERY):
        return Stop.NO_EVERY, at
    body.time[index], at = _scan_count(text, end)
    return (Stop.BAD_COUNT if body.time[index] == _NONE else Stop.NONE), at


@subkernel
def _scan_coin(text: Text, at: int, body: Statements, index: int) -> tuple[Stop, int]:
    """Make room for a probability, and leave in `time` where its word starts. Python reads decimal numbers."""
    body.time[index], end = _word(text, at)
    _add_arg(body, index, 0)
    _add_arg(body, index, 0)
    return (Stop.BAD_PROBABILITY if body.time[index] == end else Stop.NONE), end


@subkernel
def _scan_definition(text: Text, at: int, body: Statements, index: int) -> tuple[Stop, int]:
    """Read the name of a definition, four bytes to an argument."""
    start, end = _word(text, at)
    for first in range(start, end, 4):
        packed = 0
        for place in range(min(4, end - first)):
            packed |= np.int64(text[first + place]) << 8 * place  # type: ignore[assignment]
        _add_arg(body, index, packed - (packed >> 31 << 32))
    return (Stop.NO_NAME if start == end else Stop.NONE), end


@subkernel
def _scan_name(text: Text, start: int, body: Statements, index: int, last_step: int) -> tuple[Stop, int]:
    """Begin statement `index` from its time, if it has one, and its name."""
    start, end = _word(text, start)
    time, stop = _digits(text, start)
    timed = stop == end
    if timed:
        start, end = _word(text, end)
    op, end = _keyword(text, start, end)
    if op == _NONE:
        return Stop.UNKNOWN_WORD, start
    if timed != IS_TIMED[op]:
        return (Stop.NEEDLESS_TIME if timed else Stop.NO_TIME), start
    if time > last_step:
        return Stop.LATE_TIME, start
    body.op[index], body.time[index] = op, max(time, 0)
    body.a[index] = body.b[index] = NO_CELL
    body.arg_start[index + 1] = body.arg_start[index]
    return Stop.NONE, end


@subkernel
def _scan_operands(
    text: Text, at: int, body: Statements, index: int, bounds: Bounds, records: int, reach: int
) -> tuple[Stop, int]:
    """Read the rest of statement `index`. `records` and `reach` are as in `_scan_records`."""
    op = body.op[index]
    if TESTS_BITS[op]:
        stop, at = _scan_tests(text, at, body, index)
    elif op == Op.BIT:
        stop, at = _scan_bit(text, at, body, index)
    elif op == Op.COIN:
        stop, at = _scan_coin(text, at, body, index)
    elif NAMES_DEFINITION[op]:
        stop, at = _scan_definition(text, at, body, index)
    elif op == Op.MERGE:
        stop, at = _scan_merge(text, at, body, index, bounds)
    else:
        stop, at = _scan_patches(text, at, body, index, bounds)
    if stop == Stop.NONE and IS_ROTATION[op]:
        stop, at = _scan_sources(text, at, body, index, bounds)
    if stop == Stop.NONE and NAMES_RECORDS[op]:
        stop, at = _scan_records(text, at, body, index, records, reach)
    if stop == Stop.NONE and OPENS_LOOP[op]:
        stop, at = _scan_loop(text, at, body, index)
    at, end = _word(text, at)
    return (Stop.EXTRA_WORD if stop == Stop.NONE and at < end else stop), at


@subkernel
def _iterations(body: Statements, opener: int) -> int:
    """How many iterations a loop is unrolled to. One on measured bits counts once."""
    if body.op[opener] != Op.REPEAT:
        return 1
    return np.int64(body.args[body.arg_start[opener]]) << COUNT_BITS | body.args[body.arg_start[opener] + 1]


@kernel
def scan_statements(
    text: Text, at: int, line: int, bounds: Bounds, body: Statements, lines: NDArray[np.int32]
) -> tuple[Stop, int, int, int, int]:
    """Fill `body` and `lines` from the line that starts at `at`, up to the first that is no well-formed statement.

    Returns why it stopped, at which word and line, how many statements came before, and how many records could be
    named there. Those are the records of the text unrolled, back to a call, or the edge of a definition or of a loop
    on measured bits. The steps of a loop's iterations take no memory, so the limit on times rises by them. Nor do those
    of a call, which lifts it.
    """
    count = records = reach = depth = 0
    last_step = bounds.last_step
    openers, reach_before = np.empty(DEEPEST_NESTING, np.int64), np.empty(DEEPEST_NESTING, np.int64)
    while at < len(text):
        at, end = _word(text, at)
        if at < end:
            stop, at = _scan_name(text, at, body, count, last_step)
            if stop == Stop.NONE:
                stop, at = _scan_operands(text, at, body, count, bounds, records, min(reach, FURTHEST_RECORD))
            if stop != Stop.NONE:
                return stop, at, line, count, reach
            op = body.op[count]
            if op == Op.CALL:
                last_step, reach = LARGEST_NUMBER - 1, 0
            elif OPENS_LOOP[op] or op == Op.DEFINE:
                iterations, period = _iterations(body, count), body.time[count]
                if depth == DEEPEST_NESTING:
                    return Stop.DEEP_LOOP, at, line, count, reach
                if max(iterations, period) == LARGEST_NUMBER or iterations > LARGEST_NUMBER // max(period, 1):
                    return Stop.LONG_LOOP, at, line, count, reach
                last_step = min(last_step + iterations * period, LARGEST_NUMBER - 1)
                openers[depth], reach_before[depth] = count, reach
                depth, reach = depth + 1, reach if op == Op.REPEAT else 0
            elif op == Op.DONE and depth:
                depth -= 1
                reach = _reach_after(body, openers[depth], count, reach_before[depth], reach)
            records += RECORDS[op]
            reach += RECORDS[op]
            lines[count] = line
            count += 1
        while text[at] != _NEWLINE:
            at += 1
        at += 1
        line += 1
    return Stop.NONE, at, line, count, reach


@subkernel
def _reach_after(body: Statements, opener: int, closer: int, before: int, after_one: int) -> int:
    """How many records can be named after a loop, given how many could before it and after its first iteration."""
    iterations = _iterations(body, opener)
    if iterations == 0:
        return before
    for index in range(opener, closer):
        if NAMES_DEFINITION[body.op[index]] or (OPENS_LOOP[body.op[index]] and TESTS_BITS[body.op[index]]):
            return 0 if index == opener else after_one
    return min(before + min(iterations, FURTHEST_RECORD) * min(after_one - before, FURTHEST_RECORD), FURTHEST_RECORD)
