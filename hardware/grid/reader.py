"""Reading a layout file: a grid in our letters, or in those of liblsqecc."""

import numpy as np

from edpc.hardware.grid.chip import ChipStatements, misplaced_factory
from edpc.hardware.grid.layout import LETTERS, PORT, Layout
from edpc.support.errors import InputError
from edpc.support.files import DEFAULT_LIMITS, FilePath, display_name, read_text
from edpc.support.limits import FileLimits

_OUR_CASE = str.maketrans("qpXf", "QPxF")

# In liblsqecc's files r is for routing, A for ancillas and Y for Y states; Q, T and D are for data; M is kept for
# magic states; X is dead; and each patch of a factory has a digit.
_FACTORY = "0123456789"
_FROM_LIBLSQECC = {
    **dict.fromkeys("RAY", "."),
    **dict.fromkeys("QTD", "Q"),
    "M": "P",
    **dict.fromkeys("X" + _FACTORY, "x"),
}


def read_layout(path: FilePath, limits: FileLimits = DEFAULT_LIMITS) -> Layout:
    """Read a layout.

    Args:
        path: A grid of `Q . P x`, one row a line, or a layout file of liblsqecc. A chip has `F` cells and
            `FACTORY` lines too.
        limits: Bounds on the size of the input.

    Returns:
        The layout.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("small.layout").write_text("P..\\n.Q.\\n")
        >>> edpc.read_layout("small.layout").rows
        ('P..', '.Q.')
    """
    text = read_text(path, limits)
    try:
        return _parse(text, limits)
    except InputError as error:
        error.path = display_name(path)
        raise


def normal_row(row: str) -> str:
    """A row of our letters, written in any case, as `Layout` wants it."""
    return row.translate(_OUR_CASE)


def check_cells(cells: int, limits: FileLimits, line: int | None = None) -> None:
    if cells > limits.cells:
        message = f"the grid has more than the limit of {limits.cells:,} cells; raise it with --max-cells"
        raise InputError(message, line=line)


def _parse(text: str, limits: FileLimits) -> Layout:
    chip = ChipStatements()
    rows = _rows_by_line(text, limits, chip)
    letters = set("".join(rows.values()).upper())
    if letters & (set(_FROM_LIBLSQECC) - set("QX")) and not letters & set(".PF"):
        _check_rows(
            rows, "".join(_FROM_LIBLSQECC), "Q . P x, or in liblsqecc's format of r Q T D A M Y X and the digits"
        )
        return _from_liblsqecc([row.upper() for row in rows.values()])
    _check_rows(rows, LETTERS.upper(), "Q . P x" + " F" * ("F" in letters or bool(chip.factories)))
    layout = chip.layout(list(map(normal_row, rows.values())))
    if misplaced := misplaced_factory(layout):
        number, complaint = misplaced
        raise InputError(complaint, line=None if number is None else chip.factory_lines[number])
    return layout


def _rows_by_line(text: str, limits: FileLimits, chip: ChipStatements) -> dict[int, str]:
    rows, cells = {}, 0
    for line, written in enumerate(text.split("\n"), 1):
        words = written.partition("#")[0].split()
        words = words[words[0].upper() == "ROW" :] if len(words) > 1 else words  # as copied from a schedule
        if not chip.reads(words, line) and (row := "".join(words)):
            rows[line] = row
            cells += len(row)
            check_cells(cells, limits, line)
    if not rows:
        raise InputError("the file is empty; a layout is a grid of Q . P x, one row a line")
    return rows


def _check_rows(rows: dict[int, str], letters: str, legend: str) -> None:
    width = len(next(iter(rows.values())))
    for line, row in rows.items():
        if unknown := row.lstrip(letters + letters.lower()):
            raise InputError(f"{unknown[0]!r} is no cell; a cell is one of {legend}", line=line)
        if len(row) != width:
            raise InputError(f"this row has {len(row)} cells but the first has {width}; pad the rows with x", line=line)


def _from_liblsqecc(rows: list[str]) -> Layout:
    """Our factories stand outside the grid, so theirs are left out, and their states arrive at ports."""
    text = "".join(rows)
    theirs = np.frombuffer(text.encode(), np.uint8).reshape(len(rows), -1)
    ours = np.frombuffer(text.translate(str.maketrans(_FROM_LIBLSQECC)).encode(), np.uint8).reshape(theirs.shape).copy()
    if "M" not in text:
        factory = np.pad(np.isin(theirs, list(_FACTORY.encode())), 1)
        beside_factory = factory[:-2, 1:-1] | factory[2:, 1:-1] | factory[1:-1, :-2] | factory[1:-1, 2:]
        ours[beside_factory & (theirs == ord("R"))] = PORT
    return Layout(tuple(row.tobytes().decode() for row in ours))
