"""The table in docs/paper.md that leads from the paper to the code."""

import re

from tests.paths import ROOT

REFERENCE = re.compile(r"`([\w/]+\.py)`: ((?:`\w+`(?:, )?)+)")


def test_every_function_that_the_manual_names_exists():
    references = REFERENCE.findall((ROOT / "docs" / "paper.md").read_text(encoding="utf-8"))
    assert references
    for file, names in references:
        folder = "" if "/" in file else "tests/compiler/paper" if file.startswith("test_") else "compiler/paths/paper"
        defined = re.findall(r"^(?:def|class) (\w+)", (ROOT / folder / file).read_text(encoding="utf-8"), re.M)
        assert set(re.findall(r"\w+", names)) <= set(defined), file
