"""Reading a schedule file, with all of the format's `syntax` rule. The other rules are the verifier's."""

import re
from collections.abc import Iterator
from typing import Any

from edpc.hardware.grid.chip import ChipStatements
from edpc.hardware.grid.layout import LETTERS, Layout, Patch
from edpc.hardware.grid.reader import check_cells, normal_row
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.preamble import ASSUMPTIONS, KEYWORDS, Preamble
from edpc.hardware.schedule.schedule import Schedule, Source
from edpc.hardware.schedule.statement_reader import (
    Line,
    misplaced,
    parse_number,
    parse_patch,
    quoted,
    read_body,
    words_at,
)
from edpc.hardware.schedule.statement_scanner import LARGEST_INDEX, LARGEST_NUMBER
from edpc.hardware.schedule.tree import definitions_in
from edpc.support.errors import InputError, ScheduleError
from edpc.support.files import DEFAULT_LIMITS, FilePath, clean_text, display_name, read_utf8
from edpc.support.limits import FileLimits

VERSION = 1

_NO_STATEMENTS = re.compile(rb"(?:\s++|#[^\n]*+)*+")
_SIGN_OF_A_SCHEDULE = re.compile(rb"^[ \t]*(SCHEDULE|ROW|INPUT|[0-9]+[ \t]+(PREP|MEASURE)_[XZ])[ \t]", re.I | re.M)


def read_schedule(path: FilePath, limits: FileLimits = DEFAULT_LIMITS) -> Schedule:
    """Read a schedule from its file.

    Args:
        path: A `.sched` or `.sched.gz` file, or `-` for standard input.
        limits: Bounds on the size of the input.

    Returns:
        The schedule. Only its syntax has been checked.

    Raises:
        ScheduleError: A line cannot be parsed.

    Example:
        >>> edpc.write_schedule(edpc.compile("examples/toffoli.qasm"), "toffoli.sched")
        >>> edpc.read_schedule("toffoli.sched").t_count
        7
    """
    return _parse(read_utf8(path, limits), display_name(path), limits)


def parse_schedule(text: str, path: str | None = None, limits: FileLimits = DEFAULT_LIMITS) -> Schedule:
    """Read a schedule from its text.

    Args:
        text: What a `.sched` file holds.
        path: The name that messages give it.
        limits: Bounds on the size of the input.

    Returns:
        The schedule. Only its syntax has been checked.

    Raises:
        ScheduleError: A line cannot be parsed.

    Example:
        >>> edpc.parse_schedule("SCHEDULE 1\\nROW P\\nINPUT 0 0,0\\n0 T 0,0\\nOUTPUT 0 0,0\\n").t_count
        1
    """
    return _parse(clean_text(text.encode(errors="replace")), path, limits)


class _Cursor:
    """The words of one statement at a time. There are none at the end of the text."""

    def __init__(self, text: bytes, line: Line) -> None:
        self.text = text
        self._settle(line)

    def _settle(self, line: Line) -> None:
        skipped = _NO_STATEMENTS.match(self.text, line.start)
        start = skipped.end() if skipped else line.start
        self.line = Line(line.number + self.text.count(b"\n", line.start, start), start)
        self.words = words_at(self.text, start) if start < len(self.text) else []
        self.name = self.words[0].upper() if self.words else ""

    def advance(self) -> None:
        self._settle(Line(self.line.number + 1, self.text.index(b"\n", self.line.start) + 1))

    def each(self, *names: str) -> Iterator[list[str]]:
        """The operands of each statement from here on, for as long as it has one of these names."""
        while self.name in names:
            yield self.words[1:]
            self.advance()

    def error(self, message: str) -> ScheduleError:
        return ScheduleError(message, line=self.line.number - (not self.words))


def _parse(text: bytes, path: str | None, limits: FileLimits) -> Schedule:
    try:
        return _parse_parts(text if text.endswith(b"\n") else text + b"\n", path, limits)
    except InputError as error:
        error.path = path
        raise


