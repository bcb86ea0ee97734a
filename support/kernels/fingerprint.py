"""A hash of all that is built into a kernel's machine code, so that stored code is used exactly while it is right.

It follows every global that the kernel names, however indirectly. Docstrings, comments and line numbers are left out.
"""

import enum
import functools
import hashlib
import importlib.util
import opcode
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from edpc.support.kernels.arguments import class_name
from edpc.support.kernels.compiled import Compiled

_LOAD_GLOBAL = opcode.opmap["LOAD_GLOBAL"]
_LOADS_CONSTANT = frozenset(opcode.hasconst)


def fingerprint(function: Any) -> str:
    """The hash of a Python function and of all that it can reach."""
    found, pending = {function: 0}, [function]
    digest = hashlib.sha256()
    for reached in pending:
        text, named = _own_part(reached)
        for other in named:
            if other not in found:
                found[other] = len(found)
                pending.append(other)
        digest.update(text + repr([found[other] for other in named]).encode())
    return digest.hexdigest()


def _own_part(function: FunctionType) -> tuple[bytes, list[FunctionType]]:
    """What `function` itself holds, and the functions that it names."""
    instructions, read_globals, names = _code_part(function.__code__)
    named: list[FunctionType] = []
    values = [function.__globals__.get(name) for name in read_globals]
    values += [function.__defaults__, *(cell.cell_contents for cell in function.__closure__ or ())]
    described = [_described(value, names, named) for value in values]
    return f"{function.__module__}.{function.__qualname__} {instructions} {described}".encode(), named


@functools.cache
def _code_part(code: CodeType) -> tuple[str, tuple[str, ...], tuple[str, ...]]:
    """A hash of the instructions, the globals that they read, and every name in them, nested functions included."""
    instructions = bytearray(code.co_code)
    constants, read_globals, names = [], [], list(code.co_names)
    for place, operation in enumerate(instructions[::2]):
        if operation == _LOAD_GLOBAL:
            read_globals.append(code.co_names[_argument(code, 2 * place) >> 1])
        elif operation in _LOADS_CONSTANT:
            constant = code.co_consts[_argument(code, 2 * place)]
            instructions[2 * place + 1] = 0  # a docstring shifts the constants' numbers
            if isinstance(constant, CodeType):
                constant, inner_globals, inner_names = _code_part(constant)
                read_globals += inner_globals
                names += inner_names
            constants.append(sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant)
    parameters = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    instructions += code.co_exceptiontable + repr((parameters, names, constants)).encode()
    return hashlib.sha256(instructions).hexdigest(), tuple(dict.fromkeys(read_globals)), tuple(names)


def _argument(code: CodeType, at: int) -> int:
    extended = at and code.co_code[at - 2] == opcode.EXTENDED_ARG
    return code.co_code[at + 1] | (_argument(code, at - 2) << 8 if extended else 0)


def _described(value: Any, names: tuple[str, ...], named: list[FunctionType]) -> Any:
    """`value` in plain data. Functions go to `named`; of a module or class, the attributes among `names` count."""
    if isinstance(value, enum.Enum):
        return class_name(type(value)), value.value
    if value is None or isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype):
        return repr(value)
    if isinstance(value, np.ndarray):
        return repr(value.dtype), value.shape, value.strides, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, tuple):
        return class_name(type(value)), [_described(item, names, named) for item in value]
    if isinstance(value, ModuleType):
        attributes = {name: vars(value)[name] for name in names if name in vars(value)} if _is_ours(value) else {}
        return value.__name__, [
            (name, _described(item, tuple(other for other in names if other != name), named))
            for name, item in attributes.items()
        ]
    if isinstance(value, enum.EnumMeta):
        members: Any = value.__members__
        return class_name(value), [(name, members[name].value) for name in names if name in members]
    if isinstance(value, type):
        return class_name(value), _described(tuple(getattr(value, "_field_defaults", {}).values()), names, named)
    if isinstance(value, Compiled) and value.role == "native":
        # An intrinsic rests on types and lowerings that are registered beside it, and on its Python form's constants.
        spec: Any = importlib.util.find_spec(value.intrinsics)
        return value.py_func.__name__, file_hash(spec.origin), file_hash(value.py_func.__code__.co_filename)
    if isinstance(value, Compiled):
        named.append(value.py_func)
        return value.role
    function = getattr(value, "py_func", None) or getattr(value, "_defn", value)
    if isinstance(function, FunctionType) and _is_ours(function):  # given to numba in some other way
        named.append(function)
        return file_hash(function.__code__.co_filename)
    return getattr(value, "__name__", type(value).__name__)


def _is_ours(thing: ModuleType | FunctionType) -> bool:
    """False for the libraries that numba has code of its own for: their versions stand for them."""
    module = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
    return module.partition(".")[0] not in ("numpy", "numba", "llvmlite", "math", "cmath", "heapq", "operator")


@functools.cache
def file_hash(path: str | Path) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
