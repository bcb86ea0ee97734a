"""`for` loops. One that uses its index stays rolled if the use is periodic, or a shift along registers."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from edpc.circuits.errors import CircuitError, LimitError
from edpc.circuits.readers.classical.flow import Action, Flow
from edpc.circuits.readers.classical.memory import Attempt, Memory
from edpc.circuits.readers.classical.words import Type, stored_as, type_of, typed
from edpc.circuits.readers.draft import iteration_count
from edpc.circuits.readers.qasm.periods import period_of
from edpc.circuits.readers.qasm.places import Value, as_number, assign
from edpc.circuits.readers.qasm.statements import For, Statement
from edpc.circuits.readers.qasm.strides import only_shifts
from edpc.circuits.readers.qasm.tokens import quoted
from edpc.circuits.readers.qasm.values import Scope
from edpc.circuits.readers.shifts import is_worth_rolling, shifted_loop
from edpc.circuits.rows import Rows, length

_FEWEST_ITERATIONS, _LONG_LOOP = 4, 1_000

Iteration = Callable[[int], None]  # runs the one of that number


class ForLoops:
    """`times` is how often the loops that are being sized will run the present statement."""

    def __init__(self, memory: Memory, flow: Flow, run: Callable[[Sequence[Statement], Scope], None]) -> None:
        self._memory, self._draft, self._flow, self._run = memory, memory.draft, flow, run
        self.times, self._sizes_loops = 1, True

    @contextmanager
    def repeating(self, times: int) -> Iterator[None]:
        outer, self.times = self.times, times
        try:
            yield
        finally:
            self.times = outer

    def run(self, loop: For, scope: Scope) -> None:
        values, memory = scope.members(loop.over), self._memory
        count, variable = iteration_count(values), loop.variable
        if variable is None:
            self._flow.repeat(count, lambda: self._run(loop.body, scope.inner()))
            return
        wanted = scope.type(loop.type.kind, loop.type.size) if loop.type else Type("int")

        def iteration(number: int) -> None:
            value = values[number]
            is_index = wanted.kind in ("int", "uint") and isinstance(value, int)
            if loop.assigns_variable or (loop.type and not is_index):
                value = memory.new(quoted(variable), wanted if loop.type else type_of(as_number(value)))
                assign(memory, value, values[number])
            elif isinstance(value, int):
                value = stored_as(value, wanted, quoted(variable)) if wanted.width else typed(value, wanted)
            self._run(loop.body, scope.inner({variable: value}))

        may_roll = isinstance(values, range) and count >= _FEWEST_ITERATIONS
        if may_roll and (period := self._period(loop, values, scope)):
            self._periodic(iteration, period, count)
            return
        may_shift = may_roll and self._draft.shares and count <= len(self._draft.qubit_names)
        may_shift = may_shift and only_shifts(loop, scope)
        middle = partial(iteration, (count - 1) // 2)
        typical = None if loop.may_jump or count < 3 else self._sized(middle, 1 if may_shift else count * self.times)
        if may_shift and typical:
            if rows := self._shifted(iteration, typical, count):
                memory.emit(rows)
                return
            self._draft.limits.check_gates(length(typical.rows) * count * self.times)
        with self.repeating(1):
            (self._flow.each if loop.may_jump else self._flow.sequence)(self._each(iteration, typical, count))

    def _each(self, iteration: Iteration, typical: Attempt | None, count: int) -> Iterator[Action]:
        revision = self._memory.revision
        for number in range(count):
            if typical and number == (count - 1) // 2 and self._memory.revision == revision:
                yield partial(self._memory.adopt, typical)
            else:
                yield partial(iteration, number)

    def _period(self, loop: For, values: Sequence[Value], scope: Scope) -> int | None:
        assert isinstance(values, range)
        count = iteration_count(values)
        period = period_of(loop, values, scope) if self._draft.shares or count >= _LONG_LOOP else None
        return period if period and 2 * period <= min(count, self._draft.limits.gates // _LONG_LOOP) else None

    def _periodic(self, iteration: Iteration, period: int, count: int) -> None:
        def first(iterations: int) -> None:
            self._flow.sequence(partial(iteration, number) for number in range(iterations))

        bits = self._draft.added_bits
        self._flow.repeat(count // period, partial(first, period))
        self._draft.has_shared_bits |= count < _LONG_LOOP and self._draft.added_bits > bits
        first(count % period)

    def _shifted(self, iteration: Iteration, middle: Attempt, count: int) -> Rows | None:
        if middle.changes or not is_worth_rolling(self._draft, middle.rows, count):
            return None
        first, last = (self._sized(partial(iteration, number), 1) for number in (0, count - 1))
        return shifted_loop(self._draft, (first.rows, middle.rows, last.rows), count) if first and last else None

    def _sized(self, iteration: Action, times: int) -> Attempt | None:
        """The middle iteration is tried first, so that a loop with too many gates is refused at once."""
        if not self._sizes_loops:
            return None
        try:
            self._draft.limits.check_gates(times)
            with self.repeating(times):
                return self._memory.attempt(iteration)
        except LimitError:
            raise
        except CircuitError:  # perhaps only because the iteration came out of turn; if not, it will be met again
            self._sizes_loops = False
            return None
