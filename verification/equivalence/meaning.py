"""Whether a legal schedule does what a circuit does: the proof, and the ways to decide what it leaves open."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.hardware.schedule.operations import first_records
from edpc.hardware.schedule.schedule import Schedule
from edpc.verification.equivalence.comparison import Mismatch, first_mismatch
from edpc.verification.equivalence.findings import Finding, Namer
from edpc.verification.equivalence.uncorrected import uncorrected_outcome
from edpc.verification.faults import Fault, describe, end_line, fault_at, last_line
from edpc.verification.segments.program import MEASURES, Program, program_of, with_own_bits
from edpc.verification.segments.provers import Prover
from edpc.verification.segments.reading import Reading
from edpc.verification.segments.readings import extract, readings

_MOST_RECORDS_TO_DEFER = 5_000
_FEW_QUBITS = 12


class Meaning(NamedTuple):
    """`same` is None where nothing was decided."""

    same: bool | None
    reason: str
    fault: Fault | None = None


PROVED = Meaning(True, "the two have the same rotations, measurements and Clifford, signs and frames included")


def expected_program(schedule: Schedule, circuit: Circuit) -> Program:
    return with_own_bits(program_of(circuit, list(schedule.outputs)), circuit.source_bits)


def proved(schedule: Schedule, circuit: Circuit, prover: Prover) -> bool:
    """Whether the normal forms alone prove it, which they do for any values that the bits have at the start."""
    return not _failed_readings(schedule, circuit, expected_program(schedule, circuit), prover)


def _failed_readings(
    schedule: Schedule, circuit: Circuit, expected: Program, prover: Prover
) -> list[tuple[Reading, Program, Mismatch]]:
    """Each reading with its program and its mismatch, or nothing if one of them is proved."""
    failed = []
    for reading in readings(schedule, prover.every):
        found = with_own_bits(reading.program, circuit.source_bits)
        if not (mismatch := Mismatch() if circuit.angles else first_mismatch(expected, found)):
            prover.confirm(schedule, reading)
            return []
        failed.append((reading, found, mismatch))
    return failed


def check_meaning(schedule: Schedule, circuit: Circuit, prover: Prover) -> Meaning:
    """The schedule must be legal, and have no `unmatched_ends`, `odd_bit` or loop."""
    expected = expected_program(schedule, circuit)
    if not (attempts := _failed_readings(schedule, circuit, expected, prover)):
        return PROVED
    reading, found, mismatch = min(attempts, key=lambda attempt: (attempt[1].wires, attempt[1].count(MEASURES)))
    prover.confirm(schedule, reading)
    outcome, whole = None if found.coins else uncorrected_outcome(found), found
    if len(found.random_outcomes()) and schedule.records <= _MOST_RECORDS_TO_DEFER:
        deferred = with_own_bits(extract(schedule, reading.listing, defer_frames=True), circuit.source_bits)
        whole = min(found, deferred, key=lambda program: len(program.random_outcomes()))
    for finding, blamed in _findings(expected, found, whole, mismatch, outcome, circuit.qubit_name):
        if finding and finding.same:
            return Meaning(True, finding.reason)
        if finding:
            fault = fault_of(schedule, finding, mismatch, blamed)
            return Meaning(False, str(fault), fault)
    if circuit.angles:
        return no_sequence(circuit)
    return Meaning(None, _doubt(schedule, circuit, mismatch, outcome))


def no_sequence(circuit: Circuit) -> Meaning:
    return Meaning(None, f"the circuit turns by {circuit.angles[0]!r}, for which there is no SYNTHESIS line")


def _findings(
    expected: Program, found: Program, whole: Program, mismatch: Mismatch, outcome: int | None, name: Namer
) -> Iterator[tuple[Finding | None, int | None]]:
    """What each method finds, and the outcome that it blames. `whole` is `found` with the fewest random outcomes."""
    from edpc.verification.equivalence import miter, stabilizers
    from edpc.verification.equivalence.state_vector import compare_states
    from edpc.verification.equivalence.witness import find_witness

    # The other methods compare every bit, and know no probabilities.
    if any(program.first_own_bit is not None or program.coins for program in (expected, found)):
        yield compare_states(expected, whole, name), outcome
        return
    fixed = [(found.with_fixed_outcomes(blamed), blamed) for blamed in dict.fromkeys((None, outcome))]
    if miter.is_unitary(expected) and not expected.angles:
        for program, blamed in fixed:
            if hint := first_mismatch(expected, program) if len(found.random_outcomes()) else mismatch:
                yield miter.refute_unitary(expected, program, hint.statement, name), blamed
    if stabilizers.applies_to(expected):
        for program, blamed in [(whole, outcome), *fixed * (len(found.random_outcomes()) > 0)]:
            if stabilizers.applies_to(clifford := stabilizers.dephased(program)):
                yield stabilizers.compare_stabilizers(expected, clifford, name), blamed
    # A state vector decides more, but beyond a dozen qubits it takes longer than the search for an input.
    is_small = expected.qubits <= _FEW_QUBITS
    if is_small:
        yield compare_states(expected, whole, name), outcome
    if not expected.angles:
        yield find_witness(expected, found, name), outcome
    if not is_small:
        yield compare_states(expected, whole, name), outcome


def _statement_of(schedule: Schedule, outcome: int) -> int:
    return int(np.searchsorted(first_records(schedule.statements.op), outcome)) - 1


def fault_of(schedule: Schedule, finding: Finding, mismatch: Mismatch, outcome: int | None = None) -> Fault:
    """A refutation, with the line that is likeliest to be its cause."""
    if outcome:
        index = _statement_of(schedule, outcome)
        return fault_at(schedule, index, "meaning", f"has an outcome that the frames do not correct: {finding.reason}")
    if mismatch.statement is not None and mismatch.statement < len(schedule):
        return fault_at(schedule, mismatch.statement, "meaning", f"departs from the circuit: {finding.reason}")
    qubit = next((each for each in (finding.qubit, mismatch.qubit) if each in schedule.outputs), None)
    if qubit is None:
        return Fault("meaning", finding.reason, last_line(schedule))
    line = end_line(schedule, "OUTPUT", qubit)
    return Fault("meaning", finding.reason, line, None, schedule.outputs[qubit], schedule.depth)


def _doubt(schedule: Schedule, circuit: Circuit, mismatch: Mismatch, outcome: int | None) -> str:
    if outcome:
        index = _statement_of(schedule, outcome)
        place = f"the frames seem not to correct {describe(schedule, index)} on line {schedule.line(index)}"
    elif mismatch.statement is not None and mismatch.statement < len(schedule):
        index = mismatch.statement
        place = f"{describe(schedule, index)} on line {schedule.line(index)} has no counterpart in the circuit"
    elif mismatch.qubit is not None:
        place = f"{circuit.qubit_name(mismatch.qubit)} seems to end differently"
    else:
        place = "the circuit has a rotation, a measurement or an IF with no counterpart in the schedule"
    return f"{place}, but no input was found on which the two differ, and they are too large for a state vector"
