"""Proved schedules beside Microsoft's resource estimator: in patches × steps, and in physical qubits × seconds.

python benchmarks/estimator.py [--only volume|frontier] [--rows ROW,...] [--results FILE] [NAME ...]

The estimator itself is run if `qdk[qre]` is installed here, or for --estimator-python. Otherwise our copy of its
formula stands in. It is never charged for fix-ups, delivery, reactions or the machine's shape. The rows are:

  written     our chip, and the estimator gets the circuit as written
  simplified  it gets the circuit as written or as we simplify it, whichever it finds cheapest
  reaction    as written, with a reaction time of 10 µs
  no-twists   as written, with no Y in a merge
  delivery    as written, with one more step from a factory to its port
  bound       as written, with no chip and free fix-ups, as the estimator has it
"""

import importlib.util
import json
import os
import subprocess
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
from common import SUITE, circuits_named, parser_for

import edpc
from edpc.circuits.gates import Kind
from edpc.compiler.driver import compile_circuit
from edpc.compiler.options import Options
from edpc.compiler.passes.merging import merge_angles
from edpc.studies.comparison import FORMULA_SYNTHESIS_ERROR
from edpc.studies.formula import LogicalCounts, formula_frontier, logical_counts
from edpc.studies.frontier.kinds import kinds_named
from edpc.support.tables import Table

ALGORITHMS = (
    "adder_32_measured", "adder_32_toffolis", "adders_16x16_measured", "lookup_256x32_measured",
    "lookup_256x32_toffolis",
)  # fmt: skip
WITH_ANGLES = ("qft_n29", "ising_n98")
MACHINE = edpc.Machine(physical_error=1e-3, cycle_us=1, error_model="azure", error_budget=0.01)
FREE_FIX_UPS = replace(MACHINE, s_steps=0)
FACTORIES = ("15-to-1-d17", "cultivation")
SEARCHES: dict[str, dict[str, Any]] = {
    "chip": {"machine": MACHINE},
    "reaction": {"machine": replace(MACHINE, reaction_us=10)},
    "no-twists": {"machine": MACHINE, "twists": False},
    "delivery": {"machine": replace(MACHINE, delivery_steps=1)},
    "bound": {"machine": FREE_FIX_UPS, "chip": False},
}


class Row(NamedTuple):
    """One way to compare: our search, and what the estimator is given."""

    search: str
    given: str = "written"


ROWS = {"written": Row("chip"), "simplified": Row("chip", "simplified")}
ROWS |= {name: Row(name) for name in SEARCHES if name != "chip"}


class Results:
    """What has been measured, by its key. With a file, each result is appended to it as a line of JSON."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        lines = path.read_text().splitlines() if path and path.exists() else []
        self.known = {tuple(key): value for key, value in map(json.loads, lines)}

    def get(self, key: tuple, measure: Callable[..., Any], *arguments: Any) -> Any:
        if key not in self.known:
            print(*key, file=sys.stderr, flush=True)
            self.known[key] = measure(*arguments)
            if self.path:
                with self.path.open("a") as file:
                    print(json.dumps([key, self.known[key]]), file=file)
        return self.known[key]


def volumes(path: Path) -> list[float]:
    """Of the default and of pauli, over the formula's, and then pauli's time to compile over the default's."""
    circuit = edpc.read_circuit(path)
    counts = logical_counts(circuit)
    formula = counts.tiles * counts.steps(counts.t_for_a_rotation(FORMULA_SYNTHESIS_ERROR))
    results = [edpc.run(circuit, strategy=strategy, machine=FREE_FIX_UPS) for strategy in ("spacetime", "pauli")]
    if not all(results):
        raise AssertionError(f"a schedule for {path} was not proved")
    default, pauli = (result.patches * result.steps / formula for result in results)
    return [default, pauli, min(default, pauli), results[1].seconds["compile"] / results[0].seconds["compile"]]


def counts_given(path: Path) -> dict[str, list[LogicalCounts]]:
    """Rotations are merged but not synthesized, as the estimator does that better. Toffolis go whole or as T gates."""
    circuit = edpc.read_circuit(path)
    if circuit.angles:
        simplified = [merge_angles(circuit).circuit]
    else:
        choices = {False, circuit.count(Kind.CCZ) > 0}
        simplified = [compile_circuit(circuit, Options(effort=0, ccz=ccz)).circuit for ccz in choices]
    counts = [logical_counts(each) for each in (circuit, *simplified)]
    return {"written": counts[:1], "simplified": counts}


def estimators_least(python: str | None, factory: str, counts: LogicalCounts) -> float:
    """By the estimator that `python` has, or else by our copy of its formula."""
    if python is None:
        points = formula_frontier(counts, MACHINE, [kind.preset for kind in kinds_named(factory, MACHINE)])
        return min((point.qubit_seconds for point in points), default=np.inf)
    script = Path(__file__).with_name("run_estimator.py")
    return float(subprocess.check_output([python, script, factory, *map(str, counts)]))


def our_least(path: Path, factory: str, search: str, workers: int | None) -> dict[str, Any]:
    """The cheapest point on our frontier, and the CPU seconds of the search."""
    started = sum(os.times()[:4])
    found = edpc.frontier(path, factory=factory, workers=workers, **SEARCHES[search])
    return found.cheapest.as_dict() | {"search": sum(os.times()[:4]) - started}


def ratio(path: Path, factory: str, row: Row, results: Results, arguments: Namespace) -> float:
    """Our least qubit-seconds over the estimator's."""
    python = arguments.estimator_python
    theirs = min(
        results.get(
            ("estimator" if python else "formula", factory, *counts),
            *(estimators_least, python, factory, LogicalCounts(*counts)),
        )
        for counts in results.get(("counts", path.stem), counts_given, path)[row.given]
    )
    ours = results.get(
        ("edpc", path.stem, factory, row.search), our_least, path, factory, row.search, arguments.workers
    )
    return ours["qubit_seconds"] / theirs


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
    parser.add_argument("--rows", default=",".join(ROWS), metavar="ROW,...", help="by default, all of them")
    parser.add_argument("--factory", choices=FACTORIES, help="by default, both")
    parser.add_argument("--results", type=Path, metavar="FILE", help="keeps each measurement, to resume from")
    parser.add_argument("--workers", type=int, help="how many processes search")
    own = sys.executable if importlib.util.find_spec("qdk") else None
    parser.add_argument("--estimator-python", default=own, metavar="PYTHON", help="one that has qdk[qre]")
    arguments = parser.parse_args()
    if not set(rows := arguments.rows.split(",")) <= ROWS.keys():
        parser.error(f"the rows are {', '.join(ROWS)}")
    paths = circuits_named(arguments.circuits, *arguments.names)
    if arguments.only != "frontier":
        header = "default", "pauli", "the better", "compile time, pauli ÷ default"
        found = {path.stem: volumes(path) for path in paths if path.stem not in WITH_ANGLES}
        show(found, header, {"suite": SUITE, "adders and lookups": ALGORITHMS})
    if arguments.only != "volume":
        results = Results(arguments.results)
        against = "the estimator itself" if arguments.estimator_python else "our copy of the estimator's formula"
        for factory in [arguments.factory] if arguments.factory else FACTORIES:
            found = {path.stem: [ratio(path, factory, ROWS[row], results, arguments) for row in rows] for path in paths}
            for name, values in found.items():
                values.append(max(results.known["edpc", name, factory, ROWS[row].search]["search"] for row in rows))
            print(f"With --factory {factory}, over {against}:")
            show(found, (*rows, "slowest search, CPU s"), {"all": arguments.names})


if __name__ == "__main__":
    main()
