"""A program cut at its markers, and the labels by which two programs speak of the same variables."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from functools import reduce
from operator import xor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Condition
from edpc.circuits.gates import NONE, Kind
from edpc.verification.equivalence.heisenberg import Labels
from edpc.verification.segments.program import ADD, ARG, BIT, KIND, MARKERS, MEASURES, ONE, ORIGIN, Program, each_row


class Stretch(NamedTuple):
    """The rows between two markers. A branch has its block's condition, and whether it is taken when that holds."""

    rows: NDArray[np.int32]
    end: int  # the origin of the marker that ends it, or `NONE`
    branch: tuple[frozenset[tuple[int, int]], bool] | None = None


class Variables(dict[int, int]):
    """The label of each variable of one program. One that decides no bit gets a label that the other program lacks."""

    def __init__(self, labels: Labels, side: int) -> None:
        super().__init__({ONE: 1})
        self.labels, self.side = labels, side
        self.setters: dict[Hashable, int] = {}  # the origin of each bit's label

    def __missing__(self, variable: int) -> int:
        label = self[variable] = self.labels.of_variable(("own", self.side, variable))
        return label

    def name_after_bits(
        self, rows: NDArray[np.int32], stretch: int, is_branch: bool
    ) -> tuple[set[int], dict[Hashable, int]]:
        """Label a stretch's measurements by the bits that they decide, so that both programs speak of the same.

        Returns their variables, and the value of each BIT that no new measurement decides.
        """
        derived: dict[Hashable, set[int]] = {}
        sums: dict[int, set[int]] = defaultdict(set)
        undecided: set[int] = set()
        deciding, times_set = set[int](), Counter[int]()
        rows = rows[MEASURES[rows[:, KIND]] | (rows[:, KIND] >= ADD)]
        for index, (kind, a, _, _, arg) in enumerate(each_row(rows)):
            if kind == ADD:
                sums[a] ^= sums.get(arg, {arg})
            elif kind == BIT:
                terms = sums.get(arg, {arg})
                times_set[a] += 1
                name = "bit", stretch, a, times_set[a]
                self.setters[name] = int(rows[index, ORIGIN])
                if not (candidates := terms & undecided):
                    derived[name] = terms
                    continue
                value, newest = self.labels.of_variable(name), max(candidates)
                for term in terms - {newest}:
                    value ^= self[term]
                self[newest] = value
                deciding.add(newest)
                undecided -= candidates
            else:
                undecided.add(arg)
        if not is_branch:  # a branch's sums are 0 where it is skipped
            self.update({variable: self._sum(terms) for variable, terms in sums.items()})
        return deciding, {name: self._sum(terms) for name, terms in derived.items()}

    def _sum(self, terms: set[int]) -> int:
        return reduce(xor, map(self.__getitem__, terms), 0)


def stretches(program: Program) -> Iterator[Stretch]:
    """The rows outside the blocks, and between each two of those a block's two branches."""
    rows, start = program.rows, 0
    tests: Condition = ()
    for index in np.flatnonzero(MARKERS[rows[:, KIND]]).tolist():
        kind, after_else = rows[index, KIND], start > 0 and rows[start - 1, KIND] == Kind.ELSE
        if kind == Kind.IF:
            tests = program.conditions[rows[index, ARG]]
        yield Stretch(
            rows[start:index], int(rows[index, ORIGIN]), None if kind == Kind.IF else (frozenset(tests), not after_else)
        )
        if kind == Kind.END and not after_else:
            yield Stretch(rows[:0], int(rows[index, ORIGIN]), (frozenset(tests), False))
        start = index + 1
    yield Stretch(rows[start:], NONE)
