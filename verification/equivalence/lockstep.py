"""A second proof by normal forms, for programs that carry Cliffords past resets and blocks.

`comparison` needs the two Cliffords to agree at each marker, and takes a reset to act on one wire. Here each program
keeps one form throughout. Every measurement is an event, whose outcome is named after its key; a reset is one of those
and a flip. A block is an event too, once its branches are shown to do the same to the Paulis that the circuit's block
uses, on whatever products of wires the schedule has those.
"""

from collections import ChainMap, defaultdict
from collections.abc import Iterable, MutableMapping
from typing import NamedTuple

import numpy as np
import stim

from edpc.verification.equivalence.heisenberg import EVENTS, Labels, NormalForm
from edpc.verification.equivalence.stretches import Stretch, Variables, stretches
from edpc.verification.segments.program import ADD, BIT, Program, wires_used


class _Operator(NamedTuple):
    pauli: stim.PauliString
    key: int

    def times(self, others: Iterable["_Operator"]) -> "_Operator":
        pauli, key = self.pauli.copy(), self.key
        for other in others:
            pauli *= other.pauli
            key ^= other.key
        return _Operator(pauli, key)


class _Spelling(NamedTuple):
    """One of the circuit's Paulis as a product of the schedule's `operands`, a `phase`, and a sign's `variables`."""

    operands: list[int]
    phase: complex
    variables: int

    def within(self, form: "_Form") -> _Operator:
        first, *others = map(form.operator, self.operands)
        pauli, key = first.times(others)
        return _Operator(pauli * self.phase, key ^ self.variables)


class _Form(NormalForm):
    """`history` has the values that each bit has been given."""

    def __init__(self, wires: Iterable[int], labels: Labels, values: MutableMapping[int, int]) -> None:
        super().__init__(wires, labels, values, set())
        self.history: dict[int, list[int]] = defaultdict(list)

    def operator(self, operand: int) -> _Operator:
        return _Operator(self.paulis[operand], self.keys[operand])

    def outcome(self, operand: int, row: int) -> int:
        """A Pauli that is measured again, with nothing between that anticommutes with it, gives the same."""
        key = self.keys[operand]
        name = "outcome", key & EVENTS
        if name not in self.events:
            self.events[name] = row
            self.keys[operand ^ 1] ^= self.labels["measured", name]
        return self.labels.of_variable(name) ^ key & ~EVENTS ^ (self.paulis[operand].sign != 1)

    def measure(self, operand: int, variable: int, row: int) -> None:
        self.values[variable] = self.outcome(operand, row)

    def reset(self, operand: int, row: int) -> None:
        self.flip(operand, self.outcome(operand, row))

    def compute(self, kind: int, target: int, variable: int) -> None:
        if kind == ADD:
            self.values[target] = self.values.get(target, 0) ^ self.values[variable]
        elif kind == BIT:
            self.history[target].append(self.values[variable])

    def has_events_of(self, other: "_Form") -> bool:
        same_events = self.rotations.keys() == other.rotations.keys() and self.events.keys() == other.events.keys()
        return same_events and self.history == other.history


def same_in_lockstep(expected: Program, found: Program) -> bool:
    """True is a proof, and False settles nothing. `expected` has no RZ."""
    mine, theirs = list(stretches(expected)), list(stretches(found))
    if found.wires > expected.qubits or [each.branch for each in mine] != [each.branch for each in theirs]:
        return False
    labels = Labels()
    source, form = (_Form(range(expected.qubits), labels, Variables(labels, side)) for side in range(2))
    for number in range(0, len(mine), 3):
        source.run(mine[number].rows)
        form.run(theirs[number].rows)
        branches = slice(number + 1, number + 3)
        if mine[branches] and not _pass_block(source, form, mine[branches], theirs[branches], number):
            return False
    return source.has_events_of(form) and all(
        source.operator(2 * qubit + axis) == form.operator(2 * wire + axis)
        for qubit, wire in found.outputs.items()
        for axis in range(2)
    )


def _pass_block(source: _Form, form: _Form, mine: list[Stretch], theirs: list[Stretch], number: int) -> bool:
    """Add a block to both forms, if it is the same in both."""
    tests, _ = mine[0].branch or ((), True)
    if any(source.history.get(bit) != form.history.get(bit) for bit, _ in tests):
        return False
    qubits, wires = (wires_used(np.concatenate([each.rows for each in side])).tolist() for side in (mine, theirs))
    spellings = {}
    for operand in (2 * qubit + axis for qubit in qubits for axis in range(2)):
        if not (spelling := _spelled(source.operator(operand), form)):
            return False
        spellings[operand] = spelling
    wires = sorted({*wires, *(operand >> 1 for spelling in spellings.values() for operand in spelling.operands)})
    bits: set[int] = set()
    for expected, found in zip(mine, theirs, strict=True):
        labels = Labels()
        inner, outer = (_Form(wires, labels, ChainMap({}, each.values)) for each in (source, form))
        if not _same_branch(inner, outer, spellings, expected, found):
            return False
        bits.update(inner.history)
    for bit in bits:
        for each in (source, form):
            each.history[bit].append(source.labels.of_variable(("set in block", number, bit)))
    for operand, spelling in spellings.items():
        label = source.labels["block", number, operand]
        source.keys[operand ^ 1] ^= label
        for factor in spelling.operands:
            form.keys[factor ^ 1] ^= label
    return True


def _spelled(wanted: _Operator, form: _Form) -> _Spelling | None:
    """None if the two programs have not had the same events on this Pauli."""
    commutes = wanted.pauli.commutes
    operands = [operand ^ 1 for operand, pauli in form.paulis.items() if not commutes(pauli)]
    pauli, key = _Spelling(operands, 1, 0).within(form)
    return (
        None if (key ^ wanted.key) & EVENTS else _Spelling(operands, wanted.pauli.sign / pauli.sign, key ^ wanted.key)
    )


def _same_branch(
    source: _Form, form: _Form, spellings: dict[int, _Spelling], expected: Stretch, found: Stretch
) -> bool:
    """The schedule's branch must do what the circuit's does to the spelled Paulis, and nothing to the rest."""
    start = {operand: spelling.within(form) for operand, spelling in spellings.items()}
    source.paulis = {operand: each.pauli.copy() for operand, each in start.items()}
    source.keys = {operand: each.key for operand, each in start.items()}
    # An operand of the schedule, times its part among the spelled Paulis, lies in the rest.
    parts = {own: [operand ^ 1 for operand in spellings if own ^ 1 in spellings[operand].operands] for own in form.keys}

    def rest() -> list[_Operator]:
        return [form.operator(own).times(map(source.operator, part)) for own, part in parts.items()]

    before = rest()
    source.run(expected.rows)
    form.run(found.rows)
    is_spelled = all(spelling.within(form) == source.operator(operand) for operand, spelling in spellings.items())
    return is_spelled and source.has_events_of(form) and rest() == before
