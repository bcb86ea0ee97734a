"""A Clifford schedule as a Stim circuit, in the order of time, with one TICK for each step.

A frame may stand in the file before an operation that the machine does earlier than the frame's records. No
circuit can apply it there, so it is commuted through that operation, as the machine's software would do, and
applied before the first operation that comes after its record.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import count, groupby
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.schedule.markers import unrolled_sizes
from edpc.hardware.schedule.operations import (
    AS_WRITTEN,
    FLIPPED_BY,
    IS_OPERATION,
    IS_OWED,
    NEEDS_STATE,
    PAULI_LETTERS,
    QUBITS,
    STEPS,
    TABLE,
    Op,
    OpRow,
    Role,
    X,
    Z,
    first_records,
)
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import arguments_of, coin_probabilities
from edpc.hardware.schedule.tree import Block, Call, Node, Seq, While, stored_nodes
from edpc.report.tracks import follow
from edpc.support.errors import InputError
from edpc.support.progress import log
from edpc.verification.rules.legality import first_fault

if TYPE_CHECKING:
    import stim

Parity = frozenset[int]  # measurements, numbered as the Stim circuit makes them

_ALWAYS = -1  # in a parity, the constant 1
_NO_PARITY: Parity = frozenset()
MOST_STATEMENTS = 5_000_000  # that loops may come to
_MOST_WRITTEN_TICKS = 8  # a longer pause is a REPEAT block

# Each statement's instructions, and their targets for its patches {0} and {1}.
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
    Op.MERGE: {"MPP": "{product}"},
    **{op: {op.name.removeprefix("OWED_"): "{0} {1}" if op == Op.OWED_CX else "{0}"} for op in Op if IS_OWED[op]},
}


class _Operands(NamedTuple):
    """The cells that a statement acts on, and for a merge the Pauli on each."""

    cells: list[int]
    paulis: list[int]


def to_stim(
    schedule: Schedule,
    *,
    distance: int | None = None,
    noise: float | None = None,
    noise_model: str | None = None,
    basis: str | None = None,
    steps: tuple[int | None, int | None] | None = None,
) -> stim.Circuit:
    """A legal Clifford schedule as a Stim circuit, with its frames as feedback.

    The patches of the inputs are Stim's first qubits, in order. Each qubit's coordinates are its (column, row).
    Observable b is the last value of bit b. Counted loops are unrolled, and `OWED` gates follow the last step.

    Args:
        schedule: It must keep the rules, and have no T or CCZ.
        distance: Give the circuit on physical qubits instead, as `sample` builds it. There each T is replaced by an S.
        noise: With a distance, the error probability of each physical operation. By default 0.
        noise_model: With a distance, as for `sample`.
        basis: With a distance, as for `sample`.
        steps: With a distance, as for `sample`.

    Returns:
        A `stim.Circuit`.

    Example:
        >>> import stim
        >>> edpc.to_stim(edpc.compile(stim.Circuit("H 0\\nCX 0 1\\nM 0 1"))).num_observables
        2
    """
    import stim

    if distance is not None:
        from edpc.physical.experiment import Design, exported

        experiment, circuit = exported(schedule, Design(basis, steps, noise_model), distance, noise)
        for note in experiment.notes():
            log.warning(note)
        return circuit
    if any(option is not None for option in (noise, noise_model, basis, steps)):
        raise InputError("noise, noise_model, basis and steps are for a physical circuit; give its distance too")
    if fault := first_fault(schedule):
        raise fault.as_error(schedule)
    size = unrolled_sizes()(schedule.tree)
    if obstacle := min((each for node in stored_nodes(schedule.tree) for each in _obstacles(node, size)), default=None):
        raise InputError(obstacle[1], schedule.source and schedule.source.path, schedule.line(obstacle[0]))
    if schedule.has_loops:
        schedule = schedule.with_copies(schedule.unrolled())
    order, operands = _time_order(schedule), list(_operands(schedule))
    qubits = _stim_qubits(schedule)
    frames = _Frames(schedule, order, operands)
    width = schedule.layout.width
    lines = [f"QUBIT_COORDS({cell % width}, {cell // width}) {qubit}" for cell, qubit in qubits.items()]
    coins = coin_probabilities(schedule.statements, np.flatnonzero(schedule.statements.op == Op.COIN))
    lines += [f"MPAD({probability!r}) 0" for probability in coins.tolist()]
    return stim.Circuit("\n".join([*lines, *_instructions(schedule, order, operands, qubits, frames)]))


def _obstacles(node: Node, size: int) -> Iterator[tuple[int, str]]:
    """A node's own statements that Stim cannot express, with reasons. Unrolled, the schedule has `size` statements."""
    refusal = "{} cannot be written for Stim, which {}".format
    if isinstance(node, Block):
        op = node.statements.op
        for index in np.flatnonzero(NEEDS_STATE[op]).tolist():
            yield node.span[index], refusal(Op(op[index]).name, "has only Clifford gates")
        for branch in node.ifs():
            yield (
                node.span[branch.opener],
                refusal(Op(op[branch.opener]).name, "can make only a Pauli depend on a measurement"),
            )
    elif isinstance(node, While):
        yield node.span[0], refusal("UNTIL" if node.until else "WHILE", "cannot repeat until a bit has some value")
    elif not isinstance(node, Seq) and size > MOST_STATEMENTS:
        rolled, advice = ("calls", "make fewer") if isinstance(node, Call) else ("loops", "give them fewer iterations")
        problem = f"{rolled} are unrolled for Stim, and these come to {size:,} statements"
        yield node.span[0], f"{problem}; {advice}, for at most {MOST_STATEMENTS:,}"


