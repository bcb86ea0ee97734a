"""Which counted loops are unrolled, and which stay rolled."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edpc.circuits.gates import CCZ_AS_CLIFFORD_T, Kind
from edpc.circuits.limits import CircuitLimits
from edpc.circuits.readers.nesting import BasicBlock, Conditional, Part, Repetition
from edpc.circuits.rows import as_table, length
from edpc.circuits.tree import Subroutine

SHORT_LOOP = 10_000  # gates; in a program that is too large to unroll, a shorter loop still is
_MOST_WHILES = 64  # that unrolling makes by default: no gate cancels across one, so more would only cost time
_USUAL_EPSILON = 1e-3
_GATES_A_BIT = 3  # in a Clifford+T sequence, for each bit of its precision


class _Extent(NamedTuple):
    """The gates, rotations and loops on bits that are held, and the gates that are `done` in all iterations."""

    held: int = 0
    rotations: int = 0
    whiles: int = 0
    done: float = 0

    @property
    def once_synthesized(self) -> int:
        """About how many gates are held when each rotation has become a Clifford+T sequence."""
        bits = math.log2(self.rotations) - math.log2(_USUAL_EPSILON) if self.rotations else 0
        return self.held + self.rotations * math.ceil(_GATES_A_BIT * bits)


def unrolled(parts: list[Part], limits: CircuitLimits, *, is_large: bool = False) -> list[Part]:
    """`parts` with the loops unrolled that `limits` does not keep rolled. A loop that holds a call stays."""
    if limits.unroll_below is None:
        choices = (_Unroller(below, _MOST_WHILES) for below in (math.inf, SHORT_LOOP)[is_large:])
        unroller = next((each for each in choices if each.extent(parts).once_synthesized <= limits.gates), _Unroller(0))
    else:
        unroller = _Unroller(limits.unroll_below)
    limits.check_gates(unroller.extent(parts).held)
    return unroller.applied(parts)


class _Unroller(NamedTuple):
    """Unrolls a loop that comes to fewer gates than `below`, and to at most `whiles` loops on bits."""

    below: float
    whiles: float = math.inf

    def extent(self, parts: Sequence[Part]) -> _Extent:
        return _Extent(*map(sum, zip(*map(self._own_extent, parts), strict=True)))

    def applied(self, parts: list[Part]) -> list[Part]:
        found: list[Part] = []
        for part in parts:
            if isinstance(part, Conditional):
                found.append(Conditional(part.test, self.applied(part.then), self.applied(part.otherwise)))
            elif not isinstance(part, Repetition):
                found.append(part)
            elif not isinstance(count := part.iterations, int):
                found.append(Repetition(count, self.applied(part.body)))
            elif (extent := self.extent(part.body)).done:
                body = self.applied(part.body)
                found += _copies(body, count) if self._unrolls(extent, count) else [Repetition(count, body)]
        return found

    def _unrolls(self, body: _Extent, count: int) -> bool:
        return count == 1 or (_times(body.done, count) < self.below and body.whiles * count <= self.whiles)

    def _own_extent(self, part: Part) -> _Extent:
        if isinstance(part, BasicBlock):
            counts = np.bincount(as_table(part.rows)["kind"], minlength=len(Kind)).tolist()
            gates = length(part.rows) + (len(CCZ_AS_CLIFFORD_T) - 1) * counts[Kind.CCZ]
            return _Extent(gates, counts[Kind.RZ], 0, gates)
        if isinstance(part, Conditional):
            return self.extent(part.then + part.otherwise)
        if not isinstance(part, Repetition):
            return _Extent(held=1, done=1)
        body = self.extent(part.body)
        if isinstance(part.iterations, Subroutine):
            return body._replace(done=math.inf)
        if not isinstance(count := part.iterations, int):
            return body._replace(whiles=body.whiles + 1)
        copies = count if self._unrolls(body, count) else 1
        return _Extent(body.held * copies, body.rotations * copies, body.whiles * copies, _times(body.done, count))


def _times(gates: float, count: int) -> float:
    """A count may be beyond what a float can hold."""
    return gates if gates == math.inf else gates * count


def _copies(body: list[Part], count: int) -> list[Part]:
    blocks = [part for part in body if isinstance(part, BasicBlock)]
    if len(blocks) < len(body):
        return body * count
    written = frozenset().union(*(each.written for each in blocks))
    rows = b"".join(each.rows for each in blocks) * count
    return [BasicBlock(rows, written, all(each.only_paulis for each in blocks))]
