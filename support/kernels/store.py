"""Compiled kernels on disk. A file is named after all that went into it, so any processes may share a folder."""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.serialize import dumps

from edpc.support.kernels.fingerprint import class_name, fingerprint


def cache_folder() -> Path:
    if named := os.environ.get("EDPC_KERNEL_CACHE"):
        return Path(named)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "edpc" / "kernels"


class KernelStore(NullCache):
    """Takes the place of numba's cache, which watches only the kernel's own file."""

    def __init__(self, compiled: Any) -> None:
        self.function = compiled.py_func
        self.held = contextlib.ExitStack()
        compiled.compile = functools.partial(self._compile, compiled.compile)

    def _compile(self, compile_or_load: Any, signature: Any) -> Any:
        with global_compiler_lock, self.held:
            return compile_or_load(signature)

    def _path(self, signature: Any, codegen: Any) -> Path:
        arguments = [_type_name(argument) for argument in sigutils.normalize_signature(signature)[0]]
        setting = numba.__version__, sys.implementation.cache_tag, codegen.magic_tuple(), numba.config.BOUNDSCHECK
        key = hashlib.sha256(repr((fingerprint(self.function), arguments, setting)).encode()).hexdigest()
        return cache_folder() / f"{self.function.__name__}-{key[:32]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        path = self._path(signature, context.codegen())
        if not path.exists():
            self.held.enter_context(_locked(path))
        try:
            stored = pickle.loads(path.read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            return None
        return CompileResult._rebuild(context, *stored)

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:
            return
        path = self._path(signature, result.codegen)
        draft = path.with_suffix(f".{os.getpid()}")
        with contextlib.suppress(OSError):
            draft.write_bytes(dumps(result._replace(type_annotation=None)._reduce()))
            draft.replace(path)


def _type_name(kind: Any) -> Any:
    if isinstance(kind, numba.types.BaseTuple):
        return class_name(getattr(kind, "instance_class", tuple)), [_type_name(item) for item in kind]
    return str(kind)


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Wait while another process compiles `path`. Where files cannot be locked, both compile it."""
    lock = path.with_suffix(".lock")
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(ImportError, OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            import fcntl

            fcntl.flock(stack.enter_context(lock.open("w")), fcntl.LOCK_EX)
            stack.callback(lock.unlink, missing_ok=True)
        yield
