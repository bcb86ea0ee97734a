"""The summary of a result, to be read at a glance."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import TYPE_CHECKING

from edpc.circuits.gates import Kind
from edpc.hardware.machine.machine import IDEAL
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.twists import has_twists
from edpc.sim.measures.results import UNIFORM
from edpc.support.tables import Table, clock_time, counted, readable

if TYPE_CHECKING:
    from edpc.circuits.circuit import Circuit
    from edpc.hardware.machine.machine import Machine
    from edpc.hardware.schedule.schedule import Schedule
    from edpc.sim.measures.results import FactoryUse, Simulation
    from edpc.verification.verdict import Verdict

Row = tuple[str, str]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Findings:
    """What a `Result` holds."""

    schedule: Schedule
    circuit: Circuit | None = None
    lower_bound: int | None = None
    synthesis_error: float = 0.0
    verdict: Verdict | None = None
    machine: Machine | None = None
    simulation: Simulation | None = None
    seconds: Mapping[str, float] = field(default_factory=dict)


def summary_of(result: Findings) -> Table:
    rows = list(_circuit_rows(result))
    verdict, simulation = result.verdict, result.simulation
    if not (verdict and verdict.fault):
        rows += _schedule_rows(result)
    if verdict:
        rows.append(("verified", _verdict_words(result, verdict)))
    if simulation:
        rows += [("rests on", ground) for ground in verdict.grounds] if verdict else []
        rows += _simulation_rows(simulation, result.schedule)
        if assumed := assumptions_of(result.schedule, simulation.machine):
            rows.append(("assumes", ", ".join(assumed)))
    notes = [verdict.reason] if verdict and not (verdict.verified and simulation) else []
    return Table(rows, notes=[*notes, simulation.limit] if simulation else notes)


def assumptions_of(schedule: Schedule, machine: Machine) -> tuple[str, ...]:
    """What a cost asks of the hardware beyond the paper's operations, and what it leaves unpaid."""
    layout = schedule.layout
    assumed = {
        "long merges": schedule.long_merges,
        "twists": has_twists(schedule),
        "Hadamards in place": schedule.in_place_hadamard,
        "owed Cliffords": schedule.owed,
        "mixtures": schedule.derivation.angles,
        "cultivation on idle patches": layout.cultivation,
        "CCZ fix-ups outside the grid": schedule.count(Op.CCZ) and not layout.chip,
        "factories outside the grid": machine.factories and not layout.chip,
        f"errors as sampled up to distance {machine.errors.fitted_up_to}": machine.errors.fitted_up_to,
    }
    return tuple(name for name, holds in assumed.items() if holds)


def _verdict_words(result: Findings, verdict: Verdict) -> str:
    if not verdict.verified:
        return "not proved" if verdict.verified is None else "NO"
    if result.circuit is None:
        return "rules only"
    return "yes: it keeps every rule and computes the circuit" if result.simulation else "yes"


def _circuit_rows(result: Findings) -> Iterator[Row]:
    if (circuit := result.circuit) is not None:
        scratch = f" and {counted(circuit.scratch, 'clean ancilla')}" * bool(circuit.scratch)
        parts = [
            counted(circuit.source_qubits, "qubit") + scratch,
            counted(circuit.gate_count, "gate"),
            f"{circuit.t_count:,} T",
        ]
        angles = [counted(circuit.count(Kind.RZ), "other angle")] if circuit.angles else []
        yield "circuit", ", ".join(parts + angles)
        if circuit.angles and (result.verdict is None or result.verdict.verified):
            yield "synthesis error", f"{result.synthesis_error:.2g}"


def _schedule_rows(result: Findings) -> Iterator[Row]:
    schedule, layout = result.schedule, result.schedule.layout
    ccz = f", {count:,} CCZ" if (count := schedule.count(Op.CCZ)) else ""
    bound = "" if result.lower_bound is None else f" (lower bound {result.lower_bound:,})"
    yield "schedule", f"{counted(schedule.operations, 'operation')}, {schedule.t_count:,} T{ccz}"
    if merges := schedule.count(Op.MERGE):
        yield "merges", f"{merges:,}, {'some with' if has_twists(schedule) else 'none with'} a twist"
    if schedule.owed:
        yield "deferred", f"{counted(schedule.owed, 'Clifford gate')}, left to software"
    yield "patches", f"{schedule.patches:,} on a grid of {layout.height} × {layout.width}"
    if layout.chip:
        cells, in_factories = layout.kinds.size, sum(row.count("F") for row in layout.rows)
        unused = cells - in_factories - schedule.patches
        yield "chip", f"all {cells:,} cells are paid for, with {in_factories:,} in factories and {unused:,} unused"
    unbooked = f", without the time of {counted(whens, 'WHEN')}" if (whens := schedule.count(Op.WHEN)) else ""
    yield "depth", counted(schedule.depth, "step") + bound + unbooked
    yield "space-time", f"{schedule.spacetime:,} patch-steps, active volume {schedule.active_volume:,}"


