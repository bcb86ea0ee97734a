"""Taking a circuit's tree apart into basic blocks, and joining their schedules into a tree of the same shape."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate

from edpc.circuits import tree as source
from edpc.circuits.circuit import Circuit
from edpc.compiler.strategy import Program, Strategy
from edpc.hardware.schedule.definitions import DEEPEST_NESTING
from edpc.hardware.schedule.markers import statements_of
from edpc.hardware.schedule.preamble import ASSUMPTIONS
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.tree import Block, Call, Definition, Node, Repeat, Seq, While
from edpc.hardware.schedule.twists import has_twists
from edpc.support.errors import InputError

LATEST_STEP = 10**18
FACTORS, FEWEST_ITERATIONS, LONGEST_BODY = (4, 2), 16, 100_000  # of a loop that is partly unrolled; the last in gates


def unroll_factors(circuit: Circuit) -> dict[int, int]:
    """For innermost loops, by number. A router needs steps to fill the grid and to empty it, once for each block."""
    factors = {}
    for number, loop in enumerate(source.loops_in(circuit.tree)):
        if isinstance(loop, source.Repeat) and loop.count >= FEWEST_ITERATIONS and len(loop.body.children) == 1:
            gates = sum(len(block) for block, _ in source.blocks_of(loop.body))
            if fitting := [factor for factor in FACTORS if factor * gates <= LONGEST_BODY]:
                factors[number] = fitting[0]
    return factors


def basic_blocks(circuit: Circuit) -> list[tuple[Circuit, int]]:
    """Each as a circuit of its own, with how often it runs."""
    return [(circuit.with_tree(block), times) for block, times in source.blocks_of(circuit.tree)]


def with_blocks(tree: source.Seq, blocks: Iterator[source.Block]) -> source.Seq:
    """The same loops and calls round other blocks."""
    return source.rewritten(tree, lambda _, node: next(blocks) if isinstance(node, source.Block) else node)


def joined(tree: source.Seq, blocks: Sequence[Schedule], program: Program, strategy: Strategy) -> Schedule:
    """One schedule out of one for each block. It assumes what the strategy says that it does."""
    first = blocks[0]
    if any(block.layout != (program.layout or first.layout) for block in blocks):
        raise InputError(f"the {strategy.name} strategy gave a schedule on another layout than the program's")
    if any(block.owed for block in (blocks if program.options.settle else blocks[:-1])):
        raise InputError(f"the {strategy.name} strategy left Clifford gates to software where all must be run")
    if not program.options.twists and any(map(has_twists, blocks)):
        raise InputError(f"the {strategy.name} strategy gave a merge with a Y; choose another, or allow twists")
    if len(blocks) > 1 and any(not block.inputs == block.outputs == first.inputs for block in blocks):
        raise InputError(
            f"the {strategy.name} strategy must leave each qubit in its place, as the circuit has loops or calls"
        )
    statements = statements_of(_timed(tree, iter(blocks))) if len(blocks) > 1 else first.statements
    assumed = {field: name in strategy.assumes for name, field in ASSUMPTIONS.items()}
    return replace(first, statements=statements, source=None, **assumed)  # type: ignore[arg-type]


def _timed(tree: source.Seq, blocks: Iterator[Schedule]) -> Seq:
    """Each child starts when the one before is over, and so does each iteration."""
    called = source.definitions_in(tree)
    definitions: dict[source.Definition, Definition] = {}
    if called and _nesting(tree, {}) > DEEPEST_NESTING:
        raise InputError(f"loops and calls are nested more than {DEEPEST_NESTING} deep; raise --unroll-below")

    def of_sequence(sequence: source.Seq) -> tuple[Seq, int]:
        children, lengths = zip(*map(of_node, sequence.children), strict=True)
        if called:  # nothing may be at work beside a call, not even a rotation of no steps
            lengths = tuple(max(steps, child.steps) for child, steps in zip(children, lengths, strict=True))
        *offsets, steps = accumulate(lengths, initial=0)
        if steps > LATEST_STEP:
            raise InputError(f"the schedule would last over {LATEST_STEP:.0e} steps; give its loops fewer iterations")
        return Seq(children, tuple(offsets)), steps

    def of_node(node: source.Node) -> tuple[Node, int]:
        if isinstance(node, source.Call):
            return (call := Call(definitions[node.definition])), call.steps
        if isinstance(node, source.Repeat):
            body, period = of_sequence(node.body)
            return Repeat(body, node.count, period), period * node.count
        if isinstance(node, source.While):
            body, period = of_sequence(node.body)
            return While(body, node.condition, node.until, period), period
        block = next(blocks)
        return Block(block.statements), block.depth

    for each in called:
        definitions[each] = Definition(each.name, of_sequence(each.body)[0])
    return of_sequence(tree)[0]


def _nesting(sequence: source.Seq, known: dict[source.Seq, int]) -> int:
    if sequence not in known:
        bodies = [child.body for child in sequence.children if not isinstance(child, source.Block | source.Seq)]
        known[sequence] = max((1 + _nesting(body, known) for body in bodies), default=0)
    return known[sequence]
