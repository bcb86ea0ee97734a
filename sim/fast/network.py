"""The graph of precedence with one run's durations on it, and the longest path through that."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.schedule.operations import IS_OPERATION, IS_ROTATION, NEEDS_STATE, STEPS, Op
from edpc.sim.clocked import Clock
from edpc.sim.draws import Draws
from edpc.sim.fast.lifetimes import NONE
from edpc.sim.fast.precedence import BOTH, FIX_UP, JOIN, PORT_FREE, Precedence
from edpc.sim.outcomes import BOTH_BRANCHES, OTHERWISE, THEN
from edpc.support.kernels import inlined, kernel

# What a run's draws make of some nodes: a skipped rotation or a fix-up that is not needed, the decision of a skipped
# rotation, and a JOIN of which only one branch was taken.
NO_WORK, NO_DECISION, FIRST_ONLY, SECOND_ONLY = range(JOIN + 1, JOIN + 5)
KINDS = np.arange(SECOND_ONLY + 1)
IS_WORK = np.isin(KINDS, [*np.flatnonzero(IS_OPERATION), FIX_UP, NO_WORK])
IS_KNOWLEDGE = np.isin(KINDS, [*np.flatnonzero(~IS_OPERATION), BOTH, JOIN, FIRST_ONLY, SECOND_ONLY])
_JOINED = np.array([{THEN: FIRST_ONLY, OTHERWISE: SECOND_ONLY}.get(taken, JOIN) for taken in range(BOTH_BRANCHES + 1)])

PENDING = -1.0


class Network(NamedTuple):
    """A node starts no earlier than `gap[kind of source, kind of node]` after each of its sources has started."""

    graph: Precedence
    lasts: NDArray[np.float64]  # for each kind
    gap: NDArray[np.float64]
    step: float
    start: NDArray[np.float64]  # for each node; negative until it is settled


def build_network(graph: Precedence, fix_up: NDArray[np.int64], clock: Clock, draws: Draws) -> Network:
    """`fix_up` has the node of each entry of the demand."""
    kind = graph.kind.copy()
    kind[fix_up[~draws.fix_up]] = NO_WORK
    if len(draws.taken):
        kind[kind == JOIN] = np.repeat(_JOINED[draws.taken], graph.joins)
        skipped = np.flatnonzero(draws.skipped)
        kind[skipped[IS_ROTATION[kind[skipped]]]] = NO_WORK
        unneeded = fix_up[draws.skipped[graph.sources[graph.first[fix_up]]]]
        kind[unneeded], kind[graph.sources[graph.first[unneeded] + 1]] = NO_WORK, NO_DECISION
    lasts = np.zeros(len(KINDS))
    lasts[: len(Op)] = np.where(NEEDS_STATE, clock.injection, np.where(IS_ROTATION, clock.s, STEPS * clock.step))
    lasts[FIX_UP] = clock.s
    gap = lasts[:, None] + clock.reaction * np.outer(IS_WORK, IS_KNOWLEDGE)
    gap[:, PORT_FREE] = clock.step
    return Network(graph._replace(kind=kind), lasts, gap, clock.step, np.full(len(kind), PENDING))


@inlined
def earliest_start(network: Network, node: int) -> tuple[float, int]:
    """When its sources let `node` start and which of them binds, or else `PENDING` and a source that is not settled.

    No source binds if the written time does. They are read from the last, which is the likeliest to be unsettled.
    """
    graph, kind = network.graph, network.graph.kind[node]
    earliest, cause = graph.written[node] * network.step if node < len(graph.written) else 0.0, NONE
    slot = graph.first[node + 1] - (kind == FIRST_ONLY) if kind != NO_DECISION else 0
    while slot > graph.first[node] + (kind == SECOND_ONLY):
        slot -= 1
        source = graph.sources[slot]
        if source != NONE:
            if network.start[source] < 0:
                return PENDING, source
            allowed = network.start[source] + network.gap[graph.kind[source], kind]
            if allowed > earliest:
                earliest, cause = allowed, source
    return earliest, cause


@inlined
def source_emptied(network: Network, rotation: int) -> float:
    """For a T on a chip, when the previous lifetime on its source ended."""
    closer = network.graph.sources[network.graph.first[rotation] + 1]
    return 0.0 if closer == NONE else network.start[closer] + network.lasts[network.graph.kind[closer]]


@kernel
def last_to_end(network: Network) -> tuple[int, float]:
    """The node whose work ends last, and when."""
    last, latest = NONE, 0.0
    for node in range(len(network.start)):
        kind = network.graph.kind[node]
        if network.start[node] + network.lasts[kind] > latest and IS_WORK[kind]:
            last, latest = node, network.start[node] + network.lasts[kind]
    return last, latest


@kernel
def critical_waits(network: Network, node: int) -> tuple[float, int]:
    """The ticks spent waiting for magic states, and the number of reactions, on the chain that holds up `node`."""
    waited, reactions = 0.0, 0
    while node != NONE:
        earliest, cause = earliest_start(network, node)
        waited += network.start[node] - earliest
        if cause != NONE and IS_WORK[network.graph.kind[cause]] and IS_KNOWLEDGE[network.graph.kind[node]]:
            reactions += 1
        node = cause
    return waited, reactions
