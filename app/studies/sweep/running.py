"""Running a study: each schedule is compiled once, and each row is written as soon as it is known."""

from __future__ import annotations

import re
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from edpc import __version__
from edpc.api.limits import DEFAULT_LIMITS, Inputs, Limits
from edpc.studies.executors.local import WorkerDiedError
from edpc.studies.executors.workers import Workers, result_of, started_workers
from edpc.studies.sweep import jobs
from edpc.studies.sweep.jobs import Row
from edpc.studies.sweep.ledger import Ledger
from edpc.studies.sweep.plot import axes_of, draw_study
from edpc.studies.sweep.reader import read_study
from edpc.studies.sweep.study import Study
from edpc.studies.sweep.tasks import SweepTask, tasks_by_circuit
from edpc.support.errors import InputError
from edpc.support.files import FilePath
from edpc.support.progress import Progress, log
from edpc.support.tables import Summary, Table, counted

JOBS_FOR_EACH_WORKER = 2  # enough to keep it busy; more would only hold schedules in memory
ROWS_SHOWN = 40
# Rows from before this version are outdated. Raise it with each release that corrects figures, and say which.
LAST_CORRECTED = "0.2.0"
_CORRECTIONS = "the failure of factories and stored states, the time of cultivation, and the cost of loops on bits"
_SHOWN = ("depth", "steps", "stall_steps", "total_spacetime")


@dataclass(frozen=True, repr=False)
class Sweep(Summary):
    """The `rows` of a study, in the order of its grid. `resumed` of them were in the file already.

    `outdated` of those come from a release whose figures have since been corrected.
    """

    study: Study
    output: str
    rows: list[Row]
    resumed: int
    compilations: int

    @property
    def failed(self) -> list[Row]:
        return [row for row in self.rows if row["error"]]

    @property
    def outdated(self) -> int:
        return sum(map(_is_outdated, self.rows))

    def plot(self, path: FilePath) -> None:
        """Draw the columns that the study names, as .png, .svg or .pdf."""
        draw_study(self.study, self.rows, path)

    def as_dict(self) -> dict[str, Any]:
        counts = {
            "tasks": len(self.rows),
            "resumed": self.resumed,
            "outdated": self.outdated,
            "failed": len(self.failed),
        }
        return {"output": self.output, **counts, "compilations": self.compilations, "rows": self.rows}

    def table(self) -> Table:
        header = ["circuit", *(key for key, values in self.study.axes.items() if len(values) > 1), *_SHOWN]
        rows = [[row[column] for column in header] for row in self.rows[:ROWS_SHOWN]]
        notes = [f"... and {len(self.rows) - ROWS_SHOWN:,} more."] if len(self.rows) > ROWS_SHOWN else []
        counts = f"{self.resumed:,} there already, {len(self.failed):,} failed"
        notes.append(f"{counted(len(self.rows), 'row')} in {self.output}: {counts}.")
        notes += [f"Outdated: {self.outdated:,} of them. Run again with --recompute."] * bool(self.outdated)
        notes += [f"Failed: {error}" for error in list(dict.fromkeys(row["error"] for row in self.failed))[:5]]
        return Table(rows, header, notes)


