"""Spans of time that must not overlap: the lifetimes of a patch, and the step that each rotation takes of its port.

A file may list them in any order, so they are gathered for each *place* and then sorted. A place is a cell, or the
number of cells plus a cell for its rotations.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.support.kernels import subkernel

BY_INPUT = -1  # in place of the statement that made a claim


class Claims(NamedTuple):
    """Place `p` has the entries from `first[p]` up to `after[p]`, in file order."""

    first: NDArray[np.int64]
    after: NDArray[np.int64]
    start: NDArray[np.integer]
    end: NDArray[np.integer]
    statement: NDArray[np.int32]
    forever: int  # the end of an output's lifetime


class Clash(NamedTuple):
    """Two entries of one place that overlap."""

    place: int
    listed_first: int
    listed_second: int


def room_for_claims(counts: NDArray[np.int64], step: type[np.signedinteger]) -> Claims:
    first, total = np.cumsum(counts) - counts, int(counts.sum())
    spans = np.zeros(total, step), np.zeros(total, step)
    return Claims(first, first.copy(), *spans, np.zeros(total, np.int32), np.iinfo(step).max)


@subkernel
def add_claim(claims: Claims, place: int, start: int, end: int, statement: int) -> None:
    """Note that `statement` holds `place` from `start` to `end`."""
    entry = claims.after[place]
    claims.start[entry], claims.end[entry], claims.statement[entry] = start, end, statement
    claims.after[place] = entry + 1


def first_clash(claims: Claims) -> Clash | None:
    """The clash that comes to light first when the file is read from the top."""
    # A place whose claims are listed one after the other needs no sorting.
    out_of_turn = claims.end[:-1] > claims.start[1:]
    out_of_turn[claims.first[(claims.first > 0) & (claims.first < len(claims.start))] - 1] = False
    if not out_of_turn.any():
        return None
    used = np.flatnonzero(claims.after > claims.first)
    suspects = used[np.logical_or.reduceat(np.append(out_of_turn, False), claims.first[used])]
    clashes = [clash for place in suspects.tolist() if (clash := _clash_at(claims, place))]
    return min(clashes, key=lambda clash: claims.statement[clash.listed_second], default=None)


def _clash_at(claims: Claims, place: int) -> Clash | None:
    first, after = int(claims.first[place]), int(claims.after[place])
    if not _overlap(claims, first, after):
        return None
    second = first + bisect_left(range(first, after), True, key=lambda last: _overlap(claims, first, last + 1))
    meets = (claims.start[first:second] < claims.end[second]) & (claims.start[second] < claims.end[first:second])
    return Clash(place, first + int(meets.argmax()), second)


def _overlap(claims: Claims, first: int, after: int) -> bool:
    start, end = claims.start[first:after], claims.end[first:after]
    order = np.lexsort((end, start))
    return bool((end[order[:-1]] > start[order[1:]]).any())
