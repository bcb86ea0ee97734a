"""Calls, time and states by subroutine.

A run's time is shared among the definitions whose own statements fill it. As in gprof, each passes its share on to
its callers in proportion to their calls.
"""

from collections.abc import Iterator

import numpy as np

from edpc.hardware.schedule.operations import IS_OPERATION, IS_ROTATION, Op
from edpc.hardware.schedule.tree import Definition
from edpc.sim.frequencies import Caller, Frequencies
from edpc.sim.measures.results import Subroutine
from edpc.sim.outcomes.paths import Numbers
from edpc.sim.runs import Run


def own_figures(run: Run, definitions: list[Definition]) -> Numbers:
    """The ticks, T states and CCZ states of each definition's own statements, and last of those that are in none.

    An operation has the time by which it ends later than all above it. A rotation lasts at least its port's step.
    """
    unrolled, log, op = run.unrolled, run.log, run.unrolled.schedule.statements.op
    starts = [definition.span.start for definition in definitions] + [definitions[-1].span.stop]
    first = np.flatnonzero(np.diff(unrolled.origins, prepend=np.int32(-2)) != 1)  # of each run of stored statements
    owner = (np.searchsorted(starts, unrolled.origins[first], "right") - 1) % len(starts)
    ends, rotations = np.where(IS_OPERATION[op], log.end, 0), np.flatnonzero(IS_ROTATION[op])
    ends[rotations] = np.maximum(ends[rotations], log.start[rotations] + run.clocked.clock.step)
    ticks = np.diff(np.maximum.accumulate(np.maximum.reduceat(ends, first)).clip(0, log.finish.ticks), prepend=0)
    served = unrolled.demand.statement[~run.draws.skipped[unrolled.demand.statement]]
    user, is_ccz = owner[np.searchsorted(first, served, "right") - 1], op[served] == Op.CCZ
    columns = (owner, ticks), (user, ~is_ccz), (user, is_ccz)
    return np.array([np.bincount(whose, amounts, len(starts)) for whose, amounts in columns], float).T


def profile_of(
    definitions: list[Definition], frequencies: Frequencies, own: Numbers, steps: float, patches: float
) -> Iterator[Subroutine]:
    """`own` has the mean `own_figures` of a schedule that takes `steps`. Copies of a definition count as one."""
    own = own[:-1] * (steps, 1, 1) / (own[:, 0].sum() or 1, 1, 1)
    names = list(dict.fromkeys(definition.subroutine for definition in definitions))
    is_named = np.array([each.subroutine for each in definitions])[:, None] == names
    within: dict[Caller, Numbers] = {None: np.zeros(len(names))}  # the share of its calls that lie within each name
    for definition, is_own in zip(definitions[::-1], is_named[::-1], strict=True):
        inherited = sum(calls * within[caller] for caller, calls in frequencies.by_caller[definition].items())
        within[definition] = np.maximum(inherited / float(frequencies.calls[definition] or 1), is_own)
    totals = np.array([within[each] for each in definitions]).T @ own
    for name, (total, t, ccz), copies in zip(names, totals.tolist(), is_named.T, strict=True):
        if calls := sum(frequencies.calls[definitions[number]] for number in np.flatnonzero(copies)):
            yield Subroutine(name, calls, total, float(own[copies, 0].sum()), t, ccz, patches * total)
