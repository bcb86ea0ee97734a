"""Machine code on disk: shipped with the package, or else in the user's cache.

A file is named after all that went into it, so any processes and any versions of edpc may share a folder. One that is
damaged counts as missing, and is made again in the cache.
"""

import contextlib
import functools
import hashlib
import json
import os
import pickle
import shutil
import sys
import threading
import time
import zlib
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

from edpc.support.kernels import loading
from edpc.support.kernels.arguments import type_name
from edpc.support.kernels.fingerprint import file_hash, fingerprint
from edpc.support.progress import log

SHIPPED = Path(__file__).resolve().parent / "shipped"
SETTING_FILE = "setting.json"
JOURNAL = "compiled.log"  # in the cache: a line for each compilation, of the caller, the seconds and the call
CHECKSUM_FILE = "checksum"  # in a folder of numba's own cache, of the other files there
NUMBA_OPTIONS = ("BOUNDSCHECK", "DEBUGINFO", "OPT", "ENABLE_AVX", "LOOP_VECTORIZE", "SLP_VECTORIZE", "CPU_FEATURES")

files_used: set[Path] = set()
_one_thread_at_a_time = threading.RLock()


def entry_point_for(kernel: Any, arguments: tuple[Any, ...], caller: str) -> Callable[..., Any]:
    """The machine code of `kernel` for arguments of these types: shipped, cached, or compiled now."""
    function = kernel.py_func
    call = f"{function.__module__}.{function.__name__}({', '.join(map(type_name, arguments))})"
    with _one_thread_at_a_time:
        name = f"{function.__name__}-{_digest(call, fingerprint(function), _compiler_hash())}"
        if not misfit() and (shipped := _read(SHIPPED / name, function)):
            return shipped
        path = cache_folder() / _digest(setting()) / name
        if cached := _read(path, function):
            return cached
        if not (_numbas_folder(path) / CHECKSUM_FILE).exists():  # or the private parts have failed on it before
            _announce()
            with _locked(path):
                if compiled := _read(path, function) or _compile(kernel, arguments, path, caller, call):
                    return compiled
        with _locked(path):
            return _from_numbas_cache(function, arguments, path)


def ship(files: Collection[Path]) -> None:
    """Make these stored kernels, and no others, the ones that come with this installation."""
    contents = {path.name: path.read_bytes() for path in files}
    shutil.rmtree(SHIPPED, ignore_errors=True)
    SHIPPED.mkdir()
    for name, stored in contents.items():
        (SHIPPED / name).write_bytes(stored)
    (SHIPPED / SETTING_FILE).write_text(json.dumps(setting()), encoding="utf-8")  # last, as it vouches for the rest


def cache_folder() -> Path:
    """Where kernels that were not shipped are kept."""
    if named := os.environ.get("EDPC_KERNEL_CACHE"):
        return Path(named)
    if numbas := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(numbas) / "edpc"
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "edpc" / "kernels"


@functools.cache
def setting() -> dict[str, Any]:
    """All but the source that machine code made here depends on."""
    portable = os.environ.get("NUMBA_CPU_NAME") == "generic"
    return {
        "system": loading.system(),
        "version of Python": sys.implementation.cache_tag,
        "version of numba": _numba_version(),
        "choice of numba's options": [os.environ.get(f"NUMBA_{option}") for option in NUMBA_OPTIONS],
        "processor": [] if portable else loading.processor_features(),
    }


@functools.cache
def misfit() -> str | None:
    """Why the shipped kernels cannot be used, if so. A processor needs only the features that they were made for."""
    try:
        made_for = json.loads((SHIPPED / SETTING_FILE).read_bytes())
        for part, here in setting().items():
            if not (set(made_for[part]) <= set(here) if part == "processor" else made_for[part] == here):
                return f"the kernels that came with edpc were compiled for another {part}"
    except OSError:
        return "this installation has no compiled kernels"
    except (ValueError, LookupError, TypeError, RecursionError):
        return f"{SHIPPED / SETTING_FILE} is damaged"
    return None


def _read(path: Path, function: Any) -> Callable[..., Any] | None:
    try:
        stored = path.read_bytes()
        if stored[:4] != _checksum(stored[4:]):
            return None
        entry_point = loading.load(pickle.loads(stored[4:]), function)
    except Exception:  # a damaged pickle can raise anything, and so can a numba that has changed
        return None
    files_used.add(path)
    return entry_point


def _compile(kernel: Any, arguments: tuple[Any, ...], path: Path, caller: str, call: str) -> Callable[..., Any] | None:
    """Compile the kernel into the store. None if numba's private parts fail at that."""
    from edpc.support.kernels.compiling import compile_for, is_known_numba

    started = time.process_time()
    try:
        if not is_known_numba() or not (code := compile_for(kernel, arguments)[1]):
            return None
        entry_point = loading.load(code, kernel.py_func)
    except Exception:  # if the fault is the kernel's own, numba raises it again in the fallback
        log.debug("%s cannot be stored", call, exc_info=True)
        return None
    with contextlib.suppress(OSError), (cache_folder() / JOURNAL).open("a", encoding="utf-8") as journal:
        journal.write(f"{caller} {time.process_time() - started:.1f} {call}\n")
    with contextlib.suppress(OSError):
        stored, draft = pickle.dumps(code), path.with_suffix(f".{os.urandom(8).hex()}")
        draft.write_bytes(_checksum(stored) + stored)
        draft.replace(path)
        files_used.add(path)
    return entry_point


def _from_numbas_cache(function: Any, arguments: tuple[Any, ...], path: Path) -> Callable[..., Any]:
    """Numba would crash on a damaged file of its own, so its folder is emptied unless it is as it was left."""
    from edpc.support.kernels.fallback import compile_or_load

    folder = _numbas_folder(path)
    checksum = folder / CHECKSUM_FILE
    try:
        if not checksum.is_file() or checksum.read_bytes() != _checksum_of_folder(folder):
            shutil.rmtree(folder, ignore_errors=True)
            _announce()
        folder.mkdir(exist_ok=True)
        checksum.touch()  # fails where numba could not write either
        entry_point = compile_or_load(function, arguments, path.name, folder)
        checksum.write_bytes(_checksum_of_folder(folder))
    except OSError:
        entry_point = compile_or_load(function, arguments, path.name, None)
    _announce_fallback()
    return entry_point


def _numbas_folder(path: Path) -> Path:
    return path.with_suffix(f".numba-{file_hash(Path(__file__).with_name('fallback.py'))[:8]}")


def _numba_version() -> str:
    try:
        return file_hash(loading.numba_folder() / "_version.py")  # far quicker than asking numba
    except OSError:
        import numba

        return str(numba.__version__)


@functools.cache
def _announce() -> None:
    reason = misfit() or "this input needs a kernel that did not come with edpc"
    log.warning(f"{reason}; compiling kernels takes up to a minute, and later runs reuse them")


@functools.cache
def _announce_fallback() -> None:
    log.warning("this numba is not as edpc expects, so kernels use numba's own cache; each run starts more slowly")


def _compiler_hash() -> str:
    return file_hash(Path(__file__).with_name("compiling.py"))


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4)


def _checksum_of_folder(folder: Path) -> bytes:
    files = sorted(path for path in folder.rglob("*") if path.is_file() and path.name != CHECKSUM_FILE)
    return _digest(*((path.name, _checksum(path.read_bytes())) for path in files)).encode()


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
