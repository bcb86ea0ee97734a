"""What the benchmarks share: the folder of circuits, and timing."""

import argparse
import json
import subprocess
import sys
import sysconfig
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[1]
OWN_CIRCUITS = ROOT / "benchmarks" / "circuits"
EDPC = Path(sysconfig.get_path("scripts")) / "edpc"

FEYNMAN = (
    "adder_8", "barenco_tof_10", "csum_mux_9", "gf2^16_mult", "gf2^32_mult", "ham15-med", "hwb8", "mod_adder_1024",
    "qcla_adder_10",
)  # fmt: skip
SUITE = tuple(sorted((*FEYNMAN, "adder_n433", "multiplier_n75", "qram_n20")))
RANDOM = ("cnot_n64", "cnot_n256", "cnot_n1024", "cnot_n4096", "t_n256", "t_n1024")


def parser_for(description: str | None) -> argparse.ArgumentParser:
    """A parser of the command line that knows `--circuits FOLDER`."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument(
        "--circuits",
        type=Path,
        default=ROOT.parent / "shared" / "circuits",
        metavar="FOLDER",
        help="holds the public circuits that docs/performance.md lists, at any depth",
    )
    return parser


def circuits_named(folder: Path, *names: str) -> list[Path]:
    """The file NAME.qasm for each name, wherever it lies under `folder`, or else the project's own of that name."""
    found = {path.stem: path for path in OWN_CIRCUITS.glob("*.qasm")}
    found |= {path.stem: path for path in sorted(folder.rglob("*.qasm"), reverse=True)}
    if missing := [f"{name}.qasm" for name in names if name not in found]:
        sys.exit(f"{folder} lacks {', '.join(missing)}. Give --circuits FOLDER; docs/performance.md lists its files.")
    return [found[name] for name in names]


def random_circuit(name: str) -> Path:
    """One of the project's own: `cnot_nN` is 20 random perfect matchings on N qubits, and `t_nN` a T on each."""
    return OWN_CIRCUITS / f"{name}.qasm.gz"


def seconds_of(work: Callable[..., Any], *arguments: Any, repeats: int = 1, **options: Any) -> tuple[float, Any]:
    """The least wall-clock time of so many calls, and the result."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work(*arguments, **options)
        times.append(time.perf_counter() - started)
    return min(times), result


class Usage(NamedTuple):
    """What a whole process took. Other work on the computer inflates `cpu` far less than `wall`."""

    wall: float
    cpu: float
    megabytes: float
    output: str


# A child's peak memory starts at its parent's size, so a small process starts the one that is measured.
_MEASURE = """
import json, resource, subprocess, sys, time
started = time.perf_counter()
output = subprocess.run(sys.argv[1:], check=True, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True).stdout
wall, used = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
megabytes = used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(json.dumps([wall, used.ru_utime + used.ru_stime, megabytes, output]))
"""


def usage_of(*command: str | Path, **options: Any) -> Usage:
    """Run a process, which must succeed."""
    return Usage(*json.loads(subprocess.check_output([sys.executable, "-S", "-c", _MEASURE, *command], **options)))


def least_usages(commands: list[list[str | Path]], repeats: int) -> list[Usage]:
    """The least of each measure for each command. They take turns, so that a change in the load hits all alike."""
    rounds = [[usage_of(*command) for command in commands] for _ in range(repeats)]
    return [Usage(*map(min, zip(*usages, strict=True))) for usages in zip(*rounds, strict=True)]
