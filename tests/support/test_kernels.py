"""Stored kernels are used while they are right, and never after."""

import importlib
import json
import os
import subprocess
import sys

import pytest

from edpc.support.kernels import store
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


def test_a_damaged_kernel_is_compiled_with_a_notice(shipped, probe, caplog):
    (path,) = shipped.glob("total-*")
    path.write_bytes(path.read_bytes()[:-9])
    assert "compiling kernels" in compiles(probe, caplog)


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
