"""The meaning of a schedule with loops: each run of statements is proved once, and that covers every round."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from edpc.circuits.circuit import Circuit, Loop
from edpc.circuits.gates import IS_LOOP_MARKER as MARKS_GATES
from edpc.circuits.gates import Kind
from edpc.circuits.loops import with_rounds_grouped
from edpc.hardware.grid.layout import Patch
from edpc.hardware.schedule.loops import WrittenOut, is_record, selected
from edpc.hardware.schedule.operations import (
    HOLDS_AFTER,
    IS_LOOP_MARKER,
    IS_OPERATION,
    PATCHES,
    Op,
)
from edpc.hardware.schedule.schedule import Schedule
from edpc.verification.equivalence.meaning import proved
from edpc.verification.segments.provers import Prover

MOST_IN_A_ROUND = 8


def first_unproved_run(schedule: Schedule, circuit: Circuit, prover: Prover) -> int | None:
    """None if the two have the same loops, and each run between markers implements its run of gates.

    A round of the schedule may do several of the circuit's.
    At every marker each qubit must be on the patch where it came in, and no record may be named across one. Bits may
    be, as runs are compared for any values that those have. Otherwise: the first statement of a run that is not proved.
    """
    markers = np.flatnonzero(IS_LOOP_MARKER[schedule.statements.op]).tolist()
    loops = [_loop_at(schedule, index) for index in markers]

    def group_of(place: int, rounds: int, _: int) -> int:
        return next(
            (group for group in range(1, MOST_IN_A_ROUND + 1) if Loop(rounds // group) in loops[place : place + 1]), 1
        )

    circuit = with_rounds_grouped(circuit, group_of)
    if circuit.angles or loops != list(_loops_of(circuit)):
        return markers[0] if markers else 0
    every_bit = replace(circuit, bits=np.iinfo(np.int32).max, own_bits=0, loops=())
    bounds = zip([-1, *markers], [*markers, len(schedule)], circuit.spans(), strict=True)
    for before, after, (span, _) in bounds:
        outputs = schedule.outputs if after == len(schedule) else schedule.inputs
        run = _run_alone(schedule, range(before + 1, after), outputs)
        if run is None or not proved(run, replace(every_bit, gates=circuit.gates.select(span)), prover):
            return min(before + 1, len(schedule) - 1)
    return None


def _loop_at(schedule: Schedule, index: int) -> Loop | None:
    marker = schedule[index]
    return None if marker.op == Op.DONE else Loop(marker.rounds, tuple(sorted(marker.tests)), marker.op == Op.UNTIL)


def _loops_of(circuit: Circuit) -> Iterator[Loop | None]:
    for kind, arg in zip(*(column[MARKS_GATES[circuit.gates.kind]] for column in circuit.gates[::4]), strict=True):
        loop = circuit.loops[arg] if kind == Kind.LOOP else None
        yield loop and loop._replace(condition=tuple(sorted(loop.condition)))


def _run_alone(schedule: Schedule, run: range, outputs: Mapping[int, Patch]) -> Schedule | None:
    """A run as a schedule from the inputs to `outputs`, if it leaves just those holding and names no earlier record."""
    indices = np.arange(run.start, run.stop, dtype=np.int32)
    body, layout = selected(schedule.statements, indices), schedule.layout
    if (body.args[is_record(body)] < 0).any():
        return None
    holds = np.zeros(layout.kinds.size, np.bool_)
    holds[[layout.cell(patch) for patch in schedule.inputs.values()]] = True
    named = IS_OPERATION[body.op, None] & (PATCHES[body.op, None] > np.arange(2))
    holds[np.stack([body.a, body.b], axis=1)[named]] = HOLDS_AFTER[body.op, :2][named]  # the last to name it decides
    if set(np.flatnonzero(holds).tolist()) != {layout.cell(patch) for patch in outputs.values()}:
        return None
    return replace(schedule.with_copies(WrittenOut(body, indices)), outputs=outputs)
