"""A frontier and its points, as a table, a plot and a report."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from edpc.api.results import Result
from edpc.api.summary import assumptions_of
from edpc.circuits.circuit import Circuit
from edpc.circuits.tree import has_loop_on_bits
from edpc.compiler.options import Options
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.writer import write_machine
from edpc.hardware.schedule.schedule import Schedule
from edpc.sim.measures.results import UNIFORM
from edpc.studies.figures import curve, figure, picture, scale_to_fit
from edpc.studies.formula import LABEL, FormulaPoint
from edpc.studies.pareto import Costed
from edpc.support.files import FilePath
from edpc.support.tables import Summary, Table, clock_time, counted, readable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HEADER = (
    "", "qubits", "time", "qubit-seconds", "failure", "distance", "strategy", "grid", "patches", "ports", "factories",
    "buffer",
)  # fmt: skip
_CHIP = "Each is a chip: one rectangle that holds the factories, and whose every cell is paid for."
_BOUND = (
    "These are no chips, as {}, so each is a lower bound on what its layout would cost: the factories stand outside "
    "the grid, and only patches are paid for. Each port has factories of its own, and each stored state beyond a "
    "factory's first takes a patch."
)


@dataclass(frozen=True)
class Point:
    """A machine and the schedule that it runs. `qubits` are physical, and `result` has all that `run` would give.

    `seconds_error` is the standard error of `seconds`, or None if that comes from one run. The grid has so many
    `rows` and `columns`. Unless it is a `chip`, its factories stand outside, and the cost is only a lower bound.

    `synthesis` to `adder_depth` are the compiler's options that the search chose, and None where they have no effect.
    """

    qubits: int
    seconds: float
    failure: float
    distance: int
    strategy: str
    patches: int
    factories: int
    verified: bool
    ports: int
    factory: str | None
    buffer: int
    assumes: tuple[str, ...]
    result: Result = field(repr=False, compare=False)
    seconds_error: float | None = None
    chip: bool = False
    rows: int = 0
    columns: int = 0
    synthesis: str | None = None
    epsilon: float | None = None
    fallback_ancillas: int | None = None
    phasing: int | None = None
    adder_depth: int | None = None

    @classmethod
    def of(cls, result: Result, options: Options) -> Point:
        assert result.simulation
        cost, schedule, groups = result.simulation.cost, result.schedule, result.simulation.machine.factories or ()
        layout, durations = schedule.layout, result.simulation.durations
        error = durations.standard_error and cost.seconds * durations.standard_error / durations.mean
        return cls(
            *(cost.qubits, cost.seconds, cost.failure, cost.distance, str(options.strategy), schedule.patches),
            factories=sum(group.count for group in groups),
            verified=result.verified,
            ports=len(layout.ports),
            factory=",".join(dict.fromkeys(group.name for group in groups)) or None,
            buffer=groups[0].buffer if groups else 0,
            assumes=assumptions_of(schedule, result.simulation.machine),
            result=result,
            seconds_error=error,
            chip=layout.chip,
            rows=layout.height,
            columns=layout.width,
            **_choices_for_angles(schedule, options) if result.circuit and result.circuit.angles else {},
        )

    @property
    def rotations(self) -> str:
        """How it does arbitrary angles, in a few words."""
        depth = f" to depth {self.adder_depth}" * bool(self.adder_depth)
        phasing = f", phasing {self.phasing}{depth}" * bool(self.phasing)
        return f"{self.synthesis}, epsilon {self.epsilon}{phasing}" if self.synthesis else "-"

    @property
    def qubit_seconds(self) -> float:
        return self.qubits * self.seconds

    @property
    def schedule(self) -> Schedule:
        return self.result.schedule

    @property
    def machine(self) -> Machine:
        assert self.result.machine
        return self.result.machine

    def write_machine(self, path: FilePath) -> None:
        """Write the machine file on which `edpc simulate` gives this point again."""
        write_machine(self.machine, path)

    def as_dict(self) -> dict[str, Any]:
        own = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "result"}
        return own | {"assumes": list(self.assumes), "qubit_seconds": self.qubit_seconds}


def _choices_for_angles(schedule: Schedule, options: Options) -> dict[str, Any]:
    ancillas = schedule.derivation.fallback_ancillas or None
    batched = {"phasing": options.phasing, "adder_depth": options.adder_depth} if schedule.derivation.batches else {}
    return {"synthesis": options.synthesis, "epsilon": options.epsilon, "fallback_ancillas": ancillas, **batched}


@dataclass(frozen=True, repr=False)
class CostFrontier(Summary):
    """`points` are listed by rising qubits. `formula` is the same by the estimator's formula, with no schedule.

    `no_chip` says why the points are no chips, if they are not.
    """

    circuit: Circuit
    points: tuple[Point, ...]
    formula: tuple[FormulaPoint, ...]
    no_chip: str | None = None

    @property
    def cheapest(self) -> Point:
        """The point with the least qubit-seconds."""
        return min(self.points, key=lambda point: point.qubit_seconds)

    def as_dict(self) -> dict[str, Any]:
        return {
            "points": [point.as_dict() for point in self.points],
            "cheapest": self.cheapest.as_dict(),
            "estimator_formula": [point._asdict() | {"estimate": True} for point in self.formula],
        }

    def table(self) -> Table:
        header = (*_HEADER, *["rotations"] * bool(self.circuit.angles), "assumes")
        return Table([self._row(point) for point in self.points], header, self._notes())

    def _row(self, point: Point) -> list[object]:
        factories = f"{point.factories:,} × {point.factory}" if point.factories else point.factory or "none"
        time = clock_time(point.seconds)
        time += f" ± {point.seconds_error / point.seconds:.1%}" if point.seconds_error else ""
        cost = point.qubits, time, float(f"{point.qubit_seconds:.3g}"), f"{point.failure:.2g}"
        grid = f"{point.rows} × {point.columns}"
        machine = point.distance, point.strategy, grid, point.patches, point.ports, factories, point.buffer
        rotations = [point.rotations] * bool(self.circuit.angles)
        return ["*" * (point is self.cheapest), *cost, *machine, *rotations, ", ".join(point.assumes) or "-"]

    def _notes(self) -> list[str]:
        simulation = self.cheapest.result.simulation
        assert simulation
        runs = (
            f"scaled up from fewer {'calls and iterations' if simulation.timed_apart else 'iterations of the loops'}"
            if simulation.is_scaled
            else f"over {counted(len(simulation.durations.each), 'run')}"
        )
        notes = [
            f"* The least qubit-seconds. Every point was compiled, proved and simulated, {runs}.",
            _BOUND.format(self.no_chip) if self.no_chip else _CHIP,
        ]
        if any(point.seconds_error for point in self.points):
            notes.append("Each time is a mean, ± its standard error.")
        if simulation.odds is not None:
            notes.append(f"Every outcome{' that has no --odds' * bool(simulation.odds)} is {UNIFORM}.")
        if self.formula:
            least = min(point.qubit_seconds for point in self.formula)
            once = " and counts one iteration of each loop on bits" * has_loop_on_bits(self.circuit.tree)
            rounded = readable(float(f"{least:.3g}"))
            notes.append(f"By {LABEL}, which makes no schedule{once}, the least is {rounded} qubit-seconds.")
        return notes

    def plot(self, path: FilePath) -> None:
        """Draw the frontier, with the estimator's formula for reference, as .png, .svg or .pdf."""
        with figure(path) as (panel,):
            self._draw(panel)

    def write_report(self, path: FilePath, *, title: str | None = None) -> None:
        """Write a page of HTML that shows the frontier and plays its cheapest point."""
        from edpc.report.cards import frontier_card
        from edpc.report.page import write_page

        write_page(self.cheapest.result, path, None, title, frontier_card(picture(self._draw), self.table()))

    def _draw(self, panel: Axes) -> None:
        curves: dict[str, Sequence[Costed]] = {
            "proved and simulated" + ", no chip: a lower bound" * bool(self.no_chip): self.points,
            f"{LABEL} (no schedule)": self.formula,
        }
        for index, (label, points) in enumerate(curves.items()):
            if points:
                curve(panel, index, [each.seconds for each in points], [each.qubits for each in points], label=label)
        best = self.cheapest
        panel.plot(best.seconds, best.qubits, "k*", markersize=13, fillstyle="none", label="least qubit-seconds")
        panel.set(xlabel="run time (seconds)", ylabel="physical qubits")
        scale_to_fit(panel)
        panel.legend(fontsize="small")
