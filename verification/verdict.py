"""The verdict on a schedule: legal or not, and right, wrong or not proved."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.circuits.errors import CircuitError
from edpc.hardware.schedule.loops import has_loop_on_bits, written_out
from edpc.hardware.schedule.operations import IS_OPERATION, Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.support.tables import counted
from edpc.support.values import Choice
from edpc.verification.equivalence.ends import odd_bit, unmatched_ends, with_idle_qubits
from edpc.verification.faults import Fault
from edpc.verification.rules.legality import first_fault
from edpc.verification.scratch import with_scratch_hidden
from edpc.verification.segments.provers import PROVERS, Prover
from edpc.verification.source import Expected, expected_circuits

if TYPE_CHECKING:
    from edpc.verification.equivalence.meaning import Meaning

MOST_WRITTEN_OUT = 3_000_000  # operations, or gates, of loops that cannot be proved a run at a time
_ASSUMED = {"IN_PLACE_HADAMARD": "Hadamards with no ancillas", "LONG_MERGES": "merges of many patches in one step"}


@dataclass(frozen=True)
class Verdict:
    """`verified` is None for a legal schedule that could be neither proved nor refuted.

    `completed` is the schedule with all its frames, when it was verified up to frames. `prover` is stim or fast, if
    the meaning was looked at. `rests_on` names what the verdict takes for granted. `circuit` is the source as it
    was built for the comparison.
    """

    verified: bool | None
    reason: str
    fault: Fault | None = None
    completed: Schedule | None = None
    synthesis_error: float = 0.0
    prover: str | None = None
    rests_on: tuple[str, ...] = ()
    circuit: Circuit | None = field(default=None, repr=False, compare=False)


def verify(
    schedule: Schedule,
    circuit: Circuit | None = None,
    *,
    up_to_frames: bool = False,
    epsilon: float | None = None,
    prover: str = "auto",
) -> Verdict:
    """Check the format's rules, and with a circuit the meaning too. `epsilon` bounds the error of the words."""
    operations = int(np.count_nonzero(IS_OPERATION[schedule.statements.op]))
    chosen = Prover.chosen(Choice(PROVERS).checked("prover", prover), operations)
    if fault := first_fault(schedule):
        return Verdict(False, str(fault), fault)
    if circuit is None:
        return _passed(schedule, "The schedule keeps every rule; no circuit was given to compare it with", ())
    likeliest = None
    for expected in expected_circuits(schedule, circuit, epsilon):
        opened = schedule if expected.schedule is None else expected.schedule
        verdict = _verdict_against(opened, expected, up_to_frames, chosen)
        if verdict.completed is not None and expected.circuit.scratch:
            verdict = replace(verdict, completed=with_scratch_hidden(verdict.completed, expected.circuit, schedule))
        if verdict.verified or not likeliest:
            likeliest = replace(verdict, prover=chosen.name, circuit=expected.source)
        if verdict.verified:
            break
    assert likeliest
    return likeliest


def _verdict_against(schedule: Schedule, expected: Expected, up_to_frames: bool, prover: Prover) -> Verdict:
    circuit, error = with_idle_qubits(expected.circuit, schedule), expected.error
    if fault := expected.fault or unmatched_ends(schedule, circuit):
        return Verdict(False, str(fault), fault, None, error)
    check = _meaning_with_loops if schedule.has_loops or circuit.loops else _meaning
    meaning, completed = check(schedule, circuit, up_to_frames, prover)
    if meaning.same is False:
        return Verdict(False, meaning.words, meaning.fault, None, error)
    if meaning.same is None:
        return Verdict(None, f"The schedule keeps every rule, but is not proved: {meaning.words}.", None, None, error)
    claim = f"The schedule keeps every rule and implements the circuit{' up to frames' * up_to_frames}: {meaning.words}"
    return replace(_passed(schedule, claim, expected.rests_on), completed=completed, synthesis_error=error)


def _passed(schedule: Schedule, claim: str, rests_on: tuple[str, ...]) -> Verdict:
    assumed = [f"ASSUME {name} ({_ASSUMED[name]})" for name in schedule.assumptions]
    owed = [f"{counted(schedule.owed, 'Clifford gate')} owed to software"] * bool(schedule.owed)
    grounds = (*assumed, *owed, *rests_on)
    return Verdict(True, f"{claim}. It rests on {'; '.join(grounds)}." if grounds else f"{claim}.", rests_on=grounds)


def _meaning(
    schedule: Schedule, circuit: Circuit, up_to_frames: bool, prover: Prover
) -> tuple[Meaning, Schedule | None]:
    from edpc.verification.equivalence.meaning import Meaning, check_meaning

    if fault := odd_bit(schedule, circuit):
        return Meaning(False, str(fault), fault), None
    if not up_to_frames:
        return check_meaning(schedule, circuit, prover), None
    from edpc.verification.completion.completion import check_up_to_frames

    return check_up_to_frames(schedule, circuit, prover)


def _meaning_with_loops(
    schedule: Schedule, circuit: Circuit, up_to_frames: bool, prover: Prover
) -> tuple[Meaning, Schedule | None]:
    """What a run at a time does not prove is decided on the text written out, if that can be had."""
    from edpc.circuits.loops import without_counted_loops
    from edpc.verification.equivalence.meaning import PROVED, Meaning
    from edpc.verification.loops import first_unproved_run

    if (index := first_unproved_run(schedule, circuit, prover)) is None:
        return PROVED._replace(words=f"{PROVED.words}, in every round"), schedule if up_to_frames else None
    if has_loop_on_bits(schedule.parts) or any(loop.rounds is None for loop in circuit.loops):
        why = "a loop on measured bits cannot be written out"
    else:
        why = "the loops are too long to write out"
        try:
            if sum(map(schedule.count, Op)) <= MOST_WRITTEN_OUT:
                straight = schedule.with_copies(written_out(schedule.statements))
                return _meaning(straight, without_counted_loops(circuit), up_to_frames, prover)
        except CircuitError:
            pass
    place = f"from line {schedule.line(index)} on, it does not follow the circuit round for round"
    return Meaning(None, f"{place}, and {why}"), None
