"""A second proof by normal forms, for programs that commute Cliffords through resets and IFs.

`comparison` needs the two Cliffords to agree at each marker, and takes a reset to act on one wire. Here each program
keeps one form throughout. Every measurement is an event, whose outcome is named after its key; a reset is one of those
and a flip. An IF is an event too, once its branches are shown to do the same to the Paulis that the circuit's IF
acts on, on whatever products of wires the schedule has those. Whatever commutes with those may cross it.

A branch must do nothing to the other Paulis.
"""

from collections import ChainMap, defaultdict
from collections.abc import Iterable, MutableMapping
from typing import NamedTuple

import numpy as np
import stim
from numpy.typing import NDArray

from edpc.verification.equivalence.basic_blocks import BasicBlock, Variables, basic_blocks
from edpc.verification.equivalence.compiled_form import CompiledForm
from edpc.verification.equivalence.heisenberg import EVENTS, Labels, NormalForm
from edpc.verification.segments.program import ADD, BIT, CLASSICAL, KIND, MEASURES, RESETS, A, Program, wires_used


class Operator(NamedTuple):
    pauli: stim.PauliString
    key: int

    def times(self, others: Iterable["Operator"]) -> "Operator":
        pauli, key = self.pauli.copy(), self.key
        for other in others:
            pauli *= other.pauli
            key ^= other.key
        return Operator(pauli, key)


class _Spelling(NamedTuple):
    """One of the circuit's Paulis as a product of the schedule's `operands`, a `phase`, and a sign's `variables`."""

    operands: list[int]
    phase: complex
    variables: int

    def within(self, form: "Form") -> Operator:
        first, *others = map(form.operator, self.operands)
        pauli, key = first.times(others)
        return Operator(pauli * self.phase, key ^ self.variables)


class _If(NamedTuple):
    """One of the circuit's IFs, as its form came to it."""

    branches: list[BasicBlock]
    tested: dict[int, list[int]]  # the latest value of each bit in its condition, if there is one
    operators: dict[int, Operator]  # by operand, of the qubits that it acts on
    idle: list[int]  # the qubits that it names, but leaves alone


class Form(NormalForm):
    """`history` has the values that each bit has been given."""

    def __init__(self, wires: Iterable[int], labels: Labels, values: MutableMapping[int, int], bits: set[int]) -> None:
        super().__init__(wires, labels, values, bits)
        self.history: dict[int, list[int]] = defaultdict(list)

    def operator(self, operand: int) -> Operator:
        return Operator(self.paulis[operand], self.keys[operand])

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

    def has_events_of(self, other: "Form") -> bool:
        same_events = self.rotations.keys() == other.rotations.keys() and self.events.keys() == other.events.keys()
        return same_events and self.history == other.history

    def latest(self, bit: int) -> list[int]:
        return self.history.get(bit, [])[-1:]


class _WholeForm(Form, CompiledForm):
    """Of all wires, and so fit for the kernel."""

    is_wall = MEASURES | RESETS | CLASSICAL


def same_in_lockstep(expected: Program, found: Program) -> bool:
    """True is a proof, and False decides nothing. `expected` has no RZ."""
    return Lockstep(expected, found, Labels()).holds()


