"""The verdict on a schedule: legal or not, and right, wrong or not proved."""

from dataclasses import dataclass

from edpc.circuits.circuit import Circuit
from edpc.hardware.schedule.schedule import Schedule
from edpc.verification.equivalence.ends import unmatched_ends, with_idle_qubits
from edpc.verification.faults import Fault
from edpc.verification.rules.legality import first_fault
from edpc.verification.source import expected_circuits


@dataclass(frozen=True)
class Verdict:
    """`verified` is None for a legal schedule that could be neither proved nor refuted.

    `completed` is the schedule with all its frames, when it was verified up to frames.
    """

    verified: bool | None
    reason: str
    fault: Fault | None = None
    completed: Schedule | None = None
    synthesis_error: float = 0.0


def verify(
    schedule: Schedule, circuit: Circuit | None = None, *, up_to_frames: bool = False, epsilon: float = 1e-3
) -> Verdict:
    """Check the format's rules, and with a circuit the meaning too. `epsilon` bounds the error of the words."""
    if fault := first_fault(schedule):
        return Verdict(False, str(fault), fault)
    if circuit is None:
        return Verdict(True, "The schedule keeps every rule; no circuit was given to compare it with.")
    from edpc.verification.equivalence.meaning import check_meaning

    circuit, error, fault, _ = next(expected_circuits(schedule, circuit, epsilon))
    circuit = with_idle_qubits(circuit, schedule)
    if fault := fault or unmatched_ends(schedule, circuit):
        return Verdict(False, str(fault), fault, None, error)
    completed = None
    if up_to_frames:
        from edpc.verification.completion.completion import check_up_to_frames

        meaning, completed = check_up_to_frames(schedule, circuit)
    else:
        meaning = check_meaning(schedule, circuit)
    if meaning.same is False:
        return Verdict(False, meaning.words, meaning.fault, None, error)
    if meaning.same is None:
        return Verdict(None, f"The schedule keeps every rule, but is not proved: {meaning.words}.", None, None, error)
    claim = "implements the circuit" + " up to frames" * up_to_frames
    return Verdict(True, f"The schedule keeps every rule and {claim}: {meaning.words}.", None, completed, error)
