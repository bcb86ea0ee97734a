"""A timed stream of lattice-surgery operations, and its measures."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import NO_CELL, Layout, Patch
from edpc.hardware.schedule.definitions import name_at
from edpc.hardware.schedule.markers import count_of, tree_of, unrolled
from edpc.hardware.schedule.operations import (
    IS_LOOP_MARKER,
    IS_OPERATION,
    IS_OWED,
    IS_ROTATION,
    IS_T,
    NAMES_DEFINITION,
    NAMES_RECORDS,
    OPENS_LOOP,
    PATCHES,
    PAULI_LETTERS,
    RECORDS,
    TESTS_BITS,
    Op,
)
from edpc.hardware.schedule.preamble import ASSUMPTIONS, Derivation, preamble_lines
from edpc.hardware.schedule.spans import LoopSpan, spans_of
from edpc.hardware.schedule.statements import OFF_GRID, Copies, Statements, arguments_of, coin_probabilities
from edpc.hardware.schedule.tree import Loop, Seq
from edpc.support.pictures import Picture, paint


class Statement(NamedTuple):
    """One statement, for people to read. Records are counted from 0 in file order.

    A merge has a letter of `paulis` for each of its `patches`, and its `region`. A loop has its `period`, and its
    `rounds` or its `tests`. A rotation on a chip has one of `sources` for each of its `patches`. A COIN has its
    `probability`, and a DEFINE or a CALL its `name`. Within a WHEN, `time` counts from the start of that.
    """

    op: Op
    time: int | None = None
    patches: tuple[Patch, ...] = ()
    records: tuple[int, ...] = ()
    bit: int | None = None
    tests: tuple[tuple[int, int], ...] = ()
    paulis: str = ""
    region: tuple[Patch, ...] = ()
    rounds: int | None = None
    period: int | None = None
    sources: tuple[Patch, ...] = ()
    probability: float | None = None
    name: str | None = None


class Source(NamedTuple):
    """Where each part of a schedule stands in the file that it was read from."""

    path: str | None
    statement_lines: NDArray[np.int32]
    input_lines: Mapping[int, int]
    output_lines: Mapping[int, int]
    synthesis_lines: Mapping[float, int]
    off_grid: Mapping[int, tuple[Patch, ...]]  # the patches as written, for each statement that has an OFF_GRID cell
    grid_lines: tuple[int, ...] = ()  # of the first row, and of each factory


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """What the compiler writes and the verifier and the simulator read. `docs/schedule-format.md` defines it.

    Attributes:
        layout: The grid.
        inputs: The patch on which each qubit starts, as (row, column).
        outputs: The patch on which each ends.

    Example:
        >>> schedule = edpc.parse_schedule("SCHEDULE 1\\nROW P\\nINPUT 0 0,0\\n0 T 0,0\\nOUTPUT 0 0,0\\n")
        >>> [(statement.time, statement.op.name, statement.patches) for statement in schedule]
        [(0, 'T', ((0, 0),))]
    """

    layout: Layout
    inputs: Mapping[int, Patch]
    statements: Statements
    outputs: Mapping[int, Patch]
    in_place_hadamard: bool = False
    synthesis: Mapping[float, str] = field(default_factory=dict)
    source: Source | None = None
    long_merges: bool = False
    derivation: Derivation = field(default_factory=Derivation)

    @property
    def has_loops(self) -> bool:
        """Whether the body is more than one basic block: it has a loop or a definition."""
        return len(self.tree.children[0].span) < len(self)

    @cached_property
    def tree(self) -> Seq:
        """The body as basic blocks, loops and calls. With neither of the last two there is one block."""
        return tree_of(self.statements)

    @property
    def parts(self) -> tuple[range | LoopSpan, ...]:
        """Where the children of `tree` stand among the statements."""
        return spans_of(self.tree)

    def unrolled(self, iterations: Callable[[Loop], int] | None = None, keep_tests: bool = False) -> Copies:
        """The body with no loop or call: see `markers.unrolled`."""
        return unrolled(self.statements, self.tree, iterations, keep_tests)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """The name on each `ASSUME` line."""
        return tuple(name for name, flag in ASSUMPTIONS.items() if getattr(self, flag))

    @property
    def depth(self) -> int:
        """The latest end of an operation. As in all measures, a loop on measured bits counts with one iteration."""
        return self.tree.interface.end

    @property
    def patches(self) -> int:
        return self.layout.patches

    @property
    def spacetime(self) -> int:
        """Patches × depth, the paper's logical space-time cost."""
        return self.patches * self.depth

    @property
    def active_volume(self) -> int:
        """The sum of all lifetimes, those of the outputs cut at the depth."""
        return self.tree.interface.volume + len(self.outputs) * self.depth

    @property
    def operations(self) -> int:
        return self.tree.interface.counted(IS_OPERATION)

    @property
    def t_count(self) -> int:
        return self.tree.interface.counted(IS_T)

    @property
    def records(self) -> int:
        return self.tree.interface.counted(RECORDS)

    @property
    def owed(self) -> int:
        """How many Clifford gates it leaves to software."""
        return self.tree.interface.counted(IS_OWED)

    def count(self, op: Op) -> int:
        """How many statements of one kind the text has once it is unrolled. Of `CALL`, how many calls are made."""
        return self.tree.interface.counts[op]

    @cached_property
    def preamble(self) -> list[str]:
        """The lines between the version and the rows, as they would be written."""
        return preamble_lines(self.assumptions, self.synthesis, self.derivation)

    def line(self, index: int) -> int:
        """The line of statement `index`: in the file that was read, or else in the one that would be written."""
        if self.source:
            return int(self.source.statement_lines[index])
        return 2 + len(self.preamble) + len(self.layout.lines()) + len(self.inputs) + index

    def with_copies(self, copies: Copies) -> Schedule:
        """The schedule with other statements, each of which keeps the line of the one that it is a copy of."""
        source, origins = source_of(self), copies.origins
        strays = np.flatnonzero(np.isin(origins, list(source.off_grid))).tolist() if source.off_grid else []
        off_grid = {index: source.off_grid[origins[index]] for index in strays}
        source = source._replace(statement_lines=source.statement_lines[origins], off_grid=off_grid)
        return replace(self, statements=copies.statements, source=source)

    def at(self, step: int, qubit_names: Sequence[str] = ()) -> Picture:
        """The grid during one step, as a picture that a notebook shows."""
        return paint("step", self, step, qubit_names)

    def __len__(self) -> int:
        return len(self.statements.op)

    def __getitem__(self, index: int) -> Statement:
        index = range(len(self))[index]
        body = self.statements
        op = Op(int(body.op[index]))
        args = tuple(arguments_of(body, index))
        tests = tuple(divmod(test, 2) for test in args) if TESTS_BITS[op] else ()
        if OPENS_LOOP[op]:
            count = count_of(body, index) if op == Op.REPEAT else None
            return Statement(op, tests=tests, rounds=count, period=int(body.time[index]))
        if tests or IS_LOOP_MARKER[op]:
            return Statement(op, int(body.time[index]) if op == Op.WHEN else None, tests=tests)
        if NAMES_DEFINITION[op]:
            return Statement(op, int(body.time[index]) if op == Op.CALL else None, name=name_at(body, index))
        if op == Op.COIN:
            return Statement(op, probability=float(coin_probabilities(body, np.array([index]))[0]))
        if op == Op.BIT:
            return Statement(op, records=args, bit=int(body.a[index]))
        time, records = int(body.time[index]) if IS_OPERATION[op] else None, args if NAMES_RECORDS[op] else ()
        if IS_ROTATION[op]:
            cells = self._patches(index, [body.a[index], body.b[index], *args])
            return Statement(op, time, cells[: PATCHES[op]], sources=cells[PATCHES[op] :])
        if op != Op.MERGE:
            return Statement(op, time, self._patches(index, [body.a[index], body.b[index]]), records)
        patches, merged = self._patches(index, [arg >> 2 for arg in args]), int(body.b[index])
        paulis = "".join(PAULI_LETTERS[arg & 3] for arg in args[:merged])
        return Statement(op, time, patches[:merged], paulis=paulis, region=patches[merged:])

    def _patches(self, index: int, cells: Sequence[int]) -> tuple[Patch, ...]:
        if self.source and OFF_GRID in cells:
            return self.source.off_grid[index]
        return tuple(self.layout.patch(cell) for cell in cells if cell != NO_CELL)

    def __iter__(self) -> Iterator[Statement]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        return f"<Schedule: {self.operations:,} operations on {self.patches:,} patches, depth {self.depth:,}>"


def source_of(schedule: Schedule) -> Source:
    """Where each part stands: in the file that was read, or else in the one that would be written."""
    if schedule.source:
        return schedule.source
    first, after = schedule.line(0), schedule.line(len(schedule))
    inputs = dict(zip(sorted(schedule.inputs), count(first - len(schedule.inputs))))
    outputs = dict(zip(sorted(schedule.outputs), count(after)))
    words = dict(zip(schedule.synthesis, count(2 + len(schedule.assumptions))))
    factories = range(first - len(inputs) - len(schedule.layout.factories), first - len(inputs))
    grid = (factories.start - schedule.layout.height, *factories)
    return Source(None, np.arange(first, after, dtype=np.int32), inputs, outputs, words, {}, grid)
