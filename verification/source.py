"""The Clifford+T circuit that a schedule's preamble says it carries out, and how far that is from the source."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.circuits.synthesis.approximation import apply_words, synthesis_error, word_error
from edpc.hardware.schedule.schedule import Schedule
from edpc.verification.faults import Fault, synthesis_line

_ANGLE_TOLERANCE = 1e-4  # radians by which a SYNTHESIS line may round an angle. Its word is held to the exact one.


class Expected(NamedTuple):
    """A circuit that is within `error` of the source, unless there is a `fault`.

    `rests_on` has a phrase for each thing that a verdict must name if it relies on this circuit.
    """

    circuit: Circuit
    error: float = 0.0
    fault: Fault | None = None
    rests_on: tuple[str, ...] = ()


def expected_circuits(schedule: Schedule, circuit: Circuit, epsilon: float) -> Iterator[Expected]:
    """One or more, the likeliest first. A schedule that implements any of them implements the source."""
    fault = None
    written = _written_angles(schedule, circuit)
    words = {angle: schedule.synthesis[near] for angle, near in written.items()}
    error = synthesis_error(circuit, words) if words else 0.0
    if error > epsilon:
        worst = max(words, key=lambda angle: word_error(angle, words[angle]))
        message = (
            f"expected the words of the SYNTHESIS lines to be within {epsilon:.3g} of their angles in all, found "
            f"{error:.3g}; the furthest is that of {written[worst]!r}, at {word_error(worst, words[worst]):.3g}. "
            "If that much is meant, allow it with --epsilon"
        )
        fault = Fault("meaning", message, synthesis_line(schedule, written[worst]))
    rests_on = (f"synthesized angles, with a summed error of {error:.2g}",) if words else ()
    yield Expected(circuit if fault else apply_words(circuit, words), error, fault, rests_on)


def _written_angles(schedule: Schedule, circuit: Circuit) -> dict[float, float]:
    """For each of the circuit's angles that has a word, the angle on that word's line."""
    if not schedule.synthesis or not circuit.angles:
        return {}
    written, angles = np.sort(list(schedule.synthesis)), np.array(circuit.angles)
    nearest = written[np.searchsorted(written[:-1] / 2 + written[1:] / 2, angles)]
    pairs = zip(circuit.angles, nearest.tolist(), strict=True)
    return {
        angle: angle if angle in schedule.synthesis else near
        for angle, near in pairs
        if abs(angle - near) <= _ANGLE_TOLERANCE
    }