def _parse_parts(text: bytes, path: str | None, limits: FileLimits) -> Schedule:
    cursor = _Cursor(text, Line(1, 0))
    _read_version(cursor)
    preamble, chip = Preamble(), ChipStatements(ScheduleError)
    for operands in cursor.each(*KEYWORDS, "CHIP"):
        if not chip.reads(cursor.words, cursor.line.number):
            preamble.read(cursor.name, operands, cursor.line.number)
    row_line, layout = cursor.line.number, _read_grid(cursor, limits, chip)
    inputs, input_lines = _read_qubits(cursor, "INPUT")
    body = read_body(text, cursor.line, layout, limits)
    cursor = _Cursor(text, body.end)
    outputs, output_lines = _read_qubits(cursor, "OUTPUT")
    if cursor.words:
        raise cursor.error(f"the outputs come last, but {quoted(' '.join(cursor.words))} follows them")
    source = Source(path, body.lines, input_lines, output_lines, preamble.synthesis_lines, body.off_grid)
    source = source._replace(grid_lines=(row_line, *chip.factory_lines))
    assumed: dict[str, Any] = {ASSUMPTIONS[name]: True for name in preamble.assumed}
    schedule = Schedule(
        layout,
        inputs,
        body.statements,
        outputs,
        synthesis=preamble.synthesis,
        source=source,
        derivation=preamble.derivation,
        **assumed,
    )
    for definition in definitions_in(schedule.tree):
        if definition.body.steps >= LARGEST_NUMBER:
            message = f"this definition lasts {LARGEST_NUMBER:.0e} steps, or more; make it shorter"
            raise InputError(message, line=schedule.line(definition.span.start))
    return schedule


def _read_version(cursor: _Cursor) -> None:
    expected = f"a schedule starts with `SCHEDULE {VERSION}`"
    if not cursor.words:
        raise InputError(f"the file is empty; {expected}")
    if cursor.name != "SCHEDULE":
        if _SIGN_OF_A_SCHEDULE.search(cursor.text):
            raise cursor.error(f"{expected}, not with {quoted(cursor.words[0])}")
        raise InputError(f"this is no schedule: {expected}, not {quoted(cursor.words[0])}", line=cursor.line.number)
    if [parse_number(word) for word in cursor.words[1:]] != [VERSION]:
        raise cursor.error(f"{quoted(' '.join(cursor.words))} is no version that edpc knows; {expected}")
    cursor.advance()


def _read_grid(cursor: _Cursor, limits: FileLimits, chip: ChipStatements) -> Layout:
    rows = _read_rows(cursor, limits, chip.is_declared)
    for _ in cursor.each("FACTORY"):
        if not chip.is_declared:
            raise cursor.error("a FACTORY stands only on a chip; write `CHIP` before the rows")
        chip.reads(cursor.words, cursor.line.number)
    return chip.layout(rows) if chip.is_declared else Layout(tuple(rows))


def _read_rows(cursor: _Cursor, limits: FileLimits, is_chip: bool) -> list[str]:
    rows: list[str] = []
    for operands in cursor.each("ROW"):
        if len(operands) != 1:
            raise cursor.error("write `ROW CELLS`, with no spaces between the cells")
        check_cells((len(rows) + 1) * len(rows[0] if rows else operands[0]), limits, cursor.line.number)
        row = normal_row(operands[0])
        if unknown := row.strip(LETTERS if is_chip else LETTERS.replace("F", "")):
            raise cursor.error(f"{unknown[0]!r} is no cell; a cell is one of Q . P x, or after `CHIP` also F")
        if rows and len(row) != len(rows[0]):
            raise cursor.error(f"this row has {len(row)} cells but the first has {len(rows[0])}; pad the rows with x")
        rows.append(row)
    if rows:
        return rows
    if (
        not cursor.words
        or cursor.name.isdigit()
        or cursor.name in ("FACTORY", "INPUT", "OUTPUT", "OWED", *Op.__members__)
    ):
        raise cursor.error("the grid must come first, as one `ROW CELLS` for each row")
    raise cursor.error(misplaced(cursor.words[0]))


def _read_qubits(cursor: _Cursor, name: str) -> tuple[dict[int, Patch], dict[int, int]]:
    """The patch and the line of each qubit, from a run of INPUT or of OUTPUT statements."""
    patches: dict[int, Patch] = {}
    lines: dict[int, int] = {}
    for operands in cursor.each(name):
        qubit, patch = (parse_number(operands[0]), parse_patch(operands[1])) if len(operands) == 2 else (None, None)
        if qubit is None or patch is None:
            raise cursor.error(f"cannot read {quoted(' '.join(cursor.words))}; write `{name} QUBIT ROW,COLUMN`")
        if qubit > LARGEST_INDEX:
            message = f"{quoted(operands[0])} names a qubit above {LARGEST_INDEX:,}; number the qubits from 0"
            raise InputError(message, line=cursor.line.number)
        if qubit in patches:
            raise cursor.error(f"qubit {qubit} is already {name.lower()} on line {lines[qubit]}")
        patches[qubit], lines[qubit] = patch, cursor.line.number
    return patches, lines
