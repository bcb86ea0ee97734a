"""Reading a schedule's body: run the scanner, check its blocks and loops, and say in words what is wrong."""

import difflib
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import Layout, Patch
from edpc.hardware.schedule.definitions import DEEPEST_NESTING, check_calls
from edpc.hardware.schedule.markers import with_whens_unrolled
from edpc.hardware.schedule.operations import (
    IS_BRANCH_MARKER,
    IS_FRAME,
    IS_LOOP_MARKER,
    IS_OPERATION,
    IS_OWED,
    IS_ROTATION,
    NAMES_DEFINITION,
    OPENS_BRANCH,
    OPENS_LOOP,
    PATCHES,
    SHAPE,
    Op,
    Shape,
    keyword,
)
from edpc.hardware.schedule.statement_scanner import (
    LARGEST_INDEX,
    LARGEST_NUMBER,
    Bounds,
    Stop,
    scan_statements,
)
from edpc.hardware.schedule.statements import OFF_GRID, Statements, coin_arguments, within_whens
from edpc.support.errors import InputError, ScheduleError
from edpc.support.limits import FileLimits

DECIMAL = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?", re.I)

_MOST_UNROLLED_IN_WHENS = 10_000_000  # statements
_SHORTEST_LINE = len(b"END\n")
_LONGEST_QUOTE = 40
_PATCH = re.compile(r"([0-9]+),([0-9]+)")
_PLACES = {
    "SCHEDULE": "only once, as the first statement",
    **dict.fromkeys(("ASSUME", "SYNTHESIS", "COMBINE", "MIXTURE", "DRAW", "SYNTHESIS_ERROR"), "before the rows"),
    **dict.fromkeys(("DECOMPOSITION", "ODDS", "UNROLL_BELOW", "UNROLL"), "before the rows"),
    "CHIP": "before the rows",
    "FACTORY": "after the rows and before the inputs",
    "ROW": "before the inputs and the operations",
    "INPUT": "after the rows and before any operation",
    "OUTPUT": "last in the file, with no time",
}
_FORMS = {
    **{op: f"TIME {op.name}" + " ROW,COLUMN" * PATCHES[op] for op in Op if IS_OPERATION[op]},
    **{op: keyword(op) + " ROW,COLUMN" * PATCHES[op] for op in Op if not IS_OPERATION[op]},
    Op.MERGE: "TIME MERGE PAULI:ROW,COLUMN ... VIA ROW,COLUMN ...",
    Op.H: "TIME H ROW,COLUMN ROW,COLUMN",
    Op.FRAME_X: "FRAME_X ROW,COLUMN rec[-K] ...",
    Op.FRAME_Z: "FRAME_Z ROW,COLUMN rec[-K] ...",
    Op.BIT: "BIT NUMBER rec[-K] ...",
    Op.IF: "IF BIT=VALUE ...",
    Op.WHEN: "TIME WHEN BIT=VALUE ...",
    Op.COIN: "COIN PROBABILITY",
    Op.REPEAT: "REPEAT ROUNDS EVERY STEPS",
    Op.WHILE: "WHILE BIT=VALUE ... EVERY STEPS",
    Op.UNTIL: "UNTIL BIT=VALUE ... EVERY STEPS",
    Op.DEFINE: "DEFINE NAME",
    Op.CALL: "TIME CALL NAME",
}
_EXPECTED = {
    Stop.BAD_PATCH: "a patch such as 2,3",
    Stop.BAD_BIT: "the number of a bit",
    Stop.BAD_RECORD: "a record such as rec[-1]",
    Stop.BAD_TEST: "a test such as 3=1, with the value 0 or 1",
    Stop.EXTRA_WORD: "the end of the line",
    Stop.BAD_FACTOR: "X, Y or Z on a patch, such as Z:2,3",
    Stop.NO_VIA: "the word VIA",
    Stop.BAD_COUNT: "a whole number",
    Stop.NO_EVERY: "the word EVERY",
    Stop.BAD_PROBABILITY: "a decimal number from 0 to 1",
    Stop.NO_NAME: "the name of a definition",
}
_BY_KEYWORD = {keyword(op): op for op in Op}
_IS_MARKER = IS_BRANCH_MARKER | IS_LOOP_MARKER | NAMES_DEFINITION


class Line(NamedTuple):
    """A place in the text: a line's number, and the offset at which it starts."""

    number: int
    start: int


class Body(NamedTuple):
    """The statements that were read, and the line after them."""

    statements: Statements
    lines: NDArray[np.int32]
    off_grid: dict[int, tuple[Patch, ...]]
    end: Line


