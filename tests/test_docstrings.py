"""Public names have arguments, result and an example in their docstrings, every example runs, and kernels have one."""

import ast
import doctest
import importlib
import inspect
import re
import shutil

import pytest

import edpc
from tests.paths import ROOT, modules

SOURCES = {name: path.read_text(encoding="utf-8") for name, path in modules().items()}


@pytest.mark.parametrize("name", edpc.__all__)
def test_a_public_name_is_documented_in_full(name):
    thing = getattr(edpc, name)
    assert ">>>" in thing.__doc__
    if inspect.isfunction(thing):
        signature = inspect.signature(thing)
        assert set(signature.parameters) <= set(re.findall(r"^ +\**(\w+): ", thing.__doc__, re.M))
        assert ("Returns:" in thing.__doc__) == (signature.return_annotation not in (None, "None"))


@pytest.mark.parametrize("name", [name for name, source in SOURCES.items() if ">>> " in source])
def test_the_examples_run(name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testmod(importlib.import_module(name), extraglobs={"edpc": edpc})
    assert tried and not failed


def test_every_kernel_has_a_docstring():
    bare = [
        f"{name}.{node.name}"
        for name, source in SOURCES.items()
        for node in ast.parse(source).body
        if isinstance(node, ast.FunctionDef)
        and {"kernel", "subkernel", "inlined"} & set(map(ast.unparse, node.decorator_list))
        and not ast.get_docstring(node)
    ]
    assert not bare
