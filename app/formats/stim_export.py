"""A Clifford schedule as a Stim circuit, in the order of time, with one TICK for each step.

A frame may stand in the file before an operation that the machine does earlier than the frame's records. No
circuit can apply it there, so it is carried through that operation, as the machine's software would carry it, and
applied before the first operation that comes after its record.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.schedule.operations import IS_OPERATION, IS_T, QUBITS, STEPS, Op, first_records
from edpc.hardware.schedule.schedule import Schedule
from edpc.report.tracks import follow
from edpc.support.errors import InputError
from edpc.verification.rules.legality import first_fault

if TYPE_CHECKING:
    import stim

Parity = frozenset[int]  # measurements, numbered as the Stim circuit makes them

_ALWAYS = -1  # in a parity, the constant 1
_NO_PARITY: Parity = frozenset()
_X, _Z = "X", "Z"
_MOST_WRITTEN_TICKS = 8  # a longer pause is a REPEAT block

# Each operation's instructions, and their targets for its patches {0} and {1}.
_INSTRUCTIONS = {
    Op.PREP_Z: {"R": "{0}"},
    Op.PREP_X: {"RX": "{0}"},
    Op.MEASURE_Z: {"M": "{0}"},
    Op.MEASURE_X: {"MX": "{0}"},
    Op.MZZ: {"MZZ": "{0} {1}"},
    Op.MXX: {"MXX": "{0} {1}"},
    Op.MOVE: {"SWAP": "{0} {1}"},
    Op.BELL_PREP: {"RX": "{0}", "R": "{1}", "CX": "{0} {1}"},
    Op.BELL_MEASURE: {"MPP": "X{0}*X{1} Z{0}*Z{1}"},
    Op.H: {"H": "{0}"},
    Op.S: {"S": "{0}"},
    Op.S_DAG: {"S_DAG": "{0}"},
    Op.SX: {"SQRT_X": "{0}"},
    Op.SX_DAG: {"SQRT_X_DAG": "{0}"},
}
# The frame that flips each record of an operation.
_FLIPPED_BY = {Op.MEASURE_Z: _X, Op.MEASURE_X: _Z, Op.MZZ: _X, Op.MXX: _Z, Op.BELL_MEASURE: _Z + _X}


def to_stim(schedule: Schedule) -> stim.Circuit:
    """A legal Clifford schedule as a Stim circuit, with its frames as feedback.

    The patches of the inputs are Stim's first qubits, in order. Each qubit's coordinates are its (column, row).
    Observable b is the last value of bit b.
    """
    import stim

    if fault := first_fault(schedule):
        raise fault.as_error(schedule)
    _require_clifford(schedule)
    order = _time_order(schedule)
    qubits = _stim_qubits(schedule)
    frames = _Frames(schedule, order)
    width = schedule.layout.width
    lines = [f"QUBIT_COORDS({cell % width}, {cell // width}) {qubit}" for cell, qubit in qubits.items()]
    return stim.Circuit("\n".join([*lines, *_instructions(schedule, order, qubits, frames)]))


def _require_clifford(schedule: Schedule) -> None:
    op = schedule.statements.op
    for index in np.flatnonzero(IS_T[op] | (op == Op.CCZ) | (op == Op.IF))[:1].tolist():
        why = "can make only a Pauli depend on a measurement" if op[index] == Op.IF else "has only Clifford gates"
        path = schedule.source.path if schedule.source else None
        raise InputError(f"{Op(op[index]).name} cannot be written for Stim, which {why}", path, schedule.line(index))


def _time_order(schedule: Schedule) -> NDArray[np.intp]:
    """The operations by start time. Those that take no time come first, in the order of their patch's lifetimes."""
    body, tracks = schedule.statements, follow(schedule)
    begins, _, ends = tracks.spans(body.time, body.time + STEPS[body.op])
    operations = np.flatnonzero(IS_OPERATION[body.op])
    op, life = body.op[operations], tracks.lifetime[operations]
    layer = np.where(STEPS[op] > 0, op, 0)
    return operations[np.lexsort((ends[life], begins[life], layer, body.time[operations]))]


def _stim_qubits(schedule: Schedule) -> dict[int, int]:
    """Stim's qubit for each cell that is used."""
    body = schedule.statements
    inputs = [schedule.layout.cell(patch) for _, patch in sorted(schedule.inputs.items())]
    used = np.union1d(body.a[IS_OPERATION[body.op]], body.b[QUBITS[body.op] == 2])
    return {cell: qubit for qubit, cell in enumerate(inputs + np.setdiff1d(used, inputs).tolist())}


def _layer_starts(schedule: Schedule, order: NDArray[np.intp]) -> NDArray[np.intp]:
    """For each place in `order`, where its layer starts. A layer is the operations of one step that take time."""
    time, lasts = schedule.statements.time[order], STEPS[schedule.statements.op[order]] > 0
    follows = np.append(False, lasts[1:] & lasts[:-1] & (time[1:] == time[:-1]))[: len(order)]
    return np.maximum.accumulate(np.where(follows, 0, np.arange(len(order))))


