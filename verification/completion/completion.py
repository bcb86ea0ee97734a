"""Verification up to frames: work out the frames that a schedule lacks, add them, and verify the result."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import NONE, Kind
from edpc.hardware.schedule.operations import AXIS, HOLDS_AFTER, Op, X
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import measured_pauli
from edpc.verification.completion.alignment import MATCHINGS, Corrections, corrections
from edpc.verification.completion.commuting import corrections_in_lockstep
from edpc.verification.completion.framing import ALWAYS, Frames, with_frames
from edpc.verification.equivalence.comparison import Mismatch
from edpc.verification.equivalence.heisenberg import Labels, NormalForm
from edpc.verification.equivalence.meaning import (
    PROVED,
    Meaning,
    check_meaning,
    expected_program,
    fault_of,
    no_sequence,
    proved,
)
from edpc.verification.equivalence.miter import is_unitary, refute_up_to_frames
from edpc.verification.faults import Fault
from edpc.verification.rules.legality import first_fault
from edpc.verification.segments.program import (
    ARG,
    KIND,
    MARKERS,
    MEASURES,
    NON_CLIFFORD,
    ONE,
    ORIGIN,
    PAULIS,
    PLACE,
    RESETS,
    A,
    C,
    Program,
    with_own_bits,
    without_ccz,
)
from edpc.verification.segments.provers import Prover
from edpc.verification.segments.reading import Listing
from edpc.verification.segments.readings import extract, readings

_MOST_RECORDS_TO_DEFER = 20_000


def check_up_to_frames(schedule: Schedule, circuit: Circuit, prover: Prover) -> tuple[Meaning, Schedule | None]:
    """The meaning of a legal schedule up to frames, and if that is right the schedule with its frames."""
    expected = expected_program(schedule, circuit)
    if circuit.angles:
        return no_sequence(circuit), None
    has_frames = schedule.count(Op.FRAME_X) + schedule.count(Op.FRAME_Z) > 0
    if has_frames and proved(schedule, circuit, prover):
        return PROVED, schedule
    bare, kept = with_frames(schedule, {}, keep_own=False)
    for listing, *_ in readings(bare):
        for defer_frames in (False, True):
            # Frames that are propagated as far as they can be may cancel, and then nothing has to wait for them.
            program = extract(bare, listing, defer_frames=defer_frames, lacking=True)
            program = with_own_bits(program, circuit.source_bits)
            ways = (with_frames(bare, way, keep_own=True) for way in _ways_to_frame(bare, listing, program, expected))
            if not (framed := next((way for way in ways if proved(way[0], circuit, prover)), None)):
                break
            completed, origins = framed
            if not (fault := first_fault(completed)):
                return PROVED, completed
            if defer_frames or schedule.records > _MOST_RECORDS_TO_DEFER:
                is_certain = defer_frames and _every_sign_matters(expected, _without_notes(program))
                return _too_late(schedule, fault, int(kept[origins[fault.statement]]), is_certain), None
    if finding := refute_up_to_frames(expected, _without_notes(program), circuit.qubit_name):
        fault = fault_of(schedule, finding, Mismatch())
        return Meaning(False, str(fault), fault), None
    if (meaning := check_meaning(schedule, circuit, prover)).same:
        return meaning, schedule
    return Meaning(None, "no frames were found that make it implement the circuit, and none are ruled out"), None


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
    """Frames that cancel every random outcome and set every sign, for each matching of rotations that gives some."""
    body, notes = schedule.statements, program.rows[_is_note(program)]
    notes[:, C] = listing.cells[notes[:, C]]
    places = defaultdict[int, list[tuple[int, int]]](list)
    for wire, cell in enumerate(listing.cells[listing.inputs].tolist()):
        places[wire].append((0, cell))
    for wire, cell, statement in notes[notes[:, KIND] == PLACE][:, [A, C, ORIGIN]].tolist():
        places[wire].append((statement, cell))
    for found in filter(None, _alignments(schedule, expected, _without_notes(program))):
        frames: Frames = defaultdict(set)
        for kind, cell, variable, statement in notes[notes[:, KIND] != PLACE][:, [KIND, C, ARG, ORIGIN]].tolist():
            frames[statement, cell, int(kind == Kind.Z)] ^= {variable - 1}
        for statement, place, axis, undone, always, names in found[0]:
            records = {ALWAYS} if always else set()
            for name in names:
                records ^= _records_of(schedule, name, found[1])
            if axis is None:
                cell = schedule.layout.cell(schedule[statement].patches[place])
                op = body.op[statement]
                axis = int((AXIS[op] or measured_pauli(body, statement, 0, place)) == X)
            else:
                statement = len(schedule) if statement == NONE else statement
                cell = next(cell for since, cell in reversed(places[place]) if since <= statement)
            for position in range(statement, statement + 1 + undone):
                frames[position, cell, axis] ^= records
        yield frames


def _alignments(schedule: Schedule, expected: Program, found: Program) -> Iterator[Corrections | None]:
    for collapsing, matching in product({False, expected.has(MEASURES)}, MATCHINGS):
        yield corrections(expected, found, matching, collapsing)
    for matching in MATCHINGS if expected.has(MEASURES | RESETS | MARKERS) else ():
        yield corrections_in_lockstep(expected, found, matching, HOLDS_AFTER[schedule.statements.op, 0])


def _records_of(schedule: Schedule, name: Hashable, setters: dict[Hashable, int]) -> set[int]:
    records: set[int] = set()
    for record in schedule[setters[name]].records if name in setters else (name[-1] - 1,):  # type: ignore[index]
        records ^= {record}
    return records
