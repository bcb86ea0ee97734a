"""The paper's experiments, run as sweeps, with their tables and plots."""

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from edpc.compiler.paths.paper.entanglement import entanglement_bound, is_parallel_cnot_layer
from edpc.compiler.paths.paper.pauli_based import estimate_pauli_based
from edpc.studies.figures import curve, figure
from edpc.studies.paper.experiments import (
    Experiment,
    Scale,
    Series,
    half_cknot_experiment,
    random_cnot_experiment,
    table_1_experiment,
)
from edpc.studies.paper.findings import CurvePoint, Fit, Lead, curves, exponent, lead, mean_and_error
from edpc.studies.sweep.running import sweep
from edpc.studies.sweep.study import Study
from edpc.support.errors import InputError, ScheduleError
from edpc.support.files import written_whole
from edpc.support.progress import Progress
from edpc.support.tables import Summary, Table

PAULI_BASED, BOUND = "Pauli-based estimate", "entanglement bound"
_METHODS = ("edpci", "swap", "spacetime", "edpc", "vdp", PAULI_BASED, BOUND)  # each keeps its colour in every plot
_AXIS_LABELS = {"depth": "depth (steps)", "spacetime": "space-time (patches × steps)"}
_VARIABLES = {"n": "qubits, n", "k": "k"}


@dataclass(frozen=True, repr=False)
class Reproduction(Summary):
    folder: Path
    leads: Sequence[Lead]
    fits: Sequence[Fit]

    def table(self) -> Table:
        rows = [
            (
                each.series,
                f"{each.variable} = {each.ahead_from}" if each.ahead_from else "no size tried",
                f"{each.variable} = {each.largest}",
                round(each.swap_over_edpci, 2),
                round(each.edpci_over_spacetime, 2),
            )
            for each in self.leads
        ]
        header = ("space-time cost", "edpci beats swap from", "at", "swap / edpci", "edpci / spacetime")
        ending = f"Every schedule is verified. The tables and plots are in {self.folder}."
        return Table(rows, header, [str(self._exponents()), "", ending])

    def as_dict(self) -> dict[str, Any]:
        return {
            "output": str(self.folder),
            "verified": True,
            "comparisons": [each._asdict() for each in self.leads],
            "exponents": [each._asdict() for each in self.fits],
        }

    def _exponents(self) -> Table:
        columns = dict.fromkeys(fit.series for fit in self.fits)
        rows: dict[str, dict[str, str | None]] = {}
        for fit in self.fits:
            power = "0" if fit.exponent is None else f"{fit.variable}^{fit.exponent:.2f}"
            rows.setdefault(fit.method, dict(columns))[fit.series] = power
        return Table([(method, *row.values()) for method, row in rows.items()], ("depth grows as", *columns))


def reproduce_paper(folder: Path, scale: Scale, workers: int | None) -> Reproduction:
    """Run the three experiments into `folder`. Runs that are already in its `runs.csv` are not made again."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be made a folder: {error.strerror}; give -o another name", str(folder)) from None
    comparisons, table_1 = (random_cnot_experiment(scale), half_cknot_experiment(scale)), table_1_experiment(scale)
    leads = []
    with Progress("reproducing", sum(map(_rows, (*comparisons, table_1))), "rows"):
        for experiment in comparisons:
            points = _measured(experiment, folder, workers)
            _save(experiment, points, "spacetime", folder)
            leads += [lead(points, series.name, series.variable) for series in experiment.series]
        points = _measured(table_1, folder, workers)
        points += [point for series in table_1.series for point in _without_schedules(series)]
        _save(table_1, points, "depth", folder)
    fits = [
        Fit(series.name, series.variable, method, exponent(each))
        for series in table_1.series
        for method, each in curves(points, series.name).items()
    ]
    _write_csv(folder / "exponents.csv", Fit._fields, fits)
    return Reproduction(folder, leads, fits)


def _rows(experiment: Experiment) -> int:
    circuits = sum(len(samples) for series in experiment.series for samples in series.circuits.values())
    return circuits * len(experiment.strategies) * experiment.seeds


def _measured(experiment: Experiment, folder: Path, workers: int | None) -> list[CurvePoint]:
    circuits, places = {}, {}
    for series in experiment.series:
        for size, samples in series.circuits.items():
            for sample, circuit in enumerate(samples):
                name = f"{series.name}; {series.variable} = {size}; sample {sample}"
                circuits[name], places[name] = circuit, (series.name, size)
    grid = {
        "strategy": list(experiment.strategies),
        "placement": "rows",
        "optimize": False,
        "compiler_seed": list(range(experiment.seeds)),
    }
    ledger, study = folder / "runs.csv", Study(circuits=circuits, grid=grid, verify=True)
    groups: dict[tuple[str, str, int], list[dict[str, Any]]] = {}
    for row in sweep(study, ledger, workers=workers).rows:
        if not row["verified"]:
            why = row["error"] or "its schedule was not proved"
            failure = f"{row['strategy']} failed on '{row['circuit']}': {why}; delete that row to try it again"
            raise ScheduleError(failure, str(ledger), rule="meaning")
        name, size = places[row["circuit"]]
        groups.setdefault((name, row["strategy"], size), []).append(row)
    return [
        CurvePoint(
            *group,
            rows[0]["qubits"],
            len(rows),
            *mean_and_error([row["depth"] for row in rows]),
            *mean_and_error([row["spacetime"] for row in rows]),
        )
        for group, rows in groups.items()
    ]


def _without_schedules(series: Series) -> Iterator[CurvePoint]:
    """The two methods of Table 1 that are worked out rather than compiled."""
    for size, (circuit,) in series.circuits.items():
        pauli = estimate_pauli_based(circuit)
        yield CurvePoint(series.name, PAULI_BASED, size, circuit.qubits, 1, pauli.depth, None, pauli.spacetime, None)
        if is_parallel_cnot_layer(circuit):
            yield CurvePoint(series.name, BOUND, size, circuit.qubits, 1, entanglement_bound(circuit), None, None, None)


def _save(experiment: Experiment, points: Sequence[CurvePoint], measure: str, folder: Path) -> None:
    """Write the points, and plot one of their measures with a panel for each series."""
    _write_csv(folder / f"{experiment.name}.csv", CurvePoint._fields, points)
    rows = 1 + len(experiment.series) // 4
    with figure(folder / f"{experiment.name}.png", len(experiment.series) // rows, rows) as panels:
        for panel, series in zip(panels, experiment.series, strict=True):
            for method, each in curves(points, series.name).items():
                values = [getattr(point, measure) for point in each]
                errors = [getattr(point, f"{measure}_error") or 0 for point in each]
                if all(values):  # 0 has no place on a logarithmic axis
                    curve(panel, _METHODS.index(method), [point.size for point in each], values, errors, method)
            panel.set(title=series.name, xlabel=_VARIABLES[series.variable], ylabel=_AXIS_LABELS[measure], yscale="log")
            panel.set_xscale("log", base=2)
            panel.xaxis.set_major_formatter("{x:g}")
            panel.legend(frameon=False, fontsize="small")


def _write_csv(path: Path, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    text = io.StringIO()
    rounded = ([round(value, 3) if isinstance(value, float) else value for value in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows([header, *rounded])
    with written_whole(path) as file:
        file.write(text.getvalue().encode())
