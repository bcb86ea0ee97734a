"""Results go to standard output; progress and notices go to standard error."""

from __future__ import annotations

import json
import logging
import os
import shutil
import sys
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from enum import IntEnum
from typing import TYPE_CHECKING, Any

import typer

from edpc.support.errors import InputError
from edpc.support.files import STANDARD_STREAM
from edpc.support.progress import log, status

if TYPE_CHECKING:
    from edpc.api.results import Result

QUIET_SECONDS = 2.0  # work that ends sooner shows no progress
TERMINAL_SECONDS = 0.25  # between redrawings of the progress line on a terminal
LOG_SECONDS = 2.0  # between lines of progress anywhere else
REPEAT_SECONDS = 15.0  # lines about the same work come further and further apart, up to this


class Exit(IntEnum):
    """The exit codes."""

    SUCCESS = 0
    ILLEGAL_OR_WRONG = 1
    BAD_INPUT = 2
    NOT_PROVED = 3
    OUR_FAULT = 70
    INTERRUPTED = 130
    PIPE_CLOSED = 141


def show(text: object, data: Mapping[str, Any], as_json: bool) -> None:
    """Print a command's result, once: `text` (often a `Table`) for a person, or `data` as one JSON object."""
    for handler in log.handlers:
        handler.close()
    line = json.dumps(data, default=lambda value: value.tolist()) if as_json else str(text)
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(line.encode(encoding, "replace").decode(encoding), flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try again at exit
        if isinstance(error, BrokenPipeError):
            raise typer.Exit(Exit.PIPE_CLOSED) from None
        raise InputError(f"cannot be written: {error.strerror}", "standard output") from None


def files_of(compiler: Mapping[str, object]) -> list[object]:
    """What the compiler's options may name to be read."""
    return [compiler.get("layout"), compiler.get("placement")]


def check_outputs(outputs: Sequence[str | None], inputs: Sequence[object], as_json: bool) -> None:
    """Refuse, before any long work, a file that cannot be written or that something else needs."""
    taken = {os.path.realpath(path) for path in inputs if isinstance(path, str) and path != STANDARD_STREAM}
    if as_json + outputs.count(STANDARD_STREAM) > 1:
        raise InputError("only one of --json and the files named - can have standard output; name a file")
    for path in outputs:
        if path is None or path == STANDARD_STREAM:
            continue
        real = os.path.realpath(path)
        if os.path.isdir(real):
            raise InputError("cannot be written: this is a folder; name a file", path or "''")
        if not os.path.isdir(os.path.dirname(real)):
            raise InputError("cannot be written: its folder does not exist", path)
        if real in taken and (os.path.isfile(real) or not os.path.exists(real)):
            raise InputError("this command reads or writes that file already; choose another name", path)
        taken.add(real)


def finish(result: Result, written: Sequence[str | None], as_json: bool) -> None:
    """Print a result, unless a file has taken standard output, and exit as its verdict says."""
    if STANDARD_STREAM not in written:
        table, files = result.table(), [path for path in written if path]
        notes = [*table.notes, f"Wrote {', '.join(files)}."] if files else table.notes
        show(replace(table, notes=notes), result.as_dict(), as_json)
    elif result.verdict and not result:
        log.warning(result.verdict.reason)
    if not result:
        raise typer.Exit(Exit.NOT_PROVED if result.verified is None else Exit.ILLEGAL_OR_WRONG)


@contextmanager
def progress_shown() -> Iterator[None]:
    """Show on standard error what is logged inside the block."""
    handler, level = _ProgressHandler(), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        handler.close()
        log.removeHandler(handler)
        log.setLevel(level)


class _ProgressHandler(logging.Handler):
    """Prints notices at once, and from a thread the latest progress, so that it ticks while a kernel runs."""

    def __init__(self) -> None:
        super().__init__()
        self._on_terminal = sys.stderr.isatty()
        self._started = time.monotonic()
        self._doing = self._shown = ""
        self._done = threading.Event()
        self._ticker = threading.Thread(target=self._tick, daemon=True)
        self._ticker.start()

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            self._write(f"note: {record.getMessage()}\n")
        elif not hasattr(record, "is_counted"):  # of counted work, `status` has fresher news
            self._doing = record.getMessage()

    def close(self) -> None:
        if not self._done.is_set():
            self._done.set()
            self._ticker.join()
            self._write("")
        super().close()

    def _tick(self) -> None:
        pause, due = QUIET_SECONDS, 0.0
        while not self._done.wait(pause):
            doing, elapsed = status() or self._doing, time.monotonic() - self._started
            work, line = doing.partition(":")[0], f"[{elapsed:.0f} s] {doing}"
            if doing and (self._on_terminal or work != self._shown or elapsed >= due):
                self._shown, due = work, elapsed + min(elapsed / 3, REPEAT_SECONDS)
                # A line that wraps round could not be erased.
                self._write(line[: shutil.get_terminal_size().columns - 1] if self._on_terminal else f"{line}\n")
            pause = TERMINAL_SECONDS if self._on_terminal else LOG_SECONDS

    def _write(self, text: str) -> None:
        erase_line = "\r\x1b[K" if self._on_terminal and self._shown else ""
        print(erase_line + text, end="", file=sys.stderr, flush=True)
