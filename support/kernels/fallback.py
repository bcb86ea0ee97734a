"""Numba's own compiler and cache, for when the private parts that `compiling` and `loading` use are not as expected.

Numba renews a cached function only when the function's own file changes, so a change to a subkernel or a constant in
another file would leave stale code. Here it caches a copy of the kernel under the kernel's name in the store, which
changes with all that the kernel reaches.
"""

import functools
import inspect
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import overload

from edpc.support.kernels.arguments import is_int64

is_compiling = ContextVar("is_compiling", default=False)  # while it is, subkernels take no short cuts either


def compile_or_load(function: Any, arguments: tuple[Any, ...], name: str, folder: Path | None) -> Callable[..., Any]:
    """A callable for arguments of these types, which numba caches as `name` in `folder`, if there is one."""
    copy = FunctionType(function.__code__, function.__globals__, None, function.__defaults__, function.__closure__)
    copy.__qualname__ = name
    usual_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher = numba.njit(copy, cache=folder is not None, error_model="numpy", nogil=True)
    finally:
        numba.config.CACHE_DIR = usual_folder
    token = is_compiling.set(True)
    try:
        return dispatcher.compile(tuple(map(numba.typeof, _widened(arguments))))
    finally:
        is_compiling.reset(token)


def type_in_kernels(subkernel: Any) -> Any:
    return numba.typeof(_dispatcher(subkernel))


@functools.cache
def _dispatcher(subkernel: Any) -> Any:
    """Subkernels count on getting each integer as an int64, so a function with the same parameters widens them."""
    function = subkernel.py_func
    parameters = list(inspect.signature(function).parameters)
    names = {"_inner": numba.njit(function, error_model="numpy"), "_wide": _wide, "__name__": __name__}
    widening = eval(f"lambda {', '.join(parameters)}: _inner({', '.join(map('_wide({})'.format, parameters))})", names)
    widening.__defaults__ = function.__defaults__
    # Numba tells functions apart by name and by a number that is unique only in the process that compiled them.
    widening.__qualname__ = f"{function.__module__}.{function.__qualname__}.widening"
    return numba.njit(widening)


def _wide(value: Any) -> Any:
    """Inside a kernel, any integer but a uint64 as an int64, and anything else as it is."""


@overload(_wide)
def _wide_for(value):  # type: ignore[no-untyped-def]  # numba wants the very signature of the result
    if isinstance(value, types.Integer | types.IntEnumMember) and value != types.uint64:
        return lambda value: np.int64(value)
    return lambda value: value


def _widened(value: Any) -> Any:
    if isinstance(value, tuple):
        return getattr(type(value), "_make", tuple)(map(_widened, value))
    return 0 if is_int64(value) else value
