"""The search for mixtures that a coin draws from, with or without fallback (Kliuchnikov et al., arXiv:2203.10064).

One sequence of a pair rotates too far and the other too little. Both have the same gates but for Paulis, so the coin
only sets frames. With fallback, a sequence needs the right phase and may leak a few percent, which halves its length.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import count
from typing import NamedTuple

from edpc.circuits.gates import Kind
from edpc.circuits.synthesis.angles import EIGHTH, nearest_eighths, within_a_turn
from edpc.circuits.synthesis.distances import residue
from edpc.circuits.synthesis.protocols import skeleton
from edpc.circuits.synthesis.words import Assessed, Branch
from edpc.compiler.passes.candidates import EXACT_SEQUENCES, Candidate
from edpc.compiler.passes.lattice import Point, Region
from edpc.compiler.passes.rings import inner_sequence, inner_t_count

_MOST_LEAK = 0.1
_LOOSEST = 0.02  # the most error that is asked of a protocol or a mending
_MENDING_SHARE = 0.06  # of the error. At the optimum it is three times the probability of a fallback.
_T_A_BIT = 1.5  # a mending's T gates for each halving of its error
_WIDTH = 4  # in roots of the error. A sequence that far off still pairs with one that is as many times nearer.
_DEPTH = 1.7  # without fallback, in errors. The middle of the region must be within the error, as points crowd there.
_MOST_POINTS, _MOST_ON_A_SIDE = 5000, 16  # near a multiple of π/4 there are none for long, and then very many
_S_GATE = 0.4  # what an S is worth in T gates
_ANGLE_ROUNDING = 1e-15  # of the angle that a mending is measured against
_HADAMARD = -1j * math.sqrt(0.5)
_PHASES = {letter: cmath.exp(0.5j * eighths * EIGHTH) for letter, eighths in (("T", 1), ("S", 2), ("Z", 4))}


class _Entry(NamedTuple):
    """A point, the T gates that it is expected to cost, and its first-order and second-order error."""

    cost: float
    overshoot: float
    loss: float
    point: Point


@lru_cache(maxsize=1 << 15)
def protocols_for(angle: float, errors: tuple[float, ...], fallback: float) -> tuple[Candidate, ...]:
    """For each of the `errors`, the cheapest protocol that is found within it.

    `fallback` is what a T of a mending costs, in other T gates. With 0 the protocols have no fallback.
    """
    errors = tuple(dict.fromkeys(min(error, _LOOSEST) for error in errors))
    shared = _Search(angle, max(errors), fallback) if fallback else None
    return tuple(found for error in errors if (found := (shared or _Search(angle, error, 0)).cheapest(error)))


class _Search:
    """Pairs for one angle. The two regions are for an even and an odd number of T gates."""

    def __init__(self, angle: float, error: float, fallback: float) -> None:
        self.angle, self.fallback, self.with_fallback = angle, fallback, fallback > 0
        self.mending_t = fallback * _T_A_BIT * max(-math.log2(error) - 1, 1)
        if fallback:
            # A multiple of π/4 that is very near needs little weight from the other side, which may then be far off.
            width = min(max(_WIDTH * math.sqrt(error), error / max(abs(nearest_eighths(angle)[1]), error)), 0.4)
            depth = min(3 / self.mending_t, _MOST_LEAK, error / _ANGLE_ROUNDING) + width**2
        else:
            depth, width = _DEPTH * error, math.sqrt(_DEPTH * error)
        self.regions = [Region(within_a_turn(angle) - odd * EIGHTH, depth, width) for odd in (0, 1)]
        self.first_level = max(int(-math.log2(depth * width) / 2) - 4, 0)
        self.groups: dict[tuple[int, int], list[_Entry]] = defaultdict(list)  # by T gates: all, and the inner ones
        self.next_level, self.points = self.first_level, 0

    def cheapest(self, error: float) -> Candidate | None:
        best, least = None, math.inf
        for t_count in range(max(2 * self.first_level - 3, 0), int(-2.5 * math.log2(error)) + 12):
            if t_count >= least:
                break
            for cost, far, short in sorted(self._pairs(t_count, error)):
                if cost >= least:
                    break
                sequences = [_sequence(self.angle, each.point) for each in (far, short)]
                if sequences[0] is None or sequences[1] is None:
                    continue
                gates = skeleton(sequences[0])
                cost += _S_GATE * (Kind.S in gates or Kind.SX in gates)
                if cost < least and gates == skeleton(sequences[1]):
                    found = self._balanced(sequences[0], sequences[1], error)
                    if found and found.error <= error:
                        best, least = found, cost
        return best

    def _pairs(self, t_count: int, error: float) -> Iterator[tuple[float, _Entry, _Entry]]:
        while 2 * self.next_level - 3 <= t_count and self.points < _MOST_POINTS:
            self._add_level()
        allowed = error * (1 - _MENDING_SHARE * self.with_fallback)
        for inner in (t_count - 1, t_count):
            entries = sorted(self.groups[t_count, inner], key=lambda each: each.cost + each.loss / error)
            short_ones = [each for each in entries if each.overshoot <= 0][:_MOST_ON_A_SIDE]
            for far in [each for each in entries if each.overshoot > 0][:_MOST_ON_A_SIDE]:
                for short in short_ones:
                    weight = short.overshoot / (short.overshoot - far.overshoot)
                    if weight * far.loss + (1 - weight) * short.loss <= allowed:
                        yield t_count + weight * far.cost + (1 - weight) * short.cost, far, short

    def _add_level(self) -> None:
        for odd, region in enumerate(self.regions):
            for point in region.points(self.next_level):
                inner = inner_t_count(point.entry, point.level)
                cost, loss = (point.leak * self.mending_t, 0.0) if self.with_fallback else (0.0, point.leak)
                entry = _Entry(cost, point.along * point.across, loss + point.across**2, point)
                self.groups[inner + (inner + odd) % 2, inner].append(entry)
                self.points += 1
        self.next_level += 1

    def _balanced(self, first: str, second: str, error: float) -> Candidate | None:
        """The two at the probabilities that cancel their overshoots, in which those of the mendings count too."""
        one, other = (self._outcome(sequence, error) for sequence in (first, second))
        if one.overshoot * other.overshoot >= 0:
            return None
        weight = other.overshoot / (other.overshoot - one.overshoot)
        weight = 1 - (1 - weight)  # so that both probabilities are exact doubles
        parts = ((weight, one), (1 - weight, other))
        left = abs(math.fsum(p * each.overshoot for p, each in parts)) + 1e-15 * abs(one.overshoot - other.overshoot)
        found = Assessed(
            tuple(Branch(p, each.sequence, each.mending) for p, each in parts),
            left + sum(p * each.loss for p, each in parts),
            sum(p * each.leak for p, each in parts),
        )
        return Candidate(sum(p * each.t_count for p, each in parts), found.error, (), found)

    def _outcome(self, sequence: str, error: float) -> "_Outcome":
        rest, t_count = residue(self.angle, sequence), sequence.count("T")
        if not self.with_fallback:
            return _Outcome(sequence, None, t_count, rest.overshoot, rest.infidelity)
        leak = rest.x**2 + rest.y**2
        missing = math.atan2(2 * rest.x * rest.y, rest.x**2 - rest.y**2)
        mending = _mending(missing, min(_MENDING_SHARE * error / max(leak, error), _LOOSEST))
        after = residue(missing, mending)
        loss = rest.z**2 + leak * (after.infidelity + _ANGLE_ROUNDING)
        overshoot = rest.overshoot + leak * after.overshoot
        return _Outcome(sequence, mending, t_count + self.fallback * leak * mending.count("T"), overshoot, loss, leak)


class _Outcome(NamedTuple):
    sequence: str
    mending: str | None
    t_count: float
    overshoot: float
    loss: float
    leak: float = 0.0


@lru_cache(maxsize=256)
def _mending(angle: float, infidelity: float) -> str:
    """A short sequence within that infidelity. Its overshoot is left for the mixture to cancel."""
    exact = EXACT_SEQUENCES[nearest_eighths(angle)[0] % 8] or "I"
    if residue(angle, exact).infidelity <= infidelity:
        return exact
    region = Region(angle, infidelity, math.sqrt(infidelity))  # an odd T count would save little, as it is seldom run
    for level in count(max(int(-0.75 * math.log2(infidelity)) - 2, 0)):
        points = [each for each in region.points(level) if each.leak + each.across**2 <= infidelity]
        for point in sorted(points, key=lambda each: inner_t_count(each.entry, level)):
            if sequence := _sequence(angle, point):
                return sequence
    raise AssertionError


@lru_cache(maxsize=1024)
def _sequence(angle: float, point: Point) -> str | None:
    """The sequence of a point, which ends in the power of T that gives its entry the right phase."""
    inner = inner_sequence(point.entry, point.level)
    if inner is None:
        return None
    top, bottom = 1 + 0j, 0j  # the first column, at determinant 1
    for letter in inner:
        if letter == "H":
            top, bottom = (top + bottom) * _HADAMARD, (top - bottom) * _HADAMARD
        elif letter == "X":
            top, bottom = -1j * bottom, -1j * top
        else:
            top, bottom = top / _PHASES[letter], bottom * _PHASES[letter]
    missing = within_a_turn(angle) + 2 * math.atan2(point.across, point.along) + 2 * cmath.phase(top)
    return inner + EXACT_SEQUENCES[round(missing / EIGHTH) % 8] or "I"