class _Frames:
    """Reads the schedule from top to bottom, to find where each frame can be applied and what each bit is."""

    def __init__(self, schedule: Schedule, order: NDArray[np.intp]) -> None:
        self.before: dict[int, list[tuple[str, int, int]]] = defaultdict(list)  # by place: Pauli, measurement, cell
        self.bits: dict[int, Parity] = {}
        self.measured: list[int] = first_records(schedule.statements.op[order]).tolist()  # by place
        self._pending: dict[tuple[str, int], Parity] = {}  # by Pauli and cell
        self._records: list[Parity] = []
        self._read(schedule, order)

    def _read(self, schedule: Schedule, order: NDArray[np.intp]) -> None:
        body = schedule.statements
        places, layers = np.zeros(len(schedule), np.intp), _layer_starts(schedule, order).tolist()
        places[order] = np.arange(len(order))
        columns = (column.tolist() for column in (body.op, body.a, body.b, places))
        for index, (op, a, b, place) in enumerate(zip(*columns, strict=True)):
            if op in _INSTRUCTIONS:
                cells = (a, b)[: QUBITS[op]]
                for cell in cells:
                    self._apply_known(cell, layers[place])
                self._carry(op, cells, self.measured[place])
            else:
                self._note(op, a, body.args[body.arg_start[index] : body.arg_start[index + 1]].tolist())
        for patch in schedule.outputs.values():
            self._apply_known(schedule.layout.cell(patch), len(order))

    def _note(self, op: int, target: int, records: list[int]) -> None:
        parity = _NO_PARITY
        for record in records:
            parity ^= self._records[record]
        if op == Op.BIT:
            self.bits[target] = parity
        else:
            self._flip(_X if op == Op.FRAME_X else _Z, target, parity if records else frozenset([_ALWAYS]))

    def _apply_known(self, cell: int, place: int) -> None:
        for pauli in (_X, _Z):
            if pending := self._pending.pop((pauli, cell), None):
                known = {measurement for measurement in pending if measurement < self.measured[place]}
                self.before[place] += [(pauli, measurement, cell) for measurement in sorted(known)]
                self._flip(pauli, cell, pending - known)

    def _carry(self, op: int, cells: tuple[int, ...], measurement: int) -> None:
        """Take the frames that are not yet known through an operation."""
        for offset, pauli in enumerate(_FLIPPED_BY.get(Op(op), "")):
            parity = frozenset([measurement + offset])
            for cell in cells:
                parity ^= self._pending.get((pauli, cell), _NO_PARITY)
            self._records.append(parity)
        if op in (Op.MZZ, Op.MXX):
            return
        x, z = (self._pending.pop((pauli, cells[0]), _NO_PARITY) for pauli in (_X, _Z))
        if op in _FLIPPED_BY:
            for pauli in (_X, _Z):
                self._pending.pop((pauli, cells[-1]), None)
            return
        x, z = (z, x) if op == Op.H else (x, z)
        self._flip(_X, cells[-1], x ^ z if op in (Op.SX, Op.SX_DAG) else x)
        self._flip(_Z, cells[-1], x ^ z if op in (Op.S, Op.S_DAG) else z)

    def _flip(self, pauli: str, cell: int, parity: Parity) -> None:
        if parity:
            self._pending[pauli, cell] = self._pending.get((pauli, cell), _NO_PARITY) ^ parity


def _instructions(
    schedule: Schedule, order: NDArray[np.intp], qubits: dict[int, int], frames: _Frames
) -> Iterator[str]:
    def feedback(place: int) -> Iterator[str]:
        for pauli, measurement, cell in sorted(frames.before.get(place, ())):
            control = f"C{pauli} rec[{measurement - frames.measured[place]}]"
            yield f"{pauli if measurement == _ALWAYS else control} {qubits[cell]}"

    body, now = schedule.statements, 0
    op, time, a, b = (column[order].tolist() for column in (body.op, body.time, body.a, body.b))
    layers = _layer_starts(schedule, order).tolist()
    for _, run in groupby(range(len(order)), lambda place: (layers[place], op[place])):
        first, *_ = places = list(run)
        yield from _ticks(time[first] - now)
        now = time[first]
        yield from feedback(first)
        for name, targets in _INSTRUCTIONS[op[first]].items():
            yield " ".join([name, *(targets.format(qubits[a[place]], qubits.get(b[place])) for place in places)])
    yield from _ticks(schedule.depth - now)
    yield from feedback(len(order))
    for bit, parity in sorted(frames.bits.items()):
        yield f"OBSERVABLE_INCLUDE({bit}) " + " ".join(f"rec[{each - frames.measured[-1]}]" for each in sorted(parity))


def _ticks(count: int) -> list[str]:
    return ["TICK"] * count if count <= _MOST_WRITTEN_TICKS else [f"REPEAT {count} {{", "TICK", "}"]
