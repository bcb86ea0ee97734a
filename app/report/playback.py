"""The tables from which the player draws any step of its window. `scene.js` reads them.

Step k shows the instant k, so a time belongs to the step that it rounds up to. That keeps the order of all times:
what held a patch one after the other is never drawn at once.
"""

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.schedule.operations import IS_ROTATION, OPERATIONS, QUBITS, Op
from edpc.hardware.schedule.schedule import Schedule, source_of
from edpc.hardware.schedule.statements import Statements, joined_ranges, rotation_cells, selected
from edpc.report.iterations import Iterations
from edpc.report.packing import Columns
from edpc.report.timeline import RunTimeline, Window
from edpc.report.tracks import NONE
from edpc.sim.measures.results import Simulation

_LABELS = {Op.PREP_Z: "|0⟩", Op.PREP_X: "|+⟩", Op.MEASURE_Z: "Mz", Op.MEASURE_X: "Mx"}

KINDS = {
    int(op): {
        "name": op.name,
        "label": _LABELS.get(op, op.name.replace("_DAG", "†")),
        "edge": bool(QUBITS[op] == 2),
        "rotation": bool(IS_ROTATION[op]),
    }
    for op in OPERATIONS
}


def grid_tables(timeline: RunTimeline, window: Window) -> dict[str, Columns]:
    """The gates that reach into the window, in the order in which they begin, with their operations and lifetimes."""
    gate_of, operations = timeline.tracks.gate, timeline.drawn
    begin, end = np.full(len(gate_of), np.inf), np.full(len(gate_of), -np.inf)
    np.minimum.at(begin, gate_of[operations], timeline.start[operations])
    np.maximum.at(end, gate_of[operations], timeline.end[operations])
    if timeline.trace is not None:
        np.minimum.at(begin, gate_of[timeline.trace.uses.statement], timeline.trace.uses.asked)
    begin, end = np.ceil(begin), np.ceil(end)
    gates = np.flatnonzero((begin <= window.last) & (end >= window.first))
    gates = gates[np.argsort(begin[gates], kind="stable")]
    rank = _ranks(gates, len(gate_of))[gate_of]  # of each statement's gate
    shown = operations[rank[operations] != NONE]
    shown = shown[np.argsort(rank[shown], kind="stable")]
    return {
        "gates": {
            "begin": begin[gates],
            "end": end[gates],
            "first": np.searchsorted(rank[shown], range(len(gates) + 1)),
        },
        "operations": _operations(timeline, shown),
        "merged": _merged(timeline.schedule.statements, shown),
        "sources": _sources(timeline.schedule, shown),
        "lifetimes": _lifetimes(timeline, window, np.append(rank, NONE)),
        "iterations": _iterations(timeline, window),
    }


def factory_tables(simulation: Simulation | None, window: Window) -> dict[str, Columns]:
    """The batches that reach into the window, and each buffer's level at its start and at each change."""
    if simulation is None or not simulation.factories:
        return {"batches": {"start": []}, "levels": {"time": []}}
    batches, uses = simulation.trace.batches, simulation.trace.uses
    under_way = (batches.start < window.last + 1) & (batches.end > window.first)
    drawn = uses.factory >= 0
    factory = np.concatenate([batches.factory, uses.factory[drawn]])
    time = np.ceil(np.concatenate([batches.end, uses.taken[drawn]]))
    change = np.concatenate([batches.states, np.full(drawn.sum(), -1)])
    count, before = len(simulation.factories), time < window.first
    initial = np.bincount(factory[before], change[before], count) + [each.initial for each in simulation.factories]
    during = np.flatnonzero(~before & (time <= window.last))
    during = during[np.argsort(time[during], kind="stable")]
    return {
        "batches": {name: column[under_way] for name, column in batches._asdict().items()},
        "levels": {
            "time": np.append(np.full(count, window.first), time[during]),
            "factory": np.append(np.arange(count), factory[during]),
            "change": np.append(initial, change[during]),
        },
    }


def _ranks(chosen: NDArray[np.intp], among: int) -> NDArray[np.int32]:
    """The place in `chosen` of each index below `among`, and at the end a `NONE` for `NONE` to pick."""
    ranks = np.full(among + 1, NONE, np.int32)
    ranks[chosen] = np.arange(len(chosen))
    return ranks


