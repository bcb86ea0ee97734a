"""Stored kernels are used while they are right, and never after."""

import importlib
import sys

import pytest

from edpc.support.kernels.fingerprint import fingerprint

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
