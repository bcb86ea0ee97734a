"""What long work says of itself, through the `edpc` logger: progress at level INFO, and notices at WARNING.

Work that can count its parts does so with `tracked` or `Progress`, and is shown with its fraction and the time left.
"""

import logging
import time
from collections.abc import Collection, Iterator
from typing import Self, TypeVar

log = logging.getLogger("edpc")

SECONDS_BETWEEN_RECORDS = 1.0
Item = TypeVar("Item")

_under_way: list["Progress"] = []  # the outermost first


class Progress:
    """Counts, inside a `with` block, how much of `total` is done. Both `doing` and `total` may change on the way.

    Without a `unit`, only the percentage is shown. With one, the work also counts for any work round it of that unit.
    """

    def __init__(self, doing: str, total: float, unit: str = "") -> None:
        self.doing, self.total, self.unit = doing, total, unit
        self.done: float = 0
        self._timed: float = 0
        self._started = self._advanced = self._logged = time.monotonic()

    def __enter__(self) -> Self:
        self._outer = next((each for each in reversed(_under_way) if self.unit and each.unit == self.unit), None)
        _under_way.append(self)
        return self

    def __exit__(self, *error: object) -> None:
        _under_way.remove(self)

    def advance(self, amount: float = 1, *, is_resumed: bool = False) -> None:
        """Count so much more as done. Work that is resumed from a file says nothing of the pace."""
        now = time.monotonic()
        self.done += amount
        if amount > 0 and not is_resumed:
            self._timed, self._advanced = self._timed + amount, now
        if self._outer:
            self._outer.advance(amount, is_resumed=is_resumed)
        elif now - self._logged >= SECONDS_BETWEEN_RECORDS:
            self._logged = now
            log.info(status(), extra={"is_counted": True})

    def reach(self, done: float) -> None:
        """Count so much as done in all."""
        self.advance(max(done - self.done, 0))

    def seconds_left(self) -> float | None:
        """At the mean pace so far, if there is one. It counts down between advances, until the next is overdue."""
        if not self._timed or self.done >= self.total:
            return None
        now, left = time.monotonic(), self.total - self.done
        planned = (self._advanced - self._started) * left / self._timed - (now - self._advanced)
        return max(planned, (now - self._started) * left / self._timed / 2)

    def __str__(self) -> str:
        amount = f"{int(100 * min(self.done / (self.total or 1), 1))}%"
        if self.unit:
            amount = f"{self.done:,} of {self.total:,} {self.unit} ({amount})"
        seconds = self.seconds_left()
        return f"{self.doing}: {amount}" + ("" if seconds is None else f", about {_rounded(seconds)} left")


def tracked(items: Collection[Item], doing: str, unit: str = "") -> Iterator[Item]:
    """The items, each counted as done when the next is asked for."""
    with Progress(doing, len(items), unit) as progress:
        for item in items:
            yield item
            progress.advance()


def status() -> str:
    """The outermost work that is being counted, if any. Until it has a time left, work inside it that has follows."""
    if not (under_way := list(_under_way)):
        return ""
    timed = next((each for each in under_way if each.seconds_left() is not None), under_way[0])
    return "; ".join(map(str, dict.fromkeys([under_way[0], timed])))


def _rounded(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
