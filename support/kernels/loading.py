"""Runs stored machine code with LLVM's linker and numba's C helpers, in a tenth of the time of importing numba."""

import ctypes
import functools
import importlib.machinery
import importlib.util
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import llvmlite.binding as llvm


class MachineCode(NamedTuple):
    """One kernel for one combination of types, with all that it calls."""

    object_file: bytes
    entry_point: str  # the symbol of the wrapper that Python calls
    imports: tuple[str, ...]  # the symbols that it needs from outside
    environments: dict[str, list[Any]]  # the Python constants behind each symbol; the entry point's come first


def load(code: MachineCode, function: Any) -> Callable[..., Any]:
    """The callable that `code` holds. LLVM aborts on a symbol that it cannot find, so all are looked up first."""
    # Numba's names for functions are unique only in the process that made them, so each kernel is linked apart.
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target().create_target_machine(jit=True))
    for name in code.imports:
        if not llvm.address_of_symbol(name):
            llvm.add_symbol(name, _helpers().get(name) or _address(getattr(ctypes.pythonapi, name)))
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    functions = _extension("_dynfunc")
    environments = [functions.Environment(function.__globals__) for _ in code.environments]
    for environment, (name, constants) in zip(environments, code.environments.items(), strict=True):
        environment.consts.extend(constants)
        if slot := engine.get_global_value_address(name):
            ctypes.c_void_p.from_address(slot).value = id(environment)
    if not (address := engine.get_function_address(code.entry_point)):
        raise LookupError(code.entry_point)
    _for_ever((engine, environments))
    return functions.make_function(sys.modules[__name__], function.__name__, "", address, environments[0], ())


def processor_features() -> list[str]:
    try:
        return sorted(name for name, present in llvm.get_host_cpu_features().items() if present)
    except RuntimeError:
        return [llvm.get_host_cpu_name()]


def system() -> str:
    return str(llvm.get_process_triple())


def numba_folder() -> Path:
    spec = importlib.util.find_spec("numba")
    assert spec and spec.origin
    return Path(spec.origin).parent


@functools.cache
def _target() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(system())


@functools.cache
def _helpers() -> dict[str, int]:
    """The addresses of numba's C functions, under the names by which machine code calls them."""
    memory = _extension("core.runtime._nrt_python")
    memory.memsys_use_cpython_allocator()
    found = {name if name.startswith("_") else f"NRT_{name}": at for name, at in memory.c_helpers.items()}
    for module in "_helperlib", "_dynfunc":
        found |= {f"numba_{name}": at for name, at in _extension(module).c_helpers.items()}
    return found | {"numba_unpickle": _address(_for_ever(_unpickle))}


@functools.cache
def _extension(name: str) -> ModuleType:
    """One of numba's C modules, without the package round it."""
    full_name = f"numba.{name}"
    if full_name in sys.modules:
        return sys.modules[full_name]
    folder = numba_folder().joinpath(*name.split(".")[:-1])
    spec = importlib.machinery.PathFinder.find_spec(full_name, [str(folder)])
    if spec is None or spec.loader is None:
        raise ImportError(full_name)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    sys.modules.pop(full_name, None)  # or a later `import numba` would not make it an attribute of the package
    return module


@ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)
@functools.cache
def _unpickle(address: int, length: int, digest: int) -> Any:
    """Machine code gets the classes of its results and errors from this. Numba's own would import numba."""
    return pickle.loads(ctypes.string_at(address, length))


def _address(pointer: Any) -> int:
    return ctypes.cast(pointer, ctypes.c_void_p).value or 0


def _for_ever(thing: Any) -> Any:
    """Keep `thing` past the interpreter's tidying up: an array's memory is freed by the code that allocated it."""
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(thing))
    return thing
