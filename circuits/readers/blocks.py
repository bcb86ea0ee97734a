"""Writes the frames, blocks and assignments of a `Circuit`, and knows which bits a schedule can name the records of."""

from collections.abc import Callable, Sequence

from edpc.circuits.circuit import Assignment, Condition
from edpc.circuits.gates import Kind
from edpc.circuits.limits import CircuitLimits
from edpc.circuits.readers.conditions import Parity
from edpc.circuits.readers.nesting import BasicBlock, Part, written_by
from edpc.circuits.rows import as_table, length, row
from edpc.circuits.tree import Marker


class BlockWriter:
    """A bit is *recorded* while it is a parity of records: last set outside every block, since the last loop marker."""

    def __init__(self, limits: CircuitLimits, own_bit: Callable[[], int]) -> None:
        self._limits, self.own_bit = limits, own_bit
        self.rows = bytearray()
        self.conditions: dict[Condition, int] = {}
        self.assignments: dict[Assignment, int] = {}
        self.loops: list[Marker] = []
        self._recorded: set[int] = set()
        self._ever_set: set[int] = set()

    def fitting(self, parts: Sequence[Part], start: int = 0, unrecorded: Sequence[Part] = ()) -> int:
        """Where a branch that begins with `parts[start]` must end, if the other branch holds `unrecorded`."""
        own: set[int] = set()
        spoiled = written_by(unrecorded)
        for at in range(start, len(parts)):
            part = parts[at]
            if isinstance(part, BasicBlock):
                own |= part.written
            elif isinstance(part, Assignment) and all(
                bit in own or (bit not in spoiled and self._is_plain(bit)) for bit in part.sources
            ):
                own.add(part.bit)
            else:
                return at
        return len(parts)

    def block(self, condition: Condition, then: Sequence[Part], otherwise: Sequence[Part] = ()) -> None:
        """Parts that fit in one block. An empty condition needs none, and nor do Paulis on one recorded bit."""
        if not condition:
            self._straight(then)
            self._recorded |= written_by(then)
            return
        (bit, value), *more = condition
        both = [*then, *otherwise]
        paulis = [part for part in both if isinstance(part, BasicBlock) and part.only_paulis]
        if not more and bit in self._recorded and len(paulis) == len(both):
            for at, part in enumerate(paulis):
                self._frames(part, bit, value == (at < len(then)))
        elif both:
            if not then and not more:
                condition, then, otherwise = ((bit, 1 - value),), otherwise, then
            self.rows += row(Kind.IF, arg=self.conditions.setdefault(condition, len(self.conditions)))
            self._straight(then)
            self.rows += row(Kind.ELSE) * bool(otherwise)
            self._straight(otherwise)
            self.rows += row(Kind.END)
            self._recorded -= written_by(both)

    def bit_with(self, parity: Parity) -> int:
        """A bit that holds `parity` now. Each source that is not recorded takes two blocks."""
        if len(parity) == 1:
            return parity[0]
        others = [bit for bit in parity if not self._is_plain(bit)]
        if plain := tuple(bit for bit in parity if self._is_plain(bit)):
            total = self.own_bit()
            self.block((), [Assignment(total, plain)])
        else:
            total = others.pop()
        for bit in others:
            before, total = total, self.own_bit()
            self.block(((before, 0), (bit, 1)), [Assignment(total, (), True)], [Assignment(total)])
            self.block(((before, 1), (bit, 0)), [Assignment(total, (), True)])
        return total

    def begin_loop(self, loop: Marker, written: set[int]) -> None:
        self.rows += row(Kind.LOOP, arg=len(self.loops))
        self.loops.append(loop)
        self._recorded = set()
        self._ever_set |= written

    def end_loop(self) -> None:
        self.rows += row(Kind.DONE)
        self._recorded = set()

    def _is_plain(self, bit: int) -> bool:
        return bit in self._recorded or bit not in self._ever_set

    def _straight(self, parts: Sequence[Part]) -> None:
        for part in parts:
            if isinstance(part, Assignment):
                part = part._replace(sources=tuple(bit for bit in part.sources if bit in self._ever_set))
                self.rows += row(Kind.ASSIGN, arg=self.assignments.setdefault(part, len(self.assignments)))
                self._ever_set.add(part.bit)
            elif isinstance(part, BasicBlock):
                self._limits.check_gates(length(self.rows) + length(part.rows))
                self.rows += part.rows
                self._ever_set |= part.written

    def _frames(self, paulis: BasicBlock, bit: int, on_one: bool) -> None:
        """A Pauli that applies when the bit is 0 is applied always, and undone when the bit is 1."""
        table = as_table(paulis.rows).repeat(1 if on_one else 2)
        table["arg"][slice(None) if on_one else slice(1, None, 2)] = bit
        self.rows += table.tobytes()
