"""Stim's proof that each Clifford segment of a schedule does what the rows extracted from it say.

Both become Stim circuits: the schedule's with every measurement, and with its frames as feedback. A T is no Clifford,
so each copies its axis to a *probe* qubit; a T on the probe would have the T's effect. Bits, and records that later
segments name, go to probes too, and earlier outcomes come in as control qubits. Two such circuits are the same channel
exactly when they have the same stabilizer flows that depend on no record, signs included.
"""

from collections.abc import Hashable, Iterable, Sequence
from functools import cache, cached_property, lru_cache, reduce
from itertools import combinations
from operator import mul

import numpy as np
import stim
from numpy.typing import NDArray

from edpc.circuits.gates import NONE, Kind
from edpc.hardware.schedule.operations import (
    NAMES_RECORDS,
    PAULI_LETTERS,
    TABLE,
    Op,
    OpRow,
    Role,
    Shape,
    first_records,
)
from edpc.support.progress import Progress
from edpc.verification.segments.program import (
    ADD,
    ARG,
    AXIS_OF,
    BIT,
    EIGHTHS,
    KIND,
    MEASURES,
    NON_CLIFFORD,
    ON_WIRES,
    ONE,
    RESETS,
    A,
    each_row,
)
from edpc.verification.segments.reading import Reading, Segment

Term = int | str  # a measurement of the Stim circuit, the target that names a control qubit, or `_ALWAYS`
_ALWAYS = ""

_STIM_NAMES = {
    "PREP_Z": "R", "PREP_X": "RX", "RESET_Z": "R", "RESET_X": "RX", "MEASURE_Z": "M", "MEASURE_X": "MX",
    "SX": "SQRT_X", "SX_DAG": "SQRT_X_DAG", "MOVE": "SWAP", "CNOT": "CX",
}  # fmt: skip
_OF_OP = [(_STIM_NAMES.get(op.name, op.name.removeprefix("OWED_")), TABLE[op]) for op in Op]
_OF_KIND = [_STIM_NAMES.get(kind.name, kind.name) for kind in Kind]


def first_unsound(reading: Reading, longest: float = np.inf) -> Segment | None:
    """The first segment of at most `longest` statements whose rows are not what its statements do."""
    builder = _Builder(reading)
    short = [segment for segment in reading.segments if len(segment.positions) <= longest]
    with Progress("proving", len(short), "segments") as progress:
        for segment in short:
            if not builder.agrees(segment):
                return segment
            progress.advance()
    return None


class _StimText:
    """A Stim circuit as text. The two of a segment share their `qubits`. `probed` says what each probe is for."""

    def __init__(self, qubits: dict[Hashable, int]) -> None:
        self.qubits, self.measured = qubits, 0
        self.lines: list[str] = []
        self.probed: list[Hashable] = []
        self.place: dict[int, int] = {}  # the qubit of each patch or wire
        self.free: list[int] = []
        self.work = 0

    def qubit(self, *name: Hashable) -> int:
        return self.qubits.setdefault(name, len(self.qubits))

    def at(self, holder: int) -> int:
        if holder not in self.place:
            self.work += not self.free
            self.place[holder] = self.free.pop() if self.free else self.qubit("work", self.work)
        return self.place[holder]

    def gate(self, name: str, *holders: int) -> None:
        self.lines.append(" ".join([name, *(str(self.at(holder)) for holder in holders)]))

    def measure(self, letters: Iterable[str], holders: Sequence[int]) -> set[Term]:
        factors = (f"{letter}{self.at(holder)}" for letter, holder in zip(letters, holders, strict=False))
        self.lines.append("MPP " + "*".join(factors))
        self.measured += 1
        return {self.measured - 1}

    def controlled(self, letter: str, qubit: int, terms: set[Term]) -> None:
        controls = (f"rec[{term - self.measured}]" if isinstance(term, int) else term for term in terms)
        self.lines += sorted(f"C{letter} {control} {qubit}" if control else f"{letter} {qubit}" for control in controls)

    def probe(self, purpose: Hashable) -> int:
        self.probed.append(purpose)
        return self.qubit("probe", len(self.probed))

    def rotate(self, letter: str, holders: Sequence[int], eighths: int) -> None:
        """A T, or a CCZ as its seven."""
        for size in range(1, len(holders) + 1):
            for some in combinations(holders, size):
                probe = self.probe(eighths if size % 2 else 8 - eighths)
                self.lines += [f"{letter}CX {self.at(holder)} {probe}" for holder in some]

    def variable(self, variable: int) -> set[Term]:
        return {_ALWAYS if variable == ONE else str(self.qubit("variable", variable))}

    def enter(self, holders: Iterable[int]) -> None:
        self.place = {holder: self.qubit("input", number) for number, holder in enumerate(holders)}

    def leave(self, holders: Iterable[int]) -> None:
        for number, holder in enumerate(holders):
            self.lines.append(f"SWAP {self.at(holder)} {self.qubit('output', number)}")

    def text(self) -> str:
        """All that is no input starts in |0⟩, and all that is no output is thrown away."""

        def line(name: str, *roles: str) -> str:
            return " ".join([name, *(str(qubit) for key, qubit in self.qubits.items() if key[0] in roles)])  # type: ignore[index]

        first = line("R", "work", "output", "probe"), line("M", "variable")
        return "\n".join([*first, *self.lines, line("R", "input", "work", "variable", "unknown")])


