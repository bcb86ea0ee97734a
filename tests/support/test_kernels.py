"""Stored kernels are used while they are right, and never after."""

import importlib
import json
import os
import subprocess
import sys
import tomllib

import numba
import pytest

from edpc.support.kernels import compiling, loading, store
from edpc.support.kernels.fingerprint import fingerprint
from tests.paths import ROOT

FILES = {
    "probe_far": """
import enum
from typing import NamedTuple
import numpy as np
from edpc.support.kernels import native

NUMBER = 1
TABLE = np.array([10, 20])

class Colour(enum.IntEnum):
    RED = 100

class Pair(NamedTuple):
    left: int
    right: int

@native("probe_intrinsics")
def combine(one, other):
    return one + other
""",
    "probe_intrinsics": """
from numba import types
from numba.extending import intrinsic

@intrinsic
def combine(context, one, other):
    return types.int64(types.int64, types.int64), lambda context, builder, _, values: builder.add(*values)
""",
    "probe_near": """
import probe_far
from probe_far import Colour, TABLE, combine
from edpc.support.kernels import subkernel

@subkernel
def helper(pair, extra=1000):
    if pair.left < 0:
        return 0
    return combine(probe_far.NUMBER + TABLE[1] + Colour.RED, pair.left) + extra + 10000
""",
    "probe": """
import probe_near
from edpc.support.kernels import kernel

@kernel
def total(pair):
    return probe_near.helper(pair)
""",
}


@pytest.fixture
def probe(tmp_path, monkeypatch):
    """Imports the modules above afresh, with one piece of their text replaced."""
    monkeypatch.setenv("EDPC_KERNEL_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def load(old="", new=""):
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        folder.mkdir()
        assert any(old in text for text in FILES.values())
        for name, text in FILES.items():
            (folder / f"{name}.py").write_text(text.replace(old, new))
            monkeypatch.delitem(sys.modules, name, raising=False)
        monkeypatch.syspath_prepend(folder)
        return importlib.import_module("probe").total, sys.modules["probe_far"].Pair(2, 3)

    return load


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("NUMBER = 1", "NUMBER = 2", 11124),
        ("[10, 20]", "[10, 30]", 11133),
        ("RED = 100", "RED = 200", 11223),
        ("extra=1000", "extra=2000", 12123),
        ("+ 10000", "+ 20000", 21123),
        ("builder.add", "builder.mul", 11242),
        ("left: int\n    right: int", "right: int\n    left: int", 11124),
    ],
)
def test_a_change_anywhere_in_a_kernels_reach_takes_effect(probe, old, new, expected):
    total, pair = probe()
    assert total(pair) == 11123
    total, pair = probe(old, new)
    assert total(pair) == expected


def test_docstrings_and_line_numbers_do_not_count(probe):
    before = fingerprint(probe()[0].py_func)
    assert fingerprint(probe("=1000):", '=1000):\n    """Words."""\n\n    # More words.')[0].py_func) == before


@pytest.fixture
def shipped(probe, tmp_path, monkeypatch):
    """A folder of shipped kernels that holds the probe's, and an empty cache."""
    monkeypatch.setattr(store, "files_used", set())
    monkeypatch.setattr(store, "SHIPPED", tmp_path / "shipped")
    total, pair = probe()
    total(pair)
    store.ship(store.files_used)
    monkeypatch.setenv("EDPC_KERNEL_CACHE", str(tmp_path / "empty"))
    store.misfit.cache_clear()
    store._announce.cache_clear()
    yield store.SHIPPED
    store.misfit.cache_clear()


def compiles(probe, caplog):
    """What is said when the probe runs in a fresh import, or None if nothing is compiled."""
    caplog.clear()
    total, pair = probe()
    assert total(pair) == 11123
    return caplog.text if store.cache_folder().exists() else None


def test_shipped_kernels_are_not_compiled_again(shipped, probe, caplog):
    assert compiles(probe, caplog) is None


@pytest.mark.parametrize(("part", "value"), [("processor", ["a-feature-of-tomorrow"]), ("version of numba", "0")])
def test_kernels_made_for_another_computer_are_compiled_with_a_notice(shipped, probe, caplog, part, value):
    (shipped / store.SETTING_FILE).write_text(json.dumps(store.setting() | {part: value}))
    assert f"compiled for another {part}" in compiles(probe, caplog)


