"""The folders keep to their jobs: who may import whom, and what is installed."""

import ast
import tomllib

import networkx as nx
import pytest

from tests.paths import ROOT, modules

MAY_IMPORT = {
    "support": set(),
    "circuits": {"support"},
    "hardware": {"support"},
    "compiler": {"support", "circuits", "hardware"},
    "verification": {"support", "circuits", "hardware"},
    "sim": {"support", "hardware"},
}


def names_imported(source):
    """The full name of all that `source` imports, at any depth of the code and for type checkers too."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return names


def folders_imported(source):
    ours = [f"{name}.".split(".")[1] for name in names_imported(source) if name.split(".")[0] == "edpc"]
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
        ("def f():\n    from edpc.compiler.paths.plan import Plan", {"compiler"}),
    ],
)
def test_every_form_of_import_is_seen(source, folders):
    assert folders_imported(source) == folders


def test_every_package_is_installed():
    setuptools = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
    assert set(setuptools["package-dir"].values()) == {"app", *MAY_IMPORT}
    folders = {path.parent for top in setuptools["package-dir"].values() for path in (ROOT / top).rglob("*.py")}
    assert [folder for folder in folders if not (folder / "__init__.py").exists()] == []


def cycles(sources):
    """The sets of modules that import one another. `edpc` itself only names the public ones, for use on demand."""
    graph = nx.DiGraph()
    for module, source in sources.items():
        for name in names_imported(source) if module != "edpc" else ():
            graph.add_edge(module, name if name in sources else name.rpartition(".")[0])
    return [group for group in nx.strongly_connected_components(graph) if len(group) > 1]


def test_no_modules_import_one_another():
    assert cycles({name: path.read_text(encoding="utf-8") for name, path in modules().items()}) == []


def test_a_cycle_is_seen():
    sources = {
        "p.a": "from p.b import f",
        "p.b": "def f():\n    from p import c",
        "p.c": "import p.a",
        "p.d": "import p.a",
    }
    assert cycles(sources) == [{"p.a", "p.b", "p.c"}]
