"""Proved schedules beside Microsoft's resource estimator: in patches × steps, and in physical qubits × seconds.

python benchmarks/estimator.py [--circuits FOLDER] [--only volume|frontier] [NAME ...]

With `pip install 'qdk[qre]'` the estimator itself is run. Without it, our copy of its formula stands in.
"""

import importlib.util
import os
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean

from common import SUITE, circuits_named, parser_for, seconds_of

import edpc
from edpc.studies.comparison import FORMULA_SYNTHESIS_ERROR
from edpc.studies.formula import LogicalCounts, logical_counts
from edpc.support.tables import Table

ALGORITHMS = (
    "adder_32_measured", "adder_32_toffolis", "adders_16x16_measured", "lookup_256x32_measured",
    "lookup_256x32_toffolis",
)  # fmt: skip
WITH_ANGLES = ("qft_n29", "ising_n98")
MACHINE = edpc.Machine(physical_error=1e-3, cycle_us=1, error_model="azure", error_budget=0.01, s_steps=0)
FACTORIES = ("15-to-1-d17", "cultivation")
HAS_ESTIMATOR = importlib.util.find_spec("qdk") is not None


def volumes(path: Path) -> list[float]:
    """Of the default and of pauli, over the formula's, and then pauli's time to compile over the default's."""
    circuit = edpc.read_circuit(path)
    counts = logical_counts(circuit)
    formula = counts.tiles * counts.steps(counts.t_for_a_rotation(FORMULA_SYNTHESIS_ERROR))
    results = [edpc.run(circuit, strategy=strategy, machine=MACHINE) for strategy in ("spacetime", "pauli")]
    if not all(results):
        raise AssertionError(f"a schedule for {path} was not proved")
    default, pauli = (result.patches * result.steps / formula for result in results)
    return [default, pauli, min(default, pauli), results[1].seconds["compile"] / results[0].seconds["compile"]]


def estimators_least(counts: LogicalCounts, factory: str) -> float:
    """The least qubit-seconds on the estimator's own frontier, with its factories of that family."""
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"
    from qdk import estimator, qre
    from qdk.qre import application, models

    names = "numQubits", "tCount", "cczCount", "measurementCount", "rotationCount", "rotationDepth"
    program = application.QSharpApplication(estimator.LogicalCounts(dict(zip(names, counts, strict=True))))
    # For a cycle of 1 µs: its distillation counts five gates and a measurement, and its cultivation four gates.
    cultivates = factory == "cultivation"
    gates = models.GateBased(error_rate=1e-3, gate_time=250 if cultivates else 100, measurement_time=500)
    code = models.SurfaceCode.q(code_cycle_override=1000, distance=list(range(3, 40, 2)))
    supply = models.GSJ24Factory.q() if cultivates else models.Litinski19Factory.q()
    traces = qre.PSSPC.q(num_ts_per_rotation=list(range(5, 31))) * qre.LatticeSurgery.q(slow_down_factor=[1, 1.5, 2, 3])
    found = qre.estimate(program, gates, code * supply, traces, max_error=MACHINE.error_budget)
    return min(entry.qubits * entry.runtime / 1e9 for entry in found)


def frontiers(path: Path) -> list[float]:
    """For each family of factories: our least qubit-seconds over theirs, and the seconds that our search takes."""
    circuit, row = edpc.read_circuit(path), []
    for factory in FACTORIES:
        seconds, found = seconds_of(edpc.frontier, circuit, machine=MACHINE, factory=factory)
        by_formula = min(point.qubit_seconds for point in found.formula)
        theirs = estimators_least(logical_counts(circuit), factory) if HAS_ESTIMATOR else by_formula
        row += [found.cheapest.qubit_seconds / theirs, seconds]
    return row


def show(found: dict[str, list[float]], header: Sequence[str], groups: dict[str, Sequence[str]]) -> None:
    rows = [(name, *row) for name, row in found.items()]
    for label, names in groups.items():
        if columns := list(zip(*(found[name] for name in names if name in found), strict=True)):
            rows += [
                (f"{label}: geometric mean", *map(geometric_mean, columns)),
                (f"{label}: worst", *map(max, columns)),
            ]
    print(Table([(name, *(round(value, 2) for value in row)) for name, *row in rows], ("circuit", *header)), end="\n\n")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--only", choices=("volume", "frontier"))
    parser.add_argument("names", nargs="*", metavar="NAME", default=[*SUITE, *ALGORITHMS, *WITH_ANGLES])
    arguments = parser.parse_args()
    paths = circuits_named(arguments.circuits, *arguments.names)
    if arguments.only != "frontier":
        header = "default", "pauli", "the better", "compile time, pauli ÷ default"
        found = {path.stem: volumes(path) for path in paths if path.stem not in WITH_ANGLES}
        show(found, header, {"suite": SUITE, "adders and lookups": ALGORITHMS})
    if arguments.only != "volume":
        print("Against the estimator itself." if HAS_ESTIMATOR else "Against our copy of the estimator's formula.")
        header = tuple(column for factory in FACTORIES for column in (factory, "search, s"))
        show({path.stem: frontiers(path) for path in paths}, header, {"all": arguments.names})


if __name__ == "__main__":
    main()