DAMAGES = {
    "four zero bytes": lambda stored: bytes(4),
    "empty": lambda stored: b"",
    "cut short": lambda stored: stored[:-9],
    "one bit": lambda stored: stored[:20] + bytes([stored[20] ^ 1]) + stored[21:],
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_kernel_is_compiled_with_a_notice(shipped, probe, caplog, damage):
    (path,) = shipped.glob("total-*")
    path.write_bytes(DAMAGES[damage](path.read_bytes()))
    assert "compiling kernels" in compiles(probe, caplog)


@pytest.mark.parametrize("text", [bytes(4), b"[]", b"{}", b"\xff{"])
def test_a_damaged_setting_is_named_and_then_made_again(shipped, probe, caplog, text):
    (shipped / store.SETTING_FILE).write_bytes(text)
    store.files_used.clear()
    assert "setting.json is damaged" in compiles(probe, caplog)
    store.ship(store.files_used)
    store.misfit.cache_clear()
    assert store.misfit() is None


def compilations(probe):
    """How many functions numba compiles when the probe runs in a fresh import."""
    total, pair = probe()
    with numba.core.event.install_recorder("numba:compile") as recorder:
        assert total(pair) == 11123
    return sum(event.is_start for _, event in recorder.buffer)


@pytest.fixture
def in_one_place(probe):
    """As `probe`, but the files stay where they are, as numba's cache needs."""
    probe()

    def load():
        return importlib.reload(sys.modules["probe"]).total, sys.modules["probe_far"].Pair(2, 3)

    return load


@pytest.fixture(params=["store", "numba's cache"])
def either_cache(request, monkeypatch):
    if request.param != "store":
        monkeypatch.setattr(compiling, "is_known_numba", lambda: False)


def test_each_damaged_file_in_the_cache_is_made_again(in_one_place, either_cache):
    assert compilations(in_one_place)
    for path in [path for path in store.cache_folder().rglob("*") if path.is_file() and path.name != store.JOURNAL]:
        path.write_bytes(bytes(4))
        assert compilations(in_one_place)
        assert not compilations(in_one_place)


def gone(*arguments):
    raise AttributeError("a private part has gone")


@pytest.mark.parametrize(
    ("module", "name", "value"),
    [
        (compiling, "KNOWN_RELEASES", ((0, 1), (0, 2))),
        (compiling, "_with_one_integer_type", gone),
        (compiling, "_for_linking_only", lambda: object),
        (compiling, "_machine_code", gone),
        (loading, "_extension", gone),
    ],
)
def test_numbas_own_cache_serves_when_a_private_part_fails(in_one_place, monkeypatch, caplog, module, name, value):
    monkeypatch.setattr(module, name, value)
    store._announce_fallback.cache_clear()
    assert compilations(in_one_place)
    assert "numba's own cache" in caplog.text
    assert list(store.cache_folder().rglob("*.nbc"))
    assert not compilations(in_one_place)


def test_numbas_cache_sees_a_change_in_another_file(in_one_place, monkeypatch):
    monkeypatch.setattr(compiling, "is_known_numba", lambda: False)
    compilations(in_one_place)
    importlib.reload(sys.modules["probe_near"])
    monkeypatch.setattr(sys.modules["probe_far"], "NUMBER", 2)
    total, pair = in_one_place()
    assert total(pair) == 11124


@pytest.mark.parametrize("call", ["pair.left, np.uint8(5), Colour.RED", "pair.left, second=np.int32(5), third=100"])
def test_a_subkernel_gets_every_integer_as_an_int64(probe, either_cache, call):
    added = f"""import numpy as np
from probe_far import Colour
from edpc.support.kernels import subkernel

@subkernel
def summed(first, second, third, start=1000):
    for number in (first, second, third):  # numba iterates only over items of one type
        start += number
    return start

@kernel
def total(pair):
    return summed({call})
"""
    total, pair = probe("@kernel\ndef total(pair):\n    return probe_near.helper(pair)\n", added)
    assert total(pair) == 1107


def test_kernels_run_where_no_cache_can_be_written(probe, either_cache, tmp_path):
    (tmp_path / "cache").touch()
    assert compilations(probe)


def test_an_error_in_a_kernel_is_not_hidden(probe):
    total, pair = probe("pair.left < 0", "pair.middle < 0")
    with pytest.raises(numba.TypingError, match="middle"):
        total(pair)


def test_only_the_known_releases_of_numba_are_installed():
    (_, first), (_, last) = compiling.KNOWN_RELEASES
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    assert f"numba>=0.{first},<0.{last + 1}" in wanted


OUT_OF_BOUNDS = """
import numpy as np
from edpc.compiler.paths.spacetime.lanes import LANES, least, load
from edpc.support.kernels import inlined, kernel, subkernel

@inlined
def in_line(table, row):
    return table[row, 0]

@subkernel
def inner(table, rows):
    return table[rows[1], 0] + in_line(table, rows[2]) + least(load(table, rows[3]))

@kernel
def outer(table, rows):
    return table[rows[0], 0] + inner(table, rows)

table = np.ones((3, LANES), np.uint16)[:2]  # the row beyond it exists, so an unchecked read does no harm
for rows in 1 + np.eye(5, 4, dtype=int):
    try:
        print(outer(table, rows))
    except IndexError:
        print("caught")
"""


def test_bounds_are_checked_on_request_at_every_depth_even_if_unchecked_code_is_stored(tmp_path):
    (tmp_path / "reads.py").write_text(OUT_OF_BOUNDS)

    def printed(check):
        environment = os.environ | {"EDPC_KERNEL_CACHE": str(tmp_path), "NUMBA_BOUNDSCHECK": check}
        return subprocess.check_output([sys.executable, tmp_path / "reads.py"], env=environment, text=True).split()

    assert printed("0") == ["4"] * 5
    assert printed("1") == ["caught"] * 4 + ["4"]


def test_numbas_variable_chooses_the_cache(probe, tmp_path, monkeypatch):
    monkeypatch.delenv("EDPC_KERNEL_CACHE")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "numba"))
    total, pair = probe()
    total(pair)
    assert list((tmp_path / "numba").rglob("total-*"))


@pytest.mark.parametrize("options", ["--engine simpy", "--engine fast --prover fast --strategy edpc"])
def test_a_small_run_as_plain_python_gives_the_same_result(options):
    def run(**environment):
        command = [sys.executable, "-m", "edpc", "run", "examples/toffoli.qasm", "--factories", "2", "--json"]
        printed = subprocess.check_output([*command, *options.split()], cwd=ROOT, env=os.environ | environment)
        return json.loads(printed) | {"seconds": None}

    assert run(NUMBA_DISABLE_JIT="1") == run()
