"""The Paulis that a program lacks, where it commutes gates through resets and IFs.

This is the proof in lockstep again, but it puts right each sign that differs. Signs come as sums of outcomes that are
named after their keys, and each of the schedule's measurements gives an equation between those and its records.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, MutableMapping
from dataclasses import replace
from functools import reduce
from operator import xor
from typing import Self

import numpy as np
from numpy.typing import NDArray

from edpc.verification.completion.alignment import (
    Correction,
    Corrections,
    Matching,
    Signs,
    UnitLabels,
    with_signs_in_reach,
)
from edpc.verification.equivalence.basic_blocks import BasicBlock, BitSetting, bit_settings
from edpc.verification.equivalence.heisenberg import EVENTS, Labels
from edpc.verification.equivalence.lockstep import Form, Lockstep, Operator
from edpc.verification.segments.program import CCZS, Program


class _LockstepForm(Signs, Form):
    """`outlives` says for each statement whether its patches still hold afterwards."""

    outlives: NDArray[np.bool_]

    def __init__(self, wires: Iterable[int], labels: Labels, values: MutableMapping[int, int], bits: set[int]) -> None:
        super().__init__(wires, labels, values, bits)
        self.decisions: dict[int, BitSetting] = {}  # by the measurement that decides each
        self.readings: list[tuple[Hashable, int]] = []  # the names of BITs and variables, each with its value

    def run(self, rows: NDArray[np.int32]) -> Self:
        for setting in bit_settings(rows, defaultdict(set)):
            if setting.newest is not None:
                earlier = setting.earlier + len(self.history.get(setting.bit, ()))
                self.decisions[setting.newest] = setting._replace(earlier=earlier)
        return super().run(rows)

    def measure(self, operand: int, variable: int, row: int) -> None:
        known, name = len(self.events), ("own", 1, variable)
        reading = value = self.outcome(operand, row)
        if isinstance(self.model, Form) and (decision := self.decisions.get(variable)):
            name = "bit", 1, decision.origin
            reading = (self.model.history.get(decision.bit, [])[decision.earlier :] or [0])[0]
            wanted = reduce(xor, (self.values[other] for other in decision.others), reading)
            self.flipped[self.first_row + row], value = value ^ wanted, wanted
            if not self.outlives[self.rows[self.first_row + row].statement]:
                self.flip(operand, self.flipped[self.first_row + row])
        self.values[variable] = value
        if len(self.events) > known:
            self.readings.append((name, reading))


class _BranchLabels(Labels):
    def __init__(self, units: UnitLabels) -> None:
        super().__init__()
        self.units = units

    def of_variable(self, name: Hashable) -> int:
        return self.units.of_variable(name)


class _LockstepAlignment(Lockstep):
    def __init__(self, expected: Program, found: Program, matching: Matching, outlives: NDArray[np.bool_]) -> None:
        self.units, self.matching, self.outlives = UnitLabels(), matching, outlives
        has_ccz = found.has(CCZS)
        expected, found = (replace(each, rows=with_signs_in_reach(each.rows, has_ccz)) for each in (expected, found))
        super().__init__(expected, found, self.units)
        self.forms: list[_LockstepForm] = []  # the schedule's
        self.at_ends: list[tuple[int, int, int]] = []  # a statement, an operand, and the value that flips it there

    def new_form(
        self, wires: Iterable[int], labels: Labels, values: MutableMapping[int, int], model: Form | None
    ) -> Form:
        form = _LockstepForm(wires, labels, values, set())
        form.matching, form.outlives = self.matching, self.outlives
        if isinstance(model, _LockstepForm):
            form.model = model
            self.forms.append(form)
        return form

    def branch_labels(self) -> Labels:
        return _BranchLabels(self.units)

    def agree(self, wanted: Operator, found: Operator, operand: int, block: BasicBlock) -> bool:
        self.at_ends.append((block.end, operand, wanted.key ^ found.key ^ (wanted.pauli != found.pauli)))
        return not (wanted.key ^ found.key) & EVENTS

    def corrections(self) -> Corrections | None:
        readings = [reading for form in self.forms for reading in form.readings]
        equations = [self.units.of_variable(name) ^ value for name, value in readings]
        unknown = sum(map(self.units.of_variable, filter(_is_unknown, self.units.names)))
        pivots: dict[int, int] = {}

        def solved(value: int) -> int:
            while equation := pivots.get((value & unknown).bit_length()):
                value ^= equation
            return value

        for equation in map(solved, equations):
            if equation & unknown:
                pivots[(equation & unknown).bit_length()] = equation
        wanted: list[tuple[int, int, int | None, bool, int]] = [
            (statement, operand >> 1, operand & 1, False, solved(value)) for statement, operand, value in self.at_ends
        ]
        for form in self.forms:
            for row, value in form.flipped.items():
                _, place, statement = form.rows[row]
                wanted.append((statement, max(place, 0), None, bool(self.outlives[statement]), solved(value)))
        if any(value & unknown for *_, value in wanted):
            return None
        found = [Correction(*each[:4], each[4] & 1 == 1, self.units.names_in(each[4])) for each in wanted if each[4]]
        return found, {("bit", 1, bit.origin): bit.origin for form in self.forms for bit in form.decisions.values()}


def _is_unknown(name: Hashable) -> bool:
    """Whether it is other than one of the schedule's own BITs and variables."""
    return not (isinstance(name, tuple) and name[:2] in (("own", 1), ("bit", 1)))


def corrections_in_lockstep(
    expected: Program, found: Program, matching: Matching, outlives: NDArray[np.bool_]
) -> Corrections | None:
    """As `corrections`. `outlives` says for each statement whether its patches still hold afterwards."""
    alignment = _LockstepAlignment(expected, found, matching, outlives)
    return alignment.corrections() if alignment.holds() else None
