"""What the decorators make of a function."""

import functools
from typing import Any, Literal

from edpc.support.kernels.interpreting import interpreted

Role = Literal["kernel", "subkernel", "inlined", "native"]


class Compiled:
    """A function that kernels can call. Called from Python, it is interpreted."""

    def __init__(self, function: Any, role: Role, intrinsics: str = "") -> None:
        functools.update_wrapper(self, function)
        self.py_func, self.role, self.intrinsics = function, role, intrinsics

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return interpreted(self.py_func)(*arguments, **keywords)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__

    @property
    def _numba_type_(self) -> Any:
        """Numba asks for this when it meets the function in a kernel."""
        from edpc.support.kernels import compiling, fallback

        return (fallback if fallback.is_compiling.get() and self.role != "native" else compiling).type_in_kernels(self)
