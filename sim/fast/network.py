"""The graph of precedence with one run's durations on it, and the longest path through that."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.schedule.operations import IS_OPERATION, IS_ROTATION, IS_TIMED, NEEDS_STATE, STEPS, Op
from edpc.hardware.schedule.statements import joined_ranges
from edpc.hardware.schedule.unbooked import Whens
from edpc.sim.clocked import Clock
from edpc.sim.draws import BOTH_BRANCHES, OTHERWISE, THEN, Draws
from edpc.sim.fast.lifetimes import NONE
from edpc.sim.fast.precedence import BOTH, FIX_UP, JOIN, PORT_FREE, RELEASE, Precedence
from edpc.support.kernels import inlined, kernel

# What a run's draws make of some nodes: a skipped rotation or a fix-up that is not needed, the decision of a skipped
# rotation, a JOIN of which only one branch was taken, and the operations and the END of a WHEN that is not taken.
NO_WORK, NO_DECISION, FIRST_ONLY, SECOND_ONLY, PASSED = range(JOIN + 1, JOIN + 6)
KINDS = np.arange(PASSED + 1)
IS_WORK = np.isin(KINDS, [*np.flatnonzero(IS_OPERATION), FIX_UP, NO_WORK])
IS_KNOWLEDGE = np.isin(KINDS, [*np.flatnonzero(~IS_TIMED), BOTH, JOIN, FIRST_ONLY, SECOND_ONLY])
_IS_ROTATION = np.isin(KINDS, np.flatnonzero(IS_ROTATION))
_CAN_END_A_RUN = IS_WORK | (KINDS == Op.WHEN)
_IS_OF_A_WHEN = np.isin(KINDS, [Op.WHEN, RELEASE, PASSED])
_JOINED = np.array([{THEN: FIRST_ONLY, OTHERWISE: SECOND_ONLY}.get(taken, JOIN) for taken in range(BOTH_BRANCHES + 1)])

PENDING = -1.0
_WHEN = Op.WHEN.value


class Network(NamedTuple):
    """A node starts no earlier than `gap[kind of source, kind of node]` after each of its sources has started.

    Within a WHEN, its written time counts from the start of that.
    """

    graph: Precedence
    lasts: NDArray[np.float64]  # for each kind
    gap: NDArray[np.float64]
    step: float
    start: NDArray[np.float64]  # for each node; negative until it is settled


def build_network(graph: Precedence, whens: Whens, fix_up: NDArray[np.int64], clock: Clock, draws: Draws) -> Network:
    """`fix_up` has the node of each entry of the demand."""
    kind = graph.kind.copy()
    kind[fix_up[~draws.fix_up]] = NO_WORK
    if len(draws.taken):
        kind[kind == JOIN] = np.repeat(_JOINED[draws.taken], graph.joins)
        passed = draws.skipped[whens.opener]
        within = joined_ranges(whens.opener[passed] + 1, (whens.closer - whens.opener)[passed])
        kind[within] = np.where(IS_KNOWLEDGE, KINDS, PASSED).astype(np.uint8)[kind[within]]
        skipped = np.flatnonzero(draws.skipped)
        kind[skipped[_IS_ROTATION[kind[skipped]]]] = NO_WORK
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
    graph, kind = network.graph, network.graph.kind[np.uint32(node)]  # an unsigned index is not checked for its sign
    written = graph.written[node] * network.step if node < len(graph.written) else 0.0
    first, slot = graph.first[node], graph.first[node + 1]
    if kind > NO_WORK:
        first, written = (slot - 1, 0.0) if kind == PASSED else (first + (kind == SECOND_ONLY), written)
        slot = first if kind == NO_DECISION else slot - (kind == FIRST_ONLY)
    earliest, cause = written, NONE
    while slot > first:
        slot -= 1
        source = graph.sources[np.uint32(slot)]
        if source != NONE:
            if network.start[np.uint32(source)] < 0:
                return PENDING, source
            after = graph.kind[np.uint32(source)]
            allowed = network.start[np.uint32(source)] + (written if after == _WHEN else network.gap[after, kind])
            if allowed > earliest:
                earliest, cause = allowed, source
    return earliest, cause


@inlined
def source_emptied(network: Network, whens: Whens, rotation: int, cell: int) -> float:
    """For a T on a chip, when an operation last emptied its source. A WHEN only reserves that."""
    graph = network.graph
    closer = graph.sources[graph.first[rotation] + 1]
    while closer != NONE and _IS_OF_A_WHEN[graph.kind[closer]]:
        when, place = np.searchsorted(whens.closer, closer), 0
        while whens.cell[whens.first[when] + place] != cell:
            place += 1
        closer = graph.sources[graph.first[closer if graph.kind[closer] == RELEASE else whens.opener[when]] + place]
    return 0.0 if closer == NONE else network.start[closer] + network.lasts[graph.kind[closer]]


@kernel
def last_to_end(network: Network, end: NDArray[np.float64]) -> tuple[int, float]:
    """The node whose work ends last, and when. `end` gets the ends of as many nodes as it has room for."""
    last, latest = NONE, 0.0
    for node in range(len(network.start)):
        ends = network.start[node] + network.lasts[network.graph.kind[node]]
        if node < len(end):
            end[node] = ends
        if ends > latest and _CAN_END_A_RUN[network.graph.kind[node]]:
            last, latest = node, ends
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
