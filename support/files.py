"""The one reader of text, which takes files as people save them, and the one way to write a file."""

import codecs
import gzip
import io
import os
import shutil
import sys
import uuid
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from edpc.support.errors import InputError
from edpc.support.limits import FileLimits

FilePath = str | os.PathLike[str]

DEFAULT_LIMITS = FileLimits()
STANDARD_STREAM = "-"

_GZIP_MAGIC = b"\x1f\x8b"
_GZIP_LEVEL = 3  # on schedules, several times as fast as the default level
_CHUNK_BYTES = 1 << 22
_TRUSTED_BYTES = 1 << 28  # what unpacks to more than this is measured before it is kept
_DOS_END_OF_FILE = b"\x1a"
# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def display_name(path: FilePath) -> str:
    """What a message calls the file."""
    return "standard input" if os.fspath(path) == STANDARD_STREAM else os.fspath(path)


def read_text(path: FilePath, limits: FileLimits = DEFAULT_LIMITS) -> str:
    """The text of a file, or of standard input for `-`: unpacked, decoded, and with "\\n" for each line end."""
    return read_utf8(path, limits).decode()


def read_utf8(path: FilePath, limits: FileLimits = DEFAULT_LIMITS) -> bytes:
    """`read_text` as UTF-8, for readers that scan bytes and would rather not hold a large file twice."""
    return read_data(path, limits, clean_text)


def read_data(path: FilePath, limits: FileLimits, cleaned: Callable[[bytes], bytes]) -> bytes:
    """A file's bytes, unpacked and then `cleaned`."""
    try:
        data = _read_bytes(path, limits.file_bytes)
        return cleaned(_unpacked(data, limits.file_bytes) if data.startswith(_GZIP_MAGIC) else data)
    except InputError as error:
        problem = error.message
    except (gzip.BadGzipFile, EOFError, zlib.error):
        problem = "the compressed data is damaged or cut short"
    except FileNotFoundError:
        problem = "no such file"
    except IsADirectoryError:
        problem = "this is a folder; name a file"
    except OSError as error:
        problem = f"cannot be read: {_reason(error)}"
    raise InputError(problem, display_name(path))


def clean_text(data: bytes) -> bytes:
    """Text in any usual encoding as UTF-8, with no byte-order mark and "\\n" for each line end."""
    if not data.isascii() or b"\0" in data:
        data = _decoded(data).replace("\ufeff", "").replace("\xa0", " ").encode()
    if b"\0" in data:
        raise InputError("this is not a text file")
    if b"\r" in data:
        # Windows makes "\r\r\n" of a "\r\n" that is written in text mode.
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(_DOS_END_OF_FILE)


@contextmanager
def written_whole(path: FilePath) -> Iterator[BinaryIO]:
    """A binary file that appears at `path` only once the block has succeeded.

    A name that ends in `.gz` is compressed, and `-` is standard output.
    """
    name = os.fspath(path)
    try:
        with _destination(name) as file:
            if name.lower().endswith(".gz"):
                # With no name and no time in its header, the same content gives the same file.
                with gzip.GzipFile("", "wb", _GZIP_LEVEL, file, mtime=0) as packed:
                    yield cast(BinaryIO, packed)
            else:
                yield file
    except FileNotFoundError:
        raise InputError("cannot be written: its folder does not exist", name) from None
    except OSError as error:
        raise InputError(f"cannot be written: {_reason(error)}", name) from None


def _read_bytes(path: FilePath, most: int) -> bytes:
    if os.fspath(path) == STANDARD_STREAM:
        return _read_stream(sys.stdin.buffer, most)
    with open(path, "rb") as file:
        _check_size(os.fstat(file.fileno()).st_size, most)
        return _read_stream(file, most)


def _read_stream(stream: BinaryIO, most: int) -> bytes:
    data = io.BytesIO()
    while chunk := stream.read(_CHUNK_BYTES):
        data.write(chunk)
        _check_size(data.tell(), most)
    return data.getvalue()


def _unpacked(packed: bytes, most: int) -> bytes:
    with gzip.open(io.BytesIO(packed)) as stream:
        start = stream.read(_TRUSTED_BYTES)
        size = len(start)
        while size <= most and (chunk := stream.read(_CHUNK_BYTES)):
            size += len(chunk)
    _check_size(size, most)
    return start if size == len(start) else gzip.decompress(packed)


def _check_size(size: int, most: int) -> None:
    if size > most:
        raise InputError(f"holds more than the limit of {most:,} bytes; raise it with --max-file-bytes")


def _decoded(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and data[:2].count(0) == 1:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"this is not a text file, or its {encoding.upper()} is damaged") from None
        # Every format that we read is ASCII but for comments and names, so any code page gives the same meaning.
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


@contextmanager
def _destination(name: str) -> Iterator[BinaryIO]:
    if name == STANDARD_STREAM:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif os.path.exists(name) and not os.path.isfile(name):
        with open(name, "wb") as device:  # a pipe or /dev/null must not be replaced
            yield device
    else:
        with _replacement(Path(os.path.realpath(name))) as file:
            yield file


@contextmanager
def _replacement(target: Path) -> Iterator[BinaryIO]:
    draft = target.parent / f".edpc-{uuid.uuid4().hex}.part"
    try:
        with open(draft, "xb") as file:
            yield file
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _reason(error: OSError) -> str:
    return (error.strerror or str(error)).lower()