def _operations(timeline: RunTimeline, shown: NDArray[np.intp]) -> Columns:
    schedule, body, trace = timeline.schedule, timeline.schedule.statements, timeline.trace
    third, asked, served, factory = np.full((4, len(shown)), float(NONE))
    is_ccz, lines = body.op[shown] == Op.CCZ, source_of(schedule).statement_lines
    third[is_ccz] = body.args[body.arg_start[shown[is_ccz]]]
    if trace is not None:
        row = _ranks(shown, len(schedule))[trace.uses.statement]
        for column, values in ((asked, trace.uses.asked), (served, trace.uses.taken), (factory, trace.uses.factory)):
            column[row[row != NONE]] = values[row != NONE]
    return {
        "op": body.op[shown],
        "a": body.a[shown],
        "b": np.where(body.op[shown] == Op.MERGE, NONE, body.b[shown]),
        "c": third,
        "qubit": timeline.tracks.qubit[shown],
        "line": lines[shown],
        "when": np.where(timeline.when[shown] == NONE, NONE, lines[timeline.when[shown]]),
        "written": body.time[shown],
        "start": timeline.start[shown],
        "end": timeline.end[shown],
        "skipped": np.zeros(len(shown)) if trace is None else trace.skipped[shown],
        "asked": asked,
        "served": served,
        "factory": factory,
    }


def _merged(body: Statements, shown: NDArray[np.intp]) -> Columns:
    """The patches of each merge and then its region, which has no Pauli. Operation k has those from `first[k]` on."""
    is_merge = body.op[shown] == Op.MERGE
    merges = selected(body, shown[is_merge])
    first = merges.arg_start[np.append(0, np.cumsum(is_merge))]
    return {"first": first, "cell": merges.args >> 2, "pauli": merges.args & 3}


def _sources(schedule: Schedule, shown: NDArray[np.intp]) -> Columns:
    """For each port of a rotation on a chip, the cell that its state comes from."""
    rotations = np.flatnonzero(IS_ROTATION[schedule.statements.op[shown]])
    index, port, cell = rotation_cells(selected(schedule.statements, shown[rotations]))
    named = (cell >= 0) & (port >= 0)
    return {"operation": rotations[index[named]], "port": port[named], "cell": cell[named]}


def _iterations(timeline: RunTimeline, window: Window) -> Columns:
    """Outer loops and calls first. An iteration lasts until its operations have ended and the next has begun."""
    table = np.array(timeline.iterations, np.int64).reshape(-1, len(Iterations._fields))
    _, line, played, number, length, first, size = table[np.lexsort((table[:, 1], table[:, 0]))].T
    length = length * (size > 0)
    line, played, number, first, size = (np.repeat(each, length) for each in (line, played, number, first, size))
    place = joined_ranges(np.zeros_like(length), length)
    number, bounds = number + place, np.column_stack([first + place * size, first + (place + 1) * size]).ravel()
    begin, end = (
        np.ceil(extreme.reduceat(np.append(times[timeline.operations], 0), bounds)[::2])
        for extreme, times in ((np.minimum, timeline.start), (np.maximum, timeline.end))
    )
    end[:-1] = np.maximum(end[:-1], begin[1:] * (line[1:] == line[:-1]) * (number[1:] > number[:-1]))
    shown = (begin <= window.last) & (end >= window.first)
    columns = {"line": line, "number": number, "played": played, "begin": begin, "end": end}
    return {name: column[shown] for name, column in columns.items()}


def _lifetimes(timeline: RunTimeline, window: Window, gate_rank: NDArray[np.int32]) -> Columns:
    lives = timeline.tracks.lifetimes
    begin, arrival, end = np.ceil(timeline.tracks.spans(timeline.start, timeline.end))
    shown = np.flatnonzero((begin <= window.last) & (end > window.first) & (end > begin))
    layout, output = timeline.schedule.layout, lives.qubit[shown]
    ends_on = {patch: qubit for qubit, patch in timeline.schedule.outputs.items()}
    for place in np.flatnonzero(lives.closer[shown] == NONE).tolist():
        output[place] = ends_on.get(layout.patch(lives.cell[shown[place]]), output[place])
    return {
        "output": output,
        "cell": lives.cell[shown],
        "qubit": lives.qubit[shown],
        "gate": gate_rank[lives.opener[shown]],
        "begin": begin[shown],
        "arrival": np.minimum(arrival[shown], window.last + 1),
        "end": np.minimum(end[shown], window.last + 1),
    }
