"""A circuit as a tree of basic blocks, and the way between that and the columns in the order of the source.

A stage has one function for a `Block`, and one rule for each of `Seq`, `Repeat` and `While`. A conditional stays inside
its block, since gates cancel across it and are routed beside it. No other code looks for the markers of loops.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from edpc.circuits.gates import IS_LOOP_MARKER, NONE, Gates, Kind, gates_from_rows

Condition = tuple[tuple[int, int], ...]  # (bit, value) pairs, all of which must hold


class Loop(NamedTuple):
    """What a marker says: so many `rounds`, or with None the `condition` and `until` of a `While`."""

    rounds: int | None
    condition: Condition = ()
    until: bool = False


@dataclass(frozen=True, eq=False)
class Block:
    """Gates with no loop. `span` is where they stand in the circuit that they were taken from, if any."""

    gates: Gates
    span: range = range(0)

    def __len__(self) -> int:
        return len(self.gates.kind)


@dataclass(frozen=True, eq=False)
class Seq:
    """In a circuit's tree, blocks and loops alternate from a block to a block, which may be empty."""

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


Node = Block | Seq | Repeat | While


def blocks_of(node: Node, times: int = 1) -> Iterator[tuple[Block, int]]:
    """Each block, and how often it is done. A loop on measured bits counts with one iteration."""
    if isinstance(node, Block):
        yield node, times
    elif isinstance(node, Seq):
        for child in node.children:
            yield from blocks_of(child, times)
    else:
        yield from blocks_of(node.body, times * node.count if isinstance(node, Repeat) else times)


def loops_in(node: Node) -> Iterator[Repeat | While]:
    """Every loop, each before those inside it."""
    if isinstance(node, Seq):
        for child in node.children:
            yield from loops_in(child)
    elif not isinstance(node, Block):
        yield node
        yield from loops_in(node.body)


def has_loop_on_bits(node: Node) -> bool:
    return any(isinstance(loop, While) for loop in loops_in(node))


def with_repeats(sequence: Seq, rewrite: Callable[[Repeat, Seq], Node]) -> Seq:
    """The tree with each counted loop rewritten, given that loop and its body as already rewritten."""

    def rewritten(node: Node) -> Node:
        if isinstance(node, Block):
            return node
        if isinstance(node, Seq):
            return with_repeats(node, rewrite)
        body = with_repeats(node.body, rewrite)
        return rewrite(node, body) if isinstance(node, Repeat) else replace(node, body=body)

    return Seq(tuple(map(rewritten, sequence.children)))


def tree_of(gates: Gates, loops: Sequence[Loop]) -> Seq:
    """The tree of gates whose markers pair up."""
    levels: list[tuple[Loop, list[Node]]] = [(Loop(1), [])]  # each open loop, with its children so far
    start = 0
    for index in np.flatnonzero(IS_LOOP_MARKER[gates.kind]).tolist() if loops else ():
        levels[-1][1].append(Block(gates.select(slice(start, index)), range(start, index)))
        start = index + 1
        if gates.kind[index] == Kind.LOOP:
            levels.append((loops[gates.arg[index]], []))
            continue
        (count, condition, until), children = levels.pop()
        body = Seq(tuple(children))
        levels[-1][1].append(While(body, condition, until) if count is None else Repeat(body, count))
    return Seq((*levels[0][1], Block(gates.select(slice(start, None)), range(start, len(gates.kind)))))


def gates_of(tree: Node) -> tuple[Gates, tuple[Loop, ...]]:
    """The inverse of `tree_of`."""
    loops: list[Loop] = []

    def pieces(node: Node) -> Iterator[Gates]:
        if isinstance(node, Block):
            yield node.gates
        elif isinstance(node, Seq):
            for child in node.children:
                yield from pieces(child)
        else:
            loops.append(Loop(node.count) if isinstance(node, Repeat) else Loop(None, node.condition, node.until))
            yield gates_from_rows([Kind.LOOP, NONE, NONE, NONE, len(loops) - 1])
            yield from pieces(node.body)
            yield gates_from_rows([Kind.DONE, NONE, NONE, NONE, NONE])

    found = list(pieces(tree)) or [gates_from_rows([])]
    return found[0] if len(found) == 1 else Gates(*map(np.concatenate, zip(*found, strict=True))), tuple(loops)
