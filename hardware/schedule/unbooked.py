"""What a WHEN shows outside, where it is one operation of no steps on all the patches that it names."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import MISSING, Layout
from edpc.hardware.schedule.statements import (
    Statements,
    ancilla_at,
    ancilla_count,
    holds_before,
    patch_at,
    patch_count,
    when_markers,
)
from edpc.support.kernels import kernel


class Whens(NamedTuple):
    """WHEN `n` stands from `opener[n]` to `closer[n]`, and names the patches `cell[first[n]:first[n + 1]]`.

    Each `holds` a qubit or is empty, as the statement `named_by` needs it, which is the first of the block to name it.
    """

    opener: NDArray[np.int64]
    closer: NDArray[np.int64]
    first: NDArray[np.int64]
    cell: NDArray[np.int64]
    holds: NDArray[np.bool_]
    named_by: NDArray[np.int64]

    def owners(self) -> NDArray[np.int64]:
        """For each of `cell`, the number of its WHEN."""
        return np.repeat(np.arange(len(self.opener)), np.diff(self.first))


def whens_of(body: Statements, layout: Layout, before: int | None = None) -> Whens:
    """Those that end `before` a statement."""
    openers, closers = when_markers(body.op)
    count = len(openers) if before is None else int(np.searchsorted(closers, before))
    return named_between(body, layout, openers[:count], closers[:count])


def named_between(body: Statements, layout: Layout, openers: NDArray[np.int64], closers: NDArray[np.int64]) -> Whens:
    """The same for what stands between any statements. A cell that is no patch, such as a factory's, is left out."""
    count = len(openers)
    most = 4 * (closers - openers) + body.arg_start[closers] - body.arg_start[openers + 1]
    room = int(np.minimum(most, layout.kinds.size).sum())
    cell, named_by = np.empty((2, room), np.int64)
    whens = Whens(openers, closers, np.zeros(count + 1, np.int64), cell, np.empty(room, np.bool_), named_by)
    if count:
        _list_patches(body, whens, layout.kinds, layout.width, np.full(layout.kinds.size, -1))
    used = whens.first[-1]
    return whens._replace(cell=cell[:used], holds=whens.holds[:used], named_by=named_by[:used])


@kernel
def _list_patches(
    body: Statements, whens: Whens, kinds: NDArray[np.uint8], width: int, latest: NDArray[np.int64]
) -> None:
    """Fill in `whens`. `latest` has, for each cell, the last WHEN that has listed it."""
    entry = 0
    for number in range(len(whens.opener)):
        for index in range(whens.opener[number] + 1, whens.closer[number]):
            named = patch_count(body, index)
            for place in range(named + ancilla_count(body, index)):
                cell = patch_at(body, index, place) if place < named else ancilla_at(body, index, place - named, width)
                if 0 <= cell < len(kinds) and kinds[cell] != MISSING and latest[cell] != number:
                    latest[cell], whens.cell[entry], whens.named_by[entry] = number, cell, index
                    whens.holds[entry] = place < named and holds_before(body.op[index], place)
                    entry += 1
        whens.first[number + 1] = entry
