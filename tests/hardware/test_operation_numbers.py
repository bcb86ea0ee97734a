"""The numbers of `Op` mean nothing: with them shuffled, every command gives what it gave."""

import json
import os
import subprocess
import sys

from tests.paths import ROOT, SCHEDULES

# Kernels run as Python, since other numbers would have them all compiled again.
PROGRAM = r"""
import contextlib, importlib.machinery, io, json, random, re, sys

def shuffled(text):
    head, members, tail = re.split(r"((?:    \w+ = \d+\n)+)", text, maxsplit=1)
    names = re.findall(r"\w+(?= =)", members)
    assert "CCZ" in names
    random.Random(int(sys.argv[1])).shuffle(names)
    return head + "".join(f"    {name} = {number}\n" for number, name in enumerate(names)) + tail

def get_code(loader, name, usual=importlib.machinery.SourceFileLoader.get_code):
    if name == "edpc.hardware.schedule.operations" and int(sys.argv[1]):
        return compile(shuffled(loader.get_source(name)), loader.path, "exec")
    return usual(loader, name)

importlib.machinery.SourceFileLoader.get_code = get_code
from edpc.cli import main
from edpc.hardware.schedule.operations import Op

results = {"CCZ": int(Op.CCZ)}
for command in json.load(sys.stdin):
    printed = io.TextIOWrapper(io.BytesIO(), encoding="utf-8")
    with contextlib.redirect_stdout(printed):
        main([*command, "--json"])
    printed.seek(0)
    results[" ".join(command)] = json.load(printed) | {"seconds": None}
print(json.dumps(results))
"""


def commands():
    for options in ("--engine simpy", "--engine fast --ccz", "--strategy edpc", "--strategy pauli"):
        yield ["run", str(ROOT / "examples" / "toffoli.qasm"), "--effort", "0", "--reaction", "1", *options.split()]
    for path in sorted(SCHEDULES.rglob("*.sched")):
        circuit = path.with_suffix(".qasm")
        yield ["verify", str(path), *(["--circuit", str(circuit)] if circuit.exists() else [])]
        for engine in ("simpy", "fast") if circuit.exists() else ():
            yield ["simulate", str(path), "--reaction", "1", "--engine", engine]


def results(seed, **environment):
    program, given = [sys.executable, "-c", PROGRAM, str(seed)], json.dumps(list(commands()))
    return json.loads(subprocess.check_output(program, input=given, text=True, env=os.environ | environment))


def test_results_do_not_depend_on_the_numbers_of_operations():
    usual, shuffled = results(0), results(1, NUMBA_DISABLE_JIT="1")
    assert usual.pop("CCZ") != shuffled.pop("CCZ")
    assert [command for command in usual if usual[command] != shuffled[command]] == []
