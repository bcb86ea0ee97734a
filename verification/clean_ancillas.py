"""Clean ancillas, which a schedule prepares first and measures away last, as further inputs and outputs.

A schedule that equals the circuit for every state of these qubits does so for |0⟩, and the circuit leaves nothing in
them, so measuring them changes no other qubit.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import Copies, Statements, selected


def with_ancillas_as_ends(schedule: Schedule, circuit: Circuit) -> Schedule | None:
    """None if the schedule does not begin and end so. The ancillas stand in the same order at both ends."""
    count, first, body = circuit.scratch, circuit.source_qubits, schedule.statements
    if not count:
        return schedule
    start, end = schedule.tree.span.start, len(schedule) - schedule.owed
    if end - start < 2 * count or max([*schedule.inputs, *schedule.outputs], default=0) >= first:
        return None
    leading, trailing = np.arange(start, start + count), np.arange(end - count, end)
    if (body.op[leading] != Op.PREP_Z).any() or body.time[leading].any() or (body.op[trailing] != Op.MEASURE_Z).any():
        return None
    kept = np.r_[:start, start + count : end - count, end : len(schedule)].astype(np.int32)
    inner = schedule.with_copies(Copies(selected(body, kept), kept))
    assert inner.source

    def patches(indices: np.ndarray) -> dict[int, tuple[int, int]]:
        return {first + at: schedule.layout.patch(cell) for at, cell in enumerate(body.a[indices].tolist())}

    def lines(indices: np.ndarray) -> dict[int, int]:
        return {first + at: schedule.line(index) for at, index in enumerate(indices.tolist())}

    source = inner.source._replace(
        input_lines={**inner.source.input_lines, **lines(leading)},
        output_lines={**inner.source.output_lines, **lines(trailing)},
    )
    inputs, outputs = {**schedule.inputs, **patches(leading)}, {**schedule.outputs, **patches(trailing)}
    return replace(inner, inputs=inputs, outputs=outputs, source=source)


def with_ancillas_hidden(completed: Schedule, circuit: Circuit, original: Schedule) -> Schedule:
    """The inverse of `with_ancillas_as_ends`, for a schedule whose frames were worked out from `original`'s."""
    count, body = circuit.scratch, completed.statements
    end, old_end = len(completed) - completed.owed, len(original) - original.owed
    start, old_start = completed.tree.span.start, original.tree.span.start
    old, places = np.r_[old_start : old_start + count, old_end - count : old_end], [start] * count + [end] * count
    pairs: zip[tuple[Any, Any]] = zip(body[:4], original.statements[:4], strict=True)
    op, time, a, b = (np.insert(new, places, column[old]) for new, column in pairs)
    statements = Statements(op, time, a, b, np.insert(body.arg_start, places, body.arg_start[places]), body.args)
    return replace(completed, inputs=original.inputs, statements=statements, outputs=original.outputs, source=None)
