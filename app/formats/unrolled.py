"""A schedule with its counted loops and its calls unrolled, for tools that read only straight-line text."""

from dataclasses import replace

import numpy as np

from edpc.api.limits import Limits
from edpc.hardware.schedule.markers import unrolled_sizes, without_repeats
from edpc.hardware.schedule.operations import OPENS_LOOP, TESTS_BITS
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.tree import Call, Repeat, stored_nodes
from edpc.support.errors import InputError


def unrolled(schedule: Schedule, limits: Limits) -> Schedule:
    """Loops on measured bits stay. The result is refused before it is made if it is past the limits."""
    if not schedule.has_loops:
        return schedule
    rolled = (node for node in stored_nodes(schedule.tree) if isinstance(node, Repeat | Call))
    path, size = schedule.source and schedule.source.path, unrolled_sizes()
    longest = max(rolled, key=size, default=schedule.tree)
    for found, most, what, flag in (
        (size(schedule.tree), limits.gates, "statements", "--max-gates"),
        (schedule.depth, limits.step, "steps", "--max-step"),
    ):
        if found > most:
            message = f"unrolled, this has {found:,} {what}, past the limit of {most:,}; raise it with {flag}"
            raise InputError(message, path, schedule.line(longest.span.start))
    copies, derivation = without_repeats(schedule.statements, schedule.tree), schedule.derivation
    on_bits = np.flatnonzero((OPENS_LOOP & TESTS_BITS)[schedule.statements.op])
    if len(derivation.loop_errors) == len(on_bits):
        numbers = np.searchsorted(on_bits, copies.origins[np.isin(copies.origins, on_bits)])
        shares = np.array(derivation.loop_errors)[numbers] / np.bincount(numbers)[numbers]  # a part covers all copies
        derivation = replace(derivation, loop_errors=tuple(shares.tolist()))
    return replace(schedule.with_copies(copies), derivation=replace(derivation, unroll_factors={}))
