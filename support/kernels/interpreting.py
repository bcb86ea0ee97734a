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
            return function(*map(_with_records, arguments), **keywords)

    return run


def _with_records(value: Any) -> Any:
    """A view of `value` in which the fields of a structured array are attributes, as they are to numba."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        return value.view(np.recarray)
    if isinstance(value, tuple):
        return getattr(type(value), "_make", tuple)(map(_with_records, value))
    return value
