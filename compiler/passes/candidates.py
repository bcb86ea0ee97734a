"""The ways to carry out one rotation: single sequences, and mixtures of two (Kliuchnikov et al., arXiv:2203.10064)."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from edpc.circuits.synthesis.angles import EIGHTH, nearest_eighths, within_a_turn
from edpc.circuits.synthesis.distances import residue
from edpc.circuits.synthesis.words import Assessed
from edpc.compiler.passes.gridsynth import Request

EXACT_SEQUENCES = ("", "T", "S", "ST", "Z", "ZT", "ZS", "ZST")  # by eighths of a turn
_LOOSEST = 0.25  # the most error that is asked of a sequence
_FINEST_REDUCED = 1e-13  # for less error, the rounding in taking quarter turns off an angle would count

# Where to look for sequences: how far past the target, and within what distance of there. The unit is the error
# allowed, or for a mixture its root. The first of each list can meet that error; the others often save a T gate or two.
_SINGLE_SEARCHES = ((0, 0.995), (0, 1.6), (0, 2.5))
_MIXED_SEARCHES = ((0.7, 0.7), (-0.7, 0.7), (0, 1.3), (0.7, 1.2), (-0.7, 1.2), (0, 0.9))


class Candidate(NamedTuple):
    """Sequences after their probabilities, or else a `protocol`, with the mean cost in T gates."""

    t_count: float
    error: float
    sequences: tuple[tuple[float, str], ...]
    protocol: Assessed | None = None


class Reduced(NamedTuple):
    """A rotation as one by `size`, perhaps backwards, and then by an even number of `eighths`.

    Angles that differ by a Clifford gate or in sign need one synthesis between them.
    """

    size: float
    backwards: bool = False
    eighths: int = 0

    def sequence(self, for_size: str) -> str:
        return (f"X{for_size}X" if self.backwards and for_size else for_size) + EXACT_SEQUENCES[self.eighths] or "I"


def reduced(angle: float, error: float) -> Reduced:
    """`size` is rounded far within `error`, so that angles which differ only in their last digits share it."""
    if error < _FINEST_REDUCED:
        angle = within_a_turn(angle)
        return Reduced(abs(angle), angle < 0)
    eighths, rest = nearest_eighths(angle)
    if eighths % 2:
        step = 1 if rest > 0 else -1
        eighths, rest = (eighths + step) % 8, rest - step * EIGHTH
    grain = 2.0 ** (math.frexp(error)[1] - 12)
    return Reduced(round(abs(rest) / grain) * grain, rest < 0, eighths)


def exact_sequences(angle: float) -> list[str]:
    """The sequences of the multiples of π/4 on either side of `angle`, the nearer first."""
    eighths, rest = nearest_eighths(angle)
    return [EXACT_SEQUENCES[count % 8] or "I" for count in (eighths, eighths + (1 if rest > 0 else -1))]


def sequence_requests(size: float, error: float, mixed: bool, searches: int) -> list[Request]:
    """What to ask for a rotation that may have about `error`, in as many searches as that needs or is allowed."""
    if not mixed:
        return [Request(size, min(radius * error, _LOOSEST)) for _, radius in _SINGLE_SEARCHES[: max(searches, 1)]]
    unit, rest = math.sqrt(error), nearest_eighths(size)[1]
    plan = _MIXED_SEARCHES[: max(searches, 2)]
    if 0 < abs(rest) < unit:
        # The exact sequence nearby is one of the two. The other is seldom drawn, so it may be far off, and short.
        unit = min(error / abs(rest), _LOOSEST / 2)
        plan = tuple((math.copysign(1.2 * radius, rest), radius) for radius in (0.7, 1.4)[: max(searches, 1)])
    return [Request(size + 2 * past * unit, min(radius * unit, _LOOSEST)) for past, radius in plan]


def candidates(
    angle: float, sequences: Iterable[str], mixed: bool, protocols: Iterable[Candidate] = ()
) -> list[Candidate]:
    """What can be made of `sequences`, from the most exact to the cheapest. None is beaten in both T and error."""
    sequences = sorted(set(sequences))
    found = [
        Candidate(sequence.count("T"), residue(angle, sequence).distance, ((1.0, sequence),)) for sequence in sequences
    ]
    kept: list[Candidate] = []
    for each in sorted([*found, *protocols, *(_pairs(angle, sequences) if mixed else ())], key=lambda each: each.error):
        if not kept or each.t_count < kept[-1].t_count:
            kept.append(each)
    return kept


def _pairs(angle: float, sequences: list[str]) -> Iterator[Candidate]:
    """Each sequence that rotates too far with each that falls short, at the probabilities that make those cancel."""
    residues = [(sequence, residue(angle, sequence)) for sequence in sequences]
    for far, over in residues:
        for short, under in residues:
            if over.overshoot > 0 > under.overshoot:
                gap = over.overshoot - under.overshoot
                first, second = -under.overshoot / gap, over.overshoot / gap
                yield Candidate(
                    first * far.count("T") + second * short.count("T"),
                    first * over.infidelity + second * under.infidelity,
                    ((first, far), (second, short)),
                )
