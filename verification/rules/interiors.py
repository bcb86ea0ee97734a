"""What WHENs hold, as an ordinary schedule in which every rule can be checked for all of them at once.

Each becomes an IF with a span of time to itself. Its qubits are prepared just before and measured away just after, so
that their frames are known at its start, and the earlier records that it reads become one that is known at once.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.schedule.operations import IS_OPERATION, STEPS, Op, first_records
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import Copies, is_record, joined_ranges, selected
from edpc.hardware.schedule.unbooked import Whens
from edpc.verification.rules.cycles import close_together


def interiors(schedule: Schedule, whens: Whens, only: int | None = None) -> tuple[Schedule, NDArray[np.int32]]:
    """With the statement of `schedule` that each stands for. `only` one WHEN keeps its times as they are written."""
    body, owners = schedule.statements, whens.owners()
    numbers = np.arange(len(whens.opener)) if only is None else np.array([only])
    qubits = np.flatnonzero(whens.holds & np.isin(owners, numbers))
    sizes = whens.closer[numbers] + 1 - whens.opener[numbers]
    own, ends = joined_ranges(whens.opener[numbers], sizes), whens.closer[owners[qubits]]

    # An added statement begins as a copy of an END, which names nothing. The first is the record.
    number = np.concatenate([numbers[:1], owners[qubits], np.repeat(numbers, sizes), owners[qubits]])
    order = np.argsort(number, kind="stable")
    number, origins = number[order], np.concatenate([whens.closer[numbers[:1]], ends, own, ends])[order]
    copies = selected(body, origins)
    ops = [np.array([Op.COIN]), np.full(len(qubits), Op.PREP_Z), body.op[own], np.full(len(qubits), Op.MEASURE_Z)]
    op = np.concatenate(ops).astype(np.uint8)[order]
    op[op == Op.WHEN] = Op.IF
    cells = np.concatenate([copies.a[:1], whens.cell[qubits], body.a[own], whens.cell[qubits]]).astype(np.int32)[order]

    time = copies.time * IS_OPERATION[copies.op]
    time, lengths = time if only is not None else close_together(time), np.zeros(len(whens.opener), np.int64)
    np.maximum.at(lengths, number, time + STEPS[op])
    is_last = order >= len(order) - len(qubits)
    time[is_last] = lengths[number[is_last]]
    if only is None:
        time = (time + (np.cumsum(lengths + 1) - lengths - 1)[number]) * IS_OPERATION[op]

    counts, made = np.diff(copies.arg_start), first_records(op)[:-1]
    records = copies.args + np.repeat(made - first_records(copies.op)[:-1], counts)
    is_own = records >= np.repeat(made[op == Op.IF][number - numbers[0]], counts)
    args = np.where(is_record(copies), records * is_own, copies.args).astype(np.int32)
    text = Copies(copies._replace(op=op, time=time, a=cells, args=args), origins.astype(np.int32))
    return replace(schedule.with_copies(text), inputs={}, outputs={}), text.origins