class _Builder:
    def __init__(self, reading: Reading) -> None:
        self.reading, self.listing, self.rows = reading, reading.listing, reading.program.rows
        self.rows_on = cache(self._rows_on)

    @cached_property
    def first_record(self) -> NDArray[np.int32]:
        return first_records(self.listing.body.op)

    @cached_property
    def last_named(self) -> NDArray[np.int32]:
        """For each record, the last position that names it."""
        body, order = self.listing.body, self.listing.order
        naming = np.flatnonzero(NAMES_RECORDS[body.op[order] if len(order) else body.op]).astype(np.int32)
        indices = order[naming] if len(order) else naming
        starts, lengths = body.arg_start[indices], body.arg_start[indices + 1] - body.arg_start[indices]
        slots = np.repeat(starts - (np.cumsum(lengths, dtype=np.int32) - lengths), lengths)
        slots += np.arange(len(slots), dtype=np.int32)  # not `joined_ranges`, which takes twice the memory
        last = np.zeros(self.first_record[-1], np.int32)
        np.maximum.at(last, body.args[slots], np.repeat(naming, lengths))
        return last

    def agrees(self, segment: Segment) -> bool:
        qubits: dict[Hashable, int] = {}
        stated, found = _StimText(qubits), _StimText(qubits)
        stated.enter(patch for patch, before, _ in segment.places if before != NONE)
        found.enter(before for _, before, _ in segment.places if before != NONE)
        records = self._write_statements(stated, segment.positions)
        values = self._write_rows(found, segment.rows, records.keys())
        for record in records:
            if self.last_named[record] >= segment.positions.stop or record + 1 in self.reading.program.coins:
                stated.controlled("X", stated.probe("record"), records[record])
                found.controlled("X", found.probe("record"), values.sum(self.reading.variables_of(record)))
        stated.leave(patch for patch, _, after in segment.places if after != NONE)
        found.leave(after for _, _, after in segment.places if after != NONE)
        return stated.probed == found.probed and _same_channel(stated.text(), found.text())

    def _write_statements(self, draft: _StimText, positions: range) -> dict[int, set[Term]]:
        body, order = self.listing.body, self.listing.order
        indices = order[positions.start : positions.stop] if len(order) else np.arange(positions.start, positions.stop)
        columns = body.op, body.a, body.b, body.arg_start, body.arg_start[1:], self.first_record
        records: dict[int, set[Term]] = {}
        for op, a, b, start, end, record in zip(*(column[indices].tolist() for column in columns), strict=True):
            (name, row), args = _OF_OP[op], body.args[start:end].tolist() if end > start else []
            if row.role in (Role.FRAME, Role.BIT):
                terms: set[Term] = set() if args or row.role == Role.BIT else {_ALWAYS}
                for named in args:
                    terms ^= records[named] if named in records else self._earlier(draft, named)
                target = draft.probe(("bit", a)) if row.role == Role.BIT else draft.at(a)
                draft.controlled(PAULI_LETTERS[row.axis or 1], target, terms)
            elif row.role == Role.COIN:
                draft.gate("RX", NONE)
                records[record] = draft.measure("Z", [NONE])
            elif row.shape == Shape.REGION:
                records[record] = draft.measure(
                    (PAULI_LETTERS[arg & 3] for arg in args), [arg >> 2 for arg in args[:b]]
                )
            elif row.before:
                records.update(enumerate(_write_operation(draft, name, row, [a, b, *args][: len(row.before)]), record))
        return records

    def _earlier(self, draft: _StimText, record: int) -> set[Term]:
        return {term for variable in sorted(self.reading.variables_of(record)) for term in draft.variable(variable)}

    def _write_rows(self, draft: _StimText, rows: range, records: Iterable[int]) -> "_Values":
        values = _Values(draft, {record + 1 for record in records})
        for kind, a, b, c, arg in each_row(self.rows[rows.start : rows.stop]):
            if kind == ADD:
                values[a] = values.get(a, set()) ^ values[arg]
            elif kind == BIT:
                draft.controlled("X", draft.probe(("bit", a)), values[arg])
            elif ON_WIRES[kind]:
                wires = [wire for wire in (a, b, c) if wire != NONE]
                for wire in wires:
                    if wire not in draft.place and not RESETS[kind]:
                        self._bring_back(draft, wire, rows.start)
                if NON_CLIFFORD[kind]:
                    draft.rotate("ZX"[AXIS_OF[kind]], wires, int(EIGHTHS[kind]) or 1)
                elif MEASURES[kind]:
                    values[arg] = draft.measure("ZX"[AXIS_OF[kind]], wires)
                elif arg != NONE:
                    draft.controlled(_OF_KIND[kind], draft.at(a), values[arg])
                else:
                    draft.gate(_OF_KIND[kind], *wires)
        return values

    def _bring_back(self, draft: _StimText, wire: int, row: int) -> None:
        """A wire that is on no patch is in the state in which it was measured, or else in any state."""
        earlier = self.rows_on(wire)[: np.searchsorted(self.rows_on(wire), row)]
        if len(earlier) and MEASURES[kind := self.rows[earlier[-1], KIND]]:
            about_x = kind == Kind.MEASURE_X
            draft.gate("RX" if about_x else "R", wire)
            draft.controlled("Z" if about_x else "X", draft.at(wire), draft.variable(int(self.rows[earlier[-1], ARG])))
        else:
            draft.place[wire] = draft.qubit("unknown", wire)

    def _rows_on(self, wire: int) -> NDArray[np.intp]:
        return np.flatnonzero(ON_WIRES[self.rows[:, KIND]] & (self.rows[:, A:ARG] == wire).any(axis=1))


