"""Time and memory of whole `edpc run` processes on large inputs.

python benchmarks/scaling.py [--circuits FOLDER] [--against PATH]

With `--against`, it only compares the run of multiplier_n400 with that of another installation's `edpc` command.
"""

import json
import tempfile
from pathlib import Path

from common import EDPC, Usage, circuits_named, least_usages, parser_for, usage_of

HEADERS = ("OPENQASM", "include", "qreg", "creg")


def shown(title: str, usage: Usage) -> Usage:
    summary = json.loads(usage.output)
    parts = ", ".join(f"{part} {spent:.1f}" for part, spent in summary["seconds"].items())
    times = f"{usage.wall:.1f} s ({parts}), {usage.cpu:.1f} s of CPU"
    print(f"{title}: {summary['gates']:,} gates, {times}, {usage.megabytes:,.0f} MB", flush=True)
    return usage


def measure(title: str, *arguments: str | Path) -> Usage:
    return shown(title, usage_of(EDPC, "run", *arguments, "--json"))


def ratios(one: Usage, other: Usage) -> str:
    wall, cpu, memory = (mine / theirs for mine, theirs in zip(one[:3], other[:3], strict=True))
    return f"{wall:.2f} times the time, {cpu:.2f} the CPU time, {memory:.2f} the memory"


def repeated(path: Path, times: int, folder: Path) -> Path:
    lines = path.read_text().splitlines(keepends=True)
    header, body = ("".join(line for line in lines if line.startswith(HEADERS) == wanted) for wanted in (True, False))
    (longer := folder / "longer.qasm").write_text(header + body * times)
    return longer


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--against", type=Path, metavar="PATH")
    arguments = parser.parse_args()
    (large,) = circuits_named(arguments.circuits, "multiplier_n400")
    if arguments.against:
        ours, theirs = least_usages([[each, "run", large, "--json"] for each in (EDPC, arguments.against)], repeats=4)
        print(f"This one takes {ratios(shown('this one', ours), shown('the other', theirs))}")
        return
    once = measure(large.stem, large)
    with tempfile.TemporaryDirectory() as folder:
        tenfold = measure(f"{large.stem} ten times", repeated(large, 10, Path(folder)))
        print(f"Ten times the gates: {ratios(tenfold, once)}")
        layer = Path(folder) / "layer.qasm"
        usage_of(EDPC, "generate", "random-cnots", "--qubits", "10000", "--layers", "1", "-o", layer)
        measure("a layer on 10,000 qubits", layer)


if __name__ == "__main__":
    main()
