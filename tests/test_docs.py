"""Runs every `sh` and `python` block of the manual, page by page, in a scratch folder that holds `examples/`.

A comment on the line above a block changes that: `<!-- not run: reason -->` skips it, and `<!-- file: NAME -->`
saves it for later blocks. A command that is meant to fail ends in `# exits N`.
"""

import os
import re
import shlex
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest
import typer

import edpc
from edpc.cli import COMMANDS, _application, main
from edpc.studies.sweep.jobs import COLUMNS
from tests.paths import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^(?:<!-- (?P<mark>[^\n]*?) -->\n)?```(?P<language>\w*)\n(?P<code>.*?)^```$", re.M | re.S)
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]*)(?:#([^)\s]*))?\)")
NEEDS_A_SHELL = re.compile(r"[|<>;&$*]")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def run_command(command):
    """The exit code of one line. Plain `edpc` commands run in this process, which has the kernels loaded."""
    words = shlex.split(command, comments=True)
    if words[:1] == ["edpc"] and not NEEDS_A_SHELL.search(" ".join(words)):
        return main(words[1:])
    path = os.pathsep.join((sysconfig.get_path("scripts"), os.environ["PATH"]))
    return subprocess.run(["bash", "-o", "pipefail", "-c", command], env=os.environ | {"PATH": path}).returncode


def run_page(text):
    names = {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        mark, code = block["mark"] or "", block["code"]
        if mark.startswith("file: "):
            Path(mark.removeprefix("file: ")).write_text(code, encoding="utf-8")
        elif mark.startswith("not run: "):
            continue
        elif block["language"] == "python":
            exec(code, names)
        elif block["language"] in ("sh", "bash", "shell"):
            for command in code.replace("\\\n", " ").splitlines():
                expected = re.search(r"# exits (\d+)$", command)
                assert run_command(command) == (int(expected[1]) if expected else 0), command


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_examples_run(page):
    if page.stem == "guide-qualtran":
        pytest.importorskip("qualtran")
    run_page(page.read_text(encoding="utf-8"))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_lead_somewhere(page):
    for path, anchor in LINK.findall(BLOCK.sub("", page.read_text(encoding="utf-8"))):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


@pytest.mark.parametrize(
    "text",
    ["```sh\nedpc run absent.qasm\n```", "```sh\nedpc --help  # exits 2\n```", "```python\nassert False\n```"],
)
def test_a_broken_example_is_noticed(text):
    with pytest.raises(AssertionError):
        run_page(text)


def unmentioned(names, page):
    code = " ".join(re.findall(r"`([^`\n]+)`", (ROOT / "docs" / page).read_text(encoding="utf-8")))
    return set(names) - set(re.findall(r"[\w-]+", code))


def test_the_reference_has_every_public_name_and_key():
    result = edpc.run("examples/toffoli.qasm", factories=1).as_dict()
    nested = [result[key] for key in ("cost", "critical_path", "spacetime_split", "over_time", "seconds")]
    assert not unmentioned(
        [key for keys in (result, result["factories"][0], *nested) for key in keys], "command-line.md"
    )
    assert not unmentioned(edpc.__all__, "python.md")
    assert not unmentioned(COLUMNS, "studies.md")
    assert unmentioned(["absent"], "python.md")


@pytest.mark.parametrize("name", COMMANDS)
def test_the_reference_has_every_option(name):
    options = typer.main.get_command(_application(name)).commands[name].params
    for spellings in (each.opts + each.secondary_opts for each in options if each.opts[0].startswith("-")):
        assert unmentioned(spellings, "command-line.md") < set(spellings)
