"""A program cut into basic blocks, and the labels by which two programs speak of the same variables."""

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
from edpc.verification.segments.program import (
    ADD,
    ARG,
    BIT,
    CLASSICAL,
    KIND,
    MARKERS,
    MEASURES,
    ONE,
    ORIGIN,
    A,
    Program,
)


class BasicBlock(NamedTuple):
    """The rows between two markers. A branch has its IF's condition, and whether it is taken when that holds."""

    rows: NDArray[np.int32]
    end: int  # the origin of the marker that ends it, or `NONE`
    branch: tuple[frozenset[tuple[int, int]], bool] | None = None


class BitSetting(NamedTuple):
    """A BIT row. Its value is the sum of the `others` and of the `newest` measurement, if that is in no earlier one."""

    bit: int
    earlier: int  # how many rows before it set that bit
    origin: int
    newest: int | None
    others: set[int]


def bit_settings(rows: NDArray[np.int32], sums: defaultdict[int, set[int]]) -> Iterator[BitSetting]:
    """`sums` is given the terms of each variable that the rows add up."""
    undecided, times_set = set[int](), Counter[int]()
    for kind, a, variable, origin in rows[(MEASURES | CLASSICAL)[rows[:, KIND]]][:, [KIND, A, ARG, ORIGIN]].tolist():
        if kind == ADD:
            sums[a] ^= sums.get(variable, {variable})
        elif kind == BIT:
            terms = sums.get(variable, {variable})
            newest = max(terms & undecided, default=None)
            yield BitSetting(a, times_set[a], origin, newest, terms - {newest})
            undecided -= terms
            times_set[a] += 1
        else:
            undecided.add(variable)


class Variables(dict[int, int]):
    """The label of each variable of one program. One that decides no bit gets a label that the other program lacks."""

    def __init__(self, labels: Labels, side: int, program: Program) -> None:
        super().__init__({ONE: 1})
        for number, (variable, probability) in enumerate(program.coins.items()):
            self[variable] = labels.of_variable(("coin", number, probability))
        self.labels, self.side = labels, side
        self.setters: dict[Hashable, int] = {}  # the origin of each bit's label

    def __missing__(self, variable: int) -> int:
        label = self[variable] = self.labels.of_variable(("own", self.side, variable))
        return label

    def name_after_bits(
        self, rows: NDArray[np.int32], block: int, is_branch: bool
    ) -> tuple[set[int], dict[Hashable, int]]:
        """Label a basic block's measurements by the bits that they decide, so that both programs speak of the same.

        Returns their variables, and the value of each BIT that no new measurement decides.
        """
        derived: dict[Hashable, set[int]] = {}
        deciding, sums = set[int](), defaultdict[int, set[int]](set)
        for bit, earlier, origin, newest, others in bit_settings(rows, sums):
            name = "bit", block, bit, earlier
            self.setters[name] = origin
            if newest is None:
                derived[name] = others
            else:
                self[newest] = self.labels.of_variable(name) ^ self._sum(others)
                deciding.add(newest)
        if not is_branch:  # a branch's sums are 0 where it is skipped
            self.update({variable: self._sum(terms) for variable, terms in sums.items()})
        return deciding, {name: self._sum(terms) for name, terms in derived.items()}

    def _sum(self, terms: set[int]) -> int:
        return reduce(xor, map(self.__getitem__, terms), 0)


def basic_blocks(program: Program) -> Iterator[BasicBlock]:
    """The rows outside the IFs, and between each two of those an IF's two branches."""
    rows, start, after_else = program.rows, 0, False
    tests: Condition = ()
    markers = np.flatnonzero(MARKERS[rows[:, KIND]])
    for index, (kind, arg, origin) in zip(
        markers.tolist(), rows[markers][:, [KIND, ARG, ORIGIN]].tolist(), strict=True
    ):
        if kind == Kind.IF:
            tests = program.conditions[arg]
        yield BasicBlock(rows[start:index], origin, None if kind == Kind.IF else (frozenset(tests), not after_else))
        if kind == Kind.END and not after_else:
            yield BasicBlock(rows[:0], origin, (frozenset(tests), False))
        start, after_else = index + 1, kind == Kind.ELSE
    yield BasicBlock(rows[start:], NONE)