def _operands(schedule: Schedule) -> Iterator[_Operands]:
    body = schedule.statements
    for index, (op, a, b) in enumerate(zip(body.op.tolist(), body.a.tolist(), body.b.tolist(), strict=True)):
        if op == Op.MERGE:
            factors = body.args[body.arg_start[index] :][:b]
            yield _Operands((factors >> 2).tolist(), (factors & 3).tolist())
        else:
            yield _Operands([a, b][: len(TABLE[op].before)], [])


def _time_order(schedule: Schedule) -> NDArray[np.intp]:
    """The operations by start time. Those that take no time come first, in the order of their patch's lifetimes."""
    body, tracks = schedule.statements, follow(schedule)
    begins, _, ends = tracks.spans(body.time, body.time + STEPS[body.op])
    operations = np.flatnonzero(IS_OPERATION[body.op])
    op, life = body.op[operations], tracks.lifetime[operations]
    layer = np.where(STEPS[op] > 0, op.astype(int), -1)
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

    def __init__(self, schedule: Schedule, order: NDArray[np.intp], operands: list[_Operands]) -> None:
        self.before: dict[int, list[tuple[int, int, int]]] = defaultdict(list)  # by place: Pauli, measurement, cell
        self.bits: dict[int, Parity] = {}
        coins = schedule.count(Op.COIN)  # they are the first measurements
        self.measured: list[int] = (coins + first_records(schedule.statements.op[order])).tolist()  # by place
        self._pending: dict[tuple[int, int], Parity] = {}  # by Pauli and cell
        self._records: list[Parity] = []
        body, tossed = schedule.statements, count()
        places, layers = np.zeros(len(schedule), np.intp), _layer_starts(schedule, order).tolist()
        places[order] = np.arange(len(order))
        for index, (op, a, place) in enumerate(zip(body.op.tolist(), body.a.tolist(), places.tolist(), strict=True)):
            row = TABLE[op]
            if row.role == Role.OPERATION:
                for cell in operands[index].cells:
                    self._apply_known(cell, layers[place])
                self._commute(row, operands[index], self.measured[place])
            elif op == Op.COIN:
                self._records.append(frozenset([next(tossed)]))
            elif row.role != Role.OWED:
                self._note(row, a, arguments_of(body, index))
        for patch in schedule.outputs.values():
            self._apply_known(schedule.layout.cell(patch), len(order))

    def _note(self, row: OpRow, target: int, records: list[int]) -> None:
        parity = _NO_PARITY
        for record in records:
            parity ^= self._records[record]
        if row.role == Role.BIT:
            self.bits[target] = parity
        else:
            self._flip(row.axis, target, parity if records else frozenset([_ALWAYS]))

    def _apply_known(self, cell: int, place: int) -> None:
        for pauli in (X, Z):
            if pending := self._pending.pop((pauli, cell), None):
                known = {measurement for measurement in pending if measurement < self.measured[place]}
                self.before[place] += [(pauli, measurement, cell) for measurement in sorted(known)]
                self._flip(pauli, cell, pending - known)

    def _commute(self, row: OpRow, operands: _Operands, measurement: int) -> None:
        """Take the frames that are not yet known through an operation."""
        cells = operands.cells
        before = [{pauli: self._pending.pop((pauli, cell), _NO_PARITY) for pauli in (X, Z)} for cell in cells]
        for offset, measured in enumerate(row.measures):
            parity = frozenset([measurement + offset])
            for place, frames in enumerate(before):
                parity ^= _sum(frames, FLIPPED_BY[operands.paulis[place] if measured == AS_WRITTEN else measured])
            self._records.append(parity)
        for place, cell in enumerate(cells):
            if row.after[min(place, len(row.after) - 1)]:
                for pauli, sources in zip((X, Z), row.frames, strict=True):
                    self._flip(pauli, cell, _sum(before[0 if row.carries else place], sources))

    def _flip(self, pauli: int, cell: int, parity: Parity) -> None:
        if parity:
            self._pending[pauli, cell] = self._pending.get((pauli, cell), _NO_PARITY) ^ parity


