"""Between the tree and the columns in the order of the text. No other code looks for the markers of loops or calls."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import NO_CELL
from edpc.hardware.schedule.definitions import distinct_words, name_arguments, name_at
from edpc.hardware.schedule.operations import IS_LOOP_MARKER, IS_TIMED, NAMES_DEFINITION, Op, first_records
from edpc.hardware.schedule.statements import (
    COUNT_BITS,
    Copies,
    Statements,
    arguments_of,
    concatenated,
    is_booked,
    is_record,
    joined_ranges,
    selected,
    when_markers,
)
from edpc.hardware.schedule.tree import (
    Block,
    Call,
    Definition,
    Loop,
    Node,
    Repeat,
    Seq,
    While,
    definitions_in,
    tests_of,
)

_Placed = tuple[Node, int | None]  # with the time of its earliest operation or call, if it has one


def tree_of(body: Statements) -> Seq:
    """The tree of statements whose markers pair up. A node starts with its earliest operation or call.

    The root and the body of a definition start at 0. The root's span leaves the definitions out.
    """
    markers = np.flatnonzero((IS_LOOP_MARKER | NAMES_DEFINITION)[body.op]).tolist()
    whole = range(len(body.op))
    if not markers:
        return Seq((Block(body, whole),), (0,), whole)
    made, start = first_records(body.op), 0
    levels: list[tuple[int, list[_Placed]]] = [(0, [])]  # the opener and the children so far, of each open loop
    defined: dict[str, Definition] = {}
    for index in markers:
        levels[-1][1].append(_block(body, range(start, index), int(made[start])))
        start = index + 1
        if body.op[index] == Op.CALL:
            levels[-1][1].append((Call(defined[name_at(body, index)], range(index, start)), int(body.time[index])))
            continue
        if body.op[index] != Op.DONE:
            levels.append((index, []))
            continue
        opener, children = levels.pop()
        if body.op[opener] == Op.DEFINE:
            name = name_at(body, opener)
            defined[name] = Definition(name, _seq(children, 0, range(opener + 1, index)), range(opener, start))
            levels, whole = [(0, [])], range(start, whole.stop)
            continue
        earliest = min((time for _, time in children if time is not None), default=None)
        inside = _seq(children, earliest or 0, range(opener + 1, index))
        levels[-1][1].append((_loop(body, inside, range(opener, index + 1)), earliest))
    return _seq([*levels[0][1], _block(body, range(start, whole.stop), int(made[start]))], 0, whole)


def _own(body: Statements, span: range) -> Statements:
    rows, bounds = slice(span.start, span.stop), body.arg_start[span.start : span.stop + 1]
    args = body.args[bounds[0] : bounds[-1]]
    return Statements(body.op[rows], body.time[rows], body.a[rows], body.b[rows], bounds - bounds[0], args)


def _block(body: Statements, span: range, records_above: int) -> _Placed:
    own = _own(body, span)
    times = own.time[is_booked(own.op)]
    earliest = int(times.min()) if len(times) else None
    return Block(_shifted(own, -(earliest or 0), -records_above), span), earliest


def _seq(children: list[_Placed], start: int, span: range) -> Seq:
    offsets = tuple(0 if time is None else time - start for _, time in children)
    return Seq(tuple(child for child, _ in children), offsets, span)


def _loop(body: Statements, inside: Seq, span: range) -> Loop:
    opener, period = span.start, int(body.time[span.start])
    if body.op[opener] == Op.REPEAT:
        return Repeat(inside, count_of(body, opener), period, span)
    return While(inside, tests_of(body, opener), bool(body.op[opener] == Op.UNTIL), period, span)


def count_of(body: Statements, opener: int) -> int:
    high, low = arguments_of(body, opener)
    return high << COUNT_BITS | low


def statements_of(tree: Node) -> Statements:
    """The inverse of `tree_of`."""
    pieces, records = [], 0
    for piece, start in _text(tree):
        pieces.append(_shifted(piece, start, records))
        records += int(first_records(piece.op)[-1])
    return concatenated(pieces)


def _text(tree: Node) -> Iterator[tuple[Statements, int]]:
    definitions = definitions_in(tree)
    words = distinct_words(definition.name for definition in definitions)
    names = dict(zip(definitions, map(name_arguments, words), strict=True))
    for definition, name in names.items():
        yield _marker(Op.DEFINE, 0, name), 0
        yield from _pieces(definition.body, 0, names)
        yield _marker(Op.DONE, 0, []), 0
    yield from _pieces(tree, 0, names)


def _pieces(node: Node, start: int, names: Mapping[Definition, list[int]]) -> Iterator[tuple[Statements, int]]:
    if isinstance(node, Block):
        yield node.statements, start
    elif isinstance(node, Seq):
        for child, offset in node:
            yield from _pieces(child, start + offset, names)
    elif isinstance(node, Call):
        yield _marker(Op.CALL, 0, names[node.definition]), start
    else:
        if isinstance(node, Repeat):
            yield _marker(Op.REPEAT, node.period, list(divmod(node.count, 1 << COUNT_BITS))), 0
        else:
            tests = [2 * bit + value for bit, value in node.tests]
            yield _marker(Op.UNTIL if node.until else Op.WHILE, node.period, tests), 0
        yield from _pieces(node.body, start, names)
        yield _marker(Op.DONE, 0, []), 0


def _marker(op: Op, period: int, args: list[int]) -> Statements:
    a, b = np.full((2, 1), NO_CELL, np.int32)
    bounds = np.array([0, len(args)], np.int32)
    return Statements(np.array([op], np.uint8), np.array([period], np.int64), a, b, bounds, np.array(args, np.int32))


def _shifted(body: Statements, steps: int, records: int) -> Statements:
    time = body.time + steps * is_booked(body.op) if steps else body.time
    return body._replace(
        time=time, args=(body.args + records * is_record(body)).astype(np.int32) if records else body.args
    )


def unrolled(
    body: Statements, tree: Seq, iterations: Callable[[Loop], int] | None = None, keep_tests: bool = False
) -> Copies:
    """`body`, whose tree is given, with no loop or call. `iterations` says how many to write at each entry to a loop.

    By default that is all, or one of a loop on measured bits. What follows a loop moves in time by one period for each
    iteration that was added or left out, but a loop on bits keeps its place in time if it has none. A record that is
    named must still exist. With `keep_tests`, a loop on bits leaves an empty one wherever its bits are tested.
    """
    pieces: list[tuple[range, int]] = []
    size = unrolled_sizes()

    def write(sequence: Seq, shift: int) -> int:
        for child in sequence.children:
            if isinstance(child, Block):
                pieces.append((child.span, shift))
            elif not isinstance(child, Call):
                shift = write(child, shift) if isinstance(child, Seq) else write_loop(child, shift)
            elif size(child):
                start = int(body.time[child.span.start])
                shift = write(child.body, shift + start) - start
        return shift

    def write_loop(loop: Loop, shift: int) -> int:
        stated = loop.count if isinstance(loop, Repeat) else 1
        count = iterations(loop) if iterations else stated
        test = [(loop.span[:1], 0), (loop.span[-1:], 0)] if keep_tests and isinstance(loop, While) else []
        pieces.extend(test)
        for number in range(count if size(loop) else 0):
            shift = write(loop.body, shift + number * loop.period) - number * loop.period
            pieces.extend(test)
        return shift + ((count if isinstance(loop, Repeat) else max(count, 1)) - stated) * loop.period

    write(tree, 0)
    copies = _copies(body, np.array([(span.start, len(span), shift) for span, shift in pieces], np.int64))
    copies.statements.time[~IS_TIMED[copies.statements.op]] = 0
    return copies


def without_repeats(body: Statements, tree: Seq) -> Copies:
    """`body`, whose tree is given, with its counted loops and its calls unrolled. Loops on measured bits stay."""
    size = unrolled_sizes()

    @cache
    def runs(node: Node) -> NDArray[np.int64]:
        """As `_copies` takes them."""
        if not size(node):
            return np.zeros((0, 3), np.int64)
        if isinstance(node, Block):
            return np.array([[node.span.start, len(node), 0]])
        if isinstance(node, Seq):
            return np.concatenate([*map(runs, node.children)])
        if isinstance(node, While):
            return np.concatenate([[[node.span[0], 1, 0]], runs(node.body), [[node.span[-1], 1, 0]]])
        shifts = body.time[node.span] if isinstance(node, Call) else np.arange(node.count) * node.period
        return (runs(node.body) + np.outer(shifts, [0, 0, 1])[:, None]).reshape(-1, 3)

    return _copies(body, runs(tree))


def unrolled_sizes() -> Callable[[Node], int]:
    """A function for how many statements that makes of a node. It goes through each definition once.

    Ask it before going through a loop or a call: one of nothing may stand for more than could ever be gone through.
    """

    @cache
    def size(node: Node) -> int:
        if isinstance(node, Block):
            return len(node)
        if isinstance(node, Seq):
            return sum(map(size, node.children))
        return size(node.body) * (node.count if isinstance(node, Repeat) else 1) + 2 * isinstance(node, While)

    return size


def with_whens_unrolled(body: Statements, most: int) -> Copies | int:
    """`body` with no loop within a WHEN, or the WHEN by which that would add more than `most` statements."""
    markers, (openers, closers) = np.cumsum(IS_LOOP_MARKER[body.op]), when_markers(body.op)
    origins, times, start = [], [], 0
    for opener, closer in np.stack([openers, closers], 1)[markers[openers] < markers[closers]].tolist():
        within = _own(body, range(opener + 1, closer))
        if (most := most - unrolled_sizes()(tree := tree_of(within))) < 0:
            return opener
        copies = without_repeats(within, tree)
        origins += [np.arange(start, opener + 1), opener + 1 + copies.origins]
        times += [body.time[start : opener + 1], copies.statements.time]
        start = closer
    which = np.concatenate([*origins, np.arange(start, len(body.op))]).astype(np.int32)
    return Copies(selected(body, which)._replace(time=np.concatenate([*times, body.time[start:]])), which)


def _copies(body: Statements, runs: NDArray[np.int64]) -> Copies:
    """A run of statements for each row: its first, its length, and by how many steps it is put off."""
    starts, lengths, shifts = runs.T
    origins = joined_ranges(starts, lengths).astype(np.int32)
    copies = selected(body, origins)
    copies.time[:] += np.repeat(shifts, lengths) * is_booked(copies.op)
    return Copies(copies, origins)
