"""Where jobs run: on this computer's cores or on a Dask cluster, behind the one `Executor` interface."""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager
from typing import Any, NamedTuple

from edpc.studies.executors.local import DIED, LocalExecutor, WorkerDiedError
from edpc.support.cores import usable_cores
from edpc.support.errors import InputError
from edpc.support.jobs import RunAll, in_this_process

CONNECT_SECONDS = 10


class Workers(NamedTuple):
    """An executor, and how many jobs it can run at once just now."""

    executor: Executor
    capacity: Callable[[], int]


def result_of(future: Future) -> Any:
    """What a job gave. Here or on a cluster, one that kills its workers raises `WorkerDiedError`."""
    try:
        return future.result()
    except (OSError, CancelledError) as error:
        raise InputError(f"the workers failed ({error!r}); mend that and run again to resume or restart") from error
    except Exception as error:
        if type(error).__name__ == "KilledWorker":
            raise WorkerDiedError(DIED) from error
        raise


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
        executor = LocalExecutor(cores)
        try:
            yield Workers(executor, lambda: cores)
        finally:
            executor.shutdown()


@contextmanager
def running(count: int | None, scheduler: str | None, *, by_default_here: bool) -> Iterator[RunAll]:
    """A way to run jobs on `started_workers`, or if neither is given and `by_default_here`, in this process."""
    if by_default_here and count is None and not scheduler:
        yield in_this_process
        return
    with started_workers(count, scheduler) as started:
        yield lambda jobs: map(result_of, [started.executor.submit(job) for job in jobs])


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
