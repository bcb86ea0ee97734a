"""A program's branches and loops as a tree, nested as freely as its source nests them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from edpc.circuits.circuit import Assignment
from edpc.circuits.gates import IS_LOOP_MARKER, IS_MARKER, IS_MEASUREMENT, IS_PAULI, NONE, Kind
from edpc.circuits.readers.conditions import Predicate
from edpc.circuits.rows import ROW_BYTES, Rows, as_table, row
from edpc.circuits.tree import Subroutine

UNNAMED_BIT = -2  # takes the outcomes that the source stores nowhere, and becomes its last bit; own bits lie below
IS_CONTROL_FLOW = IS_MARKER | IS_LOOP_MARKER | (np.arange(len(Kind)) == Kind.ASSIGN)


@dataclass(frozen=True)
class BasicBlock:
    """Gates that depend on no bit, and the bits that they measure into."""

    rows: Rows
    written: frozenset[int]
    only_paulis: bool


@dataclass(frozen=True)
class Conditional:
    """`then` if `test` holds, and `otherwise` if not."""

    test: Predicate
    then: list[Part]
    otherwise: list[Part] = field(default_factory=list)

    @cached_property
    def written(self) -> set[int]:
        return written_by([*self.then, *self.otherwise])


@dataclass(frozen=True)
class Repetition:
    """`body` so many times, or for as long as a test holds, or whenever a subroutine is called. A call has none."""

    iterations: int | Predicate | Subroutine
    body: list[Part]

    @cached_property
    def written(self) -> set[int]:
        return written_by(self.body)


Part = BasicBlock | Assignment | Conditional | Repetition
Argument = Predicate | Assignment | int | Subroutine  # of an IF, an ASSIGN or a LOOP


def written_by(parts: Sequence[Part]) -> set[int]:
    return {bit for part in parts for bit in ((part.bit,) if isinstance(part, Assignment) else part.written)}


def walk(parts: Sequence[Part]) -> Iterator[Part]:
    """Every part, at any depth."""
    waiting = list(parts)
    while waiting:
        yield (part := waiting.pop())
        if isinstance(part, Conditional):
            waiting += part.then + part.otherwise
        elif isinstance(part, Repetition):
            waiting += part.body


def as_tree(rows: Rows, arguments: Sequence[Argument]) -> list[Part]:
    """The tree of rows whose markers nest. The `arg` of a marker or an assignment is an index into `arguments`."""
    table = as_table(rows)
    kinds, args = table["kind"], table["arg"]
    breaks = np.flatnonzero(IS_CONTROL_FLOW[kinds] | IS_PAULI[kinds] & (args != NONE))
    measurements = np.flatnonzero(IS_MEASUREMENT[kinds])
    measured = args[measurements].astype(np.int64).tolist()
    starts, ends = np.append(0, breaks + 1), np.append(breaks, len(table))
    firsts, lasts = np.searchsorted(measurements, starts).tolist(), np.searchsorted(measurements, ends).tolist()
    others_before = np.append(0, np.cumsum(~IS_PAULI[kinds], dtype=np.int32))
    only_paulis = (others_before[starts] == others_before[ends]).tolist()
    open_lists: list[list[Part]] = [[]]
    for number, (start, end) in enumerate(zip(starts.tolist(), ends.tolist(), strict=True)):
        if end > start:
            written = frozenset(measured[firsts[number] : lasts[number]])
            open_lists[-1].append(BasicBlock(rows[start * ROW_BYTES : end * ROW_BYTES], written, only_paulis[number]))
        if end < len(table):
            _follow(table[end], arguments, open_lists)
    return open_lists[0]


def _follow(marker: np.void, arguments: Sequence[Argument], open_lists: list[list[Part]]) -> None:
    kind, qubits, arg = (marker[name].tolist() for name in marker.dtype.names or ())
    if kind in (Kind.ELSE, Kind.END, Kind.DONE):
        open_lists.pop()
        if kind == Kind.ELSE and isinstance(choice := open_lists[-1][-1], Conditional):
            open_lists.append(choice.otherwise)
    elif IS_PAULI[kind]:
        open_lists[-1].append(
            Conditional(Predicate.odd(int(arg)), [BasicBlock(row(kind, qubits[0]), frozenset(), True)])
        )
    elif isinstance(argument := arguments[int(arg)], Assignment):
        open_lists[-1].append(argument)
    else:
        inside: list[Part] = []
        is_choice = kind == Kind.IF and isinstance(argument, Predicate)
        open_lists[-1].append(Conditional(argument, inside) if is_choice else Repetition(argument, inside))  # type: ignore[arg-type]
        open_lists.append(inside)


def without_idle_assignments(parts: list[Part]) -> list[Part]:
    """`parts` without the assignments to own bits whose values nothing reads."""
    sources: dict[int, list[int]] = {}
    waiting: list[int] = []
    for part in walk(parts):
        if isinstance(part, Assignment):
            (waiting if part.bit >= UNNAMED_BIT else sources.setdefault(part.bit, [])).extend(part.sources)
        elif isinstance(part, Conditional):
            waiting += part.test.bits
        elif isinstance(part, Repetition) and isinstance(part.iterations, Predicate):
            waiting += part.iterations.bits
    if not sources:
        return parts
    read = set()
    while waiting:
        read.add(bit := waiting.pop())
        waiting += sources.pop(bit, ())
    return _pruned(parts, read)


def _pruned(parts: list[Part], read: set[int]) -> list[Part]:
    kept: list[Part] = []
    overwritten: set[int] = set()  # further on, before anything reads them
    for part in reversed(parts):
        if isinstance(part, BasicBlock):
            overwritten |= part.written
        elif isinstance(part, Assignment):
            if part.bit < UNNAMED_BIT and (part.bit in overwritten or part.bit not in read):
                continue
            overwritten.add(part.bit)
            overwritten.difference_update(part.sources)
        elif isinstance(part, Conditional):
            part, overwritten = Conditional(part.test, _pruned(part.then, read), _pruned(part.otherwise, read)), set()
        else:
            part, overwritten = replace(part, body=_pruned(part.body, read)), set()
        kept.append(part)
    return kept[::-1]
