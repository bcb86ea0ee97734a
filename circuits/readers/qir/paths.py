"""The paths through a program: what each has in memory, when it is taken, and the rows that are written on it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import count, groupby, takewhile
from typing import NamedTuple

from edpc.circuits.readers.classical.words import Unknown
from edpc.circuits.readers.conditions import ALWAYS, NEVER, Predicate, either, every
from edpc.circuits.readers.draft import Draft
from edpc.circuits.readers.qir.logic import Logic
from edpc.circuits.readers.qir.values import STATIC, UNDEFINED, Address, Value
from edpc.circuits.rows import Rows

Route = tuple[Predicate, ...]  # the outcomes of the branches on measured bits, in their order
Guard = tuple[Route, ...]  # a path is taken on any one of these routes
EVERYWHERE: Guard = ((),)

OUTPUT = "output"  # the space of the values that have been recorded, with their number in the first cell
NOT_ALLOCATED = Unknown("this reads memory that was never written", "write it first")
_FEWEST_SHARED = 64


class Stack(NamedTuple):
    """The space of an `alloca` in the call at this depth, or with no register, that of the frame's own cells."""

    depth: int
    register: int = -1


class NotIsolatedError(Exception):
    """A call that was tried without its caller's memory has read from it."""


@dataclass
class Path:
    """Its cells are `own`, or else `shared`, which nothing changes. `computed` holds the derived bits that it has."""

    guard: Guard = EVERYWHERE
    shared: Mapping[Address, Value] = field(default_factory=dict)
    own: dict[Address, Value] = field(default_factory=dict)
    computed: frozenset[int] = frozenset()

    def forked(self, guard: Guard) -> Path:
        if len(self.own) > _FEWEST_SHARED and len(self.own) ** 2 > len(self.shared):  # so that copies stay cheap
            self.shared, self.own = {**self.shared, **self.own}, {}
        return Path(guard, self.shared, self.own.copy(), self.computed)

    def cells_apart_from(self, other: Path) -> list[Address]:
        """All those in which the two may differ."""
        if self.shared is other.shared:
            return list(self.own | other.own)
        changed = [cell for cell, value in self.shared.items() if other.shared.get(cell) is not value]
        return list(
            dict.fromkeys(
                [*self.own, *other.own, *changed, *(each for each in other.shared if each not in self.shared)]
            )
        )


Ends = dict[int, Path]  # by the block that each has come to


class Attempt(NamedTuple):
    """What some blocks would do. Its guards count from its own start."""

    rows: Rows
    ends: Ends


class Paths:
    """While `isolated` is a depth, the calls from that depth on are run without the memory of their callers."""

    def __init__(self, draft: Draft, initial: Mapping[Address, Value], fixed_spaces: set[Hashable]) -> None:
        self.draft, self.logic = draft, Logic(draft)
        self.isolated: int | None = None
        self.serials = count()  # for new spaces, and for trials
        self._initial, self._fixed_spaces = initial, fixed_spaces
        self._pieces: list[tuple[Guard, bytearray]] = []

    def read(self, path: Path, cell: Address) -> Value:
        if (value := path.own.get(cell)) is not None or (value := path.shared.get(cell)) is not None:
            return value
        space = cell.space
        is_own = isinstance(space, Stack) and space.depth >= (self.isolated or 0)
        if self.isolated is not None and not is_own and space not in self._fixed_spaces:
            raise NotIsolatedError
        if space in (STATIC, OUTPUT):
            return 0
        return self._initial.get(cell, UNDEFINED if is_own else NOT_ALLOCATED)

    def emit(self, path: Path, rows: Rows) -> None:
        if not self._pieces or self._pieces[-1][0] != path.guard:
            self._pieces.append((path.guard, bytearray()))
        self.draft.extend(self._pieces[-1][1], rows)

    def compute(self, path: Path, tests: Iterable[Predicate]) -> None:
        """Give the derived bits behind `tests` their values."""
        if bits := self.logic.needed(tests, path.computed):
            self.emit(path, b"".join(self.draft.assigned([bit], [self.logic.derived[bit]]) for bit in bits))
            path.computed = path.computed.union(bits)

    def split(self, path: Path, test: Predicate) -> tuple[Path | None, Path | None]:
        """The path on which `test` holds, and that on which it does not."""
        self.compute(path, [test])
        sides = []
        for outcome in (test, ~test):
            routes = [route if outcome in route else (*route, outcome) for route in path.guard if ~outcome not in route]
            self.draft.limits.check_nesting(max(map(len, routes), default=0))
            sides.append(path.forked(tuple(routes)) if routes else None)
        return sides[0], sides[1]

    def joined(self, one: Path | None, other: Path) -> Path:
        if one is None:
            return other
        if len(other.guard) < len(one.guard):
            one, other = other, one
        test = self.taken(one.guard, len(_common_start([*one.guard, *other.guard])))
        cells = {
            cell: self.logic.joined(test, self.read(one, cell), self.read(other, cell))
            for cell in one.cells_apart_from(other)
        }
        return Path(united(one.guard, other.guard), one.shared, cells, one.computed & other.computed)

    def taken(self, guard: Guard, start: int = 0) -> Predicate:
        """Whether a path is taken, given the outcomes before `start`."""
        return reduce(self.logic.one_of, (reduce(self.logic.both, route[start:], ALWAYS) for route in guard), NEVER)

    def attempt(self, path: Path, run: Callable[[Path], Ends]) -> Attempt:
        """`path` stays as it is, and nothing has happened until the attempt is adopted."""
        outer, self._pieces = self._pieces, []
        try:
            ends = run(path.forked(EVERYWHERE))
            return Attempt(self._nested([(_as_tests(guard), rows) for guard, rows in self._pieces if rows], 0), ends)
        finally:
            self._pieces = outer

    def adopted(self, path: Path, attempt: Attempt) -> Ends:
        self.emit(path, attempt.rows)
        for end in attempt.ends.values():
            end.guard = tuple(outer + inner for outer in path.guard for inner in end.guard)
            self.draft.limits.check_nesting(max(map(len, end.guard)))
        return attempt.ends

    def _nested(self, pieces: Sequence[tuple[Route, Rows]], depth: int) -> Rows:
        """Neighbours that begin with the same test share a branch, and those with its opposite are its other side."""
        groups = [(test, list(group)) for test, group in groupby(pieces, lambda piece: piece[0][depth : depth + 1])]
        rows = bytearray()
        groups.reverse()
        while groups:
            test, group = groups.pop()
            if not test:
                self.draft.extend(rows, b"".join(own for _, own in group))
                continue
            opposite = groups.pop()[1] if groups and groups[-1][0] == (~test[0],) else []
            self.draft.extend(
                rows, self.draft.branch(test[0], *(self._nested(each, depth + 1) for each in (group, opposite)))
            )
        return rows


def united(one: Guard, other: Guard) -> Guard:
    """Two routes that differ only in their last outcome become one."""
    routes = dict.fromkeys(one)
    for route in other:
        while route and (sibling := (*route[:-1], ~route[-1])) in routes:
            del routes[sibling]
            route = route[:-1]
        routes[route] = None
    return tuple(routes)


def _common_start(routes: Sequence[Route]) -> Route:
    return tuple(tests[0] for tests in takewhile(lambda tests: len(set(tests)) == 1, zip(*routes, strict=False)))


def _as_tests(guard: Guard) -> Route:
    if len(guard) == 1:
        return guard[0]
    start = _common_start(guard)
    return (*start, either(every(route[len(start) :]) for route in guard))
