"""What long work says of itself, through the `edpc` logger: progress at level INFO, and notices at WARNING."""

import functools
import logging
from collections.abc import Callable
from typing import Any

log = logging.getLogger("edpc")
on_first_compilation: list[Callable[[str], None]] = []  # each is told the module of that kernel


@functools.cache
def announce_kernel_compilation() -> None:
    """From now on, give one notice if a kernel of ours has to be compiled because the cache lacks it."""
    from numba.core import event

    class FirstCompilation(event.Listener):
        announced = False

        def on_start(self, started: Any) -> None:
            module = started.data["dispatcher"].py_func.__module__
            if not self.announced and module.startswith("edpc."):
                self.announced = True
                log.warning("compiling kernels on their first use, which takes up to a minute; later runs reuse them")
                for listener in on_first_compilation:
                    listener(module)

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", FirstCompilation())
