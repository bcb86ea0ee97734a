"""Verification up to frames: work out the frames that a schedule lacks, add them, and verify the result."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import NONE, Kind
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.verification.completion.alignment import Matching, corrections
from edpc.verification.completion.framing import ALWAYS, Frames, with_frames
from edpc.verification.equivalence.comparison import Mismatch
from edpc.verification.equivalence.heisenberg import Labels, NormalForm
from edpc.verification.equivalence.meaning import PROVED, Meaning, check_meaning, fault_of, no_word, proved, readings
from edpc.verification.equivalence.miter import is_unitary, refute_up_to_frames
from edpc.verification.faults import Fault
from edpc.verification.rules.legality import count_records, first_fault
from edpc.verification.segments.extraction import Listing, extract
from edpc.verification.segments.program import (
    ARG,
    KIND,
    MEASURES,
    NON_CLIFFORD,
    ONE,
    ORIGIN,
    PAULIS,
    PLACE,
    A,
    C,
    Program,
    program_of,
    without_ccz,
)

_MOST_PATIENT_RECORDS = 20_000
_ABOUT_X = (Op.MEASURE_X, Op.MXX, Op.TX, Op.TX_DAG)


def check_up_to_frames(schedule: Schedule, circuit: Circuit) -> tuple[Meaning, Schedule | None]:
    """The meaning of a legal schedule up to frames, and if that is right the schedule with its frames."""
    expected = program_of(circuit, list(schedule.outputs))
    if circuit.angles:
        return no_word(circuit), None
    has_frames = schedule.count(Op.FRAME_X) + schedule.count(Op.FRAME_Z) > 0
    if has_frames and proved(schedule, expected):
        return PROVED, schedule
    bare, kept = with_frames(schedule, {}, keep_own=False)
    for listing, _ in readings(bare):
        for patient in (False, True):
            # Frames that are carried as far as they can be may cancel, and then nothing has to wait for them.
            program = extract(bare, listing, patient=patient, lacking=True)
            if not (framed := _framed(bare, listing, program, expected)):
                break
            completed, origins = framed
            if not (fault := first_fault(completed)):
                return PROVED, completed
            if patient or count_records(schedule) > _MOST_PATIENT_RECORDS:
                is_certain = patient and _every_sign_matters(expected, _without_notes(program))
                return _too_late(schedule, fault, int(kept[origins[fault.statement]]), is_certain), None
    if finding := refute_up_to_frames(expected, _without_notes(program), circuit.qubit_name):
        fault = fault_of(schedule, finding, Mismatch())
        return Meaning(False, str(fault), fault), None
    if (meaning := check_meaning(schedule, circuit)).same:
        return meaning, schedule
    return Meaning(None, "no frames were found that make it implement the circuit, and none are ruled out"), None


def _framed(
    bare: Schedule, listing: Listing, program: Program, expected: Program
) -> tuple[Schedule, NDArray[np.int64]] | None:
    """The schedule with frames that give it the right meaning, and where each of its statements comes from."""
    attempts = (with_frames(bare, frames, keep_own=True) for frames in _ways_to_frame(bare, listing, program, expected))
    return next((attempt for attempt in attempts if proved(attempt[0], expected)), None)


def _every_sign_matters(expected: Program, found: Program) -> bool:
    """A T with the wrong sign can be made good afterwards if it merges with another, or if a measurement hides it."""
    if not (is_unitary(expected) and is_unitary(found)):
        return False
    rows = without_ccz(found.rows)
    left = NormalForm(range(found.wires), Labels(), {ONE: 1}, set()).run(rows).rotations
    return len(left) == np.count_nonzero(NON_CLIFFORD[rows[:, KIND]])


def _too_late(schedule: Schedule, fault: Fault, index: int, is_certain: bool) -> Meaning:
    """`fault` is the completed schedule's, and `index` is its statement in `schedule`."""
    message = f"once the frames are added, {fault.message}"
    fault = replace(fault, message=message, line=schedule.line(index), statement=index)
    return Meaning(False, str(fault), fault) if is_certain else Meaning(None, f"{message} (line {fault.line})")


def _is_note(program: Program) -> NDArray[np.bool_]:
    kinds = program.rows[:, KIND]
    return (kinds == PLACE) | (PAULIS[kinds] & (program.rows[:, A] == NONE))


def _without_notes(program: Program) -> Program:
    return replace(program, rows=program.rows[~_is_note(program)])


def _ways_to_frame(schedule: Schedule, listing: Listing, program: Program, expected: Program) -> Iterator[Frames]:
    """Frames that cancel every coin and set every sign, for each way of matching the rotations that gives some."""
    body, notes = schedule.statements, program.rows[_is_note(program)]
    notes[:, C] = listing.cells[notes[:, C]]
    places = defaultdict[int, list[tuple[int, int]]](list)
    for wire, cell in enumerate(listing.cells[listing.inputs].tolist()):
        places[wire].append((0, cell))
    for wire, cell, statement in notes[notes[:, KIND] == PLACE][:, [A, C, ORIGIN]].tolist():
        places[wire].append((statement, cell))
    for collapsing, matching in product({False, expected.has(MEASURES)}, Matching):
        if not (found := corrections(expected, _without_notes(program), matching, collapsing)):
            continue
        frames: Frames = defaultdict(set)
        for kind, cell, variable, statement in notes[notes[:, KIND] != PLACE][:, [KIND, C, ARG, ORIGIN]].tolist():
            frames[statement, cell, int(kind == Kind.Z)] ^= {variable - 1}
        for statement, place, axis, undone, always, names in found[0]:
            records = {ALWAYS} if always else set()
            for name in names:
                records ^= _records_of(schedule, name, found[1])
            if axis is None:
                cell = schedule.layout.cell(schedule[statement].patches[place])
                axis = int(body.op[statement] in _ABOUT_X)
            else:
                statement = len(schedule) if statement == NONE else statement
                cell = next(cell for since, cell in reversed(places[place]) if since <= statement)
            for position in range(statement, statement + 1 + undone):
                frames[position, cell, axis] ^= records
        yield frames


def _records_of(schedule: Schedule, name: Hashable, setters: dict[Hashable, int]) -> set[int]:
    records: set[int] = set()
    for record in schedule[setters[name]].records if name in setters else (name[-1] - 1,):  # type: ignore[index]
        records ^= {record}
    return records