class _Values(dict[int, set[Term]]):
    """Each variable as a sum. One of the segment's `own` that no row sets is random, and others come from before."""

    def __init__(self, draft: _StimText, own: set[int]) -> None:
        super().__init__()
        self.draft, self.own = draft, own

    def __missing__(self, variable: int) -> set[Term]:
        if variable in self.own:
            self.draft.gate("RX", NONE)
        self[variable] = self.draft.measure("Z", [NONE]) if variable in self.own else self.draft.variable(variable)
        return self[variable]

    def sum(self, variables: Iterable[int]) -> set[Term]:
        terms: set[Term] = set()
        for variable in sorted(variables):
            terms ^= self[variable]
        return terms


def _write_operation(draft: _StimText, name: str, row: OpRow, patches: list[int]) -> list[set[Term]]:
    """Returns its records."""
    records = [draft.measure(PAULI_LETTERS[pauli] * len(patches), patches) for pauli in row.measures]
    if row.needs_state:
        draft.rotate(PAULI_LETTERS[row.axis], patches, row.eighths)
    elif name == "BELL_PREP":
        draft.gate("RX", patches[0])
        draft.gate("R", patches[1])
        draft.gate("CX", *patches)
    elif not records:
        draft.gate(name, *patches)
    if row.shape != Shape.REGION:
        draft.free += [draft.place.pop(patch) for patch, holds in zip(patches, row.after, strict=True) if not holds]
    return records


@lru_cache(maxsize=4096)
def _same_channel(first: str, second: str) -> bool:
    basis, others = _flows_without_records(first), _flows_without_records(second)
    if len(basis) != len(others):
        return False
    for mask, flow in others.values():
        mask, factors = _reduced(basis, mask)
        if mask or (rest := reduce(mul, factors, flow)).input_copy().sign != rest.output_copy().sign:
            return False
    return True


def _flows_without_records(text: str) -> dict[int, tuple[int, stim.Flow]]:
    """A basis by Gaussian elimination, in which each flow has a highest bit of its own. Records are the highest."""
    circuit = stim.Circuit(text)
    width = circuit.num_qubits
    basis: dict[int, tuple[int, stim.Flow]] = {}
    for flow in circuit.flow_generators():
        mask = sum(1 << record % circuit.num_measurements for record in flow.measurements_copy())
        for bits in (*flow.input_copy().to_numpy(bit_packed=True), *flow.output_copy().to_numpy(bit_packed=True)):
            mask = mask << width | int.from_bytes(bits, "little")
        mask, factors = _reduced(basis, mask)
        if mask:
            basis[mask.bit_length()] = mask, reduce(mul, factors, flow)
    return {highest: entry for highest, entry in basis.items() if highest <= 4 * width}


def _reduced(basis: dict[int, tuple[int, stim.Flow]], mask: int) -> tuple[int, list[stim.Flow]]:
    """What is left of a flow's bits, and the flows that took the rest away."""
    factors = []
    while pivot := basis.get(mask.bit_length()):
        mask ^= pivot[0]
        factors.append(pivot[1])
    return mask, factors
