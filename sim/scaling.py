"""Loops that are too long to run whole: how many of their iterations a run times.

Once a machine has settled, each further iteration adds the same to every figure on average, so `estimates` can scale
the figures up from runs with two lengths of each such loop.
"""

from collections.abc import Mapping

from edpc.hardware.schedule.tree import Block, Loop, Node, Repeat, Seq, While, blocks_in, has_loop_on_bits
from edpc.support.errors import InputError

MOST_WHOLE = 3_000_000  # statements unrolled, up to which every iteration is run
ENOUGH = 400_000  # statements of a shortened loop, after which it is taken to have settled
MOST_SHORTENED = 40_000_000
FEWEST_ITERATIONS, FEWEST_ON_BITS = 2, 8
# A shortened count keeps its remainder by this, and so leaves the same state if an iteration's order divides it.
CLIFFORD_PERIOD = 24

Limits = Mapping[Loop, int]  # the count of a shortened loop, and the most iterations of one on bits that are timed


def limits_for(tree: Seq, expected: Mapping[Loop, float], share: float, is_rough: bool = False) -> Limits:
    """`expected` has the mean iterations of each loop on bits. With such loops, a run has a `share` of the usual size.

    Inner loops are shortened first. A loop keeps the iterations that records reach back over. If it `is_rough`, one
    iteration may be enough.
    """
    limits: dict[Loop, int] = {}
    share = share if has_loop_on_bits(tree) else 1
    is_long = size_of(tree, {}, expected) > share * MOST_WHOLE
    reach = max(block.interface.reach for block in blocks_in(tree)) if is_long else 0

    def shorten(loop: Loop, enough: float) -> None:
        for inner in _outermost(loop.body):
            shorten(inner, enough / (FEWEST_ITERATIONS if isinstance(loop, Repeat) and loop.count > 1 else 1))
        wanted = int(enough // max(size_of(loop.body, limits, expected), 1))
        if isinstance(loop, While):
            limits[loop] = max(wanted, FEWEST_ON_BITS)
        elif is_long:
            records = loop.body.interface.records
            wanted = max(wanted, 1 if is_rough else FEWEST_ITERATIONS, reach // records + 1 if records else 0)
            wanted += (loop.count - wanted) % CLIFFORD_PERIOD if wanted >= CLIFFORD_PERIOD else 0
            if loop.count > 2 * wanted:
                limits[loop] = wanted

    for loop in _outermost(tree):
        shorten(loop, share * ENOUGH / max(len(tree.children) // 8, 1))
    if size_of(tree, limits, expected) > max(MOST_SHORTENED, len(tree.span)):
        raise InputError("even with a few iterations of each loop, this is too long to simulate; nest fewer loops")
    return limits


def lengthened(limits: Limits, loop: Loop) -> Limits:
    """With about twice the iterations of one loop."""
    limit = limits[loop]
    return {**limits, loop: 2 * limit - (limit % CLIFFORD_PERIOD if limit >= CLIFFORD_PERIOD else 0)}


def size_of(node: Node, limits: Limits, expected: Mapping[Loop, float]) -> float:
    """About how many statements a run has."""
    if isinstance(node, Block):
        return len(node)
    if isinstance(node, Seq):
        return sum(size_of(child, limits, expected) for child in node.children)
    assert isinstance(node, Loop)
    count = node.count if isinstance(node, Repeat) else expected.get(node, 1)
    return min(count, limits.get(node, count)) * size_of(node.body, limits, expected) + 2 * isinstance(node, While)


def _outermost(sequence: Seq) -> list[Loop]:
    return [child for child in sequence.children if isinstance(child, Loop)]
