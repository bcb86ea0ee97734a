"""Sharing out basic blocks as jobs. Those of different definitions and loops do not depend on each other."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from edpc.circuits.circuit import Circuit
from edpc.support.jobs import RunAll

Done = TypeVar("Done")

JOB_GATES, GATES_A_BLOCK = 2_000, 50  # small blocks share a job, since the layout is sent with each


def for_each_block(work: Callable[[Circuit], Done], blocks: Sequence[Circuit], run_all: RunAll) -> list[Done]:
    """`work` is done once for blocks with the same gates, and the longest go first. They are of one circuit."""
    keys = [b"".join(column.tobytes() for column in block.gates) for block in blocks]
    distinct = dict(zip(keys, blocks, strict=True))
    longest_first = sorted(distinct, key=len, reverse=True)
    jobs, room = list[list[Circuit]](), 0
    for key in longest_first:
        if room <= 0:
            jobs.append([])
            room = JOB_GATES
        jobs[-1].append(distinct[key])
        room -= len(distinct[key]) + GATES_A_BLOCK
    results = (each for done in run_all([partial(_job, work, job) for job in jobs]) for each in done)
    found = dict(zip(longest_first, results, strict=True))
    return [found[key] for key in keys]


def _job(work: Callable[[Circuit], Done], blocks: Sequence[Circuit]) -> list[Done]:
    return list(map(work, blocks))
