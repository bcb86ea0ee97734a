"""The folders keep to their jobs: who may import whom, and what is installed."""

import ast
import tomllib

import pytest

from tests.paths import ROOT

MAY_IMPORT = {
    "support": set(),
    "circuits": {"support"},
    "hardware": {"support"},
    "compiler": {"support", "circuits", "hardware"},
    "verification": {"support", "circuits", "hardware"},
    "sim": {"support", "hardware"},
}


def folders_imported(source):
    """The folders of ours that `source` imports from, at any depth of the code."""
    modules = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            modules += [f"{node.module}.{alias.name}" for alias in node.names]
    ours = [f"{module}.".split(".")[1] for module in modules if module.split(".")[0] == "edpc"]
    return {name if name in MAY_IMPORT else "app" for name in ours}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_what_it_may(folder):
    paths = list((ROOT / folder).rglob("*.py"))
    assert paths
    for path in paths:
        assert folders_imported(path.read_text(encoding="utf-8")) <= MAY_IMPORT[folder] | {folder}, path


@pytest.mark.parametrize(
    ("source", "folders"),
    [
        ("import numpy", set()),
        ("import edpc", {"app"}),
        ("from edpc import compile, sim", {"app", "sim"}),
        ("def f():\n    from edpc.compiler.plan import Plan", {"compiler"}),
    ],
)
def test_every_form_of_import_is_seen(source, folders):
    assert folders_imported(source) == folders


def test_every_package_is_installed():
    setuptools = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
    assert set(setuptools["package-dir"].values()) == {"app", *MAY_IMPORT}
    folders = {path.parent for room in setuptools["package-dir"].values() for path in (ROOT / room).rglob("*.py")}
    assert [folder for folder in folders if not (folder / "__init__.py").exists()] == []
