"""Branches, loops and jumps. Those that measured bits decide become rows; the rest are followed while reading."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial, reduce
from itertools import chain
from typing import NamedTuple

from edpc.circuits.errors import CircuitError
from edpc.circuits.readers.classical.memory import ALL, Held, Memory, Variable
from edpc.circuits.readers.classical.operators import operate
from edpc.circuits.readers.classical.steps import FEWEST_STEPS, Steps, iteration_price
from edpc.circuits.readers.classical.words import BOOL, Number, Unknown, as_predicate, pattern_of, stored_as, typed
from edpc.circuits.readers.conditions import ALWAYS, NEVER, Predicate, either
from edpc.circuits.rows import Rows

Action = Callable[[], object]

_MOST_NESTED_CASES = 16


class _Frame(NamedTuple):
    """A loop or a subroutine. `skipping` ends its present iteration or call, and `broken` the whole loop."""

    skipping: Variable
    broken: Variable | None


def _nothing() -> None:
    pass


class Flow:
    """Each action writes its rows to `memory`. A jump sets flags, which are variables like any other."""

    def __init__(self, memory: Memory) -> None:
        self._memory, self._draft = memory, memory.draft
        self._frames: list[_Frame] = []
        self._steps = Steps(self._draft.limits)

    def sequence(self, actions: Iterable[Action]) -> None:
        """Each action in turn, until one jumps."""
        rest = iter(actions)
        for action in rest:
            if self._frames and (flag := self._frames[-1].skipping).held[:2] != (0, ALL):
                self._unless(flag, partial(self.sequence, chain([action], rest)))
                return
            action()

    def branch(self, test: Predicate, then: Action, otherwise: Action = _nothing) -> None:
        if test.known is not None:
            (then if test.known else otherwise)()
            return
        memory = self._memory
        sides = memory.attempt(then), memory.attempt(otherwise)
        rows = [bytearray(side.rows) for side in sides]
        for variable in sides[0].changes | sides[1].changes:
            joined = variable.joined(sides[0].leaves(variable), sides[1].leaves(variable))
            for side, own_rows in zip(sides, rows, strict=True):
                own_rows += memory.spilled(variable, side.leaves(variable), joined)
            memory.hold(variable, joined)
        memory.emit(self._draft.branch(test, *rows))

    def switch(self, subject: Number, cases: Sequence[tuple[Sequence[int], Action]], default: Action | None) -> None:
        labels = [label for values, _ in cases for label in values]
        if len(set(labels)) < len(labels):
            raise CircuitError("two cases of this switch have the same value; remove one")
        is_long = len(cases) > _MOST_NESTED_CASES and not isinstance(subject, int | float)
        if is_long:  # its cases follow one another, so they test a copy that none of them can change
            subject = self._memory.copied(subject)
        tests = [either(as_predicate(operate("==", (subject, label))) for label in values) for values, _ in cases]
        actions = [partial(self.branch, test, action) for test, (_, action) in zip(tests, cases, strict=True)]
        if is_long:
            self.sequence([*actions, partial(self.branch, ~either(tests), default or _nothing)])
        else:
            possible = [action for action, test in zip(actions, tests, strict=True) if test.known is not False]
            reduce(lambda rest, action: partial(action, rest), reversed(possible), default or _nothing)()

    def each(self, iterations: Iterable[Action]) -> None:
        """A loop whose iterations differ, and may jump."""
        with self._frame(is_loop=True) as frame:
            for body in iterations:
                if self._going(frame).known is False:
                    break
                before = len(self._memory.rows)
                self._iteration(frame, body)
                if len(self._memory.rows) == before:
                    self._steps.take()

    def repeat(self, count: int, body: Action) -> None:
        """A loop with one body. It is rolled as soon as some iterations bring back every variable but the counters.

        The state is compared with a checkpoint that moves on at doubling distances, as in Brent's search for a cycle.
        """
        memory, left, price = self._memory, count, 1.0
        checkpoint: dict[Variable, tuple[Held, int]] = {}  # with the `uses`, for each variable that the body changes
        start, period, most = len(memory.rows), 0, 1
        with self._frame(is_loop=True) as frame:
            iteration = partial(self._iteration, frame, body)
            while left and self._going(frame).known is not False:
                if left * price > self._steps.left and count - left >= FEWEST_STEPS // 2:
                    self._forget(checkpoint, count)
                    memory.emit(self._draft.repeated(self._steady(iteration), left))
                    return
                memory.adopt(attempt := memory.attempt(iteration))
                left, period = left - 1, period + 1
                is_covered = attempt.changes.keys() <= checkpoint.keys()
                if is_covered and self._skip_periods(checkpoint, start, left // period):
                    left %= period
                elif attempt.changes:
                    self._steps.take(price := iteration_price(has_gates=bool(attempt.rows)))
                    if is_covered and period < most:
                        continue
                checkpoint = {each: (each.held, each.uses) for each in (*checkpoint, *attempt.changes)}
                start, period, most = len(memory.rows), 0, 2 * period

    def _forget(self, variables: Iterable[Variable], count: int) -> None:
        """Give up on known numbers that a long loop changes. Bits can go on in the schedule's own."""
        for each in variables:
            if (
                each.held.mask == ALL
                and not isinstance(each.held.pattern, Unknown)
                and each.type.kind not in ("bit", "bool")
            ):
                why = f"{each.name} changes in a loop of {count:,} iterations, which are too many to follow one by one"
                self._memory.hold(each, Held(Unknown(why, "raise the limit with --max-gates")))

    def _skip_periods(self, checkpoint: dict[Variable, tuple[Held, int]], start: int, more: int) -> bool:
        """Do what was done since the checkpoint so many `more` times, if it is sure to be the same each time."""
        memory, totals = self._memory, {}
        for variable, (held, uses) in checkpoint.items():
            if variable.held == held:
                continue
            first, last = held.pattern, variable.held.pattern
            if (
                variable.uses != uses
                or not variable.can_count
                or isinstance(first, Unknown)
                or isinstance(last, Unknown)
            ):
                return False
            if held.mask != ALL or variable.held.mask != ALL or (isinstance(last, float) and more <= self._steps.left):
                return False
            totals[variable] = last + more * (last - first)
        for variable, total in totals.items():
            value = typed(total, variable.type) if variable.type.kind == "angle" else total
            memory.hold(variable, Held(pattern_of(stored_as(value, variable.type, variable.name))))
        rows = memory.rows[start:]
        del memory.rows[start:]
        memory.emit(self._draft.repeated(rows, 1 + more))
        return True

    def repeat_while(self, test: Callable[[], Predicate], body: Action) -> None:
        """Iterations are followed while each leaves the test known. `test` must write no rows."""
        memory = self._memory
        with self._frame(is_loop=True) as frame:
            answers: list[Predicate] = []

            def ask() -> Predicate:
                going = self._going(frame)
                return NEVER if going.known is False else test() if going.known else going & test()

            def iteration() -> None:
                assert frame.broken
                if frame.broken.held.mask != ALL:
                    memory.hold(frame.broken, Held(0, is_written=True))
                body()
                memory.hold(frame.skipping, Held(0))
                answers[:] = [ask()]

            while (answer := ask()).known:
                self._steps.take()
                attempt = memory.attempt(iteration)
                if answers[0].known is None or not attempt.changes:
                    break
                memory.adopt(attempt)
            if answer.known is not False:
                rows = self._steady(iteration)
                memory.emit(self._draft.repeated_while(ask(), rows))

    def call(self, body: Action) -> None:
        """A subroutine's body, which `leave` ends."""
        self._steps.take()
        with self._frame(is_loop=False):
            self._draft.limits.check_nesting(sum(frame.broken is None for frame in self._frames))
            body()

    def jump(self, keyword: str) -> None:
        """`break`, `continue` or `return`."""
        for frame in reversed(self._frames):
            if frame.broken is None and keyword != "return":
                break
            self._memory.hold(frame.skipping, Held(1))
            if frame.broken and keyword != "continue":
                self._memory.hold(frame.broken, Held(1))
            if frame.broken is None or keyword != "return":
                return
        raise CircuitError(f"`{keyword}` stands outside every {'subroutine' if keyword == 'return' else 'loop'}")

    @property
    def has_jumped(self) -> Predicate:
        """Whether the innermost loop's iteration, or subroutine's call, has been left."""
        return as_predicate(self._frames[-1].skipping.value)

    @contextmanager
    def _frame(self, *, is_loop: bool) -> Iterator[_Frame]:
        skipping, broken = (self._memory.new("flag", BOOL) for _ in range(2))
        self._frames.append(_Frame(skipping, broken if is_loop else None))
        try:
            yield self._frames[-1]
        finally:
            self._frames.pop()

    def _going(self, frame: _Frame) -> Predicate:
        assert frame.broken
        return ALWAYS if frame.broken.held[:2] == (0, ALL) else ~as_predicate(frame.broken.value)

    def _iteration(self, frame: _Frame, body: Action) -> None:
        def run() -> None:
            body()
            if frame.skipping.held != Held(0):
                self._memory.hold(frame.skipping, Held(0))

        assert frame.broken
        self._unless(frame.broken, run)

    def _unless(self, flag: Variable, action: Action) -> None:
        def knowing_that() -> None:
            self._memory.hold(flag, Held(0, is_written=True))
            action()

        if flag.held.mask != ALL:
            self.branch(~as_predicate(flag.value), knowing_that)
        elif not flag.held.pattern:
            action()

    def _steady(self, iteration: Action) -> Rows:
        """An iteration that is right however often it is done: whatever it changes is first moved into bits."""
        memory = self._memory
        while True:
            self._steps.take()
            attempt = memory.attempt(iteration)
            joined = {each: each.joined(each.held, held) for each, held in attempt.changes.items()}
            if all(each.held == held for each, held in joined.items()):
                spills = (memory.spilled(each, held, each.held) for each, held in attempt.changes.items())
                return attempt.rows + b"".join(spills)
            for variable, held in joined.items():
                memory.emit(memory.spilled(variable, variable.held, held))
                memory.hold(variable, held)
