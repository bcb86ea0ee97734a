"""A circuit while it is being read. The readers hold its rows, in which branches and loops may nest at will."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from edpc.circuits.circuit import Assignment, Circuit, Condition, Construction
from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import Gates, Kind
from edpc.circuits.limits import CircuitLimits
from edpc.circuits.readers.binding import Binder
from edpc.circuits.readers.blocks import BlockWriter
from edpc.circuits.readers.conditions import Predicate
from edpc.circuits.readers.definitions import MOST_DONE, MOST_STORED, Defined, Definitions
from edpc.circuits.readers.flattening import flatten
from edpc.circuits.readers.nesting import (
    IS_CONTROL_FLOW,
    UNNAMED_BIT,
    Argument,
    Repetition,
    as_tree,
    walk,
    without_idle_assignments,
)
from edpc.circuits.readers.unrolling import unrolled
from edpc.circuits.rows import AND, MANY_Z, Rows, as_table, length, row
from edpc.circuits.synthesis import ancillas
from edpc.circuits.synthesis.controls import Controls
from edpc.circuits.synthesis.standard_gates import cz
from edpc.circuits.tree import Loop, Marker, Subroutine

_MOST_NAMED_BITS = 1_000_000
_SHORT_BODY = 100  # gates


def iteration_count(values: Sequence[object]) -> int:
    """The length of a loop's values. `len` itself fails on a range beyond 64 bits."""
    return max(0, -((values.start - values.stop) // values.step)) if isinstance(values, range) else len(values)


class Draft:
    """What every reader gathers besides gates, and the steps that they share.

    If it `shares`, a reader lets one body serve many calls or iterations. It notes whether that `has_shared_bits`
    among them or `has_shifts`, which are SWAPs in a loop, for then a small program is better read again without.
    """

    def __init__(
        self, limits: CircuitLimits, construction: Construction = Construction.SCRATCH, *, shares: bool = True
    ) -> None:
        self.limits, self.controls = limits, Controls(construction)
        self.qubit_names: list[str] = []
        self.bits = 0
        self.bit_names: list[str] = []  # for all bits or for none
        self.notices: list[str] = []
        self._own_bits = self._scratch = 0
        self._unused_inputs = {name for name, _ in limits.inputs}
        self._arguments: list[Argument] = []
        self._assigned_bits: set[int] = set()
        self._outputs: dict[int, int] = {}  # own bits that become the source's
        self.definitions = Definitions(limits, self._arguments)
        self.shares, self.has_shared_bits, self.has_shifts, self._is_large = shares, False, False, False

    def add_qubits(self, name: str, count: int, *, single: bool = False) -> range:
        first = len(self.qubit_names)
        self.limits.check_qubits(first + count)
        self.qubit_names += [name] if single else [f"{name}[{index}]" for index in range(count)]
        return range(first, first + count)

    def add_bits(self, count: int, name: str | None = None, *, single: bool = False) -> range:
        self.bits += count
        self._check_bits()
        if name is not None and len(self.bit_names) == self.bits - count and self.bits <= _MOST_NAMED_BITS:
            self.bit_names += [name] if single else [f"{name}[{index}]" for index in range(count)]
        return range(self.bits - count, self.bits)

    def name_bits(self, name: str) -> None:
        """Make all bits so far one register."""
        self.bit_names = [f"{name}[{index}]" for index in range(self.bits * (self.bits <= _MOST_NAMED_BITS))]

    def own_bits(self, count: int) -> range:
        """Bits that are not the source's. Their numbers are negative until the circuit is finished."""
        first = UNNAMED_BIT - 1 - self._own_bits
        self._own_bits += count
        self._check_bits()
        return range(first, first - count, -1)

    @property
    def added_bits(self) -> int:
        return self._own_bits

    @property
    def shortest_shared(self) -> int:
        """In gates. It is quicker to read a shorter subroutine again than to define it."""
        return _SHORT_BODY if self.limits.unroll_below is None else min(self.limits.unroll_below, _SHORT_BODY)

    def input(self, name: str) -> str:
        """The value that the user gave to a parameter of the program."""
        if name not in dict(self.limits.inputs):
            raise CircuitError(
                f"the parameter {name} has no value; give it one with --set {name}=VALUE, or in Python with inputs="
            )
        self._unused_inputs.discard(name)
        return dict(self.limits.inputs)[name]

    def notice(self, message: str) -> None:
        if message not in self.notices:
            self.notices.append(message)

    def extend(self, rows: bytearray, more: Rows) -> None:
        self.limits.check_gates(length(rows) + length(more))
        rows += more

    def check_distinct(self, gate: str, qubits: Sequence[int]) -> None:
        if len(set(qubits)) < len(qubits):
            twice = next(qubit for at, qubit in enumerate(qubits) if qubit in qubits[:at])
            raise CircuitError(f"{gate} is given {self.qubit_names[twice]} twice; its qubits must differ")

    def branch(self, test: Predicate, then: Rows, otherwise: Rows = b"") -> Rows:
        """`then` if `test` holds, and `otherwise` if not."""
        if test.known is not None:
            taken, skipped = (then, otherwise) if test.known else (otherwise, then)
            if skipped:
                self.notice("gates under a condition that can never hold are left out")
            return taken
        if not then and not otherwise:
            return b""
        second = row(Kind.ELSE) + otherwise if otherwise else b""
        return self._marker(Kind.IF, test) + then + second + row(Kind.END)

    def repeated(self, rows: Rows, count: int) -> Rows:
        """A counted loop. Whether it is unrolled is decided when the whole program is known."""
        return self._loop(count, rows) if rows and count > 1 else rows * min(count, 1)

    def repeated_while(self, test: Predicate, rows: Rows) -> Rows:
        """`rows` for as long as `test` holds, which is asked before each iteration."""
        return b"" if test.known is False else self._loop(test, rows)

    def define(self, name: str, rows: Rows, qubits: Sequence[int]) -> Defined:
        """A subroutine, whose `on` gives the rows of a call. `qubits` are its parameters, as `rows` number them.

        Whether it is inlined is decided when the whole program is known.
        """
        return self.definitions.define(name, rows, qubits)

    def is_small(self, rows: Rows) -> bool:
        """Whether the program is to have every call inlined."""
        done, stored, *_ = self.definitions.size(rows)
        if self.limits.unroll_below is not None:
            return done < self.limits.unroll_below and stored <= self.limits.gates
        if self.has_shifts:
            return done <= min(MOST_DONE, self.limits.gates)
        return stored <= self.limits.gates and (done <= MOST_DONE or stored <= MOST_STORED)

    def assigned(self, bits: Sequence[int], values: Sequence[Predicate]) -> Rows:
        """Sets each bit to its value, all at once: no value sees a bit that has already changed."""
        places = {bit: at for at, bit in enumerate(bits)}
        if any(places.get(bit, at) < at for at, value in enumerate(values) for bit in value.bits):
            copies = self.own_bits(len(bits))
            return b"".join([self.assigned(copies, values), self.assigned(bits, list(map(Predicate.odd, copies)))])
        return b"".join(self._assigned(bit, value) for bit, value in zip(bits, values, strict=True))

    def output(self, bit: int, value: Predicate) -> Rows:
        """Sets `bit` at the end of the program. An own bit that is only measured into becomes that bit, for nothing."""
        sources, is_inverted = value.as_parity() or ((), True)
        if len(sources) != 1 or is_inverted or sources[0] in self._assigned_bits or sources[0] in self._outputs:
            return self.assigned([bit], [value])
        self._outputs[sources[0]] = bit
        return b""

    def finish(self, rows: Rows, reader: Callable[[], Callable[[Construction], Circuit]] | None = None) -> Circuit:
        """`reader` gives a way to read the source again, which is only asked for where that can matter."""
        if not self.qubit_names:
            raise CircuitError("the circuit has no qubits")
        for name in sorted(self._unused_inputs):
            self.notice(f"the circuit has no parameter {name!r}, so the value that was set is not used")
        if self.definitions.all:
            rows = self._with_calls(rows)
        if (as_table(rows)["kind"] >= AND).any():
            rows = self._with_ancillas(rows)
        out = BlockWriter(self.limits, lambda: self.own_bits(1)[0])
        if self._arguments and IS_CONTROL_FLOW[as_table(rows)["kind"]].any():
            try:
                self._flatten(rows, out)
            except RecursionError:
                raise CircuitError("the branches and loops are too deeply nested to read; flatten some") from None
            rows = out.rows
        circuit = self._numbered(rows, out)
        self.limits.check_gates(replace(circuit, loops=()).gate_count)  # each loop is held once
        return replace(circuit, reread=reader()) if reader and self.controls.is_used else circuit

    def _with_calls(self, rows: Rows) -> Rows:
        definitions, qubits = self.definitions, len(self.qubit_names)
        kept = set[Defined]()
        if not self.is_small(rows):
            kept = definitions.kept(definitions.size(rows), qubits, may_inline_all=not self.has_shifts)
        if not kept:
            return definitions.inliner(kept)(rows)
        binder, self._is_large = Binder(definitions, definitions.inliner(kept), self._loop, self.limits), True
        rows, self._scratch = binder.bound(rows, qubits)
        self.add_qubits("scratch", self._scratch)
        if binder.moves:
            self.notice("the gates and the schedule include SWAPs, which take qubits to the subroutines that use them")
        return rows

    def _with_ancillas(self, rows: Rows) -> Rows:
        first, check = len(self.qubit_names) - self._scratch, self.limits.check_gates
        if (as_table(rows)["kind"] == MANY_Z).any():
            rows = ancillas.with_borrowed_qubits(rows, first, check)
        if not self._scratch:
            rows, self._scratch = ancillas.with_scratch_placed(rows, first)
            self.add_qubits("scratch", self._scratch)
        outcomes: dict[int, int] = {}

        def undone(a: int, b: int, target: int) -> Rows:
            """Measuring in X leaves the sign (−1)^(a ∧ b) half of the time."""
            bit = outcomes[target] = outcomes.get(target) or self.own_bits(1)[0]
            cleared = row(Kind.RESET_Z, target) * (target < first or self._is_large)
            return row(Kind.MEASURE_X, target, arg=bit) + self.branch(Predicate.odd(bit), cz(a, b)) + cleared

        return ancillas.with_ands_written_out(rows, undone, check)

    def _flatten(self, rows: Rows, out: BlockWriter) -> None:
        parts = without_idle_assignments(as_tree(rows, self._arguments))
        loops = [part for part in walk(parts) if isinstance(part, Repetition)]
        if any(isinstance(loop.iterations, Predicate) and not loop.iterations.bits & loop.written for loop in loops):
            self.notice("a `while` loop changes nothing that it tests, so once it has begun it never ends")
        flatten(out, unrolled(parts, self.limits, is_large=self._is_large or self.has_shifts) if loops else parts)

    def _numbered(self, rows: Rows, out: BlockWriter) -> Circuit:
        """The circuit, with the angles numbered, and the unnamed bit and the own bits put after the source's."""
        table = as_table(rows)
        kind = table["kind"].astype(np.uint8)
        is_rz = kind == Kind.RZ
        angles, angle_numbers = np.unique(table["arg"][is_rz], return_inverse=True)
        arg = np.where(is_rz, 0, table["arg"]).astype(np.int32)
        arg[is_rz] = angle_numbers
        is_added = arg <= UNNAMED_BIT
        tests = [*out.conditions, *(loop.condition for loop in out.loops if isinstance(loop, Loop))]
        named = {bit for condition in tests for bit, _ in condition}
        named.update(arg[is_added].tolist(), (bit for each in out.assignments for bit in (each.bit, *each.sources)))
        added = sorted((bit for bit in named if bit < 0 and bit not in self._outputs), reverse=True)
        numbers = {bit: self.bits + at for at, bit in enumerate(added)} | self._outputs
        arg[is_added] = [numbers[bit] for bit in arg[is_added].tolist()]

        def renumbered(condition: Condition) -> Condition:
            return tuple(sorted((numbers.get(bit, bit), value) for bit, value in condition))

        def marker(old: Marker) -> Marker:
            return old._replace(condition=renumbered(old.condition)) if isinstance(old, Loop) else old

        a, b, c = (column.copy() for column in table["qubits"].T)
        added_names = [f"{'unnamed' if bit == UNNAMED_BIT else 'own'}[{numbers[bit]}]" for bit in added]
        return Circuit(
            qubits=len(self.qubit_names),
            bits=self.bits + len(added),
            gates=Gates(kind, a, b, c, arg),
            angles=tuple(angles.tolist()),
            conditions=tuple(map(renumbered, out.conditions)),
            qubit_names=tuple(self.qubit_names),
            notices=tuple(self.notices),
            limits=self.limits,
            assignments=tuple(
                Assignment(numbers.get(bit, bit), tuple(sorted(numbers.get(each, each) for each in sources)), inverted)
                for bit, sources, inverted, _ in out.assignments
            ),
            loops=tuple(map(marker, out.loops)),
            scratch=self._scratch,
            construction=self.controls.construction,
            own_bits=len(added) - (UNNAMED_BIT in numbers),
            bit_names=(*self.bit_names, *added_names) if 0 < len(self.bit_names) == self.bits else (),
        )

    def _assigned(self, bit: int, value: Predicate) -> Rows:
        self._assigned_bits.add(bit)
        if parity := value.as_parity():
            return self._marker(Kind.ASSIGN, Assignment(bit, *parity))
        return self.branch(value, *(self._marker(Kind.ASSIGN, Assignment(bit, (), one)) for one in (True, False)))

    def _loop(self, iterations: int | Predicate | Subroutine, rows: Rows) -> bytes:
        """Both markers name the loop, so that the rows can be reversed."""
        return self._marker(Kind.LOOP, iterations) + rows + row(Kind.DONE, arg=len(self._arguments) - 1)

    def _marker(self, kind: Kind, argument: Argument) -> bytes:
        self._arguments.append(argument)
        return row(kind, arg=len(self._arguments) - 1)

    def _check_bits(self) -> None:
        if self.bits + self._own_bits > self.limits.gates:
            raise CircuitError(
                f"this needs more than the limit of {self.limits.gates:,} bits; raise it with --max-gates"
            )
