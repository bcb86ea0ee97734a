"""Jobs in local processes, which loky starts without running the user's script again."""

import gc
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from edpc.support.errors import InputError

ATTEMPTS = 3  # a job that kills so many workers is the cause, and fails
SECONDS_BETWEEN_CHECKS = 0.5
ALLOCATIONS_BETWEEN_COLLECTIONS = 200_000
DIED = "every worker that took this task died, perhaps for lack of memory"
_KEEP_LARGE_WORKERS = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}  # or a large circuit would pass for a leak


class WorkerDiedError(InputError):
    """Every worker that took a job died before it had finished."""


class LocalExecutor(ThreadPoolExecutor):
    """Each thread passes its jobs to a pool of one process, since a worker that dies fails every job of its pool."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._pools: dict[int, Any] = {}  # by thread
        self._lock, self._closing = threading.Lock(), False

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        return super().submit(self._run, function, arguments, keywords)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """Stop at once, abandoning the jobs that are under way."""
        with self._lock:
            self._closing = True
        for pool in list(self._pools.values()):
            pool.shutdown(kill_workers=True)
        super().shutdown(wait, cancel_futures=cancel_futures)

    def _run(self, function: Callable[..., Any], arguments: tuple, keywords: dict[str, Any]) -> Any:
        from loky.process_executor import ProcessPoolExecutor, TerminatedWorkerError

        thread = threading.get_ident()
        for _ in range(ATTEMPTS):
            try:
                with self._lock, _without_the_working_folder():
                    if self._closing:
                        raise CancelledError
                    if thread not in self._pools:
                        self._pools[thread] = ProcessPoolExecutor(
                            1, initializer=_set_up_worker, initargs=(os.getpid(),), env=_KEEP_LARGE_WORKERS
                        )
                    job = self._pools[thread].submit(function, *arguments, **keywords)
                return job.result()
            except TerminatedWorkerError:
                del self._pools[thread]
        raise WorkerDiedError(DIED)


@contextmanager
def _without_the_working_folder() -> Iterator[None]:
    """Or the processes that loky starts would import a user's `random.py` in place of the library's."""
    was_set = "PYTHONSAFEPATH" in os.environ
    os.environ.setdefault("PYTHONSAFEPATH", "1")
    try:
        yield
    finally:
        if not was_set:
            del os.environ["PYTHONSAFEPATH"]


def _set_up_worker(parent: int) -> None:
    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(SECONDS_BETWEEN_CHECKS)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then stops the workers
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # what a library prints must not land among the results
    gc.set_threshold(ALLOCATIONS_BETWEEN_COLLECTIONS)  # collecting while libraries load frees nothing
    logging.basicConfig(format="note: %(message)s")
    threading.Thread(target=end_with_parent, daemon=True).start()
