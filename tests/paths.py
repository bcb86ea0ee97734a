"""Where the tests find their inputs."""

import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SCHEDULES = ROOT / "tests" / "data" / "schedules"
CASES = ROOT / "tests" / "data" / "cases"
SHARED = ROOT.parent / "shared"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the public benchmark files are not in ../shared")


def modules():
    """The file of each module of edpc, by the name under which it is imported."""
    folders = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]["package-dir"]
    return {
        ".".join((package, *path.relative_to(ROOT / folder).with_suffix("").parts)).removesuffix(".__init__"): path
        for package, folder in folders.items()
        for path in sorted((ROOT / folder).rglob("*.py"))
    }
