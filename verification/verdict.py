"""The verdict on a schedule: legal or not, and right, wrong or not proved."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from edpc.circuits import tree as source_tree
from edpc.circuits.circuit import Circuit
from edpc.circuits.errors import CircuitError
from edpc.circuits.loops import partly_unrolled, without_counted_loops
from edpc.hardware.schedule.markers import unrolled_sizes, without_repeats
from edpc.hardware.schedule.operations import IS_OPERATION, Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.tree import Node, has_loop_on_bits
from edpc.support.tables import counted
from edpc.support.values import Choice
from edpc.verification.clean_ancillas import with_ancillas_hidden
from edpc.verification.equivalence.ends import odd_bit, unmatched_ends, with_idle_qubits
from edpc.verification.faults import Fault, call_path, with_call_path
from edpc.verification.rules.legality import first_fault
from edpc.verification.segments.provers import PROVERS, Prover
from edpc.verification.source import Expected, expected_circuits, preamble_line, unroll_factors

if TYPE_CHECKING:
    from edpc.verification.equivalence.meaning import Meaning

MOST_UNROLLED = 3_000_000  # statements, of loops and calls that cannot be proved a block at a time
_ASSUMED = {"IN_PLACE_HADAMARD": "Hadamards with no ancillas", "LONG_MERGES": "merges of many patches in one step"}


@dataclass(frozen=True)
class Verdict:
    """`verified` is None for a legal schedule that could be neither proved nor refuted.

    `completed` is the schedule with all its frames, when it was verified up to frames. `prover` is stim or fast, if
    the meaning was looked at. `grounds` names what the verdict takes for granted, but for the Clifford gates that are
    `owed` to software. `circuit` is the source as it was built for the comparison.
    """

    verified: bool | None
    reason: str
    fault: Fault | None = None
    completed: Schedule | None = None
    synthesis_error: float = 0.0
    prover: str | None = None
    grounds: tuple[str, ...] = ()
    circuit: Circuit | None = field(default=None, repr=False, compare=False)
    owed: int = 0

    @property
    def rests_on(self) -> tuple[str, ...]:
        """The grounds, and then the owed gates."""
        return self.grounds + (f"{counted(self.owed, 'Clifford gate')} owed to software",) * bool(self.owed)


def verify(
    schedule: Schedule,
    circuit: Circuit | None = None,
    *,
    up_to_frames: bool = False,
    epsilon: float | None = None,
    prover: str = "auto",
) -> Verdict:
    """Check the format's rules, and with a circuit the meaning too. `epsilon` bounds the synthesis error."""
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
            verdict = replace(verdict, completed=with_ancillas_hidden(verdict.completed, expected.circuit, schedule))
        if verdict.verified or not likeliest:
            likeliest = replace(verdict, prover=chosen.name, circuit=expected.source)
        if verdict.verified:
            break
    assert likeliest
    if not likeliest.verified and circuit.reread and (stated := schedule.derivation.decomposition):
        note = f"the circuit was built with {stated}, as line {preamble_line(schedule, 'DECOMPOSITION')} states"
        return replace(likeliest, reason=f"{likeliest.reason.removesuffix('.')} ({note})")
    return likeliest


def _verdict_against(schedule: Schedule, expected: Expected, up_to_frames: bool, prover: Prover) -> Verdict:
    circuit, error = with_idle_qubits(expected.circuit, schedule), expected.error
    if fault := expected.fault or unmatched_ends(schedule, circuit):
        return Verdict(False, str(fault), fault, None, error)
    check = _meaning_with_loops if schedule.has_loops or circuit.loops else _meaning
    meaning, completed = check(schedule, circuit, up_to_frames, prover)
    if meaning.same is False:
        return Verdict(False, meaning.reason, meaning.fault, None, error)
    if meaning.same is None:
        return Verdict(None, f"The schedule keeps every rule, but is not proved: {meaning.reason}.", None, None, error)
    claim = (
        f"The schedule keeps every rule and implements the circuit{' up to frames' * up_to_frames}: {meaning.reason}"
    )
    return replace(_passed(schedule, claim, expected.grounds), completed=completed, synthesis_error=error)


def _passed(schedule: Schedule, claim: str, grounds: tuple[str, ...]) -> Verdict:
    assumed = [f"ASSUME {name} ({_ASSUMED[name]})" for name in schedule.assumptions]
    if preset := schedule.layout.cultivation:
        assumed.append(f"ASSUME CULTIVATION {preset} (T states cultivated on empty patches)")
    verdict = Verdict(True, f"{claim}.", grounds=(*assumed, *grounds), owed=schedule.owed)
    named = "; ".join(verdict.rests_on)
    return replace(verdict, reason=f"{claim}. It rests on {named}.") if named else verdict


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
    """What the induction on the tree does not prove is decided on the text unrolled, if that can be had."""
    from edpc.verification.equivalence.meaning import PROVED, Meaning
    from edpc.verification.loops import first_unproved

    has_calls = schedule.count(Op.CALL) > 0 or bool(source_tree.definitions_in(circuit.tree))
    reason = f"{PROVED.reason}, in every iteration{' and every call' * has_calls}"
    success = PROVED._replace(reason=reason), schedule if up_to_frames else None
    node: Node | None = schedule.tree
    with suppress(CircuitError):
        if not circuit.angles:
            node = first_unproved(schedule, partly_unrolled(circuit, unroll_factors(schedule, circuit)), prover)
    if node is None:
        return success
    on_bits = has_loop_on_bits(schedule.tree) or source_tree.has_loop_on_bits(circuit.tree)
    with suppress(CircuitError):
        if unrolled_sizes()(schedule.tree) <= max(MOST_UNROLLED, len(schedule)):
            source = without_counted_loops(circuit)
            flat = schedule.with_copies(copies := without_repeats(schedule.statements, schedule.tree))
            if not on_bits:
                meaning, completed = _meaning(flat, source, up_to_frames, prover)
                if meaning.fault and meaning.fault.statement is not None:
                    fault = replace(meaning.fault, statement=int(copies.origins[meaning.fault.statement]))
                    meaning = Meaning(False, str(fault := with_call_path(schedule, fault)), fault)
                return meaning, completed
            is_new = source is not circuit or len(flat) != len(schedule)
            if is_new and not circuit.angles and first_unproved(flat, source, prover) is None:
                return success
    why = f"the {'calls and ' * has_calls}loops are too long to unroll"
    why = "a loop on measured bits cannot be unrolled" if on_bits else why
    way = f"{'call for call and ' * has_calls}iteration for iteration"
    return Meaning(None, f"{_from_line(schedule, node)}it does not follow the circuit {way}, and {why}"), None


def _from_line(schedule: Schedule, node: Node) -> str:
    if not len(schedule):
        return ""
    first = min(node.span.start, len(schedule) - 1)
    path = call_path(schedule, first)
    return f"from line {schedule.line(first)} on{f' ({path})' * bool(path)}, "
