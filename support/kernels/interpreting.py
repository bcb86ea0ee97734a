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
            return function(*map(_as_numba_sees, arguments), **keywords)

    return run


class _WideReads(np.ndarray):
    """Numba computes in 64 bits whatever an array holds, where NumPy would overflow in the array's own width."""

    def __getitem__(self, index: Any) -> Any:
        item = super().__getitem__(index)
        return np.int64(item) if isinstance(item, np.integer) else item


def _as_numba_sees(value: Any) -> Any:
    """A view of `value` in which narrow integers are read as wide ones, and the fields of records are attributes."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        return value.view(np.recarray)
    if isinstance(value, np.ndarray) and value.dtype.kind in "iu" and value.itemsize < 8:
        return value.view(_WideReads)
    if isinstance(value, tuple):
        return getattr(type(value), "_make", tuple)(map(_as_numba_sees, value))
    return value
