"""How far a sequence, or a mixture of sequences, is from a Z rotation.

Sequences are multiplied out to fifty digits, since a rotation that is repeated billions of times may be allowed less
error than a double can show.
"""

import math
from collections.abc import Sequence
from decimal import Context, Decimal, localcontext
from functools import lru_cache, reduce
from typing import NamedTuple

Mixture = Sequence[tuple[float, str]]  # each sequence after its probability

_DIGITS = 50
_PIECE = 8  # letters. Sequences share most pieces of this length, so their products are kept.
_Quaternion = tuple[Decimal, Decimal, Decimal, Decimal]


class Residue(NamedTuple):
    """What a sequence does beyond its rotation: w − i(xX + yY + zZ), up to a phase and with w ≥ 0."""

    w: float
    x: float
    y: float
    z: float

    @property
    def distance(self) -> float:
        """From the identity in operator norm, at the best global phase."""
        return 2 * math.sin(math.atan2(math.hypot(self.x, self.y, self.z), self.w) / 2)

    @property
    def overshoot(self) -> float:
        """Positive if the sequence rotates too far, and negative if too little."""
        return self.w * self.z

    @property
    def infidelity(self) -> float:
        return self.x**2 + self.y**2 + self.z**2


def sequence_error(angle: float, sequence: str) -> float:
    """The distance in operator norm between `sequence` and the Z rotation by `angle`, at the best global phase."""
    return residue(angle, sequence).distance


def mixture_error(angle: float, mixture: Mixture) -> float:
    """A bound on half the diamond distance between the rotation and the average of the sequences, twirled with Z.

    That is the measure which `sequence_error` bounds for one sequence, so the two add up. Twirling removes the
    first-order terms in X and Y. The one in Z is the mean overshoot, and all the rest weighs the mean infidelity.
    """
    total = math.fsum(probability for probability, _ in mixture)
    parts = [(probability / total, residue(angle, sequence)) for probability, sequence in mixture]
    overshoot = math.fsum(probability * part.overshoot for probability, part in parts)
    return abs(overshoot) + math.fsum(probability * part.infidelity for probability, part in parts)


@lru_cache(maxsize=1 << 15)
def residue(angle: float, sequence: str) -> Residue:
    with localcontext(Context(prec=_DIGITS)):
        pieces = [_piece(sequence[start : start + _PIECE]) for start in range(0, len(sequence), _PIECE)]
        parts = reduce(_then, pieces, _about_z(-angle))
    return Residue(*(float(part) * (-1 if parts[0] < 0 else 1) for part in parts))


def _then(first: _Quaternion, second: _Quaternion) -> _Quaternion:
    (a, b, c, d), (w, x, y, z) = second, first
    return (
        a * w - b * x - c * y - d * z,
        a * x + b * w + c * z - d * y,
        a * y - b * z + c * w + d * x,
        a * z + b * y - c * x + d * w,
    )


@lru_cache(maxsize=1 << 13)
def _piece(letters: str) -> _Quaternion:
    if len(letters) > 1:
        return reduce(_then, map(_piece, letters))
    zero, one, root = Decimal(0), Decimal(1), Decimal("0.5").sqrt()
    return {
        "I": (one, zero, zero, zero),
        "X": (zero, one, zero, zero),
        "Y": (zero, zero, one, zero),
        "Z": (zero, zero, zero, one),
        "H": (zero, root, zero, root),
        "S": (root, zero, zero, root),
        "T": (((1 + root) / 2).sqrt(), zero, zero, ((1 - root) / 2).sqrt()),
    }[letters]


@lru_cache(maxsize=16)
def _about_z(angle: float) -> _Quaternion:
    """By Taylor's series for a small part of the angle, which is then doubled. Each doubling loses a binary digit."""
    doublings = max(0, math.frexp(angle)[1] + 8)
    with localcontext(Context(prec=_DIGITS + doublings // 3)) as context:
        # Within a turn, an angle is the decimal that stands for it, as in a source file and for gridsynth_rz.
        half = Decimal(str(angle) if abs(angle) < 7 else angle) / 2 ** (doublings + 1)
        cosine, sine = Decimal(1), Decimal(0)
        for order in range(context.prec // 2, 0, -1):
            cosine, sine = 1 - sine * half / order, cosine * half / order
        for _ in range(doublings):
            cosine, sine = cosine * cosine - sine * sine, 2 * cosine * sine
    return cosine, Decimal(0), Decimal(0), sine
