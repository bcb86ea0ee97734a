"""The parts of the page that are plain text and tables."""

from base64 import b64encode
from collections.abc import Mapping
from dataclasses import replace
from html import escape
from statistics import fmean

from edpc import __version__
from edpc.api.results import Result
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.tree import has_loop_on_bits
from edpc.sim.measures.results import Simulation
from edpc.support.tables import Table, counted


def subtitle(result: Result) -> str:
    layout, simulation = result.schedule.layout, result.simulation
    qubits = len(result.schedule.inputs) if result.circuit is None else result.circuit.qubits
    parts = [counted(qubits, "qubit"), f"a {'chip' if layout.chip else 'grid'} of {layout.height} × {layout.width}"]
    if simulation is None:
        return " · ".join([*parts, "as written, not simulated"])
    factories, runs = len(layout.factories if layout.chip else simulation.factories), len(simulation.durations.each)
    if factories:
        parts.append(f"{factories:,} {'factory' if factories == 1 else 'factories'}")
    if layout.cultivation:
        parts.append(f"{layout.cultivation} on empty patches")
    if not (layout.chip or factories):
        parts.append("unlimited states")
    if runs > 1:
        count = f"{shots:,} shots" if (shots := simulation.durations.shots) else f"{runs:,} runs"
        parts.append(f"the figures are means of {count}; the player and the charts show the first")
    return " · ".join(parts)


def settings(simulation: Simulation | None) -> str:
    """What the figures depend on, beside the program and the factories."""
    if simulation is None:
        return f"edpc {__version__}"
    machine, errors = simulation.machine, simulation.machine.errors
    reaction = f"{machine.reaction_us:g} µs" if machine.reaction_us else f"{machine.reaction_steps:g} steps"
    parts = (
        f"p = {machine.physical_error:g}",
        f"a patch fails with {errors.prefactor:g} (p/{errors.threshold:g})^((d+1)/2) a {errors.per}",
        f"cycle {machine.cycle_us:g} µs",
        f"reaction time {reaction}",
        f"error budget {machine.error_budget:g}",
        f"seed {simulation.seed}",
        f"edpc {__version__}",
    )
    return " · ".join(parts)


def scaled_mark(simulation: Simulation | None) -> str:
    """What follows the name of each figure that the simulator found."""
    return " (scaled)" if simulation and simulation.is_scaled else ""


def headline(result: Result) -> str:
    """What limits the run, the simulator's warnings, and the main figures."""
    schedule, simulation = result.schedule, result.simulation
    assert simulation
    once, scaled = " (one iteration)" * has_loop_on_bits(schedule.tree), scaled_mark(simulation)
    error = simulation.durations.standard_error
    figures = {
        f"Depth{once}": _amount(schedule.depth),
        f"Simulated steps{scaled}": _amount(simulation.steps) + (f" ± {_amount(error)}" if error else ""),
    }
    if once and (further := round(simulation.iteration_steps, 1)):
        figures[f"Steps in further iterations{scaled}"] = _amount(further)
    figures |= {f"Stall steps{scaled}": _amount(simulation.stall_steps), f"T count{once}": _amount(schedule.t_count)}
    if schedule.count(Op.CCZ):
        figures[f"CCZ count{once}"] = _amount(schedule.count(Op.CCZ))
    if simulation.factories:
        figures[f"Factories busy{scaled}"] = f"{fmean(each.busy for each in simulation.factories):.0%}"
    unproved = [result.verdict.reason] if result.verdict and not result else []
    warnings = "".join(f'<p class="warning">{escape(text)}</p>' for text in (*unproved, *simulation.warnings))
    entries = "".join(f"<div><dt>{name}</dt><dd>{value}</dd></div>" for name, value in figures.items())
    return f'<p id="limit">{escape(simulation.limit)}</p>{warnings}<dl id="figures">{entries}</dl>'


def caveats(result: Result) -> str:
    """What the player's picture leaves out."""
    schedule, simulation, notes = result.schedule, result.simulation, []
    if schedule.owed:
        owed = counted(schedule.owed, "Clifford gate")
        notes.append(
            f"The schedule owes {owed} to software, so a patch holds the qubit that it names only up to Cliffords."
        )
    if schedule.count(Op.WHEN):
        played = "only where the first run took it" if simulation else "as one instant"
        notes.append(f"A WHEN counts in the T count and not in the depth. It is played {played}.")
    if schedule.has_loops and not simulation:
        notes.append("The player has only the iterations and the calls near the fault.")
    if simulation and simulation.is_scaled:
        notes.append("The player and the charts have the simulated iterations, from which the figures are scaled up.")
    if simulation and simulation.timed_apart:
        shown = simulation.trace.part.definition
        part = f"calls of {shown.subroutine}, where most of the time goes" if shown else "the main program"
        notes.append(f"They show {part}, without the calls in it that were timed apart.")
    if simulation and has_loop_on_bits(schedule.tree):
        notes.append("A loop on measured bits is played with the iterations that the first run drew.")
    return " ".join(notes)


def summary(result: Result) -> str:
    """The summary that the command line prints."""
    return replace(result.table(), notes=[result.verdict.reason] if result.verdict else [])._repr_html_()


def splits(simulation: Simulation) -> str:
    space, path = simulation.spacetime, simulation.critical_path
    uses = {"Data": space.data, "Routing": space.routing, "Idle": space.idle, "Factories": space.factories}
    causes = {"Clifford work": path.clifford, "Magic states": path.magic, "The decoder": path.decoder}
    scaled = scaled_mark(simulation)
    volume = _bars(f"Where the space-time goes{scaled}", "Patch-steps", uses)
    return volume + _bars(f"The critical path{scaled}", "Steps", causes)


def _bars(title: str, unit: str, parts: Mapping[str, float]) -> str:
    whole = sum(parts.values()) or 1
    rows = "".join(
        f'<tr><th scope="row">{name}</th><td><i style="width:{part / whole:.1%}"></i></td>'
        f"<td>{part / whole:.0%}</td><td>{part:,.0f}</td></tr>"
        for name, part in parts.items()
    )
    head = f"<tr><th></th><th></th><th>Share</th><th>{unit}</th></tr>"
    return f"<h2>{title}</h2><table><thead>{head}</thead><tbody>{rows}</tbody></table>"


def _amount(value: float) -> str:
    return f"{value:,.1f}".removesuffix(".0")


def frontier_card(svg: bytes, table: Table) -> str:
    plot = f'<img alt="Physical qubits against run time" src="data:image/svg+xml;base64,{b64encode(svg).decode()}">'
    heading = '<h2>The frontier</h2><p class="note">The run below is the point marked *.</p>'
    return f'<section id="frontier" class="card">{heading}{plot}<div id="points">{table._repr_html_()}</div></section>'
