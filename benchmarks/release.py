"""This installation beside another, such as the last release: depth, volume, and each command's CPU time and memory.

python benchmarks/release.py --against PATH [--circuits FOLDER] [--quick] [--repeats N] [schedules] [commands]

PATH is the other installation's `edpc`, or a checkout that has a `.venv`. The two take turns, so that a change in the
load hits both alike. The exit code is 1 if a figure is worse than is allowed.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import geometric_mean

from common import EDPC, ROOT, Usage, circuits_named, parser_for, usage_of

from edpc.support.tables import Table

SCHEDULES_MAY_GROW, COMMANDS_MAY_GROW = 1.02, 1.10
STRATEGIES = ("spacetime", "pauli")
QUICK_CIRCUITS = ("adder_8", "barenco_tof_10", "cnot_n64", "qft_n4", "qec_sm_n5")
STUDY = 'circuits = ["{small}"]\nfactories = [1, 2, 4]\nreaction = [0, 1]\n'
# Each command reads what the same installation wrote before it. One that resumes gets a new file each time.
COMMANDS = (
    "--version",
    "factories",
    "generate random-cnots --qubits 256 --layers 20 -o {own}/cnots.qasm",
    "run {small} --factories 2",
    "compile {large} -o {own}/large.sched",
    "verify {own}/large.sched --circuit {large}",
    "simulate {own}/large.sched --factories 8",
    "compile {medium} --factories 8 -o {own}/medium.sched",
    "view {own}/medium.sched --factories 8 -o {own}/page.html",
    "convert {own}/medium.sched -o {own}/copy.sched.gz",
    "run {medium} --strategy pauli --factories 4",
    "run {angles}",
    "compare {small}",
    "size {small}",
    "frontier {small} --factory cultivation",
    "sweep {own}/study.toml --workers 1 -o {own}/rows{repeat}.csv",
    "reproduce --quick --workers 1 -o {own}/paper{repeat}",
)
QUICK_COMMANDS = COMMANDS[:12]

Comparison = tuple[str, list[tuple[float, float]]]  # a name, and for each measure theirs and ours


def schedules(programs: Sequence[Path], circuits: Sequence[Path], strategy: str, scratch: Path) -> Iterator[Comparison]:
    """A circuit that the other installation refuses is left out. One that only this one refuses is infinitely worse."""
    for circuit in circuits:
        arguments = ["compile", circuit, "--strategy", strategy, "-o", scratch / "any.sched", "--json"]
        theirs, ours = (
            json.loads(subprocess.run([program, *arguments], capture_output=True).stdout) for program in programs
        )
        for result in theirs, ours:
            if "error" in result:
                print(f"{circuit.stem}: {result['error']}", file=sys.stderr)
        if "error" not in theirs:
            yield circuit.stem, [(theirs[key], ours.get(key, float("inf"))) for key in ("depth", "spacetime")]


def commands(
    programs: Sequence[Path], lines: Sequence[str], files: dict[str, Path], repeats: int, scratch: Path
) -> Iterator[Comparison]:
    """The least of `repeats` runs, so that compiling a kernel in the first does not count."""
    folders = [scratch / "theirs", scratch / "ours"]
    for folder in folders:
        folder.mkdir()
        (folder / "study.toml").write_text(STUDY.format(small=files["small"].as_posix()), encoding="utf-8")
    for line in lines:
        usages: tuple[list[Usage], list[Usage]] = [], []
        for repeat in range(repeats):
            for program, folder, side in zip(programs, folders, usages, strict=True):
                side.append(
                    usage_of(program, *(word.format(own=folder, repeat=repeat, **files) for word in line.split()))
                )
        theirs, ours = ((min(each.cpu for each in side), min(each.megabytes for each in side)) for side in usages)
        names = {key: path.stem for key, path in files.items()}
        name = line.partition(" -o ")[0].replace("{own}/", "").format(**names)
        yield name, list(zip(theirs, ours, strict=True))


def is_within(title: str, measures: Sequence[str], comparisons: Iterator[Comparison], allowed: float) -> bool:
    """Print a table of theirs, ours and the ratio, and say whether every ratio is allowed."""
    rows, ratios = [], []
    for name, pairs in comparisons:
        ratios.append([ours / theirs if theirs else float("inf") if ours else 1.0 for theirs, ours in pairs])
        cells = [cell for pair, ratio in zip(pairs, ratios[-1], strict=True) for cell in _cells(*pair, ratio)]
        rows.append([name, *cells, "WORSE" * (max(ratios[-1]) > allowed)])
        print(*rows[-1], sep="  ", file=sys.stderr, flush=True)
    means = [geometric_mean([ratio for ratio in column if ratio] or [1]) for column in zip(*ratios, strict=True)]
    rows.append(["geometric mean", *(cell for mean in means for cell in ("", "", f"{mean:.3f}")), ""])
    header = [title, *(cell for measure in measures for cell in (f"their {measure}", "ours", "ratio")), ""]
    print(Table(rows, header), end="\n\n", flush=True)
    return all(ratio <= allowed for row in ratios for ratio in row)


def _cells(theirs: float, ours: float, ratio: float) -> list[str]:
    return [
        *(f"{value:,.2f}" if isinstance(value, float) else f"{value:,}" for value in (theirs, ours)),
        f"{ratio:.3f}",
    ]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--against", type=Path, required=True, metavar="PATH")
    parser.add_argument("--quick", action="store_true", help="a few small circuits, and no studies")
    parser.add_argument(
        "--repeats", type=int, default=2, metavar="N", help="of each command, of which the least counts"
    )
    parser.add_argument("parts", nargs="*", default=["schedules", "commands"])
    given = parser.parse_args()
    other = given.against / ".venv" / "bin" / "edpc" if given.against.is_dir() else given.against
    if not other.is_file():
        parser.error(f"there is no {other}; give another installation's edpc, or a checkout that has a .venv")
    programs, verdicts = (other.absolute(), EDPC), []
    sizes = ("hwb8", "adder_8", "qft_n4") if given.quick else ("multiplier_n400", "hwb8", "qft_n29")
    files = dict(zip(("large", "medium", "angles"), circuits_named(given.circuits.absolute(), *sizes), strict=True))
    files["small"] = ROOT / "examples" / "toffoli.qasm"
    everything = sorted(given.circuits.rglob("*.qasm*"))
    circuits = circuits_named(given.circuits, *QUICK_CIRCUITS) if given.quick else everything
    with tempfile.TemporaryDirectory() as scratch:
        for strategy in STRATEGIES if "schedules" in given.parts else ():
            found = schedules(programs, circuits, strategy, Path(scratch))
            verdicts.append(is_within(strategy, ("depth", "volume"), found, SCHEDULES_MAY_GROW))
        if "commands" in given.parts:
            found = commands(programs, QUICK_COMMANDS if given.quick else COMMANDS, files, given.repeats, Path(scratch))
            verdicts.append(is_within("command", ("CPU seconds", "MB"), found, COMMANDS_MAY_GROW))
    sys.exit(not all(verdicts))


if __name__ == "__main__":
    main()
