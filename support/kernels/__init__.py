"""The one way in which inner loops are compiled.

A call finds machine code for its arguments' types in the `store`, and `loading` runs it without importing numba.
Only where there is none does `compiling` import numba and make it. Both use private parts of numba; where those
are not as expected, `fallback` uses numba's own cache. With NUMBA_DISABLE_JIT=1 all runs as Python.

- `@kernel` is called from Python. `@subkernel` and `@inlined` are called only from kernels, and allocate nothing.
- Allocate in Python and pass a named tuple. A kernel that hands it on begins with `state = by_address(state)`.
- Each has a docstring, and should have a test against the slow and obvious version.

Machine code is stored under a hash of the kernel, all that it calls and its arguments' types.
"""

import inspect
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

from edpc.support.kernels.arguments import types_of
from edpc.support.kernels.compiled import Compiled, Role
from edpc.support.kernels.interpreting import INTERPRETED, interpreted

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, with arrays, numbers, None and named or plain tuples of those."""
    return cast(Function, interpreted(function) if INTERPRETED else Kernel(function, "kernel"))


def subkernel(function: Function) -> Function:
    """Compile a function that only kernels call and that allocates no array.

    It gets no Python wrapper and counts no references, so it compiles sooner and costs nothing to call.
    """
    return cast(Function, function if INTERPRETED else Compiled(function, "subkernel"))


def inlined(function: Function) -> Function:
    """A subkernel that is built into each caller, for when passing its tuples of arrays costs more than its work."""
    return cast(Function, function if INTERPRETED else Compiled(function, "inlined"))


def native(module: str) -> Callable[[Function], Function]:
    """Have kernels use the numba intrinsic of the same name in `module`, which is imported only to compile them."""

    def decorate(function: Function) -> Function:
        return cast(Function, function if INTERPRETED else Compiled(function, "native", module))

    return decorate


class Kernel(Compiled):
    """A function with machine code for each combination of types that Python has called it with."""

    def __init__(self, function: Any, role: Role) -> None:
        super().__init__(function, role)
        self._parameters = function.__code__.co_argcount
        self._entry_points: dict[Any, Callable[..., Any]] = {}

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if keywords or len(arguments) != self._parameters:
            bound = inspect.signature(self.py_func).bind(*arguments, **keywords)
            bound.apply_defaults()
            arguments = bound.args
        types = types_of(arguments)
        entry_point = self._entry_points.get(types)
        if entry_point is None:
            from edpc.support.kernels.store import entry_point_for

            caller = sys._getframe(1).f_globals.get("__name__", "")
            entry_point = self._entry_points[types] = entry_point_for(self, arguments, caller)
        return entry_point(*arguments)