def _sum(frames: dict[int, Parity], which: int) -> Parity:
    """Of a patch's X frame, its Z frame, both or neither."""
    return (frames[X] if which & X else _NO_PARITY) ^ (frames[Z] if which & Z else _NO_PARITY)


def _instructions(
    schedule: Schedule, order: NDArray[np.intp], operands: list[_Operands], qubits: dict[int, int], frames: _Frames
) -> Iterator[str]:
    def feedback(place: int) -> Iterator[str]:
        for pauli, measurement, cell in sorted(frames.before.get(place, ())):
            control = f"C{PAULI_LETTERS[pauli]} rec[{measurement - frames.measured[place]}]"
            yield f"{PAULI_LETTERS[pauli] if measurement == _ALWAYS else control} {qubits[cell]}"

    def of_one_kind(indices: list[int]) -> Iterator[str]:
        for name, targets in _INSTRUCTIONS[body.op[indices[0]]].items():
            yield " ".join([name, *(_targets(targets, operands[index], qubits) for index in indices)])

    body, now = schedule.statements, 0
    op, time, layers = body.op[order].tolist(), body.time[order].tolist(), _layer_starts(schedule, order).tolist()
    for _, run in groupby(range(len(order)), lambda place: (layers[place], op[place])):
        first, *_ = places = list(run)
        yield from _ticks(time[first] - now)
        now = time[first]
        yield from feedback(first)
        yield from of_one_kind(order[places].tolist())
    yield from _ticks(schedule.depth - now)
    yield from feedback(len(order))
    for index in np.flatnonzero(IS_OWED[body.op]).tolist():
        yield from of_one_kind([index])
    for bit, parity in sorted(frames.bits.items()):
        yield f"OBSERVABLE_INCLUDE({bit}) " + " ".join(f"rec[{each - frames.measured[-1]}]" for each in sorted(parity))


def _targets(form: str, operands: _Operands, qubits: dict[int, int]) -> str:
    own = [qubits[cell] for cell in operands.cells]
    factors = (f"{PAULI_LETTERS[pauli]}{qubit}" for pauli, qubit in zip(operands.paulis, own, strict=False))
    return form.format(*own, product="*".join(factors))


def _ticks(steps: int) -> list[str]:
    return ["TICK"] * steps if steps <= _MOST_WRITTEN_TICKS else [f"REPEAT {steps} {{", "TICK", "}"]
