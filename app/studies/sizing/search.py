"""How many factories are worth having: the circuit is compiled and simulated for each count that is tried."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

from edpc.api import stages
from edpc.api.fitting import compile_for
from edpc.api.iterations import fitted
from edpc.api.limits import DEFAULT_LIMITS, Inputs, Limits
from edpc.api.options import RunOptions
from edpc.api.settings import COMPILER_KEYS, MACHINE_KEYS, Sampling, check_keys, compiler_options, machine_of
from edpc.circuits.circuit import Circuit
from edpc.compiler.options import Options
from edpc.hardware.grid.layout import Layout
from edpc.hardware.machine.chip import groups_on
from edpc.hardware.machine.factories import COUNTS
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.reader import choose_machine
from edpc.hardware.schedule.operations import Op
from edpc.sim.chips import on_chip
from edpc.sim.simulation import simulate
from edpc.studies.figures import COLOURS, curve, figure, scale_to_fit
from edpc.studies.sizing.chips import off_chip, ranks, with_first_factories
from edpc.studies.sizing.counts import NEAR, CountOutcome, cheapest, doubtful, enough, likely_tries, next_counts
from edpc.support.errors import InputError
from edpc.support.files import FilePath
from edpc.support.progress import Progress
from edpc.support.tables import Summary, Table, counted
from edpc.support.values import Number

if TYPE_CHECKING:
    from edpc.api.reading import CircuitSource

MOST_FACTORIES = 1024
RUNS = 10
LIKELY_TRIES = 15  # for the progress, until the first count has been tried
# The search beyond the smooth curve stops after about so many gates have been compiled in all.
SEARCH_GATES, GATES_OF_OVERHEAD = 500_000, 5_000


class SizingPoint(NamedTuple):
    """One count of factories. `estimate_steps` is the T count ÷ their rate. The grid has `rows` and `columns`."""

    factories: int | None
    steps: float
    steps_error: float | None
    stall_steps: float
    estimate_steps: float | None
    total_spacetime: float
    physical_qubits: int
    run_seconds: float
    rows: int
    columns: int


@dataclass(frozen=True, repr=False)
class Sizing(Summary):
    """The `points` that were tried, and the two answers.

    `least_spacetime` is the count with the least space-time, factories included. `near_unlimited` is the least count
    within 10% of the duration under unlimited supply, or None if no count comes so near. `untried` has the
    counts that might have changed an answer but that the search had no time for. If each point is a `chip`, the
    duration under unlimited supply is still that off a chip.
    """

    circuit: Circuit
    factory: str
    points: tuple[SizingPoint, ...]
    unlimited_steps: float
    least_spacetime: int
    near_unlimited: int | None
    untried: tuple[int, ...] = ()
    chip: bool = False

    def as_dict(self) -> dict[str, Any]:
        answers = {
            key: getattr(self, key)
            for key in ("factory", "least_spacetime", "near_unlimited", "untried", "unlimited_steps", "chip")
        }
        points = [point._asdict() for point in self.points]
        return {"qubits": self.circuit.qubits, "gates": self.circuit.gate_count, **answers, "points": points}

    def table(self) -> Table:
        header = (
            "factories",
            "steps",
            "±",
            "T count ÷ rate",
            "space-time",
            "physical qubits",
            *["chip"] * self.chip,
            "",
        )
        rows = [
            (
                point.factories,
                round(point.steps),
                None if point.steps_error is None else f"{point.steps_error:,.1f}",
                None if point.estimate_steps is None else round(point.estimate_steps),
                round(point.total_spacetime),
                point.physical_qubits,
                *[f"{point.rows} × {point.columns}"] * self.chip,
                ", ".join(name for name, count in self._answers().items() if count == point.factories),
            )
            for point in self.points
        ]
        return Table(rows, header, self._sentences())

    def plot(self, path: FilePath) -> None:
        """Draw duration and space-time against the number of factories, as .png, .svg or .pdf."""
        counts = [point.factories or 0 for point in self.points]
        with figure(path, columns=2) as (duration, spacetime):
            errors = [point.steps_error or 0 for point in self.points]
            curve(duration, 0, counts, [point.steps for point in self.points], errors, "simulated")
            curve(spacetime, 0, counts, [point.total_spacetime for point in self.points])
            if self.least_spacetime:
                estimates = [point.estimate_steps or 0 for point in self.points]
                duration.plot(counts, estimates, ":", color=COLOURS[1], label="T count ÷ rate")
            duration.axhline(self.unlimited_steps, color="grey", linestyle="--", label="unlimited supply")
            marks = zip((spacetime, duration), self._answers().items(), strict=True)
            for panel, (name, count) in marks:
                scale_to_fit(panel)
                if count is not None:
                    panel.axvline(count, color=COLOURS[2], linewidth=1, label=f"{name}: {count}")
                panel.legend(fontsize="small")
            duration.set(xlabel=f"{self.factory} factories", ylabel="duration (steps)")
            spacetime.set(xlabel=f"{self.factory} factories", ylabel="space-time with factories (patch-steps)")

    def _answers(self) -> dict[str, int | None]:
        return {"least space-time": self.least_spacetime, f"within {NEAR - 1:.0%}": self.near_unlimited}

    def _sentences(self) -> list[str]:
        if not self.least_spacetime:
            return ["The schedule needs no magic state, and so no factory."]
        goal = f"within {NEAR - 1:.0%} of the {self.unlimited_steps:,.0f} steps that unlimited supply gives"
        goal += " off a chip" * self.chip
        most = self.points[-1].factories
        near = f"No count up to {most} comes {goal}."
        if self.near_unlimited:
            near = f"The least count that comes {goal} is {self.near_unlimited}."
        elif self.chip:
            fastest = min(point.steps for point in self.points)
            count = next(point.factories for point in self.points if point.steps <= NEAR * fastest)
            near += f" The least count shown that comes within {NEAR - 1:.0%} of the fastest chip is {count}."
        paid = "the chip's whole rectangle" if self.chip else "factories"
        least = f"Space-time, {paid} included, is least with {self.least_spacetime} × {self.factory}."
        if not self.untried:
            return [least, near]
        span = f"{counted(len(self.untried), 'count')} from {self.untried[0]} to {self.untried[-1]}"
        return [least, near, f"That is of the counts shown. The curve is not smooth, and {span} went untried."]


def size(
    circuit: CircuitSource,
    *,
    runs: int = RUNS,
    seed: int = 0,
    max_factories: int = MOST_FACTORIES,
    inputs: Inputs | None = None,
    limits: Limits = DEFAULT_LIMITS,
    **options: Unpack[RunOptions],
) -> Sizing:
    """Find how many factories are worth having. Each point is what `run` gives with that number of `factories`.

    With `chip=True` each count gets a chip of its own. A `layout` that is a chip keeps the first so many of its own.

    Args:
        circuit: A path, the text of a file, or any object that `read_circuit` takes.
        runs: The least number of random runs to average for each count.
        seed: The same seed gives the same result.
        max_factories: The most to try.
        inputs: Values for the circuit's parameters, by name.
        limits: Bounds on the size of the input.
        **options: Those of `run`, but for `factories`.

    Returns:
        The count with the least space-time, the least count that comes near unlimited supply, and each point tried.

    Example:
        >>> sizing = edpc.size("examples/toffoli.qasm", runs=2, max_factories=4)
        >>> sizing.plot("sizing.svg")
    """
    check_keys(options, [key for key in COMPILER_KEYS + MACHINE_KEYS if key != "factories"])
    most = int(Number(1, COUNTS.most, whole=True).checked("max_factories", max_factories))
    compiler, sampling = compiler_options(options, seed, limits), Sampling(runs, seed)
    if drawn := _drawn_chip(compiler):
        machine = on_chip(machine_of(options), drawn)
        if not drawn.factories:
            raise InputError("the chip has no FACTORY line, so there is nothing to size; give --chip and no --layout")
        most = min(most, max(ranks(machine, drawn)))
    else:
        machine = machine_of({**options, "factories": 1})
    groups = groups_on(machine, drawn) if drawn else machine.factories or ()
    name, is_chip = " + ".join(dict.fromkeys(group.name for group in groups)), bool(drawn or compiler.chip)
    read = stages.circuit_of(circuit, limits.with_inputs(inputs), {})
    with stages.blamed_on(circuit), Progress("trying unlimited supply", LIKELY_TRIES) as progress:
        read = fitted(read, compiler, sampling)
        unlimited, states = _point(read, compiler, machine, None, sampling)
        if not states:
            only = _point(read, compiler, machine, 0, sampling)[0] if is_chip else unlimited._replace(factories=0)
            return Sizing(read, name, (only,), unlimited.steps, 0, 0, chip=is_chip)
        points: dict[int, SizingPoint] = {}
        tried: dict[int, CountOutcome] = {}
        most_tries = SEARCH_GATES // (max(read.gate_count, states) + GATES_OF_OVERHEAD)
        # A drawn chip's rectangle is the same for every count, so its curve has no minimum to close in on.
        every = range(1, most + 1) if drawn and most <= most_tries else ()
        while counts := [each for each in every if each not in tried] or next_counts(
            tried, unlimited.steps, most, most_tries
        ):
            progress.total = max(progress.total, len(points) + len(counts) + 1)
            for count in counts:
                progress.advance()
                progress.doing = f"trying {count} × {name}"
                points[count] = _point(read, compiler, machine, count, sampling)[0]
            tried = {
                count: CountOutcome(at.steps, at.total_spacetime, at.estimate_steps or 0)
                for count, at in points.items()
            }
            progress.total = 1 + likely_tries(tried, unlimited.steps, most, most_tries)
    ordered = tuple(points[count] for count in sorted(points))
    answers = cheapest(tried), enough(tried, unlimited.steps), tuple(doubtful(tried, unlimited.steps))
    return Sizing(read, name, ordered, unlimited.steps, *answers, is_chip)


def _drawn_chip(options: Options) -> Layout | None:
    return options.layout if options.layout and options.layout.chip else None


def _point(
    circuit: Circuit, options: Options, machine: Machine, count: int | None, sampling: Sampling
) -> tuple[SizingPoint, int]:
    """What `count` factories give, or unlimited supply for None; and how many magic states the schedule takes."""
    drawn = _drawn_chip(options)
    if count is None:
        machine = replace(machine, factories=None)
        options = replace(options, chip=False, layout=off_chip(drawn) if drawn else options.layout)
    elif drawn:
        options = replace(options, layout=with_first_factories(machine, drawn, count))
    else:
        machine = choose_machine(machine, factories=count)
    found = compile_for(circuit, options, machine)
    schedule = found.schedule
    run = simulate(schedule, machine, **asdict(sampling), synthesis_error=found.synthesis_error)
    durations, cost = run.durations, run.cost
    times = (run.steps, durations.standard_error, run.stall_steps, run.estimate_steps)
    grid = schedule.layout.height, schedule.layout.width
    point = SizingPoint(count, *times, durations.spacetime, cost.qubits, cost.seconds, *grid)
    return point, schedule.t_count + schedule.count(Op.CCZ)