def _simulation_rows(simulation: Simulation, schedule: Schedule) -> Iterator[Row]:
    durations, cost = simulation.durations, simulation.cost
    if not simulation.factories:
        yield "machine", ("ideal, with " if simulation.machine == IDEAL else "") + "unlimited magic states"
    yield from _factory_rows(simulation.factories)
    yield from _state_rows(simulation, schedule)
    error = f" ± {readable(round(durations.standard_error, 2))}" if durations.standard_error else ""
    mean = f", the mean of {len(durations.each):,} runs" if len(durations.each) > 1 else ""
    if durations.shots:
        mean = f", the mean of {durations.shots:,} shots, fitted to {len(durations.each):,} timed runs"
    stalls = f"stalls add {_mean(simulation.stall_steps)} to the depth" if simulation.stall_steps else "no stalls"
    if simulation.stall_steps and schedule.count(Op.WHEN):
        stalls = stalls.replace("stalls", "stalls and the WHENs that are taken")
    yield "duration", f"{_mean(simulation.steps)}{error} steps{mean}; {stalls}"
    if added := simulation.iteration_steps:
        change = f"further iterations add {_mean(added)}" if added > 0 else f"skipped loops save {_mean(-added)}"
        yield "loops on bits", f"the depth counts one iteration of each; {change} steps"
    if simulation.is_scaled:
        error = readable(float(f"{durations.standard_error or 0:.2g}"))
        fewer = "fewer calls and iterations" if simulation.timed_apart else "fewer iterations of the loops"
        yield "scaled", f"up from {fewer}, with a standard error of {error} steps"
    if simulation.odds is not None:
        given = [f"bit {bit} is 1 with probability {probability:g}" for bit, probability in simulation.odds.items()]
        given += ["coins and fallbacks are as the schedule states"] * bool(
            schedule.count(Op.COIN) or schedule.derivation.odds
        )
        yield "probabilities", "; ".join([*given, f"every {'other ' * bool(given)}outcome is {UNIFORM}"])
    if durations.standard_error:
        yield "percentiles", ", ".join(f"{share}%: {_mean(durations.percentile(share))}" for share in (5, 50, 95))
    if simulation.machine != IDEAL:
        names = ("routing and Clifford work", "magic states", "decoder")
        yield "critical path", _shares(dict(zip(names, simulation.critical_path, strict=True)))
        yield "total space-time", f"{durations.spacetime:,.0f} patch-steps: {_shares(simulation.spacetime._asdict())}"
    in_factories = f"{cost.factory_qubits:,} in factories" if simulation.factories else "no factories counted"
    qubits = f"{cost.qubits:,} qubits ({in_factories})"
    yield "physical cost", f"distance {cost.distance}, {qubits}, {clock_time(cost.seconds)}"
    causes = {"patches": cost.patch_failure, "magic states": cost.magic_failure, "synthesis": cost.synthesis_failure}
    parts = ", ".join(f"{cause} {probability:.2g}" for cause, probability in causes.items() if probability)
    yield "failure probability", f"{cost.failure:.2g}" + (f": {parts}" if sum(map(bool, causes.values())) > 1 else "")


def _state_rows(simulation: Simulation, schedule: Schedule) -> Iterator[Row]:
    """The states that a run uses, where outcomes make them other than those that are written."""
    (t, ccz), written = simulation.states_used, (schedule.t_count, schedule.count(Op.CCZ))
    if (t, ccz) != written:
        error = f" ± {readable(float(f'{simulation.t_error:.2g}'))}" if simulation.t_error > 1e-9 * t else ""
        used = f"{readable(float(t))}{error} T" + f" and {readable(float(ccz))} CCZ" * bool(written[1])
        stated = f"{written[0]:,} T" + f" and {written[1]:,} CCZ" * bool(written[1])
        yield "states used", f"a mean of {used}, against {stated} written, which count every branch once"


def _factory_rows(factories: Sequence[FactoryUse]) -> Iterator[Row]:
    kinds = defaultdict(list)
    for factory in factories:
        kinds[factory.name].append(factory)
    for name, group in kinds.items():
        made, used, discarded = (
            _mean(sum(getattr(each, key) for each in group)) for key in ("made", "used", "discarded")
        )
        busy = fmean(each.busy for each in group)
        counts = f"states made {made}, used {used}; attempts discarded {discarded}"
        yield "factories", f"{len(group):,} × {name}, {busy:.0%} busy; {counts}"


def _shares(parts: Mapping[str, float]) -> str:
    whole = sum(parts.values()) or 1
    return ", ".join(f"{part / whole:.0%} {name}" for name, part in parts.items())


def _mean(value: float) -> str:
    return f"{value:,.1f}".removesuffix(".0")
