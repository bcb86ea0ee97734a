"""Run a function in a fresh process in which the members of some enums have other numbers and another order.

Kernels run there as Python, since other numbers would have them all compiled again.
"""

import importlib.machinery
import json
import os
import random
import re
import subprocess
import sys

from tests.paths import ROOT


def renumbered(enums, function, argument):
    """`enums` has a class for each module that is changed. The argument and the result go through JSON."""
    names = {each.__module__: each.__name__ for each in enums}
    given = json.dumps([names, function.__module__, function.__name__, argument])
    program, environment = [sys.executable, "-m", __name__], os.environ | {"NUMBA_DISABLE_JIT": "1"}
    orders, result = json.loads(subprocess.check_output(program, input=given, text=True, env=environment, cwd=ROOT))
    assert all(order != list(each.__members__) for each, order in zip(enums, orders, strict=True))
    return result


def _shuffled(text, name):
    start = text.index(f"class {name}(")
    head, members, tail = re.split(r"((?:^    [A-Z_]+ = .*\n)+)", text[start:], maxsplit=1, flags=re.M)
    lines = before = members.splitlines()
    generator = random.Random(1)
    while lines == before:
        lines = generator.sample(before, len(before))
    lines = [re.sub(r"= \d+", f"= {number}", line) + "\n" for number, line in enumerate(lines)]
    return "".join([text[:start], head, *lines, tail])


def _main():
    names, module, function, argument = json.load(sys.stdin)

    def get_code(loader, name, usual=importlib.machinery.SourceFileLoader.get_code):
        if name in names:
            return compile(_shuffled(loader.get_source(name), names[name]), loader.path, "exec")
        return usual(loader, name)

    importlib.machinery.SourceFileLoader.get_code = get_code
    result = getattr(importlib.import_module(module), function)(argument)
    orders = [list(getattr(importlib.import_module(module), name).__members__) for module, name in names.items()]
    print(json.dumps([orders, result]))


if __name__ == "__main__":
    _main()
