"""The measurements whose parity each assignment gives to its bit, since a schedule can name only records."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edpc.circuits.circuit import Assignment
from edpc.compiler.paths.conditions import Lists, as_lists
from edpc.compiler.paths.plan import IS_PATH, OPENS_BRANCH, PAULIS, SETS_BIT, Action, Rows

CONSTANT_ONE = 0  # stands for an outcome that is always 1; the plan's measurements and coins are numbered from 1


class AssignedParities(NamedTuple):
    measurements: Lists  # for each assignment, in the plan's order
    named_by_paulis: int  # the most records that the frames of the plan's Paulis can name


def parities_of(rows: Rows, assignments: Sequence[Assignment]) -> AssignedParities:
    """A measurement that is named twice cancels, so no list is longer than the plan has measurements."""
    actions = rows.action[: rows.used[0] if assignments else 0]
    local = np.flatnonzero(~IS_PATH[actions])
    parity_of: dict[int, set[int]] = {}
    before_block: dict[int, set[int]] = {}
    found, measured, named = [], CONSTANT_ONE, 0
    for action, arg in zip(actions[local].tolist(), rows.arg[local].tolist(), strict=True):
        if action == Action.PAULI:
            named += 2 * len(parity_of.get(arg // PAULIS - 1, ()))
        elif OPENS_BRANCH[action]:
            before_block = {}
        elif action == Action.ELSE:
            parity_of.update(before_block)
        elif SETS_BIT[action]:
            bit = assignments[arg].bit if action == Action.ASSIGN else arg
            if action == Action.ASSIGN and assignments[arg].probability is None:
                parity = _assigned(assignments[arg], parity_of)
            else:
                measured += 1
                parity = {measured}
            found += [sorted(parity)] * (action == Action.ASSIGN)
            before_block.setdefault(bit, parity_of.get(bit, set()))
            parity_of[bit] = parity
    return AssignedParities(as_lists(found), named)


def _assigned(assignment: Assignment, parity_of: dict[int, set[int]]) -> set[int]:
    parity = {CONSTANT_ONE} if assignment.inverted else set()
    for source in assignment.sources:
        parity ^= parity_of.get(source, set())
    return parity
