"""Which counted loops are written out, and which are kept."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from edpc.circuits.gates import CCZ_AS_CLIFFORD_T, Kind
from edpc.circuits.limits import CircuitLimits
from edpc.circuits.readers.nesting import Conditional, Part, Repetition, Straight
from edpc.circuits.rows import as_table, length

SHORT_LOOP = 10_000  # gates; in a program that is too large to write out, a shorter loop still is
_USUAL_EPSILON = 1e-3
_GATES_A_BIT = 3  # in a synthesized word, for each bit of its precision


class Extent(NamedTuple):
    """The gates that are `held` and how many of them are `rotations`, and the gates that are `done` in all rounds."""

    held: int = 0
    rotations: int = 0
    done: int = 0

    @property
    def once_synthesized(self) -> int:
        """About how many are held when each rotation has become a word."""
        bits = math.log2(self.rotations) - math.log2(_USUAL_EPSILON) if self.rotations else 0
        return self.held + self.rotations * math.ceil(_GATES_A_BIT * bits)

    def repeated(self, rounds: int, below: float) -> "Extent":
        copies = rounds if self.is_written_out(rounds, below) else 1
        return Extent(self.held * copies, self.rotations * copies, self.done * rounds)

    def is_written_out(self, rounds: int, below: float) -> bool:
        return rounds == 1 or self.done * rounds < below


def total(extents: Sequence[Extent]) -> Extent:
    return Extent(*map(sum, zip(*extents, strict=True)))


def unroll_below(limits: CircuitLimits, extent_with: Callable[[float], Extent]) -> float:
    """The number of gates below which a loop is written out, for a program of this extent at each such number."""
    if limits.unroll_below is not None:
        return limits.unroll_below
    return next((below for below in (math.inf, SHORT_LOOP) if extent_with(below).once_synthesized <= limits.gates), 0)


def unrolled(parts: list[Part], limits: CircuitLimits) -> list[Part]:
    """`parts` with the loops written out that `limits` does not keep."""
    below = unroll_below(limits, lambda below: _extent(parts, below))
    limits.check_gates(_extent(parts, below).held)
    return _unrolled(parts, below)


def _extent(parts: Sequence[Part], below: float) -> Extent:
    return total([_own_extent(part, below) for part in parts])


def _own_extent(part: Part, below: float) -> Extent:
    if isinstance(part, Straight):
        counts = np.bincount(as_table(part.rows)["kind"], minlength=len(Kind)).tolist()
        gates = length(part.rows) + (len(CCZ_AS_CLIFFORD_T) - 1) * counts[Kind.CCZ]
        return Extent(gates, counts[Kind.RZ], gates)
    if isinstance(part, Conditional):
        return _extent(part.then + part.otherwise, below)
    if isinstance(part, Repetition):
        return _extent(part.body, below).repeated(part.rounds if isinstance(part.rounds, int) else 1, below)
    return Extent(1, 0, 1)


def _unrolled(parts: list[Part], below: float) -> list[Part]:
    found: list[Part] = []
    for part in parts:
        if isinstance(part, Conditional):
            found.append(Conditional(part.test, _unrolled(part.then, below), _unrolled(part.otherwise, below)))
        elif not isinstance(part, Repetition):
            found.append(part)
        elif not isinstance(part.rounds, int):
            found.append(Repetition(part.rounds, _unrolled(part.body, below)))
        elif (extent := _extent(part.body, below)).done:
            body = _unrolled(part.body, below)
            is_written_out = extent.is_written_out(part.rounds, below)
            found += _copies(body, part.rounds) if is_written_out else [Repetition(part.rounds, body)]
    return found


def _copies(body: list[Part], rounds: int) -> list[Part]:
    stretches = [part for part in body if isinstance(part, Straight)]
    if len(stretches) < len(body):
        return body * rounds
    written = frozenset().union(*(each.written for each in stretches))
    rows = b"".join(each.rows for each in stretches) * rounds
    return [Straight(rows, written, all(each.only_paulis for each in stretches))]
