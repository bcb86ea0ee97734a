"""What the benchmarks share: the folder of circuits, and timing."""

import argparse
import subprocess
import sys
import sysconfig
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
EDPC = Path(sysconfig.get_path("scripts")) / "edpc"

FEYNMAN = (
    "adder_8", "barenco_tof_10", "csum_mux_9", "gf2^16_mult", "gf2^32_mult", "ham15-med", "hwb8", "mod_adder_1024",
    "qcla_adder_10",
)  # fmt: skip
SUITE = tuple(sorted((*FEYNMAN, "adder_n433", "multiplier_n75", "qram_n20")))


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
    """The file NAME.qasm for each name, wherever it lies under `folder`."""
    found = {path.stem: path for path in sorted(folder.rglob("*.qasm"), reverse=True)}
    if missing := [f"{name}.qasm" for name in names if name not in found]:
        sys.exit(f"{folder} lacks {', '.join(missing)}. Give --circuits FOLDER; docs/performance.md lists its files.")
    return [found[name] for name in names]


def seconds_of(work: Callable[..., Any], *arguments: Any, repeats: int = 1, **options: Any) -> tuple[float, Any]:
    """The least wall-clock time of so many calls, and the result."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work(*arguments, **options)
        times.append(time.perf_counter() - started)
    return min(times), result


def process_seconds(*command: str | Path, repeats: int = 1, **options: Any) -> float:
    """The least wall-clock time of a whole process, which must succeed."""
    return seconds_of(subprocess.run, command, check=True, capture_output=True, repeats=repeats, **options)[0]


CIRCUITS = ROOT.parent / "shared" / "circuits"


def circuits_in(folder: Path, pattern: str) -> list[Path]:
    if not (paths := sorted(folder.glob(pattern))):
        sys.exit(f"There is no {pattern} in {folder}; give the folder of the public circuits with --circuits.")
    return paths
