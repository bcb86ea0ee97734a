"""How soon edpc starts: the first run of each command beside its second, and a small run beside bare imports.

python benchmarks/start.py [--circuits FOLDER]

Run it straight after installing. The cache of kernels starts empty, so only shipped ones save a first run any time.
It exits with 1 if a goal is missed, in CPU time.
"""

import os
import sys
import tempfile

from common import EDPC, ROOT, circuits_named, least_usages, parser_for, usage_of

from edpc.compiler.strategy import STRATEGIES
from edpc.support.tables import Table

ADDER, TOFFOLI = (ROOT / "examples" / f"{name}.qasm" for name in ("adder", "toffoli"))
COMMANDS = {
    "run": ["run", ADDER, "--factories", "4"],
    "compile": ["compile", ADDER, "-o", "adder.sched"],
    "verify": ["verify", "adder.sched", "--circuit", ADDER],
    "simulate": ["simulate", "adder.sched", "--factories", "4", "--engine", "fast"],
    "view": ["view", "adder.sched", "-o", "adder.html"],
    "convert": ["convert", "adder.sched", "-o", "adder.sched.gz"],
    "size": ["size", TOFFOLI],
    "compare": ["compare", TOFFOLI],
    **{f"run --strategy {name}": ["run", ADDER, "--strategy", name] for name in STRATEGIES[1:]},
}
MOST_FIRST_OVER_SECOND = 2
MOST_OVER_IMPORTS = {"compile": 1.3, "run --factories 4": 2}


def first_runs(folder: str) -> list[str]:
    environment, rows = os.environ | {"EDPC_KERNEL_CACHE": os.path.join(folder, "cache")}, {}
    for name, command in COMMANDS.items():
        first, second = (usage_of(EDPC, *command, cwd=folder, env=environment).cpu for _ in range(2))
        rows[name] = first, second, first / second
    cells = [[name, *(f"{value:.2f}" for value in row)] for name, row in rows.items()]
    print(Table(cells, ["command", "first, CPU s", "second", "ratio"]), end="\n\n", flush=True)
    return [f"the first {name}" for name, row in rows.items() if row[-1] > MOST_FIRST_OVER_SECOND]


def small_runs(circuit: str, folder: str) -> list[str]:
    commands = {
        "import numba, stim, simpy": [sys.executable, "-c", "import numba, stim, simpy"],
        "compile": [EDPC, "compile", circuit, "-o", os.path.join(folder, "small.sched")],
        "run --factories 4": [EDPC, "run", circuit, "--factories", "4"],
    }
    usages = least_usages(list(commands.values()), repeats=7)
    bare, found = usages[0], dict(zip(commands, usages, strict=True))
    cells = [
        [name, *(f"{value:.2f}" for value in (each.wall, each.wall / bare.wall, each.cpu, each.cpu / bare.cpu))]
        for name, each in found.items()
    ]
    print(Table(cells, ["on qram_n20", "wall, s", "ratio", "CPU, s", "ratio"]))
    return [name for name, most in MOST_OVER_IMPORTS.items() if found[name].cpu > most * bare.cpu]


def main() -> int:
    (small,) = circuits_named(parser_for(__doc__).parse_args().circuits, "qram_n20")
    with tempfile.TemporaryDirectory() as folder:
        missed = first_runs(folder) + small_runs(str(small), folder)
    print(f"Too slow: {'; '.join(missed)}." if missed else "Every goal is met.")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
