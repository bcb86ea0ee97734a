"""The last step of every strategy: clean ancillas, which were routed like the others, stop being inputs and outputs."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.hardware.grid.layout import NO_CELL, Layout, Patch
from edpc.hardware.schedule.operations import IS_OWED, PATCHES, Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import Statements


def without_clean_ancillas(schedule: Schedule, circuit: Circuit) -> Schedule:
    """`schedule` with the circuit's clean ancillas prepared at time 0 and measured away at its depth.

    Deferred gates on clean ancillas alone are dropped. None may join one to another qubit.
    """
    if not circuit.scratch:
        return schedule
    kept, layout, body = circuit.qubits - circuit.scratch, schedule.layout, schedule.statements
    inputs, prepared = _split(schedule.inputs, kept, layout)
    outputs, discarded = _split(schedule.outputs, kept, layout)
    deferred = np.flatnonzero(IS_OWED[body.op])
    on_ancilla = np.isin(body.a[deferred], discarded).astype(int) + np.isin(body.b[deferred], discarded)
    if ((on_ancilla > 0) & (on_ancilla < PATCHES[body.op[deferred]])).any():
        raise ValueError("a deferred gate joins a clean ancilla to another qubit")
    done, deferred = len(body.op) - len(deferred), deferred[on_ancilla == 0]
    start = schedule.tree.span.start  # after the definitions

    def spliced(column: np.ndarray, first: object, last: object) -> np.ndarray:
        added = (np.full(len(cells), value, column.dtype) for cells, value in ((prepared, first), (discarded, last)))
        return np.concatenate([column[:start], next(added), column[start:done], next(added), column[deferred]])

    # Records are numbered from the start and the new ones come last, so every argument stays as it is.
    statements = Statements(
        spliced(body.op, Op.PREP_Z, Op.MEASURE_Z),
        spliced(body.time, 0, max(schedule.depth, schedule.tree.steps) if start else schedule.depth),
        spliced(body.a, prepared, discarded),
        spliced(body.b, NO_CELL, NO_CELL),
        np.append(spliced(body.arg_start, body.arg_start[start], body.arg_start[done]), body.arg_start[-1]),
        body.args,
    )
    return replace(schedule, inputs=inputs, statements=statements, outputs=outputs, source=None)


def _split(ends: Mapping[int, Patch], kept: int, layout: Layout) -> tuple[dict[int, Patch], list[int]]:
    """The patches of the first `kept` qubits, and the cells of the rest."""
    others = [layout.cell(patch) for qubit, patch in ends.items() if qubit >= kept]
    return {qubit: patch for qubit, patch in ends.items() if qubit < kept}, others
