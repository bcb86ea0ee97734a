"""The charts, which cover the whole run in bins of whole steps. `chart.js` draws them."""

from typing import Any

import numpy as np

from edpc.hardware.grid.layout import MISSING
from edpc.hardware.schedule.operations import HADAMARD_ANCILLAS, NEEDS_STATE, STEPS, Op
from edpc.hardware.schedule.statements import rotation_cells
from edpc.report.timeline import RunTimeline, Times
from edpc.report.tracks import NONE
from edpc.sim.measures.results import Simulation
from edpc.sim.measures.trace import mean_count

MOST_BINS = 600  # about a pixel each

Chart = dict[str, Any]


def steps_a_bin(timeline: RunTimeline) -> int:
    return timeline.steps // MOST_BINS + 1


def charts_of(timeline: RunTimeline, simulation: Simulation | None) -> list[Chart]:
    """Those charts that have something to show."""
    stop = timeline.steps + 1
    edges = np.append(np.arange(0, stop, steps_a_bin(timeline)), stop).astype(np.float64)
    charts = []
    if simulation is not None and len(simulation.trace.uses.statement):
        charts += _magic_states(timeline, simulation, edges)
    if (delay := _delay(timeline, edges)).any():
        charts.append(_chart("Delay", _series("Steps behind the schedule", "area", "gate-3", delay)))
    return [*charts, _chart("Patches", _series("Held", "area", "accent", _patches_held(timeline, edges)))]


def _magic_states(timeline: RunTimeline, simulation: Simulation, edges: Times) -> list[Chart]:
    body, run = timeline.schedule.statements, simulation.trace.over_time(edges)
    written = np.where(timeline.when == NONE, body.time, body.time[timeline.when])
    wanted = written[NEEDS_STATE[body.op] & ~simulation.trace.skipped]
    demand = _series("Demand, as written", "dashed", "muted", np.histogram(wanted, edges)[0].cumsum())
    used = _series("Used", "line", "accent", run.used.cumsum())
    if not simulation.factories:
        return [_chart("Magic states so far", demand, used)]
    initial = sum(each.initial for each in simulation.factories)
    supply = _series("Supply", "ground", "state", initial + run.made.cumsum())
    waiting = _series("Rotations waiting", "area", "warning", run.waiting)
    buffered = _series("States in buffers", "line", "state", run.buffered.sum(axis=0))
    return [_chart("Magic states so far", demand, supply, used), _chart("Stalls", waiting, buffered)]


def _delay(timeline: RunTimeline, edges: Times) -> Times:
    """The most by which an operation is overdue in each bin: one that ends in it, or one that has yet to end."""
    body, operations = timeline.schedule.statements, timeline.operations[timeline.when[timeline.operations] == NONE]
    end, due = timeline.end[operations], body.time[operations] + STEPS[body.op[operations]]
    bins, on_ending, soonest_due = np.digitize(end, edges) - 1, np.zeros(len(edges) - 1), np.full(len(edges), np.inf)
    np.maximum.at(on_ending, bins, end - due)
    np.minimum.at(soonest_due, bins, due.astype(np.float64))
    return np.maximum(on_ending, edges[1:] - np.minimum.accumulate(soonest_due[::-1])[::-1][1:])


def _patches_held(timeline: RunTimeline, edges: Times) -> Times:
    body = timeline.schedule.statements
    begin, _, end = timeline.tracks.spans(timeline.start, timeline.end)
    held = mean_count(edges, begin) - mean_count(edges, np.maximum(begin, end))
    regions = (body.op == Op.MERGE) * (np.diff(body.arg_start) - body.b)
    ancillas = regions + HADAMARD_ANCILLAS * ((body.op == Op.H) & (body.b >= 0))
    if timeline.schedule.layout.chip:
        index, _, sources = rotation_cells(body)
        np.add.at(ancillas, index, (sources >= 0) & (timeline.schedule.layout.kinds[sources.clip(0)] != MISSING))
    using = np.flatnonzero(ancillas * (timeline.when == NONE))
    taken, freed = (mean_count(edges, times[using], ancillas[using]) for times in (timeline.start, timeline.end))
    return held + taken - freed


def _chart(title: str, *series: dict[str, Any]) -> Chart:
    return {"title": title, "series": series}


def _series(name: str, look: str, colour: str, values: Times) -> dict[str, Any]:
    """`look` is a class of the style sheet, and `colour` one of its variables."""
    return {"name": name, "look": look, "colour": colour, "values": (values.round(3) + 0.0).tolist()}
