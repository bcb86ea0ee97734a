"""The charts, which cover the whole run in bins of whole steps. `chart.js` draws them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from edpc.hardware.schedule.operations import HADAMARD_ANCILLAS, NEEDS_STATE, STEPS, Op
from edpc.report.timeline import RunTimeline, Times

if TYPE_CHECKING:
    from edpc.sim.measures.results import Simulation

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
    body, uses, batches = timeline.schedule.statements, simulation.trace.uses, simulation.trace.batches
    wanted = body.time[NEEDS_STATE[body.op] & ~simulation.trace.skipped]
    demand = _series("Demand, as written", "dashed", "muted", _so_far(edges, wanted))
    used = _series("Used", "line", "accent", _so_far(edges, uses.taken))
    if not simulation.factories:
        return [_chart("Magic states so far", demand, used)]
    initial, in_time = sum(each.initial for each in simulation.factories), batches.end <= timeline.duration
    made_at, states = batches.end[in_time], batches.states[in_time]
    supply = _series("Supply", "ground", "state", initial + _so_far(edges, made_at, states))
    waiting = _mean_so_far(edges, uses.asked) - _mean_so_far(edges, uses.taken)
    buffered = initial + _mean_so_far(edges, made_at, states) - _mean_so_far(edges, uses.taken[uses.factory >= 0])
    return [
        _chart("Magic states so far", demand, supply, used),
        _chart(
            "Stalls",
            _series("Rotations waiting", "area", "warning", waiting),
            _series("States in buffers", "line", "state", buffered),
        ),
    ]


def _delay(timeline: RunTimeline, edges: Times) -> Times:
    """The most by which an operation is overdue in each bin: one that ends in it, or one that has yet to end."""
    body, operations = timeline.schedule.statements, timeline.operations
    end, due = timeline.end[operations], body.time[operations] + STEPS[body.op[operations]]
    bins, on_ending, soonest_due = _bin_of(edges, end), np.zeros(len(edges) - 1), np.full(len(edges), np.inf)
    np.maximum.at(on_ending, bins, end - due)
    np.minimum.at(soonest_due, bins, due.astype(np.float64))
    return np.maximum(on_ending, edges[1:] - np.minimum.accumulate(soonest_due[::-1])[::-1][1:])


def _patches_held(timeline: RunTimeline, edges: Times) -> Times:
    body = timeline.schedule.statements
    begin, _, end = timeline.tracks.spans(timeline.start, timeline.end)
    held = _mean_so_far(edges, begin) - _mean_so_far(edges, np.maximum(begin, end))
    regions = (body.op == Op.MERGE) * (np.diff(body.arg_start) - body.b)
    ancillas = regions + HADAMARD_ANCILLAS * ((body.op == Op.H) & (body.b >= 0))
    using = np.flatnonzero(ancillas)
    taken, freed = (_mean_so_far(edges, times[using], ancillas[using]) for times in (timeline.start, timeline.end))
    return held + taken - freed


def _bin_of(edges: Times, times: ArrayLike) -> np.ndarray:
    return np.searchsorted(edges, times, side="right") - 1


def _so_far(edges: Times, times: ArrayLike, weights: ArrayLike | None = None) -> Times:
    """How many events have happened before each bin ends."""
    return np.cumsum(np.bincount(_bin_of(edges, times), weights, len(edges)), dtype=np.float64)[:-1]


def _mean_so_far(edges: Times, times: Times, weights: ArrayLike = 1.0) -> Times:
    """How many events have happened, on average over each bin. Starts less ends are then the mean under way."""
    times = np.minimum(times, edges[-1])
    bins = _bin_of(edges, times)
    missed = np.bincount(bins, (times - edges[bins]) * weights, len(edges))[:-1]
    return _so_far(edges, times, np.broadcast_to(weights, times.shape)) - missed / np.diff(edges)


def _chart(title: str, *series: dict[str, Any]) -> Chart:
    return {"title": title, "series": series}


def _series(name: str, look: str, colour: str, values: Times) -> dict[str, Any]:
    """`look` is a class of the style sheet, and `colour` one of its variables."""
    return {"name": name, "look": look, "colour": colour, "values": (values.round(3) + 0.0).tolist()}