class Lockstep:
    """The circuit's form is made first, and then the schedule's is held to it."""

    def __init__(self, expected: Program, found: Program, labels: Labels) -> None:
        self.expected, self.found, self.labels = expected, found, labels

    def holds(self) -> bool:
        mine, theirs = list(basic_blocks(self.expected)), list(basic_blocks(self.found))
        wires = range(self.expected.qubits)
        if self.found.wires > len(wires) or [each.branch for each in mine] != [each.branch for each in theirs]:
            return False
        source, ifs = self.new_form(wires, self.labels, Variables(self.labels, 0, self.expected), None), []
        for number in range(0, len(mine) - 1, 3):
            ifs.append(self._enter_if(source.run(mine[number].rows), mine[number + 1 : number + 3], number))
        source.run(mine[-1].rows)
        form = self.new_form(wires, self.labels, Variables(self.labels, 1, self.found), source)
        for number, conditional in zip(range(0, len(mine), 3), ifs, strict=False):
            form.run(theirs[number].rows)
            if not self._pass_if(source, form, conditional, theirs[number + 1 : number + 3], number):
                return False
        return source.has_events_of(form.run(theirs[-1].rows)) and all(
            self.agree(source.operator(2 * qubit + axis), form.operator(2 * wire + axis), 2 * wire + axis, theirs[-1])
            for qubit, wire in self.found.outputs.items()
            for axis in range(2)
        )

    def new_form(
        self, wires: Iterable[int], labels: Labels, values: MutableMapping[int, int], model: Form | None
    ) -> Form:
        """A form of the circuit, or of the schedule if it is to be held to a `model`."""
        return (_WholeForm if labels is self.labels else Form)(wires, labels, values, set())

    def branch_labels(self) -> Labels:
        return Labels()

    def agree(self, wanted: Operator, found: Operator, operand: int, block: BasicBlock) -> bool:
        """Whether an operand of the schedule is what it should be at the end of a basic block."""
        return wanted == found

    def _enter_if(self, source: Form, branches: list[BasicBlock], number: int) -> _If:
        """Add one of the circuit's IFs to its form."""
        tests, _ = branches[0].branch or ((), True)
        named = wires_used(_rows_of(branches)).tolist()
        idle = _left_alone(named, branches, source)
        operands = [2 * qubit + axis for qubit in named if qubit not in idle for axis in range(2)]
        operators = {operand: source.operator(operand).times(()) for operand in operands}
        conditional = _If(branches, {bit: source.latest(bit) for bit, _ in tests}, operators, idle)
        self._add_if(source, conditional, {operand: [operand] for operand in operands}, number)
        return conditional

    def _pass_if(self, source: Form, form: Form, conditional: _If, branches: list[BasicBlock], number: int) -> bool:
        """Add it to the schedule's form too, if the schedule's IF is the same."""
        if any(form.latest(bit) != value for bit, value in conditional.tested.items()):
            return False
        spellings = {}
        for operand, wanted in conditional.operators.items():
            if not (spelling := _spelled(wanted, form, operand)):
                return False
            spellings[operand] = spelling
        factors = {operand: spelling.operands for operand, spelling in spellings.items()}
        wires = {*wires_used(_rows_of(branches)).tolist(), *(own >> 1 for each in factors.values() for own in each)}
        for expected, found in zip(conditional.branches, branches, strict=True):
            labels, every = self.branch_labels(), [*sorted(wires), *(~qubit for qubit in conditional.idle)]
            inner = self.new_form(every, labels, ChainMap({}, source.values), None)
            outer = self.new_form(every, labels, ChainMap({}, form.values), inner)
            if not self._same_branch(inner, outer, spellings, conditional.idle, expected, found):
                return False
        self._add_if(form, conditional, factors, number)
        return True

    def _add_if(self, form: Form, conditional: _If, factors: dict[int, list[int]], number: int) -> None:
        """`factors` has the operands of `form` whose product is each of the IF's Paulis."""
        rows = _rows_of(conditional.branches)
        for bit in set(rows[rows[:, KIND] == BIT, A].tolist()):
            form.history[bit].append(self.labels.of_variable(("set in IF", number, bit)))
        for operand, own in factors.items():
            for factor in own:
                form.keys[factor ^ 1] ^= self.labels["IF", number, operand]

    def _same_branch(
        self,
        source: Form,
        form: Form,
        spellings: dict[int, _Spelling],
        idle: list[int],
        expected: BasicBlock,
        found: BasicBlock,
    ) -> bool:
        """The schedule's branch must do what the circuit's does to the spelled Paulis, and nothing to the rest.

        An operand of the schedule, times its part among the spelled Paulis, lies in the rest. So it is enough that each
        such product stays as it was, when the operand follows the schedule and its part the circuit. An idle qubit is
        on a wire that the schedule lacks.
        """
        start = {operand: spelling.within(form) for operand, spelling in spellings.items()}
        start |= {2 * qubit + axis: form.operator(2 * ~qubit + axis) for qubit in idle for axis in range(2)}
        source.paulis = {operand: each.pauli.copy() for operand, each in start.items()}
        source.keys = {operand: each.key for operand, each in start.items()}
        parts: dict[int, list[int]] = {own: [] for own in form.keys}
        for operand, spelling in spellings.items():
            for own in spelling.operands:
                parts[own ^ 1].append(operand ^ 1)

        def rest(own: int) -> Operator:
            return form.operator(own).times(map(source.operator, parts[own]))

        before = {own: rest(own) for own in parts}
        source.run(expected.rows)
        form.run(found.rows)
        return source.has_events_of(form) and all(self.agree(before[own], rest(own), own, found) for own in parts)


def _rows_of(branches: list[BasicBlock]) -> NDArray[np.int32]:
    return np.concatenate([each.rows for each in branches])


def _left_alone(qubits: list[int], branches: list[BasicBlock], source: Form) -> list[int]:
    """Those whose Paulis commute with all of each branch's events, and come out of it as they went in."""
    idle = qubits
    for branch in branches:
        if len(branch.rows) and idle:
            form = Form(qubits, Labels(), ChainMap({}, source.values), set())
            before = {operand: form.operator(operand).times(()) for operand in form.keys}
            form.run(branch.rows)
            idle = [q for q in idle if all(form.operator(operand) == before[operand] for operand in (2 * q, 2 * q + 1))]
    return idle


def _spelled(wanted: Operator, form: Form, likeliest: int) -> _Spelling | None:
    """None if the two programs have not had the same events on this Pauli."""
    operands, commutes = [likeliest], wanted.pauli.commutes
    if form.paulis[likeliest] not in (wanted.pauli, -wanted.pauli):
        operands = [operand ^ 1 for operand, pauli in form.paulis.items() if not commutes(pauli)]
    pauli, key = _Spelling(operands, 1, 0).within(form)
    return (
        None if (key ^ wanted.key) & EVENTS else _Spelling(operands, wanted.pauli.sign / pauli.sign, key ^ wanted.key)
    )
