"""Rotations by arbitrary angles as Clifford+T, within one error budget for the whole circuit.

Errors are distances in operator norm, which add up along a circuit.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit
from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import Kind
from edpc.circuits.synthesis.angles import EIGHTH, nearest_eighths
from edpc.circuits.synthesis.gridsynth import gridsynth
from edpc.circuits.synthesis.words import apply_words, word_error

__all__ = ["apply_words", "synthesis_error", "synthesize", "word_error"]

SMALLEST_SHARE = 1e-13  # below this, a word's error cannot be checked in double precision
_LARGEST_SHARE = 0.25
_T_A_BIT = 3  # a word's T gates for each halving of its error
_CHECKING_ERROR = 1e-14  # left unspent in each share, for the rounding of whoever checks the word
_EXACT_WORDS = ("", "T", "S", "ST", "Z", "ZT", "ZS", "ZST")  # by eighths of a turn


def synthesize(circuit: Circuit, epsilon: float) -> tuple[Circuit, dict[float, str], float]:
    """`circuit` without RZ, the word that was used for each of its angles, and the summed error, at most `epsilon`."""
    if not circuit.angles:
        return circuit, {}, 0.0
    nearest = [nearest_eighths(angle) for angle in circuit.angles]
    distances = 2 * np.sin(np.abs([rest for _, rest in nearest]) / 4)
    uses = _uses(circuit)
    is_rounded, share = _spend(distances, uses, epsilon)
    if not is_rounded.all():
        circuit.limits.check_gates(circuit.gate_count + int(uses[~is_rounded].sum() * -_T_A_BIT * np.log2(share)))
    reduced = [_reduced(*each) for each in nearest]
    wanted = sorted({small for (_, small, _), rounded in zip(reduced, is_rounded, strict=True) if not rounded})
    found = _words_within(wanted, share)
    words = {}
    for number, angle in enumerate(circuit.angles):
        eighths, small, negative = reduced[number]
        if is_rounded[number]:
            words[angle] = _EXACT_WORDS[nearest[number][0]] or "I"
        else:
            words[angle] = (f"X{found[small]}X" if negative else found[small]) + _EXACT_WORDS[eighths] or "I"
    error = synthesis_error(circuit, words)
    if error > epsilon:
        raise CircuitError(f"synthesis came to an error of {error:.3g}, above epsilon {epsilon:.3g}; raise --epsilon")
    return apply_words(circuit, words), words, error


def synthesis_error(circuit: Circuit, words: Mapping[float, str]) -> float:
    """The summed error of every rotation in `circuit` whose angle has a word."""
    counted = zip(circuit.angles, _uses(circuit).tolist(), strict=True)
    return float(sum(uses * word_error(angle, words[angle]) for angle, uses in counted if angle in words))


def _words_within(angles: list[float], share: float) -> dict[float, str]:
    """gridsynth_rz keeps to half of the error that it is given, so it is first given more, which saves T gates."""
    words: dict[float, str] = {}
    for allowance in (1.99, 1):
        if missing := [angle for angle in angles if angle not in words or word_error(angle, words[angle]) > share]:
            words.update(zip(missing, gridsynth(missing, allowance * share), strict=True))
    return words


def _uses(circuit: Circuit) -> NDArray[np.int64]:
    return np.bincount(circuit.gates.arg[circuit.gates.kind == Kind.RZ], minlength=len(circuit.angles))


def _reduced(eighths: int, rest: float) -> tuple[int, float, bool]:
    """An angle as an even number of eighths, and the size and sign of what is left.

    Angles that differ by a Clifford gate or in sign then need one synthesis between them.
    """
    if eighths % 2:
        step = 1 if rest > 0 else -1
        eighths, rest = (eighths + step) % 8, rest - step * EIGHTH
    return eighths, abs(rest), rest < 0


def _spend(distances: NDArray[np.float64], uses: NDArray[np.int64], epsilon: float) -> tuple[NDArray[np.bool_], float]:
    """Which angles to round to a multiple of π/4, and the error allowed to each of the other rotations.

    A word's T count grows as the logarithm of 1/error, so equal shares are best. Rounding an angle saves its whole
    word but leaves less for the others. The nearest are rounded, as many as make the estimated T count least.
    """
    order = np.argsort(distances, kind="stable")
    left = epsilon * (1 - 1e-9) - np.cumsum([0, *(distances * uses)[order]])
    others = uses.sum() - np.cumsum([0, *uses[order]])
    shares = np.minimum(left / np.maximum(others, 1), _LARGEST_SHARE)
    possible = np.where(others > 0, shares >= SMALLEST_SHARE, left >= 0)
    if not possible.any():
        raise CircuitError(
            f"epsilon {epsilon:.3g} is too small to share among {uses.sum():,} rotations; "
            f"give --epsilon {1.1 * SMALLEST_SHARE * uses.sum():.2g} or more"
        )
    costs = np.where(possible, -others * np.log2(np.maximum(shares, SMALLEST_SHARE)), np.inf)
    count = int(np.argmin(costs))
    is_rounded = np.zeros(len(order), bool)
    is_rounded[order[:count]] = True
    return is_rounded, float(shares[count]) - _CHECKING_ERROR
