"""The depth of verified schedules: what routing, simplification, placement and effort each give.

python benchmarks/depth.py [--circuits FOLDER] [steps] [strategies] [random] [rivals]
"""

import contextlib
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from common import RANDOM, SUITE, circuits_named, parser_for, random_circuit, seconds_of

import edpc
from edpc.support.tables import Table

PLAIN = {"optimize": False, "placement": "rows"}
PAPER = ("edpc", "edpci", "vdp")
STEPS = {
    "EDPC": {"strategy": "edpc", **PLAIN},
    "routing": {"effort": 0, **PLAIN},
    "+ simplification": {"effort": 0, "placement": "rows"},
    "+ placement": {"effort": 0},
    "effort 1": {},
    "effort 2": {"effort": 2},
    "effort 3": {"effort": 3},
}
STRATEGIES = {name: {"strategy": name} for name in ("swap", *PAPER, "spacetime")}
ON_RANDOM = {"EDPC": STEPS["EDPC"], "rows": {"placement": "rows"}, "effort 1": {}, "effort 3": {"effort": 3}}


def verified_depth(circuit: edpc.Circuit, options: dict[str, Any]) -> tuple[int, float]:
    seconds, schedule = seconds_of(edpc.compile, circuit, **options)
    if not edpc.verify(schedule, circuit).verified:
        raise AssertionError(f"the schedule for {circuit} with {options} was not proved")
    return schedule.depth, seconds


def show(paths: list[Path], columns: dict[str, dict[str, Any]]) -> None:
    found = {path.stem: [verified_depth(edpc.read_circuit(path), each) for each in columns.values()] for path in paths}
    rows = [[name, *(f"{depth:,}" for depth, _ in row)] for name, row in found.items()]
    by_column = list(zip(*found.values(), strict=True))
    rows.append(["geometric mean", *(f"{geometric_mean(depth for depth, _ in column):,.0f}" for column in by_column)])
    rows.append(["longest compile", *(f"{max(seconds for _, seconds in column):.1f} s" for column in by_column)])
    print(Table(rows, ["circuit", *columns]), end="\n\n", flush=True)


def rivals(folder: Path) -> None:
    """The default against the shallowest of the paper's strategies, on every valid circuit."""
    ratios = {}
    for path in sorted(folder.rglob("*.qasm*")):
        with contextlib.suppress(edpc.InputError):
            circuit = edpc.read_circuit(path)
            best = min(edpc.compile(circuit, strategy=name).depth for name in PAPER)
            ratios[path.stem] = verified_depth(circuit, {})[0] / best
            print(f"{path.stem}: {ratios[path.stem]:.2f} of {best:,}", flush=True)
    print(f"Deeper than one of the paper's strategies: {[name for name, ratio in ratios.items() if ratio > 1]}")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("parts", nargs="*", default=["steps", "strategies", "random", "rivals"])
    arguments = parser.parse_args()
    suite = circuits_named(arguments.circuits, *SUITE)
    edpc.compile(suite[0])
    if "steps" in arguments.parts:
        show(suite, STEPS)
    if "strategies" in arguments.parts:
        show(suite, STRATEGIES)
    if "random" in arguments.parts:
        for path in map(random_circuit, RANDOM):
            found = {name: verified_depth(edpc.read_circuit(path), options) for name, options in ON_RANDOM.items()}
            print(
                path.name,
                *(f"{name} {depth:,} ({seconds:.1f} s)" for name, (depth, seconds) in found.items()),
                sep="  ",
            )
    if "rivals" in arguments.parts:
        rivals(arguments.circuits)


if __name__ == "__main__":
    main()
