"""The simplifier's passes, in their order. None raises the T count, and the verifier can follow each."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.compiler.passes.axial import Axial, with_ccz_as_gadgets
from edpc.compiler.passes.blocks import across_conditionals
from edpc.compiler.passes.cancel import cancel
from edpc.compiler.passes.fold import fold
from edpc.compiler.passes.hadamards import with_hadamards
from edpc.compiler.passes.networks import Timing, expand_gadgets
from edpc.compiler.passes.order import reorder
from edpc.support.progress import tracked

MOST_FOLDS = 4


class Simplified(NamedTuple):
    gates: Axial
    ends: NDArray[np.int64]  # for each of the circuit's qubits, the wire on which it ends


class Shaping(NamedTuple):
    """The choices that change a gate list's depth but not its T count."""

    lookahead: float = 0.5
    jitter: float = 0.0
    flip_rounds: int = 4
    timing: Timing = Timing()
    seed: int = 0


def reduce(gates: Axial, *, keep_ccz: bool, rename: bool = True) -> Simplified:
    """Cancel and fold while that helps. The result has gadgets and CNOTs of any axes, so it needs `shape`.

    With `rename`, a SWAP costs nothing, and qubits may end on each other's wires.
    """
    gates = gates if keep_ccz else with_ccz_as_gadgets(gates)
    gates, ends = cancel(gates, move_hadamards=True, rename=rename)
    for _ in tracked(range(MOST_FOLDS), "simplifying"):
        folded = fold(gates)
        if np.array_equal(folded.arg, gates.arg):
            break
        shorter, moved = cancel(folded, move_hadamards=True, rename=rename)
        has_shrunk = len(shorter.opcode) < len(gates.opcode)
        gates, ends = shorter, moved[ends]
        if not has_shrunk:
            break
    return Simplified(gates, ends)


def shape(reduced: Simplified, shaping: Shaping, *, rename: bool = True) -> Simplified:
    """Turn the result of `reduce` into gates that the hardware has."""
    gates = reorder(across_conditionals(reduced.gates), shaping.lookahead, shaping.jitter, shaping.seed)
    gates = with_hadamards(gates, shaping.flip_rounds, shaping.seed)
    gates, moved = cancel(expand_gadgets(gates, shaping.timing), move_hadamards=False, rename=rename)
    return Simplified(gates, moved[reduced.ends])
