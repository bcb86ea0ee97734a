"""The one way in which inner loops are compiled."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core.compiler import Compiler

from edpc.support.kernels.store import KernelStore

Function = TypeVar("Function", bound=Callable[..., Any])


class _ForLinkingOnly(Compiler):
    """Leaves a function's optimization and machine code to the kernel that it is linked into.

    Numba would do both again at every level of calls, which is a quarter of the first run's time.
    """

    def define_pipelines(self) -> Any:
        library = self.state.library = self.state.targetctx.codegen().create_library(self.state.func_id.func_qualname)
        library.enable_object_caching()
        if hasattr(library, "_shared_module"):  # a numba that links in another way is left to it
            library._optimize_final_module = functools.partial(_set_aside, library)
        return super().define_pipelines()


def _set_aside(library: Any) -> None:
    """Keep a copy for callers to link, and have no machine code made of the original."""
    library._shared_module = library._final_module.clone()
    for module, linkage in (library._shared_module, "linkonce_odr"), (library._final_module, "available_externally"):
        for function in module.functions:
            if not function.is_declaration and function.linkage.name in ("external", "linkonce_odr"):
                function.linkage = linkage


_SUBKERNEL = {
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,
    "pipeline_class": _ForLinkingOnly,
}


def kernel(function: Function) -> Function:
    """Compile `function` on its first call from Python, and keep the result on disk."""
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if not numba.config.DISABLE_JIT:
        compiled._cache = KernelStore(compiled)
    return cast(Function, _one_integer_type(compiled))


def subkernel(function: Function) -> Function:
    """Compile a function that only kernels call and that allocates no array.

    It gets no Python wrapper and counts no references, so it compiles sooner and costs nothing to call.
    """
    return cast(Function, _one_integer_type(numba.njit(**_SUBKERNEL)(function)))


def inlined(function: Function) -> Function:
    """A subkernel that is built into each caller, for when passing its tuples of arrays costs more than its work."""
    return cast(Function, _one_integer_type(numba.njit(forceinline=True, **_SUBKERNEL)(function)))


def _one_integer_type(compiled: Any) -> Any:
    """Have kernels pass every integer but a uint64 as an int64.

    Numba would otherwise compile `compiled` again for each literal, enum and width that it is called with.
    """
    if numba.config.DISABLE_JIT:
        return compiled
    resolve = compiled.get_call_template

    def widened(argument: Any) -> Any:
        plain = types.unliteral(argument)
        if isinstance(plain, types.Integer | types.IntEnumMember) and plain != types.uint64:
            return types.int64
        return plain

    compiled.get_call_template = lambda arguments, keywords: resolve(tuple(map(widened, arguments)), keywords)
    return compiled
