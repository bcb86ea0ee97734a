"""Subroutines while a circuit is being read: their rows, their sizes, and which of them are inlined."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import CCZ_AS_CLIFFORD_T, NONE, Kind
from edpc.circuits.limits import CircuitLimits
from edpc.circuits.readers.nesting import Argument
from edpc.circuits.rows import AND, CALL, CALL_DAG, ROW_BYTES, Rows, as_table, inverted, relabeled, rows_of

MOST_DONE, MOST_STORED = 2_000_000, 100_000  # gates; a program within either is small, and by default keeps no call
SHORT_CALL = 1_000  # gates; by default a shorter subroutine is inlined, so that gates cancel across its edges
GATES_A_CALL = 50  # a call ends a basic block, which is about as much to compile as so many gates

_GATES = np.ones(CALL_DAG + 1, np.int64)  # about how many each kind of row becomes
_GATES[[Kind.IF, Kind.ELSE, Kind.END, Kind.LOOP, Kind.DONE, CALL, CALL_DAG]] = 0
_GATES[[Kind.CCZ, AND, Kind.RZ]] = len(CCZ_AS_CLIFFORD_T), 10, 50


class Size(NamedTuple):
    """The gates that are `done` in all, and those that are `stored` with every call inlined and every loop rolled."""

    done: int
    stored: int
    own: int  # stored outside its calls
    calls: Counter[tuple[int, bool]]  # that are stored, by the definition's number and whether under a condition


@dataclass(frozen=True, eq=False)
class Defined:
    """A subroutine. Its `rows` are on qubits from 0, one for each parameter that it `uses`."""

    number: int
    name: str
    rows: bytes = field(repr=False)
    uses: NDArray[np.intp] = field(repr=False)
    size: Size
    depth: int

    def on(self, qubits: Sequence[int] | NDArray[np.integer]) -> bytes:
        """The rows of a call, with a distinct qubit for each parameter."""
        return rows_of(CALL, np.asarray(qubits, np.int32)[self.uses], self.number)


class Site(NamedTuple):
    """A call among some rows."""

    span: slice  # of their bytes
    callee: Defined
    qubits: NDArray[np.int32]
    is_conditional: bool


class Definitions:
    """All of a program's subroutines. `arguments` are those of the markers in any rows."""

    def __init__(self, limits: CircuitLimits, arguments: Sequence[Argument]) -> None:
        self._limits, self._arguments = limits, arguments
        self.all: list[Defined] = []
        self._inverses: dict[Defined, Defined] = {}
        self._stored = 0

    def define(self, name: str, rows: Rows, qubits: Sequence[int]) -> Defined:
        """`qubits` are the parameters, as `rows` number them. They must include each qubit of those but scratch."""
        parameters, touched = np.asarray(qubits, np.int32), as_table(rows)["qubits"]
        uses = np.flatnonzero(np.isin(parameters, touched))
        numbers = np.full(touched.max(initial=0) + 1, NONE)
        numbers[parameters[uses]] = np.arange(len(uses))
        assert (numbers[touched[touched > NONE]] != NONE).all(), f"{name} acts on a qubit that is not its parameter"
        size = self.size(rows)
        depth = 1 + max((self.all[number].depth for number, _ in size.calls), default=0)
        self._stored += size.own
        self._limits.check_nesting(depth)
        self._limits.check_gates(self._stored)
        self.all.append(Defined(len(self.all), name, relabeled(rows, numbers), uses, size, depth))
        return self.all[-1]

    def sites(self, rows: Rows) -> Iterator[Site]:
        table = as_table(rows)
        kinds, end = table["kind"], 0
        places = np.flatnonzero(kinds >= CALL)
        open_ifs = np.cumsum((kinds == Kind.IF).astype(np.int8) - (kinds == Kind.END)) if len(places) else kinds
        while (following := np.searchsorted(places, end)) < len(places):
            start = int(places[following])
            callee = self.all[int(table["arg"][start])]
            end = start + len(callee.uses) // 3 + 1
            qubits = table["qubits"][start:end]
            if kinds[start] == CALL_DAG:
                callee, qubits = self._inverse(callee), qubits[::-1]
            span = slice(start * ROW_BYTES, end * ROW_BYTES)
            yield Site(span, callee, qubits.ravel()[: len(callee.uses)], bool(open_ifs[start]))

    def size(self, rows: Rows) -> Size:
        """A loop on bits counts with one iteration."""
        table, sites = as_table(rows), {site.span.start // ROW_BYTES: site for site in self.sites(rows)}
        before = np.append(0, np.cumsum(_GATES[table["kind"]]))
        markers = np.flatnonzero((table["kind"] == Kind.LOOP) | (table["kind"] == Kind.DONE)).tolist()
        times, done, start = [1], 0, 0
        for at in sorted([*markers, *sites]):
            done, start = done + times[-1] * int(before[at] - before[start]), at
            if at in sites:
                done += times[-1] * sites[at].callee.size.done
            elif table["kind"][at] == Kind.DONE:
                times.pop()
            else:
                count = self._arguments[int(table["arg"][at])]
                times.append(times[-1] * (count if isinstance(count, int) else 1))
        own = int(before[-1])
        calls = Counter((site.callee.number, site.is_conditional) for site in sites.values())
        return Size(
            done + own - int(before[start]), own + sum(s.callee.size.stored for s in sites.values()), own, calls
        )

    def kept(self, main: Size, qubits: int, *, may_inline_all: bool) -> set[Defined]:
        """Those that stay calls, in a program that is not small.

        A call has the grid to itself, so by default even a long one is inlined if it is narrow and there is room.
        """

        def longer(wide: int, narrow: int) -> set[Defined]:
            return {each for each in self.all if each.size.done >= (wide if 2 * len(each.uses) > qubits else narrow)}

        if (below := self._limits.unroll_below) is not None:
            choices = [longer(below or 1, below or 1)]
        else:
            lengths = [max(SHORT_CALL * 4**power // 256, 1) for power in range(8, -1, -1)]
            choices = [set[Defined]()] * may_inline_all + [longer(min(each, SHORT_CALL), each) for each in lengths]
        stored = [self._stored_with(choice, main) for choice in choices]
        most = min(max(MOST_STORED, 2 * min(stored)), self._limits.gates)
        self._limits.check_gates(min(stored))
        return next(choice for choice, gates in zip(choices, stored, strict=True) if gates <= most)

    def inlined(self, rows: Rows) -> Rows:
        """For whatever looks for a cheaper form of some gates. Very many keep their calls."""
        has_calls = self.all and (as_table(rows)["kind"] >= CALL).any()
        return self.inliner(())(rows) if has_calls and self.size(rows).stored <= MOST_STORED else rows

    def inliner(self, kept: Collection[Defined]) -> Callable[[Rows], Rows]:
        """A function that inlines every call but those of `kept`. A schedule has no call under a condition."""
        bodies: dict[tuple[Defined, bool], Rows] = {}

        def inlined(rows: Rows, is_conditional: bool = False) -> Rows:
            found, start = bytearray(), 0
            for span, callee, qubits, is_in_a_branch in self.sites(rows):
                found += rows[start : span.start]
                start, key = span.stop, (callee, is_conditional or is_in_a_branch)
                if callee in kept and not key[1]:
                    found += rows[span]
                    continue
                if key not in bodies:
                    bodies[key] = inlined(callee.rows, key[1])
                found += relabeled(bodies[key], qubits)
            return found + rows[start:]

        return inlined

    def _stored_with(self, kept: Collection[Defined], main: Size) -> int:
        stored: list[int] = []

        def gates(size: Size) -> int:
            return size.own + sum(count * of_call(*call) for call, count in size.calls.items())

        def of_call(number: int, is_conditional: bool) -> int:
            callee = self.all[number]
            return callee.size.stored if is_conditional else GATES_A_CALL if callee in kept else stored[number]

        stored.extend(gates(each.size) for each in self.all)
        reached = {number for number, is_conditional in main.calls if not is_conditional}
        for each in reversed(self.all):
            if each.number in reached:
                reached.update(number for number, is_conditional in each.size.calls if not is_conditional)
        return gates(main) + sum(stored[each.number] for each in kept if each.number in reached)

    def _inverse(self, defined: Defined) -> Defined:
        if defined not in self._inverses:
            inverse = self.define(f"{defined.name}_dag", inverted(defined.rows), range(len(defined.uses)))
            self._inverses |= {defined: inverse, inverse: defined}
        return self._inverses[defined]