def sweep(
    study: Study | FilePath,
    output: FilePath,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    recompute: bool = False,
    inputs: Inputs | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Sweep:
    """Run the tasks of a study that a CSV file does not hold yet, and append their rows to it.

    Args:
        study: A `Study`, or the path of its TOML file.
        output: The CSV file.
        workers: How many local processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, to run on its cluster.
        recompute: Replace the rows from a release whose figures have since been corrected.
        inputs: Values for the circuit's parameters, by name.
        limits: Bounds on the size of the input.

    Returns:
        The study's `rows` in the order of its grid, and how many were `resumed` from the file.

    Example:
        >>> study = edpc.Study(["examples/toffoli.qasm"], {"factories": [1, 2]})
        >>> [row["factories"] for row in edpc.sweep(study, "rows.csv", workers=1).rows]
        [1, 2]
        >>> edpc.sweep(study, "rows.csv").resumed
        2
    """
    if isinstance(study, Study):
        study.check_values(limits)
        axes_of(study)
    else:
        study = read_study(study, limits)
    columns = ["circuit", *study.grid, *jobs.COLUMNS, "version"]
    progress = Progress("sweeping", study.size, "rows")
    with started_workers(workers, scheduler) as started, Ledger(output, columns) as ledger, progress:
        run = _JobQueue(study, ledger, limits.with_inputs(inputs), progress, recompute)
        run.on(started)
        # The labels are the study's own: a circuit may have been renamed since its row was written.
        rows = [ledger[key] | labels for key, labels in run.labels.items()]
    done = Sweep(study, str(output), rows, run.resumed, run.compilations)
    if done.outdated:
        log.warning(
            f"{output} has {counted(done.outdated, 'row')} from before edpc {LAST_CORRECTED}, which corrected "
            f"{_CORRECTIONS}; sweep with --recompute, or delete those rows, to have them made again"
        )
    return done


def _is_outdated(row: Row) -> bool:
    """Version 0.1.0 left no version in its rows."""
    own, corrected = ([*map(int, re.findall(r"\d+", str(each)))] for each in (row["version"], LAST_CORRECTED))
    return own < corrected


class _SweepJob(NamedTuple):
    """A call for a worker, on behalf of `tasks`. It is sealed, or Dask would take its arguments apart."""

    tasks: list[SweepTask]
    call: Callable[[], Any]


class _JobQueue:
    """Hands out jobs and records what comes back. Simulations go first, so that few schedules wait in memory."""

    def __init__(self, study: Study, ledger: Ledger, limits: Limits, progress: Progress, recompute: bool) -> None:
        self.labels: dict[str, Row] = {}
        self.resumed = self.compilations = 0
        self._ledger, self._progress, self._recompute = ledger, progress, recompute
        self._compiling = self._compile_jobs(study, limits)
        self._simulating: deque[_SweepJob] = deque()

    def on(self, workers: Workers) -> None:
        running: dict[Future, _SweepJob] = {}
        while True:
            room = JOBS_FOR_EACH_WORKER * workers.capacity()
            while len(running) < room and (job := self._next_job()):
                running[workers.executor.submit(job.call)] = job
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                self._receive(running.pop(future).tasks, _outcome(future))

    def _next_job(self) -> _SweepJob | None:
        return self._simulating.popleft() if self._simulating else next(self._compiling, None)

    def _compile_jobs(self, study: Study, limits: Limits) -> Iterator[_SweepJob]:
        for circuit, tasks in tasks_by_circuit(study, limits):
            sharing = defaultdict(list)
            for task in tasks:
                self.labels[task.key] = task.labels
                if task.key in self._ledger and not (self._recompute and _is_outdated(self._ledger[task.key])):
                    self.resumed += 1
                    self._progress.advance(is_resumed=True)
                elif task.error:
                    self._receive([task], jobs.failure(task.error))
                elif task.settings:
                    sharing[task.settings.options, task.supply].append(task)
            for (options, supply), group in sharing.items():
                assert circuit is not None and group[0].settings
                self.compilations += 1
                arguments = (__version__, circuit, options, supply, study.verify)
                if len(group) == 1:
                    yield _SweepJob(group, partial(jobs.prepare_and_measure, group[0].settings, *arguments))
                else:
                    yield _SweepJob(group, partial(jobs.prepare, *arguments))

    def _receive(self, tasks: list[SweepTask], outcome: Row | list) -> None:
        """Take a row, which holds for all of `tasks`, or the schedules that they are to be simulated with."""
        for task in tasks:
            if isinstance(outcome, dict):
                row = dict.fromkeys(jobs.COLUMNS) | task.labels | outcome
                layout = task.settings and task.settings.options.layout
                if layout and layout.chip and "factories" in task.labels:
                    ignored = "a drawn chip runs on its own factories, whatever the count given"
                    row["warnings"] = "; ".join(filter(None, (ignored, row["warnings"])))
                self._ledger.append(task.key, row | {"version": __version__})
                self._progress.advance()
            elif task.settings:
                self._simulating.append(_SweepJob([task], partial(jobs.measure, outcome, task.settings)))


def _outcome(future: Future) -> Any:
    """What a job gave. Trouble with the cluster stops the sweep, for it is no fault of the task's."""
    try:
        return result_of(future)
    except WorkerDiedError as error:
        return jobs.failure(error)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"the workers failed ({error!r}); mend that and run again to resume") from error
