"""Bounds on layouts, schedules and files, so that a mistake is refused before it fills the memory."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class FileLimits:
    """The largest grid, time step and file that a reader accepts."""

    cells: int = 5_000_000
    step: int = 10**9
    file_bytes: int = 4 * 10**9
