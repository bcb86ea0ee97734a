"""A circuit as a tree of basic blocks, and the way between that and the columns in the order of the source.

A stage has one function for a `Block`, and one rule for each of `Seq`, `Repeat`, `While` and `Call`. A conditional
stays inside its block, since gates cancel across it and are routed beside it. In the columns the definitions come
first, each after those that it calls, and are marked as loops are. No other code looks for those markers.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from edpc.circuits.gates import IS_LOOP_MARKER, NONE, Gates, Kind, gates_from_rows

Condition = tuple[tuple[int, int], ...]  # (bit, value) pairs, all of which must hold


class Loop(NamedTuple):
    """What a marker says: so many `rounds`, or with None the `condition` and `until` of a `While`."""

    rounds: int | None
    condition: Condition = ()
    until: bool = False


class Subroutine(NamedTuple):
    """What a marker says that opens a definition, or a call, which holds nothing. No two definitions share a name."""

    name: str
    is_call: bool = False


Marker = Loop | Subroutine


@dataclass(frozen=True, eq=False)
class Block:
    """Gates with no loop. `span` is where they stand in the circuit that they were taken from, if any."""

    gates: Gates
    span: range = range(0)

    def __len__(self) -> int:
        return len(self.gates.kind)


@dataclass(frozen=True, eq=False)
class Seq:
    """In a circuit's tree, blocks alternate with loops and calls, from a block to a block, which may be empty."""

    children: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Repeat:
    body: Seq
    count: int


@dataclass(frozen=True, eq=False)
class While:
    """Iterates while `condition` holds, or if `until`, while it does not. It is tested before each iteration."""

    body: Seq
    condition: Condition
    until: bool = False


@dataclass(frozen=True, eq=False)
class Definition:
    """A subroutine on fixed qubits and bits. A copy of it on other qubits has a name such as `add@2`."""

    name: str
    body: Seq = field(repr=False)


@dataclass(frozen=True, eq=False)
class Call:
    definition: Definition

    @property
    def body(self) -> Seq:
        return self.definition.body


Node = Block | Seq | Repeat | While | Call


def _own_nodes(node: Node, times: int = 1, into_whiles: bool = True) -> Iterator[tuple[Node, int]]:
    """Each node that is not within a definition, before those inside it, and how often it is reached."""
    yield node, times
    if isinstance(node, Seq):
        for child in node.children:
            yield from _own_nodes(child, times, into_whiles)
    elif isinstance(node, Repeat):
        yield from _own_nodes(node.body, times * node.count, into_whiles)
    elif isinstance(node, While) and into_whiles:
        yield from _own_nodes(node.body, times)


def definitions_in(node: Node) -> list[Definition]:
    """Each once, after those that it calls."""
    found: dict[Definition, None] = {}

    def add(caller: Node) -> None:
        for each, _ in _own_nodes(caller):
            if isinstance(each, Call) and each.definition not in found:
                add(each.body)
                found[each.definition] = None

    add(node)
    return list(found)


def nodes_of(node: Node, times: int = 1, *, into_whiles: bool = True) -> list[tuple[Node, int]]:
    """Each stored node once, those of the definitions first, and how often it is reached.

    A loop on measured bits counts with one iteration, or unless `into_whiles` with none.
    """
    calls, bodies = Counter[Definition](), []
    for definition in [None, *reversed(definitions_in(node))]:
        body, count = (definition.body, calls[definition]) if definition else (node, times)
        bodies.append(list(_own_nodes(body, count, into_whiles)) if count or into_whiles else [])
        for each, count in bodies[-1]:
            if isinstance(each, Call):
                calls[each.definition] += count
    return [each for body in reversed(bodies) for each in body]


def blocks_of(node: Node, times: int = 1, *, into_whiles: bool = True) -> Iterator[tuple[Block, int]]:
    nodes = nodes_of(node, times, into_whiles=into_whiles)
    return ((each, count) for each, count in nodes if isinstance(each, Block))


def loops_in(node: Node) -> Iterator[Repeat | While]:
    return (each for each, _ in nodes_of(node) if isinstance(each, Repeat | While))


def has_loop_on_bits(node: Node) -> bool:
    return any(isinstance(loop, While) for loop in loops_in(node))


def rewritten(tree: Seq, rewrite: Callable[[Node, Node], Node]) -> Seq:
    """The tree with each stored block, loop and call rewritten, given the old node and the same round its new body.

    The blocks come in the order of `blocks_of`.
    """
    definitions: dict[Definition, Definition] = {}

    def sequence(old: Seq) -> Seq:
        return Seq(tuple(rewrite(child, renewed(child)) for child in old.children))

    def renewed(old: Node) -> Node:
        if isinstance(old, Repeat | While):
            return replace(old, body=sequence(old.body))
        if isinstance(old, Call):
            return Call(definitions[old.definition])
        return sequence(old) if isinstance(old, Seq) else old

    for each in definitions_in(tree):
        definitions[each] = Definition(each.name, sequence(each.body))
    return sequence(tree)


def tree_of(gates: Gates, markers: Sequence[Marker]) -> Seq:
    """The tree of gates whose markers pair up."""
    levels: list[tuple[Marker, list[Node]]] = [(Loop(1), [])]  # each open marker, with its children so far
    definitions, start = dict[str, Definition](), 0
    for index in np.flatnonzero(IS_LOOP_MARKER[gates.kind]).tolist() if markers else ():
        levels[-1][1].append(Block(gates.select(slice(start, index)), range(start, index)))
        start = index + 1
        if gates.kind[index] == Kind.LOOP:
            levels.append((markers[gates.arg[index]], []))
            continue
        marker, children = levels.pop()
        body, siblings = Seq(tuple(children)), levels[-1][1]
        if isinstance(marker, Loop):
            count, condition, until = marker
            siblings.append(While(body, condition, until) if count is None else Repeat(body, count))
        elif marker.is_call:
            siblings.append(Call(definitions[marker.name]))
        else:
            definitions[marker.name] = Definition(marker.name, body)
            siblings.pop()  # the empty block before it
    return Seq((*levels[0][1], Block(gates.select(slice(start, None)), range(start, len(gates.kind)))))


def gates_of(tree: Node) -> tuple[Gates, tuple[Marker, ...]]:
    """The inverse of `tree_of`."""
    markers: list[Marker] = []
    found: list[Gates] = []

    def add(node: Node) -> None:
        if isinstance(node, Block):
            found.append(node.gates)
        elif isinstance(node, Seq):
            for child in node.children:
                add(child)
        elif isinstance(node, Call):
            add_marked(Subroutine(node.definition.name, is_call=True), Seq(()))
        else:
            add_marked(
                Loop(node.count) if isinstance(node, Repeat) else Loop(None, node.condition, node.until), node.body
            )

    def add_marked(marker: Marker, body: Seq) -> None:
        found.append(gates_from_rows([Kind.LOOP, NONE, NONE, NONE, len(markers)]))
        markers.append(marker)
        add(body)
        found.append(gates_from_rows([Kind.DONE, NONE, NONE, NONE, NONE]))

    for definition in definitions_in(tree):
        add_marked(Subroutine(definition.name), definition.body)
    add(tree)
    found = found or [gates_from_rows([])]
    return found[0] if len(found) == 1 else Gates(*map(np.concatenate, zip(*found, strict=True))), tuple(markers)
