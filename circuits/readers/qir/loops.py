"""A loop is rolled if its iterations are alike, becomes a `while` if measured bits end it, and else is followed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import NamedTuple

from edpc.circuits.errors import CircuitError, LimitError
from edpc.circuits.readers.classical.steps import Steps
from edpc.circuits.readers.classical.words import Unknown, Word
from edpc.circuits.readers.conditions import ALWAYS, Predicate
from edpc.circuits.readers.qir import inductions
from edpc.circuits.readers.qir.inductions import VARYING
from edpc.circuits.readers.qir.paths import EVERYWHERE, Attempt, Ends, Guard, Path, Paths, united
from edpc.circuits.readers.qir.values import (
    UNDEFINED,
    Address,
    Induction,
    Sum,
    Trip,
    Value,
    as_test,
    is_bit,
    number_of,
)
from edpc.circuits.rows import Rows

_ENDLESS = 2**62  # iterations, for which only an integer that wraps around ends a loop
_MOST_FOLLOWED = 10_000  # iterations; a longer loop is rolled even if the numbers that it changes are then lost
_TRIES_AS_WHILE = 3
_FIRST_LATE_TRY = 16  # iterations, before which a loop that has failed to roll is not tried again


@dataclass
class Body:
    """A loop's `blocks`, and ways to run them from the first.

    Its *head* is the blocks before any quantum operation, where most loops have their test. `look_ahead` runs only
    those, and `iterate_on` is `iterate` for a path that is known not to leave there.
    """

    blocks: range
    iterate: Callable[[Path], Ends]
    iterate_on: Callable[[Path], Ends]
    look_ahead: Callable[[Path], Ends]
    is_irregular: bool = False


class _Steady(NamedTuple):
    """An iteration that is right however often it is done. `carriers` are the bits that it hands on to the next."""

    attempt: Attempt
    carriers: dict[Address, int]


class LoopReader:
    def __init__(self, paths: Paths, steps: Steps, body: Body) -> None:
        self._paths, self._draft, self._steps, self._body = paths, paths.draft, steps, body
        self._header = body.blocks.start
        self._period = 2  # to try if single iterations differ
        self._obstacle: str | None = None  # why it is no `while`

    def exits(self, path: Path) -> Ends:
        try:
            return self._followed(path)
        except LimitError as limit:
            if self._obstacle is None:
                raise
            raise LimitError(f"a loop that measured bits end has no short bound, and {self._obstacle}") from limit

    def _followed(self, path: Path) -> Ends:
        paths, found, tries = self._paths, Ends(), _TRIES_AS_WHILE
        next_try = _FIRST_LATE_TRY if self._body.is_irregular else 0
        rolled: Rows = b""
        times = 0
        for followed in count():
            attempt = paths.attempt(path, self._body.iterate)
            self._steps.take_iteration(has_gates=bool(attempt.rows))
            if times:  # a loop with its test at the end does one more iteration to leave
                is_same = attempt.rows == rolled
                paths.emit(path, self._draft.repeated(rolled, times + is_same))
                attempt, times = attempt._replace(rows=b"") if is_same else attempt, 0
                tries, back = 0 if is_same else tries, None
            else:
                back = attempt.ends.get(self._header)
            if back and (len(attempt.ends) > 1 or (not followed and self._is_in_doubt(back))):
                if (tries := tries - 1) >= 0 and (ends := self._tried(partial(self._as_while, back), path)):
                    return self._gathered(found, ends)
            elif back and followed >= next_try:
                next_try = max(1, 4 * followed)
                if repeat := self._as_repeat(path, back, 1) or self._as_periods(path, followed):
                    rolled, times, path = repeat
                    continue
                self._body.is_irregular |= followed > 0
            ends = paths.adopted(path, attempt)
            back = ends.pop(self._header, None)
            found = self._gathered(found, ends)
            if back is None:
                break
            path = back
        return found

    def _gathered(self, found: Ends, more: Ends) -> Ends:
        return found | {target: self._paths.joined(found.get(target), end) for target, end in more.items()}

    def _tried(self, run: Callable[[Path], Ends], path: Path) -> Ends | None:
        try:
            return self._paths.adopted(path, self._paths.attempt(path, run))
        except LimitError:
            raise
        except CircuitError as error:  # if it is the program's fault, following the iterations will find it again
            self._obstacle = error.message
            return None

    def _is_in_doubt(self, back: Path) -> bool:
        ends = self._paths.attempt(back, self._body.look_ahead).ends
        return any(end.guard != EVERYWHERE for target, end in ends.items() if target not in self._body.blocks)

    def _ahead(self, path: Path) -> tuple[Ends, Guard]:
        """The paths that leave from the head, and the guard of those that go on."""
        exits, going = self._body.look_ahead(path.forked(path.guard)), Guard()
        for target in [each for each in exits if each in self._body.blocks]:
            going = united(going, exits.pop(target).guard)
        return exits, going

    def _as_while(self, probe: Path, path: Path) -> Ends:
        paths, again = self._paths, self._draft.own_bits(1)[0]

        def iteration(start: Path) -> Ends:
            ends = self._body.iterate_on(start)
            if (back := ends.pop(self._header, None)) is None:
                raise CircuitError("this loop never repeats")
            exits, back.guard = self._ahead(back)
            if not (ends := self._gathered(ends, exits)):
                raise CircuitError("this loop never ends")
            return ends | {self._header: back}

        early, entering = self._ahead(path)
        path = path.forked(entering)
        (rows, ends), carriers = self._steady(path, probe, iteration, None)
        back = ends.pop(self._header)

        def handing_on(start: Path) -> Ends:
            values, going = [as_test(paths.read(back, cell)) for cell in carriers], paths.taken(back.guard)
            paths.compute(start, [going, *values])
            paths.emit(start, self._draft.assigned([again], [going]))
            paths.emit(
                start, self._draft.branch(Predicate.odd(again), self._draft.assigned([*carriers.values()], values))
            )
            return {}

        self._load(path, carriers)
        body = rows + paths.attempt(path, handing_on).rows
        loop = self._draft.assigned([again], [ALWAYS]) + self._draft.repeated_while(Predicate.odd(again), body)
        first = next(iter(ends.values()))
        first.guard = united(first.guard, back.guard)  # no path is left on these routes, and so the guards add up again
        return self._gathered(early, paths.adopted(path, Attempt(loop, ends)))

    def _as_periods(self, path: Path, followed: int) -> tuple[Rows, int, Path] | None:
        if self._period > followed:
            return None
        ends = self._paths.attempt(path, partial(self._iterations, self._period)).ends
        return self._as_repeat(path, ends[self._header], self._period) if list(ends) == [self._header] else None

    def _iterations(self, number: int, path: Path) -> Ends:
        ends = {self._header: path}
        for _ in range(number):
            if list(ends := self._body.iterate(ends[self._header])) != [self._header]:
                break
        return ends

    def _as_repeat(self, path: Path, probe: Path, period: int) -> tuple[Rows, int, Path] | None:
        """The rows of `period` iterations, how often they are the same, and the path after that."""
        paths, trip = self._paths, Trip(next(self._paths.serials))

        def iteration(start: Path) -> Ends:
            if list(ends := self._iterations(period, start)) != [self._header]:
                raise CircuitError("this loop may end in any iteration")
            return ends

        try:
            (rows, ends), carriers = self._steady(path, probe, iteration, trip)
        except LimitError:
            raise
        except CircuitError:
            self._period = max(self._period, period * trip.period)
            return None
        if trip.count >= _ENDLESS:
            raise CircuitError("a loop never ends; give it an exit that it can reach")
        end, times = ends[self._header], int(trip.count)
        after = {cell: self._after(paths.read(end, cell), trip, carriers, cell) for cell in end.cells_apart_from(path)}
        lost = (cell for cell, value in after.items() if isinstance(value, Unknown))
        is_lossy = any(
            not isinstance(paths.read(probe, cell), Unknown)
            for cell in lost
            if cell in probe.own or cell in probe.shared
        )
        if times < 2 or (is_lossy and times * period <= _MOST_FOLLOWED):
            return None

        def handing_on(start: Path) -> Ends:
            paths.compute(start, values := [as_test(paths.read(end, cell)) for cell in carriers])
            paths.emit(start, self._draft.assigned([*carriers.values()], values))
            return {}

        self._load(path, carriers)
        rows += paths.attempt(path, handing_on).rows
        path.own.update(after)
        return rows, times, path

    def _after(self, value: Value, trip: Trip, carriers: dict[Address, int], cell: Address) -> Value:
        """What a cell holds when the loop is done, and the carriers have moved on once more."""
        if isinstance(value, Induction) and value.trip is trip:
            return inductions.at_iteration(value, int(trip.count) - 1)
        if isinstance(value, Word | Sum):
            tests = value.digits if isinstance(value, Word) else [test for test, _ in value.terms]
            if not self._paths.logic.bits_behind(tests).isdisjoint(carriers.values()):
                return number_of([Predicate.odd(carriers[cell])]) if cell in carriers else VARYING
        return VARYING if isinstance(value, list) else value

    def _load(self, path: Path, carriers: dict[Address, int]) -> None:
        self._paths.compute(path, values := [as_test(self._paths.read(path, cell)) for cell in carriers])
        self._paths.emit(path, self._draft.assigned([*carriers.values()], values))

    def _steady(self, path: Path, end: Path, iteration: Callable[[Path], Ends], trip: Trip | None) -> _Steady:
        """Guesses ever more generally at each cell that an iteration changes, until it changes nothing else."""
        paths, start, attempt = self._paths, path, None
        guesses: dict[Address, Value] = {}
        carriers: dict[Address, int] = {}
        while True:
            wider: dict[Address, Value] = {}
            for cell in dict.fromkeys([*start.cells_apart_from(end), *guesses]):
                before, after = paths.read(start, cell), paths.read(end, cell)
                if cell in guesses and isinstance(before, Induction):
                    is_covered = inductions.advances(before, after)
                else:
                    is_lost = isinstance(before, Unknown) and before is not UNDEFINED
                    is_covered = is_lost or before == after or (cell in carriers and is_bit(after))
                if is_covered:
                    continue
                if trip and not attempt and (step := inductions.difference(before, after)):
                    assert isinstance(before, int | Induction)
                    wider[cell] = Induction(trip, before, step)
                elif cell not in guesses and is_bit(before) and is_bit(after):
                    carriers[cell] = self._draft.own_bits(1)[0]
                    wider[cell] = number_of([Predicate.odd(carriers[cell])])
                else:
                    carriers.pop(cell, None)
                    wider[cell] = VARYING
            if attempt and not wider:
                return _Steady(attempt, carriers)
            self._steps.take_iteration(has_gates=True)
            start = path.forked(path.guard)
            start.own.update(guesses := guesses | wider)
            attempt = paths.attempt(start, iteration)
            end = attempt.ends[self._header]
