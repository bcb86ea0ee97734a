"""Kernels run as plain Python, for a debugger."""

import functools
import os
from collections.abc import Callable
from typing import Any

import numpy as np

INTERPRETED = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function`, with integers that wrap round in silence as they do in machine code."""

    @functools.wraps(function)
    def run(*arguments: Any, **keywords: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*arguments, **keywords)

    return run
