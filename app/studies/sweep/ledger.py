"""The CSV file of a sweep, which can be cut off at any byte and taken up again."""

import csv
import io
import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, Self

from edpc.support.errors import InputError
from edpc.support.files import STANDARD_STREAM, FilePath, written_whole

KEY = "key"
FORMULA_STARTS = ("=", "+", "-", "@")


class Ledger:
    """Rows by their key. A row is one line, written in one piece, and it counts once its newline is there.

    A row that is appended under a key again replaces the first, which leaves the file when it is next closed or opened.
    """

    def __init__(self, path: FilePath, columns: Sequence[str]) -> None:
        """Open or make the file, drop a half-written last row, and add any of `columns` that it lacks."""
        self._path = Path(path)
        is_special = self._path.exists() and not self._path.is_file()
        if is_special or str(path) == STANDARD_STREAM or self._path.suffix.lower() == ".gz":
            raise self._refusal("rows are appended and read back, so they need a plain file, such as results.csv")
        self._file, self._has_replaced = self._open(), False
        try:
            self._take_up([KEY, *columns])
        except BaseException:
            self._file.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        try:
            if self._has_replaced and not error_type:
                self._take_up(self._columns)
        finally:
            self._file.close()

    def __contains__(self, key: str) -> bool:
        return key in self._rows

    def __getitem__(self, key: str) -> dict[str, Any]:
        return {column: _value(cell) for column, cell in self._rows[key].items()} | {KEY: key}

    def append(self, key: str, row: Mapping[str, object]) -> None:
        """Columns that `row` does not name keep what they had, such as a user's notes."""
        self._has_replaced |= key in self._rows
        earlier = self._rows.get(key) or dict.fromkeys(self._columns, "")
        cells = earlier | {column: _cell(row[column]) for column in self._columns if column in row} | {KEY: key}
        line = _line(cells.values())
        try:
            while line:
                line = line[self._file.write(line) :]
        except OSError as error:
            raise self._refusal(f"cannot add a row: {error.strerror}; mend that and run again to resume") from None
        self._rows[key] = cells

    def _open(self) -> BinaryIO:
        try:
            file = self._path.open("a+b", buffering=0)
        except OSError as error:
            raise self._refusal(f"cannot be written: {error.strerror}") from None
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                file.close()
                raise self._refusal("another sweep is writing to it; wait for that, or choose another file") from None
            except OSError:
                pass  # some network file systems have no locks
        return file

    def _take_up(self, wanted: list[str]) -> None:
        self._file.seek(0)
        found = self._file.read()
        header, *lines = self._parse(found, wanted)
        self._columns = list(dict.fromkeys([*header, *wanted]))
        rows = [dict.fromkeys(self._columns, "") | dict(zip(header, line, strict=False)) for line in lines]
        self._rows = {row[KEY] or f" {number}": row for number, row in enumerate(rows)}
        whole = _line(self._columns) + b"".join(_line(row.values()) for row in self._rows.values())
        if whole != found:
            with written_whole(self._path) as file:
                file.write(whole)
                self._file.close()
            self._file = self._open()

    def _parse(self, found: bytes, wanted: list[str]) -> list[list[str]]:
        if _line(wanted).startswith(found):
            return [wanted]
        with suppress(UnicodeDecodeError, csv.Error):
            text = found[: found.rfind(b"\n") + 1].decode("utf-8-sig")
            lines = [line for line in csv.reader(io.StringIO(text)) if any(line)]
            if lines and lines[0][0] == KEY:
                return lines
        raise self._refusal("is not the comma-separated UTF-8 file of an earlier sweep; choose another name")

    def _refusal(self, message: str) -> InputError:
        return InputError(message, str(self._path))


def _line(cells: Iterable[str]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue().encode(errors="replace")


def _cell(value: object) -> str:
    """A value on one line. An apostrophe keeps a spreadsheet from running text as a formula."""
    if not isinstance(value, str):
        return "" if value is None else json.dumps(value)
    text = " ".join(value.splitlines()).strip()
    return "'" + text if text.startswith(FORMULA_STARTS) else text


def _value(cell: str) -> Any:
    with suppress(ValueError):
        return json.loads(cell.lower())  # spreadsheets save TRUE
    return cell.removeprefix("'") or None
