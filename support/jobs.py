"""Independent jobs, for code that does not know whether they run in this process or on workers."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

RunAll = Callable[[Sequence[Callable[[], Any]]], Iterator[Any]]  # each result in turn, as soon as it is known


def in_this_process(jobs: Sequence[Callable[[], Any]]) -> Iterator[Any]:
    return (job() for job in jobs)