def read_body(text: bytes, first: Line, layout: Layout, limits: FileLimits) -> Body:
    """Read from the line `first` up to the first OUTPUT or the end of the text, which ends in a newline."""
    room = min(text.count(b"\n"), len(text) // _SHORTEST_LINE) + 1
    op, time, lines = np.empty(room, np.uint8), np.empty(room, np.int64), np.empty(room, np.int32)
    a, b, arg_start = np.empty(room, np.int32), np.empty(room, np.int32), np.zeros(room + 1, np.int32)
    args = np.empty(len(text) // len(b" 0,0") + room, np.int32)  # pages that are never written cost no memory
    bounds = Bounds(layout.height, layout.width, min(int(limits.step), LARGEST_NUMBER - 1))
    stop, at, number, count, reach = scan_statements(
        np.frombuffer(text, np.uint8),
        first.start,
        first.number,
        bounds,
        Statements(op, time, a, b, arg_start, args),
        lines,
    )
    body = Statements(op[:count], time[:count], a[:count], b[:count], arg_start[: count + 1], args[: arg_start[count]])
    end = Line(number, text.rfind(b"\n", 0, at) + 1)
    _read_probabilities(text, body, lines)
    unclosed = _check_blocks(body, lines)
    check_calls(body, lines)
    _check_owed(body, lines)
    if stop != Stop.NONE and words_at(text, end.start)[0].upper() != "OUTPUT":
        raise _explain(stop, words_at(text, end.start), words_at(text, at), number, reach, limits)
    if unclosed:
        raise unclosed
    if IS_LOOP_MARKER[body.op[within_whens(body.op)[0]]].any():
        if isinstance(copies := with_whens_unrolled(body, _MOST_UNROLLED_IN_WHENS), int):
            message = (
                f"the loops within WHENs come to over {_MOST_UNROLLED_IN_WHENS:,} statements; use an IF for this one"
            )
            raise InputError(message, line=int(lines[copies]))
        body, lines = copies.statements, lines[copies.origins]
    return Body(body, lines[: len(body.op)], _off_grid(text, body, lines), end)


def _read_probabilities(text: bytes, body: Statements, lines: NDArray[np.int32]) -> None:
    """Give each COIN the number at which the scanner has left its `time` pointing."""
    for index in np.flatnonzero(body.op == Op.COIN.value).tolist():
        word, first = words_at(text, body.time[index])[0], body.arg_start[index]
        if not DECIMAL.fullmatch(word) or not 0 <= float(word) <= 1:
            problem = f"expected {_EXPECTED[Stop.BAD_PROBABILITY]} but found {quoted(word)}"
            raise ScheduleError(f"{problem}; write `{_FORMS[Op.COIN]}`", line=int(lines[index]))
        body.time[index], body.args[first : first + 2] = 0, coin_arguments(float(word))


def words_at(text: bytes, start: int) -> list[str]:
    """The words from `start` to the end of its line, without the comment."""
    return [word.decode() for word in text[start : text.index(b"\n", start)].partition(b"#")[0].split()]


def parse_number(word: str) -> int | None:
    """The whole number that a word spells, capped as the scanner caps it."""
    if not (word.isascii() and word.isdigit()):
        return None
    return min(int(word.lstrip("0")[: len(str(LARGEST_NUMBER))] or 0), LARGEST_NUMBER)


def parse_patch(word: str) -> Patch | None:
    match = _PATCH.fullmatch(word)
    return (parse_number(match[1]) or 0, parse_number(match[2]) or 0) if match else None


def quoted(word: str) -> str:
    """A word of the file, short and printable enough for a message."""
    return repr(word if len(word) <= _LONGEST_QUOTE else word[:_LONGEST_QUOTE] + "...")


def misplaced(word: str) -> str:
    """What to say of a word that stands where a statement's name should."""
    name = word.upper()
    if name in _PLACES:
        return f"{name} belongs {_PLACES[name]}"
    if name[0] in "+-.0123456789":
        return f"{quoted(word)} is no time step; a time is a whole number from 0, followed by an operation"
    if name == "OWED":
        return f"only these can be owed: {', '.join(sorted(keyword(op) for op in Op if IS_OWED[op]))}"
    near = difflib.get_close_matches(name[:_LONGEST_QUOTE], [*_BY_KEYWORD, *_PLACES], n=1)
    advice = f"did you mean {near[0]}?" if near else f"the operations are {', '.join(_operation_names())}"
    return f"{quoted(word)} is no statement of a schedule; {advice}"


def _operation_names() -> list[str]:
    return sorted(op.name for op in Op if IS_OPERATION[op])


def _explain(stop: Stop, words: list[str], rest: list[str], line: int, records: int, limits: FileLimits) -> InputError:
    """The error for a line of these `words`, of which the scanner could not read the `rest`."""
    if stop == Stop.LATE_TIME:
        message = f"step {quoted(words[0])} is past the limit of {limits.step:,}; raise it with --max-step"
        return InputError(message, line=line)
    if stop == Stop.LARGE_BIT:
        return InputError(f"{quoted(rest[0])} names a bit above {LARGEST_INDEX:,}; number the bits from 0", line=line)
    if stop == Stop.DEEP_LOOP:
        return InputError(f"loops are nested more than {DEEPEST_NESTING} deep; write the inner ones out", line=line)
    if stop == Stop.LONG_LOOP:
        return InputError(f"this loop has {LARGEST_NUMBER:.0e} rounds or steps, or more; give it fewer", line=line)
    if stop == Stop.UNKNOWN_WORD:
        return ScheduleError(misplaced(rest[0]) if rest else "a time must be followed by an operation", line=line)
    name = [word.upper() for word in words[words[0].isdigit() :]]
    op = _BY_KEYWORD[" ".join(name[:2]) if name[0] == "OWED" else name[0]]
    if stop == Stop.NO_SUCH_RECORD:
        nothing = "nothing has been measured yet, or since a CALL or the edge of a WHILE, an UNTIL or a definition"
        held = f"they run from rec[-1] to rec[-{records}]" if records else nothing
        return ScheduleError(f"{quoted(rest[0])} names no record: {held}", line=line)
    if stop in (Stop.NO_TIME, Stop.NEEDLESS_TIME):
        problem = keyword(op) + (" needs a start time" if stop == Stop.NO_TIME else " takes no time")
    else:
        problem = f"expected {_EXPECTED[stop]} but found {quoted(rest[0]) if rest else 'nothing'}"
    sources = " FROM" + " ROW,COLUMN" * PATCHES[op] if IS_ROTATION[op] and "FROM" in name else ""
    return ScheduleError(f"{problem}; write `{_FORMS[op]}{sources}`", line=line)


def _check_blocks(body: Statements, lines: NDArray[np.int32]) -> ScheduleError | None:
    """Check that blocks and loops nest as they may. Returns the error to raise at the end, if one is still open."""
    markers = np.flatnonzero(_IS_MARKER[body.op])
    opened: list[tuple[Op, int]] = []  # the IF of a block gives way to its ELSE, which keeps its line
    for op, line in zip(map(Op, body.op[markers].tolist()), lines[markers].tolist(), strict=True):
        block = next((each for each in opened if IS_BRANCH_MARKER[each[0]]), None)
        if block and op in (Op.IF, Op.WHEN, Op.WHILE, Op.UNTIL, Op.CALL):
            complaint = "blocks do not nest" if OPENS_BRANCH[op] else f"a block cannot hold {op.name}"
            raise ScheduleError(f"{complaint}; END the {_opener(block[0])} of line {block[1]} first", line=line)
        if OPENS_BRANCH[op] or OPENS_LOOP[op] or NAMES_DEFINITION[op]:
            opened += [(op, line)] * (op != Op.CALL)
            continue
        if not any(IS_BRANCH_MARKER[marker] == IS_BRANCH_MARKER[op] for marker, _ in opened):
            raise ScheduleError(f"this {op.name} has no {'loop' if op == Op.DONE else 'IF'}", line=line)
        inner, since = opened.pop()
        if IS_BRANCH_MARKER[inner] != IS_BRANCH_MARKER[op]:
            raise ScheduleError(f"the {_unclosed(inner, f' of line {since}')} before this {op.name}", line=line)
        if op == inner == Op.ELSE:
            raise ScheduleError(f"the IF of line {since} already has an ELSE", line=line)
        if op == Op.ELSE and inner == Op.WHEN:
            raise ScheduleError(f"the WHEN of line {since} can have no ELSE; END it, and write another", line=line)
        opened += [(op, since)] * (op == Op.ELSE)
    return ScheduleError(f"this {_unclosed(opened[-1][0])}", line=opened[-1][1]) if opened else None


def _unclosed(marker: Op, place: str = "") -> str:
    return f"{_opener(marker)}{place} has no {'END' if IS_BRANCH_MARKER[marker] else 'DONE'}"


def _opener(marker: Op) -> str:
    return "IF" if marker == Op.ELSE else marker.name


def _check_owed(body: Statements, lines: NDArray[np.int32]) -> None:
    """Only bits may follow an owed gate, since they do nothing to the qubits."""
    if (is_owed := IS_OWED[body.op]).any():
        first = int(is_owed.argmax())
        if (late := (IS_OPERATION | IS_FRAME | _IS_MARKER)[body.op[first:]]).any():
            index = first + int(late.argmax())
            message = f"owed gates come last, but this {Op(body.op[index]).name} follows that of line {lines[first]}"
            raise ScheduleError(message, line=int(lines[index]))


def _off_grid(text: bytes, body: Statements, lines: NDArray[np.int32]) -> dict[int, tuple[Patch, ...]]:
    """The patches, as written, of each statement that names one beyond the grid."""
    strays = (body.a == OFF_GRID) | (body.b == OFF_GRID)
    for is_kind, cells in ((IS_ROTATION, body.args), (SHAPE == Shape.REGION, body.args >> 2)):
        owners = np.searchsorted(body.arg_start, np.flatnonzero(cells == OFF_GRID), side="right") - 1
        strays[owners[is_kind[body.op[owners]]]] = True
    if not strays.any():
        return {}
    line_ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))
    starts = {index: int(line_ends[lines[index] - 2]) + 1 for index in np.flatnonzero(strays).tolist()}
    words = {index: [word.rpartition(":")[2] for word in words_at(text, start)] for index, start in starts.items()}
    return {index: tuple(filter(None, map(parse_patch, written))) for index, written in words.items()}
