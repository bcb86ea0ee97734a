"""Taking a circuit's tree apart into basic blocks, and joining their schedules into a tree of the same shape."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from edpc.circuits import tree as source
from edpc.circuits.circuit import Circuit
from edpc.compiler.strategy import Program, Strategy
from edpc.hardware.schedule.markers import statements_of
from edpc.hardware.schedule.preamble import ASSUMPTIONS
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.tree import Block, Node, Repeat, Seq, While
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
        raise InputError(f"the {strategy.name} strategy must leave each qubit in its place, as the circuit has loops")
    statements = statements_of(_timed(tree, iter(blocks))[0]) if len(blocks) > 1 else first.statements
    assumed = {field: name in strategy.assumes for name, field in ASSUMPTIONS.items()}
    return replace(first, statements=statements, source=None, **assumed)  # type: ignore[arg-type]


def _timed(sequence: source.Seq, blocks: Iterator[Schedule]) -> tuple[Seq, int]:
    """The schedule's node and its steps. Each child starts when the one before is over, and so does each iteration."""
    children, offsets = list[Node](), [0]
    for child in sequence.children:
        if isinstance(child, source.Repeat):
            body, period = _timed(child.body, blocks)
            children.append(Repeat(body, child.count, period))
            steps = period * child.count
        elif isinstance(child, source.While):
            body, steps = _timed(child.body, blocks)
            children.append(While(body, child.condition, child.until, steps))
        else:
            block = next(blocks)
            children.append(Block(block.statements))
            steps = block.depth
        offsets.append(offsets[-1] + steps)
    if offsets[-1] > LATEST_STEP:
        raise InputError(f"the schedule would last over {LATEST_STEP:.0e} steps; give its loops fewer iterations")
    return Seq(tuple(children), tuple(offsets[:-1])), offsets[-1]
