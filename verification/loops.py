"""The meaning of a schedule with loops or calls, by induction on its tree.

A block is proved for any state and any values of the bits, from the inputs' patches back to the same. Two sequences
then agree if their children do, two loops if they have the same count or test and their bodies agree, and two calls if
the bodies of their definitions agree, whatever their names. Each pair of definitions is gone through once.
"""

from functools import cache

from edpc.circuits import tree as source
from edpc.circuits.circuit import Circuit
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.tree import Block, Call, Node, Repeat, Seq, While
from edpc.verification.blocks import BlockProver
from edpc.verification.segments.provers import Prover


def first_unproved(schedule: Schedule, circuit: Circuit, prover: Prover) -> Node | None:
    """The first node that is not proved to implement its part of the circuit. The circuit must have no angle."""
    blocks = BlockProver(schedule, circuit, prover)

    @cache
    def unproved(node: Node, wanted: source.Node) -> Node | None:
        match node, wanted:
            case Block(), source.Block():
                return None if blocks.proves(node, wanted.gates) else node
            case Seq(), source.Seq() if len(node.children) == len(wanted.children):
                return next((each for each in map(unproved, node.children, wanted.children) if each is not None), None)
            case Repeat(), source.Repeat() if node.count == wanted.count:
                return unproved(node.body, wanted.body)
            case While(), source.While() if (set(node.tests), node.until) == (set(wanted.condition), wanted.until):
                return unproved(node.body, wanted.body)
            case Call(), source.Call():
                return unproved(node.body, wanted.body)
        return node

    return unproved(schedule.tree, circuit.tree)
