"""Settings for a process that is nothing but the command line."""

import atexit
import gc
import os
import signal
import socket
import threading
import time

from edpc.cli.output import Exit

ALLOCATIONS_BETWEEN_COLLECTIONS = 200_000
SECONDS_TO_TIDY_UP = 2.0


def take_over_process() -> None:
    # Collecting garbage while libraries load, and again at exit, takes a quarter of a small run and frees nothing.
    gc.set_threshold(ALLOCATIONS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it too removes half-written files
    heard, told = socket.socketpair()
    told.setblocking(False)
    signal.set_wakeup_fd(told.detach())
    threading.Thread(target=_end_after_a_signal, args=(heard,), daemon=True).start()


def _end_after_a_signal(heard: socket.socket) -> None:
    """Python acts on Ctrl-C only once the kernel under way has returned, which can take minutes."""
    while heard.recv(1)[0] not in (signal.SIGINT, signal.SIGTERM):
        pass
    time.sleep(SECONDS_TO_TIDY_UP)
    os._exit(Exit.INTERRUPTED)
