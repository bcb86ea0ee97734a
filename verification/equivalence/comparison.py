"""The proof that two programs do the same: block by block, they have one normal form."""

from __future__ import annotations

from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.verification.equivalence.basic_blocks import BasicBlock, Variables, basic_blocks
from edpc.verification.equivalence.compiled_form import CompiledForm
from edpc.verification.equivalence.heisenberg import EVENTS, Labels, NormalForm
from edpc.verification.equivalence.lockstep import same_in_lockstep
from edpc.verification.segments.program import (
    MARKERS,
    MEASURES,
    ORIGIN,
    RESETS,
    Program,
    wires_used,
)


class Mismatch(NamedTuple):
    """Where the normal forms part. That is a hint, and no proof that the programs differ."""

    statement: int | None = None  # the schedule's first with no counterpart
    qubit: int | None = None  # one that ends differently, if all statements have theirs


def first_mismatch(expected: Program, found: Program) -> Mismatch | None:
    """None if the programs are proved to do the same. `expected` has no RZ and no random outcome."""
    has_walls = expected.has(MEASURES | RESETS | MARKERS)
    if has_walls and found.commutes_cliffords and same_in_lockstep(expected, found):
        return None
    mismatch = Comparison(expected, found, Labels()).run()
    if mismatch and expected.has(MEASURES) and not Comparison(expected, found, Labels(), collapsing=True).run():
        return None
    if mismatch and has_walls and not found.commutes_cliffords and same_in_lockstep(expected, found):
        return None
    return mismatch


class Comparison:
    """With `collapsing`, nothing may cross a measurement on its wire, but a Z beside it counts for nothing."""

    def __init__(self, expected: Program, found: Program, labels: Labels, *, collapsing: bool = False) -> None:
        self.expected, self.found, self.labels, self.collapsing = expected, found, labels, collapsing
        self.variables = Variables(labels, 0, expected), Variables(labels, 1, found)
        self.wire_of = {qubit: qubit for qubit in range(expected.qubits)}  # for each qubit that is still wanted
        self.qubit_on = dict(self.wire_of)
        self.wanted_until: dict[int, int] = {}  # for each qubit that is no output, the last block that uses it

    def run(self) -> Mismatch | None:
        mine, theirs = list(basic_blocks(self.expected)), list(basic_blocks(self.found))
        if [block.branch for block in mine] != [block.branch for block in theirs]:
            return Mismatch(_first_odd_if(mine, theirs))
        if len(self.expected.outputs) < self.expected.qubits:
            for number, block in enumerate(mine):
                discarded = set(wires_used(block.rows).tolist()).difference(self.expected.outputs)
                self.wanted_until.update(dict.fromkeys(discarded, number))
        for number, (expected, found) in enumerate(zip(mine, theirs, strict=True)):
            if mismatch := self._compare(expected, found, number, number == len(mine) - 1):
                return mismatch
        return None

    def new_form(self, side: int, wires: list[int], deciding: set[int]) -> NormalForm:
        form = CompiledForm(wires, self.labels, self.variables[side], deciding)
        form.collapsing = self.collapsing
        return form

    def gates_of(self, rows: NDArray[np.int32]) -> NDArray[np.int32]:
        return rows

    def agree(self, source: NormalForm, form: NormalForm, ends: dict[int, int], end: int) -> int | None:
        """A qubit whose Paulis differ from those of its wire in `ends`, if there is one."""
        for qubit, wire in ends.items():
            for mine, theirs in ((2 * qubit, 2 * wire), (2 * qubit + 1, 2 * wire + 1)):
                if source.keys[mine] != form.keys.get(theirs) or source.paulis[mine] != form.paulis[theirs]:
                    return qubit
        return None

    def _compare(self, expected: BasicBlock, found: BasicBlock, number: int, is_last: bool) -> Mismatch | None:
        used = wires_used(found.rows).tolist()
        in_play = {self.qubit_on[wire] for wire in used if wire in self.qubit_on}.union(
            wires_used(expected.rows).tolist()
        )
        if is_last:
            in_play.update(qubit for qubit, wire in self.found.outputs.items() if self.wire_of[qubit] != wire)
        qubits, strangers = sorted(in_play), [wire for wire in used if wire not in self.qubit_on]
        wires = [self.wire_of[qubit] for qubit in qubits] + strangers
        deciding, stated = self.variables[0].name_after_bits(expected.rows, number, bool(expected.branch))
        source = self.new_form(0, [*qubits, *range(-len(strangers), 0)], deciding).run(self.gates_of(expected.rows))
        known, rows = len(self.labels), self.gates_of(found.rows)
        deciding, derived = self.variables[1].name_after_bits(rows, number, bool(found.branch))
        if derived != stated:
            odd = [name for name in derived | stated if derived.get(name) != stated.get(name)]
            return Mismatch(self.variables[1].setters.get(odd[0]))
        form = self.new_form(1, wires, deciding).run(rows)
        if source.rotations.keys() != form.rotations.keys() or source.events.keys() != form.events.keys():
            return self._odd_event(source, form, rows, known)
        ends = {qubit: self.wire_of[qubit] for qubit in qubits}
        if not expected.branch:  # outside the IFs, qubits may change wires, and may be done with
            by_key = {form.keys[2 * wire] & EVENTS: wire for wire in wires}
            ends = {
                qubit: self.found.outputs[qubit] if is_last else by_key.get(source.keys[2 * qubit] & EVENTS, wire)
                for qubit, wire in ends.items()
                if self.wanted_until.get(qubit, number + 1) > number
            }
        if (qubit := self.agree(source, form, ends, found.end)) is not None:
            return Mismatch(None if is_last else found.end, qubit)
        for qubit in qubits:
            del self.qubit_on[self.wire_of.pop(qubit)]
        self.wire_of.update(ends)
        self.qubit_on.update({wire: qubit for qubit, wire in ends.items()})
        return None

    def _odd_event(self, source: NormalForm, form: NormalForm, rows: NDArray[np.int32], known: int) -> Mismatch:
        """The first of the schedule's events that the circuit never had, even for a while, or else has not kept."""
        events = form.rotations | form.events
        extra = [name for name in islice(self.labels, known, None) if name in events]
        extra = extra or [name for name in events if name not in source.rotations and name not in source.events]
        if not extra:
            return Mismatch()
        name = min(extra, key=events.__getitem__)
        return Mismatch(int(rows[events[name], ORIGIN]))


def _first_odd_if(mine: list[BasicBlock], theirs: list[BasicBlock]) -> int | None:
    """The origin of the schedule's first IF that the circuit lacks, if there is one."""
    for number in range(1, len(theirs), 3):
        if number >= len(mine) or mine[number].branch != theirs[number].branch:
            return theirs[number - 1].end
    return None
