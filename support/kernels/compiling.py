"""Numba's part: from a Python function to machine code. A change to this file renews every stored kernel."""

import functools
import importlib
from collections.abc import Callable
from typing import Any

import numba
from numba import types

from edpc.support.kernels.arguments import is_int64
from edpc.support.kernels.loading import MachineCode

# The short cuts below use private parts of these releases. Any other gets numba's public interface, and no store.
KNOWN_RELEASES = (0, 61), (0, 68)


def is_known_numba() -> bool:
    return bool(KNOWN_RELEASES[0] <= numba.version_info.short <= KNOWN_RELEASES[1])


def compile_for(kernel: Any, arguments: tuple[Any, ...]) -> tuple[Callable[..., Any], MachineCode | None]:
    """A callable for arguments of these types, and its machine code if another process could run that."""
    dispatcher, signature = _dispatcher(kernel), tuple(map(_type_of, arguments))
    entry_point = dispatcher.compile(signature)
    try:
        return entry_point, _machine_code(dispatcher.overloads[signature]) if is_known_numba() else None
    except (AttributeError, LookupError, TypeError, ValueError):
        return entry_point, None


@functools.cache
def type_in_kernels(function: Any) -> Any:
    if function.role != "native":
        return numba.typeof(_dispatcher(function))
    intrinsic = getattr(importlib.import_module(function.intrinsics), function.py_func.__name__)
    dispatcher = numba.njit(lambda: None)
    dispatcher.targetctx.refresh()  # takes in what the import has registered
    dispatcher.typingctx.refresh()
    return dispatcher.typingctx.resolve_value_type(intrinsic)


def _type_of(value: Any) -> Any:
    if isinstance(value, tuple):
        return types.BaseTuple.from_types([_type_of(item) for item in value], type(value))
    return types.int64 if is_int64(value) else numba.typeof(value)


def _machine_code(result: Any) -> MachineCode | None:
    if result.library.has_dynamic_globals:
        return None
    module = result.library._final_module
    symbols = [*module.functions, *module.global_variables]
    imports = tuple(each.name for each in symbols if each.is_declaration and not each.name.startswith("llvm."))
    environments = {
        each.env_name: list(each.consts) for each in (result.environment, *result._find_referenced_environments())
    }
    return MachineCode(
        result.library._get_compiled_object(), result.fndesc.llvm_cpython_wrapper_name, imports, environments
    )


@functools.cache
def _dispatcher(function: Any) -> Any:
    options: dict[str, Any] = {"error_model": "numpy", "nogil": function.role == "kernel"}
    if not is_known_numba():
        return numba.njit(**options)(function.py_func)
    options["no_cfunc_wrapper"] = True
    if function.role != "kernel":
        options |= {"no_cpython_wrapper": True, "_nrt": False, "pipeline_class": _for_linking_only()}
    if function.role == "inlined":
        options["forceinline"] = True
    return _with_one_integer_type(numba.njit(**options)(function.py_func))


@functools.cache
def _for_linking_only() -> type:
    """A pipeline that leaves a function's optimization and machine code to the kernel that it is linked into.

    Numba would do both again at every level of calls, which is a quarter of the time to compile.
    """
    from numba.core.compiler import Compiler

    class ForLinkingOnly(Compiler):
        def define_pipelines(self) -> Any:
            state = self.state
            library = state.library = state.targetctx.codegen().create_library(state.func_id.func_qualname)
            library.enable_object_caching()
            if hasattr(library, "_shared_module"):
                library._optimize_final_module = functools.partial(_set_aside, library)
            return super().define_pipelines()

    return ForLinkingOnly


def _set_aside(library: Any) -> None:
    """Keep a copy for callers to link, and have no machine code made of the original."""
    library._shared_module = library._final_module.clone()
    for module, linkage in (library._shared_module, "linkonce_odr"), (library._final_module, "available_externally"):
        for function in module.functions:
            if not function.is_declaration and function.linkage.name in ("external", "linkonce_odr"):
                function.linkage = linkage


def _with_one_integer_type(dispatcher: Any) -> Any:
    """Have kernels pass every integer but a uint64 as an int64, as Python does.

    Numba would otherwise compile the function again for each literal, enum and width that it is called with.
    """
    resolve = dispatcher.get_call_template

    def widened(argument: Any) -> Any:
        plain = types.unliteral(argument)
        if isinstance(plain, types.Integer | types.IntEnumMember) and plain != types.uint64:
            return types.int64
        return plain

    dispatcher.get_call_template = lambda arguments, keywords: resolve(tuple(map(widened, arguments)), keywords)
    return dispatcher
