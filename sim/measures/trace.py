"""One run in full: when each operation really happened, and what the factories did. Times are in steps."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edpc.hardware.grid.layout import NO_CELL
from edpc.hardware.schedule.operations import IS_OPERATION, IS_TIMED, Op
from edpc.hardware.schedule.schedule import Statement
from edpc.hardware.schedule.tree import Call, Loop
from edpc.sim.log import NO_FACTORY
from edpc.sim.runs import Run
from edpc.support.files import FilePath, written_whole

CSV_HEADER = "line,operation,patches,written,start,end,skipped,state_wait,factory"
_CSV_CHUNK = 1 << 16


class Uses(NamedTuple):
    """One entry for each T or CCZ that was carried out, in the order in which they took their states."""

    statement: NDArray[np.int64]
    factory: NDArray[np.int64]  # -1 if states are unlimited
    asked: NDArray[np.float64]
    taken: NDArray[np.float64]
    fix_up: NDArray[np.bool_]


class Batches(NamedTuple):
    """By factory and time. `attempts` equal attempts fill the span, and the last gives `states` states at its end.

    The end may lie beyond that of the run. Between its batches a factory is blocked.
    """

    factory: NDArray[np.int64]
    start: NDArray[np.float64]
    end: NDArray[np.float64]
    attempts: NDArray[np.int64]
    states: NDArray[np.int64]


class OverTime(NamedTuple):
    """For each span between two `edges`: counts of states, then the mean length of the queue and of each buffer."""

    edges: NDArray[np.float64]
    asked: NDArray[np.int64]
    made: NDArray[np.int64]
    used: NDArray[np.int64]
    waiting: NDArray[np.float64]
    buffered: NDArray[np.float64]  # a row for each factory


class Trace:
    """`start`, `end` and `skipped` have an entry for each statement. Only operations and WHENs have times.

    A T or CCZ starts with its injection and ends after its fix-up, and a WHEN lasts while it holds its patches.
    `schedule` has the iterations and the calls that were run. If subroutines were timed apart, the run is of the `part`
    that has the most time.
    """

    def __init__(self, run: Run) -> None:
        self.schedule, self._rotations = run.unrolled.schedule, run.unrolled.demand.statement
        self._run, self._step = run, run.clocked.clock.step
        self.steps, self.skipped = run.steps, run.draws.skipped
        self.iterations = run.unrolled.iterations  # for each loop's opener, how many it had at each entry
        self.part = run.unrolled.part

    def counter(self) -> Callable[[Loop | Call], int]:
        """A function for how often the body of a stored loop or call was run, to be asked at each entry in turn."""
        part, entries = self.part, {opener: iter(each) for opener, each in self.iterations.items()}

        def count(node: Loop | Call) -> int:
            if not isinstance(node, Call):
                return next(entries[node.span.start])
            return part.calls if node.span.start in part.apart else int(node.definition.span.start not in part.apart)

        return count

    @cached_property
    def start(self) -> NDArray[np.float64]:
        return self._in_steps(self._run.log.start)

    @cached_property
    def end(self) -> NDArray[np.float64]:
        return self._in_steps(self._run.log.end)

    @cached_property
    def uses(self) -> Uses:
        asked, taken, factory, _ = self._run.log.service
        done = np.flatnonzero(~self.skipped[self._rotations])
        done = done[np.lexsort((asked[done], taken[done]))]
        times = asked[done] / self._step, taken[done] / self._step
        return Uses(self._rotations[done], factory[done], *times, self._run.draws.fix_up[done])

    @cached_property
    def batches(self) -> Batches:
        each = self._run.log.productions
        factory = np.repeat(np.arange(len(each)), np.array([len(one.start) for one in each], np.int64))
        start, end, *counts = (np.concatenate([np.empty(0), *(one[column] for one in each)]) for column in range(4))
        times = (column.astype(np.float64) / self._step for column in (start, end))
        return Batches(factory, next(times), next(times), *(column.astype(np.int64) for column in counts))

    def over_time(self, bins: int | ArrayLike = 200) -> OverTime:
        """Demand, supply and buffer levels in `bins` equal spans of the run, or between the edges `bins`."""
        edges = np.linspace(0, self.steps or 1, bins + 1) if isinstance(bins, int) else np.asarray(bins, float)
        uses, batches = self.uses, self.batches
        units, ended = self._run.clocked.factories, batches.end <= self.steps
        counts = (
            np.histogram(times, edges, weights=weights)[0]
            for times, weights in ((uses.asked, None), (batches.end[ended], batches.states[ended]), (uses.taken, None))
        )
        waiting = mean_count(edges, uses.asked) - mean_count(edges, uses.taken)
        buffered = np.zeros((len(units), len(edges) - 1))
        for number, unit in enumerate(units):
            own = ended & (batches.factory == number)
            made = mean_count(edges, batches.end[own], batches.states[own])
            buffered[number] = unit.initial + made - mean_count(edges, uses.taken[uses.factory == number])
        return OverTime(edges, next(counts), next(counts), next(counts), waiting.clip(0), buffered.clip(0))

    def write_csv(self, path: FilePath) -> None:
        """A row for each operation, in the order of the schedule's file."""
        schedule, body, uses = self.schedule, self.schedule.statements, self.uses
        width, names = schedule.layout.width, [op.name for op in Op]
        patch = {cell: f"{cell // width},{cell % width}" for cell in range(schedule.layout.kinds.size)}
        further = {cell: f" {name}" for cell, name in patch.items()} | {NO_CELL: ""}
        supply = {
            index: f"{wait:.15g},{'' if factory == NO_FACTORY else factory}"
            for index, wait, factory in _rows(uses.statement, (uses.taken - uses.asked).round(9), uses.factory)
        }
        with written_whole(path) as file:
            file.write(f"{CSV_HEADER}\n".encode())
            for first in range(0, len(schedule), _CSV_CHUNK):
                at = first + np.flatnonzero(IS_OPERATION[body.op[first : first + _CSV_CHUNK]])
                third, triples = np.full(len(at), NO_CELL), body.op[at] == Op.CCZ
                third[triples] = body.args[body.arg_start[at[triples]]]
                lines = schedule.source.statement_lines[at] if schedule.source else schedule.line(0) + at
                merged = {index: _merged_patches(schedule[index]) for index in at[body.op[at] == Op.MERGE].tolist()}
                columns = body.op, body.a, body.b, body.time, self.start, self.end, self.skipped
                rows = (
                    f'{line},{names[op]},"{merged.get(index) or patch[a] + further[b] + further[c]}",'
                    f"{written},{start:.15g},{end:.15g},"
                    f"{skipped:d},{supply.get(index, ',')}\n"
                    for index, line, c, op, a, b, written, start, end, skipped in _rows(
                        at, lines, third, *(column[at] for column in columns)
                    )
                )
                file.write("".join(rows).encode())

    def _in_steps(self, ticks: NDArray[np.float64]) -> NDArray[np.float64]:
        times = ticks / self._step
        times[~IS_TIMED[self.schedule.statements.op]] = np.nan
        return times


def _merged_patches(merge: Statement) -> str:
    return " ".join(f"{pauli}:{row},{column}" for pauli, (row, column) in zip(merge.paulis, merge.patches, strict=True))


def _rows(*columns: NDArray) -> zip:
    return zip(*(column.tolist() for column in columns), strict=True)


def mean_count(edges: NDArray[np.float64], times: NDArray[np.float64], weights: ArrayLike = 1) -> NDArray[np.float64]:
    """For each span, the mean over time of how many of `times` have passed, each counted with its weight."""
    within = times < edges[-1]
    times, weight = times[within].clip(edges[0]), np.broadcast_to(weights, len(within))[within]
    span = np.searchsorted(edges, times, side="right") - 1
    whole = np.bincount(span, weight, minlength=len(edges) - 1)
    part = np.bincount(span, weight * (edges[span + 1] - times) / np.diff(edges)[span], minlength=len(edges) - 1)
    return np.cumsum(whole) - whole + part
