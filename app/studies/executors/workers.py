"""Where jobs run: on this computer's cores or on a Dask cluster, behind the one `Executor` interface."""

import os
import pickle
import queue
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from edpc.support.cores import usable_cores
from edpc.support.errors import InputError

ATTEMPTS = 3  # a job that kills so many workers is the cause, and fails
CONNECT_SECONDS = 10


class Workers(NamedTuple):
    """An executor, and how many jobs it can run at once just now."""

    executor: Executor
    capacity: Callable[[], int]


class WorkerDiedError(RuntimeError):
    """Every worker that took a job died before it had finished."""


def has_killed_workers(error: BaseException) -> bool:
    """Whether a job failed by that, here or on a cluster."""
    return isinstance(error, WorkerDiedError) or type(error).__name__ == "KilledWorker"


@contextmanager
def started_workers(count: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """The workers of the Dask scheduler at that address, or else `count` local ones, by default one for each core."""
    if count is not None and (scheduler or count < 1):
        raise InputError("`workers` is the number of local processes, from 1; leave it out with a scheduler")
    if scheduler:
        with _cluster(scheduler) as workers:
            yield workers
    else:
        cores = count or usable_cores()
        executor = _Processes(cores)
        try:
            yield Workers(executor, lambda: cores)
        finally:
            executor.shutdown()


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'edpc[cluster]'") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}; start one with `dask scheduler`") from error
    with client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")  # a schedule is large, and has to be sent
        yield Workers(client.get_executor(pure=False), lambda: max(1, sum(client.nthreads().values())))


class _Processes(Executor):
    """Threads that each pass jobs to a process of their own, and replace it if it dies.

    `ProcessPoolExecutor` would fail every job when one worker dies, run the user's script again in each worker,
    and leave its workers behind when this process is killed.
    """

    def __init__(self, count: int) -> None:
        self._threads = ThreadPoolExecutor(count)
        self._idle: queue.SimpleQueue[subprocess.Popen[bytes]] = queue.SimpleQueue()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._closing = False

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        return self._threads.submit(self._run, (function, arguments, keywords))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """Stop at once, abandoning the jobs that are under way."""
        self._closing = True
        for process in self._processes:
            process.kill()
        self._threads.shutdown(wait, cancel_futures=cancel_futures)
        for process in self._processes:
            with suppress(BrokenPipeError), process:
                process.kill()

    def _run(self, job: object) -> Any:
        for _ in range(ATTEMPTS):
            if self._closing:
                raise CancelledError
            process = self._take_process()
            assert process.stdin and process.stdout
            try:
                pickle.dump(job, process.stdin, pickle.HIGHEST_PROTOCOL)
                process.stdin.flush()
                result, error = pickle.load(process.stdout)
            except (EOFError, BrokenPipeError, pickle.UnpicklingError):
                continue
            self._idle.put(process)
            if error:
                raise error
            return result
        raise WorkerDiedError(f"{ATTEMPTS} workers died on this task, perhaps for lack of memory")

    def _take_process(self) -> subprocess.Popen[bytes]:
        with suppress(queue.Empty):
            return self._idle.get_nowait()
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "edpc.studies.executors.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,  # Ctrl-C is for this process, which then stops the workers
        )
        self._processes.append(process)
        return process
