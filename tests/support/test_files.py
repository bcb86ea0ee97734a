import gzip
import io
import os
import signal
import subprocess
import sys
import threading
import tracemalloc
from types import SimpleNamespace

import pytest

from edpc.support import files
from edpc.support.errors import InputError
from edpc.support.files import read_text, written_whole
from edpc.support.limits import FileLimits
from tests.hardware.spellings import SPELLINGS

TEXT = "first line\n\nthird, with é and ψ\n"

on_posix = pytest.mark.skipif(os.name != "posix", reason="needs the signals and devices of POSIX")


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_each_spelling_reads_as_the_clean_text(spelling, tmp_path):
    path = tmp_path / "a name with spaces.txt"
    path.write_bytes(SPELLINGS[spelling](TEXT))
    assert read_text(path) == TEXT


def test_a_legacy_code_page_keeps_the_ascii_round_it(tmp_path):
    (tmp_path / "old").write_bytes(b"a # caf\xe9 \x81\nb\n")
    assert read_text(tmp_path / "old") == "a # café \ufffd\nb\n"


def test_a_dash_is_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=io.BytesIO(gzip.compress(TEXT.encode("utf-16")))))
    assert read_text("-") == TEXT


@pytest.mark.parametrize(
    ("data", "complaint"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (TEXT.encode("utf-16")[:-1], "UTF-16 is damaged"),
        (gzip.compress(TEXT.encode())[:-9], "damaged or cut short"),
        (b"\x1f\x8b and then no gzip", "damaged or cut short"),
    ],
    ids=["picture", "half a character", "half an archive", "no archive"],
)
def test_what_is_no_text_is_refused_by_name(data, complaint, tmp_path):
    (tmp_path / "odd").write_bytes(data)
    with pytest.raises(InputError, match=f"odd: .*{complaint}"):
        read_text(tmp_path / "odd")


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="absent: no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match=r"folder|cannot be read"):
        read_text(tmp_path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_limit_on_size_is_exact(pack, tmp_path):
    (tmp_path / "large").write_bytes(pack(b"." * 1000))
    assert len(read_text(tmp_path / "large", FileLimits(file_bytes=1000))) == 1000
    with pytest.raises(InputError, match="limit of 999 bytes; raise it with --max-file-bytes"):
        read_text(tmp_path / "large", FileLimits(file_bytes=999))


def test_what_unpacks_beyond_the_limit_is_never_held(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_TRUSTED_BYTES", 1 << 20)
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(b"\n" * 10**6) * 200)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="limit"):
            read_text(tmp_path / "bomb.gz", FileLimits(file_bytes=10**8))
        assert tracemalloc.get_traced_memory()[1] < 3 * 10**7
    finally:
        tracemalloc.stop()


def test_a_large_archive_within_the_limit_is_read_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_TRUSTED_BYTES", 10)
    (tmp_path / "large.gz").write_bytes(gzip.compress(TEXT.encode()))
    assert read_text(tmp_path / "large.gz") == TEXT


def write(path, data):
    with written_whole(path) as file:
        file.write(data)


def test_a_compressed_file_depends_only_on_its_content(tmp_path):
    write(tmp_path / "one.gz", b"same")
    write(tmp_path / "other.GZ", b"same")
    assert (tmp_path / "one.gz").read_bytes() == (tmp_path / "other.GZ").read_bytes()
    assert gzip.decompress((tmp_path / "one.gz").read_bytes()) == b"same"


def test_a_dash_is_standard_output(capsysbinary):
    write("-", b"text")
    assert capsysbinary.readouterr().out == b"text"


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(InputError, match="out: cannot be written: its folder does not exist"):
        write(tmp_path / "absent" / "out", b"")
    with pytest.raises(InputError, match="cannot be written"):
        write(tmp_path, b"")


@on_posix
def test_a_replaced_file_keeps_its_mode_and_its_links(tmp_path):
    (tmp_path / "real").write_bytes(b"old")
    (tmp_path / "real").chmod(0o640)
    (tmp_path / "link").symlink_to("real")
    write(tmp_path / "link", b"new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "real").read_bytes() == b"new"
    assert (tmp_path / "real").stat().st_mode & 0o777 == 0o640


@on_posix
def test_a_pipe_is_written_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    writer = threading.Thread(target=write, args=(tmp_path / "pipe", b"through"))
    writer.start()
    assert read_text(tmp_path / "pipe") == "through"
    writer.join()
    assert (tmp_path / "pipe").is_fifo()


WRITER = """
import random, resource, signal, sys, time
from edpc.support.files import written_whole
signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background starts with it ignored
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
with written_whole(sys.argv[1]) as file:
    file.write(random.Random(0).randbytes(100_000))
    file.flush()
    print("half way", flush=True)
    time.sleep(30)
"""


def start_writer(path, room):
    command = [sys.executable, "-c", WRITER, str(path), str(room)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@on_posix
@pytest.mark.parametrize("name", ["out.sched", "out.sched.gz"])
def test_a_full_disk_leaves_the_old_file_and_nothing_else(name, tmp_path):
    (tmp_path / name).write_bytes(b"old")
    _, complaint = start_writer(tmp_path / name, room=100).communicate()
    assert f"{name}: cannot be written: file too large" in complaint
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [(name, b"old")]


@on_posix
def test_ctrl_c_leaves_no_file(tmp_path):
    writer = start_writer(tmp_path / "out.sched", room=10**6)
    assert writer.stdout.readline() == "half way\n"
    assert len(list(tmp_path.iterdir())) == 1
    writer.send_signal(signal.SIGINT)
    assert "KeyboardInterrupt" in writer.communicate()[1]
    assert not list(tmp_path.iterdir())
