"""The meaning of a schedule with loops, by induction on its tree.

A block is proved for any state and any values of the bits, from the inputs' patches back to the same. Two sequences
then agree if their children do, and two loops if they have the same count or test and their bodies agree.
"""

from dataclasses import replace

import numpy as np

from edpc.circuits import tree as source
from edpc.circuits.circuit import Circuit
from edpc.hardware.schedule.operations import HOLDS_AFTER, IS_OPERATION, PATCHES
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import Copies
from edpc.hardware.schedule.tree import Block, Node, Repeat, Seq, While
from edpc.verification.equivalence.meaning import proved
from edpc.verification.rules.holding import cells_of
from edpc.verification.segments.provers import Prover


def first_unproved(schedule: Schedule, circuit: Circuit, prover: Prover) -> Node | None:
    """The first node that is not proved to implement its part of the circuit. The circuit must have no angle."""
    every_bit = replace(circuit, bits=np.iinfo(np.int32).max, own_bits=0, loops=())

    def unproved(node: Node, wanted: source.Node) -> Node | None:
        match node, wanted:
            case Block(), source.Block():
                alone = _block_alone(schedule, node)
                is_proved = alone is not None and proved(alone, replace(every_bit, gates=wanted.gates), prover)
                return None if is_proved else node
            case Seq(), source.Seq() if len(node.children) == len(wanted.children):
                return next((each for each in map(unproved, node.children, wanted.children) if each is not None), None)
            case Repeat(), source.Repeat() if node.count == wanted.count:
                return unproved(node.body, wanted.body)
            case While(), source.While() if (set(node.tests), node.until) == (set(wanted.condition), wanted.until):
                return unproved(node.body, wanted.body)
        return node

    return unproved(schedule.tree, circuit.tree)


def _block_alone(schedule: Schedule, block: Block) -> Schedule | None:
    """A block as a schedule of its own, if it names no earlier record and leaves just its outputs holding."""
    body, layout = block.statements, schedule.layout
    outputs = schedule.outputs if block is schedule.tree.children[-1] else schedule.inputs
    holds = np.zeros(layout.kinds.size, np.bool_)
    holds[cells_of(layout, schedule.inputs)] = True
    named = IS_OPERATION[body.op, None] & (PATCHES[body.op, None] > np.arange(2))
    holds[np.stack([body.a, body.b], axis=1)[named]] = HOLDS_AFTER[body.op, :2][named]  # the last to name it decides
    if block.interface.reach or set(np.flatnonzero(holds)) != set(cells_of(layout, outputs)):
        return None
    origins = np.arange(block.span.start, block.span.stop, dtype=np.int32)
    return replace(schedule.with_copies(Copies(body, origins)), outputs=outputs)
